"""The parts of a run's results, in the order that every report shows them."""

from collections.abc import Sequence
from dataclasses import dataclass

from tenorcube.schemas.charts import Scale
from tenorcube.schemas.results import Findings, RunOutcome


@dataclass(frozen=True)
class Section:
    table: str
    """`studies` or `scenarios`: the table of the run file that it answers."""
    name: str
    findings: Findings

    @property
    def folder(self) -> str:
        """Of its CSV files, in the result folder."""
        return f"{'tables' if self.table == 'studies' else 'validation'}/{self.name}"

    def scale(self, column: str) -> Scale:
        scales = self.findings.scales
        return scales.get(column) or scales.get(column.removesuffix("_se"), "number")

    def cell_scales(self, table: str, column: str, rows: Sequence[int]) -> list[Scale]:
        by_row = None if column.startswith("relative_") else self.findings.row_scales.get(table)
        return [by_row[row] for row in rows] if by_row else [self.scale(column)] * len(rows)


def sections(outcome: RunOutcome) -> list[Section]:
    studies = [Section("studies", name, findings) for name, findings in outcome.studies.items()]
    return studies + [Section("scenarios", name, findings) for name, findings in outcome.validations.items()]


def all_warnings(outcome: RunOutcome) -> list[str]:
    """Each with the name of what it concerns."""
    found = [f"{note.subject}: {text}" for note in outcome.inputs for text in note.warnings]
    found += [f"Scenarios {name}: {text}" for name, stored in outcome.scenarios.items() for text in stored.warnings]
    for section in sections(outcome):
        subject = "Study" if section.table == "studies" else "Scenarios"
        found += [f"{subject} {section.name}: {text}" for text in section.findings.warnings]
    return found
