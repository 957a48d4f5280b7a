"""A portfolio's unpaid coupons and payments on their real dates. Nothing here depends on a curve.

Trades go by their numbers, and days are serial numbers.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self, cast

import numpy as np

from tenorcube.market.business_days import ALL_DAYS, business_days
from tenorcube.market.leg_terms import Floating, LegTerms
from tenorcube.market.legs import NEAR, Leg, Span
from tenorcube.market.overnight import Observations
from tenorcube.market.past_rates import PastRates
from tenorcube.market.schedules import Periods, Schedules, Spans
from tenorcube.market.trade_context import TradeContext
from tenorcube.schemas.arrays import Bools, Floats, Ints

_DAYS = len(ALL_DAYS)
_LONGEST_LOOKBACK = 90


@dataclass(frozen=True)
class Payments:
    """Principal, fees, and what FX trades exchange. Amounts are positive when received."""

    trade: Ints
    day: Ints
    amount: Floats
    currency: Ints
    """A place in `TradeContext.currencies`."""
    is_fee: Bools

    @classmethod
    def of(cls, rows: Sequence[tuple[int, int, float, int, bool]]) -> Self:
        trade, day, amount, currency, is_fee = np.array(rows, float).reshape(-1, 5).T
        return cls(trade.astype(int), day.astype(int), amount, currency.astype(np.int8), is_fee > 0)

    def first(self, count: int) -> Self:
        return type(self)(*(column[:count] for column in vars(self).values()))

    @classmethod
    def unpaid(cls, parts: Sequence[Self], context: TradeContext) -> Self:
        whole = cls(*(np.concatenate(columns) for columns in zip(*(vars(p).values() for p in parts), strict=True)))
        return cls(*(column[context.times[whole.day] > 0] for column in vars(whole).values()))


@dataclass(frozen=True)
class Legs:
    """Legs that have the same terms, with their unpaid periods."""

    terms: LegTerms

    # One for each leg; `legs.Leg` describes these.
    trade: Ints
    sign: Floats
    rate: Floats
    is_par: Bools
    spread: Floats
    gearing: Floats
    cap: Floats
    floor: Floats
    accrual: Floats
    """Notional × day count fraction, over the days up to today that are still to be paid for."""
    accrued_index: Floats
    """The same, times the index's rate."""

    # One for each period, leg by leg and in order of time. Several that are compounded have one payment day.
    leg: Ints
    start: Ints
    end: Ints
    payment: Ints
    fraction: Floats
    notional: Floats

    # One for each period that has fixed, in whole or in part.
    known: Ints
    """Its place among the periods."""
    fixings: Floats
    """A term rate; or the `Observations.total` of the overnight rates that have fixed."""

    def nights(self, context: TradeContext, periods: Ints | slice = slice(None)) -> Observations:
        assert self.terms.floating is not None
        is_plain = context.is_plain(self.terms.currency)
        return Observations.of(self.terms.floating, self.start[periods], self.end[periods], context.today, is_plain)

    def fixing_days(self, context: TradeContext) -> Ints:
        """When each period's rate is known: for an overnight rate, its last fixing. Zero on a fixed leg."""
        if (floating := self.terms.floating) is None:
            return np.zeros_like(self.start)
        if floating.is_overnight:
            return self.nights(context).last_fixing
        return business_days(floating.calendar).advance(self.start, -floating.fixing_days, "preceding")

    def accrued(self) -> Floats:
        """Each leg's accrued interest, in its currency. Options and FRAs accrue none."""
        if self.terms.payoff != "coupons":
            return np.zeros(len(self.trade))
        if self.terms.floating is None:
            return self.sign * self.rate * self.accrual
        interest = self.gearing * self.accrued_index + self.spread * self.accrual
        return np.asarray(self.sign * np.fmax(np.fmin(interest, self.cap * self.accrual), self.floor * self.accrual))


@dataclass(frozen=True)
class NotionalSteps:
    """The share of a trade's notional that is left from a day on."""

    keys: Ints
    """Ascending: trade × the number of all days + day."""
    shares: Floats

    @classmethod
    def of(cls, parts: Sequence[tuple[Ints, Ints, Floats]]) -> Self:
        """From trades, days and shares."""
        keys = np.concatenate([[-1], *(trades * _DAYS + days for trades, days, _ in parts)])
        order = np.argsort(keys)
        return cls(keys[order], np.concatenate([[1.0], *(shares for _, _, shares in parts)])[order])

    def of_periods(self, trades: Ints, periods: Periods) -> Floats:
        """A step a few days into a period is that period's: its date was adjusted or rolled otherwise."""
        days = periods.start + np.minimum((periods.end - periods.start) // 2, NEAR)
        places = self.keys.searchsorted(trades * _DAYS + days, side="right") - 1
        return np.where(self.keys[places] // _DAYS == trades, self.shares[places], 1.0)


def spans_of(rows: Sequence[Span]) -> Spans:
    start, end, first, last, anchor, roll, is_long = np.array(rows, np.int64).T
    return Spans(start, end, first, last, anchor, roll, is_long > 0)


def linear_steps(terms: LegTerms, trades: Ints, spans: Spans, final: Floats) -> tuple[Ints, Ints, Floats]:
    """Equal repayments, one at the end of each of a leg's periods, down to a final share."""
    periods = Schedules(spans, terms.frequency, terms.accrual_days).periods()
    counts = np.bincount(periods.leg)
    repaid = (np.arange(len(periods.leg)) - (np.cumsum(counts) - counts)[periods.leg]) / counts[periods.leg]
    return trades[periods.leg], periods.start, 1 - (1 - final[periods.leg]) * repaid


def schedule(
    terms: LegTerms,
    trades: Ints,
    spans: Spans,
    rows: Sequence[Leg],
    steps: NotionalSteps,
    past: PastRates,
    context: TradeContext,
) -> tuple[Legs, Payments, Ints]:
    """The legs, all their payments of principal, and the trades whose dated stubs do not fit their periods."""
    sign, notional, rate, is_par, spread, gearing, cap, floor, fixing, next_fixing = np.array(rows, float).T.copy()
    schedules, periods, ends_paid = _periods(terms, spans)
    days = periods.start if terms.payoff == "fra" else ends_paid
    payment = terms.days.advance(days, terms.payment_lag, terms.adjustment)
    notionals = notional[periods.leg] * steps.of_periods(trades[periods.leg], periods)
    repaid_on = payment if terms.is_position else terms.days.adjusted(terms.adjustment)[ends_paid]
    principal = principal_of(
        terms, trades, periods.leg, periods.start, sign[periods.leg] * notionals, repaid_on, context
    )

    if terms.resets_to:
        principal = Payments.of([])  # `CouponTable.at_forward_notionals` adds it.

    unpaid = context.times[payment] > 0
    periods, notionals = periods.where(unpaid), notionals[unpaid]
    begun = np.flatnonzero(periods.start < context.today)
    accruals = np.zeros(len(notionals))
    until = np.minimum(periods.end[begun], context.today)
    accruals[begun] = notionals[begun] * schedules.fractions(periods.where(begun), terms.day_count, until)
    legs = Legs(
        terms,
        trades,
        *(sign, rate, is_par > 0, spread, gearing, cap, floor),
        accrual=_by_leg(periods.leg, accruals, len(trades)),
        accrued_index=np.zeros(len(trades)),
        leg=_compact(periods.leg),
        start=_compact(periods.start),
        end=_compact(periods.end),
        payment=_compact(payment[unpaid]),
        fraction=schedules.fractions(periods, terms.day_count),
        notional=notionals,
        known=np.empty(0, int),
        fixings=np.empty(0),
    )
    if terms.floating and len(notionals):
        known, fixings, so_far = _fixed(legs, terms.floating, periods.is_stub, fixing, next_fixing, past, context)
        accrued = _by_leg(periods.leg[known], accruals[known] * so_far, len(trades))
        legs = replace(legs, known=known, fixings=fixings, accrued_index=accrued)
    return legs, principal, trades[periods.misfits]


def _compact(numbers: Ints) -> Ints:
    """In half the memory, since a portfolio can have ten million periods."""
    return cast(Ints, numbers.astype(np.int32))


def _by_leg(legs: Ints, amounts: Floats, count: int) -> Floats:
    return np.bincount(legs, amounts, count).astype(float)


def _periods(terms: LegTerms, spans: Spans) -> tuple[Schedules, Periods, Ints]:
    """The periods that each have one rate, and the end of the payment period that each lies in."""
    schedules = Schedules(spans, terms.frequency, terms.accrual_days)
    paid = schedules.periods()
    if not (terms.floating and terms.floating.compounding):
        return schedules, paid, paid.end
    spans = replace(spans, has_long_stub=np.zeros_like(spans.has_long_stub))
    schedules = Schedules(spans, terms.floating.index.tenor, terms.accrual_days)
    resets = replace(schedules.periods(), misfits=paid.misfits)
    return schedules, resets, paid.end[(paid.leg * _DAYS + paid.end).searchsorted(resets.leg * _DAYS + resets.end)]


def principal_of(
    terms: LegTerms, trades: Ints, leg: Ints, starts: Ints, notionals: Floats, days: Ints, context: TradeContext
) -> Payments:
    """Whoever receives a leg's interest lends its notional. The arrays after `trades` are by period."""
    if terms.exchange == "none":
        return Payments.of([])
    is_last = np.diff(leg, append=-1) != 0
    repaid = notionals - np.where(is_last, 0.0, np.roll(notionals, -1))
    lent = np.roll(is_last, 1) & (terms.exchange == "both")
    legs = np.concatenate((leg[lent], leg[repaid != 0]))
    return Payments(
        trades[legs],
        np.concatenate((terms.days.adjusted(terms.adjustment)[starts[lent]], days[repaid != 0])),
        np.concatenate((-notionals[lent], repaid[repaid != 0])),
        np.full(len(legs), context.currencies.index(terms.currency), np.int8),
        np.zeros(len(legs), bool),
    )


def _fixed(
    legs: Legs,
    floating: Floating,
    is_stub: Bools,
    fixing: Floats,
    next_fixing: Floats,
    past: PastRates,
    context: TradeContext,
) -> tuple[Ints, Floats, Floats]:
    """`Legs.known` and `Legs.fixings`, and those periods' rates up to today. Today's rate has not yet fixed."""
    if floating.is_overnight:
        near = np.flatnonzero(legs.start < context.today + _LONGEST_LOOKBACK)
        known = near[legs.nights(context, near).first_fixing < context.today] if len(near) else near
    else:
        days = legs.fixing_days(context)
        known = np.flatnonzero((days < context.today) & (legs.terms.payoff != "swaption"))
    if not len(known):
        return known, np.empty(0), np.empty(0)
    leg, has_ended = legs.leg[known], context.times[legs.end[known]] <= 0
    follows = np.diff(leg, prepend=-1) == 0
    is_running = ~has_ended & (~follows | np.roll(has_ended, 1))
    given = np.where(is_running, fixing[leg], np.nan)
    if floating.is_overnight:
        return known, *past.overnight(legs.nights(context, known), legs.trade[leg], given)
    is_next = follows & np.roll(is_running, 1)
    given = np.where(is_next, next_fixing[leg], given)
    start = legs.start[known]
    stubs = (legs.end[known] - start) * (is_stub[known] & (legs.terms.payoff != "fra"))
    rates = past.term(floating, legs.trade[leg], days[known], stubs, start, given, is_next)
    return known, rates, rates
