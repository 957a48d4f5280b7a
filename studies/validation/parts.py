"""A validation is made of independent checks, each of which gives a part of the findings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from tenorcube.schemas.charts import Chart, Scale
from tenorcube.schemas.results import Findings, Headline


@dataclass(frozen=True)
class Part:
    answer: str = ""
    method: str = ""
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    headlines: Sequence[Headline] = ()
    charts: Sequence[Chart] = ()
    warnings: Sequence[str] = ()
    notes: Sequence[str] = ()
    scales: Mapping[str, Scale] = field(default_factory=dict)


def joined(parts: Sequence[Part]) -> Findings:
    return Findings(
        title="Validation",
        answer=" ".join(part.answer for part in parts if part.answer),
        method=" ".join(part.method for part in parts if part.method),
        tables={name: table for part in parts for name, table in part.tables.items()},
        headlines=[headline for part in parts for headline in part.headlines],
        charts=[chart for part in parts for chart in part.charts],
        warnings=[warning for part in parts for warning in part.warnings],
        notes=[note for part in parts for note in part.notes],
        scales={name: scale for part in parts for name, scale in part.scales.items()},
    )
