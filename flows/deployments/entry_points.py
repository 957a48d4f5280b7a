"""The flows behind deployments. Their parameters are what Prefect's UI and command line ask for.

Each run is a process of `tenorcube serve`, or a job of a work pool. Either names the deployments file in its
environment, so that it is no parameter for whoever triggers a run.
"""

import os
import time
from collections.abc import Callable, Sequence
from datetime import date
from pathlib import Path

from prefect import flow, get_run_logger, runtime

from tenorcube.flows.deployments.dated_run import options_for, run_for
from tenorcube.flows.orchestration import perform_as_tasks
from tenorcube.flows.pipeline import prepared
from tenorcube.flows.privacy import own_network_only
from tenorcube.schemas.credentials import cause_of, fit_to_log
from tenorcube.schemas.deployments import load_deployments
from tenorcube.schemas.errors import InputError, TransientError
from tenorcube.schemas.retries import retry_waits

FILE_VARIABLE, SCHEDULER_VARIABLE = "TENORCUBE_DEPLOYMENTS_FILE", "TENORCUBE_SERVED_SCHEDULER"


@flow(name="tenorcube", persist_result=False)
def any_run(as_of: date | None = None, changes: list[str] | None = None, only: list[str] | None = None) -> None:
    """Generate the scenario sets, run the studies and write the results.

    Args:
        as_of: The valuation date. Leave it out for the deployment's own.
        changes: Settings to change, each KEY=VALUE, such as scenarios.lmm.paths=500.
        only: Run just these studies, and what they need.
    """
    _without_credentials(as_of, changes or (), only or ())


@flow(name="tenorcube", persist_result=False)
def dated_run(as_of: date, changes: list[str] | None = None, only: list[str] | None = None) -> None:
    """A regulatory run. It keeps a copy of its inputs, and is never overwritten.

    Args:
        as_of: The reporting date.
        changes: Settings to change, each KEY=VALUE, such as portfolio=books/year-end.csv.
        only: Run just these studies, and what they need.
    """
    _without_credentials(as_of, changes or (), only or ())


class _Log:
    """Progress as lines in the flow run's log."""

    def __init__(self) -> None:
        self._logger = get_run_logger()

    def start(self, label: str, total: int) -> Callable[[], None]:
        done = 0

        def advance() -> None:
            nonlocal done
            done += 1
            if total >= 100 and 10 * done // total > 10 * (done - 1) // total:
                self.say(f"{label}: {done:,} of {total:,}")

        self.say(f"{label} ...")
        return advance

    def say(self, text: str) -> None:
        self._logger.info("%s", text)


def _without_credentials(as_of: date | None, changes: Sequence[str], only: Sequence[str]) -> None:
    try:
        with own_network_only():
            return _run(as_of, changes, only)
    except Exception as error:
        failure = fit_to_log(error)
    raise failure


def _run(as_of: date | None, changes: Sequence[str], only: Sequence[str]) -> None:
    name, due, log = runtime.deployment.name, runtime.flow_run.scheduled_start_time, _Log()
    if not (file := os.environ.get(FILE_VARIABLE)):
        raise InputError(f"{FILE_VARIABLE} does not name a deployments file.")
    if (deployment := load_deployments(Path(file)).deployments.get(name)) is None:
        raise InputError(f'{file}: has no deployment "{name}".')
    run = run_for(deployment, due, as_of, changes, only)
    options = options_for(deployment, run, due, str(runtime.flow_run.id), os.environ.get(SCHEDULER_VARIABLE))
    log.say(f"As of {run.settings.as_of}. The results go to {options.out}.")
    # Steps have their own retries. These are for a store or a scheduler that is away as the run starts.
    waits = list(retry_waits())
    while True:
        try:
            with prepared(run, options, log) as execution:
                return perform_as_tasks(execution, name)
        except TransientError as fault:
            if not waits:
                raise
            log.say(f"{cause_of(fault)} Trying again in {waits[0]:g} s.")
            time.sleep(waits.pop(0))
