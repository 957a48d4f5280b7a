"""Flat volatilities of caps: one for all the caplets of each."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from tenorcube.market.volatilities import read_numbers
from tenorcube.readers.cap_files import read_cap_quotes
from tenorcube.readers.sources import Source
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.results import InputNote
from tenorcube.schemas.units import Period
from tenorcube.schemas.volatilities import VolSettings
from tenorcube.schemas.wording import listed


@dataclass(frozen=True)
class CapVols:
    file: str
    shift: float | None
    """Of Black quotes; None for normal ones."""
    values: Mapping[tuple[Period, float | None], float]
    """By maturity and strike, which is None at the money."""
    notes: Sequence[str]
    warnings: Sequence[str]

    def describe(self) -> InputNote:
        maturities = sorted(maturity for maturity, _ in self.values)
        quotes = f"{len(maturities)} {'normal' if self.shift is None else 'Black'} quotes"
        facts = [f"{quotes}, from {maturities[0]} to {maturities[-1]}", *self.notes]
        return InputNote(f"Cap volatilities {self.file}", facts, self.warnings)


def read_cap_vols(source: Source, settings: VolSettings) -> CapVols:
    file, strikes = read_cap_quotes(source, settings)
    decimals, notes = read_numbers(file, settings)
    values: dict[tuple[Period, float | None], float] = {}
    for quote, strike, value in zip(file.quotes, strikes, decimals.tolist(), strict=True):
        if not math.isnan(value) and values.setdefault((quote.tenor, strike), value) != value:
            raise InputError(f"{quote.place}: the {quote.tenor} cap is given twice at one strike, and differently.")
    shift = None if settings.quote == "normal" else settings.shift or 0.0
    empty = [quote.tenor.label for quote, value in zip(file.quotes, decimals, strict=True) if math.isnan(value)]
    left_out = [f"{file.grid.name}: caps without a volatility are left out: {listed(empty)}."] if empty else []
    return CapVols(file.grid.name, shift, values, notes, [*file.grid.warnings, *left_out])
