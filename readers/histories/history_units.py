"""The unit of each series of a history: as set, else as its file says, else as the size of its rates shows."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tenorcube.readers.histories.history_files import FileSeries
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.units import PER_UNIT, RateUnit
from tenorcube.schemas.wording import listed

SET_UNIT = 'Set unit to "%", "bp" or "decimal".'
LARGEST_DECIMAL = 0.3
_LARGEST_USUAL_DECIMAL, _LARGEST_USUAL_PERCENT = 0.1, 25


def shows_percent(numbers: Floats) -> bool:
    """Whether rates are too large to be decimals, and too small to be basis points."""
    sizes = np.abs(numbers)
    return bool(sizes.max() > LARGEST_DECIMAL and np.median(sizes) < _LARGEST_USUAL_PERCENT)


@dataclass(frozen=True)
class Scaled:
    values: list[Floats]
    """Of each series: decimals, or as written if it has no unit."""
    has_unit: list[bool]
    facts: list[str]
    warnings: list[str]


def scaled(found: Sequence[FileSeries], given: RateUnit | None, may_guess: bool) -> Scaled:
    """A cell that carries its own % or bp is always read by it."""
    bare = {index: _bare(series) for index, series in enumerate(found)}
    unsaid = {i for i, s in enumerate(found) if may_guess and s.tenor and not (given or s.unit) and bare[i].size}
    warnings = _check_guess([(found[index], bare[index]) for index in sorted(unsaid)]) if unsaid else []
    said = [bare[i] for i, s in enumerate(found) if may_guess and s.unit == "%" and not given and bare[i].size]
    if said and not unsaid and max(np.abs(numbers).max() for numbers in said) < _LARGEST_USUAL_DECIMAL:
        warnings.append(
            f"{found[0].file} says percent, yet its rates are as small as decimals. Set unit to confirm it."
        )
    values, has_unit, reasons = [], [], dict[str, list[str]]()
    for index, series in enumerate(found):
        unit, reason = given or series.unit, "as set" if given else "as the file says"
        if index in unsaid:
            unit, reason = "%", f"since some rates exceed {LARGEST_DECIMAL} and the file states no unit"
        if not bare[index].size:
            unit, reason = next(filter(None, series.values)), "as each cell says"
        elif len(series.values) > 1 and unit is None and _is_mixed(series):
            raise InputError(f"{series.file}: some quotes of {series.title} carry a unit, and some do not. {SET_UNIT}")
        elif given and series.unit not in (None, given):
            warnings.append(f"{series.file} says its unit is {series.unit}, but is read in {given}, as unit is set.")
        parts = [_in_decimals(part, own or unit) for own, part in series.values.items()]
        values.append(np.fmax.reduce(parts))
        has_unit.append(unit is not None)
        sentence = f"Unit: {unit}, {reason}" if unit else "Unit: none stated, so the numbers are as written"
        reasons.setdefault(sentence, []).append(series.title)
    facts = [f"{text} ({listed(dict.fromkeys(titles), 6)})" for text, titles in reasons.items()]
    return Scaled(values, has_unit, facts if len(reasons) > 1 else list(reasons), list(dict.fromkeys(warnings)))


def _bare(series: FileSeries) -> Floats:
    numbers = series.values.get(None, np.empty(0))
    return numbers[~np.isnan(numbers)]


def _is_mixed(series: FileSeries) -> bool:
    return any(unit and not np.isnan(part).all() for unit, part in series.values.items())


def _in_decimals(values: Floats, unit: RateUnit | None) -> Floats:
    # Rounding takes off the noise of dividing, so that 0.07% is 0.0007 exactly as if typed.
    return values if unit in (None, "decimal") else np.round(values / PER_UNIT[unit or "decimal"], 15)


def _check_guess(unsaid: Sequence[tuple[FileSeries, Floats]]) -> list[str]:
    """Refuse rates that do not show themselves to be percent, and warn of a file that would not by itself."""
    pooled = np.concatenate([numbers for _, numbers in unsaid])
    if not shows_percent(pooled):
        raise InputError(
            f"{unsaid[0][0].file}: the unit is not stated, and quotes up to {np.abs(pooled).max():g} do not show it. "
            + SET_UNIT
        )
    if _are_discount_factors(unsaid):
        raise InputError(
            f"{unsaid[0][0].file}: its quotes look like discount factors, where rates are needed. "
            'If they are rates, set unit to "%".'
        )
    largest: dict[str, float] = {}
    for series, numbers in unsaid:
        if _is_mixed(series) and not shows_percent(numbers):
            raise InputError(f"{series.file}: some quotes of {series.title} carry a unit, and some do not. {SET_UNIT}")
        largest[series.file] = max(largest.get(series.file, 0.0), float(np.abs(numbers).max()))
    small = [file for file, size in largest.items() if size <= LARGEST_DECIMAL]
    cause = f"no rate exceeds {LARGEST_DECIMAL}, yet they are read as percent, like those of the other files"
    return [f"{listed(small)}: {cause}. Set unit to confirm it."] if small else []


def _are_discount_factors(unsaid: Sequence[tuple[FileSeries, Floats]]) -> bool:
    """Whether the quotes start near one, and fall with the tenor."""
    middles = {series.tenor.years: np.median(numbers) for series, numbers in unsaid if series.tenor}
    curve = np.array([middles[years] for years in sorted(middles)])
    is_bounded = all(numbers.min() > 0 and numbers.max() < 1.2 for _, numbers in unsaid)
    return len(curve) > 2 and is_bounded and abs(curve[0] - 1) < 0.05 and curve[-1] < curve[len(curve) // 2] < 1.05
