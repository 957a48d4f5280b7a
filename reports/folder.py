"""The result folder. Files are written beside it first, so a run that fails leaves earlier results alone."""

import hashlib
import json
import tempfile
from contextlib import suppress
from pathlib import Path

from tenorcube.reports import records
from tenorcube.reports.csv_tables import to_csv
from tenorcube.reports.page import render_page
from tenorcube.reports.sections import sections
from tenorcube.reports.workbook import write_workbook
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.results import RunOutcome

MANIFEST, SUMMARY, REPORT, WORKBOOK = "manifest.json", "summary.json", "report.html", "results.xlsx"
INCOMPLETE = "incomplete"


def check_writable(folder: Path) -> None:
    """Refuse a folder that could not take the results, before any work is done for it."""
    nearest = next(path for path in (folder, *folder.parents) if path.exists())
    try:
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise InputError(f"{folder}: results cannot be written there: {error.strerror}.") from None


def publish(outcome: RunOutcome, out: Path) -> Path:
    """Write the results, and give their folder: `out`, or a subfolder if they are incomplete and `out` has results."""
    folder = out / INCOMPLETE if outcome.failures and (out / MANIFEST).exists() else out
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".writing-", dir=folder) as temporary:
        draft = Path(temporary)
        _write(outcome, draft)
        written = sorted(path.relative_to(draft).as_posix() for path in draft.rglob("*") if path.is_file())
        hashes = {name: hashlib.sha256((draft / name).read_bytes()).hexdigest() for name in written}
        (draft / MANIFEST).write_text(records.manifest(outcome, hashes), encoding="utf-8")
        stale = _listed(folder) - set(written)
        for name in [*written, MANIFEST]:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (draft / name).replace(folder / name)
    _remove(folder, stale)
    if not outcome.failures and (left := _listed(out / INCOMPLETE)):
        _remove(out, {f"{INCOMPLETE}/{name}" for name in (*left, MANIFEST)})
    return folder


def _write(outcome: RunOutcome, folder: Path) -> None:
    for section in sections(outcome):
        (folder / section.folder).mkdir(parents=True)
        for name, table in section.findings.tables.items():
            (folder / section.folder / f"{name}.csv").write_bytes(to_csv(table).encode())
    (folder / SUMMARY).write_text(records.summary(outcome), encoding="utf-8")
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
