"""The overlapping changes of a history's zero curves over a holding period."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Self

import numpy as np
import pandas as pd

from tenorcube.market.histories import History
from tenorcube.market.inputs import Market
from tenorcube.market.zero_history import ZeroHistory
from tenorcube.schemas.arrays import Bools, Ints
from tenorcube.schemas.errors import SettingError
from tenorcube.schemas.risk import RiskSettings
from tenorcube.schemas.units import Period
from tenorcube.studies.curve_shocks import tenor_weights

_LONGEST_HOLIDAY = 3
"""Weekdays in a row without a curve. More is reported."""
_LONGEST_CLOSURE = 7
"""More is a hole in the data, and a change across it is not a change over the holding period."""
_LEAST_COVER = 0.85
"""The share of its weekdays that a rolling window needs curves on."""
_YEARS_OF_SLACK = 0.1
"""Spot lags and holidays put a trade's last flow a little after its nominal tenor."""


@dataclass(frozen=True)
class Changes:
    """Change s runs from row `first[s]` of the curves to row `last[s]`."""

    curves: ZeroHistory
    spreads: ZeroHistory | None
    """The projection curve's zero rates less the discount curve's, on the same days."""
    first: Ints
    last: Ints
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()

    def __len__(self) -> int:
        return len(self.first)

    @property
    def starts(self) -> pd.DatetimeIndex:
        return self.curves.days[self.first]

    @property
    def ends(self) -> pd.DatetimeIndex:
        return self.curves.days[self.last]

    def where(self, chosen: Bools | Ints | slice) -> Self:
        return replace(self, first=self.first[chosen], last=self.last[chosen])

    def within(self, dates: tuple[date, date]) -> Bools:
        return np.asarray((self.starts >= pd.Timestamp(dates[0])) & (self.ends <= pd.Timestamp(dates[1])))

    def trailing(self, ends: pd.DatetimeIndex, length: Period, fewest: int) -> tuple[Ints, Ints, Bools]:
        """For windows of this length that end on `ends`: where their changes start and stop, and which are whole."""
        opens, days = opening(ends, length), self.curves.days
        starts, stops = self.starts.searchsorted(opens), self.ends.searchsorted(ends, side="right")
        held = days.searchsorted(ends, side="right") - days.searchsorted(opens)
        is_covered = held >= _LEAST_COVER * _weekdays(opens, ends)
        is_begun = _weekdays(opens, days[:1]) <= _LONGEST_HOLIDAY
        return starts, stops, is_covered & is_begun & (stops - starts >= fewest)


def opening(ends: pd.DatetimeIndex, length: Period) -> pd.DatetimeIndex:
    """The first day of each window of this length that ends on `ends`."""
    unit = {"D": "days", "W": "weeks", "M": "months", "Y": "years"}[length.unit]
    return ends - pd.DateOffset(**{unit: length.count}) + pd.Timedelta(days=1)


def dates_of(window: Period | tuple[date, date], as_of: date) -> tuple[date, date]:
    return (opening(pd.DatetimeIndex([as_of]), window)[0].date(), as_of) if isinstance(window, Period) else window


def overlapping(days: pd.DatetimeIndex, holding_days: int) -> tuple[Ints, Ints]:
    """The first and last row of each change over this many rows, but for those across a hole in the data."""
    first = np.arange(max(len(days) - holding_days, 0))
    holes = np.cumsum(np.append(0, _missing(days) > _LONGEST_CLOSURE))
    first = first[holes[first + holding_days] == holes[first]]
    return first, first + holding_days


def read_changes(
    settings: RiskSettings, market: Market, between: tuple[date | None, date | None], reach: float, key: str
) -> Changes:
    """The changes that a book with flows up to `reach` years needs. `key` is the setting that asks for these days."""
    if settings.history is None:
        raise SettingError("history", "is needed.")
    history = market.curve_history(settings.history)
    curves, spreads = _zero_curves(market, history, between, reach, key), None
    notes, warnings = [curves.describe()], _reach_warnings(curves, reach)
    if settings.projection_history is not None:
        history = market.curve_history(settings.projection_history, "projection_history")
        projection = _zero_curves(market, history, between, reach, key, curves)
        notes.append(projection.describe())
        warnings += _reach_warnings(projection, reach)
        curves = curves.on(projection.days)
        under = curves.rates @ tenor_weights(projection.years, curves.years).T
        spreads = replace(projection, rates=projection.rates - under)
    _check_daily(curves, between, key)
    first, last = overlapping(curves.days, settings.holding_days)
    spanned = curves.dropped.searchsorted(curves.days[last]) - curves.dropped.searchsorted(curves.days[first])
    if spanned.any():
        (warnings if spanned.max() > _LONGEST_HOLIDAY + 1 else notes).append(
            f'{np.count_nonzero(spanned):,} of {len(first):,} changes of history "{curves.name}" from '
            f"{curves.days[0]:%Y-%m-%d} to {curves.days[-1]:%Y-%m-%d} span days that were dropped for lack of a whole "
            f"curve, {spanned.max()} at most. A history's clean setting can fill such days."
        )
    warnings += hindsight_warnings(key, between[1] or curves.days[-1].date(), market.as_of)
    return Changes(curves, spreads, first, last, notes, warnings + _gap_warnings(curves))


def hindsight_warnings(key: str, last: date, as_of: date) -> list[str]:
    """For a setting that asks for the days up to `last`."""
    return [f"The {key} ends on {last}, after as_of: it holds moves that were not yet known."] * (last > as_of)


def check_cover(curves: ZeroHistory, window: tuple[date, date], key: str) -> list[str]:
    """Refuse a window that sticks out of the history, rather than measure a shorter one. A few days get a warning."""
    days, asked = curves.days, pd.DatetimeIndex(window)
    beyond = max(_weekdays(asked[:1], days[:1])[0], _weekdays(days[-1:], asked[1:])[0])
    fault = (
        f'runs {_span(window)}, but within it history "{curves.name}" has whole curves only from '
        f"{days[0]:%Y-%m-%d} to {days[-1]:%Y-%m-%d}."
    )
    if beyond > _LONGEST_CLOSURE:
        raise SettingError(key, fault)
    return [f"The {key} {fault}"] if beyond > _LONGEST_HOLIDAY else []


def covered_changes(settings: RiskSettings, market: Market, window: tuple[date, date], key: str) -> Changes:
    """The changes that the portfolio needs, in a window that the history must cover."""
    changes = read_changes(settings, market, window, market.portfolio.flows.last_time, key)
    return replace(changes, warnings=[*changes.warnings, *check_cover(changes.curves, window, key)])


def joined(earlier: Changes, later: Changes, key: str) -> Changes:
    """The changes of two windows, one after the other."""

    def stack(one: ZeroHistory, other: ZeroHistory) -> ZeroHistory:
        if one.tenors != other.tenors:
            raise SettingError(key, f'history "{one.name}" does not quote the same tenors as it does in the window.')
        return replace(other, days=one.days.append(other.days), rates=np.vstack([one.rates, other.rates]))

    rows = len(earlier.curves.days)
    return Changes(
        stack(earlier.curves, later.curves),
        stack(earlier.spreads, later.spreads) if earlier.spreads and later.spreads else None,
        np.append(earlier.first, later.first + rows),
        np.append(earlier.last, later.last + rows),
        [*later.notes, *earlier.notes],
        [*later.warnings, *earlier.warnings],
    )


def _weekdays(starts: pd.DatetimeIndex, ends: pd.DatetimeIndex) -> Ints:
    return np.asarray(np.busday_count(starts.to_numpy("datetime64[D]"), ends.to_numpy("datetime64[D]")))


def _missing(days: pd.DatetimeIndex) -> Ints:
    """The weekdays without a row after each row but the last."""
    return _weekdays(days[:-1], days[1:]) - 1


def _zero_curves(
    market: Market,
    history: History,
    between: tuple[date | None, date | None],
    reach: float,
    key: str,
    discount: ZeroHistory | None = None,
) -> ZeroHistory:
    days, (first, last) = history.trading_days().index, (day and pd.Timestamp(day) for day in between)
    if days.to_series().loc[first:last].empty:
        runs = f", but runs from {days[0]:%Y-%m-%d} to {days[-1]:%Y-%m-%d}" if len(days) else ""
        raise SettingError(key, f'history "{history.name}" has no quotes {_span(between)}{runs}.')
    curves = market.zero_history(history, between, (0.0, reach), discount)
    longest = max(history.tenors.values())
    if curves.years[-1] < min(reach, longest.years) - _YEARS_OF_SLACK and np.isfinite(reach):
        raise SettingError(
            key,
            f'history "{history.name}" quotes nothing beyond {curves.tenors[-1].label} {_span(between)}, and the book '
            f"runs for {reach:.1f} years. Choose other days, or let the history's clean setting extrapolate.",
        )
    return curves


def _span(between: tuple[date | None, date | None]) -> str:
    return f"from {between[0] or 'its start'} to {between[1] or 'its end'}"


def _check_daily(curves: ZeroHistory, between: tuple[date | None, date | None], key: str) -> None:
    days, name = curves.days, f'history "{curves.name}"'
    if days.empty:
        raise SettingError(key, f"{name} has no day with a whole curve {_span(between)}.")
    if len(days) > 2 and (apart := np.median(_missing(days)) + 1) > 1:
        raise SettingError("history", f"needs daily quotes, and the curves of {name} are {apart:g} weekdays apart.")


def _reach_warnings(curves: ZeroHistory, reach: float) -> list[str]:
    warning = (
        f'History "{curves.name}" ends at {curves.tenors[-1].label}, and the book runs for {reach:.1f} years. '
        "Later flows take the last tenor's move."
    )
    return [warning] if curves.years[-1] + 1 < reach < np.inf else []


def _gap_warnings(curves: ZeroHistory) -> list[str]:
    days, missing, warnings = curves.days, _missing(curves.days), []
    for rows, fate in (
        (missing > _LONGEST_CLOSURE, "are left out"),
        ((missing > _LONGEST_HOLIDAY) & (missing <= _LONGEST_CLOSURE), "are kept, and span more days than they should"),
    ):
        gaps = [f"{days[row]:%Y-%m-%d} and {days[row + 1]:%Y-%m-%d}" for row in np.flatnonzero(rows)]
        if gaps:
            listed = ", nor between ".join(gaps[:3]) + (f", nor in {len(gaps) - 3} more gaps" if gaps[3:] else "")
            warnings.append(f'History "{curves.name}" has no curves between {listed}. Changes across a gap {fate}.')
    return warnings
