"""Tests and intervals for weekly series whose one-horizon windows overlap."""

import math
from dataclasses import dataclass

import numpy as np

from tenorcube.kernels.roll import TIE
from tenorcube.schemas.arrays import Floats
from tenorcube.studies.newey_west import ordinary_and_robust

_RESAMPLES = 4000
_SEED = 20140117


@dataclass(frozen=True)
class MeanTest:
    """Of a mean against zero, two-sided. All are NaN for a series that never varies."""

    t_stat: float = math.nan
    p_value: float = math.nan
    t_stat_hac: float = math.nan
    p_value_hac: float = math.nan


def mean_test(series: Floats, lags: int) -> MeanTest:
    """Student's test, as in the paper, and the same with Newey and West's error."""
    if np.ptp(series) <= TIE:
        return MeanTest()
    plain, robust = ordinary_and_robust(series, np.ones(len(series)), lags)
    return MeanTest(plain.tvalues[0], plain.pvalues[0], robust.tvalues[0], robust.pvalues[0])


def efficiency(saving: float, attainable: float) -> float:
    """(Q - EWMA) / (Q - perfect), where foresight would save anything at all."""
    return saving / attainable if attainable > TIE else math.nan


def efficiency_interval(saving: Floats, attainable: Floats, block: int) -> tuple[float, float]:
    """The 95% percentile interval of a circular block bootstrap. It needs two blocks."""
    size = len(saving)
    if size < 2 * block:
        return math.nan, math.nan
    lengths = np.diff([*range(0, size, block), size])
    # NumPy keeps this generator's stream fixed for ever, so the interval is too.
    firsts = np.random.RandomState(_SEED).randint(size, size=(_RESAMPLES, len(lengths)))
    sums = np.cumsum(np.pad(np.tile([saving, attainable], 2), ((0, 0), (1, 0))), axis=1)
    saved, most = (sums[:, firsts + lengths] - sums[:, firsts]).sum(axis=2) / size
    if not (is_defined := most > TIE).any():
        return math.nan, math.nan
    low, high = np.quantile(saved[is_defined] / most[is_defined], [0.025, 0.975])
    return low, high
