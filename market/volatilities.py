"""A grid of at-the-money swaption volatilities."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from tenorcube.readers.histories.series_labels import one_unit
from tenorcube.readers.numerals import CellError, NumberColumn
from tenorcube.readers.records import refuse
from tenorcube.readers.sources import Source
from tenorcube.readers.volatility_files import QuoteFile, read_quotes
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.errors import InputError, SettingError
from tenorcube.schemas.results import InputNote
from tenorcube.schemas.units import PER_UNIT, Period, RateUnit
from tenorcube.schemas.volatilities import SwaptionVolSettings, VolSettings

POSSIBLE = {"normal": (1e-4, 0.1), "black": (0.01, 10.0), "shifted_black": (0.005, 10.0)}
_USUAL = {"normal": (0.001, 0.03), "black": (0.05, 2.0), "shifted_black": (0.03, 2.0)}
"""For a grid's median. Each range spans less than a factor of 100, so that only one unit can fit."""
_SHIFTED = re.compile(
    r"(?<![a-z])(?<!no )(?<!non.)(?<!not )(shift|displace)(?![a-z]*\W*(0(?![.,]0*[1-9])|none))"
).search
_DAILY = re.compile(r"(bps?|basis points) ?(/|per |a ) ?day|daily (bps?|basis points)").search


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
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()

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
            [f"{self.values.size - holes} {self.quote} quotes: {grid}; {holes} holes", *self.notes],
            self.warnings,
        )


def read_swaption_vols(source: Source, settings: SwaptionVolSettings) -> SwaptionVols:
    file = read_quotes(source, settings)
    decimals, notes = read_numbers(file, settings)

    expiries, tenors = sorted({q.expiry for q in file.quotes}), sorted({q.tenor for q in file.quotes})
    rows, columns = ({period: index for index, period in enumerate(axis)} for axis in (expiries, tenors))
    values, faults = np.full((len(expiries), len(tenors)), np.nan), []
    for quote, value in zip(file.quotes, decimals, strict=True):
        at = rows[quote.expiry], columns[quote.tenor]
        if np.isnan(value):
            continue
        if not np.isnan(values[at]) and values[at] != value:
            faults.append(f"{quote.place}: {quote.expiry} into {quote.tenor} is given twice, and differently.")
        values[at] = value
    refuse(faults[:10])
    shift = settings.shift or 0.0
    return SwaptionVols(
        file.grid.name, settings.quote, shift, tuple(expiries), tuple(tenors), values, notes, file.grid.warnings
    )


def read_numbers(file: QuoteFile, settings: VolSettings) -> tuple[Floats, list[str]]:
    """Each quote as a decimal, NaN if it is missing; and what was found of the file."""
    if (settings.shift is None) == (settings.quote == "shifted_black"):
        raise SettingError("shift", "is needed with shifted_black quotes, and only with them.")
    _check_model(file, settings.quote)
    numbers = NumberColumn([quote.cell for quote in file.quotes], settings.missing)
    try:
        for word in numbers.words:
            raise CellError(word, "is not a number.")
        parts = numbers.floats(numbers.mark(settings.decimal_mark, None, file.grid.separator, rates=True))
    except CellError as error:
        raise InputError(f"{file.quotes[numbers.cells.index(error.cell)].place}: {error}") from None
    if not parts:
        raise InputError(f"{file.grid.name}: there are no quotes.")
    unit, reason = _unit(file, parts, settings)
    decimals = np.fmax.reduce([np.round(part / PER_UNIT[own or unit], 15) for own, part in parts.items()])
    low, high = POSSIBLE[settings.quote]
    faults = [
        f"{quote.place}: {value:.4%} cannot be a {settings.quote} volatility. Check quote and unit."
        for quote, value in zip(file.quotes, decimals, strict=True)
        if value < low or value > high
    ]
    refuse(faults[:10])
    return decimals, [f"Unit: {unit}, {reason}", *file.facts]


def _check_model(file: QuoteFile, quote: str) -> None:
    """The same number is a fair Black volatility in percent and a fair normal one in basis points."""
    words = " ".join(file.captions).lower()
    is_black, is_normal = (
        re.search(r"black|log-? ?normal", words),
        re.search(r"(?<!log)(?<!log.)normal|bachelier", words),
    )
    if (said := is_black or is_normal) and not (is_black and is_normal) and bool(is_normal) != (quote == "normal"):
        raise SettingError("quote", f'is "{quote}", but {file.grid.name} speaks of {said[0]} volatilities.')
    if quote == "black" and _SHIFTED(words):
        raise SettingError(
            "quote", f'is "black", but {file.grid.name} speaks of a shift. Use "shifted_black" and shift.'
        )
    if said := _DAILY(words):
        raise InputError(f'{file.grid.name}: says "{said[0]}", but volatilities a year are needed. Multiply by √252.')
    if "vol" not in words and (said := re.search("premi(um|a)", words)):
        raise InputError(f'{file.grid.name}: says "{said[0]}", but volatilities are needed. Export those instead.')


def _unit(file: QuoteFile, parts: dict[RateUnit | None, Floats], settings: VolSettings) -> tuple[RateUnit, str]:
    if None not in parts:
        return next(filter(None, parts)), "as each cell says"
    if settings.unit:
        return settings.unit, "as set"
    if said := one_unit(file.captions):
        return said, "as the file says"
    low, high = _USUAL[settings.quote]
    middle = np.nanmedian(parts[None])
    units: tuple[RateUnit, ...] = ("bp", "%", "decimal") if settings.quote == "normal" else ("%", "decimal")
    for unit in units:
        if low <= middle / PER_UNIT[unit] <= high:
            return unit, f"the only one in which a median of {middle:g} is a usual {settings.quote} volatility"
    raise SettingError("unit", f'is needed, since {file.grid.name} does not show it: "%", "bp" or "decimal".')
