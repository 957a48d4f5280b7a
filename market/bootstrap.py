"""Today's curve from its quotes, by QuantLib, with real calendars and day counts."""

from collections.abc import Mapping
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
    evaluation_date,
    quantlib_period,
)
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
    tenors = sorted(quotes)
    if kind == "zero":
        times = timeline.times(np.array([timeline.shifted(timeline.today, tenor) for tenor in tenors]))
        if (np.diff(times, prepend=0.0) <= 0).any():
            raise InputError(f"two of the tenors {', '.join(map(str, tenors))} end at the same time.")
        return Curve(np.append(0.0, times), np.append(0.0, -times * [quotes[tenor] for tenor in tenors]))
    axis = day_counter(timeline.conventions.time_axis)
    with evaluation_date(timeline.as_of):
        try:
            handle = ql.YieldTermStructureHandle() if discount is None else _handle(discount, timeline)
            helpers = [_helper(kind, tenor, quotes[tenor], timeline, currency, handle) for tenor in tenors]
            days, discounts = zip(
                *ql.PiecewiseLogLinearDiscount(ql.Date(timeline.today), helpers, axis).nodes(), strict=True
            )
        except RuntimeError as error:
            shown = ", ".join(f"{tenor} {quotes[tenor]:.4%}" for tenor in tenors)
            raise InputError(f"no curve fits the quotes {shown}. Check them and their unit ({error}).") from None
    return Curve(timeline.times(np.array([day.serialNumber() for day in days])), np.log(discounts))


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
    if tenor == _DAY:
        start, end = timeline.today, days.advance(ql.Date(timeline.today), 1, ql.Days).serialNumber()
    else:
        start, end = timeline.spot, timeline.shifted(timeline.spot, tenor)
    if kind == "deposit" or tenor.years < 1:
        end = max(timeline.adjusted(end), start + 1)
        return _deposit(start, end, rate, day_counter(terms.float_day_count))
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
        quantlib_period(terms.fixed_frequency).frequency(),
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
    start, end = timeline.today, timeline.shifted(timeline.today, tenor)
    if tenor.years < 1 / coupons_a_year:
        return _deposit(start, end, rate, day_counter(timeline.conventions.time_axis))
    rule = ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, False
    schedule = ql.Schedule(ql.Date(start), ql.Date(end), ql.Period(12 // coupons_a_year, ql.Months), *rule)
    day_count = ql.ActualActual(ql.ActualActual.Bond, schedule)
    return ql.FixedRateBondHelper(ql.makeQuoteHandle(100.0), 0, 100.0, schedule, [rate], day_count, ql.Unadjusted)
