"""The commands `store list` and `store remove`."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable


def register(add: Callable[[str, str], ArgumentParser]) -> None:
    actions = add("store", "List the scenario sets in a store, or remove some.").add_subparsers(
        metavar="ACTION", required=True
    )
    listing = actions.add_parser("list", help="each set with its size", allow_abbrev=False)
    listing.add_argument("store", metavar="URL", nargs="?", default="out/store", help="default: out/store")
    listing.set_defaults(command=_list)

    remove = actions.add_parser("remove", help="remove sets; a run that wants one again recomputes it")
    remove.add_argument("store", metavar="URL")
    remove.add_argument("keys", metavar="SET", nargs="+", help="as `store list` names it")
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
    from tenorcube.store.catalogue import remove_sets
    from tenorcube.store.objects import Objects

    for key in remove_sets(Objects.at(options.store), options.keys):
        print(f"Removed {key}")
