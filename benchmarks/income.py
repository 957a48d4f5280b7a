"""Ten income strategies in one pass over a stored cube: memory and time as the paths grow tenfold."""

import argparse
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil
import tomli_w
from harness import FLAT, LMM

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


@dataclass(frozen=True)
class Usage:
    peak_bytes: int
    """Resident, of the driver and its worker together."""
    cpu_seconds: float
    passes: int


def measure(folder: Path, paths: int) -> Usage:
    """A whole run on one worker, from generating the cube to the report."""
    study = {"type": "income", "scenarios": "lmm", "horizon": "10Y", "notional": 1e9, "strategies": STRATEGIES}
    run = FLAT | {"scenarios": {"lmm": LMM | {"horizon": "20Y", "paths": paths}}, "studies": {"income": study}}
    (folder / "run.toml").write_text(tomli_w.dumps(run))
    arguments = ["run", folder / "run.toml", "--out", folder / str(paths), "--direct", "--workers", "1"]
    peak, seconds = 0, {}
    with (folder / "log").open("w") as log:
        driver = psutil.Popen([sys.executable, "-m", "tenorcube", *arguments], stdout=subprocess.DEVNULL, stderr=log)
        while driver.poll() is None:
            with suppress(psutil.Error):
                family = [driver, *driver.children(recursive=True)]
                peak = max(peak, sum(process.memory_info().rss for process in family))
                seconds |= {process.pid: sum(process.cpu_times()[:2]) for process in family}
            time.sleep(0.05)
    lines = (folder / "log").read_text().splitlines()
    if driver.returncode:
        raise SystemExit("\n".join(lines))
    return Usage(peak, sum(seconds.values()), sum(line.startswith(("Studies on", "Study income")) for line in lines))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--paths", type=int, default=100_000)
    most = parser.parse_args().paths
    with tempfile.TemporaryDirectory() as folder:
        measure(Path(folder), 64)  # Compiles the kernels.
        usages = {paths: measure(Path(folder), paths) for paths in (most // 10, most)}
    print("| Paths | Passes over the cube | Peak memory | CPU time |\n" + "| --- " * 4 + "|")
    for paths, usage in usages.items():
        print(f"| {paths:,} | {usage.passes} | {usage.peak_bytes / 1e6:,.0f} MB | {usage.cpu_seconds:.1f} s |")
    few, many = usages.values()
    memory, cpu = many.peak_bytes / few.peak_bytes, many.cpu_seconds / few.cpu_seconds
    print(f"\nTen times the paths take {memory:.2f} times the memory and {cpu:.1f} times the CPU time.")


if __name__ == "__main__":
    main()
