"""What the paths between dates and further currencies cost, as ratios of CPU time on one core."""

import os
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w
from harness import FLAT, HULL_WHITE, LMM, keep_to_one_core, output_of, scenario_set

from tenorcube.flows.plan import make_plan
from tenorcube.models.scenario_set import ScenarioSet
from tenorcube.schemas.loading import load_run

SPOTS = {"EURUSD": 1.1, "GBPUSD": 1.3, "USDJPY": 150.0, "USDCHF": 0.9}


def seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The least, after a first run, which may compile."""
    times = []
    for _ in range(repeats + 1):
        began = time.process_time()
        work()
        times.append(time.process_time() - began)
    return min(times[1:])


def five_currencies(settings: dict[str, Any]) -> dict[str, Any]:
    pairs = {pair.replace("USD", ""): pair for pair in SPOTS}
    markets = {c: FLAT["market"] | {"fx": {"pair": p, "spot": SPOTS[p], "volatility": "8%"}} for c, p in pairs.items()}
    own = {key: value for key, value in settings.items() if key not in ("paths", "seed", "horizon", "step")}
    correlations = {f"USD/{name}": 0.2 for name in (*pairs, *SPOTS)}
    joint = settings | {"currencies": dict.fromkeys(pairs, own), "correlations": correlations}
    return FLAT | {"markets": markets, "scenarios": {"rates": joint}}


def generation(scenarios: ScenarioSet) -> float:
    """Seconds a path."""
    return seconds(partial(scenarios.simulate, 0)) / scenarios.block_size


def whole_run(settings: dict[str, Any]) -> float:
    """Of this process and its worker: generating, storing and validating the set, and writing the report."""
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "run.toml")).write_text(tomli_w.dumps(settings), encoding="utf-8")
        began = sum(os.times()[:4])
        places = "--out", Path(folder, "out"), "--store", Path(folder, "store")
        output_of(sys.executable, "-m", "tenorcube", "run", file, "--direct", "--workers", 1, *places)
        return sum(os.times()[:4]) - began


def ratios(settings: dict[str, Any]) -> dict[str, float]:
    one = scenario_set(settings)
    five = make_plan(load_run(five_currencies(settings))).scenarios["rates"]
    chunks, dates, nodes = one.simulate(0).chunks, one.grid.sub_dates, one.model.nodes(one.grid.horizon)[41:]
    paths, generated = one.block(0, chunks).paths, generation(one) * one.block_size
    between = np.full(len(nodes), dates[40 * 2 * one.grid.pieces + 3])
    return {
        "The numeraire on every sub-date of a new block, over its generation": seconds(
            lambda: one.block(0, chunks).paths.numeraire_at(dates)
        )
        / generated,
        "A 3M bond on every sub-date, over the generation": seconds(partial(paths.bonds_at, dates, dates + 0.25))
        / generated,
        "A curve between two dates, over one on the grid": seconds(partial(paths.bonds_at, between, nodes), 50)
        / seconds(partial(paths.bonds, 41, nodes), 50),
        "Generating five currencies, over one": generation(five) / generation(one),
        "A whole run of five currencies, over one": whole_run(five_currencies(settings))
        / whole_run(FLAT | {"scenarios": {"rates": settings}}),
    }


def main() -> None:
    keep_to_one_core()
    short_rate, market_model = ratios(HULL_WHITE), ratios(LMM)
    print("| CPU time | Hull-White | Market model |\n| --- | --- | --- |")
    for work, ratio in short_rate.items():
        print(f"| {work} | {ratio:.1f} | {market_model[work]:.1f} |")


if __name__ == "__main__":
    main()
