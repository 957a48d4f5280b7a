"""How paths get their normal numbers, and what that means for standard errors."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from tenorcube.kernels import sobol
from tenorcube.kernels.normals import normals
from tenorcube.kernels.sobol_dimensions import dimensions_for
from tenorcube.models.estimates import GROUPS, IndependentMean, Mean, Part, ReplicatedMean
from tenorcube.schemas.arrays import Floats, Ints

PATH_MULTIPLE = 64


class Sampling(Protocol):
    """`first` and `paths` are multiples of 64. A path's numbers depend on the seed and its number alone."""

    def normals(self, first: int, paths: int) -> Floats:
        """(step × factor, path)."""

    def apart(self, first: int, paths: int, stream: int, dimensions: int) -> Floats:
        """(dimension, path): pseudo-random numbers with mean zero. Each stream from one on is independent of all."""

    @property
    def last_shifts(self) -> Floats:
        """The means of the last step's numbers, by factor or for all."""

    def mean(self, values: Floats, part: Part = None, weights: Floats | None = None) -> Mean:
        """Over the last axis, which holds the paths of one block, or of several in order.

        It is the mean of `part` of the values, times `weights` (path,), with no array made for that.
        """

    def groups(self, first: int, paths: int) -> Ints | None:
        """The independent group of each path, for the errors of quantiles. None if the paths are independent."""

    @property
    def paths_per_draw(self) -> int:
        """How many paths are made from one draw of normals."""

    def independent(self, paths: int) -> int:
        """How many independent samples lie behind the standard error of a mean over so many paths."""


@dataclass(frozen=True)
class _Seeded:
    seed: int

    def apart(self, first: int, paths: int, stream: int, dimensions: int) -> Floats:
        return normals(self.seed, first, paths, dimensions, stream)

    @property
    def last_shifts(self) -> Floats:
        return np.zeros(1)


@dataclass(frozen=True)
class Pseudo(_Seeded):
    dimensions: int

    def normals(self, first: int, paths: int) -> Floats:
        return self.apart(first, paths, 0, self.dimensions)

    def mean(self, values: Floats, part: Part = None, weights: Floats | None = None) -> Mean:
        return IndependentMean.of(values, part, weights)

    def groups(self, first: int, paths: int) -> Ints | None:
        return None

    @property
    def paths_per_draw(self) -> int:
        return 1

    def independent(self, paths: int) -> int:
        return paths


@dataclass(frozen=True)
class Antithetic(_Seeded):
    """Path 2p + 1 mirrors path 2p, so it is the pairs that are independent."""

    dimensions: int

    def normals(self, first: int, paths: int) -> Floats:
        return self.apart(first, paths, 0, self.dimensions)

    def apart(self, first: int, paths: int, stream: int, dimensions: int) -> Floats:
        half = normals(self.seed, first // 2, paths // 2, dimensions, stream)
        return np.stack([half, -half], axis=-1).reshape(dimensions, paths)

    def mean(self, values: Floats, part: Part = None, weights: Floats | None = None) -> Mean:
        return IndependentMean.of(values, part, weights, paired=True)

    def groups(self, first: int, paths: int) -> Ints | None:
        return np.arange(first, first + paths) // 2 % GROUPS

    @property
    def paths_per_draw(self) -> int:
        return 2

    def independent(self, paths: int) -> int:
        return paths // 2


@dataclass(frozen=True)
class Sobol(_Seeded):
    """Path p belongs to scramble p mod 32, and it is the scrambles that are independent."""

    steps: int
    factors: int

    def normals(self, first: int, paths: int) -> Floats:
        from scipy.special import ndtri

        dimensions = self.steps * self.factors
        draws = ndtri(sobol.uniforms(self.seed, first, paths, dimensions_for(self.steps, self.factors)))
        if finest := dimensions - len(draws):
            draws = np.concatenate([draws, self.apart(first, paths, 0, finest)])
        return sobol.bridged(draws.reshape(self.steps, self.factors, paths)).reshape(dimensions, paths)

    def mean(self, values: Floats, part: Part = None, weights: Floats | None = None) -> Mean:
        return ReplicatedMean.of(values, sobol.SCRAMBLES, part, weights)

    def groups(self, first: int, paths: int) -> Ints | None:
        return np.arange(first, first + paths) % sobol.SCRAMBLES

    @property
    def paths_per_draw(self) -> int:
        return 1

    def independent(self, paths: int) -> int:
        return min(paths, sobol.SCRAMBLES)


@dataclass(frozen=True)
class Shifted:
    """Another sampling's numbers, with a mean for each dimension: a change of measure."""

    centred: Sampling
    shifts: Floats

    def normals(self, first: int, paths: int) -> Floats:
        return self.centred.normals(first, paths) + self.shifts.reshape(-1, 1)

    def apart(self, first: int, paths: int, stream: int, dimensions: int) -> Floats:
        """A drift that is constant over a step does not change the law of a path given the step's ends."""
        return self.centred.apart(first, paths, stream, dimensions)

    @property
    def last_shifts(self) -> Floats:
        return np.asarray(self.shifts[-1])

    def mean(self, values: Floats, part: Part = None, weights: Floats | None = None) -> Mean:
        return self.centred.mean(values, part, weights)

    def groups(self, first: int, paths: int) -> Ints | None:
        return self.centred.groups(first, paths)

    @property
    def paths_per_draw(self) -> int:
        return self.centred.paths_per_draw

    def independent(self, paths: int) -> int:
        return self.centred.independent(paths)


def sampling_for(method: str, seed: int, steps: int, factors: int) -> Sampling:
    if method == "sobol":
        return Sobol(seed, steps, factors)
    return Antithetic(seed, steps * factors) if method == "antithetic" else Pseudo(seed, steps * factors)
