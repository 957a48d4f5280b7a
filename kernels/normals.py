"""Normal numbers that are a pure function of (seed, path, dimension, stream).

The bits are Philox4x32-10 (Salmon, Moraes, Dror and Shaw, 2011) with the seed as key and
(path, group of four dimensions, stream) as counter. Box and Muller's transform, in single precision, turns each
64 into two normals. They reach 7.4 standard deviations, which one draw in 10¹³ should pass.
"""

import math

import numpy as np

from tenorcube.kernels.jit import inlined, kernel
from tenorcube.kernels.vector_math import polynomial, single_log
from tenorcube.schemas.arrays import Floats

Word = np.uint64
Single = np.float32
_LOW, _HALF = Word(0xFFFFFFFF), Word(32)
_SINE = tuple((-1) ** (n // 2) / math.factorial(n) for n in range(9, 0, -2))
_COSINE = tuple((-1) ** (n // 2) / math.factorial(n) for n in range(8, -1, -2))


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
def _normal_pair(size: np.int32, angle: np.int32) -> tuple[Single, Single]:
    """The radius takes 39 bits, the quarter of the circle 2, and the place within it 22."""
    fine = Single(np.int32(angle & 0xFF)) * Single(2.0**-39) + Single(2.0**-40)
    uniform = Single(np.int32(size & 0x7FFFFFFF)) * Single(2.0**-31) + fine
    radius = Single(math.sqrt(Single(-2.0) * single_log(uniform)))
    turn = (Single(np.int32(angle >> 10)) + Single(0.5)) * Single(math.pi / 2**23)
    sine, cosine = radius * turn * polynomial(_SINE, turn * turn), radius * polynomial(_COSINE, turn * turn)
    first, second = (cosine, -sine) if angle & 0x100 else (sine, cosine)
    return (-first, -second) if angle & 0x200 else (first, second)


@kernel
def normals(seed: int, first_path: int, paths: int, dimensions: int, stream: int = 0) -> Floats:
    """Independent standard normals, (dimension, path)."""
    fours = (dimensions + 3) // 4
    out, words = np.empty((4 * fours, paths)), np.empty((4, paths), np.int32)
    for four in range(fours):
        a, b, c, d = words[0], words[1], words[2], words[3]
        # Short loops: the processor overlaps more paths when each chain of operations is short.
        for p in range(paths):
            path = Word(first_path + p)
            a[p], b[p], c[p], d[p] = philox(path & _LOW, path >> _HALF, Word(four), Word(stream), Word(seed))
        for row in (0, 2):
            sizes, angles, even, odd = words[row], words[row + 1], out[4 * four + row], out[4 * four + row + 1]
            for p in range(paths):
                even[p], odd[p] = _normal_pair(sizes[p], angles[p])
    return out[:dimensions]
