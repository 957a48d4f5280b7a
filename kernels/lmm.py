"""The displaced Libor market model in the spot measure, by predictor-corrector.

Bouyé and Wang, equations 6 to 8, in X = F + displacement. With loadings a (volatility × factor weight
× √step) and g = τX / (1 + τF), one step of rate k is

    log X_k += Σ_f a_kf (z_f + Σ_{j ≤ k} a_jf g_j) - |a_k|² / 2

where j runs over the rates that have not fixed, and g is the mean of its values before the step and
after a first, Euler, step. The inner sum runs along with k, so a step costs rates × factors.

The arithmetic is in single precision, as the store is. It is F that is kept, and it moves by
X (exp(change) - 1), so each step rounds it once, to its own last place, whatever the displacement.
"""

import numpy as np

from tenorcube.kernels.jit import inlined, kernel
from tenorcube.kernels.lanes import WIDTH, greater, lesser, load, singles, store
from tenorcube.kernels.vector_math import rough_single_exp, single_expm1
from tenorcube.schemas.arrays import Floats, Ints, Singles

CEILING = 100.0
"""The highest forward, 10,000%. Without it, an exploding lognormal path overflows."""

LARGEST, SMALLEST = 1e300, 1e-300
_LEAST = 1e-20
"""The lowest undisplaced forward: well clear of subnormal numbers, on which processors are slow."""
_TOGETHER = 3


@inlined
def _exponents(loadings: Singles, live: int, noise: Singles, first: int, weights: Singles, out: Singles) -> None:
    """The right side of the step, for the rates from `live` on. Three factors at a time stay in registers."""
    factors = loadings.shape[1] - 1
    for f in range(0, factors, _TOGETHER):
        one, two, three = load(noise, f, first), load(noise, f + 1, first), load(noise, f + 2, first)
        for k in range(live, len(loadings)):
            g, a, b, c = load(weights, k, 0), loadings[k, f], loadings[k, f + 1], loadings[k, f + 2]
            one, two, three = one + a * g, two + b * g, three + c * g
            so_far = load(out, k, 0) if f else singles(loadings[k, factors])
            store(out, k, 0, so_far + a * one + b * two + c * three)


@kernel
def evolve(
    today: Floats,
    displacement: float,
    step: float,
    loadings: Floats,
    normals: Floats,
    rows: Ints,
    forwards: Singles,
) -> Singles:
    """Write every live forward to `forwards[rows[time, start]]`, and give each path's highest.

    `loadings` is (step, rate, factor) and `normals` is (step × factor, path), with a multiple of WIDTH paths.
    """
    steps, rates, factors = loadings.shape
    paths, padded = normals.shape[1], -(-factors // _TOGETHER) * _TOGETHER
    terms, noise = np.zeros((rates, padded + 1), np.float32), np.zeros((padded, paths), np.float32)
    state = np.empty((paths // WIDTH * rates, WIDTH), np.float32)
    weights, exponents = np.empty((rates, WIDTH), np.float32), np.empty((rates, WIDTH), np.float32)
    peak = np.full((1, paths), today.max(), np.float32)
    shift, per_year = np.float32(displacement), np.float32(1 / step)
    offset, floor = per_year - shift, np.float32(_LEAST - shift)
    for first in range(0, paths, WIDTH):
        for k in range(rates):
            store(state, first // WIDTH * rates + k, 0, today[k])
            store(forwards, rows[0, k], first, today[k])

    for i in range(steps):
        for k in range(i + 1, rates):
            convexity = 0.0
            for f in range(factors):
                terms[k, f] = loadings[i, k, f]
                convexity -= 0.5 * loadings[i, k, f] ** 2
            terms[k, padded] = convexity
        for f in range(factors):
            for first in range(0, paths, WIDTH):
                store(noise, f, first, load(normals, i * factors + f, first))
        for first in range(0, paths, WIDTH):
            own = first // WIDTH * rates
            for k in range(i + 1, rates):
                rate = load(state, own + k, 0)
                store(weights, k, 0, (rate + shift) / (rate + per_year))
            _exponents(terms, i + 1, noise, first, weights, exponents)
            for k in range(i + 1, rates):
                # The guess only enters the drift, which damps its error a thousandfold.
                guess = (load(state, own + k, 0) + shift) * rough_single_exp(load(exponents, k, 0))
                store(weights, k, 0, 0.5 * (load(weights, k, 0) + guess / (guess + offset)))
            _exponents(terms, i + 1, noise, first, weights, exponents)
            for k in range(i + 1, rates):
                rate = load(state, own + k, 0)
                rate = lesser(greater(rate + (rate + shift) * single_expm1(load(exponents, k, 0)), floor), CEILING)
                store(state, own + k, 0, rate)
            highest = load(peak, 0, first)
            for k in range(i + 1, rates):
                rate = load(state, own + k, 0)
                highest = greater(highest, rate)
                store(forwards, rows[i + 1, k], first, rate)
            store(peak, 0, first, highest)
    return peak.ravel()


@kernel
def roll_up(forwards: Singles, rows: Ints, step: float) -> Floats:
    """The numeraire of equation 6, (time, path), from the fixings exactly as they are stored."""
    numeraire = np.ones((rows.shape[0], forwards.shape[1]))
    for i in range(rows.shape[0] - 1):
        fixing, before, after = forwards[rows[i, i]], numeraire[i], numeraire[i + 1]
        for p in range(len(fixing)):
            after[p] = min(before[p] * (1.0 + step * fixing[p]), LARGEST)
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
            far[p] = price if price > SMALLEST else SMALLEST
    return bonds
