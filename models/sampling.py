"""How paths get their normal numbers, and what that means for standard errors."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from tenorcube.kernels.normals import normals
from tenorcube.models.estimates import IndependentMean, Mean
from tenorcube.schemas.arrays import Floats


class Sampling(Protocol):
    """`first` and `paths` are multiples of 64. A path's numbers depend on the seed and its number alone."""

    def normals(self, first: int, paths: int) -> Floats:
        """(step × factor, path)."""

    def mean(self, values: Floats) -> Mean:
        """Over the last axis, which holds the paths of one block."""


@dataclass(frozen=True)
class Pseudo:
    seed: int
    dimensions: int

    def normals(self, first: int, paths: int) -> Floats:
        return normals(self.seed, first, paths, self.dimensions)

    def mean(self, values: Floats) -> Mean:
        return IndependentMean.of(values)


@dataclass(frozen=True)
class Antithetic:
    """Path 2p + 1 mirrors path 2p, so it is the pairs that are independent."""

    seed: int
    dimensions: int

    def normals(self, first: int, paths: int) -> Floats:
        half = normals(self.seed, first // 2, paths // 2, self.dimensions)
        return np.stack([half, -half], axis=-1).reshape(self.dimensions, paths)

    def mean(self, values: Floats) -> Mean:
        return IndependentMean.of(0.5 * values[..., ::2] + 0.5 * values[..., 1::2])


def sampling_for(method: str, seed: int, steps: int, factors: int) -> Sampling:
    return Antithetic(seed, steps * factors) if method == "antithetic" else Pseudo(seed, steps * factors)
