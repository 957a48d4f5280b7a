"""Scrambled Sobol numbers that are a pure function of (seed, path, dimension), and the Brownian bridge.

Path p is point p // 32 of scramble p mod 32. These are whole-array integer operations, which NumPy
does as fast as compiled loops would.
"""

import math
from collections import deque
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from tenorcube.schemas.arrays import Floats, Ints

SCRAMBLES = 32
MOST_DIMENSIONS = 21_201
"""Joe and Kuo's direction numbers, which SciPy holds, end here."""

Words = NDArray[np.uint32]


def uniforms(seed: int, first_path: int, paths: int, dimensions: Ints) -> Floats:
    """(dimension, path), strictly between zero and one. Both path numbers are multiples of SCRAMBLES.

    Read from its last binary digit to its first, a coordinate is multiplied by a random odd number and a
    random number is added. Each digit is then flipped by a function of the digits before it, and any two
    points have the joint law that Owen's nested scramble gives them: no bias, and the same variance.
    """
    points = unscrambled(np.arange(first_path // SCRAMBLES, (first_path + paths) // SCRAMBLES), dimensions)
    keys = np.random.Philox(key=seed).random_raw(len(points) * SCRAMBLES).reshape(-1, 1, SCRAMBLES)
    words = points[:, :, None] * (keys.astype(np.uint32) | 1) + (keys >> 32).astype(np.uint32)
    # An even multiple changes only later digits, so these keep that law. They undo the map's linearity,
    # which would make errors rare and large, and so hard to estimate from a few scrambles.
    for even in (0x6C50B47C, 0xB82F1E52, 0xC7AFE638):
        words ^= words * np.uint32(even)
    return np.asarray((_mirrored(words).reshape(-1, paths) + 0.5) * 2.0**-32)


def unscrambled(index: Ints, dimensions: Ints) -> Words:
    """(dimension, point): Sobol's points in Gray's order, with their digits mirrored."""
    gray, points = index ^ (index >> 1), np.zeros((len(dimensions), len(index)), np.uint32)
    for digit in range(int(index.max()).bit_length()):
        points[:, (gray >> digit) & 1 == 1] ^= _direction(int(dimensions.max()) + 1, digit)[dimensions, None]
    return points


@lru_cache(maxsize=256)
def _direction(dimensions: int, digit: int) -> Words:
    """The direction numbers of one digit, mirrored: in Gray's order they are point 2^(digit + 1) - 1."""
    from scipy.stats.qmc import Sobol

    sequence = Sobol(dimensions, scramble=False)
    sequence.fast_forward(2 ** (digit + 1) - 1)
    return _mirrored((sequence.random(1)[0] * 2.0**32).astype(np.uint32))


def _mirrored(words: Words) -> Words:
    """With the 32 binary digits in reverse order."""
    words = words.byteswap()
    for width, mask in ((4, 0x0F0F0F0F), (2, 0x33333333), (1, 0x55555555)):
        words = np.asarray(((words >> width) & mask) | ((words & mask) << width), np.uint32)
    return words


def bridged(normals: Floats) -> Floats:
    """Independent increments along the first axis, from normals that settle a path's end and then its midpoints."""
    steps = len(normals)
    walk = np.zeros((steps + 1, *normals.shape[1:]))
    walk[steps] = math.sqrt(steps) * normals[0]
    gaps, unused = deque([(0, steps)]), iter(normals[1:])
    while gaps:
        left, right = gaps.popleft()
        if right - left > 1:
            middle = (left + right) // 2
            late = (middle - left) / (right - left)
            walk[middle] = (1 - late) * walk[left] + late * walk[right]
            walk[middle] += math.sqrt(late * (right - middle)) * next(unused)
            gaps += [(left, middle), (middle, right)]
    return np.diff(walk, axis=0)
