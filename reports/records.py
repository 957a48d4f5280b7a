"""summary.json and manifest.json."""

import json
import math
import platform
from collections.abc import Mapping
from dataclasses import asdict
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path

from tenorcube.cluster.versions import numerical_versions
from tenorcube.reports.csv_tables import column_types
from tenorcube.reports.limits import limit_checks
from tenorcube.reports.sections import all_warnings, sections
from tenorcube.schemas.manifest import Manifest, SetRecord
from tenorcube.schemas.results import FORMAT, Findings, RunOutcome, StoredSet

SUMMARY = "summary.json"
_OTHER_PACKAGES = ("zarr", "xarray", "prefect")


def summary(outcome: RunOutcome) -> str:
    scenarios = {
        name: {"url": stored.url, "paths": stored.paths, "reused": stored.reused, **asdict(stored)}
        for name, stored in outcome.scenarios.items()
    }
    for own in scenarios.values():
        del own["documents"]
    for name, findings in outcome.validations.items():
        scenarios[name]["validation"] = _findings(findings)
    return _json(
        {
            "format": FORMAT,
            "status": "failed" if outcome.failures else "complete",
            "scenarios": scenarios,
            "studies": {name: _findings(findings) for name, findings in outcome.studies.items()},
            "warnings": all_warnings(outcome),
            "failures": outcome.failures,
            "limits": [asdict(check) for check in limit_checks(outcome)],
        }
    )


def manifest(outcome: RunOutcome, folder: Path, outputs: Mapping[str, str]) -> Manifest:
    """`outputs` holds the SHA-256 of each other result file, by its path in the folder."""
    versions = dict(numerical_versions()) | {name: version(name) for name in _OTHER_PACKAGES}
    return Manifest(
        created=datetime.now(UTC).isoformat(timespec="seconds"),
        regulatory=bool(outcome.kept_inputs),
        failed=list(outcome.failures),
        run_file=dict(outcome.settings),
        inputs=list(outcome.files),
        scenarios={name: _set_record(stored, folder.resolve()) for name, stored in outcome.scenarios.items()},
        outputs=dict(outputs),
        columns={
            f"{section.folder}/{name}.csv": column_types(table)
            for section in sections(outcome)
            for name, table in section.findings.tables.items()
        },
        versions=versions | {"python": platform.python_version(), "platform": platform.platform()},
    )


def _set_record(stored: StoredSet, folder: Path) -> SetRecord:
    place = Path(stored.url)
    inside = place.relative_to(folder).as_posix() if place.is_relative_to(folder) else None
    return SetRecord(url=stored.url, folder=inside, digest=stored.digest, documents=dict(stored.documents))


def _findings(findings: Findings) -> dict[str, object]:
    figures: dict[str, float | str | None] = {}
    for headline in findings.headlines:
        figures[headline.key] = headline.value if isinstance(headline.value, str) else _number(headline.value)
        if headline.error is not None:
            figures[f"{headline.key}_se"] = _number(headline.error)
    return {
        "answer": findings.answer,
        "figures": figures,
        "tables": list(findings.tables),
        "warnings": list(findings.warnings),
    }


def _number(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _json(content: object) -> str:
    return json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False) + "\n"
