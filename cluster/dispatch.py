"""Mapping a function over items on Dask, with the results in order and few in memory."""

import os
import pickle
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from functools import cache
from itertools import islice
from typing import Any, TypeVar

import cloudpickle
from distributed import Client, KilledWorker
from distributed.comm.core import CommClosedError
from threadpoolctl import threadpool_limits

from tenorcube.cluster.admission import Admission, admit, without_package
from tenorcube.cluster.local import ONE_THREAD
from tenorcube.schemas.errors import PassingFault, RunError

Item = TypeVar("Item")
Result = TypeVar("Result")

_TASKS_A_THREAD = 4
_LOOK_SECONDS = 1.0


@cache
def _use_one_thread() -> None:
    threadpool_limits(1)


def _call(terms: Admission | None, function: Callable[[Item], Result], item: Item) -> Result:
    if terms:
        os.environ.update(ONE_THREAD)  # For the libraries that a later study loads.
        admit(terms)
    _use_one_thread()
    return function(item)


def _load(terms: Admission | None, function: bytes) -> Any:
    return _call(terms, pickle.loads, function)


class Dispatcher:
    """`terms` are for workers on other hosts. `patience` is how many seconds to go without any worker."""

    def __init__(self, client: Client, terms: Admission | None = None, patience: float = float("inf")) -> None:
        self._client, self._terms, self._patience = client, terms, patience
        self.stopping = threading.Event()
        """Once it is set, every map ends within a second."""
        self._counted, self._last_staffed, self._threads = float("-inf"), time.monotonic(), 0

    def map(self, label: str, function: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
        """`function` may carry much data: it is sent once. Only a few tasks a worker are pending at a time."""
        try:
            yield from self._map(label, function, items)
        except KilledWorker:
            raise PassingFault("Several workers died on one block. They may have too little memory.") from None
        except ImportError as error:
            raise (without_package(error) if self._terms else error) from None
        except Exception as error:
            if isinstance(error, RunError):
                raise
            if self._client.status not in ("running", "connecting"):
                raise RunError("The connection to Dask's scheduler was lost. Stored blocks are kept.") from None
            if self._client.status == "connecting" or isinstance(error, CancelledError | CommClosedError):
                raise PassingFault("The connection to Dask's scheduler was broken.") from None
            raise

    def _map(self, label: str, function: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
        client, waiting, pending = self._client, enumerate(items), deque[Any]()
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            # A task, unlike scattered data, is computed again if the worker that held it is lost.
            shared = client.submit(_load, self._terms, cloudpickle.dumps(function), pure=False)
        prefix = f"{label}-{str(shared.key)[-32:]}"
        changed = threading.Event()

        def top_up() -> None:
            for number, item in islice(waiting, max(self._window() - len(pending), 0)):
                pending.append(client.submit(_call, self._terms, shared, item, key=f"{prefix}{number:08x}"))
                pending[-1].add_done_callback(lambda _: changed.set())

        try:
            for _ in items:
                top_up()
                # Not `result(timeout)`: Dask can fail with an UnboundLocalError when the time runs out mid-transfer.
                while not pending[0].done():
                    if not changed.wait(_LOOK_SECONDS):
                        top_up()
                    changed.clear()
                yield pending.popleft().result()
        finally:
            if pending and client.status == "running":
                with suppress(OSError):
                    client.cancel(list(pending))

    def _window(self) -> int:
        """How many tasks to keep pending. It follows the cluster as workers come and go."""
        if self.stopping.is_set():
            raise RunError("The run was stopped.")
        now = time.monotonic()
        if not self._threads or now - self._counted > _LOOK_SECONDS:
            self._counted, self._threads = now, sum(self._client.nthreads().values())
        if self._threads:
            self._last_staffed = now
        elif now - self._last_staffed > self._patience:
            raise RunError(
                f"The cluster has had no worker for {self._patience / 60:g} minutes. Stored blocks are kept."
            )
        return _TASKS_A_THREAD * max(self._threads, 1)
