"""A run as a Prefect flow, with one task a scenario set and one a study."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import httpx
from prefect import flow, get_run_logger, task
from prefect.cache_policies import NO_CACHE
from prefect.client.orchestration import get_client
from prefect.events.worker import EventsWorker
from prefect.futures import wait
from prefect.logging.handlers import APILogWorker, PrefectConsoleHandler
from prefect.settings import PREFECT_API_KEY, PREFECT_API_URL, temporary_settings
from prefect.task_runners import ThreadPoolTaskRunner

from tenorcube.flows.artifacts import publish_artifacts
from tenorcube.flows.embedded_server import EmbeddedServer
from tenorcube.flows.execution import Execution
from tenorcube.flows.limit_events import emit_limit_events
from tenorcube.flows.plan import Step
from tenorcube.schemas.credentials import cause_of, redacted
from tenorcube.schemas.errors import RunError


def run_as_flow(execution: Execution, server: EmbeddedServer | None) -> None:
    runner: Any = ThreadPoolTaskRunner(max_workers=len(execution.plan.steps))
    name = Path(execution.plan.run.name).stem

    # Prefect reads braces in a run's name as fields to fill.
    @flow(name="tenorcube", flow_run_name=lambda: name, task_runner=runner, persist_result=False)
    def run() -> None:
        # Nobody could look at the artifacts on a server that ends with the run.
        perform_as_tasks(execution, None if server else name)

    with _quiet_console(), _on_server(server):
        run()


def perform_as_tasks(execution: Execution, series: str | None) -> None:
    """Inside a flow: perform the steps and write the results. `series` names the artifacts and events, if any."""
    futures: dict[Step, Any] = {}
    try:
        for step, forerunners in execution.plan.steps.items():
            futures[step] = _task(execution, step).submit(wait_for=[futures[earlier] for earlier in forerunners])
        wait(list(futures.values()))
    finally:
        # An interrupted flow waits for its tasks, which would otherwise run to their end.
        execution.stop()

    def report() -> None:
        try:
            execution.finish()
        finally:
            if series:
                emit_limit_events(execution.outcome(), execution.folder, series)
            if series and execution.folder:
                _show(execution, execution.folder, series)

    task(name="report", task_run_name="report", cache_policy=NO_CACHE)(report)()


def _task(execution: Execution, step: Step) -> Any:
    def perform() -> None:
        execution.perform(step)

    # `perform` itself waits before a retry, since Prefect's own delay cannot be interrupted.
    retries: dict[str, Any] = {
        "retries": len(execution.waits),
        "retry_delay_seconds": 0,
        "retry_condition_fn": lambda *_, **__: execution.is_due_again(step),
    }
    return task(name=step.kind, task_run_name=str(step), cache_policy=NO_CACHE, **retries)(perform)


def _show(execution: Execution, folder: Path, series: str) -> None:
    try:
        publish_artifacts(execution.outcome(), folder, series)
    except Exception as error:  # The results are written, and a server's fault does not undo them.
        get_run_logger().warning("The artifacts could not be published: %s", cause_of(error))


def check_server() -> None:
    """That the server which Prefect's settings name is there."""
    with get_client(sync_client=True) as client:
        try:
            client.hello()
        except httpx.HTTPError as error:
            cause = cause_of(error).partition("\n")[0]
            raise RunError(f"Prefect's server at {redacted(str(client.api_url))} cannot be used: {cause}") from None


@contextmanager
def _on_server(server: EmbeddedServer | None) -> Iterator[None]:
    if server is None:
        check_server()
        yield
        return
    server.wait()
    with temporary_settings({PREFECT_API_URL: server.url}, restore_defaults={PREFECT_API_KEY}):
        try:
            yield
        finally:
            # Anything left unsent would be reported, with a traceback, once the server has gone.
            APILogWorker.drain_all()
            EventsWorker.drain_all()


@contextmanager
def _quiet_console() -> Iterator[None]:
    """Prefect's log goes to its server. The terminal has our progress, and our account of any failure."""
    loggers = [logging.getLogger(), logging.getLogger("prefect")]
    levels = {h: h.level for logger in loggers for h in logger.handlers if isinstance(h, PrefectConsoleHandler)}
    for handler in levels:
        handler.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for handler, level in levels.items():
            handler.setLevel(level)
