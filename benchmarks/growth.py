"""Start-up, and the cost of the whole command at ten times the paths, the dates and the trades."""

import statistics
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from harness import FLAT, HULL_WHITE, command_seconds, keep_to_one_core, run_seconds, write_swaps
from lifetime_risk import cost_of_more_swaps


def median(function: Callable[[], float]) -> float:
    function()
    return statistics.median(function() for _ in range(3))


def exposure(folder: Path, swaps: int = 1000, **changes: Any) -> float:
    run = FLAT | {
        "portfolio": str(write_swaps(folder, swaps)),
        "scenarios": {"rates": HULL_WHITE | {"paths": 20_000, "step": "10M"} | changes},
        "studies": {"exposure": {"type": "exposure", "scenarios": "rates"}},
    }
    return median(partial(run_seconds, run, folder))


def main() -> None:
    keep_to_one_core()
    for command in ("--help", "check"):
        print(f"tenorcube {command}: {median(partial(command_seconds, command)):.2f} s")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        base = exposure(folder)
        print(f"Exposure of 1,000 swaps on 20,000 paths and 36 dates: {base:.2f} s")
        for what, changes in {
            "paths": {"paths": 200_000},
            "dates": {"step": "1M"},
            "trades": {"swaps": 10_000},
        }.items():
            print(f"Ten times the {what}: {exposure(folder, **changes) / base:.2f} times as long")
        print(f"Lifetime risk of 10,000 swaps: {cost_of_more_swaps(folder, 21):.2f} times as long as of 10")


if __name__ == "__main__":
    main()
