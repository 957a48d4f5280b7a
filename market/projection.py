"""A portfolio's coupons as the cash flows that are valued, on a set of curves."""

from dataclasses import dataclass, field, fields, replace

import numpy as np

from tenorcube.market.cashflows import (
    CAPLET,
    Cashflows,
    FixedFlows,
    FloatingCoupons,
    NotionalResets,
    Options,
    OptionTerms,
)
from tenorcube.market.coupon_table import CouponTable
from tenorcube.market.coupons import Legs
from tenorcube.market.forward_rates import (
    Forwards,
    amounts,
    embedded_options,
    marginal_weights,
    margins,
    payoffs,
    weights,
)
from tenorcube.market.resetting_notionals import reset_flows
from tenorcube.market.trade_context import TradeContext
from tenorcube.schemas.arrays import Floats, Ints
from tenorcube.schemas.cube import SAME_TIME

_ROUNDING = 1e-14


class _Coupons:
    """Floating coupons, filled in part by part: to join the parts at the end would take twice the memory."""

    def __init__(self, most: int) -> None:
        none = FloatingCoupons()
        self._columns = {f.name: np.empty(most, getattr(none, f.name).dtype) for f in fields(none)}
        self._count = 0

    def append(self, part: FloatingCoupons) -> None:
        for name, column in self._columns.items():
            column[self._count : self._count + len(part)] = getattr(part, name)
        self._count += len(part)

    def whole(self) -> FloatingCoupons:
        return FloatingCoupons(**{name: column[: self._count] for name, column in self._columns.items()})


@dataclass
class _Swaptions:
    """The legs of the swaptions' swaps, with the options' numbers as rows."""

    terms: OptionTerms
    floating: list[FloatingCoupons] = field(default_factory=list)
    annuity: list[FixedFlows] = field(default_factory=list)
    assets: list[FixedFlows] = field(default_factory=list)

    def add(self, legs: Legs, rates: Forwards | None, context: TradeContext) -> None:
        numbers = self.terms.row.searchsorted(legs.trade)
        rows, (weight, of_spread) = numbers[legs.leg], weights(legs, rates)
        if rates is None:
            self.terms.strike[numbers] = legs.rate
            self.annuity.append(_fixed(legs, rows, weight, context))
            return
        coupons = _floating(legs, rates, rows, legs.gearing[legs.leg] * weight, context, self.terms.expiry[rows])
        self.floating.append(coupons.where(rates.is_open))
        known = np.where(rates.is_open, legs.spread[legs.leg] * of_spread, legs.sign[legs.leg] * amounts(legs, rates))
        self.assets.append(_fixed(legs, rows, known, context))

    def whole(self) -> Options:
        floating = FloatingCoupons.joined(self.floating)
        return Options(self.terms, floating, FixedFlows.joined(self.annuity), FixedFlows.joined(self.assets))


def project(table: CouponTable, context: TradeContext) -> Cashflows:
    """One row a trade. Known fixings, rates that were `par` and the spreads of priced trades are the table's."""
    table, resets = table.at_forward_notionals(context), []
    paid = table.payments
    kept = np.where(paid.is_fee, 1.0, table.spread_discount(paid.trade, paid.day, context))
    fixed = [FixedFlows(paid.trade, context.times[paid.day], paid.amount * kept, paid.currency)]
    floating = _Coupons(sum(len(legs.leg) for legs in table.legs if legs.terms.floating))
    options, swaptions = [table.fx_options], _Swaptions(replace(table.swaptions, strike=np.zeros(len(table.swaptions))))
    for legs, rates in table.rates(context):
        if legs.terms.payoff == "swaption":
            swaptions.add(legs, rates, context)
            continue
        rows = legs.trade[legs.leg]
        spread = table.spread_discount(rows, legs.payment, context)
        known = payoffs(legs, rates)
        if rates is not None:
            options += [_caplets(legs, rates, *each, context) for each in embedded_options(legs)]
            known[rates.is_open] = 0.0
            if legs.terms.payoff in ("coupons", "fra"):
                weight, of_spread = weights(legs, rates)
                moving = marginal_weights(legs, rates)
                staying = (legs.sign * legs.gearing)[legs.leg] * weight - moving
                known += (margins(legs) * of_spread + staying * rates.rate) * rates.is_open
                floating.append(_floating(legs, rates, rows, moving * spread, context).where(rates.is_open))
        fixed.append(_fixed(legs, rows, known * spread, context))
        if legs.terms.resets_to:
            before, after = reset_flows(legs, rates, context)
            fixed.append(before)
            resets.append(after)
    options.append(swaptions.whole())
    return Cashflows(
        table.ids,
        FixedFlows.joined(fixed),
        floating.whole(),
        Options.joined([part for part in options if len(part)]),
        context.currencies,
        context.curve_names,
        resets=NotionalResets.joined(resets),
    )


def _currency(legs: Legs, context: TradeContext) -> Ints:
    return np.full(len(legs.leg), context.currencies.index(legs.terms.currency), np.int8)


def _fixed(legs: Legs, rows: Ints, paid: Floats, context: TradeContext) -> FixedFlows:
    flows = FixedFlows(rows, context.times[legs.payment], paid, _currency(legs, context))
    return flows if legs.terms.floating is None else flows.where(paid != 0)


def _floating(
    legs: Legs, rates: Forwards, rows: Ints, weight: Floats, context: TradeContext, since: Floats | float = 0.0
) -> FloatingCoupons:
    """Coupons that pay `weight` times their rate, and fix no sooner than the time `since`."""
    assert legs.terms.floating is not None
    times, logs = context.times, context.discount(legs.terms.currency)
    start = np.maximum(rates.start, times.searchsorted(np.asarray(since) - SAME_TIME))
    basis = (1 + rates.rate * rates.fraction) * np.exp(logs[rates.end] - logs[start])
    return FloatingCoupons(
        rows,
        np.maximum(times[rates.fixing], since),
        times[start],
        times[rates.end],
        times[legs.payment],
        weight / rates.fraction,
        np.where(np.abs(basis - 1) < _ROUNDING, 1.0, basis),
        np.full(len(rows), legs.terms.floating.is_overnight),
        _currency(legs, context),
        np.full(len(rows), rates.curve, np.int8),
    )


def _caplets(
    legs: Legs, rates: Forwards, side: int, strikes: Floats, positions: Floats, context: TradeContext
) -> Options:
    """(g × rate + spread - strike)⁺ is |g| times a caplet on the rate, or a floorlet if the gearing g is negative."""
    weight = np.abs(legs.gearing)[legs.leg] * legs.notional * legs.fraction
    chosen = rates.is_open & ~np.isnan(strikes)[legs.leg] & (weight > 0)
    leg, each = legs.leg[chosen], np.arange(chosen.sum())
    coupons = replace(_floating(legs, rates, legs.leg, weight, context).where(chosen), row=each)
    terms = OptionTerms(
        row=legs.trade[leg],
        expiry=np.where(coupons.overnight, coupons.end, coupons.fixing),
        strike=((strikes - legs.spread) / legs.gearing)[leg],
        sign=side * np.sign(legs.gearing)[leg],
        position=positions[leg],
        payment=coupons.payment,
        kind=np.full(len(leg), CAPLET, np.int8),
        compounding=(coupons.end - coupons.start) * coupons.overnight,
        currency=coupons.currency,
    )
    return Options(terms, coupons, FixedFlows(each, coupons.payment, weight[chosen], coupons.currency))
