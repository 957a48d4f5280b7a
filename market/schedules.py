"""The accrual periods of many legs at once. They are those of QuantLib's `Schedule`; days are serial numbers."""

from dataclasses import dataclass

import numpy as np

from tenorcube.market.business_days import MONTH_OF, MONTH_STARTS, days_in, months_in
from tenorcube.market.dates import year_fractions
from tenorcube.schemas.arrays import Bools, Floats, Ints
from tenorcube.schemas.conventions import LegDayCount
from tenorcube.schemas.units import Period

IMM, END_OF_MONTH = 0, 31
"""Rolls, beside the other days of the month."""


def roll_dates(months: Ints, rolls: Ints) -> Ints:
    """The day on which each month rolls. Months are places in `MONTH_STARTS`."""
    first = MONTH_STARTS[months]
    third_wednesday = first + (4 - first) % 7 + 14
    return np.where(rolls == IMM, third_wednesday, np.minimum(first + rolls - 1, MONTH_STARTS[months + 1] - 1))


def roll_months(days: Ints, rolls: Ints) -> Ints:
    """The month whose roll date is nearest to each day."""
    months = MONTH_OF[days]
    distance = days - roll_dates(months, rolls)
    return np.asarray(months + (distance > 15) - (distance < -15))


@dataclass(frozen=True)
class Spans:
    """Of each leg, the unadjusted days that settle its schedule."""

    start: Ints
    end: Ints
    first_regular: Ints
    """`start`, unless the trade dates a front stub."""
    last_regular: Ints
    anchor: Ints
    """Whichever of those two the regular periods are counted from."""
    roll: Ints
    has_long_stub: Bools


@dataclass(frozen=True)
class Periods:
    """Leg by leg, in order of time."""

    leg: Ints
    start: Ints
    end: Ints
    is_stub: Bools
    misfits: Ints
    """The legs whose dated stubs do not leave whole periods between them."""

    def where(self, chosen: Bools | Ints) -> "Periods":
        return Periods(self.leg[chosen], self.start[chosen], self.end[chosen], self.is_stub[chosen], self.misfits)


class Schedules:
    """Legs of one frequency, which is None if they have one period. `adjusted` gives what each day becomes."""

    def __init__(self, spans: Spans, frequency: Period | None, adjusted: Ints) -> None:
        self._spans, self._frequency, self._adjusted = spans, frequency, adjusted
        self._months, self._days = (months_in(frequency), days_in(frequency)) if frequency else (0, 0)
        self._anchor_months = roll_months(spans.anchor, spans.roll)

    def _regular(self, legs: Ints, steps: Ints) -> Ints:
        """The unadjusted days that lie so many periods after the anchor."""
        anchors = self._spans.anchor[legs]
        if not self._months:
            return anchors + steps * self._days
        months = np.clip(self._anchor_months[legs] + steps * self._months, 1, MONTH_OF[-1] - 1)
        return np.where(steps == 0, anchors, roll_dates(months, self._spans.roll[legs]))

    def _steps_before(self, legs: Ints, days: Ints) -> Ints:
        """The last regular day on or before each day, as periods after the anchor."""
        if not self._months:
            return (days - self._spans.anchor[legs]) // self._days
        steps = (MONTH_OF[days] - self._anchor_months[legs]) // self._months + 1
        for _ in range(2):
            steps = steps - (self._regular(legs, steps) > days)
        return steps

    def periods(self) -> Periods:
        spans, adjusted = self._spans, self._adjusted
        each = np.arange(len(spans.start))
        if self._frequency is None:
            return Periods(each, adjusted[spans.start], adjusted[spans.end], np.ones(len(each), bool), each[:0])
        first, last = spans.first_regular, spans.last_regular
        before, until = self._steps_before(each, first), self._steps_before(each, last)
        is_first_regular, is_last_regular = (
            np.logical_or(*(adjusted[self._regular(each, steps + near)] == adjusted[days] for near in (0, 1)))
            for days, steps in ((first, before), (last, until))
        )
        # A long stub takes in the regular period beside it.
        since = before + 1 + (spans.has_long_stub & ~is_first_regular)
        until = until - (spans.has_long_stub & ~is_last_regular)

        # Each leg's row of days: start, first regular, the regular ones between, last regular, end.
        counts = np.maximum(until - since + 1, 0) + 4
        stops = np.cumsum(counts)
        starts, legs = stops - counts, np.repeat(each, counts)
        days = self._regular(legs, np.arange(len(legs)) + (since - 2 - starts)[legs])
        days[starts], days[starts + 1], days[stops - 2], days[stops - 1] = spans.start, first, last, spans.end
        is_regular = np.ones(len(days), bool)
        is_regular[starts], is_regular[starts + 1] = is_first_regular & (first == spans.start), is_first_regular
        is_regular[stops - 2], is_regular[stops - 1] = is_last_regular, False

        days = adjusted[days]
        is_new = np.diff(days, prepend=0) > 0
        is_new[starts] = True
        legs, days, is_regular = legs[is_new], days[is_new], is_regular[is_new]
        opens = np.flatnonzero(legs[1:] == legs[:-1])
        misfits = ((first != spans.start) & ~is_first_regular) | ((last != spans.end) & ~is_last_regular)
        is_stub = ~(is_regular[opens] & is_regular[opens + 1])
        return Periods(legs[opens], days[opens], days[opens + 1], is_stub, each[misfits])

    def fractions(self, periods: Periods, day_count: LegDayCount, until: Ints | None = None) -> Floats:
        """Each period's day count fraction, or that of its part up to the day `until`."""
        ends = periods.end if until is None else until
        if day_count == "ACT/ACT ISDA":
            return year_fractions(periods.start, ends, "ACT/ACT")
        if day_count != "ACT/ACT ICMA":
            return year_fractions(periods.start, ends, day_count)
        shares, stubs = (ends - periods.start) / (periods.end - periods.start), periods.is_stub
        since, to = (self._in_periods(periods.leg[stubs], days[stubs]) for days in (periods.start, ends))
        shares[stubs] = to - since
        return np.asarray(shares * self._months / 12)

    def _in_periods(self, legs: Ints, days: Ints) -> Floats:
        """ICMA counts a stub's days as shares of the regular periods that they fall in."""
        steps = self._steps_before(legs, days)
        since, until = self._adjusted[self._regular(legs, steps)], self._adjusted[self._regular(legs, steps + 1)]
        return np.asarray(steps + (days - since) / (until - since))
