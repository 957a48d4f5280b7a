"""One trade as its legs and single payments, with its dates settled. Days are serial numbers."""

from dataclasses import dataclass
from datetime import date
from math import isnan, nan
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from tenorcube.market.business_days import LAST_DAY, MONTH_OF, MONTH_STARTS, months_in, shifted
from tenorcube.market.dates import day_of, serial
from tenorcube.market.leg_terms import LegTerms, TermsOfTrades, TradeTerms
from tenorcube.market.schedules import END_OF_MONTH, IMM, roll_dates, roll_months
from tenorcube.market.trade_context import TradeContext
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.trade_checks import SIDES
from tenorcube.schemas.trades import Trade
from tenorcube.schemas.units import Period

NEAR = 5
"""Days by which a weekend and holidays can move a date."""


class Span(NamedTuple):
    """One row of `schedules.Spans`."""

    start: int
    end: int
    first_regular: int
    last_regular: int
    anchor: int
    roll: int
    has_long_stub: bool


class Leg(NamedTuple):
    """A leg's amounts. A term that it does not have is NaN."""

    sign: float
    """+1 if it is received, or its options are held; else -1."""
    notional: float
    rate: float
    """Fixed, or the strike of an FRA, a cap or a floor."""
    is_par: bool
    spread: float = 0.0
    gearing: float = 1.0
    cap: float = nan
    floor: float = nan
    fixing: float = nan
    next_fixing: float = nan


class Payment(NamedTuple):
    day: int
    amount: float
    currency: str
    is_fee: bool = False


@dataclass(slots=True)
class Booking:
    trade: Trade
    terms: TradeTerms
    span: Span
    legs: list[Leg]
    """One for each of `terms.legs`."""
    payments: list[Payment]
    """Fees, and what an FX trade exchanges."""
    steps: list[tuple[int, float]]
    """The share of the notional that is left from each day on, unless it falls linearly."""
    expiry: int | None
    last_payment: int
    is_month_end_assumed: bool


def book(trade: Trade, conventions: TermsOfTrades, context: TradeContext) -> Booking | None:
    """None if the trade has matured."""
    terms = conventions.of(trade)
    start, end, expiry = _dates(trade, terms, context.today)
    if trade.type == "fra":
        terms = conventions.of(trade, Period(max(round((end - start) / 30.4), 1), "M"))
    span, is_assumed = _span(trade, terms, start, end, context)
    payments, last = [] if terms.legs else _exchanges(trade, terms, span), _last_payment(trade, terms, span)
    if trade.fee:
        payments.append(_fee(trade, trade.fee, terms, span, context))
        last = max(last, payments[-1].day)
    if expiry is not None and expiry < context.today and context.times[last] > 0:
        is_paid = max([start, *(payment.day for payment in payments)]) <= context.today
        if trade.settlement == "cash" and trade.type == "swaption" and is_paid:
            return None
        raise InputError(f"the {trade.type} expired on {day_of(expiry)}. Book what it became, or take it out.")
    if context.times[last] <= 0:
        return None
    legs = _legs(trade, terms)
    for leg, its in zip(legs, terms.legs, strict=True):
        _check(trade, leg, its, span, context)
    return Booking(trade, terms, span, legs, payments, _steps(trade, terms, span, legs), expiry, last, is_assumed)


def _day(when: date | Period, origin: int) -> int:
    day = serial(when) if isinstance(when, date) else int(shifted(origin, when))
    if day > LAST_DAY:
        raise InputError(f"its dates cannot be scheduled: {day_of(day)} is after {day_of(LAST_DAY)}.")
    return day


def _dates(trade: Trade, terms: TradeTerms, today: int) -> tuple[int, int, int | None]:
    if trade.is_on_demand:
        if isinstance(trade.start, date) and serial(trade.start) > today:
            cause = f"a deposit without maturity is a balance on as_of, but its start is {trade.start}"
            raise InputError(f"{cause}. Leave the start empty, or give a maturity.")
        days = terms.legs[0].days
        return int(days.adjusted("preceding")[today]), int(days.adjusted("following")[today + 1]), None
    expiry = None if trade.expiry is None else _day(trade.expiry, today)
    if expiry is not None and isinstance(trade.expiry, Period):
        expiry = terms.adjusted(expiry)
    if trade.start is not None:
        start = _day(trade.start, terms.spot)
    else:
        start = terms.start_after(expiry) if expiry is not None and trade.type == "swaption" else terms.spot
    end = _day(trade.maturity, start)
    if terms.pair and trade.start is None and isinstance(trade.maturity, Period):
        end = terms.pair.delivery(trade.maturity)
    if trade.roll and isinstance(trade.maturity, Period) and months_in(trade.maturity):
        end = on_roll if abs((on_roll := _roll_date(end, _roll_of(trade))) - end) <= 7 else end
    has_start = trade.start is not None or trade.type not in ("fx_forward", "fx_option")
    if has_start and terms.adjusted(end) <= terms.adjusted(start):
        raise InputError(f"maturity {day_of(end)} is {'before' if end < start else 'not after'} start {day_of(start)}.")
    if trade.type in ("swaption", "fx_option"):
        name, day = ("start", start) if trade.type == "swaption" else ("maturity", end)
        expiry = terms.agreed_for(terms.adjusted(day)) if expiry is None else expiry
        if expiry > terms.adjusted(day) + (NEAR if trade.type == "fx_option" and trade.expiry == trade.maturity else 0):
            raise InputError(f"expiry {day_of(expiry)} is after {name} {day_of(day)}.")
        expiry = min(expiry, terms.adjusted(day))
    return start, end, expiry


def _roll_of(trade: Trade) -> int:
    return IMM if trade.roll == "IMM" else END_OF_MONTH if trade.roll == "EOM" else trade.roll or 0


def _roll_date(day: int, roll: int) -> int:
    """The nearest one."""
    rolls = np.array(roll)
    return int(roll_dates(roll_months(np.array(day), rolls), rolls))


def _fit(day: int, roll_date: int, terms: TradeTerms) -> int:
    """2 if the two are one day once adjusted, 1 if they would be under another calendar, else 0."""
    return (terms.adjusted(day) == terms.adjusted(roll_date)) + (abs(day - roll_date) <= NEAR)


def _span(trade: Trade, terms: TradeTerms, start: int, end: int, context: TradeContext) -> tuple[Span, bool]:
    """The days that settle the schedule, and whether it rolls at month ends without saying so."""
    first = serial(trade.first_regular_date) if trade.first_regular_date else start
    last = serial(trade.last_regular_date) if trade.last_regular_date else end
    if (first, last) != (start, end) and not start <= first <= last <= end:
        raise InputError("start, first_regular_date, last_regular_date and maturity must be in that order.")
    is_forward = trade.stub.endswith("back") if trade.stub else last != end and first == start
    is_assumed = False
    if trade.roll:
        roll = _roll_of(trade)
        fits = [_fit(day, _roll_date(day, roll), terms) for day in (first, last)]
        is_forward = is_forward if trade.stub or fits[0] == fits[1] else fits[0] > fits[1]
        if not fits[not is_forward]:
            name, day = ("start", first) if is_forward else ("maturity", last)
            raise InputError(
                f"roll: periods are counted from {name}, {day_of(day)}, which is no date of the roll {trade.roll}. "
                "Give the stub, or its first_regular_date or last_regular_date."
            )
    else:
        anchor = first if is_forward else last
        roll = anchor - int(MONTH_STARTS[MONTH_OF[anchor]]) + 1
        if 28 <= roll < END_OF_MONTH and isinstance(trade.maturity, date) and not context.is_plain(terms.currencies[0]):
            are_month_ends = MONTH_OF[first + 1] != MONTH_OF[first] and MONTH_OF[last + 1] != MONTH_OF[last]
            months = [months_in(leg.frequency) for leg in terms.legs if leg.frequency]
            if are_month_ends and any(count % 12 or (count and roll < 30) for count in months):
                roll, is_assumed = END_OF_MONTH, True
    is_long = trade.stub is not None and trade.stub.startswith("long")
    return Span(start, end, first, last, first if is_forward else last, roll, is_long), is_assumed


def _last_payment(trade: Trade, terms: TradeTerms, span: Span) -> int:
    if trade.type == "fra" or not terms.legs:
        return terms.adjusted(span.start if trade.type == "fra" else span.end)
    leg = terms.last_to_pay
    return int(leg.days.advance(leg.accrual_days[span.end], leg.payment_lag, leg.adjustment))


def _exchanges(trade: Trade, terms: TradeTerms, span: Span) -> list[Payment]:
    payments = []
    for side, sign, currency in zip(SIDES, (-1, 1), terms.currencies, strict=True):
        amount = getattr(trade, f"{side}_notional")
        if trade.type != "fx_option":
            payments.append(Payment(terms.adjusted(span.end), sign * amount, currency))
        if trade.type == "fx_swap":
            near = getattr(trade, f"{side}_near_notional") or amount
            payments.append(Payment(terms.adjusted(span.start), -sign * near, currency))
    return payments


def _fee(trade: Trade, fee: float, terms: TradeTerms, span: Span, context: TradeContext) -> Payment:
    if trade.fee_currency is None and len(set(terms.currencies)) > 1:
        raise InputError("fee_currency is needed, since the trade has two currencies.")
    if trade.fee_currency not in (None, *context.currencies):
        raise InputError(f"fee_currency: {trade.fee_currency} has no market. Add [markets.{trade.fee_currency}].")
    if trade.fee_date:
        day = serial(trade.fee_date)
    elif trade.type in ("swap", "bond", "loan", "deposit"):
        day = terms.adjusted(span.start)
    elif trade.trade_date:
        day = terms.start_after(serial(trade.trade_date))
    else:
        raise InputError("fee_date is needed, to tell whether the fee has been paid.")
    return Payment(day, fee, trade.fee_currency or terms.currencies[0], True)


_AMOUNTS = "notional", "rate", "spread", "gearing", "cap", "floor", "fixing"
_amounts = {side: attrgetter(*(f"{side}_{name}".lstrip("_") for name in _AMOUNTS)) for side in ("", *SIDES)}


def _legs(trade: Trade, terms: TradeTerms) -> list[Leg]:
    if not terms.legs:
        return []
    shared, next_fixing = _amounts[""](trade), trade.next_fixing
    if trade.is_by_leg:
        each = ([b if a is None else a for a, b in zip(_amounts[side](trade), shared, strict=True)] for side in SIDES)
        return [_leg(its, sign, next_fixing, *own) for its, sign, own in zip(terms.legs, (-1, 1), each, strict=True)]
    sign = 1 if trade.direction in ("pay", "long") else -1
    last = _leg(terms.legs[-1], sign, next_fixing, *shared)
    return [_leg(terms.legs[0], -sign, None, *shared), last] if len(terms.legs) == 2 else [last]


def _leg(terms: LegTerms, sign: int, next_fixing: float | None, *amounts: Any) -> Leg:
    notional, rate, spread, gearing, cap, floor, fixing = amounts
    if terms.payoff in ("cap", "floor"):
        rate = (floor if cap is None else cap) if rate is None else rate
    elif terms.floating and terms.payoff != "fra":
        rate = None
    is_par = rate == "par"
    rate = nan if rate is None or is_par else rate
    if terms.floating is None:
        return Leg(sign, notional, rate, is_par)
    rates = [nan if each is None else each for each in (cap, floor, fixing, next_fixing)]
    return Leg(sign, notional, rate, is_par, spread or 0.0, 1.0 if gearing is None else gearing, *rates)


def _check(trade: Trade, leg: Leg, terms: LegTerms, span: Span, context: TradeContext) -> None:
    floating = terms.floating
    if terms.resets_to:
        _check_resetting(trade, leg, terms, context)
    if (
        leg.is_par
        or trade.price
        or terms.payoff == "fra"
        or (floating and (floating.compounding or floating.averaging))
    ):
        what = "a rate of par" if leg.is_par else "a price" if trade.price else "this trade"
        if not context.has_curve(terms.currency):
            raise InputError(f"{what} needs today's curve. Set market.curve.")
    if floating is None:
        return
    if leg.gearing == 0:
        raise InputError("gearing: a leg with a gearing of zero is fixed. Give its rate.")
    if leg.cap < leg.floor:
        raise InputError(f"the cap, {leg.cap:.3%}, is below the floor, {leg.floor:.3%}.")
    if terms.payoff == "coupons" and not (isnan(leg.cap) and isnan(leg.floor)):
        if trade.price or "par" in (trade.rate, trade.pay_rate, trade.receive_rate):
            raise InputError(
                "a price or a rate of par cannot be solved for beside a cap or a floor. Give the rate as a number, "
                "or book the cap or floor as a trade of its own."
            )
        if floating.compounding not in (None, "none"):
            raise InputError("a cap or a floor on a term rate that is compounded cannot be valued.")
    if floating.is_overnight:
        if leg.spread and trade.compounding in ("flat", "straight"):
            raise InputError("compounding: a spread that is compounded with an overnight rate cannot be valued.")
    elif terms.frequency is None and not floating.compounding and terms.payoff != "fra":
        tenor = floating.index.tenor or Period(1, "Y")
        if span.end > shifted(span.start, tenor) + 31:
            raise InputError(
                f"{floating.index.name} is paid once, after more than {tenor}. Say how its periods add up in the "
                "column compounding: flat, straight, spread_exclusive or none."
            )


def _check_resetting(trade: Trade, leg: Leg, terms: LegTerms, context: TradeContext) -> None:
    faults = {
        "has a gearing, a cap or a floor": leg.gearing != 1 or not (isnan(leg.cap) and isnan(leg.floor)),
        "compounds a term rate": terms.floating and terms.floating.compounding,
        "amortises": trade.amortisation,
        "does not exchange both its notionals": terms.exchange != "both",
    }
    for fault in (text for text, holds in faults.items() if holds):
        raise InputError(f"resetting_notional: a leg that resets and {fault} cannot be valued.")
    if not (context.has_curve(terms.currency) and context.has_curve(str(terms.resets_to))):
        raise InputError("resetting_notional needs today's curves. Set market.curve.")


def _steps(trade: Trade, terms: TradeTerms, span: Span, legs: list[Leg]) -> list[tuple[int, float]]:
    if trade.amortisation in (None, "linear"):
        return []
    assert isinstance(trade.amortisation, list)
    days = [terms.adjusted(_day(when, span.start)) for when, _ in trade.amortisation]
    bounds = [terms.adjusted(span.start), *days, terms.adjusted(span.end)]
    if bounds != sorted(set(bounds)):
        raise InputError("amortisation: the dates must ascend, and lie between start and maturity.")
    return [(day, amount / legs[0].notional) for day, (_, amount) in zip(days, trade.amortisation, strict=True)]
