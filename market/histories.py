"""A history: dated quotes in decimals, the curve that they give on a day, and their gaps."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

import numpy as np
import pandas as pd

from tenorcube.schemas.errors import InputError
from tenorcube.schemas.results import InputNote
from tenorcube.schemas.units import Period
from tenorcube.schemas.wording import listed

_STALE_QUOTES, _MOVING_DAYS = 5, 5
"""So many quotes, after so many days on which they moved, do not all stand still by chance."""
_LONG_BREAK = pd.Timedelta(days=12)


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
    warnings: Sequence[str] = field(default_factory=tuple)
    unscaled: frozenset[str] = frozenset()
    """The series whose unit nothing states, and which are therefore as written."""
    labels: Mapping[str, str] = field(default_factory=dict)
    """The name in `quotes` of each title in the files."""
    benchmarks: Mapping[str, str] = field(default_factory=dict)
    """The name in `quotes` of the fixings of each overnight index that the files name, such as SOFR."""

    def trading_days(self) -> pd.DataFrame:
        """The weekdays on which something is quoted."""
        return self.quotes[self.quotes.index.day_of_week < 5].dropna(how="all")

    def curve_on(self, day: date, unchanged_on: Collection[date] = ()) -> dict[Period, float]:
        """The quotes of exactly that day. They may repeat an earlier day's only on the days `unchanged_on`."""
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
        # Deposit fixings do all stand still on some days.
        can_be_stale = self.kind != "deposit" and len(quoted) >= _STALE_QUOTES and day not in unchanged_on
        if can_be_stale and (original := _copied_from(before[quoted.index].tail(40))):
            raise InputError(
                f'History "{self.name}" is stale on as_of, {day}: all {len(quoted)} quotes repeat those of '
                f"{original}. Supply that day's or, if these are right, set "
                f"histories.{self.name}.unchanged_on = [{day}]."
            )
        return {self.tenors[name]: float(rate) for name, rate in quoted.items()}

    def describe(self) -> InputNote:
        days = self.trading_days()
        quoted = self.quotes.dropna(how="all").index
        facts = [
            f"{self.kind} quotes{f' in {self.currency}' if self.currency else ''}: {listed(self.quotes.columns, 30)}",
            f"{quoted[0]:%Y-%m-%d} to {quoted[-1]:%Y-%m-%d}: {len(days):,} trading days, "
            f"{len(self.quotes) - len(days):,} holidays and weekend rows",
            *_gaps(days),
        ]
        return InputNote(f"History {self.name}", [*facts, *self.notes], self.warnings)


def _copied_from(rows: pd.DataFrame) -> date | None:
    """The day whose row the last ones repeat, in a history that until then moved on every weekday."""
    rows = rows[(rows.index.day_of_week < 5) | (rows.index == rows.index[-1])]
    moved = (rows.diff().iloc[1:] != 0).any(axis=1).to_numpy()
    if not moved.any() or moved[-1]:
        return None
    last = int(np.flatnonzero(moved)[-1]) + 1
    is_lively = last >= _MOVING_DAYS and moved[max(last - 20, 0) : last].all()
    return rows.index[last].date() if is_lively else None


def _gaps(days: pd.DataFrame) -> list[str]:
    is_quoted = days.notna().to_numpy()
    first, last = is_quoted.argmax(axis=0) if len(days) else [], len(days) - 1
    facts, gaps, shorter = [], [], []
    for name, quoted, start in zip(days.columns, is_quoted.T, first, strict=False):
        end = last - quoted[::-1].argmax()
        if quoted.any() and (missing := end - start + 1 - quoted.sum()):
            gaps.append(f"{name} {missing:,}")
        if quoted.any() and (start > 0 or end < last):
            since, until = f" from {days.index[start]:%Y-%m-%d}", f" to {days.index[end]:%Y-%m-%d}"
            shorter.append(f"{name}{since if start else ''}{until if end < last else ''}")
    facts.append(f"Gaps, in trading days without a quote: {listed(gaps) or 'none'}")
    if shorter:
        facts.append(f"Shorter series: {listed(shorter)}")
    steps = days.index[1:] - days.index[:-1]
    if len(steps) and steps.max() > max(_LONG_BREAK, 2 * steps.median()):
        longest = steps.argmax()
        facts.append(f"Longest break: from {days.index[longest]:%Y-%m-%d} to {days.index[longest + 1]:%Y-%m-%d}")
    return facts
