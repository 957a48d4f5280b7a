"""A whole run: plan, cluster, steps, results. Heavy modules are imported only once they are needed."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from tenorcube.flows.privacy import own_network_only
from tenorcube.flows.server_choice import server_for_a_run
from tenorcube.schemas.clusters import ClusterSettings, ExistingScheduler, load_cluster
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.loading import LoadedRun
from tenorcube.schemas.progress import Progress
from tenorcube.schemas.results import RunOutcome
from tenorcube.schemas.retries import retry_waits

if TYPE_CHECKING:
    from tenorcube.flows.execution import Execution


@dataclass(frozen=True)
class RunOptions:
    """Where and how a run is carried out. None of it changes a figure."""

    out: Path
    store: str | None = None
    workers: int | None = None
    scheduler: str | None = None
    direct: bool = False
    cluster: Path | None = None
    """A cluster file."""
    regulatory: bool = False
    """Keep a copy of the inputs, and never overwrite."""

    def __post_init__(self) -> None:
        if self.workers is not None and self.workers < 1:
            raise InputError(f"workers must be at least 1, not {self.workers}.")
        if len(given := [name for name in ("workers", "scheduler", "cluster") if getattr(self, name)]) > 1:
            raise InputError(f"{' and '.join(given)} each say where the workers come from. Give only one.")

    def remote(self) -> ClusterSettings | None:
        if self.scheduler:
            return ExistingScheduler(address=self.scheduler)
        return load_cluster(self.cluster) if self.cluster else None


def run_pipeline(run: LoadedRun, options: RunOptions, progress: Progress) -> RunOutcome:
    """Leave the results in `options.out`, or raise `InputError` or `RunError`."""
    with (
        own_network_only(),
        nullcontext() if options.direct else server_for_a_run(progress) as server,
        prepared(run, options, progress) as execution,
    ):
        if options.direct:
            execution.perform_all()
            execution.finish()
        else:
            from tenorcube.flows.orchestration import run_as_flow

            run_as_flow(execution, server)
        return execution.outcome()


@contextmanager
def prepared(run: LoadedRun, options: RunOptions, progress: Progress) -> Iterator["Execution"]:
    """A run with its inputs read, its folder locked and its cluster up. All that can be refused is refused first."""
    from tenorcube.cluster.clusters import cluster_for
    from tenorcube.reports.folder_lock import check_folder, locked_folder

    out, remote, waits = options.out.absolute(), options.remote(), retry_waits()
    check_folder(out, options.regulatory)
    with ExitStack() as stack:
        connect = stack.enter_context(cluster_for(options.workers, remote))

        from threadpoolctl import threadpool_limits

        from tenorcube.cluster.engine import Engine
        from tenorcube.cluster.workspace import dispatcher_for, opened_store
        from tenorcube.flows.execution import Execution
        from tenorcube.flows.plan import make_plan
        from tenorcube.reports.audit.kept_inputs import kept_inputs
        from tenorcube.reports.folder import refuse_overwriting
        from tenorcube.store.objects import Objects

        refuse_overwriting(out)
        store = Objects.at(options.store or out / "store")
        # How many threads share a sum changes its last digit.
        stack.enter_context(threadpool_limits(1))
        plan = make_plan(run)
        kept = kept_inputs(run, plan.market.files) if options.regulatory else {}

        stack.enter_context(locked_folder(out, options.regulatory))
        workspace = stack.enter_context(
            opened_store(store, list(plan.scenarios.values()), out if options.regulatory else None, plan.scratch_bytes)
        )
        dispatcher = dispatcher_for(stack.enter_context(connect()), remote, workspace, progress)
        stack.callback(dispatcher.stopping.set)
        engine = Engine(dispatcher, workspace, plan.scenarios, plan.jobs, progress)
        yield Execution(plan, engine, progress, out, kept, waits)
