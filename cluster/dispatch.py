"""Mapping a function over items on Dask, with the results in order and few in memory."""

import os
import pickle
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from functools import cache
from typing import Any, TypeVar

import cloudpickle
from distributed import Client, KilledWorker
from distributed.comm.core import CommClosedError
from threadpoolctl import threadpool_limits

from tenorcube.cluster.local import ONE_THREAD
from tenorcube.cluster.worker_checks import WorkerRequirements, check_worker, without_package
from tenorcube.cluster.worker_watch import WorkerWatch
from tenorcube.schemas.errors import RunError, TransientError

Item = TypeVar("Item")
Result = TypeVar("Result")

_TASKS_A_THREAD = 4
_LOOK_SECONDS = 1.0
_LEAST_TASK_SECONDS = 0.5
_TASKS_A_SECOND = 50
"""Over the whole cluster. A task costs the scheduler some milliseconds, whatever it does."""
_MOST_ITEMS = 256


@cache
def _use_one_thread() -> None:
    threadpool_limits(1)


def _get_ready(required: WorkerRequirements | None) -> None:
    if required:
        os.environ.update(ONE_THREAD)  # For the libraries that a later study loads.
        check_worker(required)
    _use_one_thread()


def _load(required: WorkerRequirements | None, function: bytes) -> Any:
    _get_ready(required)
    return pickle.loads(function)


class _Batch:
    """Dask looks inside lists, tuples and dataclasses for tasks, and builds them anew. It leaves this alone."""

    def __init__(self, items: Sequence[Any]) -> None:
        self.items = items


def _call(
    required: WorkerRequirements | None, function: Callable[[Any], Result], batch: _Batch
) -> tuple[list[Result], float]:
    """The results, and the seconds that one took."""
    _get_ready(required)
    began = time.perf_counter()
    return [function(item) for item in batch.items], (time.perf_counter() - began) / len(batch.items)


def batch_size(item_seconds: float, remaining: int, threads: int) -> int:
    """Items for one task: enough that the scheduler keeps up, and fewer at the end, so that workers end together."""
    seconds = max(_LEAST_TASK_SECONDS, threads / _TASKS_A_SECOND)
    return max(int(min(seconds / max(item_seconds, 1e-6), remaining / (_TASKS_A_THREAD * threads), _MOST_ITEMS)), 1)


class Dispatcher:
    """`required` are for workers on other hosts. `patience` is how many seconds to go without any worker."""

    def __init__(
        self, client: Client, required: WorkerRequirements | None = None, patience: float = float("inf")
    ) -> None:
        self._client, self._required, self._workers = client, required, WorkerWatch(client, patience)
        self.stopping = threading.Event()
        """Once it is set, every map ends within a second."""

    def map(self, label: str, function: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
        """`function` may carry much data: it is sent once. Only a few tasks a worker are pending at a time."""
        return self.map_each(label, [function], items)

    def map_each(
        self, label: str, functions: Iterable[Callable[[Item], Result]], items: Sequence[Item]
    ) -> Iterator[Result]:
        """Each function on every item, in turn. A function is taken only when workers are about to need it."""
        try:
            yield from self._map(label, iter(functions if items else ()), items)
        except KilledWorker:
            raise TransientError("Several workers died on one block. They may have too little memory.") from None
        except ImportError as error:
            raise (without_package(error) if self._required else error) from None
        except Exception as error:
            if isinstance(error, RunError):
                raise
            if self._client.status not in ("running", "connecting"):
                raise RunError("The connection to Dask's scheduler was lost. Stored blocks are kept.") from None
            if self._client.status == "connecting" or isinstance(error, CancelledError | CommClosedError):
                raise TransientError("The connection to Dask's scheduler was broken.") from None
            raise

    def _map(
        self, label: str, functions: Iterator[Callable[[Item], Result]], items: Sequence[Item]
    ) -> Iterator[Result]:
        client, pending, sent, item_seconds = self._client, deque[Any](), 0, float("inf")
        shared: Any = None
        has_more, changed = True, threading.Event()
        try:
            while pending or has_more:
                threads = self._count_threads()
                # Each function that waits holds its data, and its tasks their results.
                while has_more and len(pending) < max(min(_TASKS_A_THREAD, len(items)) * threads, 2 * threads - 1):
                    shared = shared or self._send(next(functions, None))
                    if not (has_more := shared is not None):
                        break
                    batch = _Batch(items[sent : sent + batch_size(item_seconds, len(items) - sent, threads)])
                    key = f"{label}-{str(shared.key)[-32:]}{sent:08x}"
                    pending.append(client.submit(_call, self._required, shared, batch, key=key))
                    pending[-1].add_done_callback(lambda _: changed.set())
                    if (sent := sent + len(batch.items)) == len(items):
                        shared, sent = None, 0
                # Not `result(timeout)`: threads share Dask's transfers, so one's time-out cancels the others'.
                if pending and pending[0].done():
                    results, item_seconds = pending.popleft().result()
                    yield from results
                elif pending:
                    changed.wait(_LOOK_SECONDS)
                    changed.clear()
        finally:
            if pending and client.status == "running":
                with suppress(OSError):
                    client.cancel(list(pending))

    def _send(self, function: Callable[[Item], Result] | None) -> Any:
        """As a task, which unlike scattered data is computed again if the worker that held it is lost."""
        if function is None:
            return None
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(_load, self._required, cloudpickle.dumps(function), pure=False)

    def _count_threads(self) -> int:
        """One at least. It follows the cluster as workers come and go."""
        if self.stopping.is_set():
            raise RunError("The run was stopped.")
        return max(self._workers.threads(), 1)
