"""A Dask cluster on this machine's cores.

One worker runs on a thread of the driver, since a process would only import everything a second time.
Several are started by the program in `pool.py`, which does its imports while the driver reads the market.
"""

import logging
import os
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import dask
import dask.system

from tenorcube.cluster.subprocesses import end_of_log, start_module
from tenorcube.schemas.errors import RunError

if TYPE_CHECKING:
    from distributed import Client

ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
START_METHOD = "fork" if sys.platform == "linux" else "spawn"
"""Windows cannot fork, and macOS's libraries do not survive it."""
# A block's cost is known and even, so there is nothing for Dask's profiler or web pages to add.
_LEAN = {"worker": {"profile": {"enabled": False}, "http": {"routes": []}}, "scheduler": {"http": {"routes": []}}}


@contextmanager
def local_workers(count: int | None) -> Iterator[Callable[[], AbstractContextManager["Client"]]]:
    """Gets single-threaded workers ready, by default one a core. Nothing listens until the result is called."""
    count = count or dask.system.CPU_COUNT
    with tempfile.TemporaryDirectory(prefix="tenorcube-", ignore_cleanup_errors=True) as folder:
        if count == 1:
            yield partial(_in_process, folder)
            return
        log = Path(folder, "workers.log")
        environment = os.environ | ONE_THREAD
        environment["DASK_INTERNAL_INHERIT_CONFIG"] = dask.config.serialize(
            dask.config.merge(dask.config.config, {"distributed": _LEAN})
        )
        with start_module("tenorcube.cluster.pool", [str(count), folder, START_METHOD], log, environment) as pool:
            try:
                yield partial(_on_pool, pool, log)
            finally:
                pool.kill()


@contextmanager
def _client(**options: Any) -> Iterator["Client"]:
    from distributed import Client, LocalCluster

    scheduler = {"dashboard_address": "127.0.0.1:0", "dashboard": False}
    with (
        dask.config.set(distributed=dask.config.merge(dask.config.get("distributed"), _LEAN)),
        LocalCluster(
            dashboard_address=None, scheduler_kwargs=scheduler, silence_logs=logging.CRITICAL, **options
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def _in_process(folder: str) -> AbstractContextManager["Client"]:
    return _client(
        n_workers=1,
        threads_per_worker=1,
        processes=False,
        host="127.0.0.1",
        protocol="tcp://",
        memory_limit=0,
        local_directory=folder,
        worker_dashboard_address=None,
    )


@contextmanager
def _on_pool(pool: "subprocess.Popen[bytes]", log: Path) -> Iterator["Client"]:
    assert pool.stdin is not None
    with _client(n_workers=0, processes=True, host="127.0.0.1") as client:

        def close_with_pool() -> None:
            # Without workers, tasks would wait for ever.
            if pool.wait() or not ending.is_set():
                client.close()

        ending = threading.Event()
        try:
            pool.stdin.write(f"{client.scheduler_info()['address']}\n".encode())
            threading.Thread(target=close_with_pool, daemon=True).start()
            yield client
        except Exception as error:
            if pool.poll() is not None:
                raise RunError(f"The local workers stopped. Their log ends:\n{end_of_log(log)}") from error
            raise
        finally:
            ending.set()
            pool.stdin.close()
            pool.wait()
