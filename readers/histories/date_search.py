"""Finding the dates in a grid: which way they run, and the row and columns in which they start."""

import re
from collections import Counter
from dataclasses import replace
from itertools import pairwise

from tenorcube.readers.date_spellings import is_date, is_serial
from tenorcube.readers.grids import Grid
from tenorcube.readers.numerals import is_missing, is_number
from tenorcube.readers.tenor_names import bare_tenor
from tenorcube.readers.titles import Renaming, key
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.wording import listed

DATE_TITLE = re.compile(
    r"(observation|obs|effective|quote|trade|exchange|fixing|asof|business|ref|reference|rate|curve)?"
    r"(dates?|datum|day|tag|fecha|data|dt|time|timestamp|datetime|timeperiod|period|asof)\d*"
).fullmatch
_SAMPLE_ROWS = 120


def holds_dates(grid: Grid) -> bool:
    """Whether a sheet has dated numbers, rather than notes that mention dates."""
    return any(any(map(is_date, cells)) and any(map(is_number, cells)) for cells in _sample(dates_down(grid).rows))


def with_joined_dates(grid: Grid) -> Grid:
    """A table whose only dates are the columns year, month and day gets a column of whole ones."""
    for top, cells in enumerate(grid.rows[:_SAMPLE_ROWS]):
        names = [cell.lower() for cell in cells]
        if {"year", "month", "day"} <= set(names) and not _dates_by_column(grid.rows[top:]):
            parts = [names.index(name) for name in ("year", "month", "day")]
            dates = ["-".join(row[part] for part in parts if row[part : part + 1]) for row in grid.rows[top + 1 :]]
            starts = [*[""] * top, "Date", *dates]
            return replace(grid, rows=[[start, *row] for start, row in zip(starts, grid.rows, strict=True)])
    return grid


def _sample(rows: list[list[str]]) -> list[list[str]]:
    return rows[:_SAMPLE_ROWS] + rows[_SAMPLE_ROWS :: max(len(rows) // 40, 1)]


def _dates_by_column(rows: list[list[str]]) -> Counter[int]:
    return Counter(index for cells in _sample(rows) for index, cell in enumerate(cells) if has_date(cell))


def has_date(cell: str) -> bool:
    # Most cells are plain decimals, which this passes over quickly.
    return len(cell) > 5 and not (cell.count(".") == 1 and cell[-1].isdigit() and " " not in cell) and is_date(cell)


def is_quote(cell: str) -> bool:
    return is_number(cell) and not is_date(cell) and not (cell[-1] in "mM" and bare_tenor(cell))


def dates_down(grid: Grid) -> Grid:
    """Turned, if a row of dates without quotes has more dates than there are rows with a date and a quote."""
    across = {}
    for index, cells in enumerate(grid.rows[:_SAMPLE_ROWS]):
        dates = {cell for cell in cells[1:_SAMPLE_ROWS] if has_date(cell)}
        if dates and not any(map(is_quote, cells[:_SAMPLE_ROWS])):
            across[index] = len(dates)
    if not across:
        return grid
    starts = (cells[:_SAMPLE_ROWS] for cells in _sample(grid.rows))
    if sum(any(map(has_date, cells)) and any(map(is_quote, cells)) for cells in starts) >= max(across.values()):
        return grid
    # A date in a line of metadata has no quotes below it before the next row of dates.
    blocks = {top: grid.rows[top + 1 : end] for top, end in pairwise([*across, _SAMPLE_ROWS + 1])}
    top = next((top for top, rows in blocks.items() if any(any(map(is_quote, r[1:])) for r in rows)), max(across))
    return grid.transposed(top)


def first_dated_row(grid: Grid, renaming: Renaming) -> tuple[int, list[int]]:
    """Its index, and the columns that hold dates."""
    counts, is_day = _dates_by_column(grid.rows), is_date
    serials = _serial_columns(grid, renaming)
    if serials and max(serials.values()) >= max(counts.values(), default=0):
        counts, is_day = counts + serials, lambda cell: is_date(cell) or is_serial(cell)
    if counts:
        main = max(sorted(counts), key=counts.__getitem__)
        for first, cells in enumerate(grid.rows):
            if main < len(cells) and is_day(cells[main]) and _starts_body(grid.rows, first, main):
                body = _sample(grid.rows[first:])
                columns = {index: [c[index] for c in body if index < len(c) and c[index]] for index in sorted(counts)}
                is_dates = {
                    i: 2 * sum(map(is_day if i in serials else is_date, c)) > len(c) for i, c in columns.items()
                }
                return first, [index for index in columns if index == main or is_dates[index]]
    start = next((cells for cells in grid.rows if any(map(is_number, cells))), grid.rows[-1])
    raise InputError(
        f"{grid.name}: has no column or row of dates, such as 2014-10-24, with quotes beside them. "
        f"One of its rows has the cells: {listed((repr(cell[:40]) for cell in start), 4)}."
    )


def _serial_columns(grid: Grid, renaming: Renaming) -> Counter[int]:
    """Five digits are a date only under a title that says so."""
    counts: Counter[int] = Counter()
    for top, cells in enumerate(grid.rows[:_SAMPLE_ROWS]):
        for index, cell in enumerate(cells):
            if cell[:1].isalpha() and (DATE_TITLE(key(cell)) or renaming.of(cell, patterns=False) == "date"):
                counts[index] = sum(is_serial(row[index]) for row in _sample(grid.rows[top:]) if index < len(row))
    return +counts


def _starts_body(rows: list[list[str]], index: int, column: int) -> bool:
    """A date in a title or in a line of metadata has no quote beside it, and no date below it."""
    cells, below = rows[index], rows[index + 1 : index + 2]
    if any(is_quote(cell) for position, cell in enumerate(cells) if position != column):
        return True
    is_blank = all(is_missing(cell) or not cell.isascii() or is_date(cell) for cell in cells[:column][-1:])
    return is_blank and any(column < len(row) and is_date(row[column]) for row in below)
