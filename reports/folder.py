"""The result folder. Files are written beside it first, so a run that fails leaves earlier results alone."""

import hashlib
import json
import os
import shutil
import uuid
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from tenorcube.reports import records
from tenorcube.reports.csv_tables import write_csv
from tenorcube.reports.folder_lock import DRAFT, INCOMPLETE, open_elsewhere
from tenorcube.reports.page import render_page
from tenorcube.reports.sections import sections
from tenorcube.reports.workbook import write_workbook
from tenorcube.schemas.errors import InputError, RunError
from tenorcube.schemas.manifest import MANIFEST
from tenorcube.schemas.results import RunOutcome
from tenorcube.schemas.wording import listed

REPORT, WORKBOOK = "report.html", "results.xlsx"
_MOVING = ".moving"
"""Lists the files on their way in, so that they count as a run's even if it is cut short before its manifest."""


def refuse_overwriting(folder: Path, names: Iterable[str] = (REPORT, WORKBOOK, records.SUMMARY, MANIFEST)) -> None:
    """Raise if writing these would replace a file that no run wrote. By default: those that every run writes."""
    own = _listed(folder)
    if others := [name for name in names if os.path.lexists(folder / name) and name not in own]:
        raise InputError(
            f"{folder}: holds {listed(others)}, which no run wrote and this one would replace. "
            "Choose another folder with --out, or move what is in the way."
        )


def publish(outcome: RunOutcome, out: Path) -> Path:
    """Write the results, and give their folder. Incomplete ones never take the place of earlier or regulatory ones."""
    is_aside = outcome.failures and (outcome.kept_inputs or (out / MANIFEST).exists())
    folder = out / INCOMPLETE if is_aside else out
    try:
        folder.mkdir(parents=True, exist_ok=True)
        # Not `tempfile`: on Windows, files would take the rights of its private folder with them.
        (draft := out / f"{DRAFT}{uuid.uuid4().hex[:8]}").mkdir()
        try:
            stale = _listed(folder)
            stale -= _replace(outcome, draft, folder)
        finally:
            shutil.rmtree(draft, ignore_errors=True)
        _remove(folder, stale)
        if not outcome.failures and (left := _listed(out / INCOMPLETE)):
            _remove(out, {f"{INCOMPLETE}/{name}" for name in left})
    except OSError as error:
        cause = getattr(error, "strerror", None) or error
        raise RunError(f"The results cannot be written to {folder}: {cause}. The stored scenarios are kept.") from None
    return folder


def _replace(outcome: RunOutcome, draft: Path, folder: Path) -> set[str]:
    """Write every file in `draft`, then move them to `folder`, the manifest last. Gives their names."""
    _write(outcome, draft)
    written = sorted(path.relative_to(draft).as_posix() for path in draft.rglob("*") if path.is_file())
    hashes = {name: _sha256(draft / name) for name in written}
    (draft / MANIFEST).write_text(records.manifest(outcome, folder, hashes).text(), encoding="utf-8")
    refuse_overwriting(folder, [*written, MANIFEST])
    if held := open_elsewhere(folder):
        raise PermissionError(f"another program has {held} open")
    (folder / _MOVING).write_text(json.dumps({"outputs": sorted({*written, *_listed(folder)})}), encoding="utf-8")
    for name in [*written, MANIFEST]:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (draft / name).replace(folder / name)
    (folder / _MOVING).unlink()
    return {*written, MANIFEST}


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _write(outcome: RunOutcome, folder: Path) -> None:
    for section in sections(outcome):
        (folder / section.folder).mkdir(parents=True)
        for name, table in section.findings.tables.items():
            write_csv(table, folder / section.folder / f"{name}.csv")
    for name, content in outcome.kept_inputs.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    (folder / records.SUMMARY).write_text(records.summary(outcome), encoding="utf-8")
    (folder / REPORT).write_text(render_page(outcome), encoding="utf-8")
    write_workbook(outcome, folder / WORKBOOK)


def _listed(folder: Path) -> set[str]:
    """The files that an earlier run says it wrote here. Nothing else is ever replaced or removed."""
    names: set[str] = set()
    for record in (MANIFEST, _MOVING):
        with suppress(OSError, ValueError, KeyError, TypeError):
            outputs = json.loads((folder / record).read_bytes())["outputs"]
            names |= {MANIFEST, *(n for n in outputs if (folder / n).resolve().is_relative_to(folder.resolve()))}
    return names


def _remove(folder: Path, names: set[str]) -> None:
    for name in names:
        (folder / name).unlink(missing_ok=True)
        with suppress(OSError):
            for parent in Path(name).parents[:-1]:
                (folder / parent).rmdir()
