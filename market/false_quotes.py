"""Finding false quotes in one series: runs that jump away and come straight back (Kenyon and Green, 2014).

A series here is its quotes alone, without gaps. A run is replaced by the line between the quotes either side.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from tenorcube.schemas.arrays import Bools, Floats, Ints

FEWEST_QUOTES = 35
"""With fewer, 3% of the changes is none of them."""
_SAMPLES, _DEVIATIONS = 256, 5
_SPIKE = 0.1
_NORMAL_MEDIAN = 0.6745
"""Of the size of a standard normal."""
_NOISE_DAYS, _LEVEL_DAYS = 61, 21

IsFalse = Callable[[Floats], Bools]
"""Judges rows that each hold a run, with the quote before it and the one after."""


@dataclass(frozen=True)
class TailTest:
    ratio: float
    """The standard deviation of all changes, over that without the largest."""
    limit: float
    """Its mean for normal samples of the same size, plus five standard deviations."""
    large: float
    """The size that only those largest changes exceed."""

    @property
    def finds_bad_data(self) -> bool:
        return self.ratio > self.limit


def tail_test(series: Floats, share: float, seed: int) -> TailTest:
    changes = np.diff(series)
    kept = len(changes) - max(int(share * len(changes) + 1e-9), 1)
    return TailTest(
        _sd_ratio(changes, kept), _normal_limit(len(changes), kept, seed), np.sort(np.abs(changes))[kept - 1]
    )


def _sd_ratio(changes: Floats, kept: int) -> float:
    whole, trimmed = changes.std(), changes[np.argpartition(np.abs(changes), kept)[:kept]].std()
    return float(whole / trimmed) if trimmed else np.inf if whole else 1.0


@cache
def _normal_limit(count: int, kept: int, seed: int) -> float:
    # NumPy keeps this generator's stream fixed for ever, so a cleaned set keeps its hash.
    random = np.random.RandomState(seed)
    ratios = [_sd_ratio(random.standard_normal(count), kept) for _ in range(_SAMPLES)]
    return float(np.mean(ratios) + _DEVIATIONS * np.std(ratios, ddof=1))


def is_outlier(large: float) -> IsFalse:
    """Appendix 1: a large jump, no large move while it stays, and a large jump the other way."""

    def judge(rows: Floats) -> Bools:
        steps = np.diff(rows)
        # Quotes come in ticks, so many changes equal the threshold but for rounding.
        is_large = np.abs(steps) > large * (1 + 1e-9)
        stays = ~is_large[:, 1:-1].any(axis=1)
        return np.asarray(is_large[:, 0] & is_large[:, -1] & stays & (steps[:, 0] * steps[:, -1] < 0))

    return judge


def is_spike(rows: Floats) -> Bools:
    """The rule for Fed funds: all on one side, more than 10% off the quote before, and then back within 10% of it."""
    away, band = rows[:, 1:] - rows[:, :1], _SPIKE * np.abs(rows[:, :1]) * (1 + 1e-9)
    is_off = (away[:, :-1] > band).all(axis=1) | (away[:, :-1] < -band).all(axis=1)
    return np.asarray(is_off & (np.abs(away[:, -1]) <= band[:, 0]))


def noise(series: Floats) -> tuple[Floats, float]:
    """Standard deviations of the changes that spikes do not inflate: near each quote, and overall; a tick or more."""
    sizes = pd.Series(series).diff().abs()
    moves = sizes[sizes > 0]
    tick = moves.quantile(0.05) if len(moves) > 0.1 * len(sizes) else 0.0
    local = sizes.rolling(_NOISE_DAYS, 1, center=True).median().to_numpy()
    return np.maximum(local / _NORMAL_MEDIAN, tick), max(sizes.median() / _NORMAL_MEDIAN, tick)


def without_runs(series: Floats, places: Ints, is_false: IsFalse, longest: int, least_jumps: Floats | None) -> Floats:
    """A copy without the false runs of up to `longest` quotes. `places` numbers the quotes' days, gaps included.

    Between two spikes, good quotes look like a spike the other way. So the runs furthest from the local level go first,
    and each is judged again when its turn comes. With `least_jumps`, a run must also stand that far from both ends, and
    further from the local level than they do.
    """
    series = series.copy()
    level = pd.Series(series).rolling(_LEVEL_DAYS, 1, center=True).median().to_numpy()

    def judge(windows: Ints) -> Bools:
        rows = series[windows]
        found = is_false(rows) & (places[windows[:, -1]] - places[windows[:, 0]] <= windows.shape[1] + 3)
        if least_jumps is not None:
            off = np.abs(rows - level[windows])
            jumps = np.minimum(np.abs(rows[:, 1:-1] - rows[:, :1]), np.abs(rows[:, 1:-1] - rows[:, -1:])).min(axis=1)
            found &= jumps > least_jumps[windows[:, 1]] * (1 + 1e-9)
            found &= off[:, 1:-1].min(axis=1) > off[:, [0, -1]].mean(axis=1)
        return np.asarray(found)

    runs: list[Ints] = []
    for length in range(1, longest + 1):
        windows = np.arange(len(series) - length - 1)[:, None] + np.arange(length + 2)
        runs += list(windows[judge(windows)])
    for run in sorted(runs, key=lambda run: -np.abs(series[run] - level[run])[1:-1].min()):
        if judge(run[None])[0]:
            series[run[1:-1]] = np.linspace(series[run[0]], series[run[-1]], len(run))[1:-1]
    return series
