"""The six supervisory shocks to zero rates, their floor, and the standard time buckets (Basel Framework, SRP31)."""

from typing import NamedTuple

import numpy as np

from tenorcube.schemas.arrays import Floats

SCENARIOS = ("parallel_up", "parallel_down", "steepener", "flattener", "short_up", "short_down")
INCOME_SCENARIOS = SCENARIOS[:2]

BUCKET_ENDS = ("ON", "1M", "3M", "6M", "9M", "1Y", "18M", *(f"{years}Y" for years in (*range(2, 11), 15, 20)))
"""Each bucket includes its end. One more follows the last."""
MIDPOINTS = np.array([0.0028, 0.0417, 0.1667, 0.375, 0.625, 0.875, 1.25, 1.75, *np.arange(2.5, 10), 12.5, 17.5, 25])

_DECAY_YEARS = 4


class Sizes(NamedTuple):
    """Of one currency, as decimals."""

    parallel: float
    short: float
    long: float


class Floor(NamedTuple):
    """The lowest shocked rate at a maturity t is min(start + slope × t, 0)."""

    start: float
    slope: float = 0.0


def shocks(times: Floats, sizes: Sizes) -> Floats:
    """(time, scenario): the changes in continuously compounded zero rates, before any floor."""
    decay = np.exp(-times / _DECAY_YEARS)
    parallel, short, long = np.full(len(times), sizes.parallel), sizes.short * decay, sizes.long * (1 - decay)
    return np.column_stack([parallel, -parallel, 0.9 * long - 0.65 * short, 0.8 * short - 0.6 * long, short, -short])


def floored(changes: Floats, times: Floats, rates: Floats, floor: Floor | None) -> Floats:
    """(time, scenario): what is left of the changes. A rate that is below the floor already falls no further."""
    if floor is None:
        return changes
    room = np.minimum(np.minimum(floor.start + floor.slope * times, 0.0) - rates, 0.0)
    return np.maximum(changes, room[:, None])


def across_currencies(losses: Floats, gain_weight: float) -> Floats:
    """The sum over the first axis, in which gains count only in part."""
    return np.asarray(np.where(losses > 0, losses, gain_weight * losses).sum(axis=0) + 0.0)
