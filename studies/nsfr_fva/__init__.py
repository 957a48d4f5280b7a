"""NSFR-aware funding value adjustment (Siadat and Hammarlid), reconstructed from the paper's prose."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from tenorcube.models.book import Book
from tenorcube.models.scenario_set import Block
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.charts import Axis, Chart, Line
from tenorcube.schemas.errors import SettingError
from tenorcube.schemas.results import Findings, Headline, show
from tenorcube.schemas.studies.nsfr_fva import Settings
from tenorcube.studies.inputs import Inputs
from tenorcube.studies.jobs import BlockOutput, ScenarioJob, Totals

_MARGIN_FACTOR = 0.85
_PARTS = ["fca", "fva1", "fva2", "total"]


@dataclass(frozen=True)
class _Arc:
    """Debt of one tenor, held for some periods."""

    tenor: str
    spread: float
    periods: int
    weights: tuple[float, ...]
    buy_back: float


@dataclass(frozen=True)
class _Plan:
    settings: Settings
    book: Book
    periods: int
    arcs: list[_Arc]


def _asf_weight(years: float) -> float:
    return 1.0 if years > 1 - 1e-9 else 0.5 if years > 0.5 - 1e-9 else 0.0


def prepare(settings: Settings, inputs: Inputs) -> ScenarioJob:
    scenarios = inputs.pricing_scenarios(settings.scenarios)
    grid, last = scenarios.grid, inputs.market.portfolio.flows.last_time
    if last > grid.horizon + grid.step:
        raise SettingError("scenarios", f"the trades last {last:.2f} years, beyond the horizon of the set.")
    arcs = []
    for tenor, spread in sorted(settings.spreads.items()):
        if not (steps := grid.steps_in(tenor.years)):
            raise SettingError("spreads", f"{tenor} is not a whole number of steps of {scenarios.settings.step}.")
        left = tenor.years - grid.step * np.arange(1, steps + 1)
        weights = tuple(_asf_weight(tenor.years if settings.weights == "at_issue" else years) for years in left)
        for held in range(1, np.count_nonzero(weights) + 1):
            arcs.append(
                _Arc(str(tenor), spread, held, weights[:held], (1 - settings.bid_ask) * spread * left[held - 1])
            )
    if not arcs:
        raise SettingError("spreads", "no tenor is long enough to count as stable funding.")
    plan = _Plan(settings, inputs.book(scenarios), int(np.searchsorted(grid.times, last - 1e-9)), arcs)
    return ScenarioJob(settings.scenarios, partial(_expect, plan), partial(_choose, plan))


def _arc_costs(plan: _Plan, block: Block, value: Floats, arc: _Arc) -> Floats:
    """FCA, FVA1 and FVA2 of starting the arc on each date, (part, date, path)."""
    settings, step = plan.settings, block.grid.step
    posted = np.maximum(value, 0.0)
    required = posted + settings.gross_liability_factor * np.abs(value) + _MARGIN_FACTOR * settings.initial_margin
    discount = np.exp(-arc.spread * block.grid.times)[:, None] / block.paths.numeraire
    starts = max(plan.periods - arc.periods + 1, 0)
    costs = np.zeros((3, starts, block.size))
    for offset, weight in enumerate(arc.weights):
        on = slice(offset, offset + starts)
        debt = np.maximum(required[on] - settings.capital, 0.0) / weight
        costs += discount[on] * arc.spread * step * np.array([posted[on], debt, np.maximum(posted[on] - debt, 0.0)])
    ends = np.minimum(np.arange(starts) + arc.periods, block.grid.steps)
    costs[1] += arc.buy_back * debt * discount[ends]
    return costs


def _expect(plan: _Plan, block: Block) -> BlockOutput:
    value = plan.book.values(block.paths).sum(axis=0)
    return BlockOutput(
        {str(n): block.mean(_arc_costs(plan, block, value, arc)[1:].sum(axis=0)) for n, arc in enumerate(plan.arcs)}
    )


def _choose(plan: _Plan, totals: Totals) -> ScenarioJob:
    """The shortest path, backwards from the last date."""
    best: dict[int, tuple[float, list[tuple[int, _Arc]]]] = {plan.periods: (0.0, [])}
    for date in reversed(range(plan.periods)):
        options = [
            (totals.sums[str(n)].value[date] + best[end][0], [(date, arc), *best[end][1]])
            for n, arc in enumerate(plan.arcs)
            if (end := date + arc.periods) <= plan.periods
        ]
        best[date] = min(options, key=lambda option: option[0])
    policies = {arc.tenor: [(date, arc) for date in range(plan.periods)] for arc in plan.arcs if arc.periods == 1}
    policies["optimal"] = best[0][1]
    return ScenarioJob(plan.settings.scenarios, partial(_value, plan, policies), partial(_report, plan))


def _value(plan: _Plan, policies: dict[str, list[tuple[int, _Arc]]], block: Block) -> BlockOutput:
    value = plan.book.values(block.paths).sum(axis=0)
    costs = {arc: _arc_costs(plan, block, value, arc) for arc in {arc for path in policies.values() for _, arc in path}}
    means = {}
    for name, path in policies.items():
        parts = np.sum([costs[arc][:, date] for date, arc in path], axis=0)
        means[name] = block.mean(np.array([*parts, parts[1] + parts[2]]))
    return BlockOutput(means)


def _report(plan: _Plan, totals: Totals) -> Findings:
    names = [*map(str, sorted(plan.settings.spreads)), "optimal"]
    rows = {name: [*mean.value, *mean.error] for name, mean in totals.sums.items()}
    table = pd.DataFrame.from_dict(rows, "index", columns=[*_PARTS, *(f"{part}_se" for part in _PARTS)])
    table = table.reindex(names).rename_axis("policy").reset_index()
    best = table.iloc[-1]
    return Findings(
        title="Funding cost under the NSFR",
        answer=f"Funding the book at a ratio of 100% costs {show(best.total, 'money')} under the cheapest policy.",
        method="Debt is resized at each date to bring the ratio to one. The optimal policy is the shortest path.",
        tables={"fva": table},
        headlines=[Headline("fva", "FVA of the optimal policy", best.total, "money", best.total_se)],
        charts=[
            Chart(
                "FVA by policy",
                Axis("Policy", "label"),
                Axis("FVA", "money"),
                [Line("FVA", names, table.total, "bars")],
            )
        ],
        scales=dict.fromkeys(_PARTS, "money"),
    )
