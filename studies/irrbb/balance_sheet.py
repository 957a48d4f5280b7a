"""The portfolio as a banking book: its contracts, with the customers' assumed behaviour.

A case is the base case, number 0, or one of the six scenarios, from number 1.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self, cast

import numpy as np

from tenorcube.market.coupon_table import CouponTable
from tenorcube.market.coupons import Legs, Payments
from tenorcube.market.portfolio import Portfolio
from tenorcube.market.resolved_trades import ResolvedTrade
from tenorcube.market.trade_context import TradeContext
from tenorcube.rules.irrbb import RuleSet
from tenorcube.rules.irrbb.shocks import SCENARIOS
from tenorcube.schemas.arrays import Bools, Floats, Ints
from tenorcube.schemas.cube import SAME_TIME
from tenorcube.schemas.errors import SettingError, suggestion
from tenorcube.schemas.studies.irrbb import Behaviour
from tenorcube.schemas.units import Period
from tenorcube.schemas.wording import listed

CASES = 1 + len(SCENARIOS)
SIDES = ASSETS, LIABILITIES, HEDGES = range(3)

_ROUNDING = 1e-12


@dataclass(frozen=True)
class BalanceSheet:
    """Arrays are by trade, or (case, trade)."""

    portfolio: Portfolio
    table: CouponTable
    """In it, a deposit without maturity runs off as if all of it were core."""
    sides: Ints
    on_demand: Bools
    terms: Floats
    """The years for which what is repaid is lent or borrowed again."""
    margins: Floats
    """In fixed rates; NaN where none is stated."""
    staying: Floats
    """The share that does not leave overnight."""
    prepayment: Floats

    @classmethod
    def of(cls, portfolio: Portfolio, behaviours: Mapping[str, Behaviour], rules: RuleSet) -> Self:
        trades, table = portfolio.trades, portfolio.coupons
        for name, behaviour in behaviours.items():
            _check_caps(name, behaviour, rules)
        terms = np.array([(each.maturity - each.start).days / 365.25 for each in trades])
        staying, prepayment = np.ones((CASES, len(trades))), np.zeros((CASES, len(trades)))
        on_demand, run_offs = np.zeros(len(trades), bool), []
        for name, members in _members(trades, behaviours).items():
            behaviour = behaviours[name]
            if behaviour.prepayment is not None:
                prepayment[:, members] = np.minimum(behaviour.prepayment * rules.scalars("prepayment"), 1)[:, None]
            elif behaviour.early_redemption is not None:
                redeemed = np.minimum(behaviour.early_redemption * rules.scalars("early_redemption"), 1)
                staying[:, members] = 1 - redeemed[:, None]
            else:
                core = np.minimum(behaviour.core_share * rules.scalars("core"), rules[f"{behaviour.category}_core"])
                staying[:, members], on_demand[members], terms[members] = core[:, None], True, 2 * behaviour.mean_life
                run_offs.append((members, behaviour))
        if run_offs:
            table = _running_off(table, on_demand, run_offs, portfolio.context)
        sides = [
            HEDGES if not each.trade.is_position else ASSETS if each.trade.direction == "long" else LIABILITIES
            for each in trades
        ]
        margins = np.array([each.trade.commercial_margin for each in trades], float)
        return cls(portfolio, table, np.array(sides), on_demand, terms, margins, staying, prepayment)

    @property
    def context(self) -> TradeContext:
        return self.portfolio.context

    @cached_property
    def currencies(self) -> list[str]:
        """Those in which it has anything."""
        used = {currency for each in self.portfolio.trades for currency in each.currencies}
        used |= {self.context.currencies[place] for place in np.unique(self.table.payments.currency)}
        return [currency for currency in self.context.currencies if currency in used]

    @cached_property
    def new_margins(self) -> Floats:
        """What new business at a fixed rate earns over the par rate: its stated margin, or a priced trade's spread."""
        return np.where(np.isnan(self.margins), self.portfolio.coupons.spreads, self.margins)

    @cached_property
    def _behaves(self) -> Bools:
        return np.asarray(((self.staying < 1) | (self.prepayment > 0)).any(axis=0))

    def behaves(self, legs: Legs) -> bool:
        """Whether their flows differ from their contracts'."""
        return bool(self._behaves[legs.trade].any())

    def surviving(self, legs: Legs, case: int) -> Floats:
        """The share of each period's contractual notional that is still there. Loans are prepaid on payment dates."""
        if not self.behaves(legs):
            return np.ones(len(legs.leg))
        times = self.context.times
        years = np.maximum(times[legs.start] - times[self.table.settlement[legs.trade]][legs.leg], 0.0)
        staying, unpaid = self.staying[case, legs.trade], 1 - self.prepayment[case, legs.trade]
        return np.asarray(staying[legs.leg] * unpaid[legs.leg] ** years)

    def without_margins(self) -> Self:
        """Positions pay their risk-free rates, and are discounted at them. Caps and floors keep their distance."""

        def stripped(legs: Legs) -> Legs:
            if legs.terms.floating is None:
                return replace(legs, rate=legs.rate - np.nan_to_num(self.margins[legs.trade]))
            return replace(legs, spread=0 * legs.spread, cap=legs.cap - legs.spread, floor=legs.floor - legs.spread)

        legs = [stripped(legs) if legs.terms.is_position else legs for legs in self.table.legs]
        return replace(self, table=replace(self.table, legs=legs, spreads=np.zeros(len(self.sides))))

    def without_stated_margin(self) -> list[ResolvedTrade]:
        """Positions with a fixed rate."""
        places = np.flatnonzero((self.sides != HEDGES) & np.isnan(self.margins)).tolist()
        return [each for place in places if (each := self.portfolio.trades[place]).trade.rate is not None]


def accrual_in_a_year(legs: Legs) -> float:
    """The day count fraction of a year."""
    return 365 / 360 if legs.terms.day_count == "ACT/360" else 1.0


def _check_caps(name: str, behaviour: Behaviour, rules: RuleSet) -> None:
    if (category := behaviour.category) is None:
        return
    core, years = rules[f"{category}_core"], rules[f"{category}_years"]
    cap = f"the {rules.title} cap of {{}} for {category} deposits ({rules.parameters[f'{category}_core'].source})."
    if behaviour.core_share > core + _ROUNDING:
        key = "core" if behaviour.core is not None else "pass_through"
        cause = f"a core share of {100 * behaviour.core_share:g}% is above {cap.format(f'{core:.0%}')}"
        raise SettingError(f"behaviour.{name}.{key}", cause)
    if behaviour.core_share and behaviour.mean_life > years + _ROUNDING:
        cause = f"the core's mean life of {behaviour.mean_life:g} years is above {cap.format(f'{years:g} years')}"
        raise SettingError(f"behaviour.{name}.run_off", cause)


def _members(trades: Sequence[ResolvedTrade], behaviours: Mapping[str, Behaviour]) -> dict[str, list[int]]:
    """The trades of each behaviour, which must all fit it."""
    members: dict[str, list[int]] = {}
    for place, each in enumerate(trades):
        if each.trade.behaviour is not None:
            members.setdefault(each.trade.behaviour, []).append(place)
    for name, places in members.items():
        if name not in behaviours:
            ids = listed([trades[place].trade.id for place in places], 5)
            raise SettingError("behaviour", f'has no "{name}", the behaviour of {ids}. {suggestion(name, behaviours)}')
        misfits: dict[str, list[str]] = {}
        for place in places:
            if cause := _misfit(trades[place], behaviours[name]):
                misfits.setdefault(cause, []).append(trades[place].trade.id)
        if misfits:
            causes = (f"does not fit {listed(ids, 5)}: {cause}." for cause, ids in misfits.items())
            raise SettingError(f"behaviour.{name}", " It ".join(causes))
    return members


def _misfit(resolved: ResolvedTrade, behaviour: Behaviour) -> str:
    trade = resolved.trade
    if trade.is_on_demand != (behaviour.category is not None):
        return "a behaviour has a category if, and only if, its deposits have no maturity"
    if behaviour.prepayment is None:
        return "" if trade.direction == "short" else "a deposit that customers may withdraw is a liability, so short"
    if trade.direction != "long":
        return "prepayment is of assets. A liability has early_redemption"
    return "" if resolved.legs[0].frequency else "loans are prepaid on payment dates, so give a fixed_frequency"


def _run_off(behaviour: Behaviour, context: TradeContext) -> tuple[Ints, Floats]:
    """The days on which the core reprices, and its shares. An even run-off falls in the middle of each month."""
    if isinstance(behaviour.run_off, Period):
        months = math.ceil(12 * behaviour.run_off.years - SAME_TIME)
        times, shares = (np.arange(months) + 0.5) * behaviour.run_off.years / months, np.full(months, 1 / months)
    else:
        given = sorted((behaviour.run_off or {Period(1, "D"): 1.0}).items())
        times, shares = np.array([(tenor.years, share) for tenor, share in given]).T
    days = context.times.searchsorted(times + SAME_TIME) - 1
    return np.maximum(days, context.times.searchsorted(SAME_TIME)), shares / shares.sum()


def _running_off(
    table: CouponTable, on_demand: Bools, run_offs: Sequence[tuple[list[int], Behaviour]], context: TradeContext
) -> CouponTable:
    """The contracts of the deposits without maturity give way to their run-offs."""
    legs = [replace(legs, sign=legs.sign * ~on_demand[legs.trade]) for legs in table.legs]
    paid = table.payments
    payments = [replace(paid, amount=paid.amount * (paid.is_fee | ~on_demand[paid.trade]))]
    for members, behaviour in run_offs:
        for own, repaid in _amortising(table, members, *_run_off(behaviour, context), context):
            legs.append(own)
            payments.append(repaid)
    return replace(table, legs=legs, payments=Payments.unpaid(payments, context))


def _amortising(
    table: CouponTable, members: list[int], days: Ints, shares: Floats, context: TradeContext
) -> Iterator[tuple[Legs, Payments]]:
    starts, left = np.append(context.today, days[:-1]), np.cumsum(shares[::-1])[::-1]
    is_member = np.zeros(len(table.ids), bool)
    is_member[members] = True
    for legs in table.legs:
        if not len(places := np.flatnonzero(is_member[legs.trade])):
            continue
        count, balances = len(places), legs.notional[legs.leg.searchsorted(places)]
        of_legs = ("trade", "sign", "rate", "is_par", "spread", "gearing", "cap", "floor", "accrued_index")
        own = replace(
            legs,
            **{name: getattr(legs, name)[places] for name in of_legs},
            accrual=np.zeros(count),
            leg=np.repeat(np.arange(count), len(days)),
            start=np.tile(starts, count),
            end=(ends := np.tile(days, count)),
            payment=ends,
            fraction=np.tile(context.times[days] - context.times[starts], count) * accrual_in_a_year(legs),
            notional=np.outer(balances, left).ravel(),
        )
        currency = cast(Ints, np.full(len(ends), context.currencies.index(legs.terms.currency), np.int8))
        repaid = np.outer(own.sign * balances, shares).ravel()
        yield own, Payments(own.trade[own.leg], ends, repaid, currency, np.zeros(len(ends), bool))
