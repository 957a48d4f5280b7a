"""The times at which the adjustments' integrands are taken, and each netting set's intervals around them."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.cube import SAME_TIME

_INTERVALS = ((0.5, 1 / 48), (1.0, 1 / 24), (3.0, 1 / 12), (6.0, 1 / 6), (np.inf, 1 / 4))
"""Until when, and how long. Exposure jumps at a payment, so an interval is a small part of any life that reaches it."""


@dataclass(frozen=True)
class Quadrature:
    """The midpoint rule. The times do not depend on the book, so neither do a netting set's figures on the others."""

    edges: Floats

    @classmethod
    def until(cls, horizon: float, length: float | None = None) -> Self:
        """With intervals that lengthen, or else that all have one length."""
        edges = np.zeros(1)
        for end, step in [(horizon, length)] if length else _INTERVALS:
            count = np.ceil((min(end, horizon) - edges[-1] - SAME_TIME) / step)
            edges = np.append(edges, edges[-1] + step * np.arange(1, count + 1))
        return cls(np.minimum(edges, horizon))

    def times(self, ends: Floats) -> Floats:
        """Today, which starts the margin calls, and the midpoints before the last of these ends."""
        middles = (self.edges[:-1] + self.edges[1:]) / 2
        return np.append(0.0, middles[middles < ends.max(initial=0.0) - SAME_TIME])

    def bounds(self, ends: Floats) -> Floats:
        """(netting set, time + 1): the edges of what each time stands for. A set's last time runs to its end."""
        times = self.times(ends)
        is_followed = np.append(times[1:], np.inf) < ends[:, None] - SAME_TIME
        return np.pad(np.where(is_followed, self.edges[: len(times)], ends[:, None]), ((0, 0), (1, 0)))
