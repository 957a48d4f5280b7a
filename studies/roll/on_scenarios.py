"""The backtest on stored scenarios, where each path is a history."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from tenorcube.models.scenario_set import Block, ScenarioSet
from tenorcube.schemas.arrays import Floats, Ints
from tenorcube.schemas.cube import SAME_TIME
from tenorcube.schemas.errors import SettingError
from tenorcube.schemas.results import Findings
from tenorcube.schemas.studies.roll import Ewma, Settings
from tenorcube.studies.jobs import BlockOutput, ScenarioJob, Totals
from tenorcube.studies.roll.advice import advise
from tenorcube.studies.roll.funding import Curves
from tenorcube.studies.roll.plans import MONTH, YEAR, Plans, plans_for
from tenorcube.studies.roll.scenario_findings import LEVELS, scenario_findings
from tenorcube.studies.roll.strategies import Signals, backtest, comparisons
from tenorcube.studies.roll.warnings import settings_warnings

_SLICE_NUMBERS = 2**19
"""Paths are replayed a slice at a time, so that an array over maturities, dates and paths stays at 4 MB."""
_MOST_EXACT_TENORS = 64
_MOST_PROFILE_DATES = 30


@dataclass(frozen=True)
class _Plan:
    settings: Settings
    ewma: Ewma
    plans: Plans
    dates: Ints
    """(strike, start): the last grid date on or before each strike."""
    profiled: Ints
    """The start dates, about a horizon apart, whose own distributions are reported."""


def prepare(settings: Settings, scenarios: ScenarioSet) -> ScenarioJob:
    grid, (plans, notes) = scenarios.grid, plans_for(settings)
    starts = np.flatnonzero(grid.times + settings.horizon.years <= grid.horizon + SAME_TIME)
    if not len(starts):
        raise SettingError(
            "horizon",
            f'{settings.horizon} is longer than the scenario set "{scenarios.name}", which ends at '
            f"{scenarios.settings.horizon}. Shorten this horizon, or lengthen the set's.",
        )
    lags = np.floor((plans.strikes / YEAR + SAME_TIME) / grid.step).astype(np.int64)
    stride = math.ceil(settings.horizon.years / grid.step - SAME_TIME)
    stride *= math.ceil(len(starts) / stride / _MOST_PROFILE_DATES)
    assert isinstance(settings.ewma, Ewma)
    plan = _Plan(settings, settings.ewma, plans, starts + lags[:, None], starts[::stride])

    warnings = settings_warnings(settings)
    if (plans.rolls[0] - plans.buffer) / YEAR < grid.step - SAME_TIME and len(plans.strikes) > 1:
        warnings.append(
            f'The step of "{scenarios.name}", {scenarios.settings.step}, is longer than the time between some rolls. '
            "A roll between grid dates takes the earlier date's curve, which flatters short rolls when rates rise."
        )
    if not scenarios.real_world:
        notes.append("The paths are risk-neutral: forward rates hold no premium, so no forecast should beat Q by much.")
    tenors = _tenors(plans, Plans.fixed(settings, buffer=0))
    today = Curves(np.zeros(1), tenors, (-np.log(scenarios.model.discount(tenors)) / tenors)[:, None, None])
    levels = [settings.var, settings.es]
    return ScenarioJob(
        scenarios.name,
        partial(_work, plan),
        partial(_combine, plan, today, grid.times[plan.profiled], warnings, notes),
        {"average": sorted({*levels, *LEVELS}), "dated": sorted(set(levels))},
    )


def _tenors(*plans: Plans) -> Floats:
    """Where the model's curve is read: at every maturity if they are few, else monthly."""
    maturities = np.unique(np.concatenate([[MONTH], *(own.maturities for own in plans)]))
    if len(maturities) > _MOST_EXACT_TENORS:
        own = plans[0]
        maturities = np.unique([MONTH, *range(MONTH, own.horizon, MONTH), *own.rolls, own.buffer, own.horizon])
    return np.asarray(maturities[maturities > 0] / YEAR)


def _curves(block: Block, tenors: Floats, dates: int) -> Curves:
    times, rates = block.grid.times[:dates], np.empty((len(tenors), dates, block.size))
    for date, time in enumerate(times):
        # No loan outlives the set, and a model need have no rates beyond it.
        lengths = np.minimum(tenors, block.grid.horizon - time)
        rates[:, date] = np.log(block.paths.bonds(date, time + lengths)) / -lengths[:, None]
    return Curves(times, tenors, rates)


def _work(plan: _Plan, block: Block) -> BlockOutput:
    settings, plans = plan.settings, plan.plans
    curves = _curves(block, _tenors(plans), int(plan.dates.max()) + 1)
    width = 8 * math.ceil(_SLICE_NUMBERS / (8 * len(plans.maturities) * len(curves.times)))
    slices, negative = [], 0
    for first in range(0, block.size, width):
        own = replace(curves, rates=curves.rates[:, :, first : first + width])
        found = backtest(settings, plans, own, Signals.of(settings, own, plan.ewma), plan.dates)
        slices.append((found.rolls.mean(axis=1), found.costs.mean(axis=1), found.costs[:, plan.profiled]))
        negative += found.negative
    rolls, costs, dated = (np.concatenate(arrays, axis=-1) for arrays in zip(*slices, strict=True))
    gaps = comparisons(found.strategies, costs)
    means = {
        name: block.mean(values) for name, values in {"roll": rolls, "cost": costs, **gaps, "dated": dated}.items()
    }
    sums = {**means, "negative": negative, "strategies": [] if block.first else found.strategies}
    return BlockOutput(sums, {"average": np.array([costs, 0.0 - gaps["saving_over_q"]]), "dated": dated})


def _combine(
    plan: _Plan, today: Curves, times: Floats, warnings: list[str], notes: list[str], totals: Totals
) -> Findings:
    settings = plan.settings
    advice = advise(str(settings.scenarios), settings, plan.plans, today, Signals.of(settings, today, plan.ewma))
    return scenario_findings(settings, plan.plans, advice, totals, plan.dates.shape[1], times, warnings, notes)
