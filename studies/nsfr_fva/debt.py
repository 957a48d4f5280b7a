"""The debt that can be held in a period, and what a unit of it costs."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from tenorcube.models.scenario_set import ScenarioSet
from tenorcube.rules.nsfr import DEBT, RuleSet
from tenorcube.schemas.arrays import Floats, Ints
from tenorcube.schemas.cube import SAME_TIME, Grid
from tenorcube.schemas.errors import SettingError
from tenorcube.schemas.studies.nsfr_fva import Settings


@dataclass(frozen=True)
class Debts:
    """Every debt that counts as stable funding: a tenor at an age. Debt k, held for another period, is debt k + 1."""

    first_weights: Mapping[str, float]
    """The ASF weight of each tenor when it is new, shortest first. Those with none are infeasible."""
    tenor: list[str]
    age: Ints
    """The periods for which it has been held already."""
    years: Floats
    spread: Floats
    weight: Floats
    lost_on_buy_back: float

    @classmethod
    def of(cls, settings: Settings, rules: RuleSet, scenarios: ScenarioSet) -> Self:
        grid, step, first_weights = scenarios.grid, scenarios.settings.step, {}
        rows: list[tuple[str, int, float, float, float]] = []
        for tenor, spread in sorted(settings.spreads.items()):
            steps = scenarios.whole_steps(tenor, "spreads")
            left = tenor.years - grid.step * np.arange(1, steps + 1) * (settings.weights == "residual")
            weights = rules.factor(DEBT, left)
            first_weights[str(tenor)] = float(weights[0])
            if settings.bid_ask == 1 and spread >= 0 and weights[0] == weights.max():
                weights = weights[:1]  # Old debt is then never cheaper than new debt of its tenor.
            counts = np.minimum.accumulate(weights) > 0
            rows += [(str(tenor), age, tenor.years, spread, weight) for age, weight in enumerate(weights[counts])]
        if not rows:
            raise SettingError("spreads", _why_none_is_feasible(settings, rules, str(step)))
        tenors, *columns = zip(*rows, strict=True)
        age, years, spreads, weight = map(np.array, columns)
        return cls(first_weights, list(tenors), age, years, spreads, weight, 1 - settings.bid_ask)

    @cached_property
    def new(self) -> Ints:
        """The debts that can be issued: one for each feasible tenor."""
        return np.flatnonzero(self.age == 0)

    @cached_property
    def later(self) -> Ints:
        """What each debt becomes in the next period, or -1 if it cannot be kept."""
        return np.where(np.append(self.age[1:], 0) > 0, np.arange(1, len(self.age) + 1), -1)

    @cached_property
    def grades(self) -> tuple[Floats, Ints]:
        """The distinct weights, and each debt's place among them."""
        weights, places = np.unique(self.weight, return_inverse=True)
        return weights, places

    @property
    def couples_dates(self) -> bool:
        """Whether a choice on one date bears on the costs of later ones."""
        return self.lost_on_buy_back > 0 or bool(self.age.any())


def _why_none_is_feasible(settings: Settings, rules: RuleSet, step: str) -> str:
    cause = f"no tenor is feasible: none of {', '.join(map(str, sorted(settings.spreads)))} counts as stable funding"
    if not rules.factor(DEBT, 0.5):
        return f"{cause} under factors.{DEBT}. Add a longer tenor, or raise those factors."
    if settings.weights == "at_issue":
        return f"{cause}. Add a tenor of six months or more."
    return (
        f'{cause}, which needs six months left after a step of {step}. Add a longer tenor, or set weights = "at_issue".'
    )


@dataclass(frozen=True)
class Tariff:
    """What a unit of each debt costs in each period of one book's life, before division by the numeraire."""

    debts: Debts
    times: Floats
    """The ends of the periods: the grid's dates before the last payment, and then that payment."""

    @classmethod
    def until(cls, end: float, grid: Grid, debts: Debts) -> Self:
        return cls(debts, np.append(grid.times[grid.times < end - SAME_TIME], end))

    @property
    def periods(self) -> int:
        return len(self.times) - 1

    @cached_property
    def carry(self) -> Floats:
        """(period, debt): exp(-s t) s Δt, at the period's start."""
        spread = self.debts.spread
        return np.asarray(np.exp(-spread * self.times[:-1, None]) * spread * np.diff(self.times)[:, None])

    @cached_property
    def buy_back(self) -> Floats:
        """(period, debt): exp(-s t) (1 - bid_ask) s × remaining life, at the period's end."""
        debts, ends = self.debts, self.times[1:, None]
        issued = self.times[np.maximum(np.arange(self.periods)[:, None] - debts.age, 0)]
        left = issued + debts.years - ends
        return np.where(
            left > SAME_TIME, np.exp(-debts.spread * ends) * debts.lost_on_buy_back * debts.spread * left, 0
        )
