"""The scenario sets that a store holds."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from tenorcube.schemas.errors import InputError, RunError, suggestion
from tenorcube.store import zarr_layout
from tenorcube.store.objects import Objects
from tenorcube.store.scratch import sets_in_use

_SUFFIX = ".zarr"


@dataclass(frozen=True)
class Entry:
    key: str
    size: int
    """In bytes."""
    attributes: Mapping[str, object]
    """Empty until the set is finished."""
    in_use: bool

    @property
    def state(self) -> str:
        return ("finished" if self.attributes else "unfinished") + (", in use" if self.in_use else "")


def list_sets(store: Objects) -> list[Entry]:
    keys, used = _keys(store), sets_in_use(store)
    folders = {key: store / "scenarios" / f"{key}{_SUFFIX}" for key in keys}
    return [Entry(key, folder.size(), _attributes(folder), key in used) for key, folder in folders.items()]


def remove_sets(store: Objects, names: Sequence[str]) -> Iterator[str]:
    """Each key as its set goes. Nothing goes if any is unknown or in use."""
    known, used = _keys(store), sets_in_use(store)
    keys = list(dict.fromkeys(name.removesuffix(_SUFFIX) for name in names))
    for key in keys:
        if key not in known:
            raise InputError(f'{store.url}: there is no scenario set "{key}". {suggestion(key, known)}')
        if key in used:
            raise RunError(f"{key} is in use by a run on {used[key]}. Nothing was removed.")
    for key in keys:
        folder = store / "scenarios" / f"{key}{_SUFFIX}"
        # Without its root a set does not open, so a removal that is cut short leaves no cube with holes.
        (folder / zarr_layout.ROOT).remove()
        folder.remove()
        yield key


def _keys(store: Objects) -> list[str]:
    if not store.exists():
        raise InputError(f"{store.url}: there is no such store.")
    return [name.removesuffix(_SUFFIX) for name in (store / "scenarios").names() if name.endswith(_SUFFIX)]


def _attributes(folder: Objects) -> Mapping[str, object]:
    try:
        return dict(json.loads((folder / zarr_layout.ROOT).get())["attributes"])
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return {}
