"""What the comparisons with peers share: the work, paired timing, and the table."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import tomli_w
from threadpoolctl import threadpool_limits

from tenorcube.flows.plan import make_plan
from tenorcube.models.scenario_set import ScenarioSet
from tenorcube.schemas.loading import load_run

FLAT: dict[str, Any] = {
    "as_of": date(2016, 2, 5),
    "currency": "USD",
    "market": {"conventions": "plain", "curve": {"kind": "zero", "quotes": {"1Y": "3%", "30Y": "3%"}}},
}
GRID = {"paths": 10_000, "seed": 1, "horizon": "30Y", "step": "3M"}
LMM = {"model": "lmm", **GRID, "factors": 3, "displacement": "5%", "volatility": "12%"}
HULL_WHITE = {"model": "hull_white", **GRID, "speed": 0.03, "volatility": "1%"}


@dataclass(frozen=True)
class Swap:
    pays_fixed: bool
    notional: int
    rate: float
    years: int


def swaps(count: int) -> list[Swap]:
    """Payers and receivers in turn. The first is the longest, so that any book lasts thirty years."""
    return [Swap(n % 2 == 0, 1_000_000 * (1 + n % 5), (25 + n % 11) / 1000, 30 - 7 * n % 30) for n in range(count)]


def write_swaps(folder: Path, count: int, starts: Sequence[date] | None = None) -> Path:
    lines = ["id,type,direction,notional,rate,start,maturity,netting_set"]
    for n, swap in enumerate(swaps(count)):
        direction, start = "pay" if swap.pays_fixed else "receive", starts[n] if starts else ""
        lines.append(f"S{n},swap,{direction},{swap.notional},{swap.rate:.1%},{start},{swap.years}Y,book")
    (path := folder / f"swaps-{count}.csv").write_text("\n".join(lines) + "\n")
    return path


def scenario_set(settings: dict[str, Any]) -> ScenarioSet:
    return make_plan(load_run(FLAT | {"scenarios": {"rates": settings}})).scenarios["rates"]


def keep_to_one_core() -> None:
    """This process and all that it starts, where the system can."""
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})


def output_of(*command: object) -> str:
    done = subprocess.run([str(word) for word in command], capture_output=True, text=True, check=False)
    if done.returncode:
        raise SystemExit(f"{command[0]} failed:\n{done.stderr}")
    return done.stdout


def command_seconds(*arguments: object) -> float:
    """Of the whole process."""
    return timed(lambda: output_of(sys.executable, "-m", "tenorcube", *arguments))[1]


def run_seconds(run: dict[str, Any], folder: Path) -> float:
    """Of the whole command, without Prefect and on one worker. The results are left in `folder`, and the store not."""
    (run_file := folder / "run.toml").write_text(tomli_w.dumps(run))
    with tempfile.TemporaryDirectory(dir=folder) as store:
        return command_seconds("run", run_file, "--out", folder, "--store", store, "--direct", "--workers", 1)


@dataclass(frozen=True)
class Timing:
    ours: Any
    theirs: Any
    our_seconds: float
    ratio: float
    """The median, over the pairs, of their time over ours."""


def paired(ours: Callable[[], Any], theirs: Callable[[], Any], repeats: int) -> Timing:
    """Run the two in turn on one thread, after a first run of ours, which may compile."""
    pairs = []
    with threadpool_limits(1):
        ours()
        for _ in range(repeats):
            (own, own_seconds), (other, other_seconds) = timed(ours), timed(theirs)
            pairs.append((own_seconds, other_seconds / own_seconds))
    seconds, ratios = zip(*pairs, strict=True)
    return Timing(own, other, statistics.median(seconds), statistics.median(ratios))


def timed(function: Callable[[], Any]) -> tuple[Any, float]:
    began = time.perf_counter()
    return function(), time.perf_counter() - began


@dataclass(frozen=True)
class Row:
    work: str
    ours: str
    peer: str
    ratio: float
    difference: str
    agrees: bool


def print_rows(rows: Iterable[Row]) -> None:
    """As a Markdown table. The exit status is 1 if any answers disagree."""
    print("| Work, on one core | tenorcube | Against | Times faster | Answers differ by |\n" + "| --- " * 5 + "|")
    disagreeing = []
    for row in rows:
        print(f"| {row.work} | {row.ours} | {row.peer} | {row.ratio:.3g} | {row.difference} |", flush=True)
        disagreeing += [] if row.agrees else [row.work]
    if disagreeing:
        raise SystemExit(f"The answers disagree: {'; '.join(disagreeing)}")
