"""The roll study's charts, after Figures 2 to 8 of the paper."""

import numpy as np
import pandas as pd

from tenorcube.schemas.charts import YEARS, Axis, Chart, Line
from tenorcube.studies.roll.advice import Advice
from tenorcube.studies.roll.funding import Curves
from tenorcube.studies.roll.plans import DAY, YEAR, Plans, gross_excess, label, roll_count
from tenorcube.studies.roll.samples import Record

_START, _ROLL = Axis("Start date", "date"), Axis("Roll, years", "years")
_EXCESS = Axis("Gross excess funding", "percent")
_FORECASTS = {
    "q": "Q",
    "constant": "Constant curve",
    "ewma": "EWMA",
    "kalman": "Kalman",
    "walk_forward": "Walk-forward",
}
_MOST_LINES = 8


def overlaps(plans: Plans) -> list[Chart]:
    """Figure 2. Gross excess funding is the number of renewals times buffer / horizon."""
    horizon, buffer = plans.horizon, plans.buffer
    lengths = np.arange(plans.rolls[0], horizon + DAY, DAY * (1 + horizon // (2 * YEAR)))
    horizons = np.linspace(plans.rolls[0], 2 * horizon, 300).astype(int)
    by_roll = [
        Line("Any roll", lengths / YEAR, roll_count(horizon, lengths, buffer), "steps"),
        Line("Candidates", plans.rolls / YEAR, plans.counts[0], "points"),
    ]
    by_horizon = [
        Line(f"Roll of {label(roll)}", horizons / YEAR, gross_excess(horizons, roll, buffer))
        for roll in plans.rolls[np.unique(np.geomspace(1, len(plans.rolls), 4).round().astype(int)) - 1]
    ]
    note = f"Each renewal overlaps the last loan by the buffer: {buffer / horizon:.1%} of gross excess funding."
    return [
        Chart("Renewals by roll", _ROLL, Axis("Renewals"), by_roll, note),
        Chart("Gross excess funding by horizon", Axis("Horizon, years", "years"), _EXCESS, by_horizon),
    ]


def cost_by_roll(advice: Advice) -> Chart:
    """Figures 3 and 4, on the recommendation's curve."""
    costs = advice.roll_costs
    lines = [Line(name, costs.roll, costs[column]) for column, name in _FORECASTS.items() if column in costs]
    lines.append(Line("Q on the linear fit", costs.roll, costs.q_linear, "dashed"))
    return Chart(f"Expected cost by roll, {advice.market}", _ROLL, Axis("Cost a year", "percent"), lines)


def curves_through_time(record: Record) -> Chart:
    """Figure 5."""
    curves, starts = Curves.of(record.history).on(record.dates[0]), record.starts.to_numpy()
    # A missing rate after each curve lifts the pen, so that all are one line.
    reach = np.append(curves.tenors - curves.tenors[0], 0.0)
    days = starts[::13, None] + np.rint(365 * reach).astype("timedelta64[D]")
    rates = np.pad(curves.rates[:, ::13, 0].T, ((0, 0), (0, 1)), constant_values=np.nan)
    lines = [Line("Curve, each quarter", days.ravel(), rates.ravel()), Line("1M rate", starts, curves.short[:, 0])]
    return Chart(f"Curves and the 1M rate, {record.name}", Axis("Date", "date"), Axis("Zero rate", "percent"), lines)


def backtests(costs: pd.DataFrame) -> list[Chart]:
    """Figures 6, 7 and 8."""
    savings, regrets, rolls = [], [], []
    for market, rows in list(costs.groupby("market", sort=False))[:_MOST_LINES]:
        cost, roll = (rows.pivot(index="date", columns="strategy", values=name) for name in ("cost", "roll"))
        savings.append(Line(market, cost.index, cost.q - cost.ewma))
        regrets.append(Line(market, cost.index, cost.ewma - cost.perfect))
        rolls.append(Line(market, roll.index, roll.ewma, "steps"))
    firsts = costs[costs["sample"] == "out_of_sample"].groupby("market", sort=False).date.min()
    note = "Out of sample from: " + ", ".join(f"{market} {day:%Y-%m-%d}" for market, day in firsts.items()) + "."
    return [
        Chart("Saving of EWMA over hedged funding", _START, Axis("Q less EWMA", "bp"), savings, note),
        Chart("What perfect information would add", _START, Axis("EWMA less perfect", "bp"), regrets),
        Chart("The roll that EWMA chooses", _START, _ROLL, rolls),
    ]


def savings(strategies: pd.DataFrame) -> Chart:
    tested = strategies[(strategies["sample"] == "out_of_sample") & (strategies.strategy != "q")]
    bars = [
        Line(name, rows.strategy, rows.saving_over_q, "bars") for name, rows in tested.groupby("market", sort=False)
    ]
    title = "Each strategy's saving over hedged funding, out of sample"
    return Chart(title, Axis("Strategy", "label"), Axis("Q less strategy", "bp"), bars[:_MOST_LINES])


def distributions(distribution: pd.DataFrame) -> list[Chart]:
    """The level of rates swamps the differences between strategies in the first; the second takes it out."""
    by_strategy, share = list(distribution.groupby("strategy", sort=False)), Axis("Share of paths", "percent")
    costs = [Line(name, rows.cost, rows.level) for name, rows in by_strategy]
    excesses = [Line(name, rows.excess_cost, rows.level) for name, rows in by_strategy]
    return [
        Chart("Distribution of a path's cost", Axis("Cost a year", "percent"), share, costs),
        Chart("Distribution of its cost above hedged funding", Axis("Strategy less Q", "bp"), share, excesses),
    ]


def shortfalls(profile: pd.DataFrame, level: float) -> Chart:
    lines = [
        Line(name, rows.time, rows.es, "solid" if len(rows) > 1 else "points")
        for name, rows in profile.groupby("strategy", sort=False)
    ]
    return Chart(f"{level * 100:g}% ES of cost, by start date", YEARS, Axis("Cost a year", "percent"), lines)
