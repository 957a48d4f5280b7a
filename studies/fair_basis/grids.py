"""The finite-difference grids, and the intensity's generator on them. Doubling a size halves every spacing."""

import math

import numpy as np

from tenorcube.models.cir import Cir
from tenorcube.schemas.arrays import Floats

_DEVIATIONS = 6.0
_LEAST_INTENSITY = 1e-3
_FINE_BALANCE, _WIDEST_BALANCE = 1e-3, 0.5


def lives(maturity: float, steps: int) -> Floats:
    """The life left. Short first steps damp what Crank-Nicolson would leave oscillating at high intensities."""
    return maturity * np.linspace(0.0, 1.0, steps + 1) ** 2


def high_intensity(process: Cir, maturity: float, deviations: float) -> float:
    """So many standard deviations up, on paths that survive, in the root of the intensity, which is nearly normal."""
    deviation = process.volatility * math.sqrt(process.exponents(maturity)[1]) / 2
    return (math.sqrt(_usual_intensity(process, maturity)) + deviations * deviation) ** 2


def _usual_intensity(process: Cir, maturity: float) -> float:
    return max(process.start, float(process.mean(maturity)), _LEAST_INTENSITY)


def intensities(process: Cir, maturity: float, intervals: int) -> Floats:
    """From zero, evenly spaced at first and then geometrically. At both ends the drift points inwards."""
    usual = _usual_intensity(process, maturity)
    top = max(high_intensity(process, maturity, _DEVIATIONS), 3 * usual, 1.5 * process.level)
    return _stretched(usual / 2, top, intervals)


def balances(intervals: int) -> Floats:
    """So many intervals on each side of zero, and finest there."""
    positive = _stretched(_FINE_BALANCE, _WIDEST_BALANCE, intervals)
    return np.concatenate([-positive[:0:-1], positive])


def _stretched(scale: float, top: float, intervals: int) -> Floats:
    return scale * np.sinh(np.linspace(0.0, math.asinh(top / scale), intervals + 1))


def derivatives(nodes: Floats) -> tuple[Floats, Floats]:
    """The operators ∂/∂λ and ∂²/∂λ², from the parabola through each node and the two nearest it."""
    first = np.clip(np.arange(len(nodes)) - 1, 0, len(nodes) - 3)
    offsets = nodes[first[:, None] + np.arange(3)] - nodes[:, None]
    one, other = np.roll(offsets, 1, axis=1), np.roll(offsets, 2, axis=1)
    scale = 1 / ((offsets - one) * (offsets - other))
    return -(one + other) * scale, 2 * scale


def generator(process: Cir, nodes: Floats, rate: float, order: int = 0) -> Floats:
    """A - rate - λ, or what it becomes for a derivative in λ of some order, as `kernels.credit_pde` lays it out.

    At λ = 0 the diffusion vanishes and the equation itself is the boundary condition, whether or not the
    Feller condition holds. At the top the diffusion is left out, and so is an outward drift.
    """
    slope, curvature = derivatives(nodes)
    curvature[-1] = 0.0
    half_variance = 0.5 * process.volatility**2
    drift, diffusion = process.speed * (process.level - nodes) + order * half_variance, half_variance * nodes
    drift[-1] = min(drift[-1], 0.0)
    operator: Floats = drift[:, None] * slope + diffusion[:, None] * curvature
    operator[np.arange(len(nodes)), np.r_[0, np.ones(len(nodes) - 2, int), 2]] -= rate + order * process.speed + nodes
    return operator
