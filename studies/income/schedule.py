"""Swaps on a scenario set's grid, and their legs on one date's curves. Dates are numbers of steps from today."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from tenorcube.market.conventions import accrual_per_year, conventions_for
from tenorcube.market.inputs import Market
from tenorcube.models.model import Model
from tenorcube.schemas.arrays import Floats, Ints
from tenorcube.schemas.cube import Grid
from tenorcube.schemas.market import ConventionOverrides


@dataclass(frozen=True)
class Schedule:
    """The floating rate resets on every date. Fixed coupons accrue on every step, and are paid every few."""

    times: Floats
    basis: Floats
    """What the projection curve grows by in each step, relative to the discount curve."""
    fixed_steps: int
    fixed_accrual: float
    """Of one step, in the fixed leg's day count."""
    float_accrual: float

    @classmethod
    def on(cls, grid: Grid, last: int, market: Market) -> Self:
        """Out to date `last`. A run that says nothing of its currency has plain conventions."""
        is_bare = market.settings.currency is None and market.settings.market.conventions == ConventionOverrides()
        conventions = conventions_for("USD", "term", "plain") if is_bare else market.conventions()
        times, basis = grid.extended(last), np.ones(last)
        if market.has_curve:
            basis = np.exp(-np.diff(market.projection.log_discount(times) - market.discount.log_discount(times)))
        fixed, floating = map(accrual_per_year, (conventions.fixed_day_count, conventions.float_day_count))
        fixed_steps = grid.steps_in(conventions.fixed_frequency.years) or 1
        return cls(times, basis, fixed_steps, fixed * grid.step, floating * grid.step)

    def next_payment(self, date: int, end: int) -> int:
        """When the fixed coupon that accrues after `date` is paid. Payments roll back from the swap's end."""
        return date + (end - date - 1) % self.fixed_steps + 1

    def swap(self, start: int, end: int) -> Floats:
        """The floating leg and the annuity, as holdings of the bonds from `start` to `end`: (2, bond)."""
        legs = np.zeros((2, end - start + 1))
        legs[0, :-1] = self.basis[start:end]
        legs[0, 1:] -= 1.0
        first = self.next_payment(start, end) - start
        legs[1, first :: self.fixed_steps] = self.fixed_accrual * self.fixed_steps
        legs[1, first] = self.fixed_accrual * first
        return legs

    def caplet(self, start: int) -> Floats:
        """The same for one floating period."""
        return np.array([[self.basis[start], -1.0], [0.0, self.float_accrual]])


@dataclass(frozen=True)
class Curves:
    """The curves of some paths on one date: all that a strategy is ever shown."""

    schedule: Schedule
    date: int
    bonds: Floats
    """(steps ahead, path), from zero."""
    _swaps: dict[tuple[int, int], Floats] = field(default_factory=dict)

    @classmethod
    def today(cls, schedule: Schedule, model: Model, last: int) -> Self:
        """As one path, out to date `last`."""
        return cls(schedule, 0, model.discount(schedule.times[: last + 1])[:, None])

    def of(self, paths: Ints) -> "Curves":
        """Of some of the paths, given in ascending order."""
        if len(paths) == self.bonds.shape[1]:
            return self
        return Curves(self.schedule, self.date, self.bonds.take(paths, axis=1))

    def shifted(self, shift: float) -> "Curves":
        """With every continuous zero rate raised."""
        ahead = self.schedule.times[: len(self.bonds), None]
        return Curves(self.schedule, self.date, self.bonds * np.exp(-shift * ahead))

    def between(self, first: int, last: int) -> Floats:
        """The bonds that mature from one date to another, both included."""
        return self.bonds[first - self.date : last - self.date + 1]

    def swap(self, start: int, end: int) -> Floats:
        """The values of the floating leg and of the annuity, without what has accrued: (2, path)."""
        if (start, end) not in self._swaps:
            self._swaps[start, end] = self.schedule.swap(start, end) @ self.between(start, end)
        return self._swaps[start, end]

    def par_rate(self, end: int) -> Floats:
        floating, annuity = self.swap(self.date, end)
        return np.asarray(floating / annuity)

    def caplets(self, end: int) -> tuple[Floats, Floats]:
        """The two legs of each floating period until `end`, each as (period, path)."""
        bonds, basis = self.between(self.date, end), self.schedule.basis[self.date : end, None]
        return basis * bonds[:-1] - bonds[1:], self.schedule.float_accrual * bonds[1:]

    def floating_coupon(self) -> Floats:
        """What a unit earns over the next step."""
        return np.asarray(self.schedule.basis[self.date] / self.bonds[1] - 1.0)
