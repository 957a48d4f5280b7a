"""The study's title, and the units of its columns."""

from collections.abc import Sequence

from tenorcube.schemas.charts import Scale
from tenorcube.schemas.results import Findings
from tenorcube.studies.sections import Section, findings_of

_TITLE = "Historical VaR and ES"
_SCALES: dict[Scale, list[str]] = {
    "money": [
        "value",
        "lowest",
        "highest",
        "whole_book",
        "sum_of_sets",
        "loss",
        "contribution",
        "var",
        "es",
        "current",
        "stressed",
        "current_average",
        "stressed_average",
        "sum",
        "twice_larger",
    ],
    "percent": ["confidence", "level", "sd_relative", "low", "high", "shift", "lowest_rate"],
    "bp": ["up", "down", "sd_absolute"],
}


def risk_findings(sections: Sequence[Section], method: str) -> Findings:
    return findings_of(_TITLE, sections, method, _SCALES)
