"""Quantiles and tail means of a sample.

The quantile at level α is the smallest value whose empirical distribution function reaches α. The
shortfall is the mean of the quantiles above α, with a fractional weight on the boundary value.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tenorcube.models.sampling import Sampling
from tenorcube.schemas.arrays import Floats


@dataclass(frozen=True)
class Tail:
    quantile: Floats
    quantile_error: Floats
    shortfall: Floats
    """The mean above the quantile."""
    shortfall_error: Floats


Tails = Mapping[float, Tail]


def var_and_es(var: Tail, es: Tail) -> dict[str, Floats]:
    """The columns of a table, with their standard errors."""
    return {"var": var.quantile, "var_se": var.quantile_error, "es": es.shortfall, "es_se": es.shortfall_error}


def rank(level: float, size: int) -> int:
    """Where the quantile stands in the ascending sample, from zero."""
    # 0.99 × 100 is 99.00000000000001 in floating point.
    return min(max(math.ceil(level * size - 1e-9 * max(1.0, size * 1e-6)), 1), size) - 1


def tails_of(samples: Floats, levels: Sequence[float], sampling: Sampling | None = None) -> dict[float, Tail]:
    """Over the last axis, which holds independent samples, or else the paths of `sampling` in order."""
    ordered = np.sort(samples, axis=-1)
    size, found = ordered.shape[-1], {}
    for level in levels:
        at = rank(level, size)
        quantile = ordered[..., at].astype(float)
        excess = ordered[..., at + 1 :] - quantile[..., None]
        mean, share = excess.sum(axis=-1) / size, max(1 - level, 1e-300)
        variance = np.maximum((excess**2).sum(axis=-1) / size - mean**2, 0.0)
        # Two binomial deviations of the rank either side span four standard errors of the quantile.
        deviation = math.sqrt(size * level * (1 - level))
        low, high = max(at - math.ceil(2 * deviation), 0), min(at + math.ceil(2 * deviation), size - 1)
        error = (ordered[..., high] - ordered[..., low]) * deviation / max(high - low, 1)
        found[level] = Tail(quantile, error, quantile + mean / share, np.sqrt(variance / size) / share)
        if sampling and sampling.independent(size) < size:
            found[level] = _under(sampling, found[level], samples, share)
    return found


def _under(sampling: Sampling, tail: Tail, samples: Floats, share: float) -> Tail:
    """To first order, a quantile errs as the share of samples above it does, and a shortfall as their excess."""
    excess = np.maximum(samples - tail.quantile[..., None], 0.0)
    above = sampling.mean(np.sign(excess))
    binomial = np.sqrt(above.value * (1 - above.value) / samples.shape[-1])
    factor = np.divide(above.error, binomial, out=np.ones(binomial.shape), where=above.error > 0)
    return replace(
        tail, quantile_error=factor * tail.quantile_error, shortfall_error=sampling.mean(excess).error / share
    )
