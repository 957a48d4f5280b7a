"""Exposure profiles: the distribution of each netting set's value through time."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from tenorcube.models.estimates import Part
from tenorcube.models.scenario_set import Block
from tenorcube.models.tails import Tail
from tenorcube.models.tidy import tidy
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.charts import YEARS, Axis, Chart, Line
from tenorcube.schemas.results import Findings, Headline, show
from tenorcube.schemas.studies.exposure import Settings
from tenorcube.studies.inputs import Inputs
from tenorcube.studies.jobs import BlockOutput, BookJob, GroupWork, Tile, TileOutput, TileReader, Totals
from tenorcube.valuation.book import Book

_MOST_CHARTS = 6
_PARTS: dict[str, Part] = {"mean": None, "epe": "positive", "ene": "negative"}


@dataclass(frozen=True)
class _Plan:
    settings: Settings
    book: Book
    notionals: Floats
    real_world: bool
    warnings: list[str]


def prepare(settings: Settings, inputs: Inputs) -> BookJob:
    scenarios = inputs.rate_scenarios(settings.scenarios)
    notionals, warnings = inputs.market.portfolio.gross_notionals(), inputs.curve_warnings(scenarios)
    plan = _Plan(settings, inputs.book(scenarios), notionals, scenarios.real_world, warnings)
    on_group, combine = partial(_on_group, settings.pfe), partial(_combine, plan)
    tails, numbers = {"epe": [settings.pfe]}, 2 * len(scenarios.grid.times)
    return BookJob(settings.scenarios, plan.book, on_group, _on_book, combine, tails, numbers)


def _on_group(level: float, group: Book) -> GroupWork:
    return GroupWork(partial(_on_tile, level, len(group.live_dates)), group.live_dates)


def _on_tile(level: float, dates: int, tile: Tile) -> TileReader:
    sampling, profiles = tile.block.sampling, defaultdict[str, list[Any]](list)
    value, positive = np.zeros((2, *tile.block.paths.numeraire.shape))
    for date in range(dates):
        position = yield
        values, deflator = position.values, 1 / position.numeraire
        for name, part in _PARTS.items():
            profiles[name].append(sampling.mean(values, part))
            profiles[f"discounted_{name}"].append(sampling.mean(values, part, deflator))
        exposure = np.maximum(values, 0.0)
        profiles["pfe"].append(tile.brackets(exposure, [level]))
        value[date], positive[date] = values.sum(axis=0), exposure.sum(axis=0)
    return TileOutput(profiles=profiles, book={"mean": value, "epe": positive})


def _on_book(block: Block, book: Mapping[str, Floats]) -> BlockOutput:
    """The sums over netting sets, with no netting between them."""
    parts = {**book, "ene": book["epe"] - book["mean"]}
    means = {name: block.mean(part) for name, part in parts.items()}
    means |= {f"discounted_{name}": block.mean(part / block.paths.numeraire) for name, part in parts.items()}
    return BlockOutput(means, book)


def _columns(means: Mapping[str, Any], tail: Tail) -> dict[str, Any]:
    columns = {name: means[name] for name in _PARTS} | {"pfe": tail.quantile, "pfe_se": tail.quantile_error}
    return columns | {name: means[name] for name in ("discounted_epe", "discounted_ene", "discounted_mean")}


def _combine(plan: _Plan, totals: Totals) -> Findings:
    names, level, times = plan.book.netting_sets, plan.settings.pfe, plan.book.model.grid.times
    columns = _columns(totals.netting_sets, totals.netting_sets["pfe"][level])
    profile = tidy({"netting_set": names, "time": times}, columns)
    total = tidy({"time": times}, _columns(totals.sums, totals.tails["epe"][level]))

    peaks = profile.iloc[len(times) * np.arange(len(names)) + columns["pfe"].argmax(axis=1)]
    summary = tidy(
        {"netting_set": names},
        {
            "gross_notional": plan.notionals,
            "value": columns["mean"].value[:, 0],
            "peak_pfe": peaks.pfe,
            "peak_pfe_se": peaks.pfe_se,
            "peak_time": peaks.time,
        },
    )
    peak, value = total.loc[total.pfe.idxmax()], total["mean"][0]
    largest = summary.nlargest(_MOST_CHARTS, "peak_pfe").netting_set
    charts = [_chart("The whole book", total, level)] if len(names) > 1 else []
    charts += [_chart(f"Netting set {name}", profile[profile.netting_set == name], level) for name in largest]
    real_world = ["The paths are real-world, so the discounted columns are expectations, not prices."]
    return Findings(
        title="Exposure",
        answer=f"The book is worth {show(value, 'money')} today. The {level * 100:g}% PFE peaks at "
        f"{show(peak.pfe, 'money')} in {peak.time:.3g} years.",
        method=f"Every netting set is valued on each of {totals.paths:,} paths at each date, after that date's "
        "payments and without collateral. EPE and ENE are the means of the positive and negative parts, both shown "
        "as positive. PFE is a quantile of the positive part. Discounted figures divide by the path's numeraire.",
        tables={"summary": summary, "profile": profile, "total": total},
        headlines=[
            Headline("value", "Value today", value, "money"),
            Headline("peak_pfe", f"Peak {level * 100:g}% PFE", peak.pfe, "money", peak.pfe_se),
        ],
        charts=charts,
        warnings=plan.warnings,
        ranked_by=["peak_pfe", "pfe"],
        notes=real_world if plan.real_world else [],
        scales=dict.fromkeys([*columns, "gross_notional", "value", "peak_pfe"], "money"),
    )


def _chart(title: str, rows: pd.DataFrame, level: float) -> Chart:
    lines = [
        Line(f"PFE {level * 100:g}%", rows.time, rows.pfe),
        Line("EPE", rows.time, rows.epe),
        Line("ENE, drawn downwards", rows.time, -rows.ene),
        Line("Mean value", rows.time, rows["mean"], "dashed"),
    ]
    return Chart(title, YEARS, Axis("Exposure", "money"), lines)
