"""The trades that a portfolio's files hold on `as_of`, and what is said of those that are left out."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cache

import QuantLib as ql

from tenorcube.market.dates import ADJUSTMENTS, calendar, day_of, serial
from tenorcube.readers.records import Record
from tenorcube.readers.row_faults import grouped
from tenorcube.readers.sources import Files
from tenorcube.readers.trades.drafts import Reading
from tenorcube.readers.trades.trade_files import Refusal, TradeFile, read_trades
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.results import show
from tenorcube.schemas.trades import PortfolioFile, Trade
from tenorcube.schemas.wording import listed

_MOST_LISTED, _MOST_CAUSES = 200, 20
LEAVE_OUT = 'To go on without the trades that cannot be valued, set unsupported = "leave_out" beside the file.'


@cache
def adjusted(day: date, holidays: str, adjustment: str) -> date:
    if not 1902 <= day.year <= 2150:
        raise ValueError(f"{day} is outside the years 1902 to 2150")
    return day_of(calendar(holidays).adjust(ql.Date(serial(day)), ADJUSTMENTS[adjustment]).serialNumber())


@dataclass(frozen=True)
class BookedTrades:
    read: Sequence[tuple[TradeFile, PortfolioFile]]
    unreadable: Sequence[str]
    """Why some files could not be read at all."""

    @classmethod
    def of(cls, sources: Sequence[PortfolioFile], files: Files, reading: Reading) -> "BookedTrades":
        """Every file is read, whatever is wrong with another. A pattern may name many, as of confirmations."""
        read, unreadable = [], []
        for settings in sources:
            try:
                matching = files.matching(settings.file)
            except InputError as error:
                unreadable.append(str(error))
                continue
            for source in matching:
                try:
                    read.append((read_trades(source, settings, reading), settings))
                except InputError as error:
                    unreadable.append(str(error))
        return cls(read, unreadable)

    @property
    def name(self) -> str:
        return listed((file.name for file, _ in self.read), 4)

    @property
    def records(self) -> list[Record[Trade]]:
        return [record for file, _ in self.read for record in file.records]

    @property
    def may_leave_out(self) -> bool:
        return any(settings.unsupported == "leave_out" for _, settings in self.read)

    @property
    def faults(self) -> list[str]:
        """What stops the run."""
        found = list(self.unreadable)
        for file, settings in self.read:
            is_allowed = settings.unsupported == "leave_out" and not file.problems and (file.records or self.read[1:])
            found += [] if is_allowed else file.faults
        return found

    @property
    def can_go_on(self) -> bool:
        """Whether only single trades stop the run, so that it could leave them out."""
        is_sound = not self.unreadable and not any(file.problems for file, _ in self.read)
        return is_sound and bool(self.faults and self.records)

    @property
    def facts(self) -> list[str]:
        return [f"{file.name}: {fact}" if self.read[1:] else fact for file, _ in self.read for fact in file.facts]

    def refusing(self, unvalued: Sequence[tuple[Record[Trade], str]], currency: str | None) -> "BookedTrades":
        """With the trades that were read but cannot be valued counted as refused."""
        causes = {id(record): cause for record, cause in unvalued}

        def refusal(record: Record[Trade]) -> Refusal:
            trade, lines = record.item, [f"{record.place}: {causes[id(record)]}"]
            code = (trade.pay_currency if trade.notional is None else None) or trade.currency or currency
            return Refusal(trade.id, trade.notional or trade.pay_notional, code, lines)

        read = [
            (replace(file, refused=[*file.refused, *(refusal(r) for r in file.records if id(r) in causes)]), settings)
            for file, settings in self.read
        ]
        return replace(self, read=read)

    @property
    def warnings(self) -> list[str]:
        """The trades that are missing from every figure come first."""
        refused = [refusal for file, _ in self.read for refusal in file.refused]
        left_out: dict[str, list[str]] = {}
        for file, _ in self.read:
            for reason, ids in file.left_out.items():
                left_out.setdefault(reason, []).extend(ids)
        return [
            *(_of_refused(refused) if refused and not self.faults else ()),
            *(f"{reason} and left out: {listed(sorted(ids), _MOST_LISTED)}." for reason, ids in left_out.items()),
            *(warning for file, _ in self.read for warning in file.warnings),
        ]


def _of_refused(refused: Sequence[Refusal]) -> list[str]:
    totals = Counter[str]()
    for refusal in refused:
        totals.update({refusal.currency or "": refusal.notional} if refusal.notional else {})
    sizes = " and ".join(f"{code} {show(float(total), 'money')}".strip() for code, total in sorted(totals.items()))
    if unknown := sum(not refusal.notional for refusal in refused):
        sizes = f"{sizes} (not known for {unknown:,})" if sizes else "unknown size"
    count = f"{len(refused):,} trades" if refused[1:] else "1 trade"
    lines = grouped(line for refusal in refused for line in refusal.lines)
    return [
        f"Every figure leaves out {count} that cannot be valued, with a notional of {sizes}: "
        f"{listed((refusal.id for refusal in refused), _MOST_LISTED)}.",
        *lines[:_MOST_CAUSES],
    ]
