"""Moves of today's curves and exchange rates, many cases at once."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from tenorcube.market.instruments import CurveKey
from tenorcube.schemas.arrays import Floats

BASIS_POINT = 1e-4

LogChange = Callable[[Floats], Floats]
"""From times to the changes in their log discount factors, (time, case)."""


@dataclass(frozen=True)
class ZeroShift:
    """A `LogChange` from changes in zero rates: linear between the tenors, and flat outside."""

    tenors: Floats
    rates: Floats
    """(tenor, case)."""

    @classmethod
    def parallel(cls, *sizes: float) -> Self:
        return cls(np.zeros(1), np.array([sizes]))

    def __call__(self, times: Floats) -> Floats:
        return np.array([-times * np.interp(times, self.tenors, case) for case in self.rates.T]).T


@dataclass(frozen=True)
class Shifts:
    """What is not named stays as it is. Fixings that are known, par rates and bonds' spreads always do."""

    cases: int = 1
    discounts: Mapping[str, LogChange] = field(default_factory=dict)
    """By currency. Its projection curves move with it."""
    spreads: Mapping[CurveKey, LogChange] = field(default_factory=dict)
    """The further move of a projection curve, by its currency and its name in `Cashflows.curves`."""
    spots: Mapping[str, Floats] = field(default_factory=dict)
    """By currency: the change in the log of its price in the reporting currency, in each case."""
