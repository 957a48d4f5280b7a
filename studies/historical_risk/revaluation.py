"""Today's trades, revalued in full on shocked curves and exchange rates, with every flow on its own date."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Self

import numpy as np

from tenorcube.market.inputs import Market
from tenorcube.market.instruments import CurveKey
from tenorcube.market.shifts import Shifts
from tenorcube.schemas.arrays import Floats
from tenorcube.valuation.today import TodaysBook
from tenorcube.valuation.var.curve_shocks import Shocks
from tenorcube.valuation.var.rate_changes import Changes
from tenorcube.valuation.var.risk_factors import DISCOUNT, todays_logs

_SHOCKS_AT_ONCE = 300
_ROUNDING = 1e-13
"""Of the gross flows. A hedged book's losses are rounding errors, which must not pass for exceptions or ratios."""


@dataclass(frozen=True)
class Levels:
    """Of the risk factors that the book depends on, in one or more cases."""

    curves: Mapping[CurveKey, Floats]
    """(maturity, case): log discount factors; for a projection curve, less the discount curve's."""
    spots: Mapping[str, Floats] = field(default_factory=dict)
    """(case): the log of each other currency's price."""

    def shocked(self, shocks: Shocks, maturities: Mapping[str, Floats]) -> Self:
        """From one case to one for each shock. What the shocks leave out stays."""
        curves, spots = dict(self.curves), dict(self.spots)
        for curve in curves.keys() & shocks.curves.keys():
            curves[curve] = curves[curve] + shocks.curves[curve].log_factors(maturities[curve[0]], curves[curve][:, 0])
        for currency in spots.keys() & shocks.spots.keys():
            spots[currency] = spots[currency] + shocks.spots[currency]
        return replace(self, curves=curves, spots=spots)


@dataclass(frozen=True)
class Revaluation:
    """Losses have a row for each of the book's, and a last one for the whole."""

    book: TodaysBook
    today: Levels
    basis: Mapping[CurveKey, Floats]
    """How far the logs of a discount curve that FX implies lie from those of its currency's own."""
    noise: Floats
    """(row, 1): losses below this are nothing."""

    @classmethod
    def of(cls, book: TodaysBook, market: Market, shocked: Iterable[CurveKey], gross_notionals: Floats) -> Self:
        times = {assets.currency: assets.times for assets in book.assets}
        curves = {key: todays_logs(market, key, times[key[0]])[:, None] for key in shocked if key[0] in times}
        spots = {currency: np.log([market.spot(currency)]) for currency in book.currencies[1:]}
        basis = {}
        for currency, own in times.items():
            quoted = market.of(currency).curves
            logs = quoted[quoted.own_discount].curve.log_discount(own)
            basis[currency, DISCOUNT] = curves[currency, DISCOUNT] - logs[:, None]
        noise = _ROUNDING * np.append(gross_notionals, gross_notionals.sum())[:, None]
        return cls(book, Levels(curves, spots), basis, noise)

    @property
    def netting_sets(self) -> Sequence[str]:
        return self.book.names

    @property
    def maturities(self) -> dict[str, Floats]:
        return {assets.currency: assets.times for assets in self.book.assets}

    def on_day(self, changes: Changes, row: int) -> Levels:
        """A past day's curves and exchange rates. A spread that has no history is today's."""
        curves = {
            curve: changes.zeros[curve].log_discounts(self.maturities[curve[0]], [row]).T + self.basis.get(curve, 0.0)
            for curve in self.today.curves
        }
        return Levels(curves, {currency: changes.spots[currency][[row]] for currency in self.today.spots})

    def losses(self, shocks: Shocks, levels: Levels | None = None) -> Floats:
        """(row, shock), from today's market unless another is given."""
        levels, parts = levels or self.today, []
        for first in range(0, len(shocks), _SHOCKS_AT_ONCE):
            some = shocks.where(slice(first, first + _SHOCKS_AT_ONCE))
            parts.append(self.loss_between(levels, levels.shocked(some, self.maturities)))
        return np.hstack(parts)

    def loss_between(self, before: Levels, after: Levels) -> Floats:
        """(row, each of `after`)."""
        losses = self._changes(before) - self._changes(after)
        losses = np.vstack([losses, losses.sum(axis=0)])
        return np.where(np.abs(losses) < self.noise, 0.0, losses)

    def _changes(self, levels: Levels) -> Floats:
        def move(curve: CurveKey, _: Floats) -> Floats:
            return levels.curves[curve] - self.today.curves[curve]

        shifts = Shifts(
            max(each.shape[-1] for each in (*levels.curves.values(), *levels.spots.values())),
            {curve[0]: partial(move, curve) for curve in levels.curves if curve[1] == DISCOUNT},
            {curve: partial(move, curve) for curve in levels.curves if curve[1] != DISCOUNT},
            {currency: logs - self.today.spots[currency] for currency, logs in levels.spots.items()},
        )
        return self.book.changes(shifts)
