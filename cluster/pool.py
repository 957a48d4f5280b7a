"""The program that holds a local cluster's workers: `python -m tenorcube.cluster.pool N`.

It imports what workers need once, waits for the scheduler's address on standard input, forks N workers
and replaces any that dies. It ends when its input closes, so it cannot outlive the driver. Unlike
`multiprocessing` in the driver, it never runs the user's own script again.
"""

import asyncio
import multiprocessing
import os
import sys
import threading
from multiprocessing.connection import wait
from typing import Any

from distributed import Worker

import tenorcube.cluster.blocks  # noqa: F401
from tenorcube.kernels.disk_cache import warm_up

_MOST_RESTARTS = 10


def _serve(address: str, folder: str) -> None:
    async def work() -> None:
        options: dict[str, Any] = {
            "host": "127.0.0.1",
            "dashboard": False,
            "dashboard_address": "127.0.0.1:0",
        }
        async with Worker(address, nthreads=1, memory_limit=0, local_directory=folder, **options) as worker:
            await worker.finished()

    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(0)

    threading.Thread(target=end_with_parent, daemon=True).start()
    asyncio.run(work())


def main(count: int, folder: str) -> None:
    warm_up()
    if not (address := sys.stdin.readline().strip()):
        return
    context = multiprocessing.get_context("fork")
    workers: list[Any] = []
    try:
        for _ in range(_MOST_RESTARTS * count):
            workers = [worker for worker in workers if worker.is_alive()]
            while len(workers) < count:
                workers.append(context.Process(target=_serve, args=(address, folder), daemon=True))
                workers[-1].start()
            ready = wait([sys.stdin.fileno(), *(worker.sentinel for worker in workers)])
            if sys.stdin.fileno() in ready:
                return
            # A sentinel closes some time before its process is seen as dead, and each look would count as a restart.
            for worker in workers:
                if worker.sentinel in ready:
                    worker.join()
    finally:
        for worker in workers:
            worker.kill()
        for worker in workers:
            worker.join()


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2])
    os._exit(0)
