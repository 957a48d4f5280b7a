"""The series in one file of dated quotes, with their names, tenors and numbers."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath

import numpy as np

from tenorcube.readers.formats import read_grid
from tenorcube.readers.histories.benchmarks import Published, published
from tenorcube.readers.histories.date_search import holds_dates
from tenorcube.readers.histories.dated_tables import DatedTable, Days, dated_table
from tenorcube.readers.histories.history_columns import Columns, Found
from tenorcube.readers.histories.series_labels import Label, is_generic
from tenorcube.readers.numerals import CellError, shown_mark
from tenorcube.readers.records import refuse
from tenorcube.readers.sources import Source
from tenorcube.readers.tenor_names import OVERNIGHT, bare_tenor, tenor_in
from tenorcube.readers.titles import Renaming, currency_in, key
from tenorcube.schemas.arrays import Floats, Ints
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.file_format import IGNORE, DateOrder, FileFormat
from tenorcube.schemas.units import Period, RateUnit
from tenorcube.schemas.wording import listed

_MOST_WORDS_SHOWN = 10
_CODE_ROWS = 12
"""So far above its quotes, a publisher may put the code of a series."""


@dataclass(frozen=True)
class FileSeries:
    """One series as its file has it. A missing quote is NaN."""

    file: str
    title: str
    tenor: Period | None
    unit: RateUnit | None
    """If the file says."""
    currency: str | None
    """If its titles name one."""
    days: Days
    values: dict[RateUnit | None, Floats]
    """By the unit that the cells themselves carry, which is most often none."""
    lines: Ints
    """The number of each quote's row, or of its column if dates run across."""
    line: str
    is_titled: bool = False
    """Whether it goes by its title although it has a tenor."""
    published: Published | None = None
    """If it is an overnight benchmark, or its compounded index."""


@dataclass(frozen=True)
class FileContents:
    series: list[FileSeries]
    facts: list[str]
    warnings: list[str]
    hides_percent: bool
    date_order: DateOrder | None


def read_series(source: Source, settings: FileFormat, renaming: Renaming, *, rates: bool) -> FileContents:
    """`rates` says that every series is an interest rate."""
    table = dated_table(read_grid(source, settings, holds_dates), settings, renaming)
    columns = Columns(table, settings, renaming, rates)
    found = [each for whole in columns.wide() for each in columns.split(whole)]
    if len(found) == 1:
        found = [replace(found[0], label=_named_by_file(found[0].label, source.name, renaming, rates))]
    else:
        found = [replace(each, label=_renamed(each.label, renaming)) for each in found]
    ignored = [*columns.ignored, *(each.label.title for each in found if each.label.is_ignored)]
    found = [each for each in found if not each.label.is_ignored]
    series = list(_series(table, columns, found, settings, rates))
    facts = [*table.facts, *([f"Columns ignored: {listed(ignored)}"] if ignored else [])]
    if table.grid.line == "column":
        facts.append("Dates run across")
    if len(table.head) > 1:
        facts.append(f"{len(table.head)} {table.grid.line}s of titles and metadata")
    warnings = list(table.warnings)
    if rates and any(re.search(r"forward (curve|rate)", cell.lower()) for cells in table.head for cell in cells):
        warnings.append(f"{table.grid.name} speaks of forward rates, but its quotes are read as starting at spot.")
    return FileContents(series, facts, warnings, table.grid.hides_percent, table.date_order)


def _renamed(label: Label, renaming: Renaming, *also: str) -> Label:
    """A label as `columns` has it. An ignored series keeps its title, for the notes."""
    meaning = renaming.of(label.title, *also, *label.texts, patterns=False) or renaming.of(label.title)
    if meaning in (None, "value"):
        return label
    if meaning == IGNORE:
        return replace(label, is_ignored=True)
    return replace(label, title=str(meaning), texts=(), tenor=bare_tenor(str(meaning)))


def _named_by_file(label: Label, name: str, renaming: Renaming, rates: bool) -> Label:
    """A file's only series takes from the file's name what its own title lacks."""
    path = PurePath(name.partition("?")[0])
    if is_generic(label.title) and label.tenor is None:
        # The letters and digits of a random name can spell a tenor.
        words = [word for word in re.split(r"[-_. ]+", path.stem) if rates or bare_tenor(word)]
        label = replace(label, title=label.title or path.stem, tenor=tenor_in([" ".join(words)]))
    return _renamed(label, renaming, path.name, path.stem)


def _series(
    table: DatedTable, columns: Columns, found: Sequence[Found], settings: FileFormat, rates: bool
) -> Iterator[FileSeries]:
    shown = shown_mark(columns.numbers[index] for index in {each.column for each in found})
    lines = np.array(table.grid.numbers)[table.rows]
    repeated = Counter(key(each.label.title) for each in found if columns.numbers[each.column].has_numbers)
    values: dict[int, dict[RateUnit | None, Floats]] = {}
    refuse(list(dict.fromkeys(_words(table, columns, found, rates))))
    for each in found:
        label, numbers = each.label, columns.numbers[each.column]
        if label.multiplier and not settings.unit and (rates or label.tenor or label.unit):
            raise InputError(
                f'{table.grid.name}: {label.title} has the multiplier "{label.multiplier}", which is not applied. '
                'Set unit to that of the numbers as they are written: "%", "bp" or "decimal".'
            )
        if each.column not in values:
            try:
                is_small = (rates or label.tenor is not None) and (settings.unit or label.unit) != "bp"
                mark = numbers.mark(settings.decimal_mark, shown, table.grid.separator, is_small)
            except CellError as error:
                raise _fault(table, found, each, error) from None
            values[each.column] = numbers.floats(mark)
        days, parts = table.days[each.dates][each.rows], {u: v[each.rows] for u, v in values[each.column].items()}
        is_dated = ~np.isnat(days)
        for part in parts.values():
            if (undated := np.flatnonzero(~is_dated & ~np.isnan(part))).size:
                place = table.grid.place(table.rows[undated[0]])
                raise InputError(f"{place}, {label.title}: has a quote, but no date that can be read.")
        name = label.title
        if repeated[key(name)] > 1 and label.tenor is None and not columns.keys:
            name = f"{name} (column {each.column + 1})"
        parts = {unit: part[is_dated] for unit, part in parts.items()}
        rows = lines[each.rows][is_dated]
        above = [] if columns.keys else [cells[each.column] for cells in table.head[-_CODE_ROWS:]]
        known = published([label.title, *label.texts, *above]) if label.tenor in (None, OVERNIGHT) else None
        unit = label.unit or ("%" if known and known.is_percent and not settings.unit else None)
        said = label.tenor, unit, currency_in([label.title, *label.texts])
        yield FileSeries(table.grid.name, name, *said, days[is_dated], parts, rows, table.grid.line, published=known)


def _fault(table: DatedTable, found: Sequence[Found], series: Found, error: CellError) -> InputError:
    """In a long table, the series is the one that the cell's row belongs to."""
    row = table.columns[series.column].index(error.cell)
    owner = next((each for each in found if isinstance(each.rows, np.ndarray) and row in each.rows), series)
    return table.fault(series.column, owner.label.title, error)


def _words(table: DatedTable, columns: Columns, found: Sequence[Found], rates: bool) -> Iterator[str]:
    """A fault for each different cell of each column that is no quote."""
    cause = "is not a number. If it marks a missing quote, add it to the setting missing."
    firsts = {each.column: each for each in reversed(found)}
    for _, each in sorted(firsts.items()):
        numbers, is_rate = columns.numbers[each.column], rates or each.label.tenor is not None
        amounts = [cell for cell, n in numbers.written.items() if is_rate and (n.currency or (n.suffix and not n.unit))]
        for cell in [*numbers.words, *amounts][:_MOST_WORDS_SHOWN]:
            yield str(_fault(table, found, each, CellError(cell, cause)))
