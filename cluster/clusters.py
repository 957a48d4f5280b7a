"""A Dask client: on this machine's cores, or on a scheduler that is already running."""

import logging
import os
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import dask
from distributed import Client, LocalCluster

from tenorcube.schemas.errors import RunError

_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
# A block's cost is known and even, so there is nothing for Dask's profiler or web pages to add.
_LEAN = {
    "distributed.worker.profile.enabled": False,
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
}


@contextmanager
def connect(workers: int | None, scheduler: str | None) -> Iterator[Client]:
    """`workers` is the number of local single-threaded workers; by default one a core."""
    logger = logging.getLogger("distributed")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with _remote(scheduler) if scheduler else _local(workers or dask.system.CPU_COUNT) as client:
            yield client
    finally:
        logger.setLevel(level)


def _remote(address: str) -> Client:
    try:
        return Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise RunError(f"No Dask scheduler answers at {address}: {error}") from None


@contextmanager
def _local(workers: int) -> Iterator[Client]:
    with tempfile.TemporaryDirectory(prefix="tenorcube-") as folder, dask.config.set(_LEAN):
        log = Path(folder, "workers.log")
        environment = os.environ | _ONE_THREAD | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
        environment["DASK_INTERNAL_INHERIT_CONFIG"] = dask.config.serialize(dask.config.config)
        command = [sys.executable, "-P", "-m", "tenorcube.cluster.pool", str(workers), folder]
        loopback = {
            "host": "127.0.0.1",
            "dashboard_address": None,
            "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0", "dashboard": False},
        }
        with (
            log.open("w") as output,
            subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                stdout=output,
                stderr=output,
                env=environment,
                text=True,
                start_new_session=True,
            ) as pool,
            LocalCluster(n_workers=0, processes=True, silence_logs=logging.CRITICAL, **loopback) as cluster,
            Client(cluster, set_as_default=False) as client,
        ):
            assert pool.stdin is not None
            print(cluster.scheduler_address, file=pool.stdin, flush=True)

            def close_with_pool() -> None:
                # Without workers, tasks would wait for ever.
                if pool.wait() or not ending.is_set():
                    client.close()

            ending = threading.Event()
            threading.Thread(target=close_with_pool, daemon=True).start()
            try:
                yield client
            except Exception as error:
                if pool.poll() is not None:
                    raise RunError(
                        f"The local workers stopped. Their last words:\n{log.read_text()[-2000:]}"
                    ) from error
                raise
            finally:
                ending.set()
                pool.stdin.close()
                pool.wait()
