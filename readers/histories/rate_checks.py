"""Signs that the quotes of a curve were misread, or are not what the run file takes them for."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from tenorcube.readers.histories.history_files import FileSeries
from tenorcube.schemas.arrays import Bools, Floats
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.wording import listed

Piece = tuple[FileSeries, Floats]
"""A file's series, and its quotes as decimals."""

_POSSIBLE_RATES, _USUAL_RATE = (-0.5, 10.0), 0.5
_CLEARLY_PERCENT = 0.01
"""Rates below this do fall to a hundredth in a day, as bills did in 2008."""


def check_rates(pieces: Sequence[Piece], quotes: pd.DataFrame, currency: str | None) -> list[str]:
    """Refuse what cannot be right, and give warnings of what is unlikely to be. `quotes` joins the `pieces`."""
    return [*_currencies(pieces, currency), *_sizes(pieces), *_changes_of_unit(quotes), *_rows_of_zeros(quotes)]


def _currencies(pieces: Sequence[Piece], currency: str | None) -> list[str]:
    named = list({series.currency: series for series, _ in pieces if series.currency}.values())
    if len(named) > 1:
        first, second, *_ = named
        raise InputError(
            f'{first.file}: "{first.title}" is in {first.currency}, but "{second.title}" in {second.currency}. '
            f'Keep one currency, as in columns = {{ "{second.title}" = "ignore" }}.'
        )
    return [
        f'{series.file}: "{series.title}" seems to be in {series.currency}, but is taken as {currency}.'
        for series in named
        if currency not in (None, series.currency)
    ]


def _sizes(pieces: Sequence[Piece]) -> list[str]:
    warnings = []
    for series, values in pieces:
        for row in np.flatnonzero(np.abs(values) > _USUAL_RATE):
            place = f"{series.file}, {series.line} {series.lines[row]}, {series.title}: {values[row]:.2%}"
            if not _POSSIBLE_RATES[0] < values[row] < _POSSIBLE_RATES[1] or np.nanmedian(values) > _USUAL_RATE:
                raise InputError(f"{place} cannot be an interest rate. Check unit, decimal_mark and missing.")
            warnings.append(f"{place} is very high for an interest rate.")
            break
    return warnings


def _changes_of_unit(quotes: pd.DataFrame) -> list[str]:
    """Warnings of rates that are about a hundredth of those of the day before or after, or of a shorter tenor."""

    def is_hundredfold(large: Floats, small: Floats) -> Bools:
        return (large > _CLEARLY_PERCENT) & (large > 60 * small) & (large < 160 * small)

    warnings, names, table = [], quotes.columns, quotes.to_numpy()
    for name, column in zip(names, table.T, strict=True):
        rows = np.flatnonzero(~np.isnan(column))
        before, after = column[rows[:-1]], column[rows[1:]]
        for step in np.flatnonzero(is_hundredfold(before, after) | is_hundredfold(after, before))[:1]:
            day = quotes.index[rows[step + 1]]
            warnings.append(f"{name} goes from {before[step]:.4%} to {after[step]:.4%} on {day:%Y-%m-%d}.")
    for index in range(1, len(names)):
        shorter, longer = table[:, index - 1], table[:, index]
        if 2 * ((shorter > _CLEARLY_PERCENT) & (shorter > 30 * np.abs(longer))).sum() > (longer == longer).sum():
            warnings.append(f"{names[index]} is a small fraction of {names[index - 1]} on most days.")
    return [f"{warning} Check that all quotes have the same unit." for warning in warnings[:3]]


def _rows_of_zeros(quotes: pd.DataFrame) -> list[str]:
    table = quotes.to_numpy()
    is_zeros = ((table == 0).sum(axis=1) > 1) & ~(np.abs(table) > 0).any(axis=1)
    days = listed((f"{day:%Y-%m-%d}" for day in quotes.index[is_zeros]), 5)
    return [f"Every quote is zero on {days}. If that marks a holiday, delete the row."] if days else []
