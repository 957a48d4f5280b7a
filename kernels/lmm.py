"""The displaced Libor market model in the spot measure, by predictor-corrector.

Bouyé and Wang, equations 6 to 8, in X = F + displacement. With loadings a (volatility × factor weight
× √step) and g = τX / (1 + τF), one step of rate k is

    log X_k += Σ_f a_kf (z_f + Σ_{j ≤ k} a_jf g_j) - |a_k|² / 2

where j runs over the rates that have not fixed, and g is the mean of its values before the step and
after a first, Euler, step. The inner sum runs along with k, so a step costs rates × factors.
"""

import numpy as np

from tenorcube.kernels.jit import kernel
from tenorcube.kernels.lanes import WIDTH, greater, lesser, load, repeated, store
from tenorcube.kernels.vector_math import exp, rough_exp
from tenorcube.schemas.arrays import Floats, Ints, Singles

CEILING = 100.0
"""The highest displaced forward, 10,000%. Without it, an exploding lognormal path overflows."""

_LARGEST, _SMALLEST = 1e300, 1e-300


@kernel
def evolve(
    today: Floats,
    displacement: float,
    step: float,
    loadings: Floats,
    normals: Floats,
    rows: Ints,
    forwards: Singles,
) -> Floats:
    """Write every live forward to `forwards[rows[time, start]]`, and give each path's highest X.

    `loadings` is (step, rate, factor) and `normals` is (step × factor, path), with a multiple of WIDTH
    paths. The state is kept in double precision; only what is written is rounded.
    """
    steps, rates, factors = loadings.shape
    paths = normals.shape[1]
    offset = 1.0 / step - displacement
    convexity = -0.5 * (loadings * loadings).sum(axis=2)
    state = np.empty((paths // WIDTH * rates, WIDTH))
    weights, exponents = np.empty((rates, WIDTH)), np.empty((rates, WIDTH))
    peak = np.full((1, paths), today.max() + displacement)
    for first in range(0, paths, WIDTH):
        for k in range(rates):
            store(state, first // WIDTH * rates + k, 0, today[k] + displacement)
            store(forwards, rows[0, k], first, today[k])

    for i in range(steps):
        for first in range(0, paths, WIDTH):
            own = first // WIDTH * rates
            for k in range(i + 1, rates):
                x = load(state, own + k, 0)
                store(weights, k, 0, x / (offset + x))
            for is_predictor in (True, False):
                for f in range(factors):
                    running = load(normals, i * factors + f, first)
                    for k in range(i + 1, rates):
                        running += loadings[i, k, f] * load(weights, k, 0)
                        so_far = load(exponents, k, 0) if f else repeated(convexity[i, k])
                        store(exponents, k, 0, so_far + loadings[i, k, f] * running)
                if is_predictor:
                    # The guess only enters the drift, which damps its error a thousandfold.
                    for k in range(i + 1, rates):
                        guess = load(state, own + k, 0) * rough_exp(load(exponents, k, 0))
                        store(weights, k, 0, 0.5 * (load(weights, k, 0) + guess / (offset + guess)))
            highest = load(peak, 0, first)
            for k in range(i + 1, rates):
                x = lesser(load(state, own + k, 0) * exp(load(exponents, k, 0)), CEILING)
                highest = greater(highest, x)
                store(state, own + k, 0, x)
                store(forwards, rows[i + 1, k], first, x - displacement)
            store(peak, 0, first, highest)
    return peak.ravel()


@kernel
def roll_up(forwards: Singles, rows: Ints, step: float) -> Floats:
    """The numeraire of equation 6, (time, path), from the fixings exactly as they are stored."""
    numeraire = np.ones((rows.shape[0], forwards.shape[1]))
    for i in range(rows.shape[0] - 1):
        fixing, before, after = forwards[rows[i, i]], numeraire[i], numeraire[i + 1]
        for p in range(len(fixing)):
            after[p] = min(before[p] * (1.0 + step * fixing[p]), _LARGEST)
    return numeraire


@kernel
def discount_bonds(forwards: Singles, rows: Ints, step: float, paths: int) -> Floats:
    """Bond prices (maturity, path) at 0, 1, ... steps ahead, from one date's forwards in `rows`."""
    bonds = np.empty((len(rows) + 1, paths))
    bonds[0] = 1.0
    for k in range(len(rows)):
        forward, near, far = forwards[rows[k]], bonds[k], bonds[k + 1]
        for p in range(paths):
            price = near[p] / (1.0 + step * forward[p])
            far[p] = price if price > _SMALLEST else _SMALLEST
    return bonds
