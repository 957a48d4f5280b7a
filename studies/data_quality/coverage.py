"""How much of a panel is there to be used in a stress window (Kenyon and Green's Table 2 and Figure 2)."""

from datetime import date

import numpy as np
import pandas as pd

from tenorcube.market.histories import History
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.charts import Axis, Chart, Line, Scale
from tenorcube.schemas.errors import SettingError
from tenorcube.schemas.results import Headline
from tenorcube.studies.sections import Section

_SPAN, _TAIL = 10, 3
"""Three quotes missing in ten days can hide the whole tail of a year's VaR."""
_SLACK = pd.Timedelta(days=10)


def check_window(history: History, window: tuple[date, date]) -> None:
    days, (first, last) = history.trading_days().index, map(pd.Timestamp, window)
    if first < days[0] - _SLACK or last > days[-1] + _SLACK:
        runs = f"{days[0]:%Y-%m-%d} to {days[-1]:%Y-%m-%d}"
        raise SettingError("window", f'is outside history "{history.name}", which runs from {runs}.')
    if (held := len(days.to_series().loc[first:last])) < _SPAN:
        raise SettingError("window", f"is too short: it holds {held} trading days, and gaps are counted in {_SPAN}.")


def coverage_section(history: History, window: tuple[date, date] | None, as_of: date | None, scale: Scale) -> Section:
    """The current series are those quoted on the last trading day, up to `as_of`."""
    quotes = history.trading_days()
    is_quoted = quotes.notna()
    known = quotes.index[quotes.index <= pd.Timestamp(as_of or quotes.index[-1])]
    today = (known if len(known) else quotes.index)[-1]
    is_current = is_quoted.loc[today]
    current = is_quoted.loc[:, is_current]
    daily = pd.DataFrame(
        {
            "quoted": is_quoted.sum(axis=1),
            "missing": 1 - current.mean(axis=1),
            "with_gaps": _has_gap(current).mean(axis=1),
            **{
                f"{name}{suffix}": _across_series(own, level)
                for suffix, own in (("", quotes), ("_current", quotes.loc[:, is_current]))
                for name, level in (("median", 0.5), ("percentile_90", 0.9))
            },
        }
    )
    series = pd.DataFrame(
        {
            "first": quotes.apply(pd.Series.first_valid_index),
            "last": quotes.apply(pd.Series.last_valid_index),
            "quotes": is_quoted.sum(),
            "missing": 1 - is_quoted.mean(),
            "unchanged": (quotes.diff() == 0).sum() / is_quoted.sum().clip(lower=1),
            "current": is_current,
        }
    )
    counts = {"ever": is_quoted.any().sum(), "current": is_current.sum()}
    if window:
        inside = is_quoted.loc[pd.Timestamp(window[0]) : pd.Timestamp(window[1])]
        series["missing_in_window"], series["gap_in_window"] = 1 - inside.mean(), _has_gap(inside).any()
        kept = {
            "in_window": inside.any(),
            "throughout_window": ~series.gap_in_window,
            "every_day_of_window": inside.all(),
        }
        counts |= {name: (chosen & is_current).sum() for name, chosen in kept.items()}
    table = pd.DataFrame({"quoted": list(counts), "series": list(counts.values())})
    table["share_of_current"] = (table.series / counts["current"]).where(table.quoted != "ever")
    tables = {
        "coverage": table,
        "coverage_by_series": series.rename_axis("series").reset_index(),
        "coverage_by_day": daily.rename_axis("date").reset_index(),
    }
    charts = _charts(daily, scale, history.kind == "series") if quotes.shape[1] > 1 else []
    if not window:
        return Section(tables=tables, charts=charts)
    some, whole = (counts[name] / counts["current"] for name in ("in_window", "throughout_window"))
    return Section(
        answer=f"Of the {counts['current']:,} series quoted on {today:%Y-%m-%d}, {some:.0%} are quoted at some point "
        f"in the stress window, and {whole:.0%} never lack {_TAIL} of {_SPAN} days in it.",
        tables=tables,
        headlines=[Headline("coverage", "Current series without a long gap in the window", whole, "percent")],
        charts=charts,
        notes=[f"A series is quoted throughout the window if it never lacks {_TAIL} of {_SPAN} trading days in a row."],
    )


def _across_series(quotes: pd.DataFrame, level: float) -> Floats:
    """Each day's quantile. pandas would loop over the days."""
    ordered, rows = np.sort(quotes.to_numpy(), axis=1), np.arange(len(quotes))
    place = level * np.maximum(quotes.count(axis=1).to_numpy() - 1, 0)
    below, above = (ordered[rows, side(place).astype(int)] for side in (np.floor, np.ceil))
    return np.asarray(below + (above - below) * (place % 1))


def _has_gap(is_quoted: pd.DataFrame) -> pd.DataFrame:
    return (~is_quoted).rolling(_SPAN, 1).sum() >= _TAIL


def _charts(daily: pd.DataFrame, scale: Scale, is_panel: bool) -> list[Chart]:
    day = Axis("Day", "date")
    gaps = [
        Line(f"{_TAIL} or more of the last {_SPAN} days missing", daily.index, daily.with_gaps),
        Line("Missing", daily.index, daily.missing),
    ]
    levels = [
        Line(f"{label}, {group}", daily.index, daily[name + suffix], "dashed" if suffix else "solid")
        for name, label in (("median", "Median"), ("percentile_90", "90th percentile"))
        for suffix, group in (("", "all series"), ("_current", "current series"))
    ]
    charts = [Chart("Missing quotes, before cleaning", day, Axis("Share of the current series", "percent"), gaps)]
    return charts + [Chart("The panel's level", day, Axis("Quote", scale), levels)] * is_panel
