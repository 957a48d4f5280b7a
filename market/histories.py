"""A history: the series of one or more files, joined by date and in decimals."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

import numpy as np
import pandas as pd

from tenorcube.market.history_files import FileSeries, read_series
from tenorcube.market.sources import Source
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.file_format import FileFormat
from tenorcube.schemas.results import InputNote
from tenorcube.schemas.units import PER_UNIT, Period, RateUnit


@dataclass(frozen=True)
class History:
    """Dated quotes. Rates are decimals, and a missing quote is NaN."""

    name: str
    kind: str
    currency: str | None
    quotes: pd.DataFrame
    """Ascending dates down, weekends and empty rows included; series across, by tenor where they have one."""
    tenors: Mapping[str, Period]
    """For each series that has one."""
    notes: Sequence[str] = field(default_factory=tuple)

    def trading_days(self) -> pd.DataFrame:
        """The weekdays on which something is quoted."""
        return self.quotes[self.quotes.index.day_of_week < 5].dropna(how="all")

    def curve_on(self, day: date) -> dict[Period, float]:
        """The quotes of exactly that day: an earlier day's are never taken in their place."""
        before = self.quotes.loc[: pd.Timestamp(day)].dropna(how="all")
        if before.empty or before.index[-1].date() != day:
            near = f"The last earlier ones are of {before.index[-1]:%Y-%m-%d}" if len(before) else "It starts later"
            raise InputError(f'History "{self.name}" has no quotes on as_of, {day}. {near}.')
        quoted, longest = before.iloc[-1].dropna(), before.tail(6).dropna(axis=1, how="all").columns[-1]
        if longest not in quoted:
            raise InputError(
                f'History "{self.name}" lacks its {longest} quote on as_of, {day}, and a curve is never '
                "extended over a missing quote. Supply it, or choose another day."
            )
        return {self.tenors[name]: float(rate) for name, rate in quoted.items()}

    def describe(self) -> InputNote:
        days = self.trading_days()
        quoted = self.quotes.dropna(how="all").index
        facts = [
            f"{self.kind} quotes{f' in {self.currency}' if self.currency else ''}: {', '.join(self.quotes.columns)}",
            f"{quoted[0]:%Y-%m-%d} to {quoted[-1]:%Y-%m-%d}: {len(days):,} trading days, "
            f"{len(self.quotes) - len(days):,} holidays and weekend rows",
        ]
        return InputNote(f"History {self.name}", [*facts, *self.notes])


def read_history(
    name: str, sources: Sequence[Source], settings: FileFormat, kind: str | None, currency: str | None = None
) -> History:
    """Join files into one history. Without a `kind`, series with a tenor are taken for rates."""
    found = [series for source in sources for series in read_series(source, settings)]
    found = [series for series in found if not np.isnan(series.values).all()]
    if not found:
        raise InputError(f"{', '.join(source.name for source in sources)}: there are no quotes.")
    for series in found:
        if series.tenor is None and kind not in (None, "series"):
            raise InputError(f'{series.file}: "{series.title}" is not a tenor, such as 3M or 10Y.')
    unsaid = [series for series in found if series.tenor and not series.unit and kind != "series"]
    guess = _guess_unit(unsaid) if unsaid and settings.unit is None else None

    parts: dict[str, list[tuple[str, pd.Series]]] = {}
    units = set()
    for series in sorted(found, key=lambda series: series.tenor.years if series.tenor else np.inf):
        unit = settings.unit or series.unit or (guess if series.tenor else None) or "decimal"
        units.add(unit)
        # Rounding takes off the noise of dividing, so that 0.07% is 0.0007 exactly as if typed.
        values = np.round(np.array(series.values) / PER_UNIT[unit], 15) if unit != "decimal" else series.values
        label = series.tenor.label if series.tenor else series.title
        parts.setdefault(label, []).append((series.file, pd.Series(values, pd.DatetimeIndex(series.days))))
    quotes = pd.DataFrame({label: _joined(label, pieces) for label, pieces in parts.items()}).sort_index()
    tenors = {series.tenor.label: series.tenor for series in found if series.tenor}
    return History(name, kind or "series", currency, quotes, tenors, [f"Unit: {', '.join(sorted(units))}"])


def _guess_unit(found: Sequence[FileSeries]) -> RateUnit:
    sizes = np.abs(np.concatenate([series.values for series in found]))
    if np.nanmax(sizes) > 0.3 and np.nanmedian(sizes) < 25:
        return "%"
    raise InputError(
        f"{found[0].file}: the unit is not stated, and quotes up to {np.nanmax(sizes):g} do not show it. "
        'Set unit to "%", "bp" or "decimal".'
    )


def _joined(label: str, pieces: Sequence[tuple[str, pd.Series]]) -> pd.Series:
    by_day = pd.concat([values for _, values in pieces]).groupby(level=0)
    low, high = by_day.min(), by_day.max()
    if (clashes := low.index[high > low]).size:
        day = clashes[0]
        files = ", ".join(dict.fromkeys(file for file, values in pieces if day in values.index))
        raise InputError(f"{files}: {label} has two quotes for {day:%Y-%m-%d}, {low[day]:g} and {high[day]:g}.")
    return low
