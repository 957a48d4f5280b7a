"""report.html: one file that opens offline."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from importlib.metadata import version
from importlib.resources import files

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from tenorcube.reports.csv_tables import column_types
from tenorcube.reports.excerpts import excerpt
from tenorcube.reports.figures import figure
from tenorcube.reports.limits import limit_checks
from tenorcube.reports.sections import Section, all_warnings, sections
from tenorcube.schemas.charts import Scale
from tenorcube.schemas.results import RunOutcome, show, show_error
from tenorcube.schemas.settings import dotted

_MOST_ROWS = 40
_CAPITALS = "ASF ATM CDS CVaR ENE EPE ES EWMA FCA FVA FVA1 FVA2 HAC KVA MtM MVA NSFR PFE RSF SD SVaR VaR XVA"
_SPELLED = {word.lower(): word for word in _CAPITALS.split()}


@dataclass(frozen=True)
class _ShownTable:
    name: str
    header: list[str]
    is_text: list[bool]
    rows: list[tuple[str, ...]]
    extent: str


def render_page(outcome: RunOutcome) -> str:
    environment = Environment(
        loader=PackageLoader("tenorcube.reports"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("report.html").render(
        outcome=outcome,
        sections=sections(outcome),
        warnings=all_warnings(outcome),
        limits=limit_checks(outcome),
        version=version("tenorcube"),
        plotly=Markup((files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8")),
        show=show,
        show_error=show_error,
        figure=figure,
        tables=_tables,
        flat=_flat,
        heading=_heading,
    )


def _tables(section: Section) -> Iterator[_ShownTable]:
    for name, table in section.findings.tables.items():
        types, (head, extent) = column_types(table), excerpt(table, section.findings, _MOST_ROWS)
        shown = [column for column in types if not (column.endswith("_se") and column[:-3] in types)]
        columns = [
            _cells(head, column, types[column], section.cell_scales(name, column, head.index)) for column in shown
        ]
        header, is_text = (
            [_heading(column) for column in shown],
            [types[column] == "text" for column in shown],
        )
        yield _ShownTable(name, header, is_text, list(zip(*columns, strict=True)), extent)


def _heading(name: str) -> str:
    text = " ".join(_SPELLED.get(word, word) for word in name.split("_"))
    return text[:1].upper() + text[1:]


def _cells(table: pd.DataFrame, column: str, kind: str, scales: list[Scale]) -> list[str]:
    errors = table.get(f"{column}_se", [None] * len(table))

    def cell(value: object, error: float | None, scale: Scale) -> str:
        if pd.isna(value):
            return "–"
        if kind in ("number", "integer"):
            return show(float(str(value)), scale, None if pd.isna(error) else error)
        return (
            f"{value:%Y-%m-%d}" if kind == "date" else ("yes" if value else "no") if kind == "boolean" else str(value)
        )

    return [cell(*parts) for parts in zip(table[column], errors, scales, strict=True)]


def _flat(settings: Mapping[str, object]) -> Iterator[tuple[str, str]]:
    """Dotted keys with their values, without those that are not set."""
    for key, value in dotted(settings).items():
        if isinstance(value, float):
            yield key, f"{value:,.15g}"
        elif value not in (None, []):
            yield key, value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
