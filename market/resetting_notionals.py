"""Legs whose notional is reset, at the start of each period, to the value of the other leg's.

A period that has yet to reset is booked on today's forward notional, and so gives ordinary flows. Its value is in
proportion to the exchange rate, which two more flows at its start carry: that value received in the other currency,
and paid in its own. Once it has reset, `Cashflows.resets` carry the gap between its notional and the forward one.

At a fixed rate, a period's value moves with interest rates as well, so the product of the two moves matters. Its
`resets` are held from today, on each path's forward rate, with one at its start that leaves only that product.
"""

from dataclasses import replace

import numpy as np

from tenorcube.market.cashflows import FixedFlows, NotionalResets
from tenorcube.market.coupons import Legs, Payments, principal_of
from tenorcube.market.forward_rates import Forwards, amounts
from tenorcube.market.trade_context import TradeContext
from tenorcube.schemas.arrays import Bools, Floats, Ints


def at_forward_notionals(legs: Legs, other_notionals: Floats, context: TradeContext) -> tuple[Legs, Payments]:
    """With all their payments of principal. `other_notionals` are by trade."""
    forwards = other_notionals[legs.trade[legs.leg]] * _forward_rates(legs, context)
    notionals = np.where(_will_reset(legs, context), forwards, legs.notional)
    signed, ends = legs.sign[legs.leg] * notionals, _exchange_days(legs, legs.end)
    principal = principal_of(legs.terms, legs.trade, legs.leg, legs.start, signed, ends, context)
    return replace(legs, notional=notionals), Payments.unpaid([principal], context)


def reset_flows(legs: Legs, rates: Forwards | None, context: TradeContext) -> tuple[FixedFlows, NotionalResets]:
    chosen, logs, times = _will_reset(legs, context), context.discount(legs.terms.currency), context.times
    rows, start, end = legs.trade[legs.leg], _exchange_days(legs, legs.start), _exchange_days(legs, legs.end)
    principal, coupon = legs.sign[legs.leg] * legs.notional, amounts(legs, rates)
    value = principal * np.expm1(logs[end] - logs[start]) + coupon * np.exp(logs[legs.payment] - logs[start])
    own, other = (_places(name, len(rows), context) for name in (legs.terms.currency, legs.terms.resets_to))
    before = [
        FixedFlows(rows, times[start], value / _forward_rates(legs, context), other),
        FixedFlows(rows, times[start], -value, own),
    ]
    floating, flows = legs.terms.floating, [(end, principal), (legs.payment, coupon)]
    if floating is None:
        flows.append((start, -principal - value))
    rate_ends, is_fixed = end if floating and not floating.is_overnight else start, np.full(len(rows), floating is None)
    after = [
        NotionalResets(rows, times[start], times[rate_ends], times[day], amount, own, other, is_fixed)
        for day, amount in flows
    ]
    return (
        FixedFlows.joined([each.where(chosen) for each in before]),
        NotionalResets.joined([each.where(chosen) for each in after]),
    )


def _will_reset(legs: Legs, context: TradeContext) -> Bools:
    """The first period, and any that has begun, has the notional that was booked."""
    return np.asarray((np.diff(legs.leg, prepend=-1) == 0) & (context.times[_exchange_days(legs, legs.start)] > 0))


def _places(currency: str | None, count: int, context: TradeContext) -> Ints:
    return np.full(count, context.currencies.index(currency), np.int8)


def _exchange_days(legs: Legs, days: Ints) -> Ints:
    return legs.terms.days.adjusted(legs.terms.adjustment)[days]


def _forward_rates(legs: Legs, context: TradeContext) -> Floats:
    """Units of the legs' currency for one of the other, at the start of each period."""
    own, other, days = legs.terms.currency, str(legs.terms.resets_to), _exchange_days(legs, legs.start)
    logs = context.discount(other)[days] - context.discount(own)[days]
    return np.asarray(context.spot(other) / context.spot(own) * np.exp(logs))
