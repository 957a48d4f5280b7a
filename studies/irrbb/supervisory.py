"""The losses of economic value and of twelve months' income under the supervisory shocks, trade by trade."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from tenorcube.market.business_days import business_days, shifted
from tenorcube.market.cashflows import FX_OPTION, Cashflows, FixedFlows, FloatingCoupons
from tenorcube.market.coupons import Legs
from tenorcube.market.curves import Curve
from tenorcube.market.forward_rates import Forwards, amounts, embedded_options, option_payoffs
from tenorcube.market.inputs import Market
from tenorcube.market.shifts import Shifts
from tenorcube.market.trade_context import TradeContext
from tenorcube.models.model import Model
from tenorcube.rules.irrbb import RuleSet
from tenorcube.rules.irrbb.shocks import BUCKET_ENDS, INCOME_SCENARIOS, MIDPOINTS, SCENARIOS, floored, shocks
from tenorcube.schemas.arrays import Floats, Ints
from tenorcube.schemas.units import Period
from tenorcube.studies.irrbb import repricing
from tenorcube.studies.irrbb.balance_sheet import CASES, SIDES, BalanceSheet
from tenorcube.studies.irrbb.rates import nearest_tenor, rates_today
from tenorcube.studies.irrbb.repricing import Flows
from tenorcube.valuation.today import TodaysBook, of_market
from tenorcube.valuation.today_options import Dynamics, gearings_of, model_dynamics, quoted_dynamics

_INSTANT = 1e-6


@dataclass(frozen=True)
class ShockedCurve:
    """One currency's discount curve, in the base case and the six scenarios."""

    currency: str
    curve: Curve
    rules: RuleSet
    context: TradeContext
    in_buckets: bool

    def zero_rates(self, times: Floats) -> Floats:
        times = np.maximum(times, _INSTANT)
        return -self.curve.log_discount(times) / times

    def changes(self, times: Floats) -> Floats:
        """(time, scenario): in zero rates, after the floor."""
        return floored(shocks(times, self.rules.sizes(self.currency)), times, self.zero_rates(times), self.rules.floor)

    def log_changes(self, times: Floats) -> Floats:
        return -times[:, None] * self.changes(times)

    @cached_property
    def buckets(self) -> Ints:
        """By day. Buckets end on anniversaries, so that a leap day moves no flow into the next."""
        today = self.context.today
        overnight = business_days("weekends").adjusted("following")[today + 1]
        ends = [overnight, *(shifted(today, Period.parse(end)) for end in BUCKET_ENDS[1:])]
        return np.array(ends).searchsorted(np.arange(len(self.context.times)))

    @cached_property
    def times(self) -> Floats:
        """By day: where its flows are slotted."""
        return MIDPOINTS[self.buckets] if self.in_buckets else np.maximum(self.context.times, 0.0)

    @cached_property
    def shifts(self) -> Floats:
        """(case, day)."""
        return np.vstack([np.zeros(len(self.times)), self.changes(self.times).T])

    @cached_property
    def discounts(self) -> Floats:
        """(case, day)."""
        return np.exp(-(self.zero_rates(self.times) + self.shifts) * self.times)


@dataclass(frozen=True)
class Options:
    """The automatic options, whether traded or within a loan."""

    flows: Cashflows
    dynamics: Dynamics

    @classmethod
    def of(cls, sheet: BalanceSheet, market: Market, model: Model | None) -> Self:
        """At the market's volatilities, or a model's where the market has no quotes."""
        flows = replace(repricing.projected(sheet), fixed=FixedFlows(), floating=FloatingCoupons())
        dynamics = quoted_dynamics(flows, market, may_lack=model is not None, gearings=gearings_of(sheet.portfolio))
        if model is not None and (lacks := np.isnan(dynamics.variance)).any():
            own = model_dynamics(replace(flows, options=flows.options.where(lacks)), model)
            dynamics.displacement[lacks], dynamics.variance[lacks] = own.displacement, own.variance
        return cls(flows, dynamics)

    def values(self, shocked: ShockedCurve, market: Market) -> Floats:
        """(case, trade), in the reporting currency. An FX option keeps its volatility, and moves with each curve."""
        terms, values = self.flows.options.terms, np.zeros((CASES, len(self.flows.names)))
        is_fx, is_own = terms.kind == FX_OPTION, terms.currency == self.flows.currencies.index(shocked.currency)
        if (chosen := is_fx | is_own).any():
            dynamics = Dynamics(self.dynamics.displacement[chosen], self.dynamics.variance[chosen])
            book = TodaysBook.of(
                replace(self.flows, options=self.flows.options.where(chosen)), of_market(market), dynamics
            )
            scalars = np.where(is_fx[chosen], 1.0, shocked.rules["volatility_scalar"])
            raised = replace(book, deviations=book.deviations * scalars)
            values[1:] = raised.changes(Shifts(len(SCENARIOS), {shocked.currency: shocked.log_changes})).T
            values[1:] += raised.values() - book.values()
            values += book.values_by_currency().get(shocked.currency, 0.0)
        return values


@dataclass(frozen=True)
class Losses:
    """Of one currency, in the reporting currency."""

    values: Floats
    """(trade): economic value in the base case."""
    eve: Floats
    """(scenario, trade), options included."""
    of_options: Floats
    """(scenario): their part of `eve`."""
    nii: Floats
    """(income scenario, trade)."""
    gap: Floats
    """(side, bucket): the principal that reprices, in the base case."""
    below_zero: Floats
    """(trade): the income that parallel down gains by taking a deposit without maturity to a negative rate."""

    @classmethod
    def of(
        cls, sheet: BalanceSheet, valued: BalanceSheet, options: Options, shocked: ShockedCurve, market: Market
    ) -> Self:
        """`valued` is the sheet with the margins that count in economic value."""
        spot, of_options = market.spot(shocked.currency), options.values(shocked, market)
        values = spot * _values(valued, shocked) + of_options
        gains, gap = _income_gains(sheet, shocked)
        lost = (of_options[0] - of_options[1:]).sum(axis=1)
        below_zero = spot * _gains_below_zero(sheet, shocked)
        return cls(values[0], values[0] - values[1:], lost, 0.0 - spot * gains, spot * gap, below_zero)


def _add(totals: Floats, flows: Iterable[Flows], by_day: Floats) -> None:
    for each in flows:
        totals += np.bincount(each.trade, each.amount * by_day[each.day], len(totals))


def _values(sheet: BalanceSheet, shocked: ShockedCurve) -> Floats:
    """(case, trade), without options."""
    values, currency = np.zeros((CASES, len(sheet.sides))), shocked.currency
    flows = [repricing.at_spread(sheet, repricing.payments(sheet, currency)), repricing.payments(sheet, currency, True)]
    for case in range(CASES):
        _add(values[case], flows, shocked.discounts[case])
    log_changes = -shocked.shifts * shocked.times
    for legs, rates in repricing.legs_of(sheet, currency):
        by_case: Iterable[list[Flows]]
        if rates is None and sheet.behaves(legs):
            by_case = (repricing.fixed_flows(sheet, legs, case) for case in range(CASES))
        elif rates is None:
            by_case = [repricing.fixed_flows(sheet, legs, 0)] * CASES
        elif shocked.in_buckets:
            by_case = [repricing.slotted_coupons(sheet, legs, rates)] * CASES
        else:
            by_case = ([each] for each in repricing.shocked_coupons(sheet, legs, rates, log_changes))
        for totals, flows, discounts in zip(values, by_case, shocked.discounts, strict=True):
            _add(totals, flows, discounts)
    return values


def _income_gains(sheet: BalanceSheet, shocked: ShockedCurve) -> tuple[Floats, Floats]:
    """Principal that reprices at t gains the shock for the 1 - t years that are left. With the repricing gap."""
    gains, gap = np.zeros((len(INCOME_SCENARIOS), len(sheet.sides))), np.zeros(len(SIDES) * len(MIDPOINTS))
    earned, today = shocked.shifts * np.maximum(1 - shocked.times, 0.0), rates_today(shocked.curve.discount)

    def slot(flows: Iterable[Flows]) -> None:
        for each in flows:
            gap[:] += np.bincount(
                sheet.sides[each.trade] * len(MIDPOINTS) + shocked.buckets[each.day], each.amount, len(gap)
            )

    slot(flows := [repricing.fx_exchanges(sheet, shocked.currency)])
    for case, totals in enumerate(gains, 1):
        _add(totals, flows, earned[case])
    for legs, rates in repricing.legs_of(sheet, shocked.currency):
        slot(flows := repricing.repricing_principal(sheet, legs, rates, 0))
        for case, totals in enumerate(gains, 1):
            if sheet.behaves(legs):
                flows = repricing.repricing_principal(sheet, legs, rates, case)
                totals += np.bincount(legs.trade[legs.leg], _kept_coupons(sheet, legs, case, today), len(totals))
            elif rates is not None and embedded_options(legs):
                totals += np.bincount(legs.trade[legs.leg], _option_gains(legs, rates, shocked, case), len(totals))
            _add(totals, flows, earned[case])
    return gains, gap.reshape(len(SIDES), -1)


def _gains_below_zero(sheet: BalanceSheet, shocked: ShockedCurve) -> Floats:
    """As each part of a balance reprices. A rate that is negative today is held where it is."""
    case, (gains, room) = 1 + SCENARIOS.index("parallel_down"), np.zeros((2, len(sheet.sides)))
    for legs in sheet.table.legs:
        if legs.terms.currency == shocked.currency and sheet.on_demand[legs.trade].any():
            room[legs.trade] = np.where(sheet.on_demand[legs.trade], np.maximum(legs.rate, 0.0), np.inf)
            for trade, day, amount in repricing.repricing_principal(sheet, legs, None, case):
                below = np.minimum(room[trade] + shocked.shifts[case, day], 0.0)
                gains += np.bincount(trade, amount * below * np.maximum(1 - shocked.times[day], 0.0), len(gains))
    return gains


def _in_first_year(legs: Legs, context: TradeContext) -> Floats:
    return np.asarray(np.clip(context.times[legs.end], 0, 1) - np.clip(context.times[legs.start], 0, 1))


def _kept_coupons(sheet: BalanceSheet, legs: Legs, case: int, today: Floats) -> Floats:
    """What stays in a scenario, and would have left in the base case, earns its old rate instead of today's."""
    times, more = sheet.context.times, sheet.surviving(legs, case) - sheet.surviving(legs, 0)
    old = amounts(legs, None) / np.maximum(times[legs.end] - times[legs.start], _INSTANT)
    new = legs.sign * (today[nearest_tenor(sheet.terms[legs.trade])] + sheet.new_margins[legs.trade])
    is_dated = ~sheet.on_demand[legs.trade][legs.leg]
    return np.asarray(is_dated * more * (old - new[legs.leg] * legs.notional) * _in_first_year(legs, sheet.context))


def _option_gains(legs: Legs, rates: Forwards, shocked: ShockedCurve, case: int) -> Floats:
    """The change in what caps and floors pay at the forward rates, as it accrues within the year."""
    context = shocked.context
    start = np.maximum(legs.start, context.today)
    years = np.maximum(context.times[legs.end] - context.times[start], _INSTANT)
    moved = rates.rate + rates.is_open * shocked.shifts[case, start] * years / rates.fraction
    gains = option_payoffs(legs, moved) - option_payoffs(legs, rates.rate)
    return np.asarray(gains * _in_first_year(legs, context) / years)
