"""What is settled before any path is read: the strategies' terms, the periods reported on, and their targets."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tenorcube.models.scenario_set import ScenarioSet
from tenorcube.schemas.arrays import Floats, Ints
from tenorcube.schemas.cube import SAME_TIME, Grid
from tenorcube.schemas.errors import SettingError
from tenorcube.schemas.studies.income import Settings
from tenorcube.schemas.units import doubtful_rates
from tenorcube.studies.income.schedule import Curves, Schedule
from tenorcube.studies.income.terms import Terms, resolve
from tenorcube.studies.inputs import Inputs

FIRST_YEARS = 2
"""The period of the paper's Figure 10."""


@dataclass(frozen=True)
class Periods:
    """Each year, then the first two together, then the whole horizon. Their bounds are grid dates."""

    years: Ints
    """The numbers of the years, from one."""
    starts: Ints
    ends: Ints
    step: float

    @classmethod
    def until(cls, horizon: int, grid: Grid) -> "Periods":
        """A year ends on the last grid date up to its anniversary. The last may be short."""
        anniversaries = np.arange(math.ceil(horizon * grid.step - SAME_TIME) + 1)
        dates = np.minimum(np.floor((anniversaries + SAME_TIME) / grid.step).astype(np.int64), horizon)
        bounds, years = np.unique(dates, return_index=True)
        early = bounds[1:][min(int(np.searchsorted(years[1:], FIRST_YEARS)), len(bounds) - 2)]
        return cls(years[1:], np.append(bounds[:-1], [0, 0]), np.append(bounds[1:], [early, horizon]), grid.step)

    @property
    def lengths(self) -> Floats:
        return np.asarray((self.ends - self.starts) * self.step)

    @property
    def dates(self) -> list[slice]:
        """Of each period: those after its start, up to its end. Today belongs to the periods that start with it."""
        return [slice(start + (start > 0), end + 1) for start, end in zip(self.starts, self.ends, strict=True)]


@dataclass(frozen=True)
class Plan:
    settings: Settings
    strategies: Mapping[str, Terms]
    today: Curves
    horizon: int
    periods: Periods
    targets: Floats
    """Income a year in each period, for a notional of one."""
    paths: int
    real_world: bool
    warnings: Sequence[str]

    @property
    def schedule(self) -> Schedule:
        return self.today.schedule


def make_plan(settings: Settings, scenarios: ScenarioSet, inputs: Inputs) -> Plan:
    grid = scenarios.grid
    if settings.horizon and settings.horizon.years > grid.horizon + SAME_TIME:
        cause = f'{settings.horizon} outlives the set "{scenarios.name}", which ends at {scenarios.settings.horizon}.'
        raise SettingError("horizon", f"{cause} Shorten it, or lengthen the set's.")
    horizon = scenarios.whole_steps(settings.horizon, "horizon") if settings.horizon else grid.steps
    schedule, strategies = resolve(settings.strategies, scenarios, horizon, inputs.market)
    today, periods = Curves.today(schedule, scenarios.model, len(schedule.times) - 1), Periods.until(horizon, grid)
    targets, warnings = _targets(settings, periods, today), inputs.curve_warnings(scenarios, schedule.times[-1])
    warnings += doubtful_rates(_given_rates(settings))
    return Plan(settings, strategies, today, horizon, periods, targets, scenarios.paths, scenarios.real_world, warnings)


def _given_rates(settings: Settings) -> dict[str, float]:
    rates = {
        f"strategies.{name}.{key}": value
        for name, strategy in settings.strategies.items()
        for key, value in strategy
        if key in ("strike", "lower", "upper") and isinstance(value, float)
    }
    return rates | {"target": max((own for own in settings.target or () if abs(own) <= 1), key=abs, default=0.0)}


def _targets(settings: Settings, periods: Periods, today: Curves) -> Floats:
    years = len(periods.years)
    if settings.target is None:
        return np.full(len(periods.ends), today.floating_coupon().item() / periods.step)
    if len(settings.target) not in (1, years):
        raise SettingError("target", f"has {len(settings.target)} items. Give one, or one for each of {years} years.")
    for target in settings.target:
        if 1 < abs(target) < 1e-4 * settings.notional:
            cause = f"an amount of {target:g} is under a basis point of the notional."
            raise SettingError("target", f'{cause} For a rate, give the unit, as in "{target:g}%".')
    rates = [target / settings.notional if abs(target) > 1 else target for target in settings.target]
    earned = np.cumsum(np.append(0.0, rates * periods.lengths[:years]))
    bounds = np.append(0, periods.ends[:years])
    at_start, at_end = (earned[np.searchsorted(bounds, dates)] for dates in (periods.starts, periods.ends))
    return np.asarray((at_end - at_start) / periods.lengths)
