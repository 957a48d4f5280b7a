"""A run as a Prefect flow, with one task a scenario set and one a study."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from prefect import flow, task
from prefect.cache_policies import NO_CACHE
from prefect.events.worker import EventsWorker
from prefect.futures import wait
from prefect.logging.handlers import APILogWorker, PrefectConsoleHandler
from prefect.settings import PREFECT_API_KEY, PREFECT_API_URL, temporary_settings
from prefect.task_runners import ThreadPoolTaskRunner

from tenorcube.flows.embedded import EmbeddedServer
from tenorcube.flows.execution import Execution
from tenorcube.flows.plan import Step


def run_as_flow(execution: Execution, finish: Callable[[], None], server: EmbeddedServer | None) -> None:
    """Perform the steps, then `finish`, whose error fails the flow."""
    steps = execution.plan.steps
    runner: Any = ThreadPoolTaskRunner(max_workers=len(steps))

    @flow(
        name="tenorcube",
        flow_run_name=Path(execution.plan.run.name).stem,
        task_runner=runner,
        persist_result=False,
    )
    def run() -> None:
        futures: dict[Step, Any] = {}
        for step, forerunners in steps.items():
            futures[step] = _task(execution, step).submit(wait_for=[futures[earlier] for earlier in forerunners])
        wait(list(futures.values()))
        task(name="report", cache_policy=NO_CACHE)(finish)()

    with _quiet_console(), _on_server(server):
        run()


def _task(execution: Execution, step: Step) -> Any:
    def perform() -> None:
        execution.perform(step)

    return task(name=step.kind, task_run_name=str(step), cache_policy=NO_CACHE)(perform)


@contextmanager
def _on_server(server: EmbeddedServer | None) -> Iterator[None]:
    if server is None:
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
