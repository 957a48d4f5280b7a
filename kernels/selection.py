"""Order statistics by selection, with pivots from a small sample (after Floyd and Rivest).

NumPy's partition is ten times slower where most samples are equal, as exposures of zero are. Here NaN counts as
infinity.
"""

import math

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from tenorcube.kernels.jit import inlined, kernel
from tenorcube.schemas.arrays import Floats

MOST_TRIALS = 32


@kernel
def pivot_near(samples: Floats, size: int, rank: int, trials: Floats) -> float:
    """One of the first `size` samples, near that of `rank` and probably on the side of the median."""
    count = MOST_TRIALS if size > 1024 else 8 if size > 32 else min(size, 3)
    stride, share = size // count, (rank + 0.5) / size
    for trial in range(count):
        sample = samples[trial * stride]
        trials[trial] = sample if sample < np.inf else np.inf
    margin = 1.5 * math.sqrt(share * (1 - share) / count) + 0.5 / count
    wanted, pivot = int(count * (max(share - margin, 0.5) if share > 0.5 else min(share + margin, 0.5))), -np.inf
    for trial in range(count):
        less, sample = 0, trials[trial]
        for other in range(count):
            less += trials[other] < sample
        pivot = max(pivot, sample if less <= wanted else -np.inf)
    return pivot


@inlined
def count_below(samples: Floats, size: int, bound: float) -> tuple[int, int]:
    """How many of the first `size` samples are less than `bound`, and how many are no greater."""
    less, reached = 0, 0
    for place in range(size):
        less += samples[place] < bound
        reached += samples[place] <= bound
    return less, reached


@kernel
def places_above(samples: Floats, size: int, bound: float, places: NDArray[np.int32]) -> int:
    """Write where the first `size` samples exceed `bound` to `places`, and return how many do."""
    found = 0
    for start in range(0, size, 64):
        # A word of flags, made with vector instructions, spares a branch for each sample.
        flags = np.uint64(0)
        for bit in range(min(64, size - start)):
            flags |= np.uint64(not samples[np.uint64(start + bit)] <= bound) << np.uint64(bit)
        while flags:
            places[np.uint64(found)] = start + np.int64(trailing_zeros(flags))
            flags &= flags - np.uint64(1)
            found += 1
    return found


@kernel
def select(samples: Floats, size: int, rank: int, work: Floats, trials: Floats) -> float:
    """Of the first `size` samples, that of `rank`, from zero. `work` has room for them all."""
    for place in range(size):
        work[place] = samples[place]
    while True:
        pivot = pivot_near(work, size, rank, trials)
        less, reached = count_below(work, size, pivot)
        # No branches, which could not be predicted. An unsigned index spares the test for a negative one.
        left = 0
        if rank < less:
            for place in range(size):
                sample = work[np.uint64(left)] = work[place]
                left += sample < pivot
        elif rank < reached or pivot == np.inf:
            return pivot
        else:
            rank -= reached
            for place in range(size):
                sample = work[np.uint64(left)] = work[place]
                left += not sample <= pivot
        size = left
