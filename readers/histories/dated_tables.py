"""A history's file cut into its header and its dated rows, with one date column or many, and nothing else lost."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, zip_longest

import numpy as np
from numpy.typing import NDArray

from tenorcube.readers.date_spellings import ISO_DATE, DateReader, EitherOrderError, is_date, is_month, is_serial
from tenorcube.readers.grids import Grid
from tenorcube.readers.histories.date_search import (
    DATE_TITLE,
    dates_down,
    first_dated_row,
    has_date,
    is_quote,
    with_joined_dates,
)
from tenorcube.readers.numerals import CellError, is_missing, is_number
from tenorcube.readers.tables import is_remark, is_statistics
from tenorcube.readers.tenor_names import bare_tenor
from tenorcube.readers.titles import Renaming, is_unit, key
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.file_format import IGNORE, DateOrder, FileFormat
from tenorcube.schemas.wording import listed

Days = NDArray[np.datetime64]

_OTHER_DATE = re.compile(r"matur|settle|expir|publi|revis|update|realtime|start|end|issue").search


class OpenDateOrderError(InputError):
    """A file's dates can all be read with the day or the month first."""


@dataclass(frozen=True)
class DatedTable:
    grid: Grid
    head: list[list[str]]
    """The rows above the first date, as wide as the table."""
    columns: list[Sequence[str]]
    """The cells of the dated rows."""
    rows: Sequence[int]
    """The index in the grid of each dated row."""
    days: dict[int, Days]
    """For each column that dates the columns after it; NaT where its cell is empty."""
    other_dates: set[int]
    remarks: list[str]
    """The text of the rows without a date, among and below the quotes."""
    date_order: DateOrder | None
    """If its dates need one."""
    facts: list[str]
    warnings: list[str]

    def fault(self, column: int, title: str, error: CellError) -> InputError:
        row = self.rows[self.columns[column].index(error.cell)]
        return InputError(f"{self.grid.place(row)}, {title}: {error}")


def dated_table(grid: Grid, settings: FileFormat, renaming: Renaming) -> DatedTable:
    grid = with_joined_dates(dates_down(grid))
    first, candidates = first_dated_row(grid, renaming)
    width = max(map(len, grid.rows[first:] + grid.rows[max(first - 1, 0) : first]))
    head = _head(grid.rows[:first], width, candidates[0])
    titles = head[-1] if head else [""] * width
    columns: list[Sequence[str]] = list(zip_longest(*grid.rows[first:], fillvalue=""))
    columns += [("",) * len(columns[0])] * (width - len(columns))
    dating = _dating_columns(candidates, titles, renaming)
    days, reader = _read_days(grid, first, {index: columns[index] for index in dating}, settings)
    facts, order = ([reader.fact], reader.order) if reader and reader.fact else ([], None)
    _refuse_rival_dates(grid, titles, columns, dating, candidates, renaming)

    is_dated = np.any([~np.isnat(column) for column in days.values()], axis=0)
    rows = (first + np.flatnonzero(is_dated)).tolist()
    skipped = (first + np.flatnonzero(~is_dated)).tolist()
    for index in skipped:
        _check_skippable(grid, index, first, rows[-1], dating[0])
    if first:
        _check_not_a_quote(grid, first - 1, dating[0])
    for index, cells in enumerate(grid.rows[:first]):
        if any(has_date(cell) and is_quote(beside) and not beside.isdigit() for cell, beside in pairwise(cells)):
            raise InputError(f"{grid.place(index)}: has a dated quote, but is above the table that was found.")
    if skipped:
        columns = [[column[row - first] for row in rows] for column in columns]
        days = {index: column[is_dated] for index, column in days.items()}
        facts.append(f"Skipped {grid.line}s without a date: {listed(grid.numbers[index] for index in skipped)}")
    warnings = [*grid.warnings, *_short_rows(grid, rows)]
    if is_month(next(filter(None, columns[dating[0]]))):
        warnings.append(f"{grid.name} is monthly: each month is dated by its last weekday.")
    remarks = [" ".join(filter(None, grid.rows[index])) for index in skipped]
    return DatedTable(grid, head, columns, rows, days, set(candidates) - set(dating), remarks, order, facts, warnings)


def _head(rows: list[list[str]], width: int, dates: int) -> list[list[str]]:
    """The rows above the quotes, with the titles last: statistics, rules and units may stand below those."""
    head, units = [list(cells) for cells in rows], []
    while len(head) > 1:
        cells = head[-1]
        said = [cell for cell in cells[dates + 1 :] if not is_missing(cell)]
        is_titles = dates < len(cells) and DATE_TITLE(key(cells[dates]))
        # pandas gives the title of the dates a row of its own, and the Bank of England writes Refresh in every cell.
        is_filler = all(map(is_missing, cells)) or (is_titles and not any(cells[dates + 1 :]))
        is_filler = is_filler or (len(said) > 1 and set(said) == {cells[dates]})
        if said and all(map(is_unit, said)) and sum(map(bool, head[-2])) >= len(said) and not is_titles:
            units.append([""] * dates + ["Unit", *cells[dates + 1 :]])
        elif not (is_filler or is_statistics(cells)):
            break
        head.pop()
    # R writes no title over its row names.
    if head and len(head[-1]) == width - 1 and dates == 0 and bare_tenor(head[-1][0]):
        head[-1].insert(0, "")
    return [cells + [""] * (width - len(cells)) for cells in (*head[:-1], *units, *head[-1:])]


def _dating_columns(candidates: list[int], titles: list[str], renaming: Renaming) -> list[int]:
    """Those that date quotes: the one named, or one for each block of a terminal's export."""
    meanings = {index: renaming.of(titles[index], patterns=False) for index in candidates}
    if named := [index for index in candidates if meanings[index] == "date"]:
        return named
    kept = [index for index in candidates if meanings[index] != IGNORE and not _OTHER_DATE(key(titles[index]))]
    runs: list[list[int]] = []
    for index in kept or candidates[:1]:
        if runs and index == runs[-1][-1] + 1:
            runs[-1].append(index)
        else:
            runs.append([index])
    return [min(run, key=lambda index: key(titles[index]) != "date") for run in runs]


def _refuse_rival_dates(
    grid: Grid,
    titles: list[str],
    columns: list[Sequence[str]],
    dating: list[int],
    candidates: list[int],
    renaming: Renaming,
) -> None:
    for index in dating:
        is_settled = key(titles[index]) == "date" or renaming.of(titles[index], patterns=False) == "date"
        if not is_settled and grid.line == "row" and re.search("matur|expir", key(titles[index])):
            raise InputError(
                f'{grid.name}: its only dates are under "{titles[index]}". Add a column for the date of the quotes, '
                f'or set columns = {{ "{titles[index]}" = "date" }}.'
            )
        if is_settled or index + 1 not in candidates or columns[index] == columns[index + 1]:
            continue
        if not _OTHER_DATE(key(titles[index + 1])) and renaming.of(titles[index + 1], patterns=False) != IGNORE:
            raise InputError(
                f'{grid.name}: "{titles[index]}" and "{titles[index + 1]}" both hold dates. '
                f'Say which dates the quotes, as in columns = {{ "{titles[index]}" = "date" }}.'
            )


def _read_days(
    grid: Grid, first: int, columns: dict[int, Sequence[str]], settings: FileFormat
) -> tuple[dict[int, Days], DateReader | None]:
    if all(all(map(ISO_DATE, column)) for column in columns.values()):
        try:
            return {index: np.array(column, "datetime64[D]") for index, column in columns.items()}, None
        except ValueError:
            pass  # The slower way below finds the row.
    cells = dict.fromkeys(cell for column in columns.values() for cell in column)
    dates = [cell for cell in cells if is_date(cell) or is_serial(cell)]
    try:
        read = DateReader(dates, settings.date_order, history=True)
        known = {cell: read(cell).isoformat() for cell in dates}
    except CellError as error:
        row = min(column.index(error.cell) for column in columns.values() if error.cell in column)
        kind = OpenDateOrderError if isinstance(error, EitherOrderError) else InputError
        raise kind(f"{grid.place(first + row)}: {error}") from None
    days = {i: np.array([known.get(cell, "NaT") for cell in column], "datetime64[D]") for i, column in columns.items()}
    return days, read


def _not_a_date(grid: Grid, index: int, cell: str) -> InputError:
    cause = f'"{cell[:60]}" is not a date' if cell else "has quotes but no date"
    return InputError(f"{grid.place(index)}: {cause}.")


def _check_skippable(grid: Grid, index: int, first: int, last: int, column: int) -> None:
    """A row without a date is passed over only if it cannot hold quotes, or change what those below it mean."""
    cells = grid.rows[index]
    start, cell = next(filter(None, cells)), "".join(cells[column : column + 1])
    if is_remark(start) or cells in grid.rows[:first]:
        return
    if grid.separator == " " and len(cells) == 1 and is_date(start.split()[0]):
        raise InputError(f"{grid.place(index)}: has more or fewer cells than the others. Mark a missing quote with NA.")
    is_mangled = start[0].isdigit() and len(start) > 5 and sum(map(str.isalpha, start)) <= 3
    is_header = index < last and DATE_TITLE(key(cell)) is not None
    if is_mangled or (any(map(is_number, cells)) and not is_header):
        raise _not_a_date(grid, index, cell)
    if index < last and sum(not is_missing(text) for text in cells[column:]) > 1:
        raise InputError(f"{grid.place(index)}: starts a second table. Give each table a file or a sheet of its own.")


def _check_not_a_quote(grid: Grid, index: int, column: int) -> None:
    """The row above the first date could be a first row of quotes whose date is mistyped or absent."""
    cells = grid.rows[index]
    cell, others = "".join(cells[column : column + 1]), [text for text in cells[column + 1 :] if text]
    if not any(map(is_quote, others)) or not all(is_number(text) or is_missing(text) for text in others):
        return
    has_header = index > 0 and any(DATE_TITLE(key(text)) for text in grid.rows[index - 1][column : column + 1])
    if sum(map(str.isdigit, cell)) >= 4 or (
        has_header and not is_remark(cell) and key(cell) not in ("years", "months")
    ):
        raise _not_a_date(grid, index, cell)


def _short_rows(grid: Grid, rows: list[int]) -> list[str]:
    widths = [len(grid.rows[index]) for index in rows]
    usual = Counter(widths).most_common(1)[0][0]
    if not grid.separator or min(widths) >= usual:
        return []
    short = listed(grid.numbers[index] for index, width in zip(rows, widths, strict=True) if width < usual)
    return [f"{grid.name}: the last quotes are taken as missing in {grid.line}s with too few cells: {short}."]
