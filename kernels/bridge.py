"""Gaussian bridges of a motion and its integral, on one step's `known` values: (slot, motion, 2, path).

A step has a slot for each sub-date, its two ends included. The even slots are the ends of its pieces, and hold the
motion and its integral. The odd slots are the pieces' midpoints, and hold normal numbers. A row of weights has six
entries: for the pair on the left, the pair on the right, and two normal numbers.
"""

import numpy as np

from tenorcube.kernels.jit import inlined, kernel
from tenorcube.schemas.arrays import Floats, Ints, Singles
from tenorcube.schemas.cube import SAME_TIME


@kernel
def locate(dates: Floats, pieces: int, times: Floats) -> tuple[bool, tuple[Ints, Ints, Ints, Floats]]:
    """Whether the sub-dates span all the times; and each one's sub-date, step, piece, and years into its step.

    A time within `SAME_TIME` of a sub-date is moved onto it.
    """
    count, last, is_inside = len(times), len(dates) - 1, True
    sub_date, step, piece = np.empty(count, np.int64), np.empty(count, np.int64), np.empty(count, np.int64)
    elapsed = np.empty(count)
    for n in range(count):
        if not -SAME_TIME < times[n] < dates[last] + SAME_TIME:
            is_inside = False
            break
        sub_date[n] = date = min(int((times[n] + SAME_TIME) / dates[1]), last)
        if times[n] - dates[date] < SAME_TIME:
            times[n] = dates[date]
        step[n], own = divmod(min(date, last - 1) // 2, pieces)
        elapsed[n] = times[n] - dates[2 * pieces * step[n]]
        piece[n] = own if elapsed[n] > 0 else -1
    return is_inside, (sub_date, step, piece, elapsed)


@inlined
def _weigh(weights: Floats, left: Singles, right: Singles, normals: Singles, out: Singles) -> None:
    a, b, c = np.float32(weights[0]), np.float32(weights[1]), np.float32(weights[2])
    d, e, f = np.float32(weights[3]), np.float32(weights[4]), np.float32(weights[5])
    x, integral, last_x, last_integral, first, second = left[0], left[1], right[0], right[1], normals[0], normals[1]
    for p in range(len(out)):
        out[p] = a * x[p] + b * integral[p] + c * last_x[p] + d * last_integral[p] + e * first[p] + f * second[p]


@kernel
def fill(known: Singles, weights: Floats) -> None:
    """Turn the normal numbers in the even slots into values: first the step's end, then each piece's from the left.

    `weights` is (piece, 2, 6), for each piece's end.
    """
    pieces, paths = len(weights), known.shape[3]
    pair, zeros = np.empty((2, paths), np.float32), np.zeros((2, paths), np.float32)
    for motion in range(known.shape[1]):
        for order in range(pieces):
            piece = order - 1 if order else pieces - 1
            own = known[2 * piece + 2, motion]
            left, right = (known[2 * piece, motion], known[-1, motion]) if order else (zeros, zeros)
            for part in range(2):
                _weigh(weights[piece, part], left, right, own, pair[part])
            for part in range(2):
                source, target = pair[part], own[part]
                for p in range(paths):
                    target[p] = source[p]


@kernel
def interpolate(known: Singles, steps: Ints, pieces: Ints, weights: Floats) -> Singles:
    """(time, motion, path), from `known` for every step, and `weights` of (time, 6). A piece of -1 gives zero."""
    out = np.zeros((len(steps), known.shape[2], known.shape[4]), np.float32)
    for n in range(len(steps)):
        if pieces[n] >= 0:
            step, slot = known[steps[n]], 2 * pieces[n]
            for motion in range(known.shape[2]):
                _weigh(weights[n], step[slot, motion], step[slot + 2, motion], step[slot + 1, motion], out[n, motion])
    return out
