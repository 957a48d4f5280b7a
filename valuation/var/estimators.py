"""Named estimators of VaR and ES, each as weights on the largest losses."""

import math
from dataclasses import dataclass

import numpy as np

from tenorcube.models.tails import rank
from tenorcube.schemas.arrays import Floats, Ints
from tenorcube.schemas.risk import EsEstimator, RiskSettings, VarEstimator

MEASURES = ("var", "es")

_PLOTTING_POSITIONS = {"linear": (1.0, 1.0), "weibull": (0.0, 0.0), "hazen": (0.5, 0.5)}
"""Hyndman and Fan's (α, β): the k-th smallest of n stands at probability (k - α) / (n + 1 - α - β)."""
_NEGLIGIBLE = 1e-12


@dataclass(frozen=True)
class Estimator:
    var: float = 0.99
    es: float = 0.975
    var_method: VarEstimator = "empirical"
    es_method: EsEstimator = "integral"

    @property
    def fewest(self) -> int:
        """The smallest sample with one whole observation in each tail."""
        return math.ceil(1 / (1 - max(self.var, self.es)) - 1e-6)

    def weights(self, count: int) -> Floats:
        """(2, depth): VaR and ES of `count` losses, as weights on them from the largest down."""
        weights = np.array([self._var_weights(count), self._es_weights(count)])
        weights = weights[:, : np.flatnonzero((weights > _NEGLIGIBLE).any(axis=0)).max() + 1]
        return np.asarray(weights / weights.sum(axis=1, keepdims=True))

    def __call__(self, losses: Floats) -> Floats:
        """VaR and ES over the last axis, which they replace."""
        weights = self.weights(losses.shape[-1])
        return np.asarray(np.sort(losses, axis=-1)[..., : -weights.shape[1] - 1 : -1] @ weights.T)

    def rolling(self, losses: Floats, starts: Ints, stops: Ints) -> Floats:
        """(window, 2): VaR and ES of each stretch `losses[start:stop]` of one series."""
        found = np.empty((len(starts), 2))
        for count in np.unique(stops - starts):
            chosen = stops - starts == count
            found[chosen] = self(np.lib.stride_tricks.sliding_window_view(losses, count)[starts[chosen]])
        return found

    def _var_weights(self, count: int) -> Floats:
        if self.var_method == "harrell_davis":
            from scipy.special import betainc

            shapes = (1 - self.var) * (count + 1), self.var * (count + 1)
            return np.asarray(np.diff(betainc(*shapes, np.arange(count + 1) / count)))
        if self.var_method == "empirical":
            place = float(count - 1 - rank(self.var, count))
        elif self.var_method == "kth_worst":
            place = math.floor((1 - self.var) * count + 1e-9) - 1.0
        else:
            alpha, beta = _PLOTTING_POSITIONS[self.var_method]
            place = count - alpha - self.var * (count + 1 - alpha - beta)
        return np.asarray(np.maximum(1 - np.abs(np.arange(count) - np.clip(place, 0, count - 1)), 0.0))

    def _es_weights(self, count: int) -> Floats:
        beyond = count - rank(self.es, count) if self.es_method == "tail_mean" else round((1 - self.es) * count, 9)
        return np.asarray(np.clip(beyond - np.arange(count), 0, 1) / beyond)


def estimator_of(settings: RiskSettings) -> Estimator:
    return Estimator(settings.var, settings.es, settings.var_estimator, settings.es_estimator)
