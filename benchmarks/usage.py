"""The memory and time of a whole run, from generating the cube to the report."""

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


@dataclass(frozen=True)
class Usage:
    peak_bytes: int
    """Resident, of the driver and its workers together."""
    cpu_seconds: float
    seconds: float
    log: list[str]
    largest_bytes: int
    """Of any one process."""


def usage_of(run: dict[str, Any], folder: Path, workers: int) -> Usage:
    """Without Prefect, and on an empty store. The run's files are relative to `folder`."""
    (folder / "run.toml").write_text(tomli_w.dumps(run))
    peak, largest, cpu, began = 0, 0, {}, time.perf_counter()
    with (folder / "log").open("w") as log, tempfile.TemporaryDirectory(dir=folder) as out:
        arguments = ["run", folder / "run.toml", "--out", out, "--direct", "--workers", str(workers)]
        driver = psutil.Popen([sys.executable, "-m", "tenorcube", *arguments], stdout=subprocess.DEVNULL, stderr=log)
        while driver.poll() is None:
            with suppress(psutil.Error):
                family = [driver, *driver.children(recursive=True)]
                sizes = [process.memory_info().rss for process in family]
                peak, largest = max(peak, sum(sizes)), max(largest, *sizes)
                cpu |= {process.pid: sum(process.cpu_times()[:2]) for process in family}
            time.sleep(0.05)
        seconds = time.perf_counter() - began
    lines = (folder / "log").read_text().splitlines()
    if driver.returncode:
        raise SystemExit("\n".join(lines))
    return Usage(peak, sum(cpu.values()), seconds, lines, largest)
