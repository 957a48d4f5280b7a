"""Quantiles and tail means of a sample.

The quantile at level α is the smallest value whose empirical distribution function reaches α. The
shortfall is the mean of the quantiles above α, with a fractional weight on the boundary value.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tenorcube.models.estimates import GROUPS, ReplicatedMean
from tenorcube.models.sampling import Sampling
from tenorcube.schemas.arrays import Floats, Ints


@dataclass(frozen=True)
class Tail:
    quantile: Floats
    quantile_error: Floats
    shortfall: Floats
    """The mean above the quantile."""
    shortfall_error: Floats


Tails = Mapping[float, Tail]


@dataclass(frozen=True)
class Excess:
    """Sums of (sample - quantile)⁺. The last axis is the group of paths; independent paths are all in one."""

    counts: NDArray[np.integer]
    """Of the samples above the quantile."""
    sums: Floats
    squares: Floats
    """Over all groups."""
    group_sizes: Ints


def var_and_es(var: Tail, es: Tail) -> dict[str, Floats]:
    """The columns of a table, with their standard errors."""
    return {"var": var.quantile, "var_se": var.quantile_error, "es": es.shortfall, "es_se": es.shortfall_error}


def rank(level: float, size: int) -> int:
    """Where the quantile stands in the ascending sample, from zero."""
    # 0.99 × 100 is 99.00000000000001 in floating point.
    return min(max(math.ceil(level * size - 1e-9 * max(1.0, size * 1e-6)), 1), size) - 1


def needed_ranks(level: float, size: int) -> tuple[int, int, int]:
    """The quantile's rank, between those two binomial deviations either side, which span four standard errors."""
    at, reach = rank(level, size), math.ceil(2 * math.sqrt(size * level * (1 - level)))
    return max(at - reach, 0), at, min(at + reach, size - 1)


def tails_of(samples: Floats, levels: Sequence[float], sampling: Sampling | None = None) -> dict[float, Tail]:
    """Over the last axis, which holds independent samples, or else the paths of `sampling` in order."""
    ordered, size, found = np.sort(samples, axis=-1), samples.shape[-1], {}
    groups = sampling.groups(0, size) if sampling else None
    members = [np.arange(size)] if groups is None else [np.flatnonzero(groups == group) for group in range(GROUPS)]
    for level in levels:
        around = np.stack([ordered[..., place] for place in needed_ranks(level, size)]).astype(float)
        over = np.maximum(samples - around[1, ..., None], 0.0)
        counts = np.stack([np.count_nonzero(over[..., own], axis=-1) for own in members], axis=-1)
        sums = np.stack([over[..., own].sum(axis=-1) for own in members], axis=-1)
        excess = Excess(counts, sums, (over**2).sum(axis=-1), np.array([len(own) for own in members]))
        found[level] = tail_from(level, around, excess)
    return found


def tail_from(level: float, around: Floats, excess: Excess) -> Tail:
    """`around` holds the samples at `needed_ranks`, along its first axis."""
    sizes = excess.group_sizes
    size, share = int(sizes.sum()), max(1 - level, 1e-300)
    low, _, high = needed_ranks(level, size)
    quantile, mean = around[1, ...].copy(), excess.sums.sum(axis=-1) / size
    quantile_error = (around[2] - around[0]) * math.sqrt(size * level * (1 - level)) / max(high - low, 1)
    mean_error = np.sqrt(np.maximum(excess.squares / size - mean**2, 0.0) / size)
    if 1 < np.count_nonzero(sizes) < size:
        # To first order, a quantile errs as the share of samples above it does, and a shortfall as their excess.
        above = ReplicatedMean(sizes, excess.counts / np.maximum(sizes, 1))
        value, error = above.value, above.error
        binomial = np.sqrt(value * (1 - value) / size)
        quantile_error = quantile_error * np.divide(error, binomial, out=np.ones(binomial.shape), where=error > 0)
        mean_error = ReplicatedMean(sizes, excess.sums / np.maximum(sizes, 1)).error
    return Tail(quantile, quantile_error, quantile + mean / share, mean_error / share)
