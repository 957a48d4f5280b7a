"""Which of a store's sets are old enough to remove, and which of those must stay."""

import os
import time
from collections.abc import Sequence
from pathlib import Path

from tenorcube.schemas.errors import InputError
from tenorcube.schemas.manifest import MANIFEST, Manifest
from tenorcube.schemas.units import Period
from tenorcube.store.catalogue import keys_of
from tenorcube.store.objects import Objects
from tenorcube.store.scratch import sets_in_use
from tenorcube.store.sets import set_folder
from tenorcube.store.usage import usage_of

_UNRECORDED = (
    "an earlier release stored it, so the store does not know which filed runs need it. Name their folders with --filed"
)


def old_sets(store: Objects, age: Period, filed: Sequence[Path]) -> dict[str, str | None]:
    """The sets that no run has written or used within `age`, each with the reason to keep it, if there is one."""
    needed = {key: place for folder in filed for key, place in _sets_needed_below(folder).items()}
    keys, used, limit = keys_of(store), sets_in_use(store), time.time() - age.years * 365 * 86_400
    found: dict[str, str | None] = {}
    for key in keys:
        usage = usage_of(store, key)
        if (usage.last_used or 0) > limit or set_folder(store, key).last_written() > limit:
            continue
        if key in used:
            found[key] = f"a run on {used[key]} is using it"
        elif place := needed.get(key) or next(iter(usage.filed), None):
            found[key] = f"the filed run {place} needs it"
        else:
            found[key] = None if usage.is_whole or filed else _UNRECORDED
    return found


def _sets_needed_below(folder: Path) -> dict[str, str]:
    """By key, one of the runs that read the set. A folder or a manifest that cannot be read stops the removal."""

    def refuse(error: OSError) -> None:
        raise InputError(f"{error.filename}: cannot be read: {error.strerror}. Nothing was removed.")

    runs, seen = list[Path](), set[Path]()
    for top, folders, names in os.walk(folder, onerror=refuse, followlinks=True):
        is_new = (place := Path(top).resolve()) not in seen
        seen.add(place)
        folders[:] = sorted(name for name in folders if is_new and not name.endswith(".zarr"))
        runs += [Path(top)] * (is_new and MANIFEST in names)
    if not runs:
        raise InputError(f"{folder}: there are no results in it or below it. Nothing was removed.")
    return {
        record.url.rpartition("/")[2].removesuffix(".zarr"): str(run)
        for run in runs
        for record in Manifest.read(run).scenarios.values()
    }
