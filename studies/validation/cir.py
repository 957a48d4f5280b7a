"""A set of default intensities against the closed forms of its model."""

import math
from functools import partial

import numpy as np

from tenorcube.models.cir import Cir, CirModel, CirPaths
from tenorcube.models.scenario_set import Block, ScenarioSet
from tenorcube.models.tidy import tidy
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.charts import YEARS, Axis, Band, Chart, Line
from tenorcube.schemas.results import Findings, Headline
from tenorcube.studies.inputs import Inputs
from tenorcube.studies.jobs import BlockOutput, ScenarioJob, Totals

_MOST_PATHS = 16_384
_LIMIT = 4.5
"""In standard errors. A set has many tests, though neighbouring dates hardly differ."""
_ROUNDING = 1e-9
_VARIABLES = ["survival", "intensity"]
_LEVELS = {"q05": 0.05, "median": 0.5, "q95": 0.95}


def prepare(scenarios: ScenarioSet, inputs: Inputs) -> ScenarioJob:
    assert isinstance(scenarios.model, CirModel)
    tails = {"intensity": list(_LEVELS.values())}
    return ScenarioJob(scenarios.name, _work, partial(_combine, scenarios.model), tails, most_paths=_MOST_PATHS)


def _work(block: Block) -> BlockOutput:
    paths = block.paths
    assert isinstance(paths, CirPaths)
    return BlockOutput(
        {"means": block.mean(np.array([paths.survival, paths.intensity]))}, {"intensity": paths.intensity}
    )


def _variances(process: Cir, times: Floats) -> Floats:
    """Of the survival probability and the intensity. The square of the first is the survival of 2λ, which is CIR."""
    doubled = Cir(2 * process.start, 2 * process.level, process.speed, math.sqrt(2) * process.volatility)
    return np.maximum([doubled.survival(times) - process.survival(times) ** 2, process.variance(times)], 0.0)


def _combine(model: CirModel, totals: Totals) -> Findings:
    process, times, simulated = model.process, model.grid.times, totals.sums["means"]
    expected = np.array([process.survival(times), process.mean(times)])
    # Where rare paths carry the mean, a sample that lacks them also understates its error.
    noise = np.maximum(simulated.error, np.sqrt(_variances(process, times) / totals.paths))
    errors = (simulated.value - expected) / np.maximum(noise, _ROUNDING)
    worst = float(np.abs(errors).max())
    answer = f"Survival probabilities and mean intensities are within {worst:.1f} standard errors of the model's."
    quantiles = {name: totals.tails["intensity"][level].quantile for name, level in _LEVELS.items()}
    fan: list[Band | Line] = [
        Band("5% to 95%", times, quantiles["q05"], quantiles["q95"]),
        Line("Median", times, quantiles["median"]),
        Line("Mean", times, expected[1], "dashed"),
    ]
    tests = [Line("Survival", times, errors[0]), Line("Mean intensity", times, errors[1])]
    columns = {"expected": expected, "simulated": simulated, "errors": errors}
    return Findings(
        title="Validation",
        answer=answer,
        method=f"Means over the first {totals.paths:,} paths, against the closed forms of the CIR model.",
        tables={
            "summary": tidy({"variable": _VARIABLES}, {"worst_error": np.abs(errors).max(axis=1)}),
            "means": tidy({"variable": _VARIABLES, "time": times}, columns),
            "fans": tidy({"time": times}, quantiles),
        },
        headlines=[Headline("worst_error", "Largest gap, in standard errors", worst)],
        charts=[
            Chart("The default intensity", YEARS, Axis("Intensity", "percent"), fan),
            Chart("Paths against closed forms", YEARS, Axis("Standard errors"), tests),
        ],
        warnings=[f"The paths do not match their model. {answer}"] if worst > _LIMIT else [],
        notes=["The Feller condition fails, so paths touch zero. The scheme allows for that."] * process.reaches_zero,
        scales=dict.fromkeys(["expected", "simulated", *_LEVELS], "percent"),
    )
