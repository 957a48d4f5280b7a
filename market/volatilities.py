"""A grid of at-the-money swaption volatilities."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from tenorcube.market.sources import Source
from tenorcube.market.tables import read_table
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.errors import InputError, SettingError
from tenorcube.schemas.results import InputNote
from tenorcube.schemas.units import PER_UNIT, Period
from tenorcube.schemas.volatilities import SwaptionVolSettings

_PLAUSIBLE = {"normal": (1e-4, 0.1), "black": (0.01, 10.0), "shifted_black": (0.005, 10.0)}


@dataclass(frozen=True)
class SwaptionVols:
    file: str
    quote: Literal["black", "shifted_black", "normal"]
    shift: float
    """Zero unless the quotes are shifted."""
    expiries: tuple[Period, ...]
    tenors: tuple[Period, ...]
    values: Floats
    """(expiry, tenor), both ascending, as decimals; NaN in a hole."""

    def at(self, expiry: float, tenor: float) -> float:
        """Linear in the tenor and then in the expiry, over any holes, and flat outside the grid."""
        tenors = np.array([period.years for period in self.tenors])
        quoted = [(e.years, row, ~np.isnan(row)) for e, row in zip(self.expiries, self.values, strict=True)]
        points = [(years, np.interp(tenor, tenors[known], row[known])) for years, row, known in quoted if known.any()]
        return float(np.interp(expiry, *np.transpose(points)))

    def describe(self) -> InputNote:
        grid = f"expiries {self.expiries[0]} to {self.expiries[-1]}, tenors {self.tenors[0]} to {self.tenors[-1]}"
        holes = int(np.isnan(self.values).sum())
        return InputNote(
            f"Swaption volatilities {self.file}",
            [f"{self.values.size - holes} {self.quote} quotes: {grid}; {holes} holes"],
        )


def read_swaption_vols(source: Source, settings: SwaptionVolSettings) -> SwaptionVols:
    if (settings.shift is None) == (settings.quote == "shifted_black"):
        raise SettingError("shift", "is needed with shifted_black quotes, and only with them.")
    if settings.unit is None:
        raise SettingError("unit", 'is needed: "%", "bp" or "decimal".')
    table = read_table(source, settings.sheet)
    tenors = [_period(title, f"{table.name}, header") for title in table.header[1:]]
    expiries = [_period(row.cells[0], f"{table.name}, row {row.number}") for row in table.rows]
    if len(set(tenors)) < len(tenors) or len(set(expiries)) < len(expiries):
        raise InputError(f"{table.name}: an expiry or a tenor is given twice.")
    values = np.full((len(expiries), len(tenors)), np.nan)
    low, high = _PLAUSIBLE[settings.quote]
    for i, row in enumerate(table.rows):
        for j, cell in enumerate(row.cells[1:]):
            place = f"{table.name}, row {row.number}, column {tenors[j]}"
            try:
                values[i, j] = float(cell or "nan") / PER_UNIT[settings.unit]
            except ValueError:
                raise InputError(f'{place}: "{cell}" is not a number.') from None
            if cell and not low <= values[i, j] <= high:
                raise InputError(
                    f"{place}: {values[i, j]:.4%} cannot be a {settings.quote} volatility. Check quote and unit."
                )
    if np.isnan(values).all():
        raise InputError(f"{table.name}: there are no quotes.")
    order = np.ix_(np.argsort([e.years for e in expiries]), np.argsort([t.years for t in tenors]))
    return SwaptionVols(
        table.name,
        settings.quote,
        settings.shift or 0.0,
        tuple(sorted(expiries)),
        tuple(sorted(tenors)),
        values[order],
    )


def _period(text: str, place: str) -> Period:
    try:
        return Period.parse(text)
    except ValueError as error:
        raise InputError(f"{place}: {error}.") from None
