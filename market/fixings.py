"""Past fixings, from histories. Days are serial numbers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tenorcube.market.business_days import as_days
from tenorcube.market.histories import History
from tenorcube.schemas.arrays import Bools, Floats, Ints
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.indices import Indices, RateIndex
from tenorcube.schemas.units import Period

OVERNIGHT = Period(1, "D")


@dataclass(frozen=True)
class Series:
    history: str
    label: str
    days: Ints
    rates: Floats
    family: str | None
    """The index that its title or its history's name says it is."""


@dataclass(frozen=True)
class Found:
    """For each day asked for: its own quote in the first series that has one, or else the latest earlier quote."""

    rates: Floats
    """NaN where there is none."""
    quoted: Ints
    """The day of that quote, or zero."""
    series: Ints
    """Its place among the index's series."""
    is_filled: Bools
    """Whether the rate is another day's, or another series fills a gap in an earlier one."""


class Fixings:
    """Those of one currency."""

    def __init__(self, histories: Sequence[History], indices: Indices) -> None:
        self._histories, self._indices = histories, indices
        self._series: dict[RateIndex, list[Series]] = {}

    def on(self, index: RateIndex, days: Ints) -> Found:
        """A term index must have its tenor."""
        rates, quoted, source = np.full(len(days), np.nan), np.zeros_like(days), np.zeros_like(days)
        was_spanned, is_gap = np.zeros(len(days), bool), np.zeros(len(days), bool)
        for number, series in enumerate(self.series(index)):
            rows = series.days.searchsorted(days, side="right") - 1
            later = (rows >= 0) & (series.days[rows] > quoted)
            rates[later], quoted[later], source[later] = series.rates[rows[later]], series.days[rows[later]], number
            is_gap |= later & was_spanned
            was_spanned |= (rows >= 0) & (days <= series.days[-1])
        return Found(rates, quoted, source, is_gap | (quoted != days))

    def tenors(self, index: RateIndex) -> list[Period]:
        """Those up to a year in which a term index has quotes."""
        quoted = {tenor for history in self._histories for tenor in history.tenors.values() if tenor.years <= 1}
        return [tenor for tenor in sorted(quoted) if self.series(index.with_tenor(tenor))]

    def series(self, index: RateIndex) -> list[Series]:
        """Those that may hold the index's fixings, best first. One that is named for another index never does."""
        if index not in self._series:
            tenor = index.tenor or OVERNIGHT
            found = [each for history in self._histories for each in self._of_tenor(history, index, tenor)]
            found = [each for each in found if each.family in (None, index.family) or not index.is_named]
            if index.kind == "overnight" and not found:
                found = [each for history in self._histories for each in self._untitled(history, index)]
            found.sort(key=lambda series: index.is_named and series.family is None)
            self._series[index] = [series for series in found if len(series.days)]
        return self._series[index]

    def _of_tenor(self, history: History, index: RateIndex, tenor: Period) -> list[Series]:
        if history.benchmarks and tenor == OVERNIGHT:
            named = [(self._indices.find(name), label) for name, label in history.benchmarks.items()]
            own = [(found, label) for found, label in named if found and found.currency == index.currency]
            return [_series(history, label, found.family) for found, label in own if index.kind == "overnight"]
        # From a year, a swap history's quotes are swap rates, and bond or zero yields never are fixings.
        is_index = history.kind in ("deposit", "series") or (history.kind == "swap" and tenor.years < 1)
        if tenor.label not in history.quotes or not (is_index or (history.kind == "ois" and index.kind == "overnight")):
            return []
        named_for = [each.family for each in self._named(history, tenor.label, index) if each.kind == index.kind]
        return [_series(history, tenor.label, next(iter(named_for), None))]

    def _untitled(self, history: History, index: RateIndex) -> list[Series]:
        """A lone series without a tenor is taken as overnight, unless its name says otherwise."""
        if history.tenors or history.benchmarks or history.quotes.shape[1] > 1:
            return []
        named = self._named(history, label := history.quotes.columns[0], index)
        fits = all(each.kind == "overnight" and (each.family == index.family or not index.is_named) for each in named)
        return [_series(history, label, named[0].family if named else None)] if fits else []

    def _named(self, history: History, label: str, index: RateIndex) -> list[RateIndex]:
        titles = [*(title for title, name in history.labels.items() if name == label), label, history.name]
        found = (self._indices.find(title, index.currency) for title in titles)
        return [each for each in found if each and each.is_named]


def _series(history: History, label: str, family: str | None) -> Series:
    if label in history.unscaled:
        raise InputError(f'history "{history.name}" states no unit, so it cannot give fixings. Set its unit.')
    quotes = history.quotes[label].dropna()
    return Series(history.name, label, as_days(quotes.index.to_numpy()), quotes.to_numpy(float), family)
