"""One run of a deployment: its date, its settings and its folder."""

from collections.abc import Sequence
from datetime import date, datetime
from zoneinfo import ZoneInfo

from tenorcube.flows.pipeline import RunOptions
from tenorcube.market.dates import last_business_day_before
from tenorcube.market.inputs import Market
from tenorcube.schemas.conventions import Calendar
from tenorcube.schemas.deployments import Deployment
from tenorcube.schemas.loading import LoadedRun, load_run, parse_change


def run_for(
    deployment: Deployment, due: datetime, as_of: date | None, changes: Sequence[str] = (), only: Sequence[str] = ()
) -> LoadedRun:
    """`due` is when the run was meant to start, so a run that starts late keeps its date."""
    settings = deployment.changes | dict(map(parse_change, changes))
    if as_of is None and "as_of" not in settings and deployment.follows_the_calendar:
        holidays = deployment.calendar or _own_calendar(load_run(deployment.run_file, settings))
        as_of = last_business_day_before(due.astimezone(ZoneInfo(deployment.timezone)).date(), holidays)
    return load_run(deployment.run_file, settings | ({"as_of": as_of} if as_of else {}), only or deployment.only)


def _own_calendar(run: LoadedRun) -> Calendar:
    holidays = Market(run).conventions().calendar if run.settings.currency else "none"
    return "weekends" if holidays == "none" else holidays


def options_for(
    deployment: Deployment, run: LoadedRun, due: datetime, run_id: str, scheduler: str | None
) -> RunOptions:
    """Every run has a folder of its own, and all share the deployment's store."""
    folder = f"{due.astimezone(ZoneInfo(deployment.timezone)):%Y%m%d-%H%M%S}-{run_id[-8:]}"
    return RunOptions(
        out=deployment.out / str(run.settings.as_of or "undated") / folder,
        store=deployment.store or str(deployment.out / "store"),
        workers=deployment.workers,
        scheduler=None if deployment.workers or deployment.cluster else scheduler,
        cluster=deployment.cluster,
        regulatory=deployment.regulatory,
    )
