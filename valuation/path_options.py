"""A book's options along paths: their legs as rows of its ladder, their variances, and their exercise."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tenorcube.kernels.holdings import ANNUITY, DELIVERED, FLOATING, ROWS_AN_OPTION
from tenorcube.market.cashflows import (
    CASH_SWAPTION,
    FX_OPTION,
    PHYSICAL_SWAPTION,
    Cashflows,
    FixedFlows,
    FloatingCoupons,
    Options,
)
from tenorcube.models.model import Model, Paths
from tenorcube.models.nodes import RateOptions
from tenorcube.schemas.arrays import Bools, Floats, Ints
from tenorcube.schemas.cube import SAME_TIME

_SWAPTIONS_AT_ONCE = 16


def is_swaption(options: Options) -> Bools:
    return np.isin(options.terms.kind, (PHYSICAL_SWAPTION, CASH_SWAPTION))


def ladder_rows(flows: Cashflows) -> tuple[FixedFlows, FloatingCoupons, Floats]:
    """The netting sets' flows and the options' legs, in the rows of `kernels.holdings`; and when each row is held.

    A caplet keeps its legs until it is paid: once its rate is known, it is an option without variance.
    """
    options, terms, sets = flows.options, flows.options.terms, len(flows.names)
    lives = np.tile([-np.inf, np.inf, 0.0], (sets + ROWS_AN_OPTION * len(options), 1))
    if not len(options):
        return flows.fixed, flows.floating, lives
    first, swaptions = sets + ROWS_AN_OPTION * np.arange(len(options)), is_swaption(options)
    for leg, side in ((FLOATING, 1), (ANNUITY, 1), (DELIVERED, 0)):
        lives[first[swaptions] + leg, side] = terms.expiry[swaptions]

    swap, cash = np.where(terms.kind == PHYSICAL_SWAPTION, first + DELIVERED, -1), terms.kind == CASH_SWAPTION
    assets, annuity, coupons = options.assets, options.annuity, options.floating
    fixed = [
        flows.fixed,
        assets.renumbered(first + FLOATING),
        annuity.renumbered(first + ANNUITY),
        replace(assets, amount=terms.sign[assets.row] * assets.amount).renumbered(swap),
        replace(annuity, amount=-(terms.sign * terms.strike)[annuity.row] * annuity.amount).renumbered(swap),
        FixedFlows(first[cash] + DELIVERED, terms.payment[cash], np.ones(cash.sum()), terms.currency[cash]),
    ]
    floating = [
        flows.floating,
        coupons.renumbered(first + FLOATING),
        replace(coupons, notional=terms.sign[coupons.row] * coupons.notional).renumbered(swap),
    ]
    return FixedFlows.joined(fixed), FloatingCoupons.joined(floating), lives


def option_dynamics(flows: Cashflows, model: Model, times: Floats) -> tuple[Floats, Floats]:
    """Each option's displacement, and the variance (time, option) that is still to come."""
    options, terms = flows.options, flows.options.terms
    displacement, variance = np.zeros(len(options)), np.zeros((len(times), len(options)))
    for number, name in enumerate(flows.currencies):
        if (chosen := (terms.kind != FX_OPTION) & (terms.currency == number)).any():
            displacement[chosen], variance[:, chosen] = _rate_dynamics(options.where(chosen), model.of(name), times)
    pairs = np.full((2, len(options)), -1)
    for currency, leg in zip(pairs, (options.assets, options.annuity), strict=True):
        currency[leg.row] = leg.currency
    for pair in np.unique(pairs[:, terms.kind == FX_OPTION], axis=1).T:
        chosen = (terms.kind == FX_OPTION) & (pair == pairs.T).all(axis=1)
        first, second = (flows.currencies[number] for number in pair)
        variance[:, chosen] = model.fx_variance(first, second, terms.expiry[chosen], terms.payment[chosen], times).T
    return displacement, variance


def _rate_dynamics(options: Options, model: Model, times: Floats) -> tuple[Floats, Floats]:
    """While an overnight rate compounds, the variance to come falls as the cube of the time that is left."""
    terms, grid = options.terms, model.grid.times
    nodes = model.nodes(Cashflows((), options=options).last_time)
    asked, place = np.unique(np.append(times, grid), return_inverse=True)
    displacement, variances = model.option_dynamics(RateOptions.gather(options, nodes, model.discount), asked)
    variance = variances[:, place[: len(times)]]
    if len(overnight := np.flatnonzero(terms.compounding > SAME_TIME)):
        own = terms.where(overnight)
        before = np.searchsorted(grid, own.expiry - own.compounding + SAME_TIME) - 1
        per_year = variances[overnight, place[len(times) + before]] / (own.variance_time - grid[before])
        left, period = np.maximum(own.expiry[:, None] - times, 0.0), own.compounding[:, None]
        variance[overnight] = np.where(
            left < period, per_year[:, None] * left**3 / (3 * period**2), variance[overnight]
        )
    return displacement, variance.T


@dataclass(frozen=True)
class _Swaptions:
    """A few of one currency, with every flow on its own date."""

    currency: str
    options: RateOptions
    places: Ints
    """In `Exercise.held`."""

    def holdings(self, joint: Paths) -> Floats:
        """(swaption, path): the position where its swap is entered; or the cash that it pays."""
        paths, options, terms = joint.of(self.currency), self.options, self.options.terms
        option = np.repeat(np.arange(len(options)), np.diff(options.bounds)[:, 0])
        expiry = terms.expiry[option]
        bonds = paths.bonds_at(expiry, np.maximum(options.nodes[options.node], expiry))
        swap = terms.sign[option] * (options.floating - terms.strike[option] * options.annuity)
        value = np.add.reduceat(swap[:, None] * bonds, options.bounds[:, 0])
        held = (value > 0).astype(float)
        if (cash := terms.kind == CASH_SWAPTION).any():
            held[cash] *= value[cash] / paths.bonds_at(terms.expiry[cash], terms.payment[cash])
        return np.asarray(terms.position[:, None] * held)


@dataclass(frozen=True)
class Exercise:
    """Each path exercises a swaption or does not, on the curve of its expiry."""

    delivery: Ints
    """For each option, its row in `held`; -1 if it delivers nothing by the last valuation time."""
    batches: list[_Swaptions]

    @classmethod
    def of(cls, flows: Cashflows, model: Model, last_time: float) -> Self:
        expires = is_swaption(flows.options) & (flows.options.terms.expiry < last_time - SAME_TIME)
        swaptions, batches = flows.options.where(expires), []
        for number, name in enumerate(flows.currencies):
            own = np.flatnonzero(swaptions.terms.currency == number)
            for first in range(0, len(own), _SWAPTIONS_AT_ONCE):
                places = own[first : first + _SWAPTIONS_AT_ONCE]
                some = swaptions.where(np.isin(np.arange(len(swaptions)), places))
                gathered = RateOptions.gather(some, Cashflows((), options=some).times(), model.of(name).discount)
                batches.append(_Swaptions(name, gathered, places))
        return cls(np.where(expires, np.cumsum(expires) - 1, -1), batches)

    def held(self, paths: Paths, width: int) -> Floats:
        """(delivery, path), padded with zeros to `width` paths."""
        held = np.zeros((self.delivery.max(initial=-1) + 1, width))
        for batch in self.batches:
            held[batch.places, : paths.numeraire.shape[1]] = batch.holdings(paths)
        return held
