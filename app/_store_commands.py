"""The commands `store list` and `store remove`."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from tenorcube.schemas.errors import InputError

if TYPE_CHECKING:
    from tenorcube.store.objects import Objects


def register(add: Callable[[str, str], ArgumentParser]) -> None:
    actions = add("store", "List the scenario sets in a store, or remove some.").add_subparsers(
        metavar="ACTION", required=True
    )
    listing = actions.add_parser("list", help="each set with its size", allow_abbrev=False)
    listing.add_argument("store", metavar="URL", nargs="?", default="out/store", help="default: out/store")
    listing.set_defaults(command=_list)

    remove = actions.add_parser("remove", help="remove sets; a run that wants one again recomputes it")
    remove.add_argument("store", metavar="URL")
    remove.add_argument("keys", metavar="SET", nargs="*", help="as `store list` names it")
    remove.add_argument(
        "--older-than", metavar="AGE", help="sets unused for so long, such as 90D, but not those of regulatory runs"
    )
    remove.add_argument(
        "--filed",
        metavar="DIR",
        type=Path,
        action="append",
        default=[],
        help="with --older-than: keep the sets of all the results in or below this folder too",
    )
    remove.add_argument("--dry-run", action="store_true", help="only say what would be removed")
    remove.set_defaults(command=_remove)


def _list(options: Namespace) -> None:
    from tenorcube.schemas.results import show_bytes
    from tenorcube.store.catalogue import list_sets
    from tenorcube.store.objects import Objects

    entries = list_sets(Objects.at(options.store))
    rows = [("SET", "AS OF", "PATHS", "HORIZON", "STEP", "SEED", "SIZE", "STATE")]
    for entry in entries:
        about = (entry.attributes.get(key, "-") for key in ("as_of", "paths", "horizon", "step", "seed"))
        as_of, paths, horizon, step, seed = map(str, about)
        rows.append((entry.key, as_of, paths, horizon, step, seed, show_bytes(entry.size), entry.state))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())
    print(f"Total: {show_bytes(sum(entry.size for entry in entries))}")


def _remove(options: Namespace) -> None:
    if bool(options.keys) == bool(options.older_than):
        raise InputError("Name the sets to remove, or give --older-than, but not both.")
    if options.filed and not options.older_than:
        raise InputError("--filed goes with --older-than. A set that is named is removed, whatever needs it.")

    from tenorcube.store.catalogue import removable, remove_sets
    from tenorcube.store.objects import Objects
    from tenorcube.store.scratch import remove_stale_scratch

    store = Objects.at(options.store)
    keys = _old_sets(store, options) if options.older_than else options.keys
    for key in removable(store, keys) if options.dry_run else remove_sets(store, keys):
        print(f"{'Would remove' if options.dry_run else 'Removed'} {key}")
    if options.older_than and not options.dry_run:
        remove_stale_scratch(store)


def _old_sets(store: "Objects", options: Namespace) -> list[str]:
    from tenorcube.schemas.units import Period
    from tenorcube.store.retention import old_sets

    try:
        age = Period.parse(options.older_than)
    except ValueError as error:
        raise InputError(f"--older-than: {error}.") from None
    found = old_sets(store, age, options.filed)
    if not found:
        print(f"No set has gone unused for {age}.")
    for key, reason in found.items():
        if reason:
            print(f"Kept {key}: {reason}.")
    return [key for key, reason in found.items() if not reason]
