"""One trade as cash flows, on real schedules."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from tenorcube.market.cashflows import (
    CASH_SWAPTION,
    PHYSICAL_SWAPTION,
    Cashflows,
    FixedFlows,
    FloatingCoupons,
    Options,
    OptionTerms,
)
from tenorcube.market.conventions import Index
from tenorcube.market.curves import Curve
from tenorcube.market.dates import Periods, Timeline, day_of, serial
from tenorcube.market.fixings import Fixings
from tenorcube.schemas.arrays import Floats, Ints
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.trades import Trade
from tenorcube.schemas.units import Period

# mypy: ignore-errors
_VALUED = {
    *("id", "type", "direction", "notional", "rate", "start", "maturity", "netting_set", "fixed_frequency"),
    *("float_frequency", "fixing", "index", "amortisation", "final_notional", "expiry", "position", "settlement"),
    *("mark", "trade_date"),
}


@dataclass(frozen=True)
class TradeContext:
    """What turns a trade's terms into flows."""

    timeline: Callable[[Index], Timeline]
    default_index: Index
    discount: Curve | None
    projection: Curve | None
    fixings: Fixings


@dataclass(frozen=True)
class ResolvedTrade:
    """A live trade, with its dates and its rate settled."""

    trade: Trade
    start: date
    maturity: date
    years_left: float
    rate: float
    notional: float
    """Of the running or first period."""
    flows: Cashflows


@dataclass(frozen=True)
class _FloatingLeg:
    """The unpaid coupons of a received floating leg."""

    known: FixedFlows
    known_annuity: Floats
    open: FloatingCoupons
    open_annuity: Floats
    """Notional × accrual of each coupon."""


def resolve(trade: Trade, owner: int, context: TradeContext) -> ResolvedTrade | None:
    """The trade's flows after today, or None if it has matured."""
    if unvalued := sorted(trade.given - _VALUED):
        raise InputError(f"these terms cannot be valued: {', '.join(unvalued)}.")
    if trade.type not in ("swap", "cap", "floor", "swaption"):
        raise InputError(f"a {trade.type} cannot be valued.")
    if (index := trade.index or context.default_index) not in ("term", "overnight"):
        raise InputError(f'the index "{index}" cannot be valued.')
    timeline = context.timeline(index)
    terms = timeline.conventions
    start, end, expiry = _dates(trade, timeline)
    if timeline.time(timeline.adjusted(end)) <= 0:
        return None
    if expiry is not None and expiry < timeline.today:
        if trade.settlement == "cash" and start <= timeline.today:
            return None
        raise InputError(f"the swaption expired on {day_of(expiry)}. Book what it became, or take it out.")

    frequency = trade.float_frequency or terms.float_frequency
    floating_periods = timeline.periods(start, end, frequency, terms.float_day_count)
    is_strip = trade.type in ("cap", "floor")
    fixed_frequency = trade.fixed_frequency or terms.fixed_frequency
    fixed_periods = (
        floating_periods if is_strip else timeline.periods(start, end, fixed_frequency, terms.fixed_day_count)
    )
    notional_from = _notionals(trade, start, fixed_periods, timeline)
    leg = _floating_leg(trade, owner, _unpaid(floating_periods, timeline), notional_from, frequency, index, context)
    unpaid = _unpaid(fixed_periods, timeline)
    notionals = notional_from(unpaid.starts)
    annuity = FixedFlows(np.full(len(notionals), owner), timeline.times(unpaid.ends), notionals * unpaid.accruals)
    rate = _par_rate(leg, annuity, context.discount) if trade.rate == "par" else trade.rate

    if is_strip:
        if index == "overnight":
            raise InputError(f"a {trade.type} on a compounded overnight rate cannot be valued. Set its index to term.")
        flows = _strip(trade, leg, rate)
    elif expiry is not None:
        payment = timeline.time(timeline.adjusted(start)) if trade.settlement == "cash" else np.nan
        flows = _swaption(trade, owner, leg.open, annuity, rate, timeline.time(expiry), payment)
    else:
        sign = 1.0 if trade.direction == "pay" else -1.0
        known = [
            replace(annuity, amount=-sign * rate * annuity.amount),
            replace(leg.known, amount=sign * leg.known.amount),
        ]
        flows = Cashflows((), FixedFlows.joined(known), replace(leg.open, notional=sign * leg.open.notional))
    first, last = day_of(fixed_periods.starts[0]), day_of(fixed_periods.ends[-1])
    return ResolvedTrade(trade, first, last, float(annuity.time[-1]), rate, float(notionals[0]), flows)


def _day(when: date | Period, origin: int, timeline: Timeline) -> int:
    return serial(when) if isinstance(when, date) else timeline.shifted(origin, when)


def _dates(trade: Trade, timeline: Timeline) -> tuple[int, int, int | None]:
    expiry = None if trade.expiry is None else _day(trade.expiry, timeline.today, timeline)
    if expiry is not None and isinstance(trade.expiry, Period):
        expiry = timeline.adjusted(expiry)
    if trade.start is None:
        start = timeline.spot if expiry is None else timeline.start_after(expiry)
    else:
        start = _day(trade.start, timeline.spot, timeline)
    end = _day(trade.maturity, start, timeline)
    if timeline.adjusted(end) <= timeline.adjusted(start):
        raise InputError(f"maturity {day_of(end)} is {'before' if end < start else 'not after'} start {day_of(start)}.")
    if trade.type == "swaption":
        fixing = int(timeline.fixing_days(np.array([timeline.adjusted(start)]))[0])
        expiry = fixing if expiry is None else expiry
        if expiry > timeline.adjusted(start):
            raise InputError(f"expiry {day_of(expiry)} is after start {day_of(start)}.")
    return start, end, expiry


def _unpaid(periods: Periods, timeline: Timeline) -> Periods:
    first = timeline.times(periods.ends).searchsorted(0.0, side="right")
    return Periods(periods.starts[first:], periods.ends[first:], periods.accruals[first:])


def _notionals(trade: Trade, start: int, fixed: Periods, timeline: Timeline) -> Callable[[Ints], Floats]:
    """The notional of the periods that start on given days."""
    if trade.amortisation is None:
        return lambda days: np.full(len(days), trade.notional)
    if trade.amortisation == "linear":
        changes = fixed.starts[1:]
        amounts = np.linspace(trade.notional, trade.final_notional or 0.0, len(fixed.starts) + 1)[:-1]
    else:
        changes = np.array([timeline.adjusted(_day(when, start, timeline)) for when, _ in trade.amortisation])
        if (np.diff(changes) <= 0).any() or not fixed.starts[0] < changes[0] <= changes[-1] < fixed.ends[-1]:
            raise InputError("amortisation: the dates must ascend, and lie between start and maturity.")
        amounts = np.array([trade.notional, *(amount for _, amount in trade.amortisation)])
    return lambda days: amounts[np.searchsorted(changes, days, side="right")]


def _floating_leg(
    trade: Trade,
    owner: int,
    periods: Periods,
    notional_from: Callable[[Ints], Floats],
    frequency: Period,
    index: Index,
    context: TradeContext,
) -> _FloatingLeg:
    timeline, overnight = context.timeline(index), index == "overnight"
    fixing_days = periods.starts if overnight else timeline.fixing_days(periods.starts)
    notionals = notional_from(periods.starts)
    starts, ends = np.maximum(timeline.times(periods.starts), 0.0), timeline.times(periods.ends)
    basis = np.ones(len(ends))
    # Beside a curve of term rates, the discount curve is the one that projects overnight rates.
    is_projected = not overnight or context.default_index == "overnight"
    if context.discount and context.projection and context.projection is not context.discount and is_projected:
        spread = [
            context.projection.log_discount(times) - context.discount.log_discount(times) for times in (starts, ends)
        ]
        basis = np.exp(spread[0] - spread[1])

    past = 0 if trade.type == "swaption" else int(fixing_days.searchsorted(timeline.today))
    if overnight and past:
        basis[0], past = basis[0] * _accrued(trade, int(periods.starts[0]), timeline, context.fixings), 0
    rates = [
        trade.fixing if number == 0 and trade.fixing is not None else context.fixings.term(frequency, day_of(day))
        for number, day in enumerate(fixing_days[:past])
    ]
    owners, annuity = np.full(len(ends), owner), notionals * periods.accruals
    fixings = np.maximum(timeline.times(fixing_days), 0.0)
    coupons = FloatingCoupons(
        owners,
        fixings,
        starts,
        ends,
        ends,
        notionals,
        basis,
        np.full(len(ends), overnight),
        curve=np.full(len(ends), is_projected, np.int8),
    )
    known = FixedFlows(owners[:past], ends[:past], annuity[:past] * rates)
    open_coupons = coupons.where(np.arange(past, len(ends))) if past else coupons
    return _FloatingLeg(known, annuity[:past], open_coupons, annuity[past:])


def _accrued(trade: Trade, start: int, timeline: Timeline, fixings: Fixings) -> float:
    day_count = timeline.conventions.float_day_count
    if trade.fixing is not None:
        return 1 + trade.fixing * timeline.accrual(start, timeline.today, day_count)
    return fixings.compounded(day_of(start), timeline.as_of, 360 if day_count == "ACT/360" else 365)


def _par_rate(leg: _FloatingLeg, annuity: FixedFlows, curve: Curve | None) -> float:
    if curve is None:
        raise InputError("a rate of par needs today's curve. Set market.curve.")
    floating = FixedFlows.joined([leg.known, leg.open.as_fixed(curve.discount)])
    if not annuity.amount.any():
        raise InputError("a trade with no notional left has no par rate.")
    return float(floating.amount @ curve.discount(floating.time) / (annuity.amount @ curve.discount(annuity.time)))


def _strip(trade: Trade, leg: _FloatingLeg, strike: float) -> Cashflows:
    sign, position = (1.0 if trade.type == "cap" else -1.0), (1.0 if trade.direction == "long" else -1.0)
    payoffs = position * np.maximum(sign * (leg.known.amount - strike * leg.known_annuity), 0.0)
    coupons, annuity = leg.open.where(leg.open_annuity > 0), leg.open_annuity[leg.open_annuity > 0]
    each, ones = np.arange(len(annuity)), np.ones(len(annuity))
    terms = OptionTerms(coupons.row, coupons.fixing, strike * ones, sign * ones, position * ones, coupons.end)
    options = Options(terms, replace(coupons, row=each), FixedFlows(each, coupons.end, annuity))
    return Cashflows((), replace(leg.known, amount=payoffs), options=options)


def _swaption(
    trade: Trade,
    owner: int,
    coupons: FloatingCoupons,
    annuity: FixedFlows,
    strike: float,
    expiry: float,
    payment: float,
) -> Cashflows:
    sign, position = (1.0 if trade.direction == "pay" else -1.0), (1.0 if trade.position == "long" else -1.0)
    kind = PHYSICAL_SWAPTION if np.isnan(payment) else CASH_SWAPTION
    terms = OptionTerms(*(np.array([value]) for value in (owner, expiry, strike, sign, position, payment, kind)))
    coupons = replace(coupons, row=np.zeros_like(coupons.row), fixing=np.maximum(coupons.fixing, expiry))
    return Cashflows((), options=Options(terms, coupons, replace(annuity, row=np.zeros_like(annuity.row))))
