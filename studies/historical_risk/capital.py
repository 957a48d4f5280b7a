"""Capital under a preset's rule, or as the sum and twice the larger (Kenyon and Green, Appendix 2): now, and before."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from tenorcube.rules.market_risk import capital_of
from tenorcube.schemas.charts import Axis, Chart, Line
from tenorcube.schemas.results import Headline, show
from tenorcube.schemas.risk import CapitalRule
from tenorcube.studies.historical_risk.regulatory import CapitalTerms
from tenorcube.studies.historical_risk.revaluation import Revaluation
from tenorcube.studies.historical_risk.windows import Sample
from tenorcube.studies.sections import Section, stacked
from tenorcube.valuation.var.curve_shocks import Shocks

_RULES: dict[CapitalRule, str] = {"sum": "Sum of the two", "twice_larger": "Twice the larger"}


def capital_history(
    book: Revaluation, terms: CapitalTerms, past: Sample, months: pd.DataFrame, stress: Shocks
) -> pd.DataFrame:
    """Today's book on each month's last curve, under the window that ended then and under the stress window."""
    figures = []
    for end, start, stop in months.itertuples(index=False):
        levels = book.on_day(past.changes, past.changes.curves.days.get_loc(end))
        windows = past.shocks.where(slice(start, stop)), stress
        figures.append([terms.figure(book, shocks, levels) for shocks in windows])
    current, stressed = np.array(figures).T
    charged = current if "current" in terms.charged else None
    capitals = {str(rule): capital_of(stressed, charged, terms.least_multiplier, rule) for rule in _RULES}
    return pd.DataFrame({"date": months.end, "current": current, "stressed": stressed, **capitals})


def capital_section(
    terms: CapitalTerms, today: Mapping[str, Mapping[str, float]], past: Mapping[str, pd.DataFrame]
) -> Section:
    """Both are by data model. Without a stress window there is no `past`."""
    table = pd.DataFrame([{"data_model": name, **row} for name, row in today.items()])
    tables, notes = {"capital": table}, []
    if past:
        for place, rule in enumerate(_RULES, start=5):
            lows = [history[rule].min() for history in past.values()]
            highs = np.array([history[rule].max() for history in past.values()])
            table.insert(place, f"{rule}_peak_to_trough", highs / np.where(np.array(lows) > 0, lows, np.nan))
        tables["capital_history"] = stacked("data_model", past)
        notes.append(
            f"Capital's history is {terms.least_multiplier:g} times the whole book's figures at each month's end. It "
            "uses today's stress window throughout, also in the months before it."
        )
    top, preset = table.loc[table["sum"].idxmax()], terms.settings.regulation
    amount, label = show(top["sum"], "money"), "Capital"
    if preset is not None and preset.sets_capital:
        label = f"Capital under {terms.settings.preset}"
        answer = f"Capital under {preset.source} is {amount}, at a multiplier of {top.multiplier:g} ({top.data_model})."
    else:
        answer = (
            f"Capital is {amount} as {top.multiplier:g} times the sum of the two windows ({top.data_model}), or "
            f"{show(top.twice_larger, 'money')} on twice the larger."
        )
    charts = [_chart(terms, name, history) for name, history in past.items()]
    return Section(answer, tables, [Headline("capital", label, top["sum"], "money")], charts, notes=notes)


def _chart(terms: CapitalTerms, name: str, history: pd.DataFrame) -> Chart:
    lines, note = [Line("Capital", history.date, history["sum"])], "Today's book on each month's curve."
    if "current" in terms.charged:
        lines = [Line(label, history.date, history[rule]) for rule, label in _RULES.items()]
        lines.append(
            Line("Share of the rolling window", history.date, terms.least_multiplier * history.current, "dashed")
        )
        note += " The sum rises with the rolling window, when capital is scarcest."
    return Chart(f"Capital through time: {name}", Axis("Month", "date"), Axis("Capital", "money"), lines, note)
