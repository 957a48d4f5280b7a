"""A file of the collateral that has moved, day by day."""

from tenorcube.readers.named_rows import translation
from tenorcube.readers.numerals import CURRENCIES, numeral
from tenorcube.readers.record_columns import Vocabulary
from tenorcube.readers.records import Record, RecordFile, refuse
from tenorcube.readers.sources import Files
from tenorcube.readers.titles import Renaming, Title
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.file_format import TableFile
from tenorcube.schemas.margin_calls import MarginCall
from tenorcube.schemas.results import InputNote
from tenorcube.schemas.wording import listed

_VOCABULARY = Vocabulary(
    synonyms={
        "date": ["settlement date", "settle date", "value date"],
        "amount": ["net amount", "net flow", "collateral flow", "settled amount", "transfer amount", "movement"],
        "direction": ["pay receive", "in out"],
        "received": ["inflow", "inflows", "collateral received", "collateral inflow"],
        "posted": ["outflow", "outflows", "paid", "delivered", "collateral posted", "collateral outflow"],
        "currency": ["ccy", "collateral currency", "collateral ccy", "settlement currency", "settlement ccy"],
    },
    fallbacks={"date": ["call date", "day"], "amount": ["call amount", "margin call", "flow", "net"]},
)
_DIRECTIONS = {
    "received": ["receive", "rec", "in", "inflow"],
    "posted": ["post", "pay", "paid", "out", "outflow", "deliver", "delivered"],
}
_AMOUNTS = ("amount", "received", "posted")


class _CallFile(RecordFile[MarginCall]):
    """Each row has a currency of its own: that of its amount's cell or title, or else of the column `currency`."""

    def _before_spelling(self) -> None:
        super()._before_spelling()
        amounts = [(self.titles[name], self.cells[name]) for name in _AMOUNTS if name in self.cells]
        stated = self.cells.setdefault("currency", [""] * len(self.table.rows))
        for heading, _ in amounts:
            if heading.currency and {*map(str.upper, stated)} - {"", heading.currency}:
                self.warnings.append(
                    f'{self.table.name}: "{heading.text}" is taken to be in {heading.currency} on every row, whatever '
                    "its currency says."
                )
        for row, given in enumerate(stated):
            named = {_currency_of(cells[row], heading) for heading, cells in amounts if cells[row]}
            if given and not any(heading.currency for heading, _ in amounts):
                named.add(given.upper())
            if len(named := named - {""}) > 1:
                self.blame(row, "currency", f"the row is in both {' and '.join(sorted(named))}. Give each a row.")
            stated[row] = min(named, default=given)

    def _check_currency(self, cell: str, currency: str) -> None:
        """Any is allowed."""


def _currency_of(cell: str, heading: Title) -> str:
    found = numeral(cell)
    return (found.currency if found else None) or heading.currency or ""


def read_margin_calls(
    settings: TableFile, files: Files, currency: str | None
) -> tuple[list[Record[MarginCall]], InputNote]:
    file = _CallFile(files.one(settings.file), MarginCall, settings, _VOCABULARY)
    name = file.table.name
    if file.cells.keys().isdisjoint(_AMOUNTS):
        hint = 'Name it, as in columns = { "Its title" = "amount" }.'
        raise InputError(f"{name}: has no column amount. It has: {listed(file.table.header, 40)}. {hint}")
    file.convert("direction", translation(_DIRECTIONS))
    file.convert("currency", str.upper)
    records, faults = file.records()
    unsigned = [
        f"{record.place}: has no direction, where other rows have one."
        for record in (records if any(file.cells.get("direction", ())) else ())
        if record.item.amount and record.item.direction is None
    ]
    refuse([*faults.values(), *unsigned])
    for index, heading in ({} if any(file.cells["currency"]) else file.unused).items():
        codes = {CURRENCIES.get(cell.lower()) for cell in file.table.column(index)}
        if (others := sorted(filter(None, codes - {currency}))) and Renaming(settings.columns).of(heading.text) is None:
            raise InputError(
                f'{name}: "{heading.text}" holds {listed(others)}. If the amounts are in those currencies, set '
                f'columns = {{ "{heading.text}" = "currency" }}; if not, set it to "ignore".'
            )
    unused = [f'"{heading.text}"' for heading in file.unused.values()]
    facts = [f"{len(records):,} rows", *file.facts, *([f"Columns not used: {listed(unused)}"] if unused else [])]
    return records, InputNote(f"Margin calls {name}", facts, file.warnings)
