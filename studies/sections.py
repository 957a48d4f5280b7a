"""Findings that come in parts, some of which are there only if asked for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from tenorcube.schemas.charts import Chart, Scale
from tenorcube.schemas.results import Findings, Headline


@dataclass(frozen=True)
class Section:
    answer: str = ""
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    headlines: Sequence[Headline] = ()
    charts: Sequence[Chart] = ()
    warnings: Sequence[str] = ()
    notes: Sequence[str] = ()
    method: str = ""
    scales: Mapping[str, Scale] = field(default_factory=dict)


def findings_of(
    title: str, sections: Sequence[Section], method: str = "", scales: Mapping[Scale, Sequence[str]] | None = None
) -> Findings:
    """`method` and `scales` are of the whole study, and the sections' own follow them."""
    shared = {column: scale for scale, columns in (scales or {}).items() for column in columns}
    return Findings(
        title=title,
        answer=" ".join(section.answer for section in sections if section.answer),
        method=" ".join(filter(None, [method, *(section.method for section in sections)])),
        tables={name: table for section in sections for name, table in section.tables.items()},
        headlines=[headline for section in sections for headline in section.headlines],
        charts=[chart for section in sections for chart in section.charts],
        warnings=list(dict.fromkeys(text for section in sections for text in section.warnings)),
        notes=list(dict.fromkeys(text for section in sections for text in section.notes)),
        scales=shared | {column: scale for section in sections for column, scale in section.scales.items()},
    )


def stacked(key: str, tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """One table, whose first column says which of these each row is from."""
    return pd.concat(tables, names=[key]).reset_index(level=0).reset_index(drop=True)
