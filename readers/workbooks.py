"""Workbooks and Parquet files as grids. Numbers and dates become text that can be read in only one way."""

import io
import re
import zipfile
from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal
from xml.etree import ElementTree

from tenorcube.readers.grids import Grid, check_size, filled_rows, visible
from tenorcube.readers.numerals import spelled
from tenorcube.readers.sources import Source
from tenorcube.schemas.errors import InputError, suggestion

MOST_UNPACKED_BYTES = 1_000_000_000
UNCALCULATED = "#formula without a value"

_BUILT_IN_PERCENT = {"9", "10"}
_CELL = re.compile(rb"<(?:\w+:)?c ([^>]*?)(?<!/)>(.*?)</(?:\w+:)?c>", re.DOTALL)
_NO_VALUE = re.compile(rb"(</f>|<f [^>]*/>)(<v ?/>|<v></v>)?</c>")


def sheet_grids(source: Source, sheet: str | None) -> list[Grid]:
    """The sheet of that name, or else every visible sheet."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        package = _Package.of(source)
        book = CalamineWorkbook.from_filelike(io.BytesIO(source.content))
        sheets = [found for found in book.sheets_metadata if found.typ == SheetTypeEnum.WorkSheet]
        if sheet is None:
            names = [found.name for found in sheets if found.visible == SheetVisibleEnum.Visible]
        else:
            names = [found.name for found in sheets if found.name.strip().casefold() == sheet.strip().casefold()]
            if not names:
                hint = suggestion(sheet, (found.name for found in sheets))
                raise InputError(f'{source.name}: has no sheet "{sheet}". {hint}')
        grids = []
        for name in names:
            shown = f'{source.name}, sheet "{name}"' if len(sheets) > 1 else source.name
            content = package.sheet(name, shown) if package else b""
            values = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            cells = [list(map(_text, row)) for row in values]
            if package:
                package.restore(content, cells)
            grids.append(Grid(shown, *filled_rows(shown, enumerate(cells, start=1)), hides_percent=package is None))
    except (CalamineError, zipfile.BadZipFile, ElementTree.ParseError, KeyError, OSError) as error:
        raise InputError(f"{source.name}: cannot be read as a workbook: {str(error).rstrip('.')}.") from None
    return grids


def parquet_grid(source: Source) -> Grid:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(source.content))
        check_size(source.name, file.metadata.num_rows, file.metadata.num_columns)
        table = file.read(use_threads=False)
        # Through its own shortest text, so that a single-precision 2.35 is not 2.3499999046.
        exact = [c.cast(pa.string()).cast(pa.float64()) if pa.types.is_float32(c.type) else c for c in table.columns]
        columns = [list(map(_text, column.to_pylist())) for column in exact]
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{source.name}: cannot be read as Parquet: {str(error).rstrip('.')}.") from None
    header = ["" if name.startswith("__index_level_") else _text(name) for name in table.column_names]
    rows = [header, *map(list, zip(*columns, strict=True))]
    return Grid(source.name, *filled_rows(source.name, enumerate(rows)))


def _text(value: object) -> str:
    if isinstance(value, float | Decimal):
        return spelled(value) if value == value else ""
    if isinstance(value, str):
        return visible(value).strip()
    if isinstance(value, date):
        return (value.date() if isinstance(value, datetime) else value).isoformat()
    return "" if value is None else str(value)


class _Package:
    """What an xlsx file holds and calamine drops: percent formats, error values, and formulas never calculated."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        targets = {link.get("Id"): link.get("Target", "") for link in self._find("_rels/workbook.xml.rels", "*")}
        self._parts = {
            sheet.get("name"): targets[next(value for key, value in sheet.items() if key.endswith("}id"))]
            for sheet in self._find("workbook.xml", "{*}sheets/{*}sheet")
        }
        codes = {
            code.get("numFmtId"): re.sub(r'"[^"]*"|\\.|_.', "", code.get("formatCode", ""))
            for code in self._find("styles.xml", "{*}numFmts/{*}numFmt")
        }
        percent = _BUILT_IN_PERCENT | {number for number, code in codes.items() if "%" in code}
        styles = enumerate(self._find("styles.xml", "{*}cellXfs/{*}xf"))
        self._percent_styles = {str(index).encode() for index, style in styles if style.get("numFmtId") in percent}

    @classmethod
    def of(cls, source: Source) -> "_Package | None":
        if not source.content.startswith(b"PK"):
            return None
        archive = zipfile.ZipFile(io.BytesIO(source.content))
        if sum(member.file_size for member in archive.infolist()) > MOST_UNPACKED_BYTES:
            raise InputError(f"{source.name}: unpacks to more than the limit of {MOST_UNPACKED_BYTES / 1e6:,.0f} MB.")
        return cls(archive) if "xl/workbook.xml" in archive.namelist() else None

    def _find(self, part: str, path: str) -> list[ElementTree.Element]:
        if f"xl/{part}" not in self._archive.namelist():
            return []
        return ElementTree.fromstring(self._archive.read(f"xl/{part}")).findall(path)

    def sheet(self, name: str, shown: str) -> bytes:
        """A sheet's XML. Its size is checked here, since calamine allocates the whole rectangle."""
        part = self._parts[name]
        content = self._archive.read(part[1:] if part.startswith("/") else f"xl/{part}")
        if corner := re.search(rb'dimension ref="\w+:([A-Z]+)(\d+)"', content[:4000]):
            check_size(shown, int(corner[2]), _column_number(corner[1]))
        return content

    def restore(self, content: bytes, cells: list[list[str]]) -> None:
        for row, column, text in self._dropped(content):
            cells.extend([] for _ in range(row - len(cells)))
            line = cells[row - 1]
            line.extend([""] * (column - len(line)))
            line[column - 1] = text

    def _dropped(self, content: bytes) -> Iterator[tuple[int, int, str]]:
        is_percent = any(b' s="%s"' % style in content for style in self._percent_styles)
        if not (is_percent or b't="e"' in content or _NO_VALUE.search(content)):
            return
        for tag, body in _CELL.findall(content):
            attributes = dict(re.findall(rb'(\w+)="([^"]*)"', tag))
            value, kind = re.search(rb"v>([^<]+)</", body), attributes.get(b"t", b"n")
            if value and kind == b"e":
                text = value[1].decode()
            elif value and kind == b"n" and attributes.get(b"s") in self._percent_styles:
                text = f"{Decimal(repr(float(value[1]))).scaleb(2):f}%"
            elif not value and kind == b"n" and b"<f" in body:
                text = UNCALCULATED
            else:
                continue
            if place := re.fullmatch(rb"([A-Z]+)(\d+)", attributes.get(b"r", b"")):
                yield int(place[2]), _column_number(place[1]), text


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(letters)))
