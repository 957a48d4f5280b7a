"""A run's own folder in the store, for per-path output and for files that are half written.

Its lease says who holds it and which sets they use. A run that is killed cannot remove its folder, so
each run removes those whose lease has lapsed.
"""

import json
import logging
import os
import socket
import threading
import time
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import psutil

from tenorcube.schemas.errors import RunError
from tenorcube.store.objects import Objects

LEASE = "lease.json"
_RENEW_SECONDS = 600
_LAPSE_SECONDS = 24 * 3600


@dataclass(frozen=True)
class Lease:
    host: str
    processes: str
    """Which table of processes `pid` is from: containers on one host may share its name."""
    pid: int
    sets: Sequence[str]
    renewed: float

    @property
    def has_lapsed(self) -> bool:
        if (self.host, self.processes) == (socket.gethostname(), _process_table()):
            try:
                if psutil.Process(self.pid).status() == psutil.STATUS_ZOMBIE:
                    return True
            except psutil.NoSuchProcess:
                return True
            except psutil.AccessDenied:
                pass
        return time.time() - self.renewed > _LAPSE_SECONDS


@contextmanager
def scratch_folder(store: Objects, sets: Sequence[str]) -> Iterator[Objects]:
    """Held until the block ends. `sets` are the keys of the scenario sets that the run uses."""
    folder, ending = store / "scratch" / uuid.uuid4().hex, threading.Event()
    lease = Lease(socket.gethostname(), _process_table(), os.getpid(), list(sets), 0.0)

    def renew() -> None:
        (folder / LEASE).put([json.dumps(asdict(replace(lease, renewed=time.time()))).encode()])

    def keep_renewing() -> None:
        while not ending.wait(_RENEW_SECONDS):
            with suppress(RunError, OSError):
                renew()

    renew()
    try:
        threading.Thread(target=keep_renewing, daemon=True).start()
        yield folder
    finally:
        ending.set()
        _remove_or_warn(folder)


def remove_stale_scratch(store: Objects) -> None:
    for folder, lease in _leases(store):
        if lease.has_lapsed if lease else time.time() - folder.last_written() > _LAPSE_SECONDS:
            _remove_or_warn(folder)


def _remove_or_warn(folder: Objects) -> None:
    """An error would hide the run's own, or its results. A later run tries again."""
    try:
        folder.remove()
    except (RunError, OSError) as error:
        logging.getLogger(__name__).warning("Warning: a run's scratch stays in the store. %s", error)


def sets_in_use(store: Objects) -> dict[str, str]:
    """The host of a live run, by the key of each set that it uses."""
    return {key: lease.host for _, lease in _leases(store) if lease and not lease.has_lapsed for key in lease.sets}


def _leases(store: Objects) -> Iterator[tuple[Objects, Lease | None]]:
    for name in (store / "scratch").names():
        # A store may be a folder that has other uses, and a `scratch` of its own.
        if len(name) == 32 and set(name) <= set("0123456789abcdef"):
            folder, lease = store / "scratch" / name, None
            with suppress(OSError, RunError, ValueError, TypeError):
                lease = Lease(**json.loads((folder / LEASE).get()))
            yield folder, lease


def _process_table() -> str:
    namespace = Path("/proc/self/ns/pid")
    return str(namespace.readlink()) if namespace.exists() else ""
