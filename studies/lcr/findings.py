"""The study's tables and conclusions."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from tenorcube.rules.lcr import LcrRules, window_flows
from tenorcube.schemas.charts import Axis, Chart, Line, Scale
from tenorcube.schemas.results import Findings, Headline, show
from tenorcube.schemas.wording import listed
from tenorcube.studies.lcr.look_back import CollateralFlows

_INFLOWS = "contractual_inflows"
_LABELS = {
    "contractual_outflows": "contractual payments",
    "look_back": "the look-back",
    "downgrade": "a downgrade",
    "excess_collateral": "excess collateral",
    "collateral_due": "collateral that is due",
    "collateral_value": "a fall in the value of posted collateral",
}
_MONEY = (
    *(*_LABELS, _INFLOWS, "amount", "weighted", "value", "balance", "trade_flows", "collateral_flows", "outflows"),
    *("call", "flow", "net_flow"),
)
_SCALES: dict[str, Scale] = dict.fromkeys(_MONEY, "money")
_SCALES["factor"] = "percent"


@dataclass(frozen=True)
class Outflows:
    rules: LcrRules
    netting_sets: pd.DataFrame
    flows: pd.DataFrame
    calls: Mapping[int, float]
    """By the notches of each downgrade that sets off a call."""
    notches: float
    past: CollateralFlows | None
    inner_runs: bool
    warnings: Sequence[str]


def findings(found: Outflows) -> Findings:
    rules, sets, past = found.rules, found.netting_sets, found.past
    windows = _windows(past.daily, rules.days, found.inner_runs) if past else None
    look_back = 0.0 if windows is None else float(windows.net_flow.abs().max())
    components = _components(rules, {"look_back": look_back, **sets.sum(numeric_only=True)})
    weighted = components.set_index("component").weighted
    outflows, inflows = float(weighted.drop(_INFLOWS).sum()), float(weighted[_INFLOWS])
    of_sets = sum(sets[name] * rules.factors[name].factor for name in _LABELS if name in sets)
    tables = {"components": components, "netting_sets": sets.assign(outflows=of_sets)}
    if len(found.flows):
        tables["flows"] = found.flows
    if found.calls:
        tables["downgrade"] = pd.DataFrame(found.calls.items(), columns=["notches", "call"])
    parts = [f"{show(weighted[name], 'money')} for {label}" for name, label in _LABELS.items() if weighted[name]]
    answer = (
        f"Over {rules.days} days, derivatives add {show(outflows, 'money')} to the LCR's outflows"
        f"{': ' * bool(parts)}{', '.join(parts)}. They add {show(inflows, 'money')} to its inflows, before the cap."
    )
    notes, charts = list(past.notes if past else ()), []
    if past and windows is not None:
        tables["look_back"] = windows
        title = f"Net collateral received over {rules.days} days"
        line = Line("Net flow", windows.date, windows.net_flow)
        charts.append(Chart(title, Axis("Last day of the window", "date"), Axis("Net flow", "money"), [line]))
        if look_back:
            peak = windows.loc[windows.net_flow.abs().idxmax()]
            notes.append(
                f"The look-back is from {past.source}. Its largest flow was {'to' if peak.net_flow > 0 else 'from'} "
                f"the bank, in the {rules.days} days to {peak.date:%Y-%m-%d}."
            )
    else:
        notes.append("No netting set has variation margin, so the look-back is zero.")
    notes.append("The outflow for liquid collateral that a counterparty may replace with worse is not included.")
    unchecked = list(components.component[~components.checked & (components.amount > 0)])
    warning = (
        f"These {rules.title} factors have not been checked against their source: {listed(unchecked)}. Confirm them; "
        "the factors setting replaces any."
    )
    downgrade = "any downgrade" if math.isinf(found.notches) else f"a {found.notches:g}-notch downgrade"
    return Findings(
        title="Derivative outflows in the LCR",
        answer=answer,
        method=f"Under the {rules.title} rules. Payments of the next {rules.days} days are taken at the forward rates, "
        "with options that are in the money exercised. They are netted by netting set, and against the liquid "
        f"collateral that they would move. The look-back is the largest net flow of collateral, in or out, in "
        f"{'up to ' * found.inner_runs}{rules.days} days of the last {rules.look_back_months} months. The call on "
        f"{downgrade} is at today's values.",
        tables=tables,
        headlines=[
            Headline("outflows", "Derivative outflows", outflows, "money"),
            Headline("look_back", "Of which the look-back", float(weighted["look_back"]), "money"),
            Headline("downgrade", f"Of which on {downgrade}", float(weighted["downgrade"]), "money"),
            Headline("inflows", "Derivative inflows", inflows, "money"),
        ],
        charts=charts,
        warnings=[*(past.warnings if past else ()), *found.warnings, *[warning] * bool(unchecked)],
        notes=notes,
        scales=_SCALES,
        ranked_by=["outflows"],
    )


def _windows(daily: pd.Series, days: int, inner_runs: bool) -> pd.DataFrame:
    """The first days end no whole window."""
    net = pd.Series(window_flows(daily.to_numpy(), days, inner_runs), daily.index[days - 1 :])
    return pd.DataFrame({"flow": daily, "net_flow": net}).rename_axis("date").reset_index()


def _components(rules: LcrRules, amounts: Mapping[str, float]) -> pd.DataFrame:
    rows = [
        (name, amounts[name], rule.factor, amounts[name] * rule.factor, rule.source, rule.checked)
        for name in (*_LABELS, _INFLOWS)
        for rule in [rules.factors[name]]
    ]
    return pd.DataFrame(rows, columns=["component", "amount", "factor", "weighted", "source", "checked"])
