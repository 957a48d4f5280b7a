"""Making a Prefect server's deployments those of a file."""

import hashlib
import sys
from importlib.metadata import version
from itertools import count
from pathlib import Path
from typing import Any

from prefect.client.orchestration import get_client
from prefect.client.schemas.filters import FlowFilter, FlowFilterName
from prefect.deployments.runner import RunnerDeployment
from prefect.exceptions import ObjectNotFound
from prefect.schedules import Cron, Schedule
from prefect.settings import PREFECT_API_URL
from prefect.types.entrypoint import EntrypointType

from tenorcube.flows.deployments import entry_points
from tenorcube.flows.orchestration import check_server
from tenorcube.schemas.clusters import load_cluster
from tenorcube.schemas.deployments import Deployment, DeploymentsFile, load_deployments
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.loading import load_run
from tenorcube.schemas.retries import retry_waits
from tenorcube.store.objects import Objects

_FILE_TAG = "file:"
_PAGE = 100


def checked_file(path: Path) -> DeploymentsFile:
    """Every file that it names is checked now, not in the night. So is the server."""
    retry_waits()
    file = load_deployments(path)
    for name, deployment in file.deployments.items():
        try:
            load_run(deployment.run_file, deployment.settings, deployment.only)
            if deployment.cluster:
                load_cluster(deployment.cluster)
            if deployment.store:
                Objects.at(deployment.store)
            _schedule(deployment)
        except InputError as error:
            raise InputError(f"{path}: deployments.{name}: {error}") from None
    if not PREFECT_API_URL.value():
        raise InputError(
            "Deployments need a Prefect server. Start one with `prefect server start`, and set PREFECT_API_URL to "
            "its address, such as http://127.0.0.1:4200/api."
        )
    check_server()
    return file


def deploy_file(path: Path) -> None:
    """Register the deployments that have a work pool."""
    file = checked_file(path)
    pooled = prefect_deployments(path, file, on_work_pools=True)
    with get_client(sync_client=True) as client:
        for made in pooled:
            try:
                client.read_work_pool(str(made.work_pool_name))
            except ObjectNotFound:
                raise InputError(
                    f'{path}: deployments.{made.name}.work_pool: the server has no work pool "{made.work_pool_name}". '
                    "Make it with `prefect work-pool create`."
                ) from None
    unschedule_removed(path, file)
    for made in pooled:
        made.apply()
        print(f"Registered {made.full_name} on the work pool {made.work_pool_name}.")
    if served := [name for name, deployment in file.deployments.items() if not deployment.work_pool]:
        print(f"Without a work_pool, and so left to `tenorcube serve`: {', '.join(served)}.")


def prefect_deployments(path: Path, file: DeploymentsFile, on_work_pools: bool) -> list[RunnerDeployment]:
    return [
        _prefect_deployment(name, deployment, path, _tag(path, file))
        for name, deployment in file.deployments.items()
        if bool(deployment.work_pool) == on_work_pools
    ]


def _prefect_deployment(name: str, deployment: Deployment, path: Path, tag: str) -> RunnerDeployment:
    needs_a_date = deployment.regulatory and deployment.cron is None and deployment.as_of is None
    flow: Any = entry_points.dated_run if needs_a_date else entry_points.any_run
    variables = dict(deployment.job_variables)
    if deployment.work_pool:
        variables["env"] = {entry_points.FILE_VARIABLE: str(path.absolute()), **variables.get("env", {})}
    made: RunnerDeployment = flow.to_deployment(
        name,
        schedule=_schedule(deployment),
        description=deployment.description,
        tags=["regulatory", tag] if deployment.regulatory else [tag],
        version=version("tenorcube"),
        entrypoint_type=EntrypointType.MODULE_PATH,
        job_variables=variables,
    )
    # Set even to None, so that a deployment which has left its work pool is taken off it.
    made.work_pool_name, made.work_queue_name = deployment.work_pool, deployment.work_queue
    return made


def _schedule(deployment: Deployment) -> Schedule | None:
    try:
        return None if deployment.cron is None else Cron(deployment.cron, timezone=deployment.timezone)
    except ValueError:
        raise InputError(f'"{deployment.cron}" is not a cron schedule, such as "30 5 * * mon-fri".') from None


def _tag(path: Path, file: DeploymentsFile) -> str:
    return _FILE_TAG + (file.name or hashlib.sha256(bytes(path.absolute())).hexdigest()[:8])


def unschedule_removed(path: Path, file: DeploymentsFile) -> None:
    """The deployments that have been taken out of the file lose their schedules, and keep their history."""
    flows, found = FlowFilter(name=FlowFilterName(any_=[entry_points.any_run.name])), []
    with get_client(sync_client=True) as client:
        for offset in count(0, _PAGE):
            found += (page := client.read_deployments(flow_filter=flows, limit=_PAGE, offset=offset))
            if len(page) < _PAGE:
                break
        for other in found:
            if other.name in file.deployments or not other.schedules:
                continue
            if _tag(path, file) in other.tags:
                for schedule in other.schedules:
                    client.delete_deployment_schedule(other.id, schedule.id)
                print(f"{other.name} is no longer in {path}, so its schedule was removed.", flush=True)
            elif not other.paused and not any(tag.startswith(_FILE_TAG) for tag in other.tags):
                print(
                    f"Warning: {other.name} has a schedule from an earlier release, and is not in {path}. Unless "
                    f"another file serves it: prefect deployment schedule clear 'tenorcube/{other.name}'",
                    file=sys.stderr,
                )
