"""Monte Carlo means that add up block by block, with standard errors that suit the sampling."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Protocol, Self, runtime_checkable

import numpy as np

from tenorcube.kernels.lanes import WIDTH
from tenorcube.kernels.moments import lane_sums
from tenorcube.schemas.arrays import Floats, Ints

GROUPS = WIDTH
"""The independent groups of paths behind a standard error, where the paths themselves are not independent."""

Part = Literal["positive", "negative"] | None
"""x⁺ = max(x, 0) or x⁻ = max(-x, 0), neither of which is negative; or else x itself."""
_SIGNS = {None: 0.0, "positive": 1.0, "negative": -1.0}


@runtime_checkable
class Estimated(Protocol):
    """The mean over paths of an array."""

    @property
    def value(self) -> Floats: ...

    @property
    def error(self) -> Floats:
        """The standard error of `value`."""


@runtime_checkable
class Mean(Estimated, Protocol):
    """`a + b` is the mean over the paths of both."""

    def __add__(self, other: Self) -> Self: ...


@dataclass(frozen=True)
class Estimate:
    """A mean to which no more paths will be added."""

    value: Floats
    error: Floats


@dataclass(frozen=True)
class IndependentMean:
    """Of independent samples. Sums of squares are merged about their means (Chan, Golub and LeVeque)."""

    count: int
    value: Floats
    squares: Floats

    @classmethod
    def of(cls, samples: Floats, part: Part = None, weights: Floats | None = None, paired: bool = False) -> Self:
        """Of `part` of the samples, times `weights` (path,). If `paired`, it is their pairs that are independent."""
        origin, sums, squares = _deviations(samples, part, weights, paired)
        count, total = samples.shape[-1] // (1 + paired), sums.sum(axis=-1)
        return cls(count, np.asarray(origin + total / count), np.maximum(squares - total * (total / count), 0.0))

    @property
    def error(self) -> Floats:
        return np.sqrt(self.squares / (self.count * (self.count - 1)))

    def __add__(self, other: Self) -> Self:
        count, gap = self.count + other.count, other.value - self.value
        squares = self.squares + other.squares + gap**2 * (self.count * other.count / count)
        return type(self)(count, self.value + gap * (other.count / count), squares)


@dataclass(frozen=True)
class ReplicatedMean:
    """Of samples dealt in turn to independent replicates, within which they need not be independent.

    Each replicate's mean is unbiased whatever its size, so the sizes may differ.
    """

    counts: Ints
    means: Floats
    """With the replicate as the last axis."""

    @classmethod
    def of(cls, samples: Floats, replicates: int, part: Part = None, weights: Floats | None = None) -> Self:
        """Of `part` of the samples, times `weights` (path,)."""
        if replicates != GROUPS:
            raise ValueError(f"Samples are dealt to {GROUPS} replicates, not {replicates}.")
        origin, sums, _ = _deviations(samples, part, weights, paired=False)
        rounds, left = divmod(samples.shape[-1], replicates)
        counts = rounds + (np.arange(replicates) < left)
        return cls(counts, origin[..., None] + sums / np.maximum(counts, 1))

    @property
    def value(self) -> Floats:
        origin = self.means[..., :1]
        return np.asarray(origin[..., 0] + ((self.means - origin) * self.counts).sum(axis=-1) / self.counts.sum())

    @property
    def error(self) -> Floats:
        parts = (self.means - self.value[..., None]) * (self.counts / self.counts.sum())
        used = np.count_nonzero(self.counts)
        return np.asarray(np.sqrt((parts**2).sum(axis=-1) * used / (used - 1)))

    def __add__(self, other: Self) -> Self:
        counts = self.counts + other.counts
        return type(self)(counts, self.means + (other.means - self.means) * (other.counts / np.maximum(counts, 1)))


@dataclass(frozen=True)
class JoinedMean:
    """Means of the pieces of an array that was too large to form at once, joined along its first axis."""

    pieces: Sequence[Mean]

    @property
    def value(self) -> Floats:
        return np.concatenate([piece.value for piece in self.pieces])

    @property
    def error(self) -> Floats:
        return np.concatenate([piece.error for piece in self.pieces])

    def __add__(self, other: Self) -> Self:
        return type(self)([own + more for own, more in zip(self.pieces, other.pieces, strict=True)])


def stacked(means: Sequence[Mean]) -> Mean:
    """Means of the same paths, joined along a new last axis of cells."""
    independent = [mean for mean in means if isinstance(mean, IndependentMean)]
    replicated = [mean for mean in means if isinstance(mean, ReplicatedMean)]
    if len(independent) == len(means):
        values, squares = [mean.value for mean in independent], [mean.squares for mean in independent]
        return IndependentMean(independent[0].count, np.stack(values, axis=-1), np.stack(squares, axis=-1))
    if len(replicated) == len(means):
        return ReplicatedMean(replicated[0].counts, np.stack([mean.means for mean in replicated], axis=-2))
    raise TypeError("Only the means that one sampling gives can be stacked.")


def _deviations(samples: Floats, part: Part, weights: Floats | None, paired: bool) -> tuple[Floats, Floats, Floats]:
    """Each cell's first sample, the sums of the deviations from it by group, and the sum of their squares.

    Measured from the first sample, a figure that is the same on all paths has an error of exactly zero.
    """
    *shape, paths = samples.shape
    if paths == 0 or (paired and paths % 2):
        raise ValueError(f"No mean can be taken over {paths} paths{' in pairs' * paired}.")
    if weights is not None and weights.shape != (paths,):
        raise ValueError(f"Weights of shape {weights.shape} do not fit {paths} paths.")
    rows = np.ascontiguousarray(samples, dtype=float).reshape(-1, paths)
    factors = np.empty(0) if weights is None else np.array(weights, dtype=float)
    origins, sums, squares = lane_sums(rows, _SIGNS[part], factors, paired)
    return origins.reshape(shape), sums.reshape(*shape, GROUPS), squares.reshape(shape)
