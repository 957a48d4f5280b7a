"""Schedules and day counts on arrays are QuantLib's, day for day."""

import random
from datetime import date
from itertools import pairwise
from typing import get_args

import pytest
import QuantLib as ql

from tenorcube.market.conventions import conventions_for
from tenorcube.market.dates import ADJUSTMENTS, Timeline, calendar, day_counter, quantlib_period, serial
from tenorcube.schemas.conventions import DayCount
from tenorcube.schemas.market import ConventionOverrides
from tenorcube.schemas.units import Period


@pytest.mark.parametrize("adjustment", ADJUSTMENTS)
@pytest.mark.parametrize("currency", ["USD", "JPY"])
def test_periods_are_those_of_quantlibs_backward_schedule(currency, adjustment):
    conventions = conventions_for(currency, "term", ConventionOverrides(adjustment=adjustment))
    timeline, dice = Timeline(date(2016, 2, 5), conventions), random.Random(1)
    rule = calendar(conventions.calendar), ADJUSTMENTS[adjustment], ADJUSTMENTS[adjustment]

    def day(year):
        """Mostly around the end of a month, where the rules differ."""
        return serial(date(year, dice.randint(1, 12), 1)) + dice.choice([-4, -3, -2, -1, -1, 0, 1, 14])

    for _ in range(150):
        step, year = Period.parse(dice.choice(["3D", "2W", "1M", "3M", "6M", "18M", "1Y"])), dice.randint(2000, 2060)
        start, day_count = day(year), dice.choice(get_args(DayCount))
        end = start + dice.randint(10, 90) if step.unit in "DW" else day(year + dice.randint(2, 6))
        ends = ql.Date(start), ql.Date(end)
        dates = ql.Schedule(*ends, quantlib_period(step), *rule, ql.DateGeneration.Backward, False).dates()
        periods = timeline.periods(start, end, step, day_count)
        assert [*periods.starts, periods.ends[-1]] == [found.serialNumber() for found in dates]
        assert [*periods.accruals] == [day_counter(day_count).yearFraction(*pair) for pair in pairwise(dates)]
