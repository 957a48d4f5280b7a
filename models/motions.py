"""The law of the noise that drives a model: a mean-reverting Brownian motion x, and its integral.

Every formula is written so that it keeps its digits as the speed goes to zero.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.cube import Grid

_SERIES = [(-1) ** n * (2 ** (n + 2) - 2) / math.factorial(n + 3) for n in range(20)]


def decayed(speed: float, times: ArrayLike) -> Floats:
    """B(t) = (1 - exp(-speed t)) / speed."""
    t = np.asarray(times, dtype=float)
    return np.asarray(-np.expm1(-speed * t) / speed if speed > 1e-100 else t)


def integral_variance(speed: float, times: ArrayLike) -> Floats:
    """The variance of ∫x from 0 to t, at unit volatility."""
    t = np.asarray(times, dtype=float)
    series = t**3 * np.polynomial.polynomial.polyval(np.minimum(speed * t, 0.5), _SERIES)
    closed = (t - 2 * decayed(speed, t) + decayed(2 * speed, t)) / max(speed, 1e-100) ** 2
    return np.asarray(np.where(speed * t < 0.5, series, closed))


@dataclass(frozen=True)
class Motion:
    """dx = -speed x dt + dW. The pair (x, ∫x) starts again from zero on each grid date."""

    grid: Grid
    speed: float = 0.0

    def covariance(self, starts: Floats, ends: Floats) -> Floats:
        """(..., 2, 2): of the pair at each end, given the pair at its start."""
        spans = ends - starts
        shared = 0.5 * decayed(self.speed, spans) ** 2
        return _matrices(decayed(2 * self.speed, spans), shared, shared, integral_variance(self.speed, spans))

    def responses(self, times: Floats, ends: Floats) -> Floats:
        """(..., 2): what a unit of dW at each time adds to the pair at its end."""
        return np.stack([np.exp(-self.speed * (ends - times)), decayed(self.speed, ends - times)], axis=-1)

    def transition(self, spans: Floats) -> Floats:
        """(..., 2, 2): what the pair is expected to become."""
        ones = np.ones_like(spans)
        return _matrices(np.exp(-self.speed * spans), 0 * ones, decayed(self.speed, spans), ones)

    def bridge(self, starts: Floats, times: Floats, ends: Floats) -> Floats:
        """(..., 2, 6): the pair at each time, in the pair at its start, the pair at its end, and two normals."""
        early, late = self.covariance(starts, times), self.covariance(times, ends)
        onward = self.transition(ends - times)
        gain = np.linalg.solve(onward @ early @ onward.mT + late, onward @ early).mT
        kept = np.eye(2) - gain @ onward
        # Joseph's form of the conditional covariance is a sum of squares, so it holds its sign near the ends.
        noise = _cholesky(kept @ early @ kept.mT + gain @ late @ gain.mT)
        return np.concatenate([kept @ self.transition(times - starts), gain, noise], axis=-1)

    @cached_property
    def piece_ends(self) -> Floats:
        """(step, piece, 2, 6): each piece's end, given its start and the step's end; which is drawn freely."""
        edges, shape = self.grid.sub_dates[::2], (-1, self.grid.pieces)
        starts, ends = edges[:-1].reshape(shape), edges[1:].reshape(shape)
        weights = np.zeros((*starts.shape, 2, 6))
        weights[:, :-1] = self.bridge(starts[:, :-1], ends[:, :-1], ends[:, -1:])
        weights[:, -1, :, 4:] = _cholesky(self.covariance(starts[:, 0], ends[:, -1]))
        return weights

    @cached_property
    def sub_dates(self) -> Floats:
        """(sub-date, 2, 6): each sub-date in the piece that it starts or lies in; the last, in the last piece."""
        dates = self.grid.sub_dates
        weights = np.zeros((len(dates), 2, 6))
        weights[:-1:2, :, :2] = weights[-1, :, 2:4] = np.eye(2)
        weights[1::2] = self.bridge(dates[:-1:2], dates[1::2], dates[2::2])
        return weights


@dataclass(frozen=True, kw_only=True)
class ScaledMotion(Motion):
    """dx = σ(t) dW, for a σ that is constant between `changes`."""

    changes: Floats
    volatilities: Floats
    """One more than the changes."""

    def volatility(self, times: Floats) -> Floats:
        return self.volatilities[np.searchsorted(self.changes, times)]

    def covariance(self, starts: Floats, ends: Floats) -> Floats:
        starts, ends = np.broadcast_arrays(starts, ends)
        edges = np.concatenate([[-np.inf], self.changes, [np.inf]])
        left = ends[..., None] - np.clip(edges, starts[..., None], ends[..., None])
        own, shared, rest = ((-np.diff(left**n) * self.volatilities**2).sum(axis=-1) / n for n in (1, 2, 3))
        return _matrices(own, shared, shared, rest)

    def responses(self, times: Floats, ends: Floats) -> Floats:
        return self.volatility(times)[..., None] * super().responses(times, ends)


def _matrices(a: Floats, b: Floats, c: Floats, d: Floats) -> Floats:
    return np.stack([a, b, c, d], axis=-1).reshape(*a.shape, 2, 2)


def _cholesky(covariance: Floats) -> Floats:
    own = np.sqrt(np.maximum(covariance[..., 0, 0], 1e-300))
    shared = covariance[..., 1, 0] / own
    return _matrices(own, 0 * own, shared, np.sqrt(np.maximum(covariance[..., 1, 1] - shared**2, 0.0)))
