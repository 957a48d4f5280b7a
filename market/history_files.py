"""The series in one file of dated quotes: a FRED text file, or a table with dates down its first column."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import date

from tenorcube.market.sources import Source
from tenorcube.market.tables import Row, TextTable, decode, read_table
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.file_format import FileFormat
from tenorcube.schemas.units import Period, RateUnit

_MISSING = ("", ".")


@dataclass(frozen=True)
class FileSeries:
    """One series as its file has it. A missing quote is NaN."""

    file: str
    title: str
    tenor: Period | None
    unit: RateUnit | None
    """If the file says."""
    days: list[date]
    values: list[float]


def read_series(source: Source, settings: FileFormat) -> list[FileSeries]:
    if source.content.startswith(b"Title:"):
        return [_fred(source)]
    table = read_table(source, settings.sheet)
    return [_column(table, index, _tenor(title), None) for index, title in enumerate(table.header) if index]


def _fred(source: Source) -> FileSeries:
    lines = decode(source).splitlines()
    top = next((index for index, line in enumerate(lines) if line.split() == ["DATE", "VALUE"]), None)
    if top is None:
        raise InputError(f"{source.name}: starts like a FRED file, but has no line DATE VALUE.")
    about = {key: text.strip() for key, _, text in (line.partition(":") for line in lines[:top])}
    rows = [Row(number, line.split(None, 1)) for number, line in enumerate(lines[top + 1 :], top + 2) if line.strip()]
    table = TextTable(source.name, ["DATE", about.get("Series ID", "VALUE")], rows)
    return _column(table, 1, _tenor(about["Title"]), "%" if about.get("Units") == "Percent" else None)


def _tenor(title: str) -> Period | None:
    if match := re.search(r"(\d+)-(Day|Week|Month|Year)", title):
        return Period(int(match[1]), match[2][0])
    with suppress(ValueError):
        return Period.parse("ON" if re.search("Overnight|Spot Next", title) else title)
    return None


def _column(table: TextTable, index: int, tenor: Period | None, unit: RateUnit | None) -> FileSeries:
    days, values = [], []
    for row in table.rows:
        place, cell = f"{table.name}, row {row.number}", "".join(row.cells[index : index + 1]).strip()
        try:
            days.append(date.fromisoformat(row.cells[0]))
        except ValueError:
            raise InputError(f'{place}: "{row.cells[0]}" is not a date. Write it as 2014-10-24.') from None
        if cell not in _MISSING and not re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d\d?)?", cell):
            raise InputError(f'{place}, column {table.header[index]}: "{cell}" is not a number.')
        values.append(math.nan if cell in _MISSING else float(cell))
    return FileSeries(table.name, table.header[index], tenor, unit, days, values)
