"""Refusing a cube that is too large, before any of it is computed."""

from collections.abc import Iterable

from tenorcube.models.scenario_set import ScenarioSet
from tenorcube.schemas.errors import InputError, SettingError
from tenorcube.schemas.results import show_bytes
from tenorcube.store.objects import Objects
from tenorcube.store.sets import SetInStore

MOST_SET_BYTES = 10 * 10**12


def check_size(scenarios: ScenarioSet) -> None:
    if scenarios.stored_bytes > MOST_SET_BYTES:
        raise SettingError(
            "paths",
            f"{scenarios.paths:,} paths would take {show_bytes(scenarios.stored_bytes)}, and the limit for one set is "
            f"{show_bytes(MOST_SET_BYTES)}. Take fewer paths, or a longer step.",
        )


def check_room(store: Objects, sets: Iterable[ScenarioSet], scratch_bytes: int = 0) -> None:
    """The blocks that are not yet stored count, and what the studies keep while they run."""
    if (free := store.free_bytes()) is None:
        return
    distinct = {scenarios.key: scenarios for scenarios in sets}.values()
    missing = {f"scenarios.{each.name}": SetInStore(each, store).missing_bytes() for each in distinct}
    missing["the studies' scratch"] = scratch_bytes
    if sum(missing.values()) > free:
        sizes = ", ".join(f"{name} {show_bytes(size)}" for name, size in missing.items() if size)
        raise InputError(
            f"{store.url}: the scenarios will not fit. They need {show_bytes(sum(missing.values()))} ({sizes}), "
            f"and the disk has {show_bytes(free)} free. Take fewer paths, give another --store, or make room with "
            "`tenorcube store remove`."
        )
