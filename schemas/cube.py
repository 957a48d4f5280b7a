"""The layout of stored scenarios: the time grid, and how each variable is cut into chunks."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from tenorcube.schemas.arrays import Floats, Ints

FORMAT = 1
"""The version of the stored layout."""

SAME_TIME = 1e-9
"""Times, in years, that differ by less than this are one date."""

_LONGEST_PIECE = 1 / 12
_CACHE_LINE = 64

Chunks = NDArray[Any]
"""One block of one variable: an array (chunk, row, path), laid out by its `Variable`."""


@dataclass(frozen=True)
class Grid:
    """Equally spaced dates, in years from `as_of`, from zero to the horizon."""

    horizon: float
    steps: int

    @property
    def step(self) -> float:
        return self.horizon / self.steps

    @property
    def times(self) -> Floats:
        return self.extended(self.steps)

    @cached_property
    def pieces(self) -> int:
        """How many equal pieces, of a month at most, a step is cut into."""
        return math.ceil(self.step / _LONGEST_PIECE - SAME_TIME)

    @cached_property
    def sub_dates(self) -> Floats:
        """The ends and midpoints of the pieces, from zero to one step beyond the horizon."""
        each = 2 * self.pieces
        dates = np.arange(each * (self.steps + 1) + 1) * self.horizon / (each * self.steps)
        dates[::each] = self.extended(self.steps + 1)
        return dates

    def extended(self, steps: int) -> Floats:
        """The same dates, continued or cut to a number of steps."""
        # Dividing last keeps whole years whole, so that `sel(time=10.0)` finds its date.
        return np.arange(steps + 1) * self.horizon / self.steps

    def steps_in(self, years: float) -> int | None:
        """The whole number of steps in a length of time, or None if it does not fit the grid."""
        steps = round(years / self.step)
        return steps if abs(steps * self.step - years) < SAME_TIME else None


@dataclass(frozen=True)
class Variable:
    """An array over (time, path), or a triangle over (time, start, path) that is NaN where start < time.

    A triangle is cut into square tiles, and the tiles that hold only expired rates are never made.
    """

    name: str
    description: str
    dtype: Literal["float32", "float64"]
    times: int
    starts: int | None = None

    @property
    def dimensions(self) -> tuple[str, ...]:
        return ("time",) if self.starts is None else ("time", "start")

    @property
    def shape(self) -> tuple[int, ...]:
        return (self.times,) if self.starts is None else (self.times, self.starts)

    @cached_property
    def tile(self) -> tuple[int, ...]:
        # About eleven tiles a side: a twelfth is wasted on the diagonal, and readers see few chunks.
        return (self.times,) if self.starts is None else (max(4, math.ceil(self.times / 11)),) * 2

    @cached_property
    def tiles(self) -> tuple[int, ...]:
        """How many tiles lie along each dimension."""
        return tuple(math.ceil(size / side) for size, side in zip(self.shape, self.tile, strict=True))

    @cached_property
    def live(self) -> Ints:
        """The positions, in row-major order, of the tiles that are stored."""
        return np.flatnonzero(np.triu(np.ones(self.tiles)) if self.starts is not None else [1])

    @cached_property
    def rows(self) -> Ints:
        """For a triangle: the row of each (time, start) among all the rows of a block; -1 if expired."""
        time, start = np.indices(self.shape)
        side = self.tile[0]
        chunk = np.searchsorted(self.live, time // side * self.tiles[1] + start // side)
        return np.where(start >= time, (chunk * side + time % side) * side + start % side, -1)

    def block_shape(self, paths: int) -> tuple[int, int, int]:
        return len(self.live), math.prod(self.tile), paths

    def blank(self, paths: int) -> Chunks:
        """A block of a triangle that starts on a cache line, with NaN in the rows that no live rate will fill."""
        size = paths * self.bytes_per_path
        spare = np.empty(size + _CACHE_LINE, np.uint8)
        block = spare[-spare.ctypes.data % _CACHE_LINE :][:size].view(self.dtype).reshape(self.block_shape(paths))
        unused = np.ones(block.shape[:2], dtype=bool)
        unused.ravel()[self.rows[self.rows >= 0]] = False
        block[unused] = np.nan
        return block

    @property
    def bytes_per_path(self) -> int:
        return math.prod(self.block_shape(1)) * np.dtype(self.dtype).itemsize


def numeraire_variable(grid: Grid) -> Variable:
    return Variable("numeraire", "Value of one unit put in the bank account today", "float64", grid.steps + 1)
