"""Helpers for tests in every folder."""

import os
import subprocess
import sys
from contextlib import nullcontext
from datetime import date
from itertools import islice
from pathlib import Path

import numpy as np
import pytest

from tenorcube.flows.plan import make_plan
from tenorcube.market.inputs import Market
from tenorcube.models.scenario_set import build_scenario_set
from tenorcube.schemas.loading import load_run
from tenorcube.schemas.results import Findings
from tenorcube.studies.jobs import PartsJob
from tenorcube.studies.passes import run_pass

FLAT = {
    "as_of": date(2016, 2, 5),
    "currency": "USD",
    "market": {"conventions": "plain", "curve": {"kind": "zero", "quotes": {"1Y": "3%", "30Y": "3%"}}},
}
"""A run's top-level keys: a flat 3% curve under plain conventions."""

SLOPED = {
    "as_of": date(2014, 10, 24),
    "currency": "USD",
    "market": {
        "curve": {
            "kind": "swap",
            "quotes": {"3M": "0.9%", "1Y": "1.2%", "2Y": "1.6%", "5Y": "2.4%", "10Y": "3%"},
        }
    },
}
"""A rising curve under real conventions."""

_GRID = {"paths": 4096, "seed": 1, "horizon": "10Y", "step": "3M"}
LMM = {"model": "lmm", **_GRID, "displacement": "5%", "volatility": "12%"}
HULL_WHITE = {"model": "hull_white", **_GRID, "speed": 0.03, "volatility": "1%"}
VASICEK = {"model": "vasicek", **_GRID, "start": "2%", "level": "3%", "speed": 0.2, "volatility": "1%"}


def reference(name):
    """A file of the reference data, which is not part of the project; the test is skipped without it."""
    if not (folder := os.environ.get("TENORCUBE_REFERENCE")):
        pytest.skip("TENORCUBE_REFERENCE does not name the folder of reference data")
    return Path(folder, name)


def write_book(folder, *trades, name="book.csv"):
    """A portfolio file from dicts that give only what differs from a 5Y payer swap of a million."""
    usual = {
        "type": "swap",
        "direction": "pay",
        "notional": 1e6,
        "rate": "3%",
        "maturity": "5Y",
        "netting_set": "book",
    }
    rows = [{"id": f"T{number}", **usual, **trade} for number, trade in enumerate(trades)]
    columns = list(dict.fromkeys(column for row in rows for column in row))
    lines = [columns, *([str(row.get(column, "")) for column in columns] for row in rows)]
    (folder / name).write_text("".join(",".join(line) + "\n" for line in lines))
    return str(folder / name)


def market_of(settings):
    """The market of a run, which need have no scenarios or studies."""
    return Market(load_run({"scenarios": {"unused": VASICEK}} | settings))


def scenario_set(settings, scenarios):
    """The market, and a set with these settings."""
    market = market_of(settings | {"scenarios": {"rates": scenarios}})
    return market, build_scenario_set("rates", market.settings.scenarios["rates"], market)


def blocks(scenarios):
    """Each block of a set, simulated in this process."""
    return (scenarios.block(number, scenarios.simulate(number).chunks) for number in range(scenarios.blocks))


def over_paths(scenarios, function):
    """`function(block)` for all the paths, joined along the last axis."""
    return np.concatenate([function(block) for block in blocks(scenarios)], axis=-1)


def mean_and_error(samples):
    return samples.mean(axis=-1), samples.std(axis=-1, ddof=1) / np.sqrt(samples.shape[-1])


class InProcess:
    """Carries out a pass without Dask or a store."""

    def __init__(self, scenarios):
        self.scenarios, self.kept = scenarios, {}
        self.put, self.get = self.kept.__setitem__, self.kept.pop

    def map(self, functions, count, leading):
        return (function(block) for function in functions for block in islice(blocks(self.scenarios), leading))

    def scratch(self):
        return nullcontext(self)


def totals_of(job, scenarios):
    """One pass of one job."""
    totals = run_pass(scenarios, {"job": job}, InProcess(scenarios))["job"]
    if isinstance(totals, Exception):
        raise totals
    return totals


def findings(source, changes=None, only=None):
    """The findings of every step of a run, computed in this process without Dask or a store.

    Studies go by their name, and each set's validation by "validation.NAME". `only` names the one to run.
    """
    plan = make_plan(load_run(source, changes))
    found = {}
    for step in (step for step in plan.steps if step.kind != "scenarios" and only in (None, step.job)):
        job = plan.jobs[step.job]
        while not isinstance(job, Findings):
            if isinstance(job, PartsJob):
                job = job.combine([job.work(part) for part in job.parts])
            else:
                job = job.combine(totals_of(job, plan.scenarios[job.scenarios]))
        found[step.job] = job
    return plan.with_step_checks(found)


def command(*arguments, **options):
    """`tenorcube ...` in a process of its own."""
    line = [sys.executable, "-m", "tenorcube", *map(str, arguments)]
    return subprocess.run(line, capture_output=True, text=True, timeout=1200, **options)


def table_bytes(out):
    return {str(path.relative_to(out)): path.read_bytes() for path in sorted(Path(out).glob("tables/*/*.csv"))}
