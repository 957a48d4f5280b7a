"""A table with one header, found among the titles, remarks and totals that stand around it."""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from tenorcube.readers.date_spellings import is_date
from tenorcube.readers.formats import read_grid
from tenorcube.readers.grids import Grid
from tenorcube.readers.numerals import CellError, is_missing, is_number
from tenorcube.readers.sources import Source
from tenorcube.readers.titles import is_qualifier, key, title
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.file_format import Dialect
from tenorcube.schemas.wording import listed

MOST_TITLE_ROWS = 200
_REMARK = re.compile(
    r"(#|//|\*+) |(sources?|notes?|quelle|disclaimer|generated|exported|printed|downloaded|created|last updated?"
    r"|copyright|page|end of|rows|records)\b|©|\(?\d+ (rows|records|trades)",
    re.IGNORECASE,
)
_SUMMARY = re.compile(
    r"((grand |sub-? ?)?totals?|sum|summe|gesamt|count|average|avg|mean|median|min(imum)?|max(imum)?|high|low)\b",
    re.IGNORECASE,
)
_RULE = re.compile(r"[-=_+:` ]{3,}").fullmatch


@dataclass(frozen=True)
class Row:
    number: int
    """As an editor or a spreadsheet counts, from one."""
    cells: list[str]


@dataclass(frozen=True)
class TextTable:
    """A header, and rows of the same width. Cells are trimmed text."""

    name: str
    header: list[str]
    rows: list[Row]
    above: Sequence[Row] = field(default_factory=tuple)
    """The rows before the header."""
    skipped: Sequence[Row] = field(default_factory=tuple)
    """The remarks, totals and repeated headers after it."""
    separator: str = ""
    hides_percent: bool = False
    warnings: Sequence[str] = field(default_factory=tuple)
    overlong: Mapping[int, str] = field(default_factory=dict)
    """The fault of each row that has more cells than the header, by its number. These are not in `rows`."""

    @property
    def captions(self) -> list[str]:
        """The text above and below the table."""
        return [" ".join(filter(None, row.cells)) for row in (*self.above, *self.skipped) if row.cells != self.header]

    def column(self, index: int) -> list[str]:
        return [row.cells[index] for row in self.rows]

    def refuse_overlong(self) -> None:
        for fault in self.overlong.values():
            raise InputError(fault)

    def fault(self, index: int, error: CellError) -> str:
        """The error with the place of the first cell of a column that it is about."""
        number = next(row.number for row in self.rows if row.cells[index] == error.cell)
        return f"{self.name}, row {number}, column {self.header[index]}: {error}"

    def facts(self) -> list[str]:
        facts = [f"Rows skipped above the header: {listed(row.number for row in self.above)}"] if self.above else []
        shown = (f'{row.number} ("{next(filter(None, row.cells))[:40]}")' for row in self.skipped)
        return facts + ([f"Rows skipped as remarks or totals: {listed(shown)}"] if self.skipped else [])


def find_table(source: Source, dialect: Dialect, expected: Collection[str]) -> TextTable:
    """The table with its cells as written. The header is the row with most of the `expected` names, if any has two."""
    grid = read_grid(source, dialect, lambda grid: _named_header(grid, expected) is not None)
    named = _named_header(grid, expected)
    return table_from(grid, _first_full_row(grid) if named is None else named)


def table_from(grid: Grid, top: int) -> TextTable:
    """The table whose header is the grid's row at that index."""
    header = grid.rows[top]
    has_units = top + 1 < len(grid.rows) and _is_units(grid.rows[top + 1])
    width = max(index for index, cell in enumerate(header, start=1) if cell)
    end = len(grid.rows)
    while end > top + 1 and _is_footer(grid.rows[end - 1], header):
        end -= 1
    rows, skipped, overlong = [], [], {}
    for index in range(top + 1 + has_units, len(grid.rows)):
        cells, number = grid.rows[index], grid.numbers[index]
        if index >= end or cells == header or _is_aside(cells, header):
            skipped.append(Row(number, cells))
        elif grid.separator and any(cells[width:]):
            overlong[number] = (
                f"{grid.place(index)}: has {len(cells)} cells, but the header has {width}. "
                f'A cell that holds "{grid.separator}" needs quotation marks.'
            )
        else:
            rows.append(Row(number, cells[:width] + [""] * (width - len(cells))))
    if has_units:
        pairs = zip(header, [*grid.rows[top + 1], *[""] * width], strict=False)
        header = [text if is_missing(unit) or not text else f"{text} ({unit.strip('()[]')})" for text, unit in pairs]
    above = [Row(number, cells) for number, cells in zip(grid.numbers[:top], grid.rows, strict=False)]
    return TextTable(
        grid.name, header[:width], rows, above, skipped, grid.separator, grid.hides_percent, grid.warnings, overlong
    )


def is_remark(cell: str) -> bool:
    """Whether a row that starts with this is a remark or a statistic, by its words."""
    return bool(_REMARK.match(cell) or _SUMMARY.match(cell) or _RULE(cell))


def is_statistics(cells: Sequence[str]) -> bool:
    """Whether a row holds an average or the like for each column, or is a ruled line."""
    first, *others = (cell for cell in cells if cell)
    if _RULE(first):
        return all(map(_RULE, others))
    return _SUMMARY.fullmatch(first.rstrip(":")) is not None and any(others) and all(map(is_number, others))


def _filled(cells: Sequence[str]) -> int:
    return len(cells) - cells.count("")


def _named_header(grid: Grid, expected: Collection[str]) -> int | None:
    scores: list[int] = []
    for cells in grid.rows[:MOST_TITLE_ROWS]:
        score = sum(key(cell) in expected or title(cell).name in expected for cell in cells if cell)
        # A row with dates and amounts is an item, even if it holds the words Trade, Fixed and Client.
        is_item = score > 1 and max(scores, default=0) > 1 and any(is_date(cell) or is_number(cell) for cell in cells)
        scores.append(0 if is_item else score)
        if scores[-1] >= 5:
            break
    return scores.index(max(scores)) if max(scores) >= 2 else None


def _first_full_row(grid: Grid) -> int:
    counts = [_filled(cells) for cells in grid.rows[:MOST_TITLE_ROWS]]
    usual = max(Counter(counts).items(), key=lambda item: item[0] * item[1])[0]
    return next(index for index, count in enumerate(counts) if count >= min(usual, max(usual - 1, 2)))


def _is_units(cells: Sequence[str]) -> bool:
    """Whether a row below the header holds only the likes of % and USD mm."""
    return not cells[0] and all(is_missing(cell) or is_qualifier(cell) for cell in cells)


def _is_aside(cells: Sequence[str], header: Sequence[str]) -> bool:
    """A comment, a rule or a total. A counterparty may be called Total, but its row is a full one."""
    first = next(filter(None, cells))
    if first.startswith("# ") or (first[0] == "#" and _filled(cells) == 1):
        return True
    if _RULE(first):
        return all(_RULE(cell) for cell in cells if cell)
    if not _SUMMARY.match(first) or not first.lower().startswith(("grand", "sub", "total", "sum", "gesamt")):
        return False
    others = [cell for cell in cells if cell][1:]
    is_bare = _SUMMARY.fullmatch(first.rstrip(":")) is not None
    return all(map(is_number, others)) and (is_bare or _filled(cells) <= max(_filled(header) / 2, 2))


def _is_footer(cells: Sequence[str], header: Sequence[str]) -> bool:
    """Prose at the end. A lone word could be the start of a row that was cut short, and is kept."""
    first, *others = (cell for cell in cells if cell)
    if _is_aside(cells, header):
        return True
    is_sparse = len(others) + 1 <= max(_filled(header) / 2, 1)
    if is_remark(first):
        # A bond may be called High Yield, and a liability Notes payable.
        is_label = first.endswith(":") or _SUMMARY.fullmatch(first) or _REMARK.fullmatch(first)
        return bool(is_sparse and is_label) if any(map(is_number, others)) else is_sparse or len(others) < 3
    is_prose = len(first.split()) > 2 or ": " in first or first.endswith((".", ":"))
    return is_prose and is_sparse and not any(is_number(cell) or is_date(cell) for cell in others)
