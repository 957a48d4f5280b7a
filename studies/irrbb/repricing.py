"""A banking book's notional repricing cash flows, and the principal in them. Days are serial numbers."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tenorcube.market.cashflows import Cashflows
from tenorcube.market.coupons import Legs, Payments
from tenorcube.market.forward_rates import Forwards, amounts, embedded_options, marginal_weights, payoffs
from tenorcube.market.projection import project
from tenorcube.schemas.arrays import Bools, Floats, Ints
from tenorcube.studies.irrbb.balance_sheet import BalanceSheet


class Flows(NamedTuple):
    """In one currency. Amounts are positive when received."""

    trade: Ints
    day: Ints
    amount: Floats


def legs_of(sheet: BalanceSheet, currency: str) -> Iterator[tuple[Legs, Forwards | None]]:
    """With their forward rates, and without the swaps that underlie swaptions."""
    own = [legs for legs in sheet.table.legs if legs.terms.currency == currency and legs.terms.payoff != "swaption"]
    return replace(sheet.table, legs=own).rates(sheet.context)


def firsts(legs: Legs, among: Bools | None = None) -> Bools:
    """Which periods are their legs' first."""
    is_first: Bools = np.diff(legs.leg, prepend=-1) != 0
    return is_first if among is None else among & (is_first | ~np.roll(among, 1))


def payments(sheet: BalanceSheet, currency: str, fees: bool = False) -> Flows:
    """The contracts' principal, or else their fees."""
    paid = sheet.table.payments
    own = (paid.currency == sheet.context.currencies.index(currency)) & (paid.is_fee == fees)
    return Flows(paid.trade[own], paid.day[own], paid.amount[own])


def fx_exchanges(sheet: BalanceSheet, currency: str) -> Flows:
    """What FX forwards and FX swaps pay."""
    paid, has_legs = payments(sheet, currency), np.zeros(len(sheet.sides), bool)
    for legs in sheet.table.legs:
        has_legs[legs.trade] = True
    own = ~has_legs[paid.trade]
    return Flows(paid.trade[own], paid.day[own], paid.amount[own])


def early_principal(sheet: BalanceSheet, legs: Legs, surviving: Floats) -> list[Flows]:
    """What behaviour adds to the contracts' principal: whatever is gone during a period was repaid before it."""
    if not sheet.behaves(legs):
        return []
    trades, gone = legs.trade[legs.leg], legs.sign[legs.leg] * legs.notional * (1 - surviving)
    before = np.where(firsts(legs), sheet.table.settlement[trades], np.roll(legs.payment, 1))
    return [Flows(trades, before, gone), Flows(trades, legs.payment, -gone)]


def fixed_interest(sheet: BalanceSheet, legs: Legs, case: int, surviving: Floats) -> list[Flows]:
    """What is redeemed at once takes its accrued interest with it."""
    redeemed = legs.accrued() * (1 - sheet.staying[case, legs.trade])
    coupons = Flows(legs.trade[legs.leg], legs.payment, amounts(legs, None) * surviving)
    return [coupons, Flows(legs.trade, sheet.table.settlement[legs.trade], redeemed)]


def without_open_options(legs: Legs, rates: Forwards) -> Floats:
    """Each floating period's expected payment, with its caps and floors only if it has fixed."""
    linear = amounts(legs, rates) if legs.terms.payoff in ("coupons", "fra") else 0.0
    return np.where(rates.is_open, linear, payoffs(legs, rates))


def floating_notionals(legs: Legs, rates: Forwards) -> Floats:
    """What each period pays for one more unit of its index's growth."""
    is_linear = rates.is_open & (legs.terms.payoff in ("coupons", "fra"))
    return np.asarray(marginal_weights(legs, rates) / rates.fraction * is_linear)


def shocked_coupons(sheet: BalanceSheet, legs: Legs, rates: Forwards, log_changes: Floats) -> Iterator[Flows]:
    """The floating coupons in each case, given the changes in log discount factors as (case, day)."""
    expected, grown = without_open_options(legs, rates), floating_notionals(legs, rates) * _growth(rates)
    for changes in log_changes:
        more = grown * np.expm1(changes[rates.start] - changes[rates.end])
        yield at_spread(sheet, Flows(legs.trade[legs.leg], legs.payment, expected + more))


def slotted_coupons(sheet: BalanceSheet, legs: Legs, rates: Forwards) -> list[Flows]:
    """Fixed flows that stand for floating coupons in the buckets.

    A coupon that is still to fix is its notional at its start, less the same at its end. These cancel from period to
    period, and against the last repayment, which leaves the principal at the next reset and the spread on each date.
    Lags and lookbacks are dropped, or a bucket's end could fall between two flows that should cancel.
    """
    context, trades = sheet.context, legs.trade[legs.leg]
    start, end = np.maximum(legs.start, context.today), np.maximum(legs.end, context.today)
    payment = np.where(rates.is_open & (legs.terms.payoff == "coupons"), end, legs.payment)
    logs, spread = context.discount(legs.terms.currency), sheet.table.spread_discount(trades, payment, context)
    grown = floating_notionals(legs, rates) * _growth(rates) * spread
    return [
        Flows(trades, payment, without_open_options(legs, rates) * spread),
        Flows(trades, start, grown * np.exp(logs[payment] - logs[start])),
        Flows(trades, end, -grown * np.exp(logs[payment] - logs[end])),
    ]


def _growth(rates: Forwards) -> Floats:
    return 1 + rates.rate * rates.fraction


def at_spread(sheet: BalanceSheet, flows: Flows) -> Flows:
    """Discounted by the spreads of priced trades."""
    return flows._replace(amount=flows.amount * sheet.table.spread_discount(flows.trade, flows.day, sheet.context))


def fixed_flows(sheet: BalanceSheet, legs: Legs, case: int) -> list[Flows]:
    """Of fixed legs, but for their contracts' principal."""
    surviving = sheet.surviving(legs, case)
    flows = (*fixed_interest(sheet, legs, case, surviving), *early_principal(sheet, legs, surviving))
    return [at_spread(sheet, each) for each in flows]


def repricing_principal(sheet: BalanceSheet, legs: Legs, rates: Forwards | None, case: int) -> list[Flows]:
    """Each notional on the day from which it earns a new rate. A swap is an asset and a liability.

    A notional that is there today could reprice today. Each period at a known rate puts that off from its start to
    its end.
    """
    today, terms = sheet.context.today, legs.terms
    if terms.payoff not in ("coupons", "fra"):
        return []
    trades, start, is_live = legs.trade[legs.leg], np.maximum(legs.start, today), legs.end > today
    notional = legs.sign[legs.leg] * legs.notional * is_live
    if rates is None:
        locked = notional * sheet.surviving(legs, case)
    else:
        locked = notional * ((terms.payoff == "coupons") - legs.gearing[legs.leg] * rates.is_open)
    is_held = (start == today) | (terms.is_position and terms.exchange == "final")
    held = notional * (firsts(legs, is_live) & is_held & (terms.payoff == "coupons"))
    return [Flows(trades, start, held - locked), Flows(trades, np.maximum(legs.end, today), locked)]


def projected(sheet: BalanceSheet, with_floating: bool = False) -> Cashflows:
    """By trade: all the options, and if asked all the floating legs. A book of plain loans costs nothing here."""
    legs = [
        legs
        for legs in sheet.table.legs
        if legs.terms.payoff == "swaption" or embedded_options(legs) or (with_floating and legs.terms.floating)
    ]
    return project(replace(sheet.table, legs=legs, payments=Payments.of([])), sheet.context)
