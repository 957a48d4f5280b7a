"""The whole command, on 1,000 swaps, against ORE's American Monte Carlo."""

import json
import statistics
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import peer_programs
from harness import FLAT, HULL_WHITE, Row, output_of, run_seconds, write_swaps

import tenorcube

SWAPS = 1000


def rows(folder: Path, repeats: int) -> Iterator[Row]:
    """ORE takes minutes, so it runs once, with our runs before and after it."""
    ore = peer_programs.in_own_environment("open-source-risk-engine==1.8.17.0", "ore_amc.py")
    portfolio, studies = write_swaps(folder, SWAPS), {"exposure": {"type": "exposure", "scenarios": "rates"}}
    run = FLAT | {"portfolio": str(portfolio), "scenarios": {"rates": HULL_WHITE}, "studies": studies}
    before = [run_seconds(run, folder) for _ in range(repeats + 1)][1:]
    theirs = json.loads(output_of(*ore, portfolio, HULL_WHITE["paths"]))
    seconds = statistics.median(before + [run_seconds(run, folder) for _ in range(repeats)])
    profile = tenorcube.open_results(folder).studies["exposure"]["profile"]
    ours = profile[["discounted_epe", "discounted_ene"]].to_numpy().T
    gap = np.abs(ours - [theirs["epe"], theirs["ene"]]).max() / ours.max()
    work, peer = f"Exposure of {SWAPS:,} swaps, the whole command", f"ORE {theirs['version']} AMC"
    # ORE's values come from regressions, which at these paths are good to about 5%.
    yield Row(work, f"{seconds:.2f} s", peer, theirs["seconds"] / seconds, f"{gap:.1%} of the peak", gap < 0.05)
