"""One reader under every file that holds a table."""

import csv
import io
from dataclasses import dataclass

from tenorcube.market.sources import Source
from tenorcube.schemas.errors import InputError


@dataclass(frozen=True)
class Row:
    number: int
    """As an editor or a spreadsheet counts, from one."""
    cells: list[str]


@dataclass(frozen=True)
class TextTable:
    """A header, and rows of the same width. Cells are trimmed text, and empty where a value is missing."""

    name: str
    header: list[str]
    rows: list[Row]


def decode(source: Source) -> str:
    try:
        return source.content.decode("utf-8-sig")
    except UnicodeDecodeError as error:
        line = source.content.count(b"\n", 0, error.start) + 1
        raise InputError(f"{source.name}, line {line}: the text is not UTF-8.") from None


def read_table(source: Source, sheet: str | None = None) -> TextTable:
    """The table in a comma-separated file."""
    if sheet is not None:
        raise InputError(f'{source.name}: is not a workbook, so it has no sheet "{sheet}".')
    reader = csv.reader(io.StringIO(decode(source), newline=""))
    try:
        rows = [Row(reader.line_num, [cell.strip() for cell in cells]) for cells in reader if any(cells)]
    except csv.Error as error:
        raise InputError(f"{source.name}, row {reader.line_num}: {error}.") from None
    if not rows:
        raise InputError(f"{source.name}: is empty.")
    header, *body = rows
    for row in body:
        if len(row.cells) != len(header.cells):
            cause = f"has {len(row.cells)} cells, but the header has {len(header.cells)}"
            raise InputError(f"{source.name}, row {row.number}: {cause}.")
    return TextTable(source.name, header.cells, body)
