"""A portfolio: its trades, checked and resolved, and their flows by trade and by netting set."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tenorcube.market.booked_trades import LEAVE_OUT, BookedTrades
from tenorcube.market.cashflows import Cashflows
from tenorcube.market.coupon_table import CouponTable
from tenorcube.market.projection import project
from tenorcube.market.resolved_trades import ResolvedTrade, resolve
from tenorcube.market.trade_context import Shock, TradeContext
from tenorcube.readers.records import Record, refuse
from tenorcube.schemas.arrays import Floats, Ints
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.results import InputNote, show
from tenorcube.schemas.trades import Trade
from tenorcube.schemas.wording import listed

POSITIONS = "bonds, loans and deposits"
"""The name of the row of `Portfolio.with_positions` that holds them."""


@dataclass(frozen=True)
class Portfolio:
    name: str
    trades: Sequence[ResolvedTrade]
    """The live ones, by id, so that no figure depends on the order of the file's rows."""
    matured: Sequence[str]
    coupons: CouponTable
    context: TradeContext
    """The curves that its flows are projected on."""
    warnings: Sequence[str]
    notes: Sequence[str] = ()
    """How its files were understood."""
    left_out: Sequence[tuple[Record[Trade], str]] = ()
    """The trades that cannot be valued, each with the cause, if the portfolio was allowed to leave them out."""
    matured_with_marks: Sequence[str] = ()
    """Those of `matured` whose mark is not zero."""

    @cached_property
    def netting_sets(self) -> tuple[str, ...]:
        """Those that hold a live derivative, in alphabetical order."""
        return tuple(sorted({each.trade.netting_set for each in self.trades if not each.trade.is_position}))

    @cached_property
    def rows(self) -> Ints:
        """Each trade's place in `netting_sets`, or -1 for a bond, loan or deposit."""
        places = {name: place for place, name in enumerate(self.netting_sets)}
        return np.array([-1 if each.trade.is_position else places[each.trade.netting_set] for each in self.trades])

    @cached_property
    def by_trade(self) -> Cashflows:
        return project(self.coupons, self.context)

    @cached_property
    def flows(self) -> Cashflows:
        """By netting set, so without bonds, loans and deposits."""
        return self.by_trade.regrouped(self.netting_sets, self.rows)

    @cached_property
    def with_positions(self) -> Cashflows:
        """By netting set; and then, if there are any, the bonds, loans and deposits as one more row."""
        if self.rows.min() >= 0:
            return self.flows
        return self.by_trade.regrouped((*self.netting_sets, POSITIONS), self.rows % (len(self.netting_sets) + 1))

    def shocked(self, shock: Shock) -> "Portfolio":
        """Projected on other curves. Known fixings, rates that were `par` and the spreads of priced trades stay."""
        return replace(self, context=self.context.shocked(shock))

    def gross_notionals(self, with_positions: bool = False) -> Floats:
        """Of each row of `flows`, or of `with_positions`, in the reporting currency."""
        count = len(self.netting_sets)
        totals = np.bincount(self.rows % (count + 1), [each.notional for each in self.trades], count).astype(float)
        return totals if with_positions else totals[:count]

    def describe(self) -> InputNote:
        kinds, sets = Counter(each.trade.type for each in self.trades), len(self.netting_sets)
        names = {kind: kind.replace("fx_", "FX ").replace("fra", "FRA") for kind in kinds}
        facts = [
            ", ".join(f"{count:,} {names[kind]}{'s' * (count > 1)}" for kind, count in sorted(kinds.items()))
            + f" in {sets:,} netting set{'s' * (sets > 1)}" * (sets > 0),
            f"Gross notional {show(self.gross_notionals(with_positions=True).sum(), 'money')}; "
            f"last payment on {max(each.maturity for each in self.trades)}",
        ]
        if sets and self.rows.min() < 0:
            facts.append("Bonds, loans and deposits are in no netting set")
        matured = [f"Matured and left out: {listed(self.matured, 200)}."] if self.matured else []
        return InputNote(f"Portfolio {self.name}", [*facts, *self.notes], [*self.warnings, *matured])


def read_portfolio(booked: BookedTrades, context: TradeContext) -> Portfolio:
    if not booked.records and not booked.faults and booked.warnings:
        raise InputError("\n".join([f"{booked.name}: has no live trades.", *booked.warnings]))
    try:
        portfolio = build_portfolio(booked.name, booked.records, context, booked.faults, booked.may_leave_out)
    except InputError as error:
        raise InputError(f"{error}\n{LEAVE_OUT}" if booked.can_go_on else str(error)) from None
    if portfolio.left_out:
        booked = booked.refusing(portfolio.left_out, context.currency)
        refuse(booked.faults)
    return replace(portfolio, warnings=[*booked.warnings, *portfolio.warnings], notes=booked.facts)


def build_portfolio(
    name: str,
    records: Sequence[Record[Trade]],
    context: TradeContext,
    earlier_faults: Sequence[str] = (),
    leave_out: bool = False,
) -> Portfolio:
    """Resolve every trade, and report all that cannot be at once, with the rows that were not trades at all.

    With `leave_out`, trades that cannot be valued go into `Portfolio.left_out` instead.
    """
    faults, left_out = [*earlier_faults, *_clashes(records)], list[tuple[Record[Trade], str]]()
    records = sorted(records, key=lambda record: record.item.id)
    found = resolve([record.item for record in records], context)
    if leave_out and (causes := {place: cause for places, cause in found.faults for place in places}):
        left_out = [(records[place], cause) for place, cause in sorted(causes.items())]
        records = [record for place, record in enumerate(records) if place not in causes]
        found = resolve([record.item for record in records], context)
    for places, cause in found.faults:
        others = f", and {listed((records[place].item.id for place in places[1:]), 5)}" if places[1:] else ""
        faults.append(f"{records[places[0]].place}{others}: {cause}")
    refuse(sorted(faults, key=_row))
    if not found.trades:
        refuse([f"{record.place}: {cause}" for record, cause in left_out])
        matured = len(found.matured)
        raise InputError(f"{name}: has no live trades" + (f"; {matured} have matured." if matured else "."))
    marked = sorted({record.item.id for record in records if record.item.mark}.intersection(found.matured))
    return Portfolio(name, found.trades, found.matured, found.table, context, found.warnings, (), left_out, marked)


def flows_of(trades: Sequence[Trade], context: TradeContext) -> tuple[list[ResolvedTrade], Cashflows]:
    """For instruments that a study makes up, and which are all live."""
    found = resolve(trades, context)
    refuse([cause for _, cause in found.faults])
    return found.trades, project(found.table, context)


def _clashes(records: Sequence[Record[Trade]]) -> Iterator[str]:
    firsts: dict[str, Record[Trade]] = {}
    spellings: dict[str, str] = {}
    for record in records:
        name = record.item.netting_set
        if (first := firsts.setdefault(record.item.id, record)) is not record:
            yield f"{record.place}: the id is also that of {first.place}."
        if not record.item.is_position and (usual := spellings.setdefault(name.casefold(), name)) != name:
            yield f'{record.place}: the netting sets "{name}" and "{usual}" differ only in letter case.'


def _row(fault: str) -> tuple[str, int]:
    return (match[1], int(match[2])) if (match := re.match(r"(.*?), (?:row|line) (\d+)", fault)) else ("", 0)
