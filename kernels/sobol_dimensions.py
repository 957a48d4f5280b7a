"""Which Sobol dimension each normal number of a Brownian bridge takes.

A scramble has only hundreds of points, and on so few, some pairs of dimensions are no better than random.
Most of the error that is left in a price comes from such pairs. But the path on any one date depends on few
of the bridge's numbers, so those that act together can be given dimensions that go well together.

The choice is made in whole numbers, which every machine adds alike.
"""

from functools import lru_cache

import numpy as np

from tenorcube.kernels import sobol
from tenorcube.schemas.arrays import Floats, Ints

_CANDIDATES, _CHOSEN = 512, 128
_DIGITS = range(6, 11)
"""The choice suits scrambles of 2⁶ to 2¹⁰ points."""


@lru_cache(maxsize=32)
def dimensions_for(steps: int, factors: int) -> Ints:
    """For each of step × factor numbers, as far as Sobol's dimensions go. The weightiest number chooses first."""
    count = min(steps * factors, sobol.MOST_DIMENSIONS)
    shares = _variance_shares(steps, factors)[:, :count]
    leading = np.argsort(-shares.sum(axis=0), kind="stable")[:_CHOSEN]
    together, variances = _coarse(shares[:, leading].T @ shares[:, leading]), _pair_variances()
    chosen: list[int] = []
    for weights in together:
        costs = weights[: len(chosen)] @ variances[chosen]
        costs[chosen] = np.inf
        chosen.append(int(costs.argmin()))
    dimensions = np.full(count, -1)
    dimensions[leading] = chosen
    dimensions[dimensions < 0] = np.setdiff1d(np.arange(count), chosen)[: count - len(chosen)]
    return dimensions


def _variance_shares(steps: int, factors: int) -> Floats:
    """(quantity, number): each number's part in the variance of the path on each date, and of its integral."""
    walk = np.cumsum(sobol.bridged(np.eye(steps, min(steps, _CHOSEN))), axis=0)
    n = np.arange(1.0, steps + 1)[:, None]
    shares = np.concatenate([walk**2 / n, 0.5 * np.cumsum(walk, axis=0) ** 2 / (n * (n + 1) * (2 * n + 1) / 6)])
    # Every model's factors come in falling order of weight.
    return _coarse(shares[:, :, None] / np.arange(1, factors + 1) ** 4).reshape(2 * steps, -1)


def _pair_variances() -> Floats:
    """(dimension, dimension): the variance, over scrambles, of the mean product of the two normal numbers.

    By Owen's formula it is the sum, over the points, of the product of each dimension's covariance with the
    first point, which depends only on how many leading digits the two share.
    """
    index = np.arange(2 ** _DIGITS[-1])
    points = sobol.unscrambled(index, np.arange(_CANDIDATES))
    shared = np.bitwise_count(~points & (points - np.uint32(1)))
    # Each digit of a uniform number settles about 2.7 times less of its normal's variance than the one before.
    by_digit = np.round(2**12 / 2.7 ** np.arange(33))
    covariances = (np.cumsum(by_digit) - 2 * by_digit)[shared]
    weights = sum((index < 2**digits) * round(2 ** (digits / 2)) for digits in _DIGITS)
    return _coarse((covariances * weights) @ covariances.T)


def _coarse(values: Floats) -> Floats:
    """Whole numbers up to 2¹⁸, so that sums of their products are exact."""
    return np.asarray(np.round(values * (2**18 / values.max())))
