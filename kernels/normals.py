"""Normal numbers that are a pure function of (seed, path, dimension).

The bits are Philox4x32-10 (Salmon, Moraes, Dror and Shaw, 2011) with the seed as key and
(path, pair of dimensions) as counter. Box and Muller's transform turns each 128 into two normals.
"""

import math

import numpy as np

from tenorcube.kernels.jit import inlined, kernel
from tenorcube.kernels.vector_math import from_bits, log, sine_and_cosine
from tenorcube.schemas.arrays import Floats

Word = np.uint64
_LOW, _HALF = Word(0xFFFFFFFF), Word(32)
_ONE_BITS = Word(0x3FF0000000000000)


@inlined
def philox(a: Word, b: Word, c: Word, d: Word, key: Word) -> tuple[Word, Word, Word, Word]:
    """Four 32-bit words from the counter (a, b, c, d). Each is held in 64 bits."""
    low, high = key & _LOW, key >> _HALF
    for _ in range(10):
        first, second = Word(0xD2511F53) * (a & _LOW), Word(0xCD9E8D57) * (c & _LOW)
        a, b, c, d = (second >> _HALF) ^ b ^ low, second, (first >> _HALF) ^ d ^ high, first
        low, high = low + Word(0x9E3779B9), high + Word(0xBB67AE85)
    return a & _LOW, b & _LOW, c & _LOW, d & _LOW


@inlined
def _uniform(high: Word, low: Word) -> float:
    """The midpoint of one of 2^52 equal cells, so never zero or one."""
    result: float = from_bits(np.int64(_ONE_BITS | (high << Word(20)) | (low >> Word(12))))
    return result - (1.0 - 2.0**-53)


@kernel
def normals(seed: int, first_path: int, paths: int, dimensions: int) -> Floats:
    """Independent standard normals, (dimension, path)."""
    pairs = (dimensions + 1) // 2
    out = np.empty((2 * pairs, paths))
    for pair in range(pairs):
        even, odd = out[2 * pair], out[2 * pair + 1]
        # Two short loops: the processor overlaps more paths when each chain of operations is short.
        for p in range(paths):
            path = Word(first_path + p)
            a, b, c, d = philox(path & _LOW, path >> _HALF, Word(pair), Word(0), Word(seed))
            even[p], odd[p] = _uniform(a, b), _uniform(c, d)
        for p in range(paths):
            radius = math.sqrt(-2.0 * log(even[p]))
            sine, cosine = sine_and_cosine(odd[p])
            even[p], odd[p] = radius * cosine, radius * sine
    return out[:dimensions]
