"""Whether a result folder, and the scenario sets behind it, are as a run left them."""

import hashlib
from collections.abc import Iterator
from pathlib import Path

from tenorcube.reports.audit import kept_inputs
from tenorcube.schemas.manifest import Manifest, SetRecord
from tenorcube.store.integrity import faults_of_set
from tenorcube.store.objects import Objects

_MOST_SHOWN = 20


def faults(folder: Path, manifest: Manifest, store: str | None = None) -> Iterator[str]:
    """A sentence for each. `store` is where the scenario sets are now, if they have been moved."""
    yield from (f"{step} did not finish, so these results are incomplete." for step in manifest.failed)
    yield from file_faults(folder, manifest)
    for name, record in manifest.scenarios.items():
        found = faults_of_set(place_of_set(folder, record, store), record.documents, record.digest)
        yield from (f"Scenarios {name}: {fault}." for fault in found[:_MOST_SHOWN])
        if len(found) > _MOST_SHOWN:
            yield f"Scenarios {name}: and {len(found) - _MOST_SHOWN:,} more faults."


def file_faults(folder: Path, manifest: Manifest) -> Iterator[str]:
    for name, digest in manifest.outputs.items():
        try:
            with (folder / name).open("rb") as file:
                if hashlib.file_digest(file, "sha256").hexdigest() != digest:
                    yield f"{name} has been changed."
        except FileNotFoundError:
            yield f"{name} is missing."
        except OSError as error:
            yield f"{name} cannot be read: {error.strerror}."
    # An added table would pass for a result, and an added input would be read by a repeat.
    patterns = ["tables/*/*.csv", "validation/*/*.csv", *([f"{kept_inputs.FOLDER}/**/*"] * manifest.regulatory)]
    for path in sorted(path for pattern in patterns for path in folder.glob(pattern) if path.is_file()):
        if (name := path.relative_to(folder).as_posix()) not in manifest.outputs:
            yield f"{name} was not written by this run."


def place_of_set(folder: Path, record: SetRecord, store: str | None) -> Objects:
    if store is not None:
        return Objects.at(store) / "scenarios" / record.url.rpartition("/")[2]
    return Objects.at(folder / record.folder if record.folder else record.url)
