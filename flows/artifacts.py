"""A run's headline figures and main tables, as Prefect artifacts."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from prefect.artifacts import create_markdown_artifact, create_table_artifact
from prefect.client.orchestration import get_client
from prefect.client.schemas.filters import ArtifactCollectionFilter, ArtifactCollectionFilterKey

from tenorcube.flows.artifact_keys import candidates, keys_for, signed
from tenorcube.reports.excerpts import excerpt
from tenorcube.reports.folder import REPORT
from tenorcube.schemas.manifest import Manifest
from tenorcube.schemas.results import RunOutcome, show

_MOST_ROWS = 200


def publish_artifacts(outcome: RunOutcome, folder: Path, series: str) -> None:
    """Prefect takes artifacts with one key as versions of each other, so keys begin with the runs' `series`."""
    artifacts = {f"{series}/{name}": rest for name, *rest in _artifacts(outcome, folder)}
    descriptions: dict[str, str | None] = {}
    with get_client(sync_client=True) as client:
        for name in artifacts:
            wanted = ArtifactCollectionFilter(key=ArtifactCollectionFilterKey(any_=list(candidates(name))))
            descriptions |= {
                found.key: found.description for found in client.read_latest_artifacts(artifact_filter=wanted)
            }
    for name, key in keys_for(list(artifacts), descriptions).items():
        content, description = artifacts[name]
        create: Any = create_markdown_artifact if isinstance(content, str) else create_table_artifact
        create(content, key, signed(description, name))


def _artifacts(outcome: RunOutcome, folder: Path) -> Iterator[tuple[str, Any, str]]:
    """The name, the rows or the text, and the description of each."""
    headlines = [
        {"study": name, "figure": headline.label, "value": show(headline.value, headline.scale, headline.error)}
        for name, findings in outcome.studies.items()
        for headline in findings.headlines
    ]
    if headlines:
        yield "headlines", headlines, "Headline figures"
    for name, findings in outcome.studies.items():
        for title, table in list(findings.tables.items())[:1]:
            shown, extent = excerpt(table, findings, _MOST_ROWS)
            rows = json.loads(shown.to_json(orient="records", date_format="iso", double_precision=15))
            yield f"study/{name}", rows, f"`tables/{name}/{title}.csv`" + (f". {extent}." if extent else "")
    record = f"Report: `{folder / REPORT}`\n\nSeal: `{Manifest.read(folder).seal}`"
    yield "results", record, "Where the results are, and their seal"
