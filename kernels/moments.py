"""Sums and sums of squares over paths, in an order that does not depend on the processor's vector width."""

import numpy as np

from tenorcube.kernels.jit import kernel
from tenorcube.kernels.lanes import WIDTH, doubles, greater, load, store
from tenorcube.schemas.arrays import Floats


@kernel
def lane_sums(values: Floats, sign: float, weights: Floats, paired: bool) -> tuple[Floats, Floats, Floats]:
    """Each row's first sample, the sums of its deviations from that by lane, and the sum of their squares.

    Sample s is in lane s mod WIDTH. A sample is a value, or (`sign` × value)⁺ if `sign` is not zero; times its
    weight, if there are any; and averaged with its neighbour, if `paired`.
    """
    rows, paths = values.shape
    count = paths // 2 if paired else paths
    padded = -(-count // WIDTH) * WIDTH
    origins, sums, squares = np.empty(rows), np.empty((rows, WIDTH)), np.empty(rows)
    buffer, by_lane = np.empty((1, padded)), np.empty((1, WIDTH))
    samples = buffer[0]
    weighted = np.empty(paths) if paired else samples
    factors = weights if len(weights) else np.ones(paths)
    for row in range(rows):
        own = values[row]
        if sign:
            for path in range(paths):
                weighted[path] = greater(sign * own[path], 0.0) * factors[path]
        else:
            for path in range(paths):
                weighted[path] = own[path] * factors[path]
        if paired:
            for pair in range(count):
                samples[pair] = 0.5 * weighted[2 * pair] + 0.5 * weighted[2 * pair + 1]
        origin = origins[row] = samples[0]
        samples[count:] = origin
        total, square = doubles(0.0), doubles(0.0)
        for first in range(0, padded, WIDTH):
            deviation = load(buffer, 0, first) - origin
            total += deviation
            square += deviation * deviation
        store(sums, row, 0, total)
        store(by_lane, 0, 0, square)
        squares[row] = by_lane.sum()
    return origins, sums, squares
