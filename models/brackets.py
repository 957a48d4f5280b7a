"""Exact quantiles and shortfalls that add up block by block, without keeping every path.

The quantile of all the paths lies, almost surely, within a few binomial deviations of the quantile of any block of
them. So a block keeps only its samples in that window, and counts and sums the rest. Windows narrow as blocks are
added, and hold about 13 √(paths × α × (1 - α)) samples a cell. The counts prove that the quantile lies inside, so
the result is never approximate: it is that of `tails_of`, or a `BracketMiss`.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np

from tenorcube.kernels.brackets import Groups, Window, add_block, add_windows, empty_window, order_statistics
from tenorcube.models.estimates import GROUPS
from tenorcube.models.sampling import Sampling
from tenorcube.models.tails import Excess, Tail, needed_ranks, tail_from
from tenorcube.schemas.arrays import Floats, Ints

# The chance that a bound of width 1 fails is 1e-10, or 6.4 normal deviations. That is enough for the quantile's
# standard error too, which needs 2 deviations of all the paths: where a block is the share f of them, 6 deviations
# of the block against the rest and those 2 come to 6 √(1 - f) + 2 √f < 6.4.
_LOG_CHANCE = math.log(1e-10)
_SPARE_RANKS = 2
"""For the rounding of ranks, which matters in far tails."""


class BracketMiss(Exception):
    """A quantile lies outside its window. Pass over the paths again, with a greater width."""


@dataclass(frozen=True)
class Brackets:
    """Windows around the quantiles of an array's cells. `a + b` is of the paths of both."""

    paths: int
    rows: Ints
    """In the shape of the cells: where each stands in the windows."""
    windows: dict[float, Window]
    """By level."""
    group_sizes: Ints
    paths_per_draw: int
    width: float
    missed: bool = False

    @classmethod
    def of(
        cls,
        samples: Floats,
        levels: Sequence[float],
        sampling: Sampling | None,
        first_path: int,
        width: float = 1.0,
        shortfall: bool = True,
    ) -> Self:
        """Of one block, whose paths are the last axis. An infinite `width` keeps every sample, and never misses.

        Without `shortfall`, the shortfall and its error are NaN.
        """
        *shape, paths = samples.shape
        cells = np.ascontiguousarray(samples, dtype=float).reshape(-1, paths)
        groups = sampling.groups(first_path, paths) if sampling else None
        group_sizes = np.array([paths]) if groups is None else np.bincount(groups, minlength=GROUPS)
        labels: Groups = np.empty(0, np.uint8) if groups is None else groups.astype(np.uint8)
        windows, per_draw = {}, sampling.paths_per_draw if sampling else 1
        for level in levels:
            first, last = _window_ranks(level, paths, width, per_draw)
            room = len(cells) * (last - first - 1)
            window = empty_window(np.empty(len(cells)), np.empty(len(cells)), len(group_sizes), shortfall, room)
            windows[level] = _trimmed(window, add_block(window, cells, labels, first, last))
        return cls(paths, np.arange(len(cells)).reshape(shape), windows, group_sizes, per_draw, width)

    @classmethod
    def stacked(cls, parts: Sequence[Self]) -> Self:
        """Brackets of the same paths and levels, joined along a new last axis of cells."""
        first = parts[0]
        if missed := [part for part in parts if part.missed]:
            return missed[0]
        rows = np.stack([part.rows + place * first.rows.size for place, part in enumerate(parts)], axis=-1)
        windows = {
            level: Window(*map(np.concatenate, zip(*(part.windows[level] for part in parts), strict=True)))
            for level in first.windows
        }
        return replace(first, rows=rows, windows=windows)

    def __add__(self, other: Self) -> Self:
        if self.missed or other.missed:
            return self if self.missed else other
        if not np.array_equal(self.rows, other.rows):
            raise ValueError("Brackets can be added only if their cells were made and stacked alike.")
        paths, windows = self.paths + other.paths, {}
        for level, own in self.windows.items():
            more = other.windows[level]
            low, high = np.maximum(own.low, more.low), np.minimum(own.high, more.high)
            if (low > high).any():
                return replace(self, windows={}, missed=True)
            window = _within(low, high, own, more)
            # Narrowing needs a sort, so it waits until the paths have doubled.
            if paths.bit_length() > max(self.paths, other.paths).bit_length() and math.isfinite(self.width):
                ranks = _window_ranks(level, paths, self.width, self.paths_per_draw)
                low, high = order_statistics(window, np.array(ranks))
                window = _within(low, high, window)
            windows[level] = window
        return replace(self, paths=paths, windows=windows, group_sizes=self.group_sizes + other.group_sizes)

    def tails(self) -> dict[float, Tail]:
        """What `tails_of` gives on all the paths. Raises `BracketMiss` if a window does not hold what that needs."""
        if self.missed:
            raise BracketMiss("The windows of two blocks of paths do not overlap.")
        return {level: self._tail(level, window) for level, window in self.windows.items()}

    def _tail(self, level: float, window: Window) -> Tail:
        ranks = np.array(needed_ranks(level, self.paths))
        ordered = order_statistics(window, ranks)
        beyond = ranks[:, None] >= self.paths - window.above.sum(axis=1)
        if (ranks[0] < window.below).any() or (beyond & (window.high < np.inf)).any():
            raise BracketMiss(f"A quantile at {level:g} lies outside its window of width {self.width:g}.")
        at = _within(ordered[1], ordered[1], window)
        ordered = np.where(beyond, np.nan, ordered)  # Only NaN is above infinity.
        sums = at.excess if at.excess.shape[1] else np.full(at.above.shape, np.nan)
        excess = Excess(at.above[self.rows], sums[self.rows], at.squares[self.rows], self.group_sizes)
        return tail_from(level, ordered[:, self.rows], excess)


@lru_cache(maxsize=1024)
def _window_ranks(level: float, paths: int, width: float, per_draw: int) -> tuple[int, int]:
    """The ranks of the bounds, from -1 to `paths`: these two stand for no bound.

    The number of samples below the true quantile is binomial, and the window leaves out its two far tails. The paths of
    one draw count as one: an antithetic pair errs together in a figure that is even in the normals.
    """
    if math.isinf(width) or not 0 < level < 1:
        return -1, paths
    draws = math.ceil(paths / per_draw)
    reach = (10 * math.sqrt(draws * level * (1 - level)) + 40 * max(width, 1)) * max(width, 1)
    counts = np.arange(max(int(draws * level - reach), 0), min(int(draws * level + reach), draws) + 1)
    ratios = (draws - counts[:-1]) / counts[1:] * (level / (1 - level))
    log_mass = np.concatenate([[0.0], np.cumsum(np.log(ratios))])
    limit = np.logaddexp.reduce(log_mass) + min(_LOG_CHANCE * width**2, math.log(0.5))
    least = counts[np.argmax(np.logaddexp.accumulate(log_mass) > limit)]
    most = counts[::-1][np.argmax(np.logaddexp.accumulate(log_mass[::-1]) > limit)]
    first, last = int(least) * per_draw - 1 - _SPARE_RANKS, int(most) * per_draw + _SPARE_RANKS
    return max(first, -1), min(last, paths)


def _trimmed(window: Window, size: int) -> Window:
    return window._replace(kept=window.kept[:size], groups=window.groups[:size])


def _within(low: Floats, high: Floats, *parts: Window) -> Window:
    """The samples of one or two windows, between bounds that lie within theirs."""
    first, room = parts[0], sum(len(part.kept) for part in parts)
    window = empty_window(low, high, first.above.shape[1], first.excess.shape[1] > 0, room)
    return _trimmed(window, add_windows(window, first, parts[-1], len(parts) > 1))
