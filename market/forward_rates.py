"""What each coupon is expected to pay on a set of curves, without the value of any option on it."""

from dataclasses import dataclass

import numpy as np

from tenorcube.market.business_days import business_days, shifted
from tenorcube.market.coupons import Legs
from tenorcube.market.dates import year_fractions
from tenorcube.market.leg_terms import Floating
from tenorcube.market.trade_context import TradeContext
from tenorcube.schemas.arrays import Bools, Floats, Ints

_YIELD_DISCOUNTED = ("AUD", "NZD")
"""Where an FRA discounts its fixed amount at the fixed rate."""


@dataclass(frozen=True)
class Forwards:
    """One for each period of some floating legs. Days are serial numbers."""

    rate: Floats
    """The index's, known or expected."""
    is_open: Bools
    """Whether any of it is still to fix."""
    fixing: Ints
    start: Ints
    end: Ints
    """The part of the curve that the rate still depends on."""
    fraction: Floats
    """The index's day count fraction for the whole period."""
    curve: int
    """A place in `TradeContext.curve_names`."""


def forwards(legs: Legs, context: TradeContext) -> Forwards:
    floating = legs.terms.floating
    assert floating is not None
    place, logs = context.projection(floating.index)
    if floating.is_overnight:
        nights = legs.nights(context)
        totals = nights.total(nights.forwards(logs, context.today))
        totals[legs.known] += legs.fixings
        start, end = nights.window
        start = np.maximum(start, nights.days[nights.days.searchsorted(context.today)])
        return Forwards(
            nights.rate(totals), nights.last_fixing >= context.today, start, start, end, nights.fractions, place
        )

    def fraction(start: Ints, end: Ints) -> Floats:
        return np.maximum(year_fractions(start, end, floating.day_count), 1e-9)

    fixing, accrual, is_open = legs.fixing_days(context), fraction(legs.start, legs.end), np.ones(len(legs.leg), bool)
    start, end = _deposit(legs, floating, fixing)
    rate = np.expm1(logs[start] - logs[end]) / (accrual if end is legs.end else fraction(start, end))
    rate[legs.known], is_open[legs.known] = legs.fixings, False
    return Forwards(rate, is_open, np.maximum(fixing, context.today), legs.start, legs.end, accrual, place)


def _deposit(legs: Legs, floating: Floating, fixing: Ints) -> tuple[Ints, Ints]:
    """The days that a term rate is projected over. As a rule they are the period's own, as in a quoted swap."""
    days, tenor, frequency = business_days(floating.calendar), floating.index.tenor, legs.terms.frequency
    is_longer = tenor is not None and frequency is not None and frequency < tenor
    if floating.fixing_days == floating.spot_days and legs.terms.adjusts_accrual and not is_longer:
        return legs.start, legs.end
    start = days.advance(fixing, floating.spot_days)
    if is_longer and tenor:
        return start, days.adjusted("modified_following")[shifted(start, tenor)]
    end = days.advance(days.advance(legs.end, -floating.fixing_days, "preceding"), floating.spot_days)
    return start, np.maximum(end, start + 1)


def weights(legs: Legs, rates: Forwards | None) -> tuple[Floats, Floats]:
    """What a period pays for one unit of its rate, and for one unit of its spread. Both are without the leg's sign.

    That is notional × fraction, grown to the payment day where term rates compound, or discounted to it in an FRA.
    """
    weight, floating = legs.notional * legs.fraction, legs.terms.floating
    if rates is None or floating is None:
        return weight, weight
    if legs.terms.payoff == "fra":
        weight = weight / (1 + rates.rate * legs.fraction)
        if legs.terms.currency in _YIELD_DISCOUNTED:
            # A rate of par is NaN until it is solved, and is then the forward.
            fixed = np.where(np.isnan(legs.rate)[legs.leg], rates.rate, legs.rate[legs.leg])
            weight = weight / (1 + fixed * legs.fraction)
    elif floating.compounding not in (None, "none"):
        growth = np.cumsum(np.log1p(_interest_on_interest(legs, floating, rates)))
        grown = weight * np.exp(growth[_paid_together(legs)[1]] - growth)
        return grown, weight if floating.compounding == "spread_exclusive" else grown
    return weight, weight


def marginal_weights(legs: Legs, rates: Forwards) -> Floats:
    """The weight of the plain coupon that moves with the curve as each period does, with the leg's sign and gearing.

    It differs from `weights` where a payment is not linear in the curve's growth over the period. An average moves
    with the log of the growth, an FRA's rate also discounts it, and a compounded rate also grows earlier interest.
    """
    floating, (weight, of_spread) = legs.terms.floating, weights(legs, rates)
    assert floating is not None
    plain = (legs.sign * legs.gearing)[legs.leg] * weight
    if floating.is_overnight:
        return plain / (1 + rates.rate * rates.fraction) if floating.averaging else plain
    if legs.terms.payoff == "fra":
        return plain - amounts(legs, rates) * legs.fraction / (1 + rates.rate * legs.fraction)
    if floating.compounding in (None, "none"):
        return plain
    grown = plain * rates.rate + margins(legs) * of_spread * (floating.compounding != "spread_exclusive")
    before = np.cumsum(grown) - grown
    earlier = before - before[_paid_together(legs)[0]]
    return plain + earlier * legs.gearing[legs.leg] * legs.fraction / (1 + _interest_on_interest(legs, floating, rates))


def _interest_on_interest(legs: Legs, floating: Floating, rates: Forwards) -> Floats:
    """What one unit of earlier interest earns over each period."""
    rate = legs.gearing[legs.leg] * rates.rate + legs.spread[legs.leg] * (floating.compounding == "straight")
    return rate * legs.fraction


def _paid_together(legs: Legs) -> tuple[Ints, Ints]:
    """For each period, the places of the first and the last one that share its payment."""
    lasts = np.flatnonzero((np.diff(legs.leg, append=-1) != 0) | (np.diff(legs.payment, append=0) != 0))
    counts = np.diff(lasts, prepend=-1)
    return np.repeat(lasts - counts + 1, counts), np.repeat(lasts, counts)


def amounts(legs: Legs, rates: Forwards | None) -> Floats:
    """Each period's payment at its known or forward rate, before any cap or floor, and positive if received."""
    weight, of_spread = weights(legs, rates)
    if rates is None:
        return (legs.sign * legs.rate)[legs.leg] * weight
    return (legs.sign * legs.gearing)[legs.leg] * rates.rate * weight + margins(legs) * of_spread


def margins(legs: Legs) -> Floats:
    """Each floating period's spread, or minus an FRA's fixed rate, with the leg's sign."""
    return (legs.sign * (-legs.rate if legs.terms.payoff == "fra" else legs.spread))[legs.leg]


def embedded_options(legs: Legs) -> list[tuple[int, Floats, Floats]]:
    """The caps (+1) and floors (-1) on the legs' coupons: each leg's strike or NaN, and +1 if it is held, else -1."""
    match legs.terms.payoff:
        case "coupons" if legs.terms.floating:
            found = [(1, legs.cap, -legs.sign), (-1, legs.floor, legs.sign)]
        case "collar":
            found = [(1, legs.cap, legs.sign), (-1, legs.floor, -legs.sign)]
        case "cap" | "floor":
            found = [(1 if legs.terms.payoff == "cap" else -1, legs.rate, legs.sign)]
        case _:
            found = []
    return [each for each in found if not np.isnan(each[1]).all()]


def payoffs(legs: Legs, rates: Forwards | None) -> Floats:
    """What each period pays if its rate fixes at the forward, caps and floors included."""
    paid = np.zeros(len(legs.leg)) if legs.terms.payoff in ("cap", "floor", "collar") else amounts(legs, rates)
    if rates is not None and embedded_options(legs):
        paid += option_payoffs(legs, rates.rate)
    return paid


def option_payoffs(legs: Legs, rates: Floats) -> Floats:
    """What each period's caps and floors pay, if its index fixes at these rates."""
    paid = np.zeros(len(legs.leg))
    for side, strikes, positions in embedded_options(legs):
        excess = side * (legs.gearing[legs.leg] * rates + (legs.spread - strikes)[legs.leg])
        paid += positions[legs.leg] * legs.notional * legs.fraction * np.fmax(excess, 0.0)
    return paid
