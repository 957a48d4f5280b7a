"""QuantLib's calendars, day counts and schedules, resolved into plain dates and times."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache, reduce
from typing import Any

import numpy as np
import QuantLib as ql
from dateutil.easter import easter

from tenorcube.market.conventions import Conventions
from tenorcube.schemas.arrays import Floats, Ints
from tenorcube.schemas.conventions import Calendar, DayCount
from tenorcube.schemas.units import Period

ADJUSTMENTS = {
    "modified_following": ql.ModifiedFollowing,
    "following": ql.Following,
    "preceding": ql.Preceding,
    "modified_preceding": ql.ModifiedPreceding,
    "unadjusted": ql.Unadjusted,
}

_EPOCH = date(1899, 12, 30).toordinal()
_global_date = threading.RLock()
_MONTH_STARTS: Ints = (np.arange("1900-01", "2200-02", dtype="M8[M]") - np.datetime64("1899-12-30")).astype(np.int64)


def _paris() -> Any:
    """Not QuantLib's France, which keeps Ascension Day and Whit Monday on fixed dates."""
    paris = ql.BespokeCalendar("paris")
    for year in range(1902, 2199):
        fixed = [date(year, month, day) for month, day in ((5, 8), (7, 14), (8, 15), (11, 1), (11, 11))]
        for holiday in (*fixed, *(easter(year) + timedelta(days) for days in (39, 50))):
            paris.addHoliday(ql.Date(serial(holiday)))
    return ql.JointCalendar(paris, ql.TARGET())


_CALENDARS: dict[str, Callable[[], Any]] = {
    "none": ql.NullCalendar,
    "weekends": ql.WeekendsOnly,
    # Not Settlement, which closes on the Friday before a Saturday holiday, when banks are open.
    "new_york": lambda: ql.UnitedStates(ql.UnitedStates.FederalReserve),
    "us_bond_market": lambda: ql.UnitedStates(ql.UnitedStates.SOFR),
    "london": lambda: ql.UnitedKingdom(ql.UnitedKingdom.Exchange),
    "paris": _paris,
    "frankfurt": lambda: ql.Germany(ql.Germany.Settlement),
    "beijing": lambda: ql.China(ql.China.IB),
    "target": ql.TARGET,
    "tokyo": ql.Japan,
    "zurich": ql.Switzerland,
    "toronto": ql.Canada,
    "sydney": ql.Australia,
    "bangkok": ql.Thailand,
    "bucharest": ql.Romania,
    "budapest": ql.Hungary,
    "copenhagen": ql.Denmark,
    "hong_kong": ql.HongKong,
    "istanbul": ql.Turkey,
    "jakarta": ql.Indonesia,
    "johannesburg": ql.SouthAfrica,
    "mexico_city": ql.Mexico,
    "moscow": ql.Russia,
    "mumbai": ql.India,
    "oslo": ql.Norway,
    "prague": ql.CzechRepublic,
    "riyadh": ql.SaudiArabia,
    "santiago": ql.Chile,
    "sao_paulo": ql.Brazil,
    "singapore": ql.Singapore,
    "stockholm": ql.Sweden,
    "taipei": ql.Taiwan,
    "tel_aviv": ql.Israel,
    "warsaw": ql.Poland,
    "wellington": ql.NewZealand,
    "seoul": lambda: ql.SouthKorea(ql.SouthKorea.Settlement),
}


@cache
def calendar(name: Calendar) -> Any:
    parts, further = name.split("+"), ql.BespokeCalendar(name)
    holidays = [part for part in parts if part not in _CALENDARS]
    for holiday in holidays:
        further.addHoliday(ql.Date(serial(date.fromisoformat(holiday))))
    named = [_CALENDARS[part]() for part in parts if part in _CALENDARS]
    return reduce(ql.JointCalendar, [*named, further] if holidays else named)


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


def last_business_day_before(day: date, holidays: Calendar) -> date:
    return day_of(calendar(holidays).adjust(ql.Date(serial(day) - 1), ql.Preceding).serialNumber())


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


def rolled_back(start: int, end: int, step: Period) -> Ints:
    """`start`, and the unadjusted days after it that lie whole steps before `end`. A short month takes its last day."""
    if step.unit in "DW":
        days = np.arange(end, start, -step.count * (7 if step.unit == "W" else 1))
    else:
        first, last = _MONTH_STARTS.searchsorted((start, end), side="right") - 1
        months = np.arange(last, first - 1, -step.count * (12 if step.unit == "Y" else 1))
        days = np.minimum(_MONTH_STARTS[months] + (end - _MONTH_STARTS[last]), _MONTH_STARTS[months + 1] - 1)
    return np.concatenate(([start], days[days > start][::-1]))


def year_fractions(starts: Ints, ends: Ints, day_count: DayCount) -> Floats:
    """QuantLib's day counts, a whole leg at a time: a call for each date would take most of a portfolio's reading."""
    if day_count in ("ACT/360", "ACT/365"):
        return (ends - starts) / int(day_count[-3:])
    if day_count == "ACT/ACT":
        pairs = zip(starts.tolist(), ends.tolist(), strict=True)
        return np.array([day_counter(day_count).yearFraction(ql.Date(a), ql.Date(b)) for a, b in pairs])
    since, until = (_MONTH_STARTS.searchsorted(days, side="right") - 1 for days in (starts, ends))
    first, last = np.minimum(starts - _MONTH_STARTS[since] + 1, 30), ends - _MONTH_STARTS[until] + 1
    last = np.minimum(last, 30 if day_count == "30E/360" else np.where(first == 30, 30, 31))
    fractions: Floats = (30 * (until - since) + last - first) / 360
    return fractions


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
        self._adjusted = np.zeros(len(self._times), dtype=np.int64)
        self._periods: dict[tuple[int, int, Period, DayCount], Periods] = {}
        self.spot = self.start_after(self.today)

    def start_after(self, fixing: int) -> int:
        """The start of a period whose rate is agreed on this day."""
        start = self._fixing_calendar.advance(ql.Date(fixing), self.conventions.spot_days, ql.Days)
        return int(self._calendar.adjust(start).serialNumber())

    def shifted(self, day: int, period: Period) -> int:
        """A period later, not adjusted."""
        return int((ql.Date(day) + quantlib_period(period)).serialNumber())

    def adjusted(self, day: int) -> int:
        if not self._adjusted[day]:
            self._adjusted[day] = self._calendar.adjust(ql.Date(day), self._adjustment).serialNumber()
        return int(self._adjusted[day])

    def accrual(self, start: int, end: int, day_count: DayCount) -> float:
        return float(day_counter(day_count).yearFraction(ql.Date(int(start)), ql.Date(int(end))))

    def times(self, days: Ints) -> Floats:
        """Years from `as_of` on the run's time axis."""
        if (new := days[np.isnan(self._times[days])]).size:
            self._times[new] = year_fractions(np.full(new.size, self.today), new, self.conventions.time_axis)
        return self._times[days]

    def time(self, day: int) -> float:
        return float(self.times(np.array([day]))[0])

    def fixing_days(self, starts: Ints) -> Ints:
        for day in starts[self._fixings[starts] == 0].tolist():
            fixing = self._fixing_calendar.advance(ql.Date(day), -self.conventions.fixing_days, ql.Days, ql.Preceding)
            self._fixings[day] = fixing.serialNumber()
        return self._fixings[starts]

    def periods(self, start: int, end: int, frequency: Period, day_count: DayCount) -> Periods:
        """Rolled back from the end as by QuantLib's `Schedule`, so that an odd period is short and comes first."""
        key = start, end, frequency, day_count
        if key not in self._periods:
            days = rolled_back(start, end, frequency)
            for day in days[self._adjusted[days] == 0].tolist():
                self.adjusted(day)
            days = self._adjusted[days]
            days = days[np.concatenate(([True], days[1:] > days[:-1]))]
            self._periods[key] = Periods(days[:-1], days[1:], year_fractions(days[:-1], days[1:], day_count))
        return self._periods[key]
