"""Exposure profiles: the distribution of each netting set's value through time."""

from collections import defaultdict
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from tenorcube.models.estimates import JoinedMean
from tenorcube.models.scenario_set import Block
from tenorcube.models.tidy import tidy
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.charts import YEARS, Axis, Chart, Line
from tenorcube.schemas.results import Findings, Headline, show
from tenorcube.schemas.studies.exposure import Settings
from tenorcube.studies.inputs import Inputs
from tenorcube.studies.jobs import BlockOutput, ScenarioJob, Totals
from tenorcube.valuation.book import Book

_MOST_CHARTS = 6


@dataclass(frozen=True)
class _Plan:
    settings: Settings
    book: Book
    notionals: Floats
    real_world: bool
    warnings: list[str]


def prepare(settings: Settings, inputs: Inputs) -> ScenarioJob:
    scenarios = inputs.rate_scenarios(settings.scenarios)
    notionals, warnings = inputs.market.portfolio.gross_notionals(), inputs.curve_warnings(scenarios)
    plan = _Plan(settings, inputs.book(scenarios), notionals, scenarios.real_world, warnings)
    tails = {"positive": [settings.pfe]}
    return ScenarioJob(settings.scenarios, partial(_work, plan.book), partial(_combine, plan), tails)


def _work(book: Book, block: Block) -> BlockOutput:
    """The whole book is one more row: the sum over netting sets, with no netting between them."""
    values, deflator = book.values(block.paths), 1 / block.paths.numeraire
    positive = np.zeros((len(values) + 1, *deflator.shape))
    np.maximum(values, 0.0, out=positive[:-1])
    positive[-1] = positive[:-1].sum(axis=0)
    means = defaultdict(list)
    for value, gain in zip([*values, values.sum(axis=0)], positive, strict=True):
        for name, part in (("mean", value), ("epe", gain), ("ene", gain - value)):
            means[name].append(block.mean(part[None]))
            means[f"discounted_{name}"].append(block.mean((part * deflator)[None]))
    return BlockOutput({name: JoinedMean(pieces) for name, pieces in means.items()}, {"positive": positive})


def _combine(plan: _Plan, totals: Totals) -> Findings:
    names, level, times = plan.book.netting_sets, plan.settings.pfe, plan.book.ladder.dates
    tail = totals.tails["positive"][level]
    columns = {name: totals.sums[name] for name in ("mean", "epe", "ene")}
    columns |= {"pfe": tail.quantile, "pfe_se": tail.quantile_error}
    columns |= {name: totals.sums[name] for name in ("discounted_epe", "discounted_ene", "discounted_mean")}
    rows = tidy({"netting_set": [*names, ""], "time": times}, columns)
    profile, total = (
        rows[: -len(times)],
        rows[-len(times) :].drop(columns="netting_set").reset_index(drop=True),
    )

    peaks = profile.loc[profile.groupby("netting_set", sort=False).pfe.idxmax()]
    summary = tidy(
        {"netting_set": names},
        {
            "gross_notional": plan.notionals,
            "value": totals.sums["mean"].value[:-1, 0],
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
        answer=f"The book is worth {show(value, 'money')} today. At {level * 100:g}% confidence, counterparties owe at "
        f"most {show(peak.pfe, 'money')}; that peak comes in {peak.time:.3g} years.",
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
