"""Paths of a square-root intensity, by Andersen's quadratic-exponential scheme."""

import math

import numpy as np

from tenorcube.kernels.jit import inlined, kernel
from tenorcube.kernels.vector_math import exp, log, normal_cdf
from tenorcube.schemas.arrays import Floats

_WIDEST_QUADRATIC = 1.5


@inlined
def _draw(mean: float, variance: float, normal: float) -> float:
    """A number, never negative, with this mean and variance: a squared normal, or else zero or an exponential."""
    ratio = variance / (mean * mean + 1e-300)
    if ratio <= _WIDEST_QUADRATIC:
        central = math.sqrt(1.0 - 0.5 * ratio)
        return mean * (math.sqrt(central) + math.sqrt(0.5 * ratio / (1.0 + central)) * normal) ** 2
    positive, tail = 2.0 / (ratio + 1.0), normal_cdf(-normal)
    return mean / positive * log(positive / tail) if tail < positive else 0.0


@kernel
def evolve(start: float, moments: Floats, normals: Floats) -> tuple[Floats, Floats]:
    """The intensity and the survival probability, each (time, path), from `normals` of (step, substep, path).

    The rows of `moments` are (constant, slope) over one substep: of the mean and of the variance of the next
    intensity in the last one, and of the integrated intensity in the sum of the two.
    """
    steps, substeps, paths = normals.shape
    intensity, survival = np.empty((steps + 1, paths)), np.empty((steps + 1, paths))
    integral = np.zeros(paths)
    for p in range(paths):
        intensity[0, p], survival[0, p] = start, 1.0
    for i in range(steps):
        for k in range(substeps):
            before = intensity[i + 1] if k else intensity[i]
            for p in range(paths):
                last = before[p]
                mean, variance = moments[0, 0] + moments[0, 1] * last, moments[1, 0] + moments[1, 1] * last
                intensity[i + 1, p] = drawn = _draw(mean, variance, normals[i, k, p])
                integral[p] += moments[2, 0] + moments[2, 1] * (last + drawn)
        for p in range(paths):
            survival[i + 1, p] = exp(-integral[p])
    return intensity, survival
