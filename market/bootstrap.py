"""A log-linear curve from quotes by tenor, by QuantLib, with real calendars and day counts.

Stored scenario sets are known by the bits of their curves, so these must stay as they are.
"""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np
import QuantLib as ql

from tenorcube.market.conventions import bond_coupons_a_year
from tenorcube.market.curves import Curve
from tenorcube.market.dates import (
    ADJUSTMENTS,
    Timeline,
    calendar,
    day_counter,
    day_of,
    evaluation_date,
    quantlib_period,
)
from tenorcube.schemas.arrays import Floats, Ints
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.units import Period

_DAY = Period(1, "D")


def bootstrap(
    kind: str,
    quotes: Mapping[Period, float],
    timeline: Timeline,
    currency: str,
    discount: Curve | None = None,
) -> Curve:
    """The log-linear curve that reprices every quote. With `discount`, swaps are discounted on that curve."""
    try:
        with evaluation_date(timeline.as_of):
            tenors, times = pillar_tenors(kind, quotes, timeline)
            if kind == "zero":
                return Curve(np.append(0.0, times), np.append(0.0, -times * [quotes[tenor] for tenor in tenors]))
            handle = ql.YieldTermStructureHandle() if discount is None else _handle(discount, timeline)
            helpers = [_helper(kind, tenor, quotes[tenor], timeline, currency, handle) for tenor in tenors]
            axis = day_counter(timeline.conventions.time_axis)
            nodes = ql.PiecewiseLogLinearDiscount(ql.Date(timeline.today), helpers, axis).nodes()
    except RuntimeError as error:
        shown = ", ".join(f"{tenor} {quotes[tenor]:.4%}" for tenor in sorted(quotes))
        raise InputError(f"no curve fits the quotes {shown}. Check them and their unit ({error}).") from None
    days, discounts = zip(*nodes, strict=True)
    return Curve(timeline.times(np.array([day.serialNumber() for day in days])), np.log(discounts))


def pillar_tenors(kind: str, quotes: Mapping[Period, float], timeline: Timeline) -> tuple[list[Period], Floats]:
    """The tenors that each add a point to the curve, and the times at which they end.

    4W and 1M can end on one day. Under 30/360, the night from the 30th to the 31st takes no time.
    """
    ending: dict[float, Period] = {}
    for tenor in sorted(quotes):
        _, end = span(kind, tenor, timeline)
        end = end if kind in ("zero", "par") or is_deposit(kind, tenor) else timeline.adjusted(end)
        if (time := timeline.time(end)) > 0 and quotes[other := ending.setdefault(time, tenor)] != quotes[tenor]:
            raise InputError(
                f"{other} and {tenor} both end on {day_of(end)}, but are quoted at {quotes[other]:.4%} and "
                f"{quotes[tenor]:.4%}. Leave one of them out."
            )
    if not ending:
        raise InputError(f"no quote ends later than {timeline.as_of} by the day count. Add a longer one.")
    times = sorted(ending)
    return [ending[time] for time in times], np.array(times)


def span(kind: str, tenor: Period, timeline: Timeline) -> tuple[int, int]:
    """The first and last day of a quoted instrument. Only a deposit's last day is adjusted."""
    if kind in ("zero", "par"):
        return timeline.today, timeline.shifted(timeline.today, tenor)
    if tenor == _DAY:
        days = calendar(timeline.conventions.calendar)
        return timeline.today, days.advance(ql.Date(timeline.today), 1, ql.Days).serialNumber()
    end = timeline.shifted(timeline.spot, tenor)
    return timeline.spot, max(timeline.adjusted(end), timeline.spot + 1) if is_deposit(kind, tenor) else end


def is_deposit(kind: str, tenor: Period) -> bool:
    return kind == "deposit" or tenor.years < 1


def _handle(curve: Curve, timeline: Timeline) -> Any:
    """The same curve for QuantLib. Its pillars are dates, so they are found again on the time axis."""
    days = np.arange(timeline.today, timeline.today + int(366 * curve.times[-1]) + 5)
    pillars = days[np.searchsorted(timeline.times(days), curve.times - 1e-12)]
    dates = [ql.Date(int(day)) for day in pillars]
    twin = ql.DiscountCurve(dates, np.exp(curve.log_discounts).tolist(), day_counter(timeline.conventions.time_axis))
    twin.enableExtrapolation()
    return ql.YieldTermStructureHandle(twin)


def _helper(kind: str, tenor: Period, rate: float, timeline: Timeline, currency: str, discount: Any) -> Any:
    terms = timeline.conventions
    days, adjustment = calendar(terms.calendar), ADJUSTMENTS[terms.adjustment]
    if kind == "par":
        return _par_bond(tenor, rate, timeline, bond_coupons_a_year(currency))
    start, end = span(kind, tenor, timeline)
    if is_deposit(kind, tenor):
        return _deposit(start, end, rate, day_counter(terms.float_day_count))
    if (frequency := quantlib_period(terms.fixed_frequency).frequency()) == ql.OtherFrequency:
        raise InputError(
            f"its swaps cannot pay every {terms.fixed_frequency}. Use a fixed_frequency that divides a year."
        )
    # A compounded overnight leg projects exactly as a term leg of the same frequency does, and an index
    # without holidays or lag projects each coupon over its own accrual period, as our trades do.
    index = ql.IborIndex(
        "tenorcube",
        quantlib_period(terms.float_frequency),
        0,
        ql.Currency(),
        ql.NullCalendar(),
        ql.Unadjusted,
        False,
        day_counter(terms.float_day_count),
    )
    return ql.SwapRateHelper.forDates(
        ql.makeQuoteHandle(rate),
        ql.Date(start),
        ql.Date(end),
        days,
        frequency,
        adjustment,
        day_counter(terms.fixed_day_count),
        index,
        discountingCurve=discount,
        withIndexedCoupons=False,
        floatConvention=adjustment,
    )


def _deposit(start: int, end: int, rate: float, day_count: Any) -> Any:
    length = ql.Period(end - start, ql.Days)
    index = ql.IborIndex("tenorcube", length, 0, ql.Currency(), ql.NullCalendar(), ql.Unadjusted, False, day_count)
    return ql.DepositRateHelper(ql.makeQuoteHandle(rate), ql.Date(start), index)


def _par_bond(tenor: Period, rate: float, timeline: Timeline, coupons_a_year: int) -> Any:
    """A bond at par that settles today; up to one coupon period, a bill at its bond-equivalent yield."""
    start, end = span("par", tenor, timeline)
    if tenor.years < 1 / coupons_a_year:
        return _deposit(start, end, rate, day_counter(timeline.conventions.time_axis))
    schedule, day_count = _coupons(start, end, coupons_a_year)
    return ql.FixedRateBondHelper(ql.makeQuoteHandle(100.0), 0, 100.0, schedule, [rate], day_count, ql.Unadjusted)


def _coupons(start: int, end: int, coupons_a_year: int) -> tuple[Any, Any]:
    rule = ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, False
    schedule = ql.Schedule(ql.Date(start), ql.Date(end), ql.Period(12 // coupons_a_year, ql.Months), *rule)
    return schedule, ql.ActualActual(ql.ActualActual.Bond, schedule)


def par_bond_schedule(tenor: Period, timeline: Timeline, currency: str) -> tuple[Ints, Floats]:
    """The first day and the coupon days of the bond or bill behind a par yield, and its accruals."""
    (start, end), coupons_a_year = span("par", tenor, timeline), bond_coupons_a_year(currency)
    if tenor.years < 1 / coupons_a_year:
        return np.array([start, end]), np.array([timeline.time(end)])
    schedule, day_count = _coupons(start, end, coupons_a_year)
    accruals = [day_count.yearFraction(*period) for period in pairwise(schedule)]
    return np.array([day.serialNumber() for day in schedule]), np.array(accruals)
