"""Earnings at risk and economic value at risk, as tables and words."""

import numpy as np
import pandas as pd

from tenorcube.schemas.charts import Axis, Band, Chart, Line
from tenorcube.schemas.cube import SAME_TIME
from tenorcube.schemas.results import Headline, show
from tenorcube.schemas.studies.irrbb import WITH_HEDGES, WITHOUT_HEDGES, Settings
from tenorcube.schemas.wording import listed
from tenorcube.studies.irrbb.balance_sheet import BalanceSheet
from tenorcube.studies.irrbb.on_paths import Plan
from tenorcube.studies.irrbb.rates import TENORS
from tenorcube.studies.jobs import Totals
from tenorcube.studies.sections import Section

_MONEY = ("forward", "mean", "quantile", "tail_mean", "at_risk")


def at_risk_section(settings: Settings, plan: Plan, warnings: list[str], real_world: bool, totals: Totals) -> Section:
    means, tail = totals.sums["figures"], totals.tails["negatives"][settings.confidence]
    books, years = [WITHOUT_HEDGES, WITH_HEDGES, *plan.strategies], np.arange(1, plan.years + 1)
    at_risk, errors = means.value + tail.quantile, np.hypot(means.error, tail.quantile_error)
    columns = {
        "mean": means.value,
        "mean_se": means.error,
        "quantile": -tail.quantile,
        "quantile_se": tail.quantile_error,
        "tail_mean": -tail.shortfall,
        "tail_mean_se": tail.shortfall_error,
        "at_risk": at_risk,
        "at_risk_se": errors,
    }
    keys = pd.MultiIndex.from_product([books, years], names=["book", "year"])
    earnings, values = (
        pd.DataFrame({name: figures[place].ravel() for name, figures in columns.items()}, keys).reset_index()
        for place in range(2)
    )
    forward = np.sum([each.fx_forwards * each.projection.forward for each in plan.currencies], axis=0).cumsum(axis=0)
    earnings.insert(2, "forward", np.append(forward, np.full(len(plan.strategies) * plan.years, np.nan)))
    level = f"{100 * settings.confidence:g}%"
    headlines = [
        Headline(key, f"{level} {label}", float(at_risk[place]), "money", float(errors[place]))
        for key, label, place in (
            ("earnings_at_risk", "earnings at risk, year 1", (0, 1, 0)),
            ("earnings_at_risk_without_hedges", "earnings at risk without hedges, year 1", (0, 0, 0)),
            ("value_at_risk", "economic value at risk, in a year", (1, 1, 0)),
        )
    ]
    marks: list[Line | Band] = []
    for book, mean, low in zip(books, means.value[0], -tail.quantile[0], strict=True):
        marks += [
            Band(f"{book}: down to the {level} worst", years, low, mean, book),
            Line(book, years, mean, group=book),
        ]
    hedged, unhedged = show(at_risk[0, 1, 0], "money"), show(at_risk[0, 0, 0], "money")
    measure = "real-world" if real_world else "risk-neutral"
    return Section(
        f"On {totals.paths:,} {measure} paths, the first year's {level} earnings at risk are {hedged}"
        + ("." if unhedged == hedged else f", or {unhedged} without the hedges."),
        {"earnings": earnings, "economic_value": values},
        headlines,
        [Chart("Net interest income by year", Axis("Year", "years"), Axis("Income", "money"), marks)],
        warnings,
        method="On paths, what matures is renewed for its original term at that path's par rate, hedges too, and "
        "behaviour stays as in the base case. A figure at risk is its mean less its lower quantile."
        + " Other currencies count at each path's exchange rate, so the figures include that risk."
        * any(each.currency for each in plan.currencies),
        scales=dict.fromkeys(_MONEY, "money"),
    )


def path_warnings(sheet: BalanceSheet, plan: Plan) -> list[str]:
    warnings = []
    dated = (each.trade for each in sheet.without_stated_margin() if not each.trade.is_on_demand)
    unstated = [trade.id for trade in dated if trade.price is None]
    if unstated:
        cause = "These positions have no commercial_margin, so they are renewed at the risk-free par rate"
        warnings.append(f"{cause}, which bears on the level of income: {listed(unstated)}.")
    trades = sheet.portfolio.trades
    if priced := [each.trade.id for each in trades if each.trade.price not in (None, 100)]:
        warnings.append(f"Income is coupons, so it leaves out the pull of these prices to par: {listed(priced)}.")
    if prepaying := [trades[place].trade.id for place in np.flatnonzero(sheet.prepayment[0]).tolist()]:
        warnings.append(
            "These loans are prepaid at the same speed on every path, so the figures at risk leave out the borrowers' "
            f"option to refinance: {listed(prepaying)}."
        )
    if bounded := [
        each.trade.id
        for each in trades
        if each.trade.is_position and (each.trade.cap, each.trade.floor) != (None, None)
        if each.years_left < plan.years - SAME_TIME or each.trade.amortisation
    ]:
        warnings.append(f"What these positions repay is renewed without their caps and floors: {listed(bounded)}.")
    if any(each.tenors[-1][-1] < TENORS[len(each.tenors[-1]) - 1] - 1e-6 for each in plan.currencies):
        warnings.append(
            "Some new business outlasts the set's curves, and its rate moves as the longest that they have."
        )
    return warnings
