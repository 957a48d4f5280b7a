"""Files with one item a row, such as trades, read into pydantic models."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Generic, TypeVar

import numpy as np
from pydantic import BaseModel, ValidationError

from tenorcube.readers.date_spellings import DateReader, is_date, is_serial
from tenorcube.readers.numerals import (
    MULTIPLES,
    CellError,
    NumberColumn,
    Numeral,
    is_missing,
    numeral,
    shown_mark,
)
from tenorcube.readers.record_columns import Kind, Vocabulary, kinds_of, match_columns
from tenorcube.readers.row_faults import grouped
from tenorcube.readers.sources import Source
from tenorcube.readers.tables import TextTable, find_table
from tenorcube.readers.tenor_names import bare_tenor, frequency, period_of
from tenorcube.readers.titles import Title, key, title
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.faults import describe
from tenorcube.schemas.file_format import DecimalMark, FileFormat
from tenorcube.schemas.units import RateUnit
from tenorcube.schemas.wording import listed

Item = TypeVar("Item", bound=BaseModel)

_MOST_FAULTS_SHOWN = 200
_LARGEST_HIDDEN_PERCENT = 0.2
_IN_MULTIPLES = re.compile(
    r"(\bin |\(|\b(usd|eur|gbp|jpy) ?|[$€£¥] ?)(thousands?|millions?|billions?|mm|mn|mio|bn|'000s?)\b", re.IGNORECASE
).search
_NO_TEXT = ("-", "#n/a", "#n/a n/a", "n/a")


@dataclass(frozen=True)
class Record(Generic[Item]):
    place: str
    """File, row and name, for messages."""
    item: Item


def read_records(source: Source, model: type[Item], sheet: str | None = None) -> list[Record[Item]]:
    """One item for each row; columns are the model's fields or their aliases, and its first field names the row.

    An empty cell takes the field's default, other columns are ignored, and all bad rows are reported at once.
    """
    records, faults = RecordFile(source, model, FileFormat(sheet=sheet), has_settings=False).records()
    refuse(list(faults.values()))
    return records


def refuse(faults: Sequence[str]) -> None:
    """Raise one error for all the faults, if there are any. Rows with the same cause share a line."""
    if lines := grouped(line for fault in faults for line in fault.split("\n")):
        more = [f"... and {len(lines) - _MOST_FAULTS_SHOWN:,} more."] if len(lines) > _MOST_FAULTS_SHOWN else []
        raise InputError("\n".join([*lines[:_MOST_FAULTS_SHOWN], *more]))


@lru_cache(32)
def _kinds_by_field(model: type[BaseModel]) -> dict[str, set[Kind]]:
    return {name: kinds_of(info) for name, info in model.model_fields.items()}


class RecordFile(Generic[Item]):
    """A table on its way to records. Its cells are first spelled as a run file would spell them."""

    def __init__(
        self,
        source: Source,
        model: type[Item],
        settings: FileFormat,
        vocabulary: Vocabulary | None = None,
        *,
        has_settings: bool = True,
        currency: str | None = None,
        table: TextTable | None = None,
    ) -> None:
        vocabulary = vocabulary or Vocabulary()
        self._model, self._settings, self._has_settings, self._currency = model, settings, has_settings, currency
        self.table = table or find_table(source, settings, vocabulary.expected(model) | {*map(key, settings.columns)})
        self.matching = match_columns(self.table, model, vocabulary, settings.columns if has_settings else None)
        self.indexes = self.matching.indexes
        self.titles = {name: title(self.table.header[index]) for name, index in self.indexes.items()}
        self.facts, self.warnings = self.table.facts(), list(self.table.warnings)
        self._kinds = _kinds_by_field(model)
        self._faults: dict[int, dict[str, str]] = {}
        self.cells: dict[str, list[str]] = {name: self._given(name) for name in self.indexes}
        """By field; empty where a value is missing or has a fault."""
        self._before_spelling()
        self._numbers = {
            name: NumberColumn(cells) for name, cells in self.cells.items() if self._kinds[name] & {"rate", "number"}
        }
        self._refuse_captioned_multiple()
        self._dates = self._date_reader()
        for name in self.indexes:
            self.convert(name, self._speller(name))

    def _before_spelling(self) -> None:
        """Called with the cells as they are written."""
        refuse(self.matching.problems)

    @property
    def unused(self) -> dict[int, Title]:
        """The columns that fill no field and hold something."""
        indexes = [index for index in range(len(self.table.header)) if index not in self.indexes.values()]
        return {index: title(self.table.header[index]) for index in indexes if any(self.table.column(index))}

    def convert(self, name: str, function: Callable[[str], str]) -> None:
        """Rewrite a field's filled cells. A `CellError` becomes a fault of each row that has the cell."""
        cells, spelled, causes = self.cells.get(name, []), {"": ""}, {}
        for cell in dict.fromkeys(filter(None, cells)):
            try:
                spelled[cell] = function(cell)
            except CellError as error:
                spelled[cell], causes[cell] = "", str(error)
        for row, cell in enumerate(cells if causes else ()):
            if cell in causes:
                self.blame(row, name, causes[cell])
        cells[:] = map(spelled.__getitem__, cells)

    def blame(self, row: int, name: str, cause: str) -> None:
        """Note a fault in one field of the row at that index."""
        self._faults.setdefault(row, {}).setdefault(name, cause)

    def records(self) -> tuple[list[Record[Item]], dict[int, str]]:
        """The good rows, and what is wrong with the others, by row number."""
        fields, table = self._model.model_fields, self.table
        if missing := [name for name, field in fields.items() if field.is_required() and name not in self.cells]:
            hint = f' Name it, as in columns = {{ "Its title" = "{missing[0]}" }}.' if self._has_settings else ""
            raise InputError(
                f"{table.name}: has no column {listed(missing)}. It has: {listed(table.header, 40)}.{hint}"
            )
        keys = [fields[name].alias or name for name in self.cells]
        labels = self.cells.get(next(iter(fields)), [""] * len(table.rows))
        records, faults = [], dict(table.overlong)
        for index, (row, label, *cells) in enumerate(zip(table.rows, labels, *self.cells.values(), strict=True)):
            given = {name: cell for name, cell in zip(keys, cells, strict=True) if cell}
            place = f"{table.name}, row {row.number}" + (f" ({label})" if label else "")
            blamed = self._faults.get(index, {})
            lines = [f"{name}: {cause}" for name, cause in blamed.items()]
            try:
                item = self._model.model_validate(given, by_name=True)
            except ValidationError as error:
                # A cell with a fault was emptied, so its absence, and any rule that this breaks, is no news.
                found = describe(error, given)
                lines += [
                    line
                    for line, fault in zip(found, error.errors(), strict=False)
                    if not blamed or (fault["loc"] and line.split()[0] not in blamed)
                ]
            if lines:
                faults[row.number] = "\n".join(f"{place}: {' '.join(line.split())}" for line in lines)
            else:
                records.append(Record(place, item))
        return records, dict(sorted(faults.items()))

    def _given(self, name: str) -> list[str]:
        cells = self.table.column(self.indexes[name])
        # A netting set may be called NA, and an id NULL.
        is_text = "text" in self._kinds[name]
        is_word = self._kinds[name] == {"word"} and "'none'" in str(self._model.model_fields[name].annotation)
        blank = {c for c in set(cells) if (c.lower() in _NO_TEXT if is_text or is_word else is_missing(c))}
        blank.update(self._settings.missing)
        return ["" if cell in blank else cell for cell in cells]

    def _refuse_captioned_multiple(self) -> None:
        """A caption that says "in millions" does not say which columns are."""
        names = [
            name for name, numbers in self._numbers.items() if "number" in self._kinds[name] and numbers.has_numbers
        ]
        if any(self.titles[name].multiple > 1 or self._numbers[name].suffixes & MULTIPLES.keys() for name in names):
            return
        for said in filter(None, map(_IN_MULTIPLES, self.table.captions if names else ())):
            raise InputError(
                f'{self.table.name}: says "{said[0]}", but not of which columns. Put it in their titles, as in '
                f'"{self.titles[names[0]].text} (mm)" or "(k)", or take the remark out.'
            )

    def _refusal(self, names: Sequence[str], error: CellError) -> InputError:
        """For a fault that leaves a whole column in doubt."""
        fault = self.table.fault(self.indexes[next(name for name in names if error.cell in self.cells[name])], error)
        if not self._has_settings and " Set " in fault:
            fault = fault.partition(" Set ")[0] + " Write dates as 2014-10-24, and numbers without separators."
        return InputError(fault)

    def _date_reader(self) -> DateReader:
        names = [name for name in self.cells if "date" in self._kinds[name]]
        try:
            reader = DateReader(
                (c for name in names for c in self.cells[name]), self._settings.date_order, history=False
            )
        except CellError as error:
            raise self._refusal(names, error) from None
        self.facts += [reader.fact] if reader.fact else []
        return reader

    def _speller(self, name: str) -> Callable[[str], str]:
        kinds, heading = self._kinds[name], self.titles[name]
        mark = cache(lambda: self._mark(name))
        unit = self._unit(name) if "rate" in kinds else None
        if heading.multiple > 1 and "number" in kinds:
            self.facts.append(f'"{heading.text}" is multiplied by {heading.multiple:,}')

        def spell(cell: str) -> str:
            if kinds == {"number"} and cell.isascii() and cell.isdigit():
                return self._amount(name, cell, mark())
            if "date" in kinds and (is_date(cell) or (is_serial(cell) and not heading.period_unit)):
                return self._dates(cell).isoformat()
            if "period" in kinds and (period := self._period(cell, heading, "date" in kinds)):
                return period
            if kinds & {"rate", "number"} and (found := numeral(cell)):
                return self._rate(cell, found, mark(), unit) if "rate" in kinds else self._amount(name, cell, mark())
            if kinds == {"number"}:
                raise CellError(cell, "is not a number.")
            if "date" in kinds and not kinds & {"text", "word"} and not cell.isalpha():
                raise CellError(cell, f"is not a date{' or a period such as 5Y' if 'period' in kinds else ''}.")
            return cell

        return spell if kinds - {"text"} else str

    def _mark(self, name: str) -> DecimalMark:
        shown = shown_mark(self._numbers.values())
        is_rate = "rate" in self._kinds[name] and (self._settings.unit or self.titles[name].unit) != "bp"
        try:
            return self._numbers[name].mark(self._settings.decimal_mark, shown, self.table.separator, is_rate)
        except CellError as error:
            raise self._refusal([name], error) from None

    def _unit(self, name: str) -> RateUnit | None:
        heading = self.titles[name]
        if self.table.hides_percent and heading.unit == "%" and not self._settings.unit:
            sizes = np.abs(self._numbers[name].floats(".").get(None, np.empty(0)))
            if not (sizes > _LARGEST_HIDDEN_PERCENT).any() and (sizes > 0).any():
                mend = 'Set unit to "%" or "decimal".' if self._has_settings else "Save the workbook as xlsx."
                raise InputError(f'{self.table.name}: "{heading.text}" may hold decimals shown as percent. {mend}')
        if heading.unit and self._settings.unit not in (None, heading.unit):
            self.warnings.append(
                f'{self.table.name}: "{heading.text}" is read in {self._settings.unit}, as unit is set.'
            )
        return self._settings.unit or heading.unit

    @staticmethod
    def _period(cell: str, heading: Title, may_be_date: bool) -> str | None:
        period = bare_tenor(cell) or (None if may_be_date else frequency(cell))
        if not period and heading.period_unit and (found := numeral(cell)) and not found.suffix:
            count = float(min(found.readings.values()))
            return "0D" if count == 0 else str(period_of(count, heading.period_unit) or "")
        return str(period) if period else cell if key(cell) in ("0d", "0m", "0y") else None

    @staticmethod
    def _rate(cell: str, found: Numeral, mark: DecimalMark, unit: RateUnit | None) -> str:
        if found.currency or (found.suffix and not found.unit):
            raise CellError(cell, "is not a rate.")
        unit = found.unit or unit
        return f"{found.value(mark):f}{'' if unit in (None, 'decimal') else unit}"

    def _check_currency(self, cell: str, currency: str) -> None:
        self._currency = self._currency or currency
        if currency != self._currency:
            raise CellError(cell, f"is in {currency}, not {self._currency}.")

    def _amount(self, name: str, cell: str, mark: DecimalMark) -> str:
        heading, numbers = self.titles[name], self._numbers[name]
        if cell.isascii() and cell.isdigit() and heading.multiple == 1 and not heading.currency:
            return cell
        found = numbers.written.get(cell) or numeral(cell)
        if found is None or (found.unit and found.unit != heading.unit):
            return cell
        if currency := found.currency or heading.currency:
            self._check_currency(cell, currency)
        if found.suffix == "m":
            if found.readings[mark] >= 1000 or "mm" in numbers.suffixes:
                raise CellError(cell, "may be in thousands or in millions. Write k or mm.")
            if (warning := f'{self.table.name}: "m" in {name} is read as million.') not in self.warnings:
                self.warnings.append(warning)
        if heading.multiple > 1 and not found.suffix and abs(found.value(mark)) * heading.multiple >= 10**13:
            raise CellError(cell, f'is too large to be in the unit of "{heading.text}".')
        return f"{(found.value(mark) * (1 if found.suffix else heading.multiple)).normalize():f}"
