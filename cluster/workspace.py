"""Getting a store, and the workers that will use it, ready for one run."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from distributed import Client

from tenorcube.cluster.dispatch import Dispatcher
from tenorcube.cluster.versions import numerical_versions
from tenorcube.cluster.worker_checks import WorkerRequirements, check_workers
from tenorcube.models.scenario_set import ScenarioSet
from tenorcube.schemas.clusters import ClusterSettings
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.progress import Progress
from tenorcube.store.capacity import check_room
from tenorcube.store.errors import StoreRefuses
from tenorcube.store.objects import Objects
from tenorcube.store.scratch import LEASE, remove_stale_scratch, scratch_folder
from tenorcube.store.sets import SetInStore
from tenorcube.store.usage import record_use


@dataclass(frozen=True)
class Workspace:
    store: Objects
    scratch: Objects
    """The run's own folder in the store."""
    has_sets: bool


@contextmanager
def opened_store(
    store: Objects, sets: Sequence[ScenarioSet], filed: Path | None = None, scratch_bytes: int = 0
) -> Iterator[Workspace]:
    """`filed` is the folder of a regulatory run."""
    keys = [scenarios.key for scenarios in sets]
    with ExitStack() as stack:
        try:
            remove_stale_scratch(store)
            check_room(store, sets, scratch_bytes)
            scratch = stack.enter_context(scratch_folder(store, keys))
            for scenarios in sets:
                SetInStore(scenarios, store).check_same_paths()
            record_use(store.drafting_in(scratch), keys, filed)
        except StoreRefuses as error:
            raise InputError(f"The store {store.url} cannot be used. {error}") from None
        yield Workspace(store.drafting_in(scratch), scratch, bool(sets))


def dispatcher_for(client: Client, remote: ClusterSettings | None, space: Workspace, progress: Progress) -> Dispatcher:
    """Local workers are the driver's own. Those of a `remote` cluster are checked first."""
    if remote is None:
        return Dispatcher(client)
    dispatcher = remote_dispatcher(client, remote, space.store, space.scratch / LEASE if space.has_sets else None)
    if not client.nthreads():
        progress.say(f"Waiting for workers, for {remote.wait_minutes:g} minutes at most.")
    return dispatcher


def remote_dispatcher(client: Client, remote: ClusterSettings, store: Objects, marker: Objects | None) -> Dispatcher:
    """For the workers that have the driver's versions, and see `marker` in its store."""
    check_workers(client, required := WorkerRequirements(numerical_versions(), store, marker))
    return Dispatcher(client, required, 60 * remote.wait_minutes)
