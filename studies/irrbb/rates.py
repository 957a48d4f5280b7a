"""The rates at which new business is written."""

from collections.abc import Callable

import numpy as np

from tenorcube.schemas.arrays import Floats, Ints

TENORS = np.array([0, 1 / 12, 0.25, 0.5, 0.75, *range(1, 31)])
"""In years. The first is overnight."""
OVERNIGHT = 0

_ONE_YEAR = 5
_DAY = 1 / 365


def nearest_tenor(years: Floats) -> Ints:
    """A place in `TENORS`."""
    return np.asarray(((TENORS[1:] + TENORS[:-1]) / 2).searchsorted(years))


def par_rates(bonds: Floats, years: Floats) -> tuple[Floats, Floats]:
    """Rates and annuities from (tenor, ...) bonds: simple up to a year, and with annual coupons beyond.

    `years` are the first so many `TENORS`, or less where the curve ends.
    """
    annuities = years[:, None] * bonds
    annuities[_ONE_YEAR:] = np.cumsum(np.diff(years[_ONE_YEAR:], prepend=0.0)[:, None] * bonds[_ONE_YEAR:], axis=0)
    return (1 - bonds) / annuities, annuities


def lengths(longest: int, reach: float = np.inf) -> Floats:
    """Of the tenors up to that place, on a curve that is `reach` years long."""
    return np.asarray(np.clip(TENORS[: longest + 1], _DAY, reach))


def forward_par_rates(discount: Callable[[Floats], Floats], times: Floats, years: Floats) -> Floats:
    """(tenor, time)."""
    ends = years[:, None] + times
    return par_rates(discount(ends.ravel()).reshape(ends.shape) / discount(times), years)[0]


def rates_today(discount: Callable[[Floats], Floats]) -> Floats:
    """By tenor."""
    return forward_par_rates(discount, np.zeros(1), lengths(len(TENORS)))[:, 0]
