"""Several currencies: correlated normal numbers, and lognormal exchange rates."""

import numpy as np

from tenorcube.kernels.jit import kernel
from tenorcube.kernels.lanes import WIDTH, doubles, lesser, load, store
from tenorcube.kernels.vector_math import exp
from tenorcube.schemas.arrays import Floats, Ints

_LARGEST = 1e300


@kernel
def mixed(mixes: Floats, shifts: Floats, normals: Floats) -> Floats:
    """shifts + mixes × normals, as (step, number, path), for `mixes` of (step, number, independent number).

    There is a multiple of WIDTH paths.
    """
    steps, numbers, sources = mixes.shape
    out = np.empty((steps, numbers, normals.shape[2]))
    for i in range(steps):
        given, own = normals[i], out[i]
        for first in range(0, normals.shape[2], WIDTH):
            for n in range(numbers):
                total = doubles(shifts[i, n])
                for k in range(sources):
                    if mixes[i, n, k] != 0:
                        total += mixes[i, n, k] * load(given, k, first)
                store(own, n, first, total)
    return out


@kernel
def exchange_rates(spot: float, moves: Floats, reporting: Floats, own: Floats) -> Floats:
    """(time, path): spot × exp(the sum of `moves` so far) × the reporting numeraire over the currency's `own`."""
    out, logs = np.empty(own.shape), np.zeros(own.shape[1])
    out[0] = spot
    for i in range(len(moves)):
        row, move, above, below = out[i + 1], moves[i, 0], reporting[i + 1], own[i + 1]
        for p in range(len(row)):
            logs[p] += move[p]
        for p in range(len(row)):
            row[p] = lesser(spot * exp(logs[p]) * (above[p] / below[p]), _LARGEST)
    return out


@kernel
def move_on(logs: Floats, stored: Floats, steps: Ints, reporting: Floats, own: Floats) -> None:
    """Turn `logs`, of Y's growth since each time's step began, into exchange rates. `stored` is Y on the grid."""
    for n in range(len(steps)):
        row, start, above, below = logs[n], stored[steps[n]], reporting[n], own[n]
        for p in range(len(row)):
            row[p] = lesser(start[p] * exp(row[p]) * (above[p] / below[p]), _LARGEST)
