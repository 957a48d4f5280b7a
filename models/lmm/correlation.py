"""The correlation of forward rates: equation 5 of Bouyé and Wang, its fit to a history, and its factors."""

import numpy as np

from tenorcube.market.zero_history import ZeroHistory
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.errors import SettingError
from tenorcube.schemas.scenarios.rate_models import Correlation

_FEWEST_FORWARDS, _FEWEST_CHANGES = 3, 30
_FASTEST_DECAY = 10.0


def correlation_matrix(starts: Floats, long_run: float, decay: float) -> Floats:
    """Equation 5."""
    return np.asarray(long_run + (1 - long_run) * np.exp(-decay * np.abs(starts[:, None] - starts)))


def factor_weights(correlation: Floats, factors: int) -> tuple[Floats, float]:
    """The leading principal components, (forward, factor), and the share of the variance that they keep.

    They are then rescaled, so that each forward has its whole variance.
    """
    values, vectors = np.linalg.eigh(correlation)
    values, vectors = values[::-1][:factors], vectors[:, ::-1][:, :factors]
    # An eigenvector's sign is arbitrary, and the last digits depend on the linear algebra library.
    weights = vectors * np.where(vectors[0] < 0, -1, 1) * np.sqrt(np.where(values > 1e-10, values, 0))
    kept = np.linalg.norm(weights, axis=1, keepdims=True)
    if kept.min() < 1e-3:
        raise SettingError(
            "factors", f"{factors} cannot describe forwards so little correlated. Raise it, or long_run."
        )
    return np.asarray(np.round(weights / kept, 10) + 0.0), round(float(values.sum()) / len(correlation), 4)


def fit_correlation(history: ZeroHistory) -> tuple[Correlation, str]:
    """Equation 5 by least squares on the correlations of forward-rate changes, and a sentence on the fit."""
    from scipy.optimize import least_squares

    middles, changes = _forward_changes(history)
    pairs = np.triu_indices(len(middles), 1)
    observed = np.asarray(np.corrcoef(changes.T))[pairs]

    def errors(parameters: Floats) -> Floats:
        return np.asarray(correlation_matrix(middles, *parameters)[pairs] - observed)

    fits = [least_squares(errors, [0.3, decay], bounds=(0, [1, _FASTEST_DECAY])) for decay in (0.03, 0.3, 3.0)]
    best = min(fits, key=lambda fit: round(fit.cost, 7))
    long_run, decay = best.x.round(3).tolist()
    note = (
        f"Correlation is fitted to {len(changes):,} changes in {len(middles)} forward rates, from "
        f"{history.days[0]:%Y-%m-%d} to {history.days[-1]:%Y-%m-%d}, with an RMS error of "
        f"{np.sqrt(np.mean(best.fun**2)):.3f}. {history.describe()}"
    )
    return Correlation(long_run=long_run, decay=decay), note


def _forward_changes(history: ZeroHistory) -> tuple[Floats, Floats]:
    """The middle of each forward between quoted tenors, and its changes as (change, forward).

    Forwards are a year long where the curve allows, and changes a week long. Shorter ones are mostly the
    noise of quotes that are rounded, or taken at different times of day.
    """
    ends = _spaced(history.years, 1.0)
    ends = ends if len(ends) >= _FEWEST_FORWARDS else _spaced(history.years, 0.25)
    if len(ends) < _FEWEST_FORWARDS:
        raise SettingError(
            "correlation",
            f'history "{history.name}" needs {_FEWEST_FORWARDS} tenors, three months or more apart, to show how '
            "correlation falls with distance. Use a longer curve, or give long_run and decay.",
        )
    years = np.append(0.0, history.years[ends])
    forwards = np.diff(history.rates[:, ends] * years[1:], prepend=0.0) / np.diff(years)
    days = history.days.to_numpy().astype("datetime64[D]")
    later = np.searchsorted(days, days + 7)
    earlier = np.flatnonzero(later < len(days))
    if len(earlier) < _FEWEST_CHANGES:
        raise SettingError(
            "correlation",
            f'history "{history.name}" has {len(earlier)} changes over a week or more up to as_of, and a fit needs '
            f"{_FEWEST_CHANGES}. Use a longer history or window, or give long_run and decay.",
        )
    spans = (days[later[earlier]] - days[earlier]).astype(float)
    # A change across a hole in the history would outweigh all the others.
    earlier = earlier[spans <= 2 * np.median(spans)]
    changes = forwards[later[earlier]] - forwards[earlier]
    if (still := np.flatnonzero(changes.std(axis=0) < 1e-10)).size:
        raise SettingError(
            "correlation",
            f'in history "{history.name}", the forward that ends at {history.tenors[ends[still[0]]].label} never '
            "moves, so it has no correlation. Check its quotes, or give long_run and decay.",
        )
    return 0.5 * (years[1:] + years[:-1]), changes


def _spaced(years: Floats, gap: float) -> list[int]:
    """The places of those tenors that lie at least `gap` after the one chosen before."""
    chosen: list[int] = []
    for place, tenor in enumerate(years):
        if tenor >= (years[chosen[-1]] if chosen else 0.0) + gap - 0.01:
            chosen.append(place)
    return chosen
