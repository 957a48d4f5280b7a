"""Capital as VaR plus stressed VaR, and as twice the larger (Kenyon and Green, Appendix 2): today, and in the past."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from tenorcube.rules.market_risk import capital_of
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.charts import Axis, Chart, Line
from tenorcube.schemas.results import Headline, show
from tenorcube.schemas.risk import CapitalRule
from tenorcube.schemas.studies.historical_risk import Settings
from tenorcube.studies.historical_risk.revaluation import Revaluation
from tenorcube.studies.historical_risk.windows import Sample
from tenorcube.studies.sections import Section, stacked
from tenorcube.valuation.var.curve_shocks import Shocks
from tenorcube.valuation.var.estimators import MEASURES, estimator_of

_RULES: dict[CapitalRule, str] = {"sum": "Sum of the two", "twice_larger": "Twice the larger"}


def capital_history(
    book: Revaluation, settings: Settings, past: Sample, months: pd.DataFrame, stress: Shocks
) -> pd.DataFrame:
    """Today's book on each month's last curve, under the window that ended then and under the stress window."""
    estimator, figures = estimator_of(settings), []
    for end, start, stop in months.itertuples(index=False):
        curves = book.on_day(past.changes, past.changes.curves.days.get_loc(end))
        windows = past.shocks.where(slice(start, stop)), stress
        figures.append([estimator(book.losses(shocks, curves)[-1]) for shocks in windows])
    return _capital(settings, np.array(figures)).set_index(months.end.rename("date")).reset_index()


def capital_section(settings: Settings, today: Mapping[str, Floats], past: Mapping[str, pd.DataFrame]) -> Section:
    """`today` has each data model's figures for the whole book, (window, VaR or ES)."""
    table = _capital(settings, np.array(list(today.values())))
    table.insert(0, "data_model", list(today))
    for rule in _RULES:
        table[f"{rule}_peak_to_trough"] = [
            history[rule].max() / history[rule].min() if history[rule].min() > 0 else np.nan
            for history in past.values()
        ]
    top = table.loc[table["sum"].idxmax()]
    charts = [
        Chart(
            f"Capital through time: {name}",
            Axis("Month", "date"),
            Axis("Capital", "money"),
            [
                *(Line(label, history.date, history[rule]) for rule, label in _RULES.items()),
                Line("Share of the rolling window", history.date, settings.multiplier * history.current, "dashed"),
            ],
            "Today's book on each month's curve. The sum rises with the rolling window, when capital is scarcest.",
        )
        for name, history in past.items()
    ]
    return Section(
        answer=f"Capital is {show(top['sum'], 'money')} on the sum of the two windows ({top.data_model}), or "
        f"{show(top.twice_larger, 'money')} on twice the larger.",
        tables={"capital": table, "capital_history": stacked("data_model", past)},
        headlines=[Headline("capital", "Capital", top["sum"], "money")],
        charts=charts,
        notes=[
            f"Capital is {settings.multiplier:g} times the whole book's figures. Its history uses today's stress "
            "window throughout, also in the months before it."
        ],
    )


def _capital(settings: Settings, figures: Floats) -> pd.DataFrame:
    """`figures` is (case, window, VaR or ES)."""
    current, stressed = np.maximum(figures[:, :, MEASURES.index(settings.measure)].T, 0.0)
    capitals = {str(rule): capital_of(stressed, current, settings.multiplier, rule) for rule in _RULES}
    return pd.DataFrame({"current": current, "stressed": stressed, **capitals})
