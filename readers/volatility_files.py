"""The quotes in a file of swaption volatilities: a grid either way round, or a list."""

import re
from dataclasses import dataclass, replace

from tenorcube.readers.date_spellings import is_date
from tenorcube.readers.formats import read_grid
from tenorcube.readers.grids import Grid
from tenorcube.readers.numerals import is_number
from tenorcube.readers.sources import Source
from tenorcube.readers.tables import MOST_TITLE_ROWS, TextTable, is_remark, table_from
from tenorcube.readers.tenor_names import bare_tenor, numbered_tenors
from tenorcube.readers.titles import key, title
from tenorcube.schemas.errors import InputError, SettingError
from tenorcube.schemas.units import Period
from tenorcube.schemas.volatilities import SwaptionVolSettings
from tenorcube.schemas.wording import listed

_EXPIRY, _TENOR = re.compile("expir|option|exercise"), re.compile("tenor|swap(?!tion)|underlying|tail|term|length")
_VOLATILITY = re.compile("vol|value|quote|mid|atm")
_PAIR = re.compile(r"(\d+ ?[dwmy][a-z]{0,2}?) ?(?:x|×|into|/|-)? ?(\d+ ?[my]r?)", re.IGNORECASE)
_SMILE = "strike|moneyness|delta"
_STRIKE = re.compile(r"^[2-9][.,]\d*[1-9]|%|bp|^[-+]|^0$").search
_WITH_UNIT = re.compile(r" ?\((%|bps?)\)$")


@dataclass(frozen=True)
class Quote:
    place: str
    expiry: Period
    tenor: Period
    cell: str


@dataclass(frozen=True)
class QuoteFile:
    grid: Grid
    quotes: list[Quote]
    captions: list[str]
    """The words that may state the unit and the model."""
    facts: list[str]


def read_quotes(source: Source, settings: SwaptionVolSettings) -> QuoteFile:
    grid = read_grid(source, settings, lambda grid: _header(grid) is not None)
    if (top := _header(grid)) is None:
        raise InputError(
            f"{grid.name}: has neither a row of swap tenors, such as 2Y and 10Y, with expiries below it, "
            "nor the columns expiry, tenor and volatility."
        )
    table = table_from(grid, top)
    table.refuse_overlong()
    if grid.separator:
        widths = dict(zip(grid.numbers, map(len, grid.rows), strict=True))
        if short := [row.number for row in table.rows if widths[row.number] < len(table.header)]:
            warning = f"{grid.name}: the last quotes are taken as missing in rows with too few cells: {listed(short)}."
            grid = replace(grid, warnings=[*grid.warnings, warning])
    captions = [cell for row in table.above for cell in row.cells if cell] + table.header
    if _is_list(grid, top):
        if settings.expiries:
            raise SettingError("expiries", f"is for a grid, and {grid.name} is a list.")
        return QuoteFile(grid, _listed_quotes(table), captions, table.facts())
    quotes, fact = _grid_quotes(table, settings)
    return QuoteFile(grid, quotes, captions, [fact, *table.facts()])


def swaption_named(text: str) -> tuple[Period, Period] | None:
    """The expiry and tenor in a title such as 2Y5Y, 2Y x 5Y or USD 2Y into 5Y."""
    pairs = [(bare_tenor(expiry), bare_tenor(tenor)) for expiry, tenor in _PAIR.findall(text.replace("_", " "))]
    named = [(expiry, tenor) for expiry, tenor in pairs if expiry and tenor]
    return named[0] if len(named) == 1 else None


def _is_list(grid: Grid, top: int) -> bool:
    names = [key(cell) for cell in grid.rows[top] if cell]
    has_axes = any(_EXPIRY.search(name) for name in names) and any(_TENOR.search(name) for name in names)
    has_pairs = any(_PAIR.fullmatch(cell) for cells in grid.rows[top + 1 : top + 2] for cell in cells)
    is_worded = not any(bare_tenor(cell) or is_number(cell) for cell in grid.rows[top])
    return (
        is_worded and any(map(_VOLATILITY.search, names)) and len(names) > (1 if has_pairs else 2 if has_axes else 99)
    )


def _header(grid: Grid) -> int | None:
    for top, cells in enumerate(grid.rows[: min(MOST_TITLE_ROWS, len(grid.rows) - 1)]):
        titles = [_WITH_UNIT.sub("", cell) for cell in cells if cell]
        # One number beside a label is metadata, as in "Shift, 2".
        count = sum(bool(bare_tenor(text)) or (is_number(text) and len(titles) > 2) for text in titles)
        below = next((row for row in grid.rows[top + 1 : top + 3] if any(map(is_number, row))), [])
        is_over_quotes = 0 < sum(map(is_number, below)) <= count + 1 and not any(map(is_date, cells))
        has_periods = count > 0 and 2 * count + 1 >= len(titles) and not is_remark(cells[0])
        is_last = not any(map(bare_tenor, grid.rows[top + 1][1:])) or below is grid.rows[top + 1]
        if (has_periods and is_over_quotes and is_last) or _is_list(grid, top):
            return top
    return None


def periods(cells: list[str], places: list[str], heading: str) -> list[Period]:
    numbered = numbered_tenors([cell for cell in cells if not bare_tenor(cell)], title(heading).period_unit)
    found = []
    for cell, place in zip(cells, places, strict=True):
        if (period := bare_tenor(cell) or numbered.get(cell)) is None:
            raise InputError(f'{place}: "{cell}" is not a period. Write it with its unit, as in 6M or 10Y.')
        found.append(period)
    return found


def _grid_quotes(table: TextTable, settings: SwaptionVolSettings) -> tuple[list[Quote], str]:
    if not table.rows:
        raise InputError(f"{table.name}: there are no quotes.")
    titles = [_WITH_UNIT.sub("", text) for text in table.header]
    filled = [index for index, text in enumerate(titles) if text or any(table.column(index))]
    others = [index for index in filled if not (bare_tenor(titles[index]) or is_number(titles[index]))]
    left = next((index for index in others if all(map(bare_tenor, table.column(index)))), filled[0])
    remarks = [index for index in others if not any(map(is_number, table.column(index)))]
    columns = [index for index in filled if index != left and index not in remarks]
    corner, places = table.header[left], [f"{table.name}, row {row.number}" for row in table.rows]
    if bare_tenor(corner):
        raise InputError(f'{table.name}: the header starts with "{corner}". Give the column of expiries a title.')
    _refuse_strikes(table.name, corner, [titles[index] for index in columns], table.column(left))
    across = periods([titles[index] for index in columns], [f"{table.name}, header"] * len(columns), corner)
    down = periods(table.column(left), places, corner)
    for axis in (across, down):
        if len(set(axis)) < len(axis):
            twice = next(period for index, period in enumerate(axis) if period in axis[:index])
            raise InputError(f"{table.name}: {twice} is given twice.")
    is_turned = (settings.expiries or _direction(table.name, corner, down, across)) == "across"
    quotes = [
        Quote(f"{place}, column {table.header[index]}", *((top, side) if is_turned else (side, top)), row.cells[index])
        for row, place, side in zip(table.rows, places, down, strict=True)
        for index, top in zip(columns, across, strict=True)
    ]
    return quotes, "Expiries run across, and swap tenors down" if is_turned else "Expiries run down"


def _refuse_strikes(name: str, corner: str, *axes: list[str]) -> None:
    """Swap tenors are whole years. Bare numbers that are not, beside periods with units, are a smile's strikes."""
    for labels, others in (axes, axes[::-1]):
        if any(map(bare_tenor, labels)) or not all(map(bare_tenor, others)) or title(corner).period_unit:
            continue
        are_percentages = all(re.fullmatch(r"\d[.,]\d\d", label) for label in labels)
        if are_percentages or re.search(_SMILE, key(corner)) or any(map(_STRIKE, labels)):
            raise InputError(
                f"{name}: {listed(labels, 4)} look like strikes. Give at-the-money quotes by expiry and swap tenor, "
                "or if these are periods, write their unit, as in 2Y."
            )


def _direction(name: str, corner: str, down: list[Period], across: list[Period]) -> str:
    """Options expire within the year, but swaps do not run for less; and a corner names the rows first."""
    short_down, short_across = (min(axis).years < 1 for axis in (down, across))
    expiry, tenor = _EXPIRY.search(corner.lower()), _TENOR.search(re.sub(r"option \w+", "option", corner.lower()))
    if expiry and not tenor:
        return "down"
    if short_down != short_across:
        return "down" if short_down else "across"
    if tenor and not (expiry and expiry.start() < tenor.start()):
        raise SettingError("expiries", f'is needed, "down" or "across": in {name}, "{corner}" could mean either.')
    return "down"


def _listed_quotes(table: TextTable) -> list[Quote]:
    names, places = [key(text) for text in table.header], [f"{table.name}, row {row.number}" for row in table.rows]

    def only(what: str, indexes: list[int]) -> int:
        if len(indexes) != 1:
            raise InputError(f"{table.name}: needs one column for the {what}. It has: {listed(table.header)}.")
        return indexes[0]

    numeric = [index for index in range(len(names)) if any(map(is_number, table.column(index)))]
    values = only("volatility", [index for index in numeric if _VOLATILITY.search(names[index])])
    paired = [index for index in range(len(names)) if all(map(_PAIR.fullmatch, table.column(index)))]
    expiries = [index for index, name in enumerate(names) if index != values and _EXPIRY.search(name)]
    tenors = [index for index, name in enumerate(names) if index not in (values, *expiries) and _TENOR.search(name)]
    if paired and not (expiries and tenors):
        pairs = [_PAIR.findall(cell)[0] for cell in table.column(paired[0])]
        axes = [periods([pair[side] for pair in pairs], places, "") for side in (0, 1)]
    else:
        chosen = only("expiry", expiries), only("swap tenor", tenors)
        axes = [periods(table.column(index), places, table.header[index]) for index in chosen]
    return [Quote(*parts) for parts in zip(places, axes[0], axes[1], table.column(values), strict=True)]
