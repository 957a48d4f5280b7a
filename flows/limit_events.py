"""Prefect events for the limits that a run breached, or could not check. Automations can send them on."""

from dataclasses import asdict
from pathlib import Path

from prefect import get_run_logger
from prefect.events import emit_event

from tenorcube.reports.folder import REPORT
from tenorcube.reports.limits import limit_checks
from tenorcube.schemas.results import RunOutcome


def emit_limit_events(outcome: RunOutcome, folder: Path | None, series: str) -> None:
    """`folder` is None if no results were written."""
    run = {"as_of": outcome.settings.get("as_of"), "report": str(folder / REPORT) if folder else None}
    for check in limit_checks(outcome):
        if check.status != "within":
            key = f"{check.study}.{check.headline}"
            resource = {"prefect.resource.id": f"tenorcube.limit.{series}.{key}", "prefect.resource.name": key}
            get_run_logger().warning("%s", check.message)
            emit_event(f"tenorcube.limit.{check.status}", resource, payload=asdict(check) | run)
