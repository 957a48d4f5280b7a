"""Making paths: the LMM against QuantLib and FinancePy, and Vasicek against NumPy."""

import json
import math
import statistics
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np
import peer_programs
from harness import FLAT, GRID, LMM, Row, output_of, paired, run_seconds, scenario_set, timed

from tenorcube.models.scenario_set import ScenarioSet
from tenorcube.schemas.arrays import Floats

Estimate = tuple[float, float]
"""The price of the 30-year bond, and its standard error."""

SPEED, LEVEL, START, VOLATILITY = 0.2, 0.038, 0.01, 0.009
VASICEK = {"model": "vasicek", **GRID, "paths": 102_400, "step": "1M"}
VASICEK |= {"speed": SPEED, "level": LEVEL, "start": START, "volatility": VOLATILITY}


def bond(numeraires: Sequence[Floats]) -> Estimate:
    deflators = 1 / np.concatenate(numeraires)
    return deflators.mean(), deflators.std(ddof=1) / math.sqrt(len(deflators))


def simulated_bond(scenarios: ScenarioSet) -> Estimate:
    return bond([scenarios.simulate(block).chunks["numeraire"][0, -1].copy() for block in range(scenarios.blocks)])


def row(work: str, seconds_a_path: float, peer: str, ratio: float, ours: Estimate, theirs: Estimate) -> Row:
    errors = abs(ours[0] - theirs[0]) / math.hypot(ours[1], theirs[1])
    return Row(work, f"{1 / seconds_a_path:,.0f} paths/s", peer, ratio, f"{errors:.1f} standard errors", errors < 4)


def against(
    work: str, ours: Callable[[], tuple[Estimate, float]], peer: str, command: list[object], repeats: int
) -> Row:
    """`ours` gives its seconds a path. The peer's command ends in its number of paths, and it times itself."""
    ours()
    own_seconds, ratios = [], []
    for _ in range(repeats):
        estimate, each = ours()
        seconds, mean, error = map(float, output_of(*command).split()[-3:])
        own_seconds.append(each)
        ratios.append(seconds / int(str(command[-1])) / each)
    return row(work, statistics.median(own_seconds), peer, statistics.median(ratios), estimate, (mean, error))


def in_memory(scenarios: ScenarioSet) -> Callable[[], tuple[Estimate, float]]:
    def once() -> tuple[Estimate, float]:
        estimate, seconds = timed(lambda: simulated_bond(scenarios))
        return estimate, seconds / scenarios.paths

    return once


def lmm_rows(folder: Path, repeats: int) -> Iterator[Row]:
    quantlib, scenarios = [*peer_programs.quantlib(), 4000], scenario_set(LMM | {"paths": 102_400})
    yield against("LMM kernel with its random numbers", in_memory(scenarios), "QuantLib C++", quantlib, repeats)
    estimate = simulated_bond(scenarios)

    def stored() -> tuple[Estimate, float]:
        few, many = (run_seconds(FLAT | {"scenarios": {"lmm": LMM | {"paths": n}}}, folder) for n in (10_240, 102_400))
        return estimate, (many - few) / (102_400 - 10_240)

    yield against("The same, stored by the command, each extra path", stored, "QuantLib C++", quantlib, repeats)


def financepy_rows(folder: Path, repeats: int) -> Iterator[Row]:
    scenarios = scenario_set(LMM | {"paths": 102_400, "displacement": 0})
    model = scenarios.model
    (file := folder / "model.json").write_text(json.dumps([model.today.tolist(), (2 * model.loadings[0].T).tolist()]))
    command = [*peer_programs.in_own_environment("financepy==1.1.2", "financepy_lmm.py"), file, 1000]
    yield against("LMM kernel, undisplaced", in_memory(scenarios), "FinancePy", command, repeats)


def vasicek_by_numpy(paths: int, steps: int, step: float) -> Estimate:
    """The rate and its integral drawn exactly, in batches that stay in the cache."""
    decay, random, ends = math.exp(-SPEED * step), np.random.Generator(np.random.SFC64(1)), []
    carry, variance = (1 - decay) / SPEED, (1 - decay**2) / (2 * SPEED)
    covariance = [[variance, carry**2 / 2], [carry**2 / 2, (step - 2 * carry + variance) / SPEED**2]]
    (own, _), (shared, rest) = VOLATILITY * np.linalg.cholesky(covariance)
    for _ in range(paths // 4096):
        rate, numeraire = np.full((steps + 1, 4096), START), np.ones((steps + 1, 4096))
        for i in range(steps):
            first, second = random.standard_normal((2, 4096))
            gap = rate[i] - LEVEL
            numeraire[i + 1] = numeraire[i] * np.exp(LEVEL * step + carry * gap + shared * first + rest * second)
            rate[i + 1] = LEVEL + decay * gap + own * first
        ends.append(numeraire[-1].copy())
    return bond(ends)


def vasicek_rows(_: Path, repeats: int) -> Iterator[Row]:
    scenarios = scenario_set(VASICEK)
    paths, grid = scenarios.paths, scenarios.grid
    timing = paired(lambda: simulated_bond(scenarios), lambda: vasicek_by_numpy(paths, grid.steps, grid.step), repeats)
    work = "Vasicek paths with numeraire, 360 steps"
    yield row(work, timing.our_seconds / paths, "NumPy", timing.ratio, timing.ours, timing.theirs)
