"""QuantLib's calendars as arrays, so that a whole portfolio's dates are adjusted at once. Days are serial numbers."""

from functools import cache
from typing import Any, TypeVar, overload

import numpy as np
import QuantLib as ql

from tenorcube.market.dates import calendar
from tenorcube.schemas.arrays import Ints
from tenorcube.schemas.conventions import Adjustment, Calendar
from tenorcube.schemas.units import Period

Days = TypeVar("Days", int, Ints)

ALL_DAYS: Ints = np.arange(ql.Date.maxDate().serialNumber() + 1)
LAST_DAY = len(ALL_DAYS) - 731
"""The last day that a trade may run to: QuantLib's calendars end with 2199."""
MONTH_STARTS: Ints = (np.arange("1899-12", "2400-01", dtype="M8[M]") - np.datetime64("1899-12-30")).astype(np.int64)
MONTH_OF: Ints = MONTH_STARTS.searchsorted(ALL_DAYS, side="right") - 1
"""Each day's place in `MONTH_STARTS`."""


def as_dates(days: Ints) -> np.ndarray:
    return np.asarray(np.datetime64("1899-12-30") + days.astype("m8[D]"))


def as_days(dates: np.ndarray) -> Ints:
    return np.asarray(dates.astype("M8[D]") - np.datetime64("1899-12-30")).astype(np.int64)


def months_in(period: Period) -> int:
    """Zero for a period of days or weeks."""
    return period.count * {"M": 1, "Y": 12}.get(period.unit, 0)


def days_in(period: Period) -> int:
    """Zero for a period of months or years."""
    return period.count * {"D": 1, "W": 7}.get(period.unit, 0)


def shifted(days: Days, period: Period) -> Days:
    """A period later, not adjusted. A short month takes its last day."""
    if not (months := months_in(period)):
        return days + days_in(period)
    month = MONTH_OF[days]
    later: Days = np.minimum(
        MONTH_STARTS[month + months] + days - MONTH_STARTS[month], MONTH_STARTS[month + months + 1] - 1
    )
    return later


class BusinessDays:
    def __init__(self, is_open: np.ndarray) -> None:
        self.is_open = is_open
        self.days: Ints = np.flatnonzero(is_open)
        self._before: Ints = np.cumsum(is_open) - is_open
        self._adjusted: dict[Adjustment, Ints] = {"unadjusted": ALL_DAYS}

    def adjusted(self, adjustment: Adjustment) -> Ints:
        """What each day becomes."""
        if adjustment not in self._adjusted:
            following = self.days[np.minimum(self._before, len(self.days) - 1)]
            preceding = self.days[np.maximum(self._before + self.is_open - 1, 0)]
            usual, other = (following, preceding) if adjustment.endswith("following") else (preceding, following)
            leaves_month = adjustment.startswith("modified") & (MONTH_OF[usual] != MONTH_OF)
            self._adjusted[adjustment] = np.where(leaves_month, other, usual)
        return self._adjusted[adjustment]

    @overload
    def advance(self, days: int, count: int, adjustment: Adjustment = ...) -> int: ...
    @overload
    def advance(self, days: Ints, count: int, adjustment: Adjustment = ...) -> Ints: ...
    def advance(self, days: Any, count: int, adjustment: Adjustment = "following") -> Any:
        """So many business days later, or earlier. With a count of zero, the days are adjusted."""
        if not count:
            return self.adjusted(adjustment)[days]
        return self.days[self._before[days] + (count if count < 0 else self.is_open[days] + (count - 1))]


@cache
def business_days(name: Calendar) -> BusinessDays:
    if "+" in name:
        return BusinessDays(np.logical_and.reduce([business_days(part).is_open for part in name.split("+")]))
    rules, first = calendar(name), ql.Date.minDate() + 31
    is_open = np.array([not rules.isWeekend(weekday or ql.Saturday) for weekday in range(7)])[ALL_DAYS % 7]
    holidays = rules.holidayList(first, ql.Date.maxDate() - 1, False)
    is_open[[holiday.serialNumber() for holiday in holidays]] = False
    if name in ("beijing", "tel_aviv"):
        # Beijing works on some weekends, and Tel Aviv has changed its own.
        is_open[[day.serialNumber() for day in rules.businessDayList(first, ql.Date.maxDate() - 1)]] = True
    return BusinessDays(is_open)
