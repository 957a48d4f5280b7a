"""The SIMM study's tables, headlines and charts."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from tenorcube.models.tidy import tidy
from tenorcube.rules.simm import MARGINS
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.charts import Axis, Chart, Line
from tenorcube.schemas.results import Findings, Headline, show
from tenorcube.schemas.studies.simm import Settings
from tenorcube.schemas.wording import listed
from tenorcube.studies.jobs import Totals
from tenorcube.studies.profiles import profile_chart, quantile_table
from tenorcube.studies.simm.today import Today

_LARGEST_UNSAID_GAP = 0.01
_MONEY = (*MARGINS, "posted", "collected", "Amount", "AmountUSD", "margin", "value", "mva")


@dataclass(frozen=True)
class Plan:
    settings: Settings
    today: Today
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    times: Floats = field(default_factory=lambda: np.empty(0))


def findings(plan: Plan, totals: Totals | None) -> Findings:
    today, margins = plan.today, plan.today.margins()
    posted, collected = float(margins.posted.sum()), float(margins.collected.sum())
    labels = [name.replace("_", " ").capitalize().replace("Fx", "FX") for name in MARGINS]
    parts = Line("Margin", labels, margins[list(MARGINS)].sum().to_numpy(), "bars")
    source = (
        "the CRIF file's sensitivities" if plan.settings.crif else "each trade's par-rate deltas, FX deltas and vegas"
    )
    found = Findings(
        title="Initial margin by SIMM",
        answer=f"By SIMM, the bank would post {show(posted, 'money')} today and collect {show(collected, 'money')}.",
        method=f"Delta, vega and curvature margins for rates and FX, from {source}, with the calibration "
        f'"{today.simm.calibration.version}" for ten days. Netting sets do not offset each other. The margin to post '
        "is the counterparty's view, with the sensitivities reversed.",
        tables={"margin": margins, "crif": today.crif()},
        headlines=[
            Headline("posted", "Margin to post", posted, "money"),
            Headline("collected", "Margin to collect", collected, "money"),
        ],
        charts=[Chart("Parts of the margin to post", Axis("Part", "label"), Axis("Margin", "money"), [parts])],
        warnings=[*plan.warnings, *today.warnings],
        notes=["Using ISDA SIMM needs a licence from ISDA.", *plan.notes, *today.notes],
        scales={**dict.fromkeys(_MONEY, "money"), "level": "percent"},
    )
    return found if totals is None else _with_profiles(found, plan, margins, totals)


def _with_profiles(found: Findings, plan: Plan, margins: pd.DataFrame, totals: Totals) -> Findings:
    keys, total = {"netting_set": plan.today.netting_sets, "time": plan.times}, totals.sums["margin"]
    by_set, peak = totals.netting_sets, int(total.value.argmax())
    tables = {
        "profile": tidy(keys, {"margin": by_set["margin"]}),
        "total": tidy({"time": plan.times}, {"margin": total}),
    }
    if plan.settings.quantiles:
        tables["quantiles"] = quantile_table(keys, by_set["quantiles"])
        tables["total_quantiles"] = quantile_table({"time": plan.times}, totals.tails["margin"])
    headlines = [Headline("peak_margin", "Peak delta margin", total.value[peak], "money", total.error[peak])]
    answer = f" The expected delta margin peaks at {show(total.value[peak], 'money')}"
    if mva := totals.sums.get("mva"):
        tables["mva"] = tidy({"netting_set": plan.today.netting_sets}, {"mva": by_set["mva"]})
        headlines.append(Headline("mva", "MVA", float(mva.value), "money", float(mva.error)))
        answer += f", and funding it costs {show(float(mva.value), 'money')}"
    starts = margins.assign(start=by_set["margin"].value[:, 0])
    apart = starts[(starts.start - starts.posted).abs() > _LARGEST_UNSAID_GAP * starts.posted + 1e-6]
    gaps = (
        f"{row.netting_set} ({show(row.start, 'money')} against {show(row.posted, 'money')})"
        for row in apart.itertuples()
    )
    warning = (
        "On paths the margin is for delta alone, on one curve a currency. So these sets start from another figure "
        f"than today's full margin: {listed(gaps)}."
    )
    return replace(
        found,
        answer=f"{found.answer}{answer}.",
        method=f"{found.method} The delta margin is worked out again on each of {totals.paths:,} paths at each date, "
        "from that path's own deltas.",
        tables={**found.tables, **tables},
        headlines=[*found.headlines, *headlines],
        charts=[profile_chart("Delta margin", plan.times, total.value, totals.tails.get("margin")), *found.charts],
        warnings=[*found.warnings, *[warning] * (len(apart) > 0)],
    )
