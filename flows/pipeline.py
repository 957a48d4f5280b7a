"""A whole run: plan, cluster, steps, results. Heavy modules are imported only once they are needed."""

import os
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from tenorcube.flows.embedded import NO_TELEMETRY, embedded_server
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.loading import LoadedRun
from tenorcube.schemas.progress import Progress
from tenorcube.schemas.results import RunOutcome


@dataclass(frozen=True)
class RunOptions:
    """Where and how a run is carried out. None of it changes a figure."""

    out: Path
    store: str | None = None
    workers: int | None = None
    scheduler: str | None = None
    direct: bool = False

    def __post_init__(self) -> None:
        if self.workers is not None and self.workers < 1:
            raise InputError(f"workers must be at least 1, not {self.workers}.")
        if self.workers and self.scheduler:
            raise InputError("workers sizes a local cluster, so it cannot go with scheduler.")


def run_pipeline(run: LoadedRun, options: RunOptions, progress: Progress) -> RunOutcome:
    """Leave the results in `options.out`, or raise `InputError` or `RunError`."""
    for name, value in (NO_TELEMETRY | {"AWS_EC2_METADATA_DISABLED": "true"}).items():
        os.environ.setdefault(name, value)
    with ExitStack() as stack:
        is_embedded = not options.direct and not os.environ.get("PREFECT_API_URL")
        server = stack.enter_context(embedded_server()) if is_embedded else None

        from tenorcube.cluster.clusters import cluster_for

        connect = stack.enter_context(cluster_for(options.workers, options.scheduler))

        from threadpoolctl import threadpool_limits

        from tenorcube.cluster.engine import Engine
        from tenorcube.cluster.objects import Objects
        from tenorcube.flows.execution import Execution
        from tenorcube.flows.plan import make_plan
        from tenorcube.reports.folder import check_writable, publish

        out = options.out.absolute()
        check_writable(out)
        store = Objects.at(options.store or out / "store")
        # How many threads share a sum changes its last digit.
        stack.enter_context(threadpool_limits(1))
        plan = make_plan(run)

        client = stack.enter_context(connect())
        engine = Engine(client, store, plan.scenarios, plan.jobs, progress)
        stack.callback(engine.close)
        execution = Execution(plan, engine, progress)

        def finish() -> None:
            outcome = execution.outcome()
            folder = publish(outcome, out) if outcome.studies or not outcome.failures else None
            if outcome.failures:
                raise execution.failure(folder)

        if options.direct:
            execution.perform_all()
            finish()
        else:
            from tenorcube.flows.orchestration import run_as_flow

            run_as_flow(execution, finish, server)
        return execution.outcome()
