"""Many holdings of bonds, each on a date of its own, valued on a block of paths."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from tenorcube.models.model import Paths
from tenorcube.schemas.arrays import Floats, Ints


@dataclass(frozen=True)
class Holding:
    date: int
    maturities: Floats
    amounts: Floats


@dataclass(frozen=True)
class Holdings:
    """Gathered by date, so that each date's curve is formed once."""

    dates: Ints
    by_date: dict[int, tuple[Floats, Floats]]
    """The maturities, and the amounts as (holding on that date, maturity)."""

    @classmethod
    def of(cls, holdings: Sequence[Holding]) -> Self:
        dates, by_date = np.array([holding.date for holding in holdings], np.int64), {}
        for date in np.unique(dates).tolist():
            own = [holding for holding in holdings if holding.date == date]
            times = np.concatenate([holding.maturities for holding in own])
            _, first, column = np.unique(times.round(9), return_index=True, return_inverse=True)
            row = np.repeat(np.arange(len(own)), [len(holding.maturities) for holding in own])
            amounts = np.zeros((len(own), len(first)))
            amounts[row, column] = np.concatenate([holding.amounts for holding in own])
            by_date[date] = times[first], amounts
        return cls(dates, by_date)

    def values(self, paths: Paths) -> Floats:
        """(holding, path)."""
        values = np.empty((len(self.dates), paths.numeraire.shape[1]))
        for date, (maturities, amounts) in self.by_date.items():
            values[self.dates == date] = amounts @ paths.bonds(date, maturities)
        return values


def spread_dates(last: int, most: int) -> list[int]:
    """Evenly spaced dates after today, ending at the last."""
    return list(range(last, 0, -max(-(-last // most), 1)))[::-1]
