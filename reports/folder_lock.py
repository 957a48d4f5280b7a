"""Who may write to a result folder: one run at a time, and never over a regulatory run."""

import json
import os
import shutil
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import lock_descriptor

from tenorcube.schemas.errors import InputError, RunError
from tenorcube.schemas.manifest import MANIFEST

INCOMPLETE, DRAFT, _LOCK = "incomplete", ".writing-", ".running"


def check_folder(folder: Path, is_regulatory: bool) -> None:
    """Refuse a folder that could not take the results, before any work is done for it."""
    nearest = next(path for path in (folder, *folder.parents) if path.exists())
    try:
        # Not `tempfile`, which on Windows goes on trying other names in a folder that it may not write to.
        (probe := nearest / f".{uuid.uuid4().hex}").touch()
        probe.unlink()
    except OSError as error:
        raise InputError(f"{folder}: results cannot be written there: {error.strerror}.") from None
    if _holds_regulatory_run(folder):
        raise InputError(f"{folder}: holds a regulatory run, which is never overwritten. Choose another folder.")
    if name := open_elsewhere(folder):
        raise InputError(f"{folder / name}: cannot be replaced. Close it in Excel, or choose another folder.")
    # What a run that was cut short leaves is not in the way: the same command must be able to go on from it.
    there = sorted({path.name for path in folder.glob("[!.]*")} - {"store", INCOMPLETE}) if is_regulatory else []
    if there:
        raise InputError(f"{folder}: holds {there[0]}, and a regulatory run never overwrites. Choose a new folder.")


def open_elsewhere(folder: Path) -> str | None:
    """An earlier result that cannot be replaced: Windows refuses while a program has the file open."""
    if sys.platform == "win32":
        with suppress(OSError, ValueError, KeyError, TypeError):
            for name in json.loads((folder / MANIFEST).read_bytes())["outputs"]:
                try:
                    with suppress(FileNotFoundError):
                        (folder / name).open("r+b").close()
                except PermissionError:
                    return str(name)
    return None


@contextmanager
def locked_folder(folder: Path, is_regulatory: bool) -> Iterator[None]:
    """The lock is the kernel's, so it ends with its process, however that ends."""
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / _LOCK
    with path.open("ab") as file:
        if not _locks(file.fileno(), path):
            raise RunError(
                f"{folder}: another run is writing its results there. Wait for it, or choose another folder."
            )
        try:
            check_folder(folder, is_regulatory)
            for draft in folder.glob(f"{DRAFT}*"):
                shutil.rmtree(draft, ignore_errors=True)
            yield
        finally:
            # Windows removes no file that is open: not this run's, and not one that the next run has just opened.
            if sys.platform == "win32":
                file.close()
            with suppress(OSError):
                path.unlink()


def is_abandoned(folder: Path) -> bool:
    """Whether a run was killed while it held the folder. False wherever that cannot be told."""
    with suppress(OSError), (folder / _LOCK).open("r+b") as file:
        return lock_descriptor(file.fileno(), blocking=False)
    return False


def _locks(descriptor: int, path: Path) -> bool:
    try:
        # The run that held the file may have removed it since it was opened.
        return lock_descriptor(descriptor, blocking=False) and os.path.samestat(os.fstat(descriptor), path.stat())
    except FileNotFoundError:
        return False
    except OSError:  # A file system without locks.
        return True


def _holds_regulatory_run(folder: Path) -> bool:
    with suppress(OSError, ValueError, KeyError, TypeError):
        return bool(json.loads((folder / MANIFEST).read_bytes())["regulatory"])
    return False
