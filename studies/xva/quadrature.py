"""The times at which the adjustments' integrands are taken, and each netting set's intervals around them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from tenorcube.schemas.arrays import Bools, Floats
from tenorcube.schemas.cube import SAME_TIME, Grid

_INTERVALS = ((1.0, 1 / 48), (3.0, 1 / 24), (6.0, 1 / 8), (np.inf, 1 / 4))
"""Until when, and how long. Exposure jumps at a payment, so an interval is a small part of any life that reaches it."""
_EVERY_PIECE_UNTIL = 3.0


@dataclass(frozen=True)
class _Rule:
    points: Floats
    """Ascending, from today."""
    uppers: Floats
    """Where the interval of each ends."""

    def bounds(self, times: Floats, ends: Floats) -> Floats:
        """(netting set, time + 1). A time that is not a point stands for nothing, and a set's last runs to its end."""
        point = np.searchsorted(self.points, times + SAME_TIME) - 1
        is_followed = np.append(self.points[1:], np.inf)[point] < ends[:, None] - SAME_TIME
        return np.pad(np.where(is_followed, self.uppers[point], ends[:, None]), ((0, 0), (1, 0)))


@dataclass(frozen=True)
class Quadrature:
    """The midpoint rule, at times that do not depend on the trades.

    A path's move between two times has its exact law only if a piece of the grid ends between them. So a default
    with a margin period shorter than a piece is taken at the ends of pieces.
    """

    midpoints: _Rule
    piece_ends: _Rule | None
    piece: float

    @classmethod
    def of(cls, grid: Grid, margin_periods: Floats, length: float | None = None) -> Self:
        """With intervals that lengthen, or else that all have one length."""
        edges, piece = np.zeros(1), grid.step / grid.pieces
        for end, step in [(grid.horizon, length)] if length else _INTERVALS:
            count = np.ceil((min(end, grid.horizon) - edges[-1] - SAME_TIME) / step)
            edges = np.minimum(np.append(edges, edges[-1] + step * np.arange(1, count + 1)), grid.horizon)
        middles = (edges[:-1] + edges[1:]) / 2
        if not is_inside_piece(margin_periods, piece).any():
            return cls(_Rule(np.append(0.0, middles), edges), None, piece)
        early = np.arange(np.ceil(min(_EVERY_PIECE_UNTIL, grid.horizon) / piece - SAME_TIME))
        late = np.rint(np.round(middles[middles > _EVERY_PIECE_UNTIL] / piece, 6))
        points = piece * np.union1d(early, late)
        uppers = np.append((points[:-1] + points[1:]) / 2, grid.horizon)
        if len(points) == len(early) + len(late) and len(late):
            uppers[len(early) - 1 :] = edges[-len(late) - 1 :]
        return cls(_Rule(np.append(0.0, middles), edges), _Rule(np.asarray(points, float), uppers), piece)

    @cached_property
    def _times(self) -> Floats:
        times = np.union1d(self.midpoints.points, self.piece_ends.points if self.piece_ends else [])
        return times[np.diff(times, prepend=-1.0) > SAME_TIME]

    def times(self, ends: Floats) -> Floats:
        """Today, which starts the margin calls, and the points before the last of these ends."""
        return self._times[: max(int(np.searchsorted(self._times, ends.max(initial=0.0) - SAME_TIME)), 1)]

    def bounds(self, ends: Floats, margin_periods: Floats | None = None) -> Floats:
        """(netting set, time + 1): the edges of what each time stands for; in a default, if the periods are given."""
        times = self.times(ends)
        bounds = self.midpoints.bounds(times, ends)
        if margin_periods is None or self.piece_ends is None:
            return bounds
        return np.where(
            is_inside_piece(margin_periods, self.piece)[:, None], self.piece_ends.bounds(times, ends), bounds
        )


def is_inside_piece(margin_periods: Floats, piece: float) -> Bools:
    return (margin_periods > 0) & (margin_periods < piece - SAME_TIME)
