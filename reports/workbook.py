"""results.xlsx: a contents sheet, then one sheet a table.

XlsxWriter makes the workbook with its headers and formats. It takes microseconds and hundreds of bytes for each cell,
so the tables' rows are streamed into its sheets afterwards.
"""

import io
import re
from pathlib import Path
from typing import Any

import pandas as pd
import xlsxwriter

from tenorcube.reports.csv_tables import column_types
from tenorcube.reports.sections import Section, sections
from tenorcube.reports.sheet_rows import SheetRows, write_with_rows
from tenorcube.schemas.results import RunOutcome

_MOST_ROWS = 100_000
_NUMBER_FORMATS = {
    "money": "#,##0.00",
    "percent": "0.00%",
    "bp": "0.0000%",
    "years": "0.00",
    "date": "yyyy-mm-dd",
}
_AS_WRITTEN = {"strings_to_formulas": False, "strings_to_urls": False, "strings_to_numbers": False}


def write_workbook(outcome: RunOutcome, path: Path) -> None:
    frame, bodies = io.BytesIO(), []
    with xlsxwriter.Workbook(frame, _AS_WRITTEN | {"in_memory": True}) as book:
        bold = book.add_format({"bold": True, "bottom": 1})
        formats = {scale: book.add_format({"num_format": code}) for scale, code in _NUMBER_FORMATS.items()}
        contents = book.add_worksheet("Contents")
        contents.write_row(0, 0, ["Sheet", "Part of the run", "Table", "Rows", "Remark"], bold)
        contents.freeze_panes(1, 0)
        for column, width in enumerate([33, 28, 24, 10, 120]):
            contents.set_column(column, column, width)
        taken = {"contents"}
        for section in sections(outcome):
            for number, (name, table) in enumerate(section.findings.tables.items()):
                title, row = _sheet_name(f"{section.name} {name}", taken), len(taken) - 1
                rows, own_formats = table.head(_MOST_ROWS), {} if name in section.findings.row_scales else formats
                bodies.append((rows, _write_header(book.add_worksheet(title), rows, section, bold, own_formats)))
                remark = section.findings.answer if number == 0 else None
                if len(table) > _MOST_ROWS:
                    remark = f"Only the first {_MOST_ROWS:,} rows are here. All are in {section.folder}/{name}.csv."
                contents.write_url(row, 0, f"internal:'{title}'!A1", string=title)
                contents.write_row(row, 1, [f"{section.table}.{section.name}", name, len(table), remark])
    # Formats have their numbers only once the workbook is closed.
    sheets = [SheetRows(rows, [style.xf_index if style else 0 for style in styles]) for rows, styles in bodies]
    write_with_rows(frame, dict(enumerate(sheets, start=2)), path)


def _sheet_name(wanted: str, taken: set[str]) -> str:
    name = base = re.sub(r"[\[\]:*?/\\']", "_", wanted)[:31]
    number = 1
    while name.casefold() in taken:
        number += 1
        name = f"{base[:26]}~{number}"
    taken.add(name.casefold())
    return name


def _write_header(sheet: Any, table: pd.DataFrame, section: Section, bold: Any, formats: dict[str, Any]) -> list[Any]:
    """Gives each column's format."""
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(table), len(table.columns) - 1)
    styles = []
    for column, (name, kind) in enumerate(column_types(table).items()):
        styles.append(formats.get("date" if kind == "date" else section.scale(name)))
        widest = max(map(len, map(str, table[name].dropna().unique())), default=14) if kind == "text" else 14
        sheet.set_column(column, column, min(max(len(name) + 3, widest + 2), 60), styles[-1])
        sheet.write_string(0, column, name, bold)
    return styles
