"""Monte Carlo means that add up block by block, with standard errors that suit the sampling."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol, Self, runtime_checkable

import numpy as np

from tenorcube.schemas.arrays import Floats, Ints


@runtime_checkable
class Mean(Protocol):
    """The mean over paths of an array. `a + b` is the mean over the paths of both."""

    @property
    def value(self) -> Floats: ...

    @property
    def error(self) -> Floats:
        """The standard error of `value`."""

    def __add__(self, other: Self) -> Self: ...


@dataclass(frozen=True)
class IndependentMean:
    """Of independent samples. Sums of squares are merged about their means (Chan, Golub and LeVeque)."""

    count: int
    value: Floats
    squares: Floats

    @classmethod
    def of(cls, samples: Floats) -> Self:
        # Measured from the first sample, a figure that is the same on all paths has an error of exactly zero.
        origin = np.asarray(samples[..., :1], dtype=float)
        deviations = samples - origin
        shift = deviations.mean(axis=-1, keepdims=True)
        deviations -= shift
        return cls(samples.shape[-1], (origin + shift)[..., 0], np.einsum("...p,...p->...", deviations, deviations))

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
    def of(cls, samples: Floats, replicates: int) -> Self:
        origin = np.asarray(samples[..., :1], dtype=float)
        deviations = samples - origin
        rounds, left = divmod(samples.shape[-1], replicates)
        sums = deviations[..., : rounds * replicates].reshape(*samples.shape[:-1], rounds, replicates).sum(axis=-2)
        sums[..., :left] += deviations[..., rounds * replicates :]
        counts = rounds + (np.arange(replicates) < left)
        return cls(counts, origin + sums / np.maximum(counts, 1))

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
