"""One run of a deployment: its date, its settings and its folder."""

from collections.abc import Sequence
from datetime import date, datetime
from pathlib import Path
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
    settings = deployment.settings | dict(map(parse_change, changes))
    if as_of is None and "as_of" not in settings and deployment.follows_the_calendar:
        holidays = deployment.calendar or _own_calendar(load_run(deployment.run_file, settings))
        as_of = last_business_day_before(due.astimezone(ZoneInfo(deployment.timezone)).date(), holidays)
    return load_run(deployment.run_file, settings | ({"as_of": as_of} if as_of else {}), only or deployment.only)


def _own_calendar(run: LoadedRun) -> Calendar:
    """A bank is open when its own centre is, though Libor swaps also keep London's holidays."""
    if not run.settings.currency:
        return "weekends"
    market = Market(run)
    if (holidays := market.conventions().calendar) == "none":
        return "weekends"
    home = market.indices.usual(market.currency, "term").terms.calendar.partition("+")[0]
    parts = holidays.split("+")
    return "+".join(part for part in parts if part == home or part[0].isdigit()) if home in parts else holidays


def folders_of(deployment: Deployment, run_id: str) -> list[Path]:
    return list(deployment.out.glob(f"*/*-{run_id[-8:]}"))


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
