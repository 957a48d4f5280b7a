"""Two runs side by side: which inputs changed, and which figures moved."""

import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from tenorcube.reports.audit.table_changes import figure, move, table_changes
from tenorcube.reports.audit.verification import file_faults
from tenorcube.reports.csv_tables import from_csv
from tenorcube.reports.records import SUMMARY
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.manifest import Manifest
from tenorcube.schemas.settings import dotted


@dataclass(frozen=True)
class Run:
    folder: Path
    manifest: Manifest

    @classmethod
    def at(cls, folder: Path) -> Self:
        """Refuses results that have been edited: their manifest would not describe them."""
        manifest = Manifest.read(folder)
        if faults := [fault for fault in file_faults(folder, manifest) if fault.startswith((SUMMARY, *_TABLES))]:
            raise InputError("\n".join(f"{folder}: {fault}" for fault in faults))
        return cls(folder, manifest)

    @property
    def tables(self) -> dict[str, str]:
        return {name: self.manifest.outputs[name] for name in self.manifest.columns}

    @property
    def figures(self) -> dict[str, Any]:
        studies = json.loads((self.folder / SUMMARY).read_bytes())["studies"]
        return {f"{name}.{key}": value for name, study in studies.items() for key, value in study["figures"].items()}


_TABLES = ("tables/", "validation/")


def compare(old: Run, new: Run) -> Iterator[str]:
    """Lines of text, under a heading for each kind of change that there is."""
    parts = {
        "Settings": _changes(dotted(old.manifest.run_file), dotted(new.manifest.run_file)),
        "Input files": _file_changes(old.manifest, new.manifest),
        "Versions": _changes(old.manifest.versions, new.manifest.versions),
        "Scenario sets": _set_changes(old.manifest, new.manifest),
        "Failed steps": (f"{step}, in {run.folder}" for run in (old, new) for step in run.manifest.failed),
        "Headline figures": _figure_changes(old.figures, new.figures),
        "Tables": _table_changes(old, new),
    }
    for heading, changes in parts.items():
        if lines := [f"  {line}" for line in changes]:
            yield from (heading, *lines, "")
    same, every = len(old.tables.items() & new.tables.items()), len(old.tables | new.tables)
    yield f"All {every} tables are identical." if same == every else f"{every - same} of {every} tables differ."


def _shown(value: object) -> str:
    return "none" if value is None else value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _changes(old: Mapping[str, Any], new: Mapping[str, Any]) -> Iterator[str]:
    for key in {**old, **new}:
        if old.get(key) != new.get(key):
            yield f"{key}: {_shown(old.get(key))} -> {_shown(new.get(key))}"


def _file_changes(old: Manifest, new: Manifest) -> Iterator[str]:
    """A file that has only moved is no change."""
    before, after = {file.location: file for file in old.inputs}, {file.location: file for file in new.inputs}
    in_both = {file.sha256 for file in old.inputs} & {file.sha256 for file in new.inputs}
    for location, file in (before | after).items():
        if location in before and location in after:
            if before[location] != file:
                yield f"{location}: changed"
        elif file.sha256 not in in_both:
            yield f"{location}: {'added' if location in after else 'no longer read'}"


def _set_changes(old: Manifest, new: Manifest) -> Iterator[str]:
    for name in old.scenarios | new.scenarios:
        if name not in old.scenarios or name not in new.scenarios:
            yield f"{name}: {'added' if name in new.scenarios else 'removed'}"
        elif old.scenarios[name].digest != new.scenarios[name].digest:
            yield f"{name}: other paths"


def _figure_changes(old: dict[str, Any], new: dict[str, Any]) -> Iterator[str]:
    for key in old | new:
        before, after = old.get(key), new.get(key)
        if before == after or (key.endswith("_se") and key.removesuffix("_se") in old | new):
            continue
        if not (isinstance(before, float) and isinstance(after, float)):
            yield f"{key}: {_shown(before)} -> {_shown(after)}"
            continue
        sizes = [
            f"{'+' * (after > before)}{figure(after - before)}",
            *([f"{(after - before) / abs(before):+.2%}"] if before else []),
        ]
        if error := math.hypot(old.get(f"{key}_se") or 0, new.get(f"{key}_se") or 0):
            sizes.append(f"{abs(after - before) / error:.1f} standard errors")
        yield f"{key}: {move(before, after)} ({'; '.join(sizes)})"


def _table_changes(old: Run, new: Run) -> Iterator[str]:
    before, after = old.tables, new.tables
    for name in before | after:
        if name not in before or name not in after:
            yield f"{name}: {'added' if name in after else 'removed'}"
        elif before[name] != after[name]:
            yield name
            tables = (from_csv(run.folder / name, run.manifest.columns[name]) for run in (old, new))
            yield from (f"  {line}" for line in table_changes(*tables))
