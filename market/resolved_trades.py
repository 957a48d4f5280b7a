"""Trades with their dates and rates settled, and the table of their coupons."""

import gc
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date
from functools import cache

import numpy as np

from tenorcube.market.business_days import shifted
from tenorcube.market.cashflows import (
    CASH_SWAPTION,
    FX_OPTION,
    PHYSICAL_SWAPTION,
    FixedFlows,
    Options,
    OptionTerms,
)
from tenorcube.market.coupon_table import CouponTable
from tenorcube.market.coupons import Legs, NotionalSteps, Payments, linear_steps, schedule, spans_of
from tenorcube.market.dates import day_of
from tenorcube.market.leg_terms import LegTerms, TermsOfTrades
from tenorcube.market.legs import NEAR, Booking, book
from tenorcube.market.past_rates import PastRates
from tenorcube.market.trade_context import TradeContext
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.cube import SAME_TIME
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.trades import Trade
from tenorcube.schemas.wording import listed

_LEGS_AT_ONCE = 2048
_LONG_COMPOUNDING = 2
_LOWEST_PRICE = 2.0
_WIDEST_SPREAD = 5.0


@dataclass(frozen=True, slots=True)
class ResolvedTrade:
    """A live trade. Times are years from `as_of`."""

    trade: Trade
    legs: tuple[LegTerms, ...]
    """As understood: the paid one first if it is given leg by leg, else the fixed one. An FX trade has none."""
    currencies: tuple[str, ...]
    """Of each leg, or of what an FX trade pays and receives."""
    currency: str
    """Of two, one that is not the reporting currency."""
    start: date
    maturity: date
    years_left: float
    """To its last payment; of a swaption, to that of its swap."""
    ends: float
    """When it makes its last payment. A swaption that settles in cash ends before its swap would."""
    expiry: float | None
    """Of a swaption or an FX option."""
    rate: float
    """Fixed, or the strike, with `par` solved; NaN if it has none."""
    notional: float
    """Of the running or first period, in `currency`, converted into the reporting currency at today's rate."""
    steps: tuple[Floats, Floats] | None
    """If the notional changes: when each unpaid period starts, and its notional, converted likewise."""

    def notional_at(self, times: Floats) -> Floats:
        """Of the period that runs at each time, or of the first one; zero once the trade has ended."""
        is_live = times < self.ends - SAME_TIME
        if self.steps is None:
            return np.where(is_live, self.notional, 0.0)
        starts, notionals = self.steps
        return np.where(is_live, notionals[np.maximum(starts.searchsorted(times + SAME_TIME) - 1, 0)], 0.0)


@dataclass(frozen=True)
class Resolution:
    trades: list[ResolvedTrade]
    """The live ones, in the order given. There are none if any has a fault."""
    table: CouponTable
    matured: list[str]
    faults: list[tuple[list[int], str]]
    """Trades that cannot be valued, by their places in the order given, and the cause that they share."""
    warnings: list[str]


@contextmanager
def without_garbage_collection() -> Iterator[None]:
    """While a large portfolio is read, Python's collector would walk all its objects again and again, and free none."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def resolve(trades: Sequence[Trade], context: TradeContext) -> Resolution:
    conventions, past = TermsOfTrades(context), PastRates(context)
    live, places, matured, faults = list[Booking](), list[int](), list[str](), list[tuple[list[int], str]]()
    for place, trade in enumerate(trades):
        try:
            booking = book(trade, conventions, context)
        except InputError as error:
            faults.append(([place], str(error)))
            continue
        if booking is None:
            matured.append(trade.id)
        else:
            live.append(booking)
            places.append(place)

    table, misfits = _coupon_table(live, past, context)
    cause = "first_regular_date and last_regular_date must leave whole periods between them, or up to the other end."
    of_live = [*(([number], cause) for number in misfits), *past.faults(), *_solve(table, live, context)]
    faults += [([places[number] for number in numbers], cause) for numbers, cause in of_live]
    resolved = [] if faults else _resolved(live, table, context)
    return Resolution(resolved, table, matured, faults, [*past.warnings(table.ids), *_warnings(live, context)])


def _coupon_table(live: Sequence[Booking], past: PastRates, context: TradeContext) -> tuple[CouponTable, list[int]]:
    """With the trades whose dated stubs do not fit."""
    members: dict[LegTerms, list[tuple[int, int]]] = defaultdict(list)
    for number, booking in enumerate(live):
        for place, terms in enumerate(booking.terms.legs):
            members[terms].append((number, place))
    single = [
        (number, each.day, each.amount, context.currencies.index(each.currency), each.is_fee)
        for number, booking in enumerate(live)
        for each in booking.payments
    ]
    steps, groups, payments, misfits = _notional_steps(live), [], [Payments.of(single)], set[int]()
    for terms, legs in members.items():
        for batch in (legs[first : first + _LEGS_AT_ONCE] for first in range(0, len(legs), _LEGS_AT_ONCE)):
            numbers, spans = np.array([n for n, _ in batch]), spans_of([live[n].span for n, _ in batch])
            rows = [live[number].legs[place] for number, place in batch]
            group, principal, unfit = schedule(terms, numbers, spans, rows, steps, past, context)
            groups.append(group)
            payments.append(Payments.unpaid([principal], context))
            misfits.update(unfit.tolist())
    unpaid = Payments.unpaid(payments, context)
    table = CouponTable(
        tuple(booking.trade.id for booking in live),
        groups,
        unpaid,
        _swaptions(live, context),
        _fx_options(live, context),
        np.zeros(len(live)),
        np.array([max(booking.terms.adjusted(booking.span.start), context.today) for booking in live], int),
        np.array([_other_notional(booking) for booking in live], float),
        len(unpaid.day),
    )
    return table.at_forward_notionals(context), sorted(misfits)


def _other_notional(booking: Booking) -> float:
    side = booking.trade.resetting_notional
    return booking.legs[side == "pay"].notional if side else np.nan


def _notional_steps(live: Sequence[Booking]) -> NotionalSteps:
    dated = np.array([(number, *step) for number, booking in enumerate(live) for step in booking.steps]).reshape(-1, 3)
    parts = [(dated[:, 0].astype(int), dated[:, 1].astype(int), dated[:, 2])]
    linear: dict[LegTerms, list[int]] = defaultdict(list)
    for number, booking in enumerate(live):
        if booking.trade.amortisation == "linear":
            # The notional falls with the fixed leg's payments, or else with those of the leg that pays least often.
            legs = booking.terms.legs
            linear[max(legs, key=lambda leg: (not leg.floating, leg.frequency.years if leg.frequency else 0))].append(
                number
            )
    for terms, numbers in linear.items():
        final = np.array([(live[n].trade.final_notional or 0.0) / live[n].legs[0].notional for n in numbers])
        parts.append(linear_steps(terms, np.array(numbers), spans_of([live[n].span for n in numbers]), final))
    return NotionalSteps.of(parts)


def _position(trade: Trade) -> float:
    return 1.0 if "long" in (trade.position, trade.direction) else -1.0


def _swaptions(live: Sequence[Booking], context: TradeContext) -> OptionTerms:
    rows = []
    for number, booking in ((n, booking) for n, booking in enumerate(live) if booking.trade.type == "swaption"):
        is_cash = booking.trade.settlement == "cash"
        payment = context.times[booking.terms.adjusted(booking.span.start)] if is_cash else np.nan
        kind = CASH_SWAPTION if is_cash else PHYSICAL_SWAPTION
        terms = context.times[booking.expiry], 0.0, booking.legs[1].sign, _position(booking.trade), payment, kind
        rows.append((number, *terms, 0.0, context.currencies.index(booking.terms.currencies[0])))
    return _option_terms(rows)


def _option_terms(rows: Sequence[tuple[object, ...]]) -> OptionTerms:
    """From rows that have its columns in order."""
    empty = vars(OptionTerms()).values()
    return OptionTerms(*(np.array([row[place] for row in rows], each.dtype) for place, each in enumerate(empty)))


def _fx_options(live: Sequence[Booking], context: TradeContext) -> Options:
    """Each is a call or a put on its foreign notional. The domestic side is the reporting currency, else the paid."""
    rows, notionals, foreign = [], [], []
    for number, booking in ((n, booking) for n, booking in enumerate(live) if booking.trade.type == "fx_option"):
        trade, abroad = booking.trade, _main(booking, context)
        amounts = trade.pay_notional or 0.0, trade.receive_notional or 0.0
        places = [context.currencies.index(currency) for currency in booking.terms.currencies]
        strike, payment = amounts[1 - abroad] / amounts[abroad], context.times[booking.terms.adjusted(booking.span.end)]
        terms = context.times[booking.expiry], strike, 2.0 * abroad - 1, _position(trade), payment, FX_OPTION
        rows.append((number, *terms, 0.0, places[1 - abroad]))
        notionals.append(amounts[abroad])
        foreign.append(places[abroad])
    options = _option_terms(rows)
    annuity = FixedFlows(np.arange(len(rows)), options.payment, np.array(notionals, float), options.currency)
    return Options(options, annuity=annuity, assets=replace(annuity, currency=np.array(foreign, np.int8)))


def _main(booking: Booking, context: TradeContext) -> int:
    """The side whose notional is the trade's: the last, unless only the first is in a foreign currency."""
    currencies = booking.terms.currencies
    return 0 if currencies[-1] == context.currencies[0] != currencies[0] else len(currencies) - 1


def _solve(table: CouponTable, live: Sequence[Booking], context: TradeContext) -> list[tuple[list[int], str]]:
    """Fill in the rates that are `par` and the spreads that give prices, and say which there are none for."""
    faults = []
    if any(legs.is_par.any() for legs in table.legs):
        rates = table.par_rates(context)
        for legs in table.legs:
            legs.rate[legs.is_par] = rates[legs.trade[legs.is_par]]
            unsolved = legs.trade[legs.is_par & np.isnan(legs.rate)].tolist()
            faults += [([number], "a trade with no notional left has no par rate.") for number in unsolved]
    prices = np.array([booking.trade.price for booking in live], float)
    if not np.isnan(prices).all():
        table.spreads[:] = table.price_spreads(prices, context)
        for number in np.flatnonzero(~(np.abs(table.spreads) < _WIDEST_SPREAD)).tolist():
            faults.append(([number], f"price: no spread gives {prices[number]:g}. Write the clean price per 100."))
    return faults


def _resolved(live: Sequence[Booking], table: CouponTable, context: TradeContext) -> list[ResolvedTrade]:
    rates, steps = np.full(len(live), np.nan), dict[int, tuple[Floats, Floats]]()
    amortises = np.array([booking.trade.amortisation is not None for booking in live])
    for legs in table.legs:
        # Of two fixed legs, the paid one's rate is the trade's.
        has_rate = ~np.isnan(legs.rate) & ((legs.sign < 0) | np.isnan(rates[legs.trade]))
        rates[legs.trade[has_rate]] = legs.rate[has_rate]
        for place in np.flatnonzero(amortises[legs.trade]).tolist():
            booking = live[number := int(legs.trade[place])]
            main = _main(booking, context)
            if booking.terms.legs[main] is legs.terms and booking.legs[main].sign == legs.sign[place]:
                steps[number] = _steps(legs, place, context)

    resolved, spots = [], {currency: context.spot(currency) for currency in context.currencies}
    date_of = cache(day_of)
    for number, (booking, rate) in enumerate(zip(live, rates.tolist(), strict=True)):
        trade, terms, span, main = booking.trade, booking.terms, booking.span, _main(booking, context)
        if number in steps and len(steps[number][0]):
            starts, notionals = steps[number]
            notional = float(notionals[max(int(starts.searchsorted(SAME_TIME)) - 1, 0)])
        else:
            steps.pop(number, None)
            own = booking.legs[main].notional if terms.legs else (trade.pay_notional, trade.receive_notional)[main]
            notional = (own or 0.0) * spots[terms.currencies[main]]
        adjusted = terms.legs[0].accrual_days.item if terms.legs else terms.adjusted
        years = ends = context.times.item(booking.last_payment)
        if trade.settlement == "cash" and trade.type == "swaption":
            days = [terms.adjusted(span.start), *(payment.day for payment in booking.payments)]
            ends = max(float(context.times[max(days)]), 2 * SAME_TIME)
        expiry = None if booking.expiry is None else float(context.times[booking.expiry])
        when = date_of(adjusted(span.start)), date_of(adjusted(span.end)), years, ends, expiry
        currency, own_steps = terms.currencies[main], steps.get(number)
        resolved.append(ResolvedTrade(trade, terms.legs, terms.currencies, currency, *when, rate, notional, own_steps))
    return resolved


def _steps(legs: Legs, place: int, context: TradeContext) -> tuple[Floats, Floats]:
    own = slice(*legs.leg.searchsorted(np.array([place, place + 1], legs.leg.dtype)))
    return context.times[legs.start[own]], legs.notional[own] * context.spot(legs.terms.currency)


def _warnings(live: Sequence[Booking], context: TradeContext) -> list[str]:
    def pays_daily(booking: Booking) -> bool:
        stated = booking.trade.float_frequency or booking.trade.pay_frequency or booking.trade.receive_frequency
        return bool(stated) and any(leg.floating and str(leg.frequency) == "1D" for leg in booking.terms.legs)

    def is_unsettled(booking: Booking) -> bool:
        trade = booking.trade
        is_later = trade.type == "bond" and trade.start is not None and booking.span.start > context.today
        return is_later and trade.notional_exchange is None

    def compounds_for_long(booking: Booking) -> bool:
        life = (booking.span.end - max(booking.span.start, context.today)) / 365
        return any(
            leg.floating
            and not leg.floating.is_overnight
            and leg.floating.compounding not in (None, "none")
            and min(life, leg.frequency.years if leg.frequency else life) > _LONG_COMPOUNDING
            for leg in booking.terms.legs
        )

    def has_reset(booking: Booking) -> bool:
        periods = (leg.frequency for leg in booking.terms.legs if leg.resets_to and leg.frequency)
        return any(shifted(booking.span.start, period) <= context.today + NEAR for period in periods)

    def resets_fixed_leg(booking: Booking) -> bool:
        return any(leg.resets_to and leg.frequency and not leg.floating for leg in booking.terms.legs)

    found = {
        "The notionals of these trades reset, and the one given is taken as that of the running period, not the first. "
        "A period that starts after as_of takes the forward rate, even if its rate has just fixed": [
            booking for booking in live if booking.trade.resetting_notional and has_reset(booking)
        ],
        "These trades reset the notional of a leg at a fixed rate, and are valued on forward FX rates. That leaves out "
        "a convexity from the covariance of FX and interest rates, which can be 0.4% of the notional over five years "
        "and 1.7% over ten. Under a shock, their notionals move to first order only": [*filter(resets_fixed_leg, live)],
        "These trades start and mature at month ends, so they are taken to roll at month ends. Set roll to EOM, or "
        "to a day": [booking for booking in live if booking.is_month_end_assumed],
        "These trades pay their floating leg every day. Leave the frequency out if it only says how often the rate "
        "is observed": [*filter(pays_daily, live)],
        "These bonds start after as_of, and are valued without the cash that they will be issued for. Set "
        "notional_exchange to both to count it, or to final": [*filter(is_unsettled, live)],
        f"These trades compound a term rate for over {_LONG_COMPOUNDING} years into one payment. Their values and "
        "deltas are exact, but VaR and exposure leave out the convexity of the compounding, which is 5% of a 100bp "
        "move's effect over ten years": [*filter(compounds_for_long, live)],
        f"These trades have a price below {_LOWEST_PRICE:g} per 100, and are valued at it. Write 98 for 98% of the "
        "notional": [booking for booking in live if (booking.trade.price or 100) < _LOWEST_PRICE],
    }
    return [f"{text}: {listed(each.trade.id for each in these)}." for text, these in found.items() if these]
