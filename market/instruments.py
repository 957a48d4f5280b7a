"""The instruments whose quotes build curves, each with the formula for its quote on any curves.

Formulas take log discount factors whose last axis is time. Leading axes hold several curves at once.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from tenorcube.schemas.arrays import Floats

CurveKey = tuple[str, str]
"""A currency, and a curve's name in its market."""
LogDiscounts = Mapping[CurveKey, Callable[[Floats], Any]]
Formula = Callable[[LogDiscounts], Any]


@dataclass(frozen=True)
class Instrument:
    label: str
    kind: str
    quote: float
    """A rate or a spread as a decimal, or forward points as a difference of prices."""
    last_day: int
    """The last day on which its quote depends, where its curve has a pillar."""
    implied: Formula
    unit: float = 1e-4
    """A basis point, or a forward point."""


@dataclass(frozen=True)
class Leg:
    """Periods in years from today. A fixed leg has no `projection`."""

    starts: Floats
    ends: Floats
    payments: Floats
    accruals: Floats
    discount: CurveKey
    projection: CurveKey | None = None

    def annuity(self, curves: LogDiscounts) -> Any:
        return np.exp(curves[self.discount](self.payments)) @ self.accruals

    def coupons(self, curves: LogDiscounts) -> Any:
        """The present value of each, without a spread."""
        assert self.projection is not None
        logs = curves[self.projection]
        return np.expm1(logs(self.starts) - logs(self.ends)) * np.exp(curves[self.discount](self.payments))

    def with_notionals(self, curves: LogDiscounts) -> Any:
        """Of each period, the present value of lending one unit for its coupon."""
        logs = curves[self.discount]
        return self.coupons(curves) + np.exp(logs(self.ends)) - np.exp(logs(self.starts))


def zero_rate(curve: CurveKey, time: float, curves: LogDiscounts) -> Any:
    return -curves[curve](np.array([time]))[..., 0] / time


def forward_rate(curve: CurveKey, times: Floats, accrual: float, curves: LogDiscounts) -> Any:
    """The simple rate between two times, or the average of those between several."""
    return np.expm1(-np.diff(curves[curve](times))).sum(axis=-1) / accrual


def swap_rate(fixed: Leg, floating: Leg, curves: LogDiscounts) -> Any:
    return floating.coupons(curves).sum(axis=-1) / fixed.annuity(curves)


def par_yield(coupons: Leg, curves: LogDiscounts) -> Any:
    return -np.expm1(curves[coupons.discount](coupons.payments[-1:])[..., 0]) / coupons.annuity(curves)


def basis_spread(with_spread: Leg, flat: Leg, curves: LogDiscounts) -> Any:
    difference = flat.coupons(curves).sum(axis=-1) - with_spread.coupons(curves).sum(axis=-1)
    return difference / with_spread.annuity(curves)


def cross_currency_spread(with_spread: Leg, resetting: Leg, curves: LogDiscounts) -> Any:
    """The legs share their periods, and the flat one's notional is reset to the exchange rate at the start of each."""
    notionals = np.exp(curves[with_spread.discount](resetting.starts) - curves[resetting.discount](resetting.starts))
    difference = notionals * resetting.with_notionals(curves) - with_spread.with_notionals(curves)
    return difference.sum(axis=-1) / with_spread.annuity(curves)


def forward_points(base: CurveKey, quote: CurveKey, spot: float, times: Floats, curves: LogDiscounts) -> Any:
    """`times` are the spot date and the near and far dates of an FX swap."""
    logs = curves[base](times) - curves[quote](times)
    return spot * (np.exp(logs[..., 2] - logs[..., 0]) - np.exp(logs[..., 1] - logs[..., 0]))
