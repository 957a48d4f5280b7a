"""A run's headline figures and main tables, as Prefect artifacts."""

import json
import re
from pathlib import Path

from prefect.artifacts import create_markdown_artifact, create_table_artifact

from tenorcube.reports.excerpts import excerpt
from tenorcube.reports.folder import REPORT
from tenorcube.schemas.manifest import Manifest
from tenorcube.schemas.results import RunOutcome, show

_MOST_ROWS = 200


def publish_artifacts(outcome: RunOutcome, folder: Path, series: str) -> None:
    """Prefect takes artifacts with one key as versions of each other, so keys begin with the runs' `series`."""
    headlines = [
        {"study": name, "figure": headline.label, "value": show(headline.value, headline.scale, headline.error)}
        for name, findings in outcome.studies.items()
        for headline in findings.headlines
    ]
    if headlines:
        create_table_artifact(headlines, _key(series, "headlines"), "Headline figures")
    for name, findings in outcome.studies.items():
        for title, table in list(findings.tables.items())[:1]:
            shown, extent = excerpt(table, findings, _MOST_ROWS)
            rows = json.loads(shown.to_json(orient="records", date_format="iso", double_precision=15))
            description = f"`tables/{name}/{title}.csv`" + (f". {extent}." if extent else "")
            create_table_artifact(rows, _key(series, "study", name), description)
    record = f"Report: `{folder / REPORT}`\n\nSeal: `{Manifest.read(folder).seal}`"
    create_markdown_artifact(record, _key(series, "results"), "Where the results are, and their seal")


def _key(*words: str) -> str:
    return "-".join(re.findall("[a-z0-9]+", " ".join(words).lower()))
