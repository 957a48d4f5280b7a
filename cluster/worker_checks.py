"""Which workers on other hosts may compute: those with the driver's code, that see the driver's store."""

import socket
from dataclasses import dataclass
from functools import lru_cache

from distributed import Client

from tenorcube.cluster.versions import numerical_versions
from tenorcube.schemas.credentials import cause_of
from tenorcube.schemas.errors import RunError, TransientError
from tenorcube.store.objects import Objects

_MOST_NAMED = 5


class WorkerRefused(RunError):
    pass


@dataclass(frozen=True)
class WorkerRequirements:
    versions: tuple[tuple[str, str], ...]
    store: Objects
    marker: Objects | None
    """An object that the driver has just written to the store, if the run has scenario sets."""


@lru_cache(maxsize=64)
def check_worker(required: WorkerRequirements) -> None:
    """Run on a worker before each task, so that one which joins late is checked too."""
    own, host = dict(numerical_versions()), socket.gethostname()
    if other := [
        f"{name} {own.get(name)}, not {wanted}" for name, wanted in required.versions if own.get(name) != wanted
    ]:
        raise WorkerRefused(
            f"A worker on {host} is refused, as its versions are not the driver's: {'; '.join(other)}. "
            "Install the same packages on every host."
        )
    try:
        if required.marker:
            required.marker.get()
    except FileNotFoundError:
        raise WorkerRefused(
            f"A worker on {host} does not see the store {required.store.url}. Give --store a folder that every host "
            "mounts at the same path, or a bucket."
        ) from None


def check_workers(client: Client, required: WorkerRequirements) -> None:
    """Check the workers that are there now, before any block is computed."""
    try:
        answers = client.run(check_worker, required, on_error="return")
    except ImportError as error:
        raise without_package(error) from None
    # A worker that is leaving, or a store that is slow to answer, is for the steps and their retries.
    errors = {
        address: error
        for address, error in answers.items()
        if isinstance(error, Exception) and not isinstance(error, TransientError | OSError)
    }
    lines = [
        f"{address}: {cause_of(without_package(error) if isinstance(error, ImportError) else error)}"
        for address, error in errors.items()
    ]
    if lines:
        more = [f"And {len(lines) - _MOST_NAMED} more workers."] if len(lines) > _MOST_NAMED else []
        raise WorkerRefused("\n".join(lines[:_MOST_NAMED] + more))


def without_package(error: ImportError) -> WorkerRefused:
    return WorkerRefused(
        f"A worker is refused, as it lacks the driver's version of tenorcube or a dependency: {error}."
    )
