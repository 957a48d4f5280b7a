"""A Dask cluster on this machine's cores.

One worker runs on a thread of the driver, since a process would only import everything a second time.
Several are forked by the program in `pool.py`, which does its imports while the driver reads the market.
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

from tenorcube.schemas.errors import RunError

if TYPE_CHECKING:
    from distributed import Client

ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
# A block's cost is known and even, so there is nothing for Dask's profiler or web pages to add.
_LEAN = {"worker": {"profile": {"enabled": False}, "http": {"routes": []}}, "scheduler": {"http": {"routes": []}}}


@contextmanager
def local_workers(count: int | None) -> Iterator[Callable[[], AbstractContextManager["Client"]]]:
    """Gets single-threaded workers ready, by default one a core. Nothing listens until the result is called."""
    count = count or dask.system.CPU_COUNT
    with tempfile.TemporaryDirectory(prefix="tenorcube-") as folder:
        if count == 1:
            yield partial(_in_process, folder)
            return
        log = Path(folder, "workers.log")
        environment = os.environ | ONE_THREAD | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
        environment["DASK_INTERNAL_INHERIT_CONFIG"] = dask.config.serialize(
            dask.config.merge(dask.config.config, {"distributed": _LEAN})
        )
        with log.open("w") as output:
            pool = subprocess.Popen(
                [sys.executable, "-P", "-m", "tenorcube.cluster.pool", str(count), folder],
                stdin=subprocess.PIPE,
                stdout=output,
                stderr=output,
                env=environment,
                text=True,
                start_new_session=True,
            )
        with pool:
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
def _on_pool(pool: "subprocess.Popen[str]", log: Path) -> Iterator["Client"]:
    assert pool.stdin is not None
    with _client(n_workers=0, processes=True, host="127.0.0.1") as client:

        def close_with_pool() -> None:
            # Without workers, tasks would wait for ever.
            if pool.wait() or not ending.is_set():
                client.close()

        ending = threading.Event()
        try:
            os.write(pool.stdin.fileno(), f"{client.scheduler_info()['address']}\n".encode())
            threading.Thread(target=close_with_pool, daemon=True).start()
            yield client
        except Exception as error:
            if pool.poll() is not None:
                raise RunError(f"The local workers stopped. Their last words:\n{log.read_text()[-2000:]}") from error
            raise
        finally:
            ending.set()
            pool.stdin.close()
            pool.wait()
