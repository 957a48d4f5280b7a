"""The market model inside a step: bonds, the numeraire and the overnight account.

At the share u of step i, with loadings a and the factors' moves w since the step's start (w = z at its end):

    a later forward     log X_k = (1 - u) log X_k(i) + u log X_k(i + 1) + a_k · (w - u z)
    the running one     log X_i = log X_i(i) + a · w - u |a|² / 2, with the loadings of forward i + 1

Within the step the spot measure is the forward measure of its end, in which the running forward has no drift.
Every bond, also the one that matures now, is a mix of its two neighbours on the grid: `mixes` holds the amounts.
`moves` and `integrals` are (time, factor, path), in years; `rows` gives the row of `forwards` for (date, forward).
"""

import math

import numpy as np

from tenorcube.kernels.jit import inlined, kernel
from tenorcube.kernels.lanes import WIDTH, doubles, greater, lesser, load, store
from tenorcube.kernels.lmm import CEILING, LARGEST, SMALLEST
from tenorcube.kernels.vector_math import exp, rough_exp, single_expm1, single_lanes_log
from tenorcube.schemas.arrays import Floats, Ints, Singles
from tenorcube.schemas.cube import SAME_TIME

_LEAST = 1e-18
_GROWTH = 2
"""The row, after those of two bonds, that holds the last forward's growth over its period."""


@inlined
def _squared(loadings: Floats) -> float:
    total = 0.0
    for loading in loadings:
        total += loading * loading
    return total


@inlined
def _add_loaded(loadings: Floats, scale: float, noise: Singles, out: Singles) -> None:
    for f in range(len(loadings)):
        loading, row = np.float32(scale * loadings[f]), noise[f]
        for p in range(len(out)):
            out[p] += loading * row[p]


@inlined
def _grow(forward: Singles, exponent: Singles, displacement: float, step: float, growth: Floats) -> None:
    """1 + step × the forward, once its displaced value has grown by exp(exponent)."""
    for p in range(len(growth)):
        change = greater(forward[p] + displacement, 0.0) * (rough_exp(np.float64(exponent[p])) - 1.0)
        growth[p] = 1.0 + step * lesser(forward[p] + change, CEILING)


@inlined
def _running_exponent(loadings: Floats, share: float, step: float, moves: Singles, out: Singles) -> None:
    convexity = 0.5 * share * _squared(loadings)
    for p in range(len(out)):
        out[p] = -convexity
    _add_loaded(loadings, 1 / math.sqrt(step), moves, out)


@kernel
def mixes_of(maturities: Floats, prices: Floats, steps: Ints, nodes: Floats, bonds: Floats) -> tuple[Ints, Floats]:
    """The node that ends each maturity's period, no earlier than its step's end; and the amounts, (2, maturity), of
    the node before and of that one. `prices` are today's of the maturities, and `bonds` of the nodes."""
    upper, mixes = np.empty(len(steps), np.int64), np.empty((2, len(steps)))
    for n in range(len(steps)):
        upper[n] = k = min(max(math.ceil((maturities[n] - SAME_TIME) / nodes[1]), steps[n] + 1), len(nodes) - 1)
        late = (maturities[n] - nodes[k - 1]) / (nodes[k] - nodes[k - 1])
        mixes[0, n], mixes[1, n] = (1 - late) * prices[n] / bonds[k - 1], late * prices[n] / bonds[k]
    return upper, mixes


@kernel
def bonds_at(
    forwards: Singles,
    rows: Ints,
    order: Ints,
    loadings: Floats,
    today: Floats,
    displacement: float,
    step: float,
    steps: Ints,
    elapsed: Floats,
    own_mixes: Floats,
    moves: Singles,
    ends: Floats,
    time: Ints,
    upper: Ints,
    mixes: Floats,
    out: Floats,
) -> None:
    """Write the pairs that `order` lists, by time and then by maturity, to their rows of `out`.

    Forwards beyond those in `rows` keep to the last one the ratio that their growths have `today`. `moves` has a
    multiple of WIDTH paths, and `out` may have fewer.
    """
    _, factors, paths = moves.shape
    curve, exponent = np.empty((3, paths)), np.empty(paths, np.float32)
    pinned, growth = np.empty((factors, paths), np.float32), curve[_GROWTH]
    current, k, near, far, scale = -1, 0, 0, 1, 1 / math.sqrt(step)
    for pair in order:
        n = time[pair]
        i, share = steps[n], elapsed[n] / step
        if n != current:
            current, k = n, i + 1
            _running_exponent(loadings[i, i + 1], share, step, moves[n], exponent)
            _grow(forwards[rows[i, i]], exponent, displacement, step, growth)
            for first in range(0, paths, WIDTH):
                running = load(curve, _GROWTH, first)
                price = 1.0 / (own_mixes[0, n] * running + own_mixes[1, n])
                store(curve, far, first, price)
                store(curve, near, first, price * running)
            for f in range(factors):
                row, moved, end = pinned[f], moves[n, f], ends[i, f, 0]
                for p in range(paths):
                    row[p] = scale * moved[p] - share * end[p]
        while k < upper[pair]:
            for first in range(0, paths, WIDTH):
                if k >= rows.shape[1]:
                    grown = load(curve, _GROWTH, first) * (today[k] / today[k - 1])
                else:
                    rate = load(forwards, rows[i, k], first)
                    if share > 0:
                        displaced = greater(rate + displacement, _LEAST)
                        later = greater(load(forwards, rows[i + 1, k], first) + displacement, _LEAST)
                        change = share * single_lanes_log(later / displaced)
                        for f in range(factors):
                            change += loadings[i, k, f] * load(pinned, f, first)
                        rate = lesser(rate + displaced * single_expm1(change), CEILING)
                    grown = 1.0 + step * doubles(rate)
                store(curve, _GROWTH, first, grown)
                store(curve, near, first, greater(load(curve, far, first) / grown, SMALLEST))
            near, far, k = far, near, k + 1
        bond, before, after, early, late = out[pair], curve[near], curve[far], mixes[0, pair], mixes[1, pair]
        for p in range(len(bond)):
            bond[p] = early * before[p] + late * after[p]


@kernel
def numeraires_at(
    numeraire: Floats,
    fixings: Singles,
    loadings: Floats,
    displacement: float,
    step: float,
    steps: Ints,
    shares: Floats,
    mixes: Floats,
    moves: Singles,
) -> Floats:
    """(time, path): the value of the term deposit that the stored numeraire was put in at the start of the step.

    `fixings` and `loadings` are those of the running forward, by step.
    """
    paths = numeraire.shape[1]
    out, growth, exponent = np.empty((len(steps), paths)), np.empty(paths), np.empty(paths, np.float32)
    for n in range(len(steps)):
        row, stored, fixing, early, late = out[n], numeraire[steps[n]], fixings[steps[n]], mixes[0, n], mixes[1, n]
        _running_exponent(loadings[steps[n]], shares[n], step, moves[n], exponent)
        _grow(fixing, exponent, displacement, step, growth)
        for p in range(paths):
            row[p] = lesser(stored[p] * ((1.0 + step * fixing[p]) / (early * growth[p] + late)), LARGEST)
    return out


@kernel
def log_accruals(
    fixings: Singles,
    loadings: Floats,
    displacement: float,
    step: float,
    steps: Ints,
    shares: Floats,
    moves: Singles,
    integrals: Singles,
) -> Floats:
    """(time, path): the growth of log(overnight account / numeraire) since the start of each time's step.

    It is the martingale exp(g ∫(1 - u) a · dw - its variance / 2), where g = step × X / (1 + step × F) at the
    fixing: the running forward's volatility fades linearly over its period, as in Lyashenko and Mercurio (2019).
    """
    paths = moves.shape[2]
    out, noise = np.empty((len(steps), paths)), np.empty(paths, np.float32)
    for n in range(len(steps)):
        row, fixing, own, left = out[n], fixings[steps[n]], loadings[steps[n]], 1.0 - shares[n]
        noise[:] = 0.0
        _add_loaded(own, left / math.sqrt(step), moves[n], noise)
        _add_loaded(own, step**-1.5, integrals[n], noise)
        convexity = _squared(own) * (1.0 - left**3) / 6
        for p in range(paths):
            size = step * (fixing[p] + displacement) / (1.0 + step * fixing[p])
            row[p] = size * (noise[p] - size * convexity)
    return out


@kernel
def compound(values: Floats, logs: Floats, earlier: Floats, steps: Ints) -> None:
    """values ×= exp(logs + earlier[steps]), for `values` and `logs` of (time, path)."""
    for n in range(len(steps)):
        row, own, before = values[n], logs[n], earlier[steps[n]]
        for p in range(len(row)):
            row[p] = lesser(row[p] * exp(own[p] + before[p]), LARGEST)
