"""The result folder. Files are written beside it first, so a run that fails leaves earlier results alone."""

import hashlib
import json
import tempfile
from contextlib import suppress
from pathlib import Path

from xlsxwriter.exceptions import FileCreateError

from tenorcube.reports import records
from tenorcube.reports.csv_tables import to_csv
from tenorcube.reports.folder_lock import DRAFT, INCOMPLETE
from tenorcube.reports.page import render_page
from tenorcube.reports.sections import sections
from tenorcube.reports.workbook import write_workbook
from tenorcube.schemas.errors import RunError
from tenorcube.schemas.manifest import MANIFEST
from tenorcube.schemas.results import RunOutcome

REPORT, WORKBOOK = "report.html", "results.xlsx"


def publish(outcome: RunOutcome, out: Path) -> Path:
    """Write the results, and give their folder. Incomplete ones never take the place of earlier or regulatory ones."""
    is_aside = outcome.failures and (outcome.kept_inputs or (out / MANIFEST).exists())
    folder = out / INCOMPLETE if is_aside else out
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=DRAFT, dir=out) as draft:
            stale = _listed(folder)
            stale -= _replace(outcome, Path(draft), folder)
        _remove(folder, stale)
        if not outcome.failures and (left := _listed(out / INCOMPLETE)):
            _remove(out, {f"{INCOMPLETE}/{name}" for name in (*left, MANIFEST)})
    except (OSError, FileCreateError) as error:
        cause = getattr(error, "strerror", None) or error
        raise RunError(f"The results cannot be written to {folder}: {cause}. The stored scenarios are kept.") from None
    return folder


def _replace(outcome: RunOutcome, draft: Path, folder: Path) -> set[str]:
    """Write every file in `draft`, then move them to `folder`, the manifest last. Gives their names."""
    _write(outcome, draft)
    written = sorted(path.relative_to(draft).as_posix() for path in draft.rglob("*") if path.is_file())
    hashes = {name: hashlib.sha256((draft / name).read_bytes()).hexdigest() for name in written}
    (draft / MANIFEST).write_text(records.manifest(outcome, folder, hashes).text(), encoding="utf-8")
    for name in [*written, MANIFEST]:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (draft / name).replace(folder / name)
    return set(written)


def _write(outcome: RunOutcome, folder: Path) -> None:
    for section in sections(outcome):
        (folder / section.folder).mkdir(parents=True)
        for name, table in section.findings.tables.items():
            (folder / section.folder / f"{name}.csv").write_bytes(to_csv(table).encode())
    for name, content in outcome.kept_inputs.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    (folder / records.SUMMARY).write_text(records.summary(outcome), encoding="utf-8")
    (folder / REPORT).write_text(render_page(outcome), encoding="utf-8")
    write_workbook(outcome, folder / WORKBOOK)


def _listed(folder: Path) -> set[str]:
    """The files that an earlier run says it wrote here. Nothing else is ever removed."""
    try:
        names = json.loads((folder / MANIFEST).read_bytes())["outputs"]
        return {name for name in names if (folder / name).resolve().is_relative_to(folder.resolve())}
    except (OSError, ValueError, KeyError, TypeError):
        return set()


def _remove(folder: Path, names: set[str]) -> None:
    for name in names:
        (folder / name).unlink(missing_ok=True)
        with suppress(OSError):
            for parent in Path(name).parents[:-1]:
                (folder / parent).rmdir()
