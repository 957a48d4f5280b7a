"""Ten income strategies in one pass over a stored cube: memory and time as the paths grow tenfold."""

import argparse
import tempfile
from pathlib import Path
from typing import Any

from harness import FLAT, LMM
from usage import Usage, usage_of

COLLAR = {"kind": "collar", "expiry": "2Y", "tenor": "5Y", "lower": "2%"}
STRATEGIES: dict[str, dict[str, Any]] = {
    "wait": {"kind": "floating"},
    "locked": {"kind": "swap", "tenor": "10Y"},
    "ladder": {"kind": "ladder", "tenor": "5Y"},
    "limited": {"kind": "ladder", "tenor": "10Y", "collateral_limit": "3%"},
    "managed": {"kind": "swap", "tenor": "10Y", "take_profit": "5%", "stop_loss": "8%"},
    "receiver": {"kind": "receiver_swaption", "expiry": "2Y", "tenor": "5Y", "unexercised": "lock"},
    "collar": COLLAR | {"unexercised": "renew"},
    "floor": {"kind": "floor", "tenor": "10Y", "strike": "2%"},
    "band": {"kind": "cap_floor_collar", "tenor": "5Y", "lower": "2%"},
    "mix": {"kind": "mix", "weights": {"ladder": 0.5, "collar": 0.5}},
}


def measure(folder: Path, paths: int) -> Usage:
    """A whole run on one worker, from generating the cube to the report."""
    study = {"type": "income", "scenarios": "lmm", "horizon": "10Y", "notional": 1e9, "strategies": STRATEGIES}
    run = FLAT | {"scenarios": {"lmm": LMM | {"horizon": "20Y", "paths": paths}}, "studies": {"income": study}}
    return usage_of(run, folder, 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--paths", type=int, default=100_000)
    most = parser.parse_args().paths
    with tempfile.TemporaryDirectory() as folder:
        measure(Path(folder), 64)  # Compiles the kernels.
        usages = {paths: measure(Path(folder), paths) for paths in (most // 10, most)}
    print("| Paths | Passes over the cube | Peak memory | CPU time |\n" + "| --- " * 4 + "|")
    for paths, usage in usages.items():
        passes = sum(line.startswith(("Studies on", "Study income")) for line in usage.log)
        print(f"| {paths:,} | {passes} | {usage.peak_bytes / 1e6:,.0f} MB | {usage.cpu_seconds:.1f} s |")
    few, many = usages.values()
    memory, cpu = many.peak_bytes / few.peak_bytes, many.cpu_seconds / few.cpu_seconds
    print(f"\nTen times the paths take {memory:.2f} times the memory and {cpu:.1f} times the CPU time.")


if __name__ == "__main__":
    main()
