"""How a run scales: its memory with paths, its speed with workers, and what each block costs the scheduler.

    python benchmarks/scaling.py [memory] [throughput] [scheduler]

The work is thirty years of a quarterly LMM, stored, with the exposure of 100 swaps. It needs Linux, two idle
cores and 7 GB of temporary disk.
"""

import math
import resource
import shutil
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from unittest import mock

import psutil
import tomli_w
from distributed import Client
from harness import FLAT, LMM, scenario_set, timed, write_swaps

from tenorcube.cluster import dispatch
from tenorcube.cluster.versions import numerical_versions
from tenorcube.cluster.worker_checks import Admission
from tenorcube.store.objects import Objects

BLOCK = scenario_set(LMM).block_size
FEW, MANY, EACH = 20_000, 200_000, 100_000
TASKS = 2_000


@dataclass
class Usage:
    """Of each process, by its depth below the driver and its id: 0 is the driver, 2 a worker."""

    peak: dict[tuple[int, int], int] = field(default_factory=dict)
    cpu: dict[tuple[int, int], float] = field(default_factory=dict)

    def look(self, process: psutil.Process, depth: int = 0) -> None:
        with suppress(psutil.Error, OSError, IndexError):
            status = Path(f"/proc/{process.pid}/status").read_text()
            self.peak[depth, process.pid] = 1024 * int(status.split("VmHWM:")[1].split()[0])
            self.cpu[depth, process.pid] = sum(process.cpu_times()[:2])
            for child in process.children():
                self.look(child, depth + 1)

    def largest_peak(self, depth: int) -> int:
        return max(size for (own, _), size in self.peak.items() if own == depth)

    def seconds(self, depth: int) -> float:
        return sum(seconds for (own, _), seconds in self.cpu.items() if own == depth)


def start(folder: Path, paths: int, workers: int) -> "subprocess.Popen[bytes]":
    own = Path(tempfile.mkdtemp(dir=folder))
    study = {"type": "exposure", "scenarios": "lmm"}
    settings = {"portfolio": str(write_swaps(own, 100)), "scenarios": {"lmm": LMM | {"paths": paths}}}
    (own / "run.toml").write_text(tomli_w.dumps(FLAT | settings | {"studies": {"exposure": study}}))
    line = [sys.executable, "-m", "tenorcube", "run", "run.toml", "--direct", "--workers", str(workers)]
    return subprocess.Popen(line, cwd=own, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


def side_by_side(runs: Sequence[tuple[int, int]], usage: Usage | None = None) -> float:
    """The seconds that runs of so many paths and workers take together."""
    folder = Path(tempfile.mkdtemp(prefix="tenorcube-scaling-"))
    try:
        began, drivers = time.perf_counter(), [start(folder, *run) for run in runs]
        while usage and drivers[0].poll() is None:
            usage.look(psutil.Process(drivers[0].pid))
            time.sleep(0.2)
        if any([driver.wait() for driver in drivers]):  # noqa: C419  # Wait for all.
            raise SystemExit("A run failed.")
        return time.perf_counter() - began
    finally:
        shutil.rmtree(folder)


def memory() -> None:
    few, many = Usage(), Usage()
    side_by_side([(FEW, 2)], few)
    side_by_side([(MANY, 2)], many)
    for name, depth in (("driver, with its scheduler", 0), ("largest worker", 2)):
        small, large = few.largest_peak(depth), many.largest_peak(depth)
        sizes = f"{small / 1e6:.0f} MB at {FEW:,} paths, {large / 1e6:.0f} MB at {MANY:,}"
        print(f"| Peak memory of the {name} | {sizes}: {large / small:.2f} times |")
    blocks = math.ceil(MANY / BLOCK) - math.ceil(FEW / BLOCK)
    central, working = ((many.seconds(depth) - few.seconds(depth)) / blocks for depth in (0, 2))
    costs = f"workers {working * 1e3:.0f} ms; driver and scheduler {central * 1e3:.1f} ms"
    print(f"| CPU for one more block, generated and studied | {costs}: {working / central:.0f} to 1 |")


def cost(runs: Sequence[tuple[int, int]]) -> tuple[float, float]:
    """The seconds that pass, and the CPU seconds of all their processes."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    return side_by_side(runs), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def throughput(repeats: int = 3) -> None:
    """By the clock, which means something only on an idle machine; and by CPU time, which does not see idling."""
    pairs = [(cost([(EACH, 1)] * 2), cost([(2 * EACH, 2)])) for _ in range(repeats)]
    clock, cpu = (statistics.median(apart[kind] / joint[kind] for apart, joint in pairs) for kind in (0, 1))
    work = f"Throughput of two workers on {2 * EACH:,} paths, against two one-worker runs of half side by side"
    print(f"| {work} | {clock:.0%} by the clock; {cpu:.0%} by CPU time |")


def cpu_during(watched: dict[str, psutil.Process], work: Callable[[], object]) -> tuple[dict[str, float], float]:
    """Each process's CPU seconds, and the seconds that passed."""
    before = {name: sum(process.cpu_times()[:2]) for name, process in watched.items()}
    seconds = timed(work)[1]
    return {name: sum(process.cpu_times()[:2]) - before[name] for name, process in watched.items()}, seconds


def scheduler() -> None:
    """Tasks that do nothing but return 8 kB, on a scheduler and workers in processes of their own."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    address, local = f"tcp://127.0.0.1:{port}", ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"]
    lines = [["scheduler", "--port", str(port)], *2 * [["worker", address, "--nthreads", "1", "--no-nanny"]]]
    with ExitStack() as stack:
        folder, started = stack.enter_context(tempfile.TemporaryDirectory()), []
        for line in lines:
            command = [sys.executable, "-m", "dask", *line, "--no-dashboard", *local]
            started.append(stack.enter_context(psutil.Popen(command, cwd=folder, stderr=subprocess.DEVNULL)))
            stack.callback(started[-1].kill)
        client = stack.enter_context(Client(address, timeout=300))
        client.wait_for_workers(2, timeout=300)
        dispatcher = dispatch.Dispatcher(client, Admission(numerical_versions(), Objects.at(folder), None))
        list(dispatcher.map("warm", bytes, [8000] * 100))
        watched = {"scheduler": started[0], "driver": psutil.Process()}
        idle, idle_seconds = cpu_during(watched, partial(time.sleep, 10))
        # Batches would hide what one task costs.
        stack.enter_context(mock.patch.object(dispatch, "batch_size", return_value=1))
        busy, seconds = cpu_during(watched, partial(list, dispatcher.map("empty", bytes, [8000] * TASKS)))
    costs = {name: (busy[name] - idle[name] * seconds / idle_seconds) / TASKS for name in watched}
    shown = "; ".join(f"{name} {cost * 1e3:.2f} ms" for name, cost in costs.items())
    print(f"| CPU for one empty task, over idling | {shown}. {TASKS / seconds:.0f} tasks a second |")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (memory, throughput, scheduler)}
    side_by_side([(BLOCK, 1)])  # Compiles the kernels.
    print("| What | Measured |\n| --- | --- |")
    for name in sys.argv[1:] or parts:
        parts[name]()
        sys.stdout.flush()
