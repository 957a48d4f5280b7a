"""What the store knows of the runs that have used each set: when the last did, and which were filed.

The records are in `usage/KEY`, apart from the set, whose own objects never change.
"""

import hashlib
import logging
import socket
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from tenorcube.store.errors import StoreRefuses
from tenorcube.store.objects import Objects
from tenorcube.store.sets import set_folder

_USED, _FROM_THE_START, _FILED = "used", "recorded-from-the-start", "filed-"


@dataclass(frozen=True)
class Usage:
    last_used: float | None
    """In seconds since 1970."""
    filed: list[str]
    """Where the regulatory runs that read the set put their results."""
    is_whole: bool
    """False for a set that was stored by a release which kept no such records."""


def record_use(store: Objects, keys: Iterable[str], filed: Path | None) -> None:
    """As a run begins. `filed` is its folder, if it is a regulatory run."""
    for key in keys:
        folder = store / "usage" / key
        try:
            if filed:
                place = f"{socket.gethostname()}:{filed}".encode(errors="replace")
                (folder / f"{_FILED}{hashlib.sha256(place).hexdigest()[:16]}").put([place])
            if not set_folder(store, key).names():
                (folder / _FROM_THE_START).put([])
            (folder / _USED).put([])
        except StoreRefuses as error:
            logging.getLogger(__name__).warning(
                "Warning: `store remove --older-than` will not know that this run used %s. %s", key, error
            )


def usage_of(store: Objects, key: str) -> Usage:
    folder = store / "usage" / key
    names = folder.names()
    filed = [(folder / name).get().decode(errors="replace") for name in names if name.startswith(_FILED)]
    return Usage(folder.last_written() if _USED in names else None, filed, _FROM_THE_START in names)


def forget_use(store: Objects, key: str) -> None:
    """Of a set that has been removed. Its filed runs are remembered, as it may be computed again for them."""
    if not usage_of(store, key).filed:
        with suppress(StoreRefuses):
            (store / "usage" / key).remove()
