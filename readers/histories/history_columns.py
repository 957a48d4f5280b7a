"""Which series a dated table holds, whether each has a column (wide) or its name is in a column (long)."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from tenorcube.readers.histories.dated_tables import DatedTable
from tenorcube.readers.histories.series_labels import METADATA, UNIT_LABEL, Headings, Label, multiplier_in, one_unit
from tenorcube.readers.numerals import NumberColumn, is_missing
from tenorcube.readers.tenor_names import bare_tenor, numbered_tenors, tenor_in
from tenorcube.readers.titles import Renaming, title
from tenorcube.schemas.arrays import Ints
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.file_format import IGNORE, FileFormat
from tenorcube.schemas.wording import listed

MOST_SERIES = 10_000

_TENOR_TITLES = ("tenor", "maturity", "term", "pillar", "laufzeit", "years", "months")
_NAME_TITLES = ("series", "seriesid", "serieskey", "key", "ticker", "security", "ric", "ratetype", "name", "variable")
_VALUE_TITLES = ("obsvalue", "value", "rate")
_WEEKDAYS = re.compile(r"weekday|day|dayofweek|dow|wochentag|week|month|quarter|year").fullmatch
_STARTS_AS_NUMBER = re.compile(r"[-+]?[0-9]").match
_MAIN_FIELDS = ("mid", "last", "close", "price")
_FIELD = re.compile(
    r"(?:px|yld|yield|rate)?(?:ytm)?(mid|last|close|price|adjclose|open|high|low|bid|ask|offer|vol|volume|change|chg)"
    r"(?:price|rate|yield)?"
).fullmatch


@dataclass(frozen=True)
class Found:
    """A series, and where its cells and its dates are."""

    label: Label
    column: int
    dates: int
    rows: Ints | slice


class Columns:
    """The part that each column plays: quotes, the names of series, or none."""

    def __init__(self, table: DatedTable, settings: FileFormat, renaming: Renaming, has_rates: bool) -> None:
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
        chosen = [index for index in self.quotes if meanings[index] == "value"] or self._value_column()
        if chosen := chosen or self._main_fields(has_rates):
            self._texts += [index for index in self.quotes if index not in chosen]
            self.quotes = chosen
        self.keys += self._further_keys()
        self._groups = self._grouped() if self.keys else {}
        unused = sorted({*others, *table.other_dates} - {*self.quotes, *self.keys})
        self.ignored = [self._titles[index] or f"number {index + 1}" for index in unused]

    def _is_counter(self, index: int) -> bool:
        """The row numbers that pandas and R write before the dates, or a part of each date."""
        name = self._names[index]
        is_untitled = index < min(self._table.days) and name in ("", "index", "unnamed0", "id", "no", "nr", "row")
        return bool(is_untitled or _WEEKDAYS(name)) and all(map(str.isdigit, self._table.columns[index]))

    def _is_text(self, index: int) -> bool:
        numbers = self.numbers[index]
        if self._names[index] in _TENOR_TITLES or not (numbers.has_numbers or numbers.words):
            return self._names[index] in _TENOR_TITLES
        if "m" in numbers.suffixes:
            return all(bare_tenor(cell) for cell in set(numbers.cells) - {*numbers.words} if not is_missing(cell))
        title_text = self._titles[index]
        is_mistyped = bare_tenor(title_text) or (tenor_in([title_text]) and any(map(_STARTS_AS_NUMBER, numbers.words)))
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
                # The New York Fed's file of the SOFR Index has the column Rate, and leaves it empty.
                return matches[:1] if self.numbers[matches[0]].has_numbers else []
        return []

    def _main_fields(self, has_rates: bool) -> list[int]:
        """Of a rate's bid, mid and ask, or its open, high, low and close: the mid or the close."""
        fields = {index: match[1] for index in self.quotes if (match := _FIELD(self._names[index]))}
        has_tenors = any(self._names[index] in _TENOR_TITLES for index in self.keys)
        is_rate = has_rates or has_tenors or any(tenor_in([cell]) for cells in self._table.head for cell in cells)
        if len(fields) < len(self.quotes) or not is_rate:
            return []
        main = next((name for name in _MAIN_FIELDS if name in fields.values()), None)
        return [index for index, name in fields.items() if name == main]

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
            is_amounts = self.numbers[index].has_numbers and "m" not in self.numbers[index].suffixes
            if (METADATA(name) and name not in ("currency", "type")) or is_amounts:
                continue
            is_currency = name in ("currency", "ccy")
            if is_currency or (not keys and len(self.quotes) == 1) or distinct([*keys, index]) > distinct(keys):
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

    def wide(self) -> list[Found]:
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
                found.append(Found(label, index, dates, slice(None)))
        return found

    def _refuse_untitled(self, index: int) -> None:
        table = self._table
        row, cell = next((row, cell) for row, cell in enumerate(table.columns[index]) if not is_missing(cell))
        hint = " A number with a decimal comma needs quotation marks." if table.grid.separator == "," else ""
        raise InputError(f'{table.grid.place(table.rows[row])}: "{cell}", in cell {index + 1}, has no title.{hint}')

    def split(self, whole: Found) -> Iterator[Found]:
        """A column's series: itself, or in a long table one for each name."""
        if not self.keys:
            yield replace(whole, label=self._with_constants(whole.label)) if len(self.quotes) == 1 else whole
            return
        first = self.keys[0]
        is_tenors = self._names[first] in _TENOR_TITLES
        cells = [names[0] for names in self._groups if not bare_tenor(names[0])]
        numbered = numbered_tenors(cells, title(self._titles[first]).period_unit) if is_tenors else {}
        varies = [len(set(column)) > 1 for column in zip(*self._groups, strict=True)]
        for names, rows in self._groups.items():
            if not all(names):
                place = self._table.grid.place(self._table.rows[rows[0]])
                raise InputError(f"{place}: {self._titles[self.keys[names.index('')]]} is empty.")
            own, name = whole.label, " ".join(compress(names, varies) if any(varies) else names)
            if len(self.quotes) == 1:
                label = self._with_constants(Label(name, names, unit=own.unit, multiplier=own.multiplier), rows)
            else:
                label = replace(
                    own, title=f"{name} {own.title}" if any(varies) else own.title, texts=[*own.texts, *names]
                )
            tenor = numbered.get(names[0]) or (tenor_in(names) if is_tenors else own.tenor or tenor_in(names))
            yield replace(whole, label=replace(label, tenor=tenor or label.tenor), rows=rows)

    def _with_constants(self, label: Label, rows: Ints | None = None) -> Label:
        """A label with what the other columns say throughout a series' rows, as SDMX files give title and unit."""
        texts, units, multiplier = list[str](), list[str](), label.multiplier
        for index in self._texts:
            column = self._table.columns[index]
            cells = set(column) if rows is None else {column[row] for row in rows.tolist()}
            multiplier = multiplier or multiplier_in(self._names[index], cells)
            if UNIT_LABEL(self._names[index]):
                if len(cells - {""}) > 1:
                    raise InputError(f"{self._table.grid.name}: {label.title} has several units: {listed(cells)}.")
                units += cells
            elif len(cells) == 1 and not METADATA(self._names[index]) and not self.numbers[index].has_numbers:
                texts += cells
        texts = [*label.texts, *texts]
        unit = one_unit(units) or label.unit or one_unit(texts)
        return Label(label.title, texts, label.tenor or tenor_in(texts), unit, multiplier)
