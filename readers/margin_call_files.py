"""A file of the collateral that has moved, day by day."""

from tenorcube.readers.named_rows import translation
from tenorcube.readers.record_columns import Vocabulary
from tenorcube.readers.records import Record, RecordFile, refuse
from tenorcube.readers.sources import Files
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
        "currency": ["ccy"],
    },
    fallbacks={"date": ["call date", "day"], "amount": ["call amount", "margin call", "flow", "net"]},
)
_DIRECTIONS = {
    "received": ["receive", "rec", "in", "inflow"],
    "posted": ["post", "pay", "paid", "out", "outflow", "deliver", "delivered"],
}


def read_margin_calls(
    settings: TableFile, files: Files, currency: str | None
) -> tuple[list[Record[MarginCall]], InputNote]:
    file = RecordFile(files.one(settings.file), MarginCall, settings, _VOCABULARY, currency=currency)
    name = file.table.name
    if not {"amount", "received", "posted"} & file.cells.keys():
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
    unused = [f'"{heading.text}"' for heading in file.unused.values()]
    facts = [f"{len(records):,} rows", *file.facts, *([f"Columns not used: {listed(unused)}"] if unused else [])]
    return records, InputNote(f"Margin calls {name}", facts, file.warnings)
