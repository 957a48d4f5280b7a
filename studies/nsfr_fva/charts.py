"""The study's charts, drawn from its tables."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from tenorcube.schemas.charts import YEARS, Axis, Band, Chart, Heatmap, Line

_RATIO = Axis("NSFR", "percent")
_MONEY = Axis("Expected amount", "money")
_MOST_NETTING_SETS = 12
_RSF_LINES = {
    "total": "Total",
    "net_derivative_assets": "Net derivative assets",
    "gross_derivative_liabilities": "Charge on gross liabilities",
    "initial_margin": "Initial margin",
    "default_fund": "Default funds",
}


def all_charts(tables: Mapping[str, pd.DataFrame], tenor: str, target: float) -> list[Chart]:
    """`tenor` is the one at which standard funding is shown."""
    fva, rsf = tables["fva"].query("feasible"), tables["rsf"]
    charts = [
        _costs("Cost of each funding policy", "Policy", fva.policy, fva),
        _issuance(tables["plan"]),
        _heat_map(tables, tenor, target),
        _quantiles(tables, tenor, target),
        _breaches(tables["nsfr"], tables["breaches"]),
        _debt(tables["debt"].query("policy == 'optimal'")),
        Chart(
            "RSF by component",
            YEARS,
            _MONEY,
            [Line(label, rsf.time, rsf[name]) for name, label in _RSF_LINES.items() if name in rsf],
        ),
    ]
    sets = tables["netting_sets"].query("policy == 'optimal'").nlargest(_MOST_NETTING_SETS, "total")
    if len(sets) > 1:
        charts.append(_costs("The costliest netting sets, each funded alone", "Netting set", sets.netting_set, sets))
    return charts


def _costs(title: str, axis: str, labels: pd.Series, rows: pd.DataFrame) -> Chart:
    bars = [
        Line("FCA + MVA, without the NSFR", labels, rows.fca + rows.mva, "bars"),
        Line("FVA, with it", labels, rows.total, "bars"),
    ]
    return Chart(title, Axis(axis, "label"), Axis("Present value", "money"), bars)


def _issuance(plan: pd.DataFrame) -> Chart:
    marks = [
        Line(f"{tenor} debt", rows.time, rows.amount, "points") for tenor, rows in plan.groupby("tenor", sort=False)
    ]
    return Chart("The optimal issuance plan", YEARS, _MONEY, marks, "Debt outstanding, by the tenor that is held.")


def _heat_map(tables: Mapping[str, pd.DataFrame], tenor: str, target: float) -> Chart:
    shares = tables["nsfr_histogram"].pivot(index="lower", columns="time", values="share")
    times, centres = shares.columns.to_numpy(), shares.index.to_numpy() + shares.index[1] / 2
    mean = tables["nsfr"].set_index("tenor").loc[[tenor], "mean"]
    # Each date has its own scale: today's paths are all in one bin, and would leave every later date blank.
    marks: list[Line | Heatmap] = [
        Heatmap(times, centres, (shares / shares.max()).to_numpy(), Axis("Paths, against the fullest bin", "percent")),
        Line("Target", times, np.full(len(times), target)),
        Line("Mean", times, mean.where(mean <= centres[-1]), "dashed"),
    ]
    note = f"The top row holds all ratios from {shares.index[-1]:.0%}."
    return Chart(f"Where the NSFR lies under standard funding with {tenor} debt", YEARS, _RATIO, marks, note)


def _quantiles(tables: Mapping[str, pd.DataFrame], tenor: str, target: float) -> Chart:
    levels = (
        tables["nsfr_quantiles"].set_index("tenor").loc[[tenor]].pivot(index="time", columns="level", values="nsfr")
    )
    times, low, high = levels.index.to_numpy(), levels.columns[0], levels.columns[-1]
    marks: list[Line | Band] = [
        Band(f"{low * 100:g}% to {high * 100:g}% of paths", times, levels[low], levels[high]),
        Line("Mean", times, tables["nsfr"].set_index("tenor").loc[[tenor], "mean"]),
        Line("Target", times, np.full(len(times), target), "dashed"),
    ]
    is_wide = bool(levels[low].min() > 0 and levels[high].max() > 20 * levels[low].min())
    return Chart(f"The NSFR under standard funding with {tenor} debt", YEARS, Axis("NSFR", "percent", is_wide), marks)


def _breaches(profile: pd.DataFrame, summary: pd.DataFrame) -> Chart:
    lines = []
    for _, tenors in summary.groupby("weight").tenor:
        rows = profile[profile.tenor == tenors.iloc[0]]
        lines.append(Line(f"{', '.join(tenors)} debt", rows.time, rows.breach_probability))
    return Chart("Probability of a breach under standard funding", YEARS, Axis("Share of paths", "percent"), lines)


def _debt(rows: pd.DataFrame) -> Chart:
    lines = [Line("With the NSFR", rows.time, rows.with_nsfr), Line("Without it", rows.time, rows.without_nsfr)]
    return Chart("Expected debt under the optimal policy", YEARS, _MONEY, lines)
