"""The lifetime study's tables, headlines and charts."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from tenorcube.models.estimates import Mean
from tenorcube.models.tidy import tidy
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.charts import YEARS, Axis, Band, Chart, Line
from tenorcube.schemas.results import Findings, Headline, show
from tenorcube.studies.jobs import Totals
from tenorcube.studies.lifetime_risk.margin_and_capital import Plan
from tenorcube.studies.profiles import quantile_table
from tenorcube.valuation.book import Book
from tenorcube.valuation.var.estimators import MEASURES

_MOST_CHARTS = 4
_MONEY = (
    "mean",
    "value",
    "margin",
    "capital",
    "margin_today",
    "peak_margin",
    "capital_today",
    "peak_capital",
    "mva",
    "kva",
)


def combine(plan: Plan, book: Book, notes: Sequence[str], warnings: Sequence[str], totals: Totals) -> Findings:
    sums, models, times, sets = totals.sums, plan.data_models, book.model.grid.times, book.netting_sets
    keys = {"netting_set": sets, "data_model": models, "measure": MEASURES, "time": times}
    summary = _summary(plan, totals)
    tables = {
        "summary": summary,
        "profile": tidy(keys, {"mean": totals.netting_sets["risk"]}),
        "total": tidy({"data_model": models, "time": times}, {name: sums[name] for name in ("margin", "capital")}),
    }
    if totals.tails:
        tables["quantiles"] = quantile_table(keys, totals.netting_sets["quantiles"])
        tables["total_quantiles"] = quantile_table(
            {"amount": ["margin", "capital"], "data_model": models, "time": times}, totals.tails["totals"]
        )
    if "mva" in sums:
        tables["mva"] = tidy({"netting_set": sets, "data_model": models}, {"mva": totals.netting_sets["mva"]})

    labels = {
        "peak_margin": "Peak expected margin",
        "peak_capital": "Peak expected capital",
        "mva": "MVA",
        "kva": "KVA",
    }
    worst = {name: summary.loc[summary[name].idxmax()] for name in labels if name in summary}
    headlines = [Headline(name, labels[name], row[name], "money", row[f"{name}_se"]) for name, row in worst.items()]
    costs = [
        f"{text} {show(worst[name][name], 'money')}"
        for name, text in (("mva", "funding the margin costs"), ("kva", "the capital costs"))
        if name in worst
    ]
    return Findings(
        title="Lifetime margin and capital",
        answer=f"Over the book's life, expected margin peaks at {show(headlines[0].value, 'money')} and capital at "
        f"{show(headlines[1].value, 'money')}{''.join(f'; {cost}' for cost in costs)}."
        + (" Each is the highest of the data models." if len(models) > 1 else ""),
        method=f"The window's shocks are applied to the curve of each of {totals.paths:,} paths at each date, and "
        "the trades are revalued in full. Margin is the sum of the netting sets' figures; capital is a multiple of the "
        "whole book's. MVA and KVA are integrals in time of a rate on those amounts, discounted at the path's "
        "numeraire and that rate.",
        tables=tables,
        headlines=headlines,
        charts=_charts(plan, book, totals),
        warnings=[*warnings, *_zero_warnings(plan, totals)],
        notes=notes,
        scales={**dict.fromkeys(_MONEY, "money"), "level": "percent"},
    )


def _zero_warnings(plan: Plan, totals: Totals) -> list[str]:
    return [
        f'On {count:,} of {totals.paths:,} paths the shortest rate falls through the zero of "{shocks.data_model}". '
        "Its relative shocks vanish there and change sign below, which understates risk. A larger shift avoids that."
        for shocks, count in zip(plan.shocks.models, totals.sums["through_zero"], strict=True)
        if count
    ]


def _summary(plan: Plan, totals: Totals) -> pd.DataFrame:
    columns: dict[str, Floats | Mean] = {}
    for name in ("margin", "capital"):
        mean = totals.sums[name]
        peak = np.arange(len(plan.data_models)), mean.value.argmax(axis=1)
        columns |= {
            f"{name}_today": mean.value[:, 0],
            f"peak_{name}": mean.value[peak],
            f"peak_{name}_se": mean.error[peak],
        }
    columns |= {name: totals.sums[name] for name in ("mva", "kva") if name in totals.sums}
    return tidy({"data_model": plan.data_models}, columns)


def _charts(plan: Plan, book: Book, totals: Totals) -> list[Chart]:
    levels, times = sorted(plan.settings.quantiles), book.model.grid.times
    note = (
        f"Bands hold the paths between the {levels[0]:.0%} and {levels[-1]:.0%} quantiles." if len(levels) > 1 else ""
    )

    def chart(title: str, axis: str, means: Floats, array: str, index: tuple[int | slice, ...]) -> Chart:
        marks: list[Line | Band] = [Line(name, times, mean) for name, mean in zip(plan.data_models, means, strict=True)]
        if note:
            low, high = (
                {**totals.tails, **totals.netting_sets}[array][level].quantile[index]
                for level in (levels[0], levels[-1])
            )
            marks += [Band(name, times, *edges) for name, *edges in zip(plan.data_models, low, high, strict=True)]
        return Chart(title, YEARS, Axis(axis, "money"), marks, note)

    charts = [
        chart("Initial margin", "Margin", totals.sums["margin"].value, "totals", (0,)),
        chart("Capital", "Capital", totals.sums["capital"].value, "totals", (1,)),
    ]
    var, sets = totals.netting_sets["risk"].value[:, :, 0], book.netting_sets
    for row in np.argsort(-var.max(axis=(1, 2)), kind="stable")[: _MOST_CHARTS if len(sets) > 1 else 0]:
        charts.append(chart(f"VaR of {sets[row]}", "VaR", var[row], "quantiles", (int(row), slice(None), 0)))
    return charts
