"""The measures of section 4 of Bouyé and Wang: from each block's paths to the study's tables."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tenorcube.models.estimates import JoinedMean, Mean
from tenorcube.models.scenario_set import Block
from tenorcube.models.tails import rank
from tenorcube.models.tidy import tidy
from tenorcube.schemas.arrays import Floats
from tenorcube.studies.income.benchmark import active_figures
from tenorcube.studies.income.plan import Plan
from tenorcube.studies.income.simulation import ROUNDING, Record, simulate
from tenorcube.studies.income.terms import Terms
from tenorcube.studies.jobs import BlockOutput, Totals

FAN = {"income_p05": 0.05, "income_p25": 0.25, "income_p50": 0.5, "income_p75": 0.75, "income_p95": 0.95}

_LOWEST = 0.0
_Columns = dict[str, ArrayLike | Mean]


def levels(plan: Plan) -> dict[str, Sequence[float]]:
    """The quantiles wanted of each per-path array."""
    settings = plan.settings
    wanted = {"income": [_LOWEST, *FAN.values()], "loss": [settings.cvar], "value": [settings.pfe, _posted_level(plan)]}
    return {**wanted, **({"active_loss": [settings.cvar]} if settings.benchmark else {})}


def _posted_level(plan: Plan) -> float:
    """Where, among the values, the quantile of minus the value stands. It saves storing them twice."""
    return 1 - rank(plan.settings.pfe, plan.paths) / plan.paths


def work(plan: Plan, block: Block) -> BlockOutput:
    """One strategy at a time, so that only its figures are held for every date."""
    notional, means, per_path = plan.settings.notional, defaultdict(list), defaultdict(list)
    floating = simulate(Terms(), plan.schedule, plan.horizon, block.paths)
    followed = plan.strategies.get(plan.settings.benchmark or "")
    benchmark = (
        None if followed is None else _by_period(plan, simulate(followed, plan.schedule, plan.horizon, block.paths))
    )
    for terms in plan.strategies.values():
        record = simulate(terms, plan.schedule, plan.horizon, block.paths) if terms != Terms() else floating
        figures = _by_period(plan, record) | {
            "discounted_value": notional * record.discounted_value,
            "value_over_floating": notional * (record.discounted_value - floating.discounted_value),
            "dated_mark_to_market": notional * record.mark_to_market,
            "dated_epe": notional * np.maximum(record.value, 0.0),
            "dated_duration": record.duration,
        }
        if plan.settings.benchmark:
            figures |= active_figures(plan, figures, benchmark)
            per_path["active_loss"].append(-figures["active_return"])
        for name, samples in figures.items():
            means[name].append(block.mean(samples[None]))
        per_path["income"].append(figures["expected_income"])
        per_path["loss"].append(-figures["expected_return"])
        per_path["value"].append(notional * record.value)
    sums = {name: JoinedMean(pieces) for name, pieces in means.items()}
    return BlockOutput(sums, {name: np.array(arrays) for name, arrays in per_path.items()})


def _by_period(plan: Plan, record: Record) -> dict[str, Floats]:
    """(period, path), by the name of the column that holds its mean."""
    periods, notional, lengths = plan.periods, plan.settings.notional, plan.periods.lengths[:, None]
    steps = [slice(start, end) for start, end in zip(periods.starts, periods.ends, strict=True)]
    income = np.array([record.income[dates].sum(axis=0) for dates in periods.dates]) / lengths
    total = income + (record.mark_to_market[periods.ends] - record.mark_to_market[periods.starts]) / lengths
    exposure = np.maximum(record.value, 0.0)
    return {
        "expected_income": notional * income,
        "probability_below_target": (income < plan.targets[:, None] - ROUNDING).astype(float),
        "expected_return": notional * total,
        "probability_negative": (total < -ROUNDING).astype(float),
        "mark_to_market": notional * record.mark_to_market[periods.ends],
        "epe": notional * np.array([exposure[1:][own].mean(axis=0) for own in steps]),
        "duration": np.array([record.duration[own].mean(axis=0) for own in steps]),
        "probability_closed": np.array([record.closed[dates].any(axis=0) for dates in periods.dates], dtype=float),
    }


def tables(plan: Plan, totals: Totals) -> dict[str, pd.DataFrame]:
    names, periods, sums, times = list(plan.strategies), plan.periods, totals.sums, plan.schedule.times
    exposures = _exposures(plan, totals)
    rows = tidy({"strategy": names, "period": range(len(periods.ends))}, _period_columns(plan, totals, exposures))
    years, period = len(periods.years), rows.pop("period")
    by_year, first_years, summary = (
        rows[chosen].reset_index(drop=True) for chosen in (period < years, period == years, period > years)
    )
    by_year.insert(1, "year", np.tile(periods.years, len(names)))
    values = tidy({"strategy": names}, {name: sums[name] for name in ("discounted_value", "value_over_floating")})
    dated: _Columns = {name: sums[f"dated_{name}"] for name in ("mark_to_market", "epe", "duration")}
    return {
        "summary": summary.drop(columns=["start", "end"]).merge(values, on="strategy"),
        "by_year": by_year,
        "first_years": first_years,
        "profile": tidy({"strategy": names, "time": times[: plan.horizon + 1]}, dated | exposures),
    }


def _exposures(plan: Plan, totals: Totals) -> dict[str, Floats]:
    """(strategy, date): the quantiles of what counterparties owe, and of what is posted to them."""
    found = {}
    for name, level, sign in (("pfe", plan.settings.pfe, 1.0), ("collateral", _posted_level(plan), -1.0)):
        tail = totals.tails["value"][level]
        found[name] = np.maximum(sign * tail.quantile, 0.0)
        found[f"{name}_se"] = tail.quantile_error * (found[name] > 0)
    return found


def _period_columns(plan: Plan, totals: Totals, exposures: dict[str, Floats]) -> _Columns:
    periods, sums, times = plan.periods, totals.sums, plan.schedule.times
    income, loss = totals.tails["income"], totals.tails["loss"][plan.settings.cvar]
    columns: _Columns = {
        "start": times[periods.starts],
        "end": times[periods.ends],
        "expected_income": sums["expected_income"],
        "minimum_income": income[_LOWEST].quantile,
        "probability_negative": sums["probability_negative"],
        "cvar": loss.shortfall,
        "cvar_se": loss.shortfall_error,
        "target": plan.settings.notional * plan.targets,
    }
    for name in ("probability_below_target", "expected_return", "mark_to_market", "duration", "epe"):
        columns[name] = sums[name]
    for name in ("pfe", "collateral"):
        peaks = np.array([dates.start + exposures[name][:, dates].argmax(axis=1) for dates in periods.dates]).T
        columns |= {own: np.take_along_axis(exposures[own], peaks, axis=1) for own in (name, f"{name}_se")}
    columns["probability_closed"] = sums["probability_closed"]
    for name, level in FAN.items():
        columns |= {name: income[level].quantile, f"{name}_se": income[level].quantile_error}
    return columns
