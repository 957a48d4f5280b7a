"""The correlations between a set's currencies and pairs: given, or estimated from histories."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from tenorcube.market.fx import Pair
from tenorcube.market.inputs import Market
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.errors import SettingError
from tenorcube.schemas.scenarios.currencies import HistoricalCorrelations

_LEAST_EIGENVALUE = 1e-8
_DIGITS = 3
_FEWEST_CHANGES = 30


def correlations_of(
    source: Mapping[str, float] | HistoricalCorrelations,
    currencies: Sequence[str],
    pairs: Sequence[Pair],
    market: Market,
) -> tuple[Floats, list[str]]:
    """The matrix over the currencies and then the pairs, and sentences on where it comes from."""
    names = [*currencies, *(pair.name for pair in pairs)]
    if isinstance(source, HistoricalCorrelations):
        matrix, notes = _estimated(source, currencies, pairs, market)
    else:
        matrix, notes = _given(source, names), []
        if left_out := len(names) * (len(names) - 1) // 2 - len(source):
            notes.append(f"Correlations that are not given are zero: {left_out} of {left_out + len(source)}.")
    if (least := np.linalg.eigvalsh(matrix)[0]) < _LEAST_EIGENVALUE:
        near, both = nearest(matrix), combinations(enumerate(names), 2)
        table = ", ".join(f'"{a}/{b}" = {near[i, j]:g}' for (i, a), (j, b) in both if near[i, j])
        raise SettingError(
            "correlations",
            f"the matrix is not positive definite: its least eigenvalue is {least:z.3f}. The nearest one that is, "
            f"which moves no entry by more than {np.abs(near - matrix).max():.3f}, is correlations = {{ {table} }}.",
        )
    return matrix, notes


def nearest(matrix: Floats) -> Floats:
    """Higham's (2002) alternating projections, with eigenvalues large enough to stay positive after rounding."""
    near, correction, floor = matrix, np.zeros_like(matrix), 0.6 * len(matrix) * 10.0**-_DIGITS
    for _ in range(1000):
        values, vectors = np.linalg.eigh(corrected := near - correction)
        definite = (vectors * np.maximum(values, floor)) @ vectors.T
        correction, near = definite - corrected, definite.copy()
        np.fill_diagonal(near, 1.0)
        if np.abs(near - definite).max() < 1e-9:
            break
    return np.asarray(((near + near.T) / 2).round(_DIGITS))


def _given(given: Mapping[str, float], names: Sequence[str]) -> Floats:
    """A pair may be named upside down, which turns its correlations' sign."""
    places = {name[3:] + name[:3]: (place, -1.0) for place, name in enumerate(names)}
    places |= {name: (place, 1.0) for place, name in enumerate(names)}
    matrix, keys = np.eye(len(names)), dict[frozenset[int], str]()
    for key, value in given.items():
        if unknown := [name for name in key.split("/") if name not in places]:
            cause = f'"{key}" names {unknown[0]}, which the set does not simulate.'
            raise SettingError("correlations", f"{cause} Choose from: {', '.join(names)}.")
        (i, first), (j, second) = (places[name] for name in key.split("/"))
        if i == j:
            raise SettingError("correlations", f'"{key}" names {names[i]} on both sides. Leave it out.')
        if (earlier := keys.setdefault(frozenset((i, j)), key)) != key:
            raise SettingError("correlations", f'"{earlier}" and "{key}" are one correlation. Keep one of them.')
        matrix[i, j] = matrix[j, i] = first * second * value + 0.0
    return matrix


def _estimated(
    source: HistoricalCorrelations, currencies: Sequence[str], pairs: Sequence[Pair], market: Market
) -> tuple[Floats, list[str]]:
    """Changes are a week long: daily ones understate a correlation between markets that close at different hours."""
    if unknown := sorted(source.histories.keys() - set(currencies)):
        raise SettingError(f"correlations.histories.{unknown[0]}", f"the set does not simulate {unknown[0]}.")
    first, last = source.window or (None, market.as_of)
    series = {currency: _zero_rates(source, currency, market) for currency in currencies}
    for pair in pairs:
        if (past := market.fx.history(pair.currency)) is None:
            raise market.needed(f"markets.{pair.currency}.fx.history", "to estimate correlations")
        series[pair.name] = past.apply(np.log).loc[first and pd.Timestamp(first) : pd.Timestamp(last)]
    every_day = pd.concat(series, axis=1, sort=True)
    levels = every_day.dropna()
    days = levels.index.to_numpy().astype("datetime64[D]")
    later = np.searchsorted(days, days + 7)
    earlier = np.flatnonzero(later < len(days))
    spans = (days[later[earlier]] - days[earlier]).astype(float)
    if len(earlier) < _FEWEST_CHANGES:
        raise SettingError(
            "correlations",
            f"the histories have {len(earlier)} changes over a week in common up to {last}, and an estimate needs "
            f"{_FEWEST_CHANGES}. Use longer histories or a longer window, or give the correlations.",
        )
    # A change across a hole in a history would outweigh all the others.
    earlier = earlier[spans <= 2 * np.median(spans)]
    changes = levels.to_numpy()[later[earlier]] - levels.to_numpy()[earlier]
    if (still := np.flatnonzero(changes.std(axis=0) < 1e-10)).size:
        cause = f"{levels.columns[still[0]]} never moves in its history, so it has no correlation."
        raise SettingError("correlations", f"{cause} Check its quotes, or give the correlations.")
    closed = len(every_day.loc[levels.index[0] : levels.index[-1]].dropna(how="all")) - len(levels)
    note = (
        f"Correlations are of {len(changes):,} overlapping weekly changes in the {source.tenor} zero rates and the "
        f"log exchange rates, from {days[0]} to {days[-1]}. {closed:,} days were left out because some history has "
        "no quote on them."
    )
    matrix = np.asarray(np.corrcoef(changes.T))
    return ((matrix + matrix.T) / 2).round(_DIGITS) + 0.0, [note]


def _zero_rates(source: HistoricalCorrelations, currency: str, market: Market) -> pd.Series:
    own, key, years = market.of(currency), f"correlations.histories.{currency}", source.tenor.years
    curves = own.settings.market.discount, own.settings.market.curve
    if not (name := source.histories.get(currency) or next((c for c in curves if isinstance(c, str)), None)):
        raise SettingError(key, f"is needed, since the curve of {currency} does not come from a history.")
    zeros = own.zero_history(own.curve_history(name, key), source.window or (None, market.as_of), (years, years))
    if zeros.years[-1] < years - 1e-9:
        cause = f'history "{name}" ends at {zeros.tenors[-1].label}, short of {source.tenor}.'
        raise SettingError("correlations.tenor", f"{cause} Shorten the tenor, or use a longer curve.")
    return pd.Series(-zeros.log_discounts(np.array([years]))[:, 0] / years, zeros.days)
