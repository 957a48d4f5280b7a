"""QuantLib's calendars, day counts and schedules, resolved into plain dates and times."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
import QuantLib as ql

from tenorcube.market.conventions import Conventions
from tenorcube.schemas.arrays import Floats, Ints
from tenorcube.schemas.market import Calendar, DayCount
from tenorcube.schemas.units import Period

ADJUSTMENTS = {
    "modified_following": ql.ModifiedFollowing,
    "following": ql.Following,
    "preceding": ql.Preceding,
    "unadjusted": ql.Unadjusted,
}

_EPOCH = date(1899, 12, 30).toordinal()
_global_date = threading.RLock()


@cache
def calendar(name: Calendar) -> Any:
    if "+" in name:
        return ql.JointCalendar(*map(calendar, name.split("+")))
    return {
        "none": ql.NullCalendar(),
        "weekends": ql.WeekendsOnly(),
        "new_york": ql.UnitedStates(ql.UnitedStates.Settlement),
        "us_bond_market": ql.UnitedStates(ql.UnitedStates.SOFR),
        "london": ql.UnitedKingdom(ql.UnitedKingdom.Exchange),
        "target": ql.TARGET(),
        "tokyo": ql.Japan(),
    }[name]


@cache
def day_counter(name: DayCount) -> Any:
    return {
        "ACT/360": ql.Actual360(),
        "ACT/365": ql.Actual365Fixed(),
        "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
        "30E/360": ql.Thirty360(ql.Thirty360.European),
        "ACT/ACT": ql.ActualActual(ql.ActualActual.ISDA),
    }[name]


def serial(day: date) -> int:
    """QuantLib's number for a day."""
    return day.toordinal() - _EPOCH


def day_of(number: int) -> date:
    return date.fromordinal(int(number) + _EPOCH)


def quantlib_period(period: Period) -> Any:
    return ql.Period(period.count, {"D": ql.Days, "W": ql.Weeks, "M": ql.Months, "Y": ql.Years}[period.unit])


@contextmanager
def evaluation_date(day: date) -> Iterator[None]:
    """Hold QuantLib's global date at a day, and leave it as the caller's own program had it."""
    with _global_date:
        settings = ql.Settings.instance()
        before = settings.evaluationDate
        settings.evaluationDate = ql.Date(serial(day))
        try:
            yield
        finally:
            settings.evaluationDate = ql.Date() if before == ql.Date.todaysDate() else before


@dataclass(frozen=True)
class Periods:
    """The accrual periods of a leg. Dates are serial numbers."""

    starts: Ints
    ends: Ints
    accruals: Floats


class Timeline:
    """Dates under one set of conventions, seen from `as_of`. Days are serial numbers; answers are kept."""

    def __init__(self, as_of: date, conventions: Conventions) -> None:
        self.as_of, self.conventions, self.today = as_of, conventions, serial(as_of)
        self._calendar, self._fixing_calendar = (
            calendar(conventions.calendar),
            calendar(conventions.fixing_calendar),
        )
        self._adjustment = ADJUSTMENTS[conventions.adjustment]
        self._times = np.full(ql.Date.maxDate().serialNumber() + 1, np.nan)
        self._fixings = np.zeros(len(self._times), dtype=np.int64)
        self._periods: dict[tuple[int, int, Period, DayCount], Periods] = {}
        self.spot = self.start_after(self.today)

    def start_after(self, fixing: int) -> int:
        """The start of a period whose rate is agreed on this day."""
        agreed = self._fixing_calendar.adjust(ql.Date(fixing))
        start = self._fixing_calendar.advance(agreed, self.conventions.spot_days, ql.Days)
        return int(self._calendar.adjust(start).serialNumber())

    def shifted(self, day: int, period: Period) -> int:
        """A period later, not adjusted."""
        return int((ql.Date(day) + quantlib_period(period)).serialNumber())

    def adjusted(self, day: int) -> int:
        return int(self._calendar.adjust(ql.Date(day), self._adjustment).serialNumber())

    def accrual(self, start: int, end: int, day_count: DayCount) -> float:
        return float(day_counter(day_count).yearFraction(ql.Date(int(start)), ql.Date(int(end))))

    def times(self, days: Ints) -> Floats:
        """Years from `as_of` on the run's time axis."""
        for day in days[np.isnan(self._times[days])].tolist():
            self._times[day] = self.accrual(self.today, day, self.conventions.time_axis)
        return self._times[days]

    def time(self, day: int) -> float:
        return float(self.times(np.array([day]))[0])

    def fixing_days(self, starts: Ints) -> Ints:
        for day in starts[self._fixings[starts] == 0].tolist():
            fixing = self._fixing_calendar.advance(ql.Date(day), -self.conventions.spot_days, ql.Days, ql.Preceding)
            self._fixings[day] = fixing.serialNumber()
        return self._fixings[starts]

    def periods(self, start: int, end: int, frequency: Period, day_count: DayCount) -> Periods:
        """Rolled back from the end, so that an odd period is short and comes first."""
        key = start, end, frequency, day_count
        if key not in self._periods:
            rule = self._adjustment, self._adjustment, ql.DateGeneration.Backward, False
            dates = ql.Schedule(ql.Date(start), ql.Date(end), quantlib_period(frequency), self._calendar, *rule).dates()
            days = np.array([day.serialNumber() for day in dates])
            if day_count in ("ACT/360", "ACT/365"):
                accruals = np.diff(days) / int(day_count[-3:])
            else:
                accruals = np.array([day_counter(day_count).yearFraction(*ends) for ends in pairwise(dates)])
            self._periods[key] = Periods(days[:-1], days[1:], accruals)
        return self._periods[key]


def last_business_day(before: date, name: Calendar) -> date:
    """The last business day that is earlier than a day."""
    return day_of(calendar(name).advance(ql.Date(serial(before)), -1, ql.Days).serialNumber())
