"""A discount curve, as plain numbers."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.cube import SAME_TIME

Discount = Callable[[Floats], Floats]
"""Discount factors at times in years."""


@dataclass(frozen=True)
class Curve:
    """Discount factors, log-linear between pillars and at a flat forward rate beyond the last."""

    times: Floats
    """Ascending, from zero."""
    log_discounts: Floats

    def instantaneous_forward(self, times: ArrayLike) -> Floats:
        """The continuous rate just after each time."""
        forwards = -np.diff(self.log_discounts) / np.diff(self.times)
        piece = np.searchsorted(self.times, np.asarray(times) + SAME_TIME) - 1
        return np.asarray(forwards[np.clip(piece, 0, len(forwards) - 1)])

    def log_discount(self, times: ArrayLike) -> Floats:
        at = np.asarray(times, dtype=float)
        last_forward = -(self.log_discounts[-1] - self.log_discounts[-2]) / (self.times[-1] - self.times[-2])
        beyond = np.maximum(at - self.times[-1], 0.0) * last_forward
        return np.asarray(np.interp(at, self.times, self.log_discounts) - beyond)

    def discount(self, times: ArrayLike) -> Floats:
        return np.exp(self.log_discount(times))
