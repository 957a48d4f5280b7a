"""A table's rows as SpreadsheetML (ECMA-376, part 1, section 18.3), streamed into the sheets of a workbook."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO
from xml.sax.saxutils import escape
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np
import pandas as pd
from xlsxwriter.utility import xl_rowcol_to_cell

from tenorcube.reports.cell_texts import (
    Texts,
    batches,
    distinct_texts,
    integer_texts,
    joined,
    joined_rows,
    number_texts,
)
from tenorcube.reports.csv_tables import column_types

_DAY_ZERO = pd.Timestamp("1899-12-30")
_LONGEST_TEXT = 32_767
# What XML cannot hold is written as _xHHHH_, and so is an underscore that would be read as the start of that.
_ENCODED = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


@dataclass(frozen=True)
class SheetRows:
    table: pd.DataFrame
    styles: Sequence[int]
    """The number of each column's format in the workbook."""


def write_with_rows(workbook: BinaryIO, sheets: Mapping[int, SheetRows], path: Path) -> None:
    """Copy a workbook, adding rows below the one-line headers of `sheets`, which go by their numbers from one."""
    by_part = {f"xl/worksheets/sheet{number}.xml": rows for number, rows in sheets.items()}
    with ZipFile(workbook) as source, ZipFile(path, "w", ZIP_DEFLATED, compresslevel=1) as target:
        for name in source.namelist():
            with target.open(name, "w") as part:
                content, rows = source.read(name), by_part.get(name)
                part.writelines(_filled(content, rows) if rows and rows.table.size else [content])


def _filled(sheet: bytes, rows: SheetRows) -> Iterator[bytes]:
    head, end, tail = sheet.partition(b"</sheetData>")
    corner = xl_rowcol_to_cell(len(rows.table), len(rows.table.columns) - 1)
    yield re.sub(b'<dimension ref="[^"]*"', f'<dimension ref="A1:{corner}"'.encode(), head, count=1)
    types, first = column_types(rows.table), 2
    for batch in batches(rows.table):
        # Cells have no addresses, which would double the time to compress, so a missing value needs an empty cell.
        columns = zip(types.items(), rows.styles, strict=True)
        pieces = [piece for (name, kind), style in columns for piece in _cells(batch[name], kind, style)]
        numbers = integer_texts(pd.Series(np.arange(first, first + len(batch))))
        yield joined_rows(['<row r="', numbers, '">', *pieces, "</row>"])
        first += len(batch)
    yield end + tail


def _cells(column: pd.Series, kind: str, style: int) -> list[Texts | str]:
    """The pieces of a column's cells. Text is never a formula or a link."""
    start = f'<c s="{style}"' if style else "<c"
    if kind == "text":
        values = distinct_texts(column.astype("str"), _escaped)
        pieces = [f'{start} t="inlineStr"><is><t xml:space="preserve">', values, "</t></is></c>"]
    elif kind == "boolean":
        pieces = [f'{start} t="b"><v>', values := distinct_texts(column, "{:d}".format), "</v></c>"]
    elif kind == "integer":
        pieces = [f"{start}><v>", values := integer_texts(column), "</v></c>"]
    else:
        numbers = (column.dt.tz_localize(None) - _DAY_ZERO) / pd.Timedelta(days=1) if kind == "date" else column
        if (infinite := np.isinf(numbers.to_numpy(float, na_value=np.nan))).any():
            numbers = numbers.mask(infinite)  # A sheet cannot hold them.
        pieces = [f"{start}><v>", values := number_texts(numbers), "</v></c>"]
    return [joined(pieces).fill_null("<c/>")] if values.null_count else pieces


def _escaped(text: str) -> str:
    return escape(_ENCODED.sub(lambda match: f"_x{ord(match[0]):04X}_", text[:_LONGEST_TEXT]))
