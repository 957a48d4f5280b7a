"""The checks that every stored scenario set gets, without being asked."""

from functools import partial
from importlib import import_module

import numpy as np

from tenorcube.models.scenario_set import Block, ScenarioSet
from tenorcube.schemas.charts import YEARS, Axis, Chart, Line
from tenorcube.schemas.results import Findings
from tenorcube.studies.inputs import Inputs
from tenorcube.studies.jobs import BlockOutput, Job, ScenarioJob, Totals
from tenorcube.studies.tidy import tidy

_MOST_PATHS = 16_384
_LIMIT = 4.0


def prepare(scenarios: ScenarioSet, inputs: Inputs) -> Job:
    """A model without interest rates has its checks in the module of its name in this package."""
    if not any(variable.name == "numeraire" for variable in scenarios.model.variables):
        job: Job = import_module(f"{__name__}.{scenarios.settings.model}").prepare(scenarios, inputs)
        return job
    return ScenarioJob(scenarios.name, _work, partial(_combine, scenarios), most_paths=_MOST_PATHS)


def _work(block: Block) -> BlockOutput:
    return BlockOutput({"simulated": block.mean(1 / block.paths.numeraire)})


def _combine(scenarios: ScenarioSet, totals: Totals) -> Findings:
    times, simulated = scenarios.grid.times, totals.sums["simulated"]
    expected = scenarios.model.discount(times)
    errors = (simulated.value - expected) / np.maximum(simulated.error, 1e-7)
    worst = np.abs(errors).max()
    answer = f"Deflated bonds are within {worst:.1f} standard errors of today's prices."
    return Findings(
        title="Validation",
        answer=answer,
        method=f"The mean of one over the numeraire, on the first {totals.paths:,} paths, against today's curve.",
        tables={"bonds": tidy({"maturity": times}, {"expected": expected, "simulated": simulated, "errors": errors})},
        charts=[Chart("Martingale test of bonds", YEARS, Axis("Standard errors"), [Line("Bonds", times, errors)])],
        warnings=[f"The martingale test fails. {answer}"] if worst > _LIMIT and not scenarios.real_world else [],
    )
