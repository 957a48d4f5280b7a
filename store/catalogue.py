"""The scenario sets that a store holds."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from tenorcube.schemas.errors import InputError, RunError, suggestion
from tenorcube.store import zarr_layout
from tenorcube.store.objects import Objects
from tenorcube.store.scratch import sets_in_use
from tenorcube.store.sets import set_folder
from tenorcube.store.usage import forget_use, usage_of

_SUFFIX = ".zarr"


@dataclass(frozen=True)
class Entry:
    key: str
    size: int
    """In bytes."""
    attributes: Mapping[str, object]
    """Empty until the set is finished."""
    in_use: bool
    is_filed: bool
    """Whether a regulatory run is recorded to have read it."""

    @property
    def state(self) -> str:
        return ("finished" if self.attributes else "unfinished") + ", filed" * self.is_filed + ", in use" * self.in_use


def list_sets(store: Objects) -> list[Entry]:
    folders, used = {key: set_folder(store, key) for key in keys_of(store)}, sets_in_use(store)
    return [
        Entry(key, folder.size(), _attributes(folder), key in used, bool(usage_of(store, key).filed))
        for key, folder in folders.items()
    ]


def removable(store: Objects, names: Sequence[str]) -> list[str]:
    """Their keys, unless any is unknown or in use."""
    known, used = keys_of(store), sets_in_use(store)
    keys = list(dict.fromkeys(name.removesuffix(_SUFFIX) for name in names))
    for key in keys:
        if key not in known:
            raise InputError(f'{store.url}: there is no scenario set "{key}". {suggestion(key, known)}')
        if key in used:
            raise RunError(f"{key} is in use by a run on {used[key]}. Nothing was removed.")
    return keys


def remove_sets(store: Objects, names: Sequence[str]) -> Iterator[str]:
    """Each key as its set goes. Nothing goes if any is unknown or in use."""
    for key in removable(store, names):
        # Removing many sets takes long enough for a run to begin.
        if host := sets_in_use(store).get(key):
            raise RunError(f"{key} has just come into use by a run on {host}. It and the sets after it are kept.")
        folder = set_folder(store, key)
        # Without its root a set does not open, so a removal that is cut short leaves no cube with holes.
        (folder / zarr_layout.ROOT).remove()
        folder.remove()
        forget_use(store, key)
        yield key


def keys_of(store: Objects) -> list[str]:
    if not store.exists():
        raise InputError(f"{store.url}: there is no such store.")
    return [name.removesuffix(_SUFFIX) for name in (store / "scenarios").names() if name.endswith(_SUFFIX)]


def _attributes(folder: Objects) -> Mapping[str, object]:
    try:
        return dict(json.loads((folder / zarr_layout.ROOT).get())["attributes"])
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return {}
