"""Registering a file's deployments with a Prefect server, and starting their runs."""

import os
from importlib.metadata import version
from pathlib import Path
from typing import Any

from prefect import serve
from prefect.deployments.runner import RunnerDeployment
from prefect.schedules import Cron
from prefect.settings import PREFECT_API_URL
from prefect.types.entrypoint import EntrypointType

from tenorcube.flows.deployments import entry_points
from tenorcube.flows.orchestration import check_server
from tenorcube.schemas.clusters import load_cluster
from tenorcube.schemas.deployments import Deployment, load_deployments
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.loading import load_run
from tenorcube.schemas.retries import retry_waits
from tenorcube.store.objects import Objects


def prefect_deployments(path: Path) -> list[RunnerDeployment]:
    """Every file that they name is checked now, not in the night."""
    retry_waits()
    found = []
    for name, deployment in load_deployments(path).items():
        try:
            found.append(_checked(name, deployment))
        except InputError as error:
            raise InputError(f"{path}: deployments.{name}: {error}") from None
    return found


def _checked(name: str, deployment: Deployment) -> RunnerDeployment:
    load_run(deployment.run_file, deployment.changes, deployment.only)
    if deployment.cluster:
        load_cluster(deployment.cluster)
    if deployment.store:
        Objects.at(deployment.store)
    try:
        schedule = None if deployment.cron is None else Cron(deployment.cron, timezone=deployment.timezone)
    except ValueError:
        raise InputError(f'"{deployment.cron}" is not a cron schedule, such as "30 5 * * mon-fri".') from None
    needs_a_date = deployment.regulatory and deployment.cron is None and deployment.as_of is None
    flow: Any = entry_points.dated_run if needs_a_date else entry_points.any_run
    made: RunnerDeployment = flow.to_deployment(
        name,
        schedule=schedule,
        description=deployment.description,
        tags=["regulatory"] if deployment.regulatory else [],
        version=version("tenorcube"),
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
    return made


def serve_file(path: Path, most_runs: int, scheduler: str | None) -> None:
    """Until interrupted."""
    deployments = prefect_deployments(path)
    if not PREFECT_API_URL.value():
        raise InputError(
            "Deployments need a Prefect server. Start one with `prefect server start`, and set PREFECT_API_URL to "
            "its address, such as http://127.0.0.1:4200/api."
        )
    check_server()
    os.environ.update(
        {entry_points.FILE_VARIABLE: str(path.absolute()), entry_points.SCHEDULER_VARIABLE: scheduler or ""}
    )
    # Schedules stay on while this is down, so a run that fell due meanwhile is late and not lost.
    serve(*deployments, limit=most_runs, pause_on_shutdown=False)
