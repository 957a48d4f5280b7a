"""A portfolio: its trades, checked and resolved, and their flows by netting set."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tenorcube.market.cashflows import Cashflows
from tenorcube.market.schedules import ResolvedTrade, TradeContext, resolve
from tenorcube.readers.records import Record, refuse
from tenorcube.readers.sources import Files
from tenorcube.readers.trades.trade_files import read_trades
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.results import InputNote, show
from tenorcube.schemas.trades import PortfolioFile, PortfolioSource, Trade
from tenorcube.schemas.wording import listed


@dataclass(frozen=True)
class Portfolio:
    name: str
    trades: Sequence[ResolvedTrade]
    """The live ones, by id, so that no figure depends on the order of the file's rows."""
    matured: Sequence[str]
    flows: Cashflows
    warnings: Sequence[str]
    notes: Sequence[str] = ()
    """How its file was understood."""

    @property
    def netting_sets(self) -> tuple[str, ...]:
        """In alphabetical order."""
        return self.flows.names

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
        matured = [f"Matured and left out: {listed(self.matured, 200)}."] if self.matured else []
        return InputNote(f"Portfolio {self.name}", [*facts, *self.notes], [*matured, *self.warnings])


def read_portfolio(source: PortfolioSource, files: Files, context: TradeContext, currency: str | None) -> Portfolio:
    settings = PortfolioFile(file=source) if isinstance(source, str) else source
    file = read_trades(files.one(settings.file), settings, currency)
    portfolio = build_portfolio(file.name, file.records, context, file.faults)
    return replace(portfolio, warnings=[*file.warnings, *portfolio.warnings], notes=file.facts)


def build_portfolio(
    name: str, records: Sequence[Record[Trade]], context: TradeContext, earlier_faults: Sequence[str] = ()
) -> Portfolio:
    """Resolve every trade, and report all that cannot be at once, with the rows that were not trades at all."""
    owners: dict[str, int] = {}
    live, matured, faults = [], [], [*earlier_faults, *_clashes(records)]
    # In this order each netting set gets its number from its first live trade, and one without any gets none.
    for record in sorted(records, key=lambda record: record.item.netting_set):
        trade = record.item
        try:
            resolved = resolve(trade, owners.get(trade.netting_set, len(owners)), context)
        except InputError as error:
            faults.append(f"{record.place}: {error}")
        except RuntimeError as error:  # QuantLib's, for a date beyond its range
            faults.append(f"{record.place}: its dates cannot be scheduled: {error}.")
        else:
            if resolved is None:
                matured.append(trade.id)
            else:
                live.append(resolved)
                owners.setdefault(trade.netting_set, len(owners))
    refuse(sorted(faults, key=_row_number))
    if not live:
        raise InputError(f"{name}: has no live trades" + (f"; {len(matured)} have matured." if matured else "."))
    live.sort(key=lambda resolved: resolved.trade.id)
    flows = Cashflows.joined(tuple(owners), [resolved.flows for resolved in live])
    return Portfolio(name, live, sorted(matured), flows, list(context.fixings.warnings))


def _clashes(records: Sequence[Record[Trade]]) -> Iterator[str]:
    places: dict[str, str] = {}
    spellings: dict[str, str] = {}
    for record in records:
        name = record.item.netting_set
        if (first := places.setdefault(record.item.id, record.place)) != record.place:
            yield f"{record.place}: the id is also that of {first}."
        if (usual := spellings.setdefault(name.casefold(), name)) != name:
            yield f'{record.place}: the netting sets "{name}" and "{usual}" differ only in letter case.'


def _row_number(fault: str) -> int:
    return int(match[1]) if (match := re.search(r", row (\d+)", fault)) else 0
