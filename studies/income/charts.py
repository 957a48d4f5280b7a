"""Income fans, and income against duration (Figure 10 of Bouyé and Wang)."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from tenorcube.schemas.charts import YEARS, Axis, Band, Chart, Line

_MOST_FANS = 12
_INCOME = Axis("Income a year", "money")


def charts(tables: Mapping[str, pd.DataFrame]) -> list[Chart]:
    by_year, early, profile = tables["by_year"], tables["first_years"], tables["profile"]
    horizon = by_year.end.max()
    found = [_against_duration(tables["summary"], f"all {horizon:.3g} years")]
    if early.end[0] < horizon:
        found.append(_against_duration(early, f"the first {early.end[0]:.3g} years"))
    found += [_fan(name, rows) for name, rows in by_year.groupby("strategy", sort=False)][:_MOST_FANS]
    for title, axis, column in (
        ("Potential future exposure to counterparties", "PFE", "pfe"),
        ("Collateral posted, at the same confidence", "Collateral", "collateral"),
    ):
        lines = [Line(name, rows.time, rows[column]) for name, rows in profile.groupby("strategy", sort=False)]
        found.append(Chart(title, YEARS, Axis(axis, "money"), lines))
    return found


def _against_duration(rows: pd.DataFrame, period: str) -> Chart:
    marks = []
    for row in rows.itertuples():
        marks += [
            Line(row.strategy, [row.duration], [row.expected_income], "points"),
            Line("5% to 95%", [row.duration] * 2, [row.income_p05, row.income_p95], group=row.strategy),
        ]
    note = "Each point is a strategy's expected income. Its line spans the middle 90% of the paths."
    return Chart(f"Income against duration, over {period}", Axis("Mean duration", "years"), _INCOME, marks, note)


def _fan(name: str, rows: pd.DataFrame) -> Chart:
    """Drawn in steps, since each figure is of a whole year."""
    times, steps = np.column_stack([rows.start, rows.end]).ravel(), rows.loc[rows.index.repeat(2)]
    marks: list[Line | Band] = [
        Band("5% to 95%", times, steps.income_p05, steps.income_p95, "Expected, middle 50% and 90%"),
        Band("25% to 75%", times, steps.income_p25, steps.income_p75, "Expected, middle 50% and 90%"),
        Line("Expected", times, steps.expected_income, group="Expected, middle 50% and 90%"),
        Line("Target", times, steps.target, "dashed"),
    ]
    return Chart(f"Income by year: {name}", YEARS, _INCOME, marks)
