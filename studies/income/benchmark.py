"""Strategies against a strategic benchmark, and within a tactical risk budget (Bouyé and Wang, section 4)."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from tenorcube.models.tidy import tidy
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.charts import Scale
from tenorcube.schemas.results import Headline, show
from tenorcube.schemas.wording import listed
from tenorcube.studies.income.plan import Plan
from tenorcube.studies.income.simulation import ROUNDING
from tenorcube.studies.jobs import Totals
from tenorcube.studies.sections import Section

_MEANS = ("active_income", "active_return", "probability_below_benchmark")
_RISKS = ("tracking_error", "active_cvar")
_SCALES: dict[str, Scale] = {
    **dict.fromkeys((*_MEANS[:2], *_RISKS, "tilted_active_return"), "money"),
    **dict.fromkeys((_MEANS[2], "budget_used", "largest_tilt"), "percent"),
}


def active_figures(plan: Plan, own: Mapping[str, Floats], benchmark: Mapping[str, Floats] | None) -> dict[str, Floats]:
    """(period, path), on the same paths. Without a strategy to follow, the benchmark earns the target."""
    notional = plan.settings.notional
    income, total = (
        own[name] - (notional * plan.targets[:, None] if benchmark is None else benchmark[name])
        for name in ("expected_income", "expected_return")
    )
    behind = (total < -ROUNDING * notional).astype(float)
    return dict(zip((*_MEANS, "squared_active_return"), (income, total, behind, total**2), strict=True))


def benchmark_section(plan: Plan, totals: Totals) -> Section:
    settings, sums, years = plan.settings, totals.sums, len(plan.periods.years)
    if settings.benchmark is None:
        return Section()
    tail = totals.tails["active_loss"][settings.cvar]
    variance = np.maximum(sums["squared_active_return"].value - sums["active_return"].value ** 2, 0.0)
    risks = {
        "tracking_error": np.sqrt(variance),
        "active_cvar": tail.shortfall + 0.0,
        "active_cvar_se": tail.shortfall_error,
    }
    keys = {"strategy": list(plan.strategies), "period": range(len(plan.periods.ends))}
    rows = tidy(keys, {name: sums[name] for name in _MEANS} | risks)
    period = rows.pop("period")
    by_year, table = (rows[chosen].reset_index(drop=True) for chosen in (period < years, period > years))
    by_year.insert(1, "year", np.tile(plan.periods.years, len(plan.strategies)))
    # The periods' figures are rates a year, which would swell the risk of a short last year.
    by_year[list(risks)] = by_year[list(risks)].mul(np.tile(plan.periods.lengths[:years], len(plan.strategies)), axis=0)
    for name in _RISKS:
        columns = [own for own in risks if own.startswith(name)]
        table[columns] = by_year.loc[by_year.groupby("strategy", sort=False)[name].idxmax(), columns].to_numpy()
    answer, headlines = (
        _compare(plan, table) if settings.risk_budget is None else _budget(plan, table := _used(plan, table))
    )
    note = (
        f'Active figures are a strategy\'s less those of the benchmark "{settings.benchmark}", on the same paths. '
        "In the benchmark table, tracking error and active CVaR are those of the riskiest year."
    )
    return Section(answer, {"benchmark": table, "benchmark_by_year": by_year}, headlines, notes=[note], scales=_SCALES)


def _used(plan: Plan, table: pd.DataFrame) -> pd.DataFrame:
    """A mix of the benchmark and a strategy has that strategy's active figures, times its weight."""
    settings, budget = plan.settings, plan.settings.risk_budget
    assert budget is not None
    limits = zip(_RISKS, (budget.tracking_error, budget.cvar), strict=True)
    used = np.max([table[name].clip(lower=0) / (limit * settings.notional) for name, limit in limits if limit], axis=0)
    tilt = 1 / np.maximum(used, 1.0) if settings.benchmark in plan.strategies else np.nan
    return table.assign(budget_used=used, largest_tilt=tilt, tilted_active_return=tilt * table.active_return)


def _compare(plan: Plan, table: pd.DataFrame) -> tuple[str, list[Headline]]:
    top = table.loc[table.tracking_error.idxmax()]
    answer = (
        f'"{top.strategy}" strays furthest from the benchmark "{plan.settings.benchmark}", with a tracking error of '
        f"{show(top.tracking_error, 'money')} in its riskiest year."
    )
    return answer, [
        Headline("highest_tracking_error", f"Highest tracking error: {top.strategy}", top.tracking_error, "money")
    ]


def _budget(plan: Plan, table: pd.DataFrame) -> tuple[str, list[Headline]]:
    answer, headlines = _compare(plan, table)
    beyond = [f'"{row.strategy}" ({row.budget_used:.0%})' for row in table[table.budget_used > 1].itertuples()]
    answer += f" Beyond the risk budget: {listed(beyond)}." if beyond else " Every strategy is within the risk budget."
    return answer, [*headlines, Headline("beyond_budget", "Strategies beyond the risk budget", len(beyond))]
