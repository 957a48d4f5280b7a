"""Sorting samples into those below, at, between and above two bounds, cell by cell."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tenorcube.kernels.jit import inlined, kernel
from tenorcube.kernels.selection import MOST_TRIALS, count_below, pivot_near, places_above, select
from tenorcube.schemas.arrays import Floats, Ints

Groups = NDArray[np.uint8]
Counts = NDArray[np.int32]


class Window(NamedTuple):
    """The samples of each cell, of which only those strictly between `low` and `high` are kept.

    A sample that equals both bounds is at `low`. NaN is above everything, as in a sort.
    """

    low: Floats
    high: Floats
    below: Ints
    at_low: Ints
    at_high: Counts
    """(cell, group)."""
    above: Counts
    """(cell, group)."""
    excess: Floats
    """(cell, group): the sum of (sample - high)⁺. It has no columns if no shortfall is wanted."""
    squares: Floats
    """The sum of the squares of (sample - high)⁺."""
    sizes: Ints
    """How many samples each cell keeps."""
    kept: Floats
    """Cell after cell, in no order within a cell."""
    groups: Groups
    """The group of each kept sample. Empty if there is only one group."""


def empty_window(low: Floats, high: Floats, groups: int, shortfall: bool, room: int) -> Window:
    """With room to keep `room` samples in all."""
    cells = len(low)
    below, at_low, sizes = np.zeros((3, cells), np.int64)
    at_high, above = np.zeros((2, cells, groups), np.int32)
    sums = np.zeros((cells, groups * shortfall)), np.zeros(cells)
    # One more, because a sample is written before it is known whether to keep it.
    kept = np.empty(room + 1), np.empty((room + 1) * (groups > 1), np.uint8)
    return Window(low, high, below, at_low, at_high, above, *sums, sizes, *kept)


@kernel
def _add_samples(into: Window, cell: int, end: int, samples: Floats, groups: Groups, start: int, size: int) -> int:
    """Add `size` samples from `start` on. Those that are kept are written from `end` on; returns the new end."""
    low, high, grouped = into.low[cell], into.high[cell], into.above.shape[1] > 1
    below, at_low, kept, squares = 0, 0, 0, 0.0
    for step in range(size):
        place, free = np.uint64(start + step), np.uint64(end + kept)
        sample = into.kept[free] = samples[place]
        if grouped:
            into.groups[free] = groups[place]
        below += sample < low
        at_low += sample == low
        kept += (low < sample) & (sample < high)
        if not sample < high and sample != low:
            group = groups[place] if grouped else np.uint8(0)
            if sample == high:
                into.at_high[cell, group] += 1
            else:
                into.above[cell, group] += 1
                if into.excess.shape[1]:
                    into.excess[cell, group] += sample - high
                    squares += (sample - high) ** 2
    into.below[cell] += below
    into.at_low[cell] += at_low
    into.squares[cell] += squares
    into.sizes[cell] += kept
    return end + kept


@inlined
def _add_counted(into: Window, cell: int, part: Window) -> None:
    """What `part` only counted. Its bounds enclose those of `into`."""
    low, high = into.low[cell], into.high[cell]
    into.below[cell] += part.below[cell]
    if part.low[cell] < low:
        into.below[cell] += part.at_low[cell]
    else:
        into.at_low[cell] += part.at_low[cell]
    into.squares[cell] += part.squares[cell]
    lowered, drop = part.high[cell] > high, part.high[cell] - high
    for group in range(into.above.shape[1]):
        above, at_high = part.above[cell, group], part.at_high[cell, group]
        if lowered:
            above += at_high
        elif high == low:
            into.at_low[cell] += at_high
        else:
            into.at_high[cell, group] += at_high
        into.above[cell, group] += above
        if above and into.excess.shape[1]:
            excess = part.excess[cell, group]
            into.excess[cell, group] += excess + above * drop
            into.squares[cell] += drop * (2 * excess + above * drop)


@inlined
def _gather(into: NDArray[Any], values: NDArray[Any], places: Counts, size: int) -> None:
    for found in range(size):
        into[found] = values[np.uint32(places[found])]


@kernel
def add_block(into: Window, samples: Floats, groups: Groups, first: int, last: int) -> int:
    """Fill an empty window from (cell, path), with bounds of the ranks `first` and `last`. Returns how many it keeps.

    A rank that is out of range stands for no bound.
    """
    end, paths = 0, samples.shape[1]
    upper, upper_groups, places = np.empty(paths), np.empty(paths, np.uint8), np.empty(paths, np.int32)
    work, trials = np.empty(paths), np.empty(MOST_TRIALS)
    for cell in range(len(samples)):
        row, low, below, size = samples[cell], -np.inf, 0, paths
        # Most samples lie below an upper tail's window. A pivot that is below it too sets them aside in one pass.
        for rank in (first, first - paths // 4):
            if rank >= 0:
                pivot = pivot_near(row, paths, rank, trials)
                less, reached = count_below(row, paths, pivot)
                if less <= first:
                    low, below, size = pivot, less, paths - reached
                    break
        if size:
            size = places_above(row, paths, low, places)
            _gather(upper, row, places, size)
            if len(groups):
                _gather(upper_groups, groups, places, size)
        if first >= paths - size:
            low = select(upper, size, first - (paths - size), work, trials)
            below = paths - size + count_below(upper, size, low)[0]
            size = places_above(upper, size, low, places)
            _gather(upper, upper, places, size)
            if len(groups):
                _gather(upper_groups, upper_groups, places, size)

        rank = last - (paths - size)
        high = np.inf if last >= paths else low if rank < 0 else select(upper, size, rank, work, trials)
        into.low[cell], into.high[cell], into.below[cell], into.at_low[cell] = low, high, below, paths - size - below
        end = _add_samples(into, cell, end, upper, upper_groups, 0, size)
    return end


@kernel
def add_windows(into: Window, first: Window, second: Window, both: bool) -> int:
    """Fill an empty window from one or two that enclose it. Returns how many samples it keeps."""
    end, start, other = 0, 0, 0
    for cell in range(len(into.low)):
        _add_counted(into, cell, first)
        end = _add_samples(into, cell, end, first.kept, first.groups, start, first.sizes[cell])
        start += first.sizes[cell]
        if both:
            _add_counted(into, cell, second)
            end = _add_samples(into, cell, end, second.kept, second.groups, other, second.sizes[cell])
            other += second.sizes[cell]
    return end


@kernel
def order_statistics(window: Window, ranks: Ints) -> Floats:
    """(rank, cell): the samples of these ranks, or the nearer bound for a rank that is not kept."""
    found, start = np.empty((len(ranks), len(window.low))), 0
    work, trials = np.empty(len(window.kept)), np.empty(MOST_TRIALS)
    for cell, size in enumerate(window.sizes):
        for row, rank in enumerate(ranks):
            place = rank - window.below[cell] - window.at_low[cell]
            if 0 <= place < size:
                found[row, cell] = select(window.kept[start:], size, place, work, trials)
            else:
                found[row, cell] = window.low[cell] if place < 0 else window.high[cell]
        start += size
    return found
