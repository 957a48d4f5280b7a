"""Starting the runs of a file's deployments on this host, and losing none of them to a restart."""

import asyncio
import os
import signal
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any
from uuid import UUID

import psutil
from prefect.client.orchestration import SyncPrefectClient, get_client
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import FlowRun
from prefect.runner import Runner
from prefect.states import Scheduled

from tenorcube.flows.deployments.dated_run import folders_of
from tenorcube.flows.deployments.entry_points import FILE_VARIABLE, SCHEDULER_VARIABLE
from tenorcube.flows.deployments.registration import checked_file, prefect_deployments, unschedule_removed
from tenorcube.reports.folder_lock import is_abandoned
from tenorcube.schemas.deployments import Deployment
from tenorcube.schemas.errors import InputError

_MOST_STARTS = 3
"""Of a run whose process was killed: it may be the run itself that brings its host down."""


class _Runner(Runner):
    """Prefect's runner cancels its runs as it stops. This one notes which they were."""

    interrupted: frozenset[UUID] = frozenset()

    def handle_sigterm(self, *arguments: Any, **options: Any) -> None:
        # At once, since Ctrl-C and systemd signal the runs' processes too.
        self.interrupted |= set(_runs_of_child_processes())
        super().handle_sigterm(*arguments, **options)

    async def cancel_all(self) -> None:
        self.interrupted |= set(_runs_of_child_processes())
        await super().cancel_all()


def serve_file(path: Path, most_runs: int, scheduler: str | None) -> None:
    """Until interrupted."""
    file = checked_file(path)
    if not (served := prefect_deployments(path, file, on_work_pools=False)):
        raise InputError(f"{path}: every deployment has a work_pool. Register them with `tenorcube deploy`.")
    unschedule_removed(path, file)
    os.environ.update({FILE_VARIABLE: str(path.absolute()), SCHEDULER_VARIABLE: scheduler or ""})
    # Schedules stay on while this is down, so a run that fell due meanwhile is late and not lost.
    runner: Any = _Runner(limit=most_runs, pause_on_shutdown=False)
    _reschedule_abandoned({runner.add_deployment(made): file.deployments[made.name] for made in served})
    print(f"Serving {', '.join(made.full_name for made in served)}.", flush=True)
    for name in ("SIGINT", "SIGBREAK"):
        if number := getattr(signal, name, None):
            signal.signal(number, runner.handle_sigterm)
    try:
        asyncio.run(runner.start())
    finally:
        with get_client(sync_client=True) as client:
            for run in map(client.read_flow_run, runner.interrupted):
                if run.state and not (run.state.is_completed() or run.state.is_failed()):
                    _reschedule(client, run, "`tenorcube serve` was stopped")


def _runs_of_child_processes() -> Iterator[UUID]:
    for child in psutil.Process().children():
        with suppress(psutil.Error, KeyError):
            yield UUID(child.environ()["PREFECT__FLOW_RUN_ID"])


def _reschedule_abandoned(deployments: Mapping[UUID, Deployment]) -> None:
    """After a kill or a power cut, the server takes a run to be going on, but nothing holds the lock of its folder."""
    running = {"deployment_id": {"any_": list(deployments)}, "state": {"type": {"any_": ["RUNNING"]}}}
    with get_client(sync_client=True) as client:
        for run in client.read_flow_runs(flow_run_filter=FlowRunFilter.model_validate(running)):
            assert run.deployment_id is not None
            folders = folders_of(deployments[run.deployment_id], str(run.id))
            if run.run_count < _MOST_STARTS and any(map(is_abandoned, folders)):
                _reschedule(client, run, "its process was killed")


def _reschedule(client: SyncPrefectClient, run: FlowRun, cause: str) -> None:
    """For the time at which it was first due, so that it keeps its date, its folder and its turn."""
    state: Any = Scheduled(scheduled_time=run.expected_start_time, message=f"It will start again, as {cause}.")
    client.set_flow_run_state(run.id, state, force=True)
    print(f"The run {run.name} will start again, as {cause}.", flush=True)
