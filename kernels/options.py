"""European options on a swap rate, by the displaced Black formula."""

import math

import numpy as np

from tenorcube.kernels.jit import inlined, kernel
from tenorcube.kernels.vector_math import log, normal_cdf
from tenorcube.schemas.arrays import Floats, Ints

_TINY = 1e-150


@inlined
def black(asset: float, strike: float, sign: float, deviation: float) -> float:
    """The value of (sign × (asset - strike))⁺, given both present values and the deviation of their log ratio."""
    d = log(max(asset, _TINY) / max(strike, _TINY)) / max(deviation, _TINY) + 0.5 * deviation
    priced = sign * (asset * normal_cdf(sign * d) - strike * normal_cdf(sign * (d - deviation)))
    intrinsic = max(sign * (asset - strike), 0.0)
    return priced if priced > intrinsic else intrinsic


@kernel
def option_values(
    bounds: Ints,
    nodes: Ints,
    floating: Floats,
    annuity: Floats,
    strike: Floats,
    sign: Floats,
    displacement: Floats,
    variance: Floats,
    weight: Floats,
    owner: Ints,
    owners: int,
    bonds: Floats,
) -> Floats:
    """Weighted values summed by owner, (owner, path), on `bonds` of (node, path).

    Option o's legs are the amounts `floating[n]` and `annuity[n]` of bond `nodes[n]`, for n from
    `bounds[o, 0]` up to `bounds[o, 1]`.
    """
    paths = bonds.shape[1]
    values, leg, level = np.zeros((owners, paths)), np.empty(paths), np.empty(paths)
    for o in range(len(strike)):
        leg[:], level[:] = 0.0, 0.0
        for n in range(bounds[o, 0], bounds[o, 1]):
            price, a, b = bonds[nodes[n]], floating[n], annuity[n]
            for p in range(paths):
                leg[p] += a * price[p]
                level[p] += b * price[p]
        total, shift, deviation = values[owner[o]], displacement[o], math.sqrt(variance[o])
        shifted_strike, side, size = strike[o] + shift, sign[o], weight[o]
        for p in range(paths):
            total[p] += size * black(leg[p] + shift * level[p], shifted_strike * level[p], side, deviation)
    return values
