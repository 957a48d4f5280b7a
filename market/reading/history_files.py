"""The series in one file of dated quotes, whether each has a column (wide) or its name is in a column (long)."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath

import numpy as np

from tenorcube.market.reading.dated_tables import DatedTable, Days, dated_table, holds_dates
from tenorcube.market.reading.formats import read_grid
from tenorcube.market.reading.numerals import CellError, NumberColumn, is_missing, shown_mark
from tenorcube.market.reading.series_labels import METADATA, UNIT_LABEL, Headings, Label, is_generic, one_unit
from tenorcube.market.reading.tenor_names import bare_tenor, numbered_tenors, tenor_in
from tenorcube.market.reading.titles import Renaming, key, listed, title
from tenorcube.market.sources import Source
from tenorcube.schemas.arrays import Floats, Ints
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.file_format import IGNORE, FileFormat
from tenorcube.schemas.units import Period, RateUnit

MOST_SERIES = 10_000

_TENOR_TITLES = ("tenor", "maturity", "term", "pillar", "laufzeit", "years", "months")
_NAME_TITLES = ("series", "seriesid", "serieskey", "key", "ticker", "security", "ric", "ratetype", "name", "variable")
_VALUE_TITLES = ("obsvalue", "value", "rate")
_WEEKDAYS = re.compile(r"weekday|day|dayofweek|dow|wochentag|month|quarter|year").fullmatch


@dataclass(frozen=True)
class FileSeries:
    """One series as its file has it. A missing quote is NaN."""

    file: str
    title: str
    tenor: Period | None
    unit: RateUnit | None
    """If the file says."""
    days: Days
    values: dict[RateUnit | None, Floats]
    """By the unit that the cells themselves carry, which is most often none."""
    lines: Ints
    """The number of each quote's row, or of its column if dates run across."""
    line: str
    is_titled: bool = False
    """Whether it goes by its title although it has a tenor."""


@dataclass(frozen=True)
class FileContents:
    series: list[FileSeries]
    facts: list[str]
    warnings: list[str]
    hides_percent: bool


@dataclass(frozen=True)
class _Found:
    label: Label
    column: int
    dates: int
    rows: Ints | slice


def read_series(source: Source, settings: FileFormat, renaming: Renaming, *, rates: bool) -> FileContents:
    """`rates` says that every series is an interest rate."""
    table = dated_table(read_grid(source, settings, holds_dates), settings, renaming)
    columns = _Columns(table, settings, renaming)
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
    return FileContents(series, facts, table.warnings, table.grid.hides_percent)


class _Columns:
    """The part that each column plays: quotes, the names of series, or none."""

    def __init__(self, table: DatedTable, settings: FileFormat, renaming: Renaming) -> None:
        self._table = table
        self._titles = table.head[-1] if table.head else [""] * len(table.columns)
        self._names = [title(text).name for text in self._titles]
        others = [index for index in range(len(table.columns)) if index not in {*table.days, *table.other_dates}]
        others = [index for index in others if any(table.columns[index]) or self._titles[index]]
        meanings = {index: renaming.of(self._titles[index], patterns=False) for index in others}
        kept = [index for index in others if meanings[index] != IGNORE and not self._is_counter(index)]
        self.numbers = {index: NumberColumn(table.columns[index], settings.missing) for index in kept}
        named = [index for index in kept if meanings[index] == "series"]
        self._texts = [index for index in kept if index not in named and self._is_text(index)]
        self.keys = named or self._naming(kept)
        self.quotes = [index for index in kept if index not in (*self.keys, *self._texts)]
        if chosen := [index for index in self.quotes if meanings[index] == "value"] or self._value_column():
            self._texts += [index for index in self.quotes if index not in chosen]
            self.quotes = chosen
        self.keys += self._further_keys()
        self._groups = self._grouped() if self.keys else {}
        unused = sorted({*others, *table.other_dates} - {*self.quotes, *self.keys})
        self.ignored = [self._titles[index] or f"number {index + 1}" for index in unused]

    def _is_counter(self, index: int) -> bool:
        """The row numbers that pandas and R write before the dates."""
        is_untitled = self._names[index] in ("", "index", "unnamed0", "no", "nr", "row")
        return index < min(self._table.days) and is_untitled and all(map(str.isdigit, self._table.columns[index]))

    def _is_text(self, index: int) -> bool:
        numbers = self.numbers[index]
        if self._names[index] in _TENOR_TITLES or not (numbers.has_numbers or numbers.words):
            return self._names[index] in _TENOR_TITLES
        if "m" in numbers.suffixes:
            return all(bare_tenor(cell) for cell in set(numbers.cells) if cell)
        is_mistyped = bare_tenor(self._titles[index]) and any(re.search(r"\d", word) for word in numbers.words)
        is_described = self._names[index] in _NAME_TITLES or re.search("comment|note|flag|remark", self._names[index])
        return bool(is_described) or not (numbers.has_numbers or is_mistyped)

    def _is_full(self, index: int) -> bool:
        return len(self._table.days) == 1 and all(self._table.columns[index])

    def _naming(self, kept: list[int]) -> list[int]:
        """The column that names the series of a long table, if this is one."""
        if len(self._table.days) > 1:
            return []
        for name in (*_TENOR_TITLES, *_NAME_TITLES):
            if matches := [index for index in kept if self._names[index] == name and any(self._table.columns[index])]:
                return matches[:1]
        full = [index for index in self._texts if self._is_full(index) and not METADATA(self._names[index])]
        return [index for index in full if all(tenor_in([cell]) for cell in set(self._table.columns[index]))][:1]

    def _value_column(self) -> list[int]:
        for name in _VALUE_TITLES if self.keys else _VALUE_TITLES[:1]:
            if matches := [index for index in self.quotes if self._names[index] == name]:
                return matches[:1]
        return []

    def _further_keys(self) -> list[int]:
        """Text that tells apart the rows of one date, or that changes beside a lone column of quotes."""
        columns, keys = self._table.columns, list(self.keys)
        dates = columns[min(self._table.days)]

        def distinct(indexes: list[int]) -> int:
            return len(set(zip(dates, *(columns[index] for index in indexes), strict=True)))

        for index in self._texts:
            name = self._names[index]
            if index in keys or not self._is_full(index) or _WEEKDAYS(name) or len(set(columns[index])) == 1:
                continue
            if (METADATA(name) and name not in ("currency", "type")) or self.numbers[index].has_numbers:
                continue
            if (not keys and len(self.quotes) == 1) or distinct([*keys, index]) > distinct(keys):
                keys.append(index)
        return keys[len(self.keys) :]

    def _grouped(self) -> dict[tuple[str, ...], Ints]:
        groups: dict[tuple[str, ...], list[int]] = {}
        for row, names in enumerate(zip(*(self._table.columns[index] for index in self.keys), strict=True)):
            groups.setdefault(names, []).append(row)
        if len(groups) * len(self.quotes) > MOST_SERIES:
            titles = listed(self._titles[index] for index in self.keys)
            raise InputError(f"{self._table.grid.name}: {titles} names more series than the limit of {MOST_SERIES:,}.")
        return {names: np.array(rows) for names, rows in groups.items()}

    def wide(self) -> list[_Found]:
        """One series for each column of quotes."""
        table, blocks = self._table, {dates: list[int]() for dates in self._table.days}
        for index in self.quotes:
            blocks[max((dates for dates in blocks if dates < index), default=min(blocks))].append(index)
        labels = Headings(table, blocks).labels()
        found = []
        for dates, indexes in blocks.items():
            for index in indexes:
                label = labels[index]
                if not label.title and len(self.quotes) > 1:
                    if table.head and self.numbers[index].has_numbers:
                        self._refuse_untitled(index)
                    label = replace(label, title=f"column {index + 1}")
                found.append(_Found(label, index, dates, slice(None)))
        return found

    def _refuse_untitled(self, index: int) -> None:
        table = self._table
        row, cell = next((row, cell) for row, cell in enumerate(table.columns[index]) if not is_missing(cell))
        hint = " A number with a decimal comma needs quotation marks." if table.grid.separator == "," else ""
        raise InputError(f'{table.grid.place(table.rows[row])}: "{cell}", in cell {index + 1}, has no title.{hint}')

    def split(self, whole: _Found) -> Iterator[_Found]:
        """A column's series: itself, or in a long table one for each name."""
        if not self.keys:
            yield replace(whole, label=self._with_constants(whole.label)) if len(self.quotes) == 1 else whole
            return
        first = self.keys[0]
        is_tenors = self._names[first] in _TENOR_TITLES
        cells = [names[0] for names in self._groups if not bare_tenor(names[0])]
        numbered = numbered_tenors(cells, title(self._titles[first]).period_unit) if is_tenors else {}
        for names, rows in self._groups.items():
            if not all(names):
                place = self._table.grid.place(self._table.rows[rows[0]])
                raise InputError(f"{place}: {self._titles[self.keys[names.index('')]]} is empty.")
            own = whole.label
            if len(self.quotes) == 1:
                label = self._with_constants(Label(" ".join(names), names, unit=own.unit), rows)
            else:
                label = replace(own, title=" ".join([*names, own.title]) if len(self._groups) > 1 else own.title)
            tenor = numbered.get(names[0]) or (tenor_in(names) if is_tenors else own.tenor or tenor_in(names))
            yield replace(whole, label=replace(label, tenor=tenor or label.tenor), rows=rows)

    def _with_constants(self, label: Label, rows: Ints | None = None) -> Label:
        """A label with what the other columns say throughout a series' rows, as SDMX files give title and unit."""
        texts, units = list[str](), list[str]()
        for index in self._texts:
            column = self._table.columns[index]
            cells = set(column) if rows is None else {column[row] for row in rows.tolist()}
            if UNIT_LABEL(self._names[index]):
                if len(cells - {""}) > 1:
                    raise InputError(f"{self._table.grid.name}: {label.title} has several units: {listed(cells)}.")
                units += cells
            elif len(cells) == 1 and not METADATA(self._names[index]) and not self.numbers[index].has_numbers:
                texts += cells
        texts = [*label.texts, *texts]
        unit = one_unit(units) or label.unit or one_unit(texts)
        return Label(label.title, texts, label.tenor or tenor_in(texts), unit)


def _renamed(label: Label, renaming: Renaming, *also: str) -> Label:
    """A label as `columns` has it. An ignored series keeps its title, for the notes."""
    meaning = renaming.of(label.title, *also, *label.texts, patterns=False) or renaming.of(label.title)
    if meaning in (None, "value"):
        return label
    if meaning == IGNORE:
        return replace(label, is_ignored=True)
    return Label(str(meaning), (), bare_tenor(str(meaning)), label.unit)


def _named_by_file(label: Label, name: str, renaming: Renaming, rates: bool) -> Label:
    """A file's only series takes from the file's name what its own title lacks."""
    path = PurePath(name.partition("?")[0])
    if is_generic(label.title) and label.tenor is None:
        # The letters and digits of a random name can spell a tenor.
        words = [word for word in re.split(r"[-_. ]+", path.stem) if rates or bare_tenor(word)]
        label = replace(label, title=label.title or path.stem, tenor=tenor_in([" ".join(words)]))
    return _renamed(label, renaming, path.name, path.stem)


def _series(
    table: DatedTable, columns: _Columns, found: Sequence[_Found], settings: FileFormat, rates: bool
) -> Iterator[FileSeries]:
    shown = shown_mark(columns.numbers[index] for index in {each.column for each in found})
    lines = np.array(table.grid.numbers)[table.rows]
    repeated = Counter(key(each.label.title) for each in found if columns.numbers[each.column].has_numbers)
    values: dict[int, dict[RateUnit | None, Floats]] = {}
    for each in found:
        label, numbers = each.label, columns.numbers[each.column]
        if each.column not in values:
            try:
                _refuse_words(numbers, is_rate=rates or label.tenor is not None)
                mark = numbers.mark(settings.decimal_mark, shown, table.grid.separator, rates or bool(label.tenor))
            except CellError as error:
                row = numbers.cells.index(error.cell)
                owner = next((o for o in found if isinstance(o.rows, np.ndarray) and row in o.rows), each)
                raise table.fault(each.column, owner.label.title, error) from None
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
        yield FileSeries(table.grid.name, name, label.tenor, label.unit, days[is_dated], parts, rows, table.grid.line)


def _refuse_words(numbers: NumberColumn, is_rate: bool) -> None:
    amounts = [cell for cell, n in numbers.written.items() if is_rate and (n.currency or (n.suffix and not n.unit))]
    for cell in (*numbers.words, *amounts):
        raise CellError(cell, "is not a number. If it marks a missing quote, add it to the setting missing.")
