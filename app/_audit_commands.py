"""The commands `verify` and `diff`."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from pathlib import Path

from tenorcube.schemas.errors import RunError


def register(add: Callable[[str, str], ArgumentParser]) -> None:
    verify = add("verify", "Check that results, and the scenario sets behind them, are whole and unchanged.")
    verify.add_argument("folder", metavar="DIR", type=Path)
    verify.add_argument("--store", metavar="URL", help="where the scenario sets are now, if they have been moved")
    verify.set_defaults(command=_verify)

    diff = add("diff", "Set two runs side by side: which inputs changed, and which figures moved.")
    diff.add_argument("old", metavar="OLD_DIR", type=Path)
    diff.add_argument("new", metavar="NEW_DIR", type=Path)
    diff.add_argument("--exit-code", action="store_true", help="end with status 1 if any table differs")
    diff.set_defaults(command=_diff)


def _verify(options: Namespace) -> None:
    from tenorcube.reports.audit.verification import faults
    from tenorcube.schemas.manifest import DamagedManifest, Manifest

    try:
        manifest = Manifest.read(options.folder)
    except DamagedManifest as error:
        raise RunError(str(error)) from None
    if found := list(faults(options.folder, manifest, options.store)):
        raise RunError("\n".join([f"{options.folder} is not whole and unchanged:", *found]))
    sets = ", ".join(manifest.scenarios) or "none"
    print(f"{options.folder} is whole and unchanged: {len(manifest.outputs)} files; scenario sets: {sets}.")
    print(f"Seal: {manifest.seal}")


def _diff(options: Namespace) -> int:
    from tenorcube.reports.audit.comparison import Run, compare

    old, new = Run.at(options.old), Run.at(options.new)
    print("\n".join(compare(old, new)))
    return int(options.exit_code and old.tables != new.tables)
