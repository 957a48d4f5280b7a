"""A discount curve, as plain numbers."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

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

    def weights(self, times: Floats) -> Floats:
        """(time, pillar after the first): `log_discount` is linear in the pillars' logs, with these weights."""
        lower = np.clip(np.searchsorted(self.times, times, side="right") - 1, 0, len(self.times) - 2)
        late = (np.maximum(times, 0.0) - self.times[lower]) / np.diff(self.times)[lower]
        weights, each = np.zeros((len(times), len(self.times))), np.arange(len(times))
        weights[each, lower], weights[each, lower + 1] = 1 - late, late
        return weights[:, 1:]


@dataclass(frozen=True)
class CubicCurve(Curve):
    """A natural cubic spline through the logs of the discount factors, so that forward rates are smooth."""

    @cached_property
    def _spline(self) -> Any:
        return _natural_spline(self.times, self.log_discounts)

    @cached_property
    def _unit_splines(self) -> Any:
        return _natural_spline(self.times, np.eye(len(self.times))[:, 1:])

    def instantaneous_forward(self, times: ArrayLike) -> Floats:
        return np.asarray(-self._spline(np.clip(np.asarray(times), 0.0, self.times[-1]), 1))

    def log_discount(self, times: ArrayLike) -> Floats:
        at, end = np.asarray(times, dtype=float), self.times[-1]
        return np.asarray(self._spline(np.clip(at, 0.0, end)) + np.maximum(at - end, 0.0) * self._spline(end, 1))

    def weights(self, times: Floats) -> Floats:
        end = self.times[-1]
        beyond = np.outer(np.maximum(times - end, 0.0), self._unit_splines(end, 1))
        return np.asarray(self._unit_splines(np.clip(times, 0.0, end)) + beyond)


def _natural_spline(times: Floats, values: Floats) -> Any:
    from scipy.interpolate import CubicSpline

    return CubicSpline(times, values, bc_type="natural")
