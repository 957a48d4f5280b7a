"""The data models' figures side by side: their range, the most prudent, and the dates behind them."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from tenorcube.models.tidy import tidy
from tenorcube.schemas.charts import Axis, Chart, Line
from tenorcube.schemas.results import Headline, show
from tenorcube.schemas.studies.historical_risk import Settings
from tenorcube.studies.historical_risk.windows import WindowRisk
from tenorcube.studies.sections import Section, stacked
from tenorcube.valuation.var.estimators import MEASURES

_MOST_BARS = 12
_NAMES = {"var": "VaR", "es": "ES"}
_OFFSET = "The netting sets offset each other exactly, so the whole book has no risk."
_NO_LOSS = "No netting set shows any risk: either its trades cancel, or the history's quotes are stale."


def window_section(
    settings: Settings, sets: Sequence[str], found: Mapping[str, WindowRisk], is_stress: bool
) -> Section:
    """`found` is by data model. The stress window's tables and headlines start with `stressed_`."""
    models, figures = np.array(list(found)), np.stack([each.figures for each in found.values()], axis=1)
    by_set, whole, confidences = figures[:-1], figures[-1], [settings.var, settings.es]
    lowest, highest = by_set.min(axis=1), by_set.max(axis=1)
    tables = {
        "risk": tidy(
            {"netting_set": sets, "data_model": models, "measure": MEASURES},
            {"confidence": confidences, "value": by_set},
        ),
        "total": tidy(
            {"data_model": models, "measure": MEASURES},
            {"confidence": confidences, "whole_book": whole, "sum_of_sets": by_set.sum(axis=0)},
        ),
        "range": tidy(
            {"netting_set": sets, "measure": MEASURES},
            {
                "lowest": lowest,
                "highest": highest,
                "ratio": highest / np.where(lowest > 0, lowest, np.nan),
                "least_prudent": models[by_set.argmin(axis=1)],
                "most_prudent": models[by_set.argmax(axis=1)],
            },
        ),
        **_evidence(sets, found),
    }
    # A book whose sets offset each other exactly has no figure of its own to show.
    is_offset = by_set.any() and not whole.any()
    subject, totals = ("netting sets together", by_set.sum(axis=0)) if is_offset else ("whole book", whole)
    key, label = ("stressed_", "Stressed ") if is_stress else ("", "")
    main = MEASURES.index(settings.measure)
    own, name = totals[:, main], label + _NAMES[settings.measure]
    top, bottom = models[own.argmax()], models[own.argmin()]
    days = "1 day" if settings.holding_days == 1 else f"{settings.holding_days} days"
    answer = f"{name} of the {subject}" + ("" if is_stress else f", at {confidences[main] * 100:g}% over {days},")
    answer += f" is {show(own.max(), 'money')}"
    if len(models) > 1:
        answer += (
            f" under the most prudent data model ({top}), and {show(own.min(), 'money')} under the least ({bottom})"
        )
    if (worst := found[top]).search is not None and worst.dates:
        answer += f"; its worst year ran from {worst.dates[0]} to {worst.dates[1]}"
        if worst.sample:
            searched, left_out = worst.sample.changes.curves.days, worst.sample.changes.left_out
            answer += f". The search ran from {searched[0]:%Y-%m-%d} to {searched[-1]:%Y-%m-%d}"
            answer += f", and {left_out}" if left_out else ""
    of_models = ", highest data model" * (len(models) > 1)
    headlines = [
        Headline(
            key + measure,
            f"{label}{_NAMES[measure]} {confidence * 100:g}%, {subject}{of_models}",
            values.max(),
            "money",
        )
        for measure, confidence, values in zip(MEASURES, confidences, totals.T, strict=True)
        if measure == settings.measure or settings.stress_window is None
    ]
    if len(models) > 1 and settings.stress_window is None:
        headlines.append(Headline("most_prudent", "Most prudent data model", str(top), "label"))

    shown = np.sort(np.argsort(-highest[:, main], kind="stable")[:_MOST_BARS])
    bars = [Line(str(model), np.array(sets)[shown], by_set[shown, n, main], "bars") for n, model in enumerate(models)]
    charts = [Chart(f"{name} by data model", Axis("Netting set", "label"), Axis(name, "money"), bars)]
    warnings = [] if whole.any() else [_OFFSET if is_offset else _NO_LOSS]
    if "search" in tables:
        lines = [
            Line(model, rows.end, rows[settings.measure])
            for model, rows in tables["search"].groupby("data_model", sort=False)
        ]
        axes = Axis("Last day of the year", "date"), Axis(_NAMES[settings.measure], "money")
        charts.append(Chart("The search for the worst year", *axes, lines, "Each year's shocks, on today's curve."))
        warnings = [f"{text} No year is its worst, and the first is used. Give the dates." for text in warnings]
    window = "stress window" if is_stress else "window"
    warnings += [text for each in found.values() if each.negative for text in each.negative.warnings(window)]
    return Section(answer + ".", {key + title: table for title, table in tables.items()}, headlines, charts, warnings)


def _evidence(sets: Sequence[str], found: Mapping[str, WindowRisk]) -> dict[str, pd.DataFrame]:
    """The tables that need a history."""
    windows = [
        {
            "data_model": name,
            "start": pd.Timestamp(each.dates[0]),
            "end": pd.Timestamp(each.dates[1]),
            "shocks": len(each.sample.shocks),
            "negative_shocks": each.negative.count,
            "lowest_rate": each.negative.lowest,
        }
        for name, each in found.items()
        if each.dates and each.sample and each.negative
    ]
    if not windows:
        return {}
    tail = stacked("data_model", {name: each.tail for name, each in found.items()}).sort_values("row", kind="stable")
    tail.insert(0, "netting_set", np.array([*sets, ""])[tail.pop("row")])
    is_whole = tail.netting_set == ""
    searches = {name: each.search for name, each in found.items() if each.search is not None}
    by_currency = {name: each.by_currency for name, each in found.items() if each.by_currency is not None}
    return {
        **({"by_currency": stacked("data_model", by_currency)} if by_currency else {}),
        "windows": pd.DataFrame(windows),
        "tail_dates": tail[~is_whole].reset_index(drop=True),
        "total_tail_dates": tail[is_whole].drop(columns="netting_set").reset_index(drop=True),
        "lookup": pd.concat([each.lookup for each in found.values()], ignore_index=True),
        **({"search": stacked("data_model", searches)} if searches else {}),
    }
