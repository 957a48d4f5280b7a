"""A snapshot: one day's quotes by tenor or contract, down or across, as mids or as bids and asks."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from tenorcube.readers.date_spellings import is_date
from tenorcube.readers.formats import read_grid
from tenorcube.readers.grids import Grid
from tenorcube.readers.histories.date_search import holds_dates, is_quote
from tenorcube.readers.histories.series_labels import one_unit
from tenorcube.readers.numerals import CellError, NumberColumn, is_missing, shown_mark
from tenorcube.readers.quote_labels import Term, term_named
from tenorcube.readers.sources import Source
from tenorcube.readers.tables import MOST_TITLE_ROWS, TextTable, table_from
from tenorcube.readers.tenor_names import bare_tenor, numbered_tenors
from tenorcube.readers.titles import Renaming, is_qualifier, title, unit_in
from tenorcube.schemas.errors import InputError, SettingError, suggestion
from tenorcube.schemas.file_format import IGNORE, FileFormat
from tenorcube.schemas.units import RateUnit
from tenorcube.schemas.wording import listed

_MEANINGS = {
    "convexity": re.compile(r"(convexity|cvx)(adj|adjustment)?"),
    "instrument": re.compile(r"(instrument|product|quote)?type|instrument|product|kind"),
    "tenor": re.compile(r"tenors?|terms?|maturity|expiry|period|pillar|contract|years|months|laufzeit"),
    "bid": re.compile(r"(px)?bid(rate|price|points|yield)?|geld"),
    "ask": re.compile(r"(px)?(ask|offer)(rate|price|points|yield)?|brief"),
    "quote": re.compile(
        r"(px|par|swap|zero|market|mid|forward|fwd|basis|atm)?"
        r"(mid|rate|quote|value|price|last|close|settle|yield|points|pips|spread|basis|vol|volatility|atm)"
    ),
}
_DAY_OF_QUOTES = re.compile(r"date|asof(date)?|(curve|quote|valuation|business|close)date")
_WIDE_GAP = 20
"""A gap between bid and ask of so many times the usual one is likelier a slip than a price."""


@dataclass(frozen=True)
class Number:
    """As written."""

    value: float
    unit: RateUnit | None
    """That of its cell, else as set, else that of its column or its file."""


@dataclass(frozen=True)
class Quoted:
    place: str
    term: Term
    mid: Number
    convexity: Number | None = None


@dataclass(frozen=True)
class Snapshot:
    name: str
    quotes: Sequence[Quoted]
    facts: Sequence[str]
    warnings: Sequence[str]


def is_snapshot(source: Source, settings: FileFormat) -> bool:
    """Whether a file has quotes by tenor, and no dates."""
    grid = read_grid(source, settings, holds_dates)
    return not holds_dates(grid) and _header(_tenors_down(grid)) is not None


def read_snapshot(source: Source, settings: FileFormat, as_of: date) -> Snapshot:
    grid = _tenors_down(read_grid(source, settings, lambda grid: _header(_tenors_down(grid)) is not None))
    if (top := _header(grid)) is None:
        raise InputError(f"{grid.name}: has no column or row of tenors, such as 3M and 10Y, with quotes beside them.")
    if top < 0 or len(grid.rows[top]) < 2:
        titles = [f"column {number + 1}" for number in range(len(grid.rows[top + 1]))]
        rows, numbers = [*grid.rows], [*grid.numbers]
        rows.insert(top := top + 1, titles)
        numbers.insert(top, 0)
        grid = replace(grid, rows=rows, numbers=numbers)
    table = table_from(grid, top)
    table.refuse_overlong()
    columns = _columns(table, settings)
    _check_day(table, as_of, settings)
    places = [f"{table.name}, {grid.line} {row.number}" for row in table.rows]
    numbers_of = _numbers(table, [i for key in ("quote", "bid", "ask", "convexity") for i in columns[key]], settings)
    terms, quotes, warnings, gaps = _terms(table, columns, places), [], [*table.warnings], {}
    for row, (place, term) in enumerate(zip(places, terms, strict=True)):
        found = {key: [n for i in at if i in numbers_of and (n := numbers_of[i][row])] for key, at in columns.items()}
        if len(found["quote"]) > 1:
            first, second, *_ = (table.header[index] for index in columns["quote"] if numbers_of[index][row])
            raise InputError(
                f'{place}: "{first}" and "{second}" could both be the quote. '
                f'Keep one, as in columns = {{ "{second}" = "ignore" }}.'
            )
        sides = found["quote"] or [*found["bid"], *found["ask"]]
        if not sides:
            warnings += [f"{place}: {term.label} has no quote, and is left out."] if term else []
            continue
        if term is None:
            raise InputError(f"{place}: has a quote, but no tenor.")
        if len({side.unit for side in sides}) > 1:
            raise InputError(f"{place}: the bid and the ask are in different units. Set unit.")
        if len(sides) > 1:
            gaps[place] = abs(sides[0].value - sides[-1].value)
        elif not found["quote"]:
            warnings.append(f"{place}: {term.label} has only one of bid and ask, which is taken as its mid.")
        mid = Number(round(sum(side.value for side in sides) / len(sides), 13), sides[0].unit)
        quotes.append(Quoted(place, term, mid, next(iter(found["convexity"]), None)))
    if not quotes:
        raise InputError(f"{table.name}: there are no quotes.")
    usual = float(np.median(list(gaps.values()))) if gaps else 0.0
    warnings += [f"{at}: bid and ask are {gap:.6g} apart." for at, gap in gaps.items() if 0 < _WIDE_GAP * usual < gap]
    facts = [*(["Quotes are the mids of bid and ask"] if gaps else []), *table.facts()]
    return Snapshot(table.name, quotes, facts, warnings)


def _meaning(text: str) -> str | None:
    name = title(text).name
    return next((meaning for meaning, words in _MEANINGS.items() if words.fullmatch(name)), None)


def _tenors_down(grid: Grid) -> Grid:
    for top, cells in enumerate(grid.rows[: min(MOST_TITLE_ROWS, len(grid.rows) - 1)]):
        if sum(bool(bare_tenor(cell)) for cell in cells) > 1 and not any(map(is_quote, cells)):
            return grid.transposed(top) if any(map(is_quote, grid.rows[top + 1])) else grid
    return grid


def _header(grid: Grid) -> int | None:
    """The row of titles, which is -1 or a caption if the quotes have none."""
    for index, cells in enumerate(grid.rows[:MOST_TITLE_ROWS]):
        if any(map(is_quote, cells)) and any(term_named(cell) for cell in cells if not is_quote(cell)):
            is_below_units = index > 1 and not grid.rows[index - 1][0] and all(map(is_qualifier, grid.rows[index - 1]))
            return index - 1 - is_below_units
        if "tenor" in map(_meaning, cells) and len(cells) - cells.count("") > 1 and not any(map(is_quote, cells)):
            return index
    return None


def _columns(table: TextTable, settings: FileFormat) -> dict[str, list[int]]:
    """The columns of each meaning."""
    renaming, found, spare = Renaming(settings.columns), {key: list[int]() for key in _MEANINGS}, list[int]()
    given = {index: meaning for index, text in enumerate(table.header) if (meaning := renaming.of(text))}
    for unused in renaming.unused():
        raise SettingError("columns", f'names "{unused}", but the titles of {table.name} are {listed(table.header)}.')
    for meaning in sorted(set(given.values()) - {*_MEANINGS, IGNORE}):
        raise SettingError("columns", f'"{meaning}" is not a column. {suggestion(meaning, [*_MEANINGS, IGNORE])}')
    for index, text in enumerate(table.header):
        cells = [cell for cell in table.column(index) if not is_missing(cell)]
        if (meaning := given.get(index) or _meaning(text)) == IGNORE or not cells:
            continue
        if index not in given and (meaning in given.values() or all(map(is_date, cells))):
            continue
        if meaning == "instrument" and index not in given and all(map(term_named, cells)):
            meaning = None
        (found[meaning] if meaning else spare).append(index)
    is_numeric = {index: any(map(is_quote, table.column(index))) for index in spare}
    named = [index for index in spare if not is_numeric[index] and any(map(term_named, table.column(index)))]
    found["tenor"] = (found["tenor"] or named)[:1]
    if not (found["quote"] or found["bid"] or found["ask"]):
        found["quote"] = [index for index in spare if is_numeric[index]]
    elif mids := [index for index in found["quote"] if "mid" in title(table.header[index]).name]:
        found["quote"] = mids
    if not found["tenor"]:
        raise InputError(f"{table.name}: no column has tenors, such as 3M and 10Y. It has: {listed(table.header)}.")
    return found


def _check_day(table: TextTable, as_of: date, settings: FileFormat) -> None:
    """A column of the quotes' own day must hold `as_of`, in whichever order it is written."""
    for index, text in enumerate(table.header):
        if not _DAY_OF_QUOTES.fullmatch(title(text).name) or Renaming(settings.columns).of(text) == IGNORE:
            continue
        days = [cell for cell in table.column(index) if is_date(cell)]
        wrong = [day for day in days if not _spells(day, as_of)]
        # A date of its own on each row, and none of them as_of, is the row's maturity.
        if wrong and len(set(wrong)) < len(days):
            raise InputError(
                f"{table.name}: it has quotes dated {wrong[0]}, but as_of is {as_of}. Supply that day's alone or, "
                f'to use these, set columns = {{ "{text}" = "ignore" }}.'
            )


def _spells(text: str, day: date) -> bool:
    named = re.sub(r"jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec", "", text.lower()) != text.lower()
    numbers = [int(digits) for digits in re.findall(r"\d+", text)[: 2 if named else 3]]
    if numbers[:1] == [int(f"{day:%Y%m%d}")]:
        return True
    month = [] if named and f"{day:%b}".lower() in text.lower() else [day.month]
    return sorted(numbers) in (sorted([year, *month, day.day]) for year in (day.year, day.year % 100))


def _terms(table: TextTable, columns: dict[str, list[int]], places: Sequence[str]) -> list[Term | None]:
    (index,) = columns["tenor"]
    cells, heading = table.column(index), title(table.header[index])
    instruments = table.column(columns["instrument"][0]) if columns["instrument"] else [""] * len(cells)
    numbered = numbered_tenors([cell for cell in cells if is_quote(cell)], heading.period_unit)
    terms = []
    for place, cell, instrument in zip(places, cells, instruments, strict=True):
        try:
            term = term_named(str(numbered.get(cell, cell)), instrument)
        except ValueError as error:
            raise InputError(f"{place}: {error}.") from None
        if cell and term is None:
            raise InputError(
                f'{place}: "{cell}" is not a tenor such as 6M, a FRA such as 3x6, or a future such as SR3H5 or Mar25.'
            )
        terms.append(term)
    return terms


def _numbers(table: TextTable, indexes: Sequence[int], settings: FileFormat) -> dict[int, list[Number | None]]:
    columns = {index: NumberColumn(table.column(index), settings.missing) for index in indexes}
    shown, of_file, found = shown_mark(columns.values()), one_unit(table.captions), {}
    for index, column in columns.items():
        try:
            for word in column.words:
                raise CellError(word, "is not a number. If it marks a missing quote, add it to the setting missing.")
            parts = column.floats(column.mark(settings.decimal_mark, shown, table.separator, rates=True))
        except CellError as error:
            raise InputError(table.fault(index, error)) from None
        said = unit_in(table.header[index])
        # A convexity adjustment is mostly in basis points beside rates in percent.
        unit = said if _meaning(table.header[index]) == "convexity" else settings.unit or said or of_file
        numbers: list[Number | None] = [None] * len(table.rows)
        for own, values in parts.items():
            for row in np.flatnonzero(~np.isnan(values)):
                numbers[row] = Number(float(values[row]), own or unit)
        found[index] = numbers
    return found
