"""What cleaning does to VaR and ES on a rolling year, and to the size of changes by level (Figures 4 and 5)."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.polynomial import polynomial

from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.charts import Axis, Chart, Line
from tenorcube.schemas.errors import SettingError
from tenorcube.schemas.results import Headline, show
from tenorcube.schemas.studies.data_quality import Settings
from tenorcube.schemas.units import Period
from tenorcube.studies.sections import Section, stacked
from tenorcube.valuation.var.estimators import MEASURES, Estimator
from tenorcube.valuation.var.level_functions import can_fit, fit_level_function, level_buckets
from tenorcube.valuation.var.window_days import opening, overlapping

_SIGNIFICANT = 0.01
"""The effect on VaR from which that on ES is compared with it."""
_LEAST_CHANGES = 200
_DIRECTIONS = {"up": 1.0, "down": -1.0}


@dataclass(frozen=True)
class Moves:
    """Every change over the holding period, as (change, series) tables whose index is the day that each ends."""

    starts: pd.DatetimeIndex
    before: pd.DataFrame
    after: pd.DataFrame

    @classmethod
    def of(cls, quotes: pd.DataFrame, holding_days: int) -> "Moves":
        first, last = overlapping(quotes.index, holding_days)
        return cls(quotes.index[first], quotes.iloc[first].set_axis(quotes.index[last]), quotes.iloc[last])

    def sizes(self, series: str, data_model: str) -> Floats:
        change = self.after[series] - self.before[series]
        return np.asarray(change / self.before[series] if data_model == "relative" else change)


def check_positive(name: str, quotes: pd.DataFrame) -> None:
    if (faults := np.argwhere(quotes.to_numpy() <= 0)).size:
        row, column = faults[0]
        where = f'{quotes.columns[column]} of history "{name}"'
        fault = f"{where} is {quotes.iat[row, column]:zg} on {quotes.index[row]:%Y-%m-%d}"
        raise SettingError("data_model", f'relative changes are undefined through zero, and {fault}. Use "absolute".')


def effect_section(settings: Settings, moves: Mapping[str, Moves], changed: list[str]) -> Section:
    """`moves` has the `raw` and the `cleaned`. Only the `changed` series can show an effect."""
    tables = {name: table for name in changed if len(table := _rolling(settings, moves, name))}
    if not tables:
        return Section(
            notes=["No changed series has a year of daily quotes, so no effect is measured."] * bool(changed)
        )
    effect = stacked("series", tables)
    summary = pd.DataFrame(
        [
            {
                "series": series,
                "direction": direction,
                "windows": len(rows),
                **{f"mean_{name}_effect": rows[f"{name}_effect"].mean() for name in MEASURES},
                **{f"largest_{name}_effect": _largest(rows[f"{name}_effect"]) for name in MEASURES},
                "es_less_affected": (rows.ratio.dropna() < 1).mean(),
            }
            for (series, direction), rows in effect.groupby(["series", "direction"], sort=False)
        ]
    )
    var, es = (_largest(effect[f"{name}_effect"]) for name in MEASURES)
    name = summary.series[summary.mean_es_effect.abs().fillna(0).idxmax()]
    rows = tables[name].query("direction == 'up'")
    compared, day = rows[rows.ratio > 0], Axis("Last day of the year", "date")
    charts = [
        Chart(
            f"The effect of cleaning on rises in {name}",
            day,
            Axis("Cleaned over raw, less one", "percent"),
            [Line("VaR", rows.date, rows.var_effect), Line("ES", rows.date, rows.es_effect)],
            f"VaR and ES of {settings.holding_days}-day {settings.data_model} changes, on a rolling year.",
        ),
        Chart(
            f"The effect on ES over that on VaR: {name}",
            day,
            Axis("Ratio", log=True),
            [Line("Ratio", compared.date, compared.ratio, "points")],
            "Where VaR changes by 1% or more. Under one, ES is the less affected.",
        ),
    ]
    return Section(
        answer=f"Its largest effect in a year is {show(var, 'percent')} on VaR and {show(es, 'percent')} on ES.",
        tables={"effect_summary": summary, "effect": effect},
        headlines=[Headline("largest_var_effect", "Largest effect of cleaning on a series' VaR", var, "percent")]
        * bool(np.isfinite(var)),
        charts=charts[: 1 + bool(len(compared))],
    )


def level_section(moves: Mapping[str, Moves], rates: list[str]) -> Section:
    """For the series that are `rates`, together."""
    buckets = {
        name: level_buckets(rates, each.before[rates].to_numpy(), each.after[rates].to_numpy())
        for name, each in moves.items()
    }
    if not all(can_fit(each, 2) for each in buckets.values()):
        return Section()
    levels = np.linspace(buckets["cleaned"].level.min(), buckets["cleaned"].level.max(), 101)
    fits = {name: polynomial.polyval(levels, fit_level_function(each, 2)) for name, each in buckets.items()}
    lines = [Line(name.capitalize(), each.level, each.sd_relative, "points") for name, each in buckets.items()]
    lines += [Line(name.capitalize(), levels, fit) for name, fit in fits.items()]
    level, ratio = Axis("Level", "percent"), Line("Ratio", levels, fits["raw"] / fits["cleaned"])
    return Section(
        tables={"level_buckets": stacked("data", buckets)},
        charts=[
            Chart(
                "Relative changes by level",
                level,
                Axis("Standard deviation", "percent"),
                lines,
                "In 25bp buckets, with a quadratic through each set.",
            ),
            Chart("Raw over cleaned, by level", level, Axis("Ratio of the two quadratics"), [ratio]),
        ],
    )


def _largest(effects: pd.Series) -> float:
    return float(effects[effects.abs().idxmax()]) if effects.notna().any() else np.nan


def _rolling(settings: Settings, moves: Mapping[str, Moves], series: str) -> pd.DataFrame:
    """A row for each direction and each week's last day that has a year of changes behind it."""
    days, estimator = moves["raw"].after.index, Estimator(settings.var, settings.es)
    ends = days[~days.to_period("W").duplicated("last")]
    opens, windows = opening(ends, Period(1, "Y")), {}
    for name, each in moves.items():
        sizes = each.sizes(series, settings.data_model)
        known = ~np.isnan(sizes)
        windows[name] = sizes[known], each.starts[known].searchsorted(opens), days[known].searchsorted(ends, "right")
    is_whole = windows["raw"][2] - windows["raw"][1] >= _LEAST_CHANGES
    is_whole &= opens >= moves["raw"].starts.min() - pd.Timedelta(days=4)
    tables = {}
    for direction, sign in _DIRECTIONS.items():
        table = tables[direction] = pd.DataFrame({"date": ends[is_whole]})
        for name, (sizes, starts, stops) in windows.items():
            table[[f"{measure}_{name}" for measure in MEASURES]] = estimator.rolling(
                sign * sizes, starts[is_whole], stops[is_whole]
            )
        for measure in MEASURES:
            raw = table[f"{measure}_raw"]
            table[f"{measure}_effect"] = table[f"{measure}_cleaned"] / raw.where(raw > 0) - 1
        table["ratio"] = (table.es_effect / table.var_effect).abs().where(table.var_effect.abs() >= _SIGNIFICANT)
    return stacked("direction", tables)
