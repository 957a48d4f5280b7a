"""Options revalued in full, under every shock."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tenorcube.models.model import Paths
from tenorcube.models.nodes import RateOptions
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.cube import SAME_TIME
from tenorcube.valuation.book import Position
from tenorcube.valuation.var.curve_shocks import Shocks
from tenorcube.valuation.var.spread_exposure import SpreadExposure


def option_losses(
    options: RateOptions, position: Position, now: float, paths: Paths, shocks: Shocks, spread: SpreadExposure | None
) -> Iterator[tuple[int, Floats]]:
    """Each netting set that holds live options, with their losses (shock, path). Volatilities are not shocked."""
    if position.options is None:
        return
    # Only the live options' own dates are shocked, so they are numbered afresh.
    chosen = position.options.chosen
    entries = np.concatenate([np.arange(*options.bounds[option]) for option in chosen])
    used, node = np.unique(options.node[entries], return_inverse=True)
    times, lengths = np.maximum(options.nodes[used], now), np.diff(options.bounds[chosen])[:, 0]
    holders, holder = np.unique(options.terms.row[chosen], return_inverse=True)
    bounds = np.column_stack([lengths.cumsum() - lengths, lengths.cumsum()])
    terms = replace(options.terms.where(chosen), row=holder)
    own = RateOptions(terms, times, bounds, node, options.floating[entries], options.annuity[entries])
    live = replace(position.options, options=own, chosen=np.arange(len(chosen)), first_node=0, owners=len(holders))

    legs = np.tile(own.floating, (len(shocks.discount.moves), 1))
    if shocks.spread is not None and spread is not None:
        coupons, gains = spread.gains(shocks.spread, now)
        is_live = np.isin(spread.row[coupons], chosen)
        coupons, gains = coupons[is_live], gains[is_live]
        starts = np.searchsorted(times, spread.start[coupons] + SAME_TIME) - 1
        entry = np.searchsorted(
            np.repeat(chosen, lengths) * len(times) + node, spread.row[coupons] * len(times) + starts
        )
        legs[:, entry] += gains.T

    bonds = paths.bonds(position.date, times)
    shocked = [
        replace(live, options=replace(own, floating=leg)).value(curve)
        for leg, curve in zip(legs, shocks.discount.shocked(times - now, bonds), strict=True)
    ]
    yield from zip(holders.tolist(), live.value(bonds)[:, None] - np.stack(shocked, axis=1), strict=True)
