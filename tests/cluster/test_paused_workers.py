"""Workers that Dask has paused for memory. The pause is set by hand, as Dask's own monitor of memory would."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from distributed import Client, LocalCluster, Status

from processes import PATIENCE, until
from tenorcube import RunError
from tenorcube.cluster import dispatch, worker_watch
from tenorcube.cluster.dispatch import Dispatcher


@pytest.fixture
def client(monkeypatch, tmp_path):
    monkeypatch.setattr(dispatch, "_LOOK_SECONDS", 0.02)
    monkeypatch.setattr(worker_watch, "_LOOK_SECONDS", 0.02)
    monkeypatch.setattr(worker_watch, "_MOVE_SECONDS", 0.1)
    monkeypatch.setattr(worker_watch, "_PAUSE_SECONDS", 0.1)
    options = {"processes": False, "host": "127.0.0.1", "protocol": "tcp://", "local_directory": tmp_path}
    options |= {"dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, memory_limit=0, **options) as cluster,
        Client(cluster, set_as_default=False) as connected,
    ):
        yield connected


def set_status(worker, status):
    done = threading.Event()
    worker.loop.add_callback(lambda: (setattr(worker, "status", status), done.set()))
    done.wait()


def test_a_run_fails_with_the_cause_when_every_worker_is_paused(client):
    for worker in client.cluster.workers.values():
        set_status(worker, Status.paused)
    with pytest.raises(RunError, match=r"paused every worker for lack of memory: tcp://127\.0\.0\.1"):
        list(Dispatcher(client, patience=12 * 3600).map("Work", abs, range(4)))


def test_the_tasks_of_a_paused_worker_go_to_the_others(client, monkeypatch):
    scheduler, (victim, other) = client.cluster.scheduler, client.cluster.workers.values()
    scheduler.periodic_callbacks["stealing"].stop()  # It takes only some tasks, and only at times.
    monkeypatch.setattr(worker_watch, "_PAUSE_SECONDS", float("inf"))
    set_status(other, Status.paused)
    until(lambda: len(scheduler.running) == 1)
    # The worker pauses just as it is given tasks: the scheduler hears of it too late.
    with monkeypatch.context() as deaf:
        deaf.setattr(victim, "_send_worker_status_change", lambda _: None)
        set_status(victim, Status.paused)
        results = ThreadPoolExecutor(1).submit(lambda: list(Dispatcher(client).map("Work", abs, range(40))))
        until(lambda: scheduler.workers[victim.address].processing)
    set_status(victim, Status.paused)
    set_status(other, Status.running)
    assert results.result(PATIENCE) == list(range(40))
    assert victim.state.executed_count == 0
