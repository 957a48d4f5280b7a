"""What the comparisons with peers share: the work, paired timing, and the table."""

import statistics
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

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
