"""The quotes in a file of cap volatilities: a list, with a maturity and perhaps a strike in each row."""

import re

from tenorcube.readers.formats import read_grid
from tenorcube.readers.grids import Grid
from tenorcube.readers.numerals import is_number
from tenorcube.readers.sources import Source
from tenorcube.readers.tables import MOST_TITLE_ROWS, table_from
from tenorcube.readers.titles import key
from tenorcube.readers.volatility_files import Quote, QuoteFile, periods
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.units import parse_rate
from tenorcube.schemas.volatilities import VolSettings

_TITLES = {
    "strike": re.compile("strike"),
    "volatility": re.compile("vol|quote|mid|atm"),
    "maturity": re.compile("matur|tenor|term|expir|length"),
}
"""A title belongs to the first that it matches."""


def read_cap_quotes(source: Source, settings: VolSettings) -> tuple[QuoteFile, list[float | None]]:
    """Each quote has the cap's maturity as its `tenor`. A strike is None at the money."""
    grid = read_grid(source, settings, lambda grid: _header(grid) is not None)
    if (top := _header(grid)) is None:
        raise InputError(
            f"{grid.name}: needs one column for the maturity and one for the volatility, with a cap a row."
        )
    table, columns = table_from(grid, top), _columns(grid.rows[top])
    table.refuse_overlong()
    for index, text in enumerate(table.header):
        if [index] not in columns.values() and any(map(is_number, table.column(index))):
            raise InputError(
                f'{table.name}: "{text}" holds numbers too. Keep only maturity, volatility and one strike.'
            )
    (when,), (values,) = columns["maturity"], columns["volatility"]
    places = [f"{table.name}, row {row.number}" for row in table.rows]
    maturities = periods(table.column(when), places, table.header[when])
    quotes = [Quote(*parts) for parts in zip(places, maturities, maturities, table.column(values), strict=True)]
    strikes: list[float | None] = [None] * len(quotes)
    for index in columns["strike"]:
        unit = "%" * ("%" in table.header[index])
        strikes = [_strike(cell, unit, place) for cell, place in zip(table.column(index), places, strict=True)]
    return QuoteFile(grid, quotes, [*table.captions, table.header[values]], table.facts()), strikes


def _columns(titles: list[str]) -> dict[str, list[int]]:
    found = [next((name for name, words in _TITLES.items() if words.search(key(text))), None) for text in titles]
    return {name: [index for index, own in enumerate(found) if own == name] for name in _TITLES}


def _header(grid: Grid) -> int | None:
    for top, cells in enumerate(grid.rows[:MOST_TITLE_ROWS]):
        if len((found := _columns(cells))["maturity"]) == len(found["volatility"]) == 1 >= len(found["strike"]):
            return top
    return None


def _strike(cell: str, unit: str, place: str) -> float | None:
    if cell.casefold() in ("", "atm"):
        return None
    text = (cell if cell.endswith(("%", "bp")) else cell + unit).replace(",", ".")
    if not re.fullmatch(r"[-+]?\d*\.?\d+ ?(%|bp)", text):
        raise InputError(f'{place}: the strike "{cell}" is neither ATM nor a rate with its unit, such as 3.5%.')
    return parse_rate(text)
