"""The noise of a block's paths between their stored dates.

The ends of each step's pieces are drawn from left to right, given the step's end. Any other time is drawn given
the ends of its piece, always with that piece's own two normal numbers. So a value depends on the seed, the path and
the time alone, whatever else is asked for, and its joint law with all the pieces' ends is exact.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol, Self

import numpy as np

from tenorcube.kernels import bridge as kernels
from tenorcube.models.motions import Motion
from tenorcube.models.sampling import PATH_MULTIPLE, Sampling
from tenorcube.schemas.arrays import Floats, Ints, Singles
from tenorcube.schemas.cube import Grid

_BEYOND_HORIZON, _INTEGRALS, _FIRST_STEP = 1, 2, 3
"""Philox streams. The set's own numbers are stream zero, and each step has a stream for its sub-dates."""


@dataclass(frozen=True)
class BlockNormals:
    """The normal numbers of `count` paths from path `first` on: those behind the stored dates, and further ones."""

    sampling: Sampling
    first: int
    count: int

    def of_steps(self, factors: int) -> Floats:
        """(step, factor, path): those that the block was simulated from, and those of one step more."""
        beyond = self._apart(_BEYOND_HORIZON, factors) + self.sampling.last_shifts[:, None]
        steps = np.concatenate([self.sampling.normals(self.first, padded(self.count)), beyond])
        return steps.reshape(-1, factors, steps.shape[1])

    def of_integrals(self, steps: int, motions: int) -> Floats:
        """(step, motion, path): for those integrals over a step on which nothing stored depends."""
        return self._apart(_INTEGRALS, steps * motions).reshape(steps, motions, -1)

    def within(self, step: int, sub_dates: int, motions: int) -> Floats:
        """(sub-date, motion, 2, path)."""
        return self._apart(_FIRST_STEP + step, 2 * sub_dates * motions).reshape(sub_dates, motions, 2, -1)

    def _apart(self, stream: int, dimensions: int) -> Floats:
        return self.sampling.apart(self.first, padded(self.count), stream, dimensions)


def padded(paths: int) -> int:
    """How many paths a block's noise is drawn for. Those past the block's own are never read."""
    return -(-paths // PATH_MULTIPLE) * PATH_MULTIPLE


def required(normals: BlockNormals | None) -> BlockNormals:
    if normals is None:
        raise ValueError("Paths that were made without their normal numbers are known on grid dates only.")
    return normals


class Draws(Protocol):
    """The normal numbers of one model's motions, two for each: for the motion, and for the rest of its integral."""

    @property
    def ends(self) -> Floats:
        """(step, motion, 2, path), to one step beyond the horizon."""

    def within(self, step: int) -> Floats:
        """(sub-date inside the step, motion, 2, path)."""


@dataclass(frozen=True)
class OwnDraws:
    """Of a model that is a set by itself. Its `factors` are its motions, or each motion and its integral."""

    normals: BlockNormals | None
    grid: Grid
    motions: int
    factors: int

    @cached_property
    def ends(self) -> Floats:
        steps = required(self.normals).of_steps(self.factors)
        if self.factors > self.motions:
            return steps.reshape(len(steps), self.motions, 2, -1)
        return np.stack([steps, required(self.normals).of_integrals(len(steps), self.motions)], axis=2)

    def within(self, step: int) -> Floats:
        return required(self.normals).within(step, 2 * self.grid.pieces - 1, self.motions)


@dataclass(frozen=True)
class Located:
    """Times, as places on a grid. One within `SAME_TIME` of a sub-date is that sub-date."""

    times: Floats
    sub_date: Ints
    """The last at or before each time."""
    step: Ints
    """The step that each time starts or lies in; the last sub-date is in the step beyond the horizon."""
    piece: Ints
    """Of that step; -1 on a grid date."""
    elapsed: Floats
    """Years since the step's start."""

    @classmethod
    def of(cls, grid: Grid, times: Floats) -> Self:
        dates, times = grid.sub_dates, np.array(times, dtype=float)
        is_inside, places = kernels.locate(dates, grid.pieces, times)
        if not is_inside:
            raise ValueError(f"Paths run from 0 to {dates[-1]:g} years, not from {times.min():g} to {times.max():g}.")
        return cls(times, *places)

    @classmethod
    def distinct(cls, grid: Grid, times: Floats) -> tuple[Self, Ints]:
        """Each of the times once, ascending; and the place among those of each that is given."""
        if len(times) and (times == times[0]).all():
            return cls.of(grid, times[:1]), np.zeros(len(times), np.int64)
        distinct, places = np.unique(times, return_inverse=True)
        return cls.of(grid, distinct), places


class Bridge:
    """Independent motions with one law, on a block's paths. A step is drawn when it is first asked for.

    Its arrays have `padded` paths.
    """

    def __init__(self, motion: Motion, draws: Draws, motions: int, paths: int) -> None:
        self.motion, self.draws, self.grid = motion, draws, motion.grid
        self._shape = self.grid.steps + 1, 2 * self.grid.pieces + 1, motions, 2, padded(paths)
        self._is_drawn = np.zeros(self.grid.steps + 1, dtype=bool)

    def moves(self, at: Located) -> Singles:
        """(time, motion, path): x, from zero at the start of each time's step."""
        return self._interpolated(at, 0)

    def integrals(self, at: Located) -> Singles:
        """(time, motion, path): ∫x from the start of each time's step."""
        return self._interpolated(at, 1)

    @cached_property
    def _known(self) -> Singles:
        # The pages of a step that is never drawn are never touched, so they take no memory.
        return np.empty(self._shape, np.float32)

    def _interpolated(self, at: Located, part: int) -> Singles:
        if not self._is_drawn[at.step].all():
            for step in np.unique(at.step[(at.piece >= 0) & ~self._is_drawn[at.step]]).tolist():
                self._draw(step)
        weights, dates = self.motion.sub_dates[at.sub_date, part], self.grid.sub_dates
        if (off := at.times != dates[at.sub_date]).any():
            first = at.sub_date[off] // 2 * 2
            weights[off] = self.motion.bridge(dates[first], at.times[off], dates[first + 2])[:, part]
        return kernels.interpolate(self._known, at.step, at.piece, weights)

    def _draw(self, step: int) -> None:
        known = self._known[step]
        known[0], known[1:-1], known[-1] = 0.0, self.draws.within(step), self.draws.ends[step]
        kernels.fill(known, self.motion.piece_ends[step])
        self._is_drawn[step] = True
