"""The intervals on whose midpoints the cost of capital is summed."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.cube import SAME_TIME

_FEWEST_IN_A_LIFE = 32
_FINEST_CUT = 32
"""Of the longest interval: about three days. Only a book that is short as a whole is cut finer."""


@dataclass(frozen=True)
class Intervals:
    times: Floats
    """The midpoints, ascending."""
    lengths: Floats

    @classmethod
    def over_lives(cls, ends: Floats, longest: float, horizon: float) -> Self:
        """From today until the last of the netting sets' `ends`.

        EAD jumps at a payment and at a trade's end, so the midpoint rule errs by up to an interval's share of a set's
        life. The `longest` interval is therefore halved while a set lives for which that share would be large.
        """
        lives, edges = np.unique(np.minimum(ends, horizon)), [0.0]
        while len(lives := lives[lives > edges[-1] + SAME_TIME]):
            finest = min(longest / _FINEST_CUT, lives[-1] / _FEWEST_IN_A_LIFE)
            wanted = max(lives[0] / _FEWEST_IN_A_LIFE, finest)
            length = longest / 2 ** max(np.ceil(np.log2(longest / wanted) - SAME_TIME), 0)
            # Edges stay on multiples of the length, so that the grid's dates are among them.
            edges.append(length * (np.floor((edges[-1] + SAME_TIME) / length) + 1))
        lengths = np.diff(edges)
        return cls(np.array(edges[:-1]) + lengths / 2, lengths)
