"""A portfolio: its trades, checked and resolved, and their flows by netting set."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tenorcube.market.cashflows import Cashflows
from tenorcube.market.records import Record, read_records, refuse
from tenorcube.market.schedules import ResolvedTrade, TradeContext, resolve
from tenorcube.market.sources import Files
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.results import InputNote, show
from tenorcube.schemas.trades import PortfolioSource, Trade


@dataclass(frozen=True)
class Portfolio:
    name: str
    trades: Sequence[ResolvedTrade]
    """The live ones, by id, so that no figure depends on the order of the file's rows."""
    matured: Sequence[str]
    flows: Cashflows
    warnings: Sequence[str]

    @property
    def netting_sets(self) -> tuple[str, ...]:
        """In alphabetical order."""
        return self.flows.netting_sets

    def gross_notionals(self) -> Floats:
        """Of each netting set."""
        index = {name: number for number, name in enumerate(self.netting_sets)}
        owners = [index[resolved.trade.netting_set] for resolved in self.trades]
        return np.bincount(owners, [resolved.notional for resolved in self.trades], len(index)).astype(float)

    def describe(self) -> InputNote:
        kinds = Counter(resolved.trade.type for resolved in self.trades)
        facts = [
            ", ".join(f"{count:,} {kind}{'s' * (count > 1)}" for kind, count in sorted(kinds.items()))
            + f" in {len(self.netting_sets):,} netting set{'s' * (len(self.netting_sets) > 1)}",
            f"Gross notional {show(self.gross_notionals().sum(), 'money')}; "
            f"last payment on {max(resolved.maturity for resolved in self.trades)}",
        ]
        matured = [f"Matured and left out: {', '.join(self.matured)}."] if self.matured else []
        return InputNote(f"Portfolio {self.name}", facts, [*matured, *self.warnings])


def read_portfolio(source: PortfolioSource, files: Files, context: TradeContext, currency: str | None) -> Portfolio:
    file = files.one(source)
    return build_portfolio(file.name, read_records(file, Trade), context)


def build_portfolio(name: str, records: Sequence[Record[Trade]], context: TradeContext) -> Portfolio:
    """Resolve every trade, and report all that cannot be at once."""
    netting_sets = sorted({record.item.netting_set for record in records})
    owners = {netting_set: number for number, netting_set in enumerate(netting_sets)}
    places: dict[str, str] = {}
    live, matured, faults = [], [], []
    for record in records:
        trade = record.item
        try:
            if (first := places.setdefault(trade.id, record.place)) != record.place:
                raise InputError(f"the id is also that of {first}.")
            resolved = resolve(trade, owners[trade.netting_set], context)
        except InputError as error:
            faults.append(f"{record.place}: {error}")
        except RuntimeError as error:  # QuantLib's, for a date beyond its range
            faults.append(f"{record.place}: its dates cannot be scheduled: {error}.")
        else:
            if resolved is None:
                matured.append(trade.id)
            else:
                live.append(resolved)
    refuse(faults)
    if not live:
        raise InputError(f"{name}: has no live trades" + (f"; {len(matured)} have matured." if matured else "."))
    live.sort(key=lambda resolved: resolved.trade.id)
    flows = Cashflows.joined(tuple(netting_sets), [resolved.flows for resolved in live])
    return Portfolio(name, live, sorted(matured), flows, list(context.fixings.warnings))
