"""Costs over a book's life, as integrals in time by the midpoint rule."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.cube import SAME_TIME
from tenorcube.valuation.book import Book

_LONGEST_INTERVAL = 0.25


@dataclass(frozen=True)
class Midpoints:
    """Of equal intervals from today: the steps, cut to at most three months, until the last payment or the horizon."""

    times: Floats
    length: float

    @classmethod
    def over_life(cls, book: Book) -> Self:
        grid = book.model.grid
        length = grid.step / math.ceil(grid.step / _LONGEST_INTERVAL - SAME_TIME)
        count = math.ceil((min(book.ends.max(initial=0.0), grid.horizon) - SAME_TIME) / length)
        return cls(length * (np.arange(count) + 0.5), length)

    def cost_weights(self, rate: float, numeraires: Floats) -> Floats:
        """(time, path): the weights on amounts X that give ∫ exp(-rate t) × rate × X(t) / numeraire(t) dt."""
        return np.asarray((np.exp(-rate * self.times) * rate * self.length)[:, None] / numeraires)
