"""The days of a window: where it opens, whether a history covers it, and the holes in it."""

from datetime import date

import numpy as np
import pandas as pd

from tenorcube.market.zero_history import ZeroHistory
from tenorcube.schemas.arrays import Bools, Ints
from tenorcube.schemas.errors import SettingError
from tenorcube.schemas.units import Period

LONGEST_HOLIDAY = 3
"""Weekdays in a row without a curve. More is reported."""
_LONGEST_CLOSURE = 7
"""More is a hole in the data, and a change across it is not a change over the holding period."""


def opening(ends: pd.DatetimeIndex, length: Period) -> pd.DatetimeIndex:
    """The first day of each window of this length that ends on `ends`."""
    unit = {"D": "days", "W": "weeks", "M": "months", "Y": "years"}[length.unit]
    return ends - pd.DateOffset(**{unit: length.count}) + pd.Timedelta(days=1)


def dates_of(window: Period | tuple[date, date], as_of: date) -> tuple[date, date]:
    return (opening(pd.DatetimeIndex([as_of]), window)[0].date(), as_of) if isinstance(window, Period) else window


def span_text(between: tuple[date | None, date | None]) -> str:
    return f"from {between[0] or 'its start'} to {between[1] or 'its end'}"


def weekdays(starts: pd.DatetimeIndex, ends: pd.DatetimeIndex) -> Ints:
    return np.asarray(np.busday_count(starts.to_numpy("datetime64[D]"), ends.to_numpy("datetime64[D]")))


def _missing(days: pd.DatetimeIndex) -> Ints:
    """The weekdays without a row after each row but the last."""
    return weekdays(days[:-1], days[1:]) - 1


def is_closure(days: pd.DatetimeIndex) -> Bools:
    """Whether the weekdays missing after each row but the last are few enough to be holidays."""
    return _missing(days) <= _LONGEST_CLOSURE


def overlapping(days: pd.DatetimeIndex, holding_days: int) -> tuple[Ints, Ints]:
    """The first and last row of each change over this many rows, but for those across a hole in the data."""
    first = np.arange(max(len(days) - holding_days, 0))
    holes = np.cumsum(np.append(0, ~is_closure(days)))
    first = first[holes[first + holding_days] == holes[first]]
    return first, first + holding_days


def check_cover(name: str, days: pd.DatetimeIndex, window: tuple[date, date], key: str) -> list[str]:
    """Refuse a window that sticks out of the history, rather than measure a shorter one. A few days get a warning."""
    asked = pd.DatetimeIndex(window)
    beyond = max(weekdays(asked[:1], days[:1])[0], weekdays(days[-1:], asked[1:])[0])
    fault = (
        f'runs {span_text(window)}, but within it history "{name}" has whole curves only from '
        f"{days[0]:%Y-%m-%d} to {days[-1]:%Y-%m-%d}."
    )
    if beyond > _LONGEST_CLOSURE:
        raise SettingError(key, fault)
    return [f"The {key} {fault}"] if beyond > LONGEST_HOLIDAY else []


def check_daily(curves: ZeroHistory, between: tuple[date | None, date | None], key: str) -> None:
    days, name = curves.days, f'history "{curves.name}"'
    if days.empty:
        raise SettingError(key, f"{name} has no day with a whole curve {span_text(between)}.")
    if len(days) > 2 and (apart := np.median(_missing(days)) + 1) > 1:
        raise SettingError("history", f"needs daily quotes, and the curves of {name} are {apart:g} weekdays apart.")


def gap_warnings(curves: ZeroHistory) -> list[str]:
    days, missing, warnings = curves.days, _missing(curves.days), []
    for rows, fate in (
        (missing > _LONGEST_CLOSURE, "are left out"),
        ((missing > LONGEST_HOLIDAY) & (missing <= _LONGEST_CLOSURE), "are kept, and span more days than they should"),
    ):
        gaps = [f"{days[row]:%Y-%m-%d} and {days[row + 1]:%Y-%m-%d}" for row in np.flatnonzero(rows)]
        if gaps:
            listed = ", nor between ".join(gaps[:3]) + (f", nor in {len(gaps) - 3} more gaps" if gaps[3:] else "")
            warnings.append(f'History "{curves.name}" has no curves between {listed}. Changes across a gap {fate}.')
    return warnings


def hindsight_warnings(key: str, last: date, as_of: date) -> list[str]:
    """For a setting that asks for the days up to `last`."""
    return [f"The {key} ends on {last}, after as_of: it holds moves that were not yet known."] * (last > as_of)
