"""The program that holds a local cluster's workers: `python -m tenorcube.cluster.pool N FOLDER START_METHOD`.

It starts N workers, which do their imports while it waits for the scheduler's address on standard input. It replaces
any that dies, and ends when its input closes.
"""

import asyncio
import multiprocessing
import os
import sys
import threading
from typing import Any

from tenorcube.cluster.subprocesses import input_from_driver

_MOST_RESTARTS = 10
_LOOK_SECONDS = 0.2


def _import_all() -> None:
    import distributed  # noqa: F401

    import tenorcube.cluster.blocks  # noqa: F401
    from tenorcube.kernels.disk_cache import warm_up

    warm_up()


def _serve(address_pipe: Any, folder: str) -> None:
    async def work(address: str) -> None:
        from distributed import Worker

        options: dict[str, Any] = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}
        async with Worker(address, nthreads=1, memory_limit=0, local_directory=folder, **options) as worker:
            await worker.finished()

    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(0)

    threading.Thread(target=end_with_parent, daemon=True).start()
    _import_all()
    asyncio.run(work(address_pipe.recv()))


def main(count: int, folder: str, start_method: str) -> None:
    driver, ended = input_from_driver(), threading.Event()
    context: Any = multiprocessing.get_context(start_method)
    if start_method == "fork":
        _import_all()  # Once, for all the workers.

    def start() -> tuple[Any, Any]:
        pipe = context.Pipe(duplex=False)
        process = context.Process(target=_serve, args=(pipe[0], folder), daemon=True)
        process.start()
        return process, pipe

    def wait_for_the_end() -> None:
        driver.read(1)
        ended.set()

    workers = [start() for _ in range(count)]
    try:
        if not (address := driver.readline().decode().strip()):
            return
        for _, pipe in workers:
            pipe[1].send(address)
        threading.Thread(target=wait_for_the_end, daemon=True).start()
        restarts = 0
        while not ended.wait(_LOOK_SECONDS) and restarts < _MOST_RESTARTS * count:
            for place, (process, _) in enumerate(workers):
                if not process.is_alive():
                    restarts += 1
                    workers[place] = _, pipe = start()
                    pipe[1].send(address)
    finally:
        for process, _ in workers:
            process.kill()
        for process, _ in workers:
            process.join()


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2], sys.argv[3])
    os._exit(0)
