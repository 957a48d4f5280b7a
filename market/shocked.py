"""A run's market after a shock to its curves and exchange rates."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from tenorcube.market.curve_set import CurveSet
from tenorcube.market.curves import Curve
from tenorcube.market.inputs import Market
from tenorcube.market.portfolio import Portfolio
from tenorcube.market.shifts import LogChange, Shifts
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.indices import RateIndex
from tenorcube.schemas.trades import PortfolioSources

_INSTANT = 1e-6


@dataclass(frozen=True)
class ShiftedCurve(Curve):
    """A curve, plus changes that need not be linear between its pillars."""

    base: Curve
    changes: tuple[LogChange, ...]

    @classmethod
    def of(cls, base: Curve, changes: tuple[LogChange, ...]) -> Curve:
        return cls(base.times, base.log_discounts + _total(changes, base.times), base, changes) if changes else base

    def log_discount(self, times: ArrayLike) -> Floats:
        return self.base.log_discount(times) + _total(self.changes, times)

    def instantaneous_forward(self, times: ArrayLike) -> Floats:
        later = _total(self.changes, np.asarray(times) + _INSTANT)
        return self.base.instantaneous_forward(times) + (_total(self.changes, times) - later) / _INSTANT


def _total(changes: tuple[LogChange, ...], times: ArrayLike) -> Floats:
    at = np.asarray(times, float)
    return np.reshape(np.sum([change(at.ravel())[:, 0] for change in changes], axis=0), at.shape)


class ShockedMarket(Market):
    """Models are built and studies prepared on it as on any market. `shifts` has one case.

    Its trades are those of `base`: known fixings, rates that were `par`, the spreads of priced trades and notionals
    in the reporting currency stay. So do volatilities, and the quotes in `curves` and `pairs`.
    """

    def __init__(self, base: Market, shifts: Shifts, reporting: "ShockedMarket | None" = None) -> None:
        if shifts.cases != 1:
            raise ValueError("a market is shocked by one case at a time")
        super().__init__(base._run, reporting)
        self.files, self._histories, self._cleaned = base.files, base._histories, base._cleaned
        self._base, self._shifts = base, shifts
        self._shifted: dict[tuple[int, int], Curve] = {}
        for currency in () if reporting else self.settings.markets:
            self._others[currency] = ShockedMarket(base.of(currency), shifts, self)

    @cached_property
    def curves(self) -> CurveSet:
        return self._base.curves

    @property
    def discount(self) -> Curve:
        return self._curve(self._base.discount, None)

    @property
    def projection(self) -> Curve:
        return self._curve(self._base.projection, "curve")

    def projection_of(self, index: RateIndex) -> tuple[int, Curve]:
        place, curve = self._base.projection_of(index)
        return place, self._curve(curve, self.curve_names[place])

    def spot(self, currency: str) -> float:
        return self._base.spot(currency) * float(np.exp(self._shifts.spots.get(currency, 0.0)).item())

    def read_portfolio(self, source: PortfolioSources) -> Portfolio:
        return replace(self._base.read_portfolio(source), context=self.trade_context)

    @cached_property
    def portfolio(self) -> Portfolio:
        return replace(self._base.portfolio, context=self.trade_context)

    def _curve(self, base: Curve, name: str | None) -> Curve:
        """Curves that were one object and move alike stay one."""
        spread = self._shifts.spreads.get((self.currency, name)) if name else None
        if (key := (id(base), id(spread))) not in self._shifted:
            changes = self._shifts.discounts.get(self.currency), spread
            self._shifted[key] = ShiftedCurve.of(base, tuple(change for change in changes if change))
        return self._shifted[key]
