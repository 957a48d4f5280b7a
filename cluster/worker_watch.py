"""Following a cluster's workers while tasks wait for them, so that no run waits in silence."""

import threading
from collections.abc import Mapping
from time import monotonic
from typing import Any, Protocol, runtime_checkable

from distributed import Client

from tenorcube.schemas.errors import RunError, TransientError
from tenorcube.schemas.results import show_bytes

_LOOK_SECONDS = 1.0
_MOVE_SECONDS = 10.0
_PAUSE_SECONDS = 60.0
"""Dask looks at a worker's memory ten times a second, so one that is paused and idle for this long will stay so."""


@runtime_checkable
class ReplacesJobs(Protocol):
    """A cluster whose workers come in jobs that may end before the run does."""

    def replace_ended_jobs(self) -> None: ...


class WorkerWatch:
    """`patience` is how many seconds to go without any worker. Several threads may ask at once."""

    def __init__(self, client: Client, patience: float) -> None:
        self._client, self._patience, self._lock = client, patience, threading.Lock()
        self._looked, self._threads = float("-inf"), 0
        self._empty_since: float | None = None
        self._paused_since: dict[str, float] = {}

    def threads(self) -> int:
        """Of the workers that take tasks. Raises `RunError` once it is clear that none will."""
        with self._lock:
            if not self._threads or monotonic() - self._looked > _LOOK_SECONDS:
                self._threads = 0
                if isinstance(self._client.cluster, ReplacesJobs):
                    self._client.cluster.replace_ended_jobs()
                scheduler: Any = self._client.scheduler
                self._look(self._client.sync(scheduler.identity, n_workers=-1)["workers"])
            return self._threads

    def _look(self, workers: Mapping[str, Any]) -> None:
        self._looked = now = monotonic()
        self._threads = sum(worker["nthreads"] for worker in workers.values() if worker["status"] == "running")
        workers = {key: worker for key, worker in workers.items() if worker["status"] in ("running", "paused")}
        self._empty_since = None if workers else self._empty_since or now
        if self._empty_since and now - self._empty_since > self._patience:
            raise RunError(
                f"The cluster has had no worker for {self._patience / 60:g} minutes. Stored blocks are kept."
            )
        self._paused_since = {key: self._paused_since.get(key, now) for key in workers if _is_stalled(workers[key])}
        if self._threads:
            if stalled := [key for key, since in self._paused_since.items() if now - since > _MOVE_SECONDS]:
                self._move_tasks_from(stalled)
                self._paused_since |= dict.fromkeys(stalled, now)
        elif workers and all(now - self._paused_since.get(key, now) > _PAUSE_SECONDS for key in workers):
            address, worker = next(iter(workers.items()))
            raise RunError(
                f"Dask has paused every worker for lack of memory: {address} holds "
                f"{show_bytes(worker['metrics']['memory'])}, and its limit is {show_bytes(worker['memory_limit'] or 0)}"
                ". Give each worker more memory, or restart them. Stored blocks are kept."
            )

    def _move_tasks_from(self, addresses: list[str]) -> None:
        """Dask sends a paused worker no more tasks, but leaves it those that it has. Other clients' are left alone."""
        own = self._client.id

        def move(dask_scheduler: Any) -> None:  # Local, so that it travels whole to a scheduler of any release.
            for worker in filter(None, map(dask_scheduler.workers.get, addresses)):
                for task in list(worker.processing):
                    wanted = [task, *task.dependents]
                    if any(client.client_key == own for each in wanted for client in each.who_wants or ()):
                        dask_scheduler._reschedule(task.key, worker.address, stimulus_id="tenorcube-paused")

        try:
            self._client.run_on_scheduler(move)
        except (AttributeError, TypeError):  # Another Dask, with other internals. A new try sends new tasks.
            raise TransientError(f"Dask has paused the worker {addresses[0]} for lack of memory.") from None


def _is_stalled(worker: Mapping[str, Any]) -> bool:
    """A paused worker finishes the task that it is on, which may free its memory."""
    return worker["status"] == "paused" and not worker["metrics"].get("task_counts", {}).get("executing")
