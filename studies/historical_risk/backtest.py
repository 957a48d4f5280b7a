"""One-day VaR of today's book on past days' curves, against what it would have lost by the next day."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from tenorcube.market.inputs import Market
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.charts import Axis, Chart, Line
from tenorcube.schemas.errors import SettingError
from tenorcube.schemas.results import Headline
from tenorcube.schemas.studies.historical_risk import Settings
from tenorcube.schemas.units import Period
from tenorcube.studies.historical_risk.exceptions import BASEL_DAYS, verdict
from tenorcube.studies.historical_risk.revaluation import Revaluation
from tenorcube.studies.historical_risk.windows import rolling_windows
from tenorcube.studies.sections import Section
from tenorcube.valuation.var.curve_shocks import Shocks
from tenorcube.valuation.var.estimators import Estimator, estimator_of
from tenorcube.valuation.var.rate_changes import Changes, read_changes
from tenorcube.valuation.var.risk_factors import RiskFactors
from tenorcube.valuation.var.window_days import opening

_SPAN = timedelta(days=400)
"""It holds 250 trading days, with room for some that are dropped."""
_MORE_HOLIDAYS = timedelta(days=15)
"""For each further currency."""


@dataclass(frozen=True)
class Backtest:
    changes: Changes
    """Over one day."""
    days: pd.DataFrame
    """The window of each day's VaR. The change that tests it is number `stop`."""
    length: Period


def plan_backtest(settings: Settings, market: Market, length: Period) -> Backtest:
    span = _SPAN + _MORE_HOLIDAYS * (len(RiskFactors.of(settings, market).reach) - 1)
    dates: tuple[date, date] = (
        settings.backtest if isinstance(settings.backtest, tuple) else (market.as_of - span, market.as_of)
    )
    since = opening(pd.DatetimeIndex([dates[0] - timedelta(days=14)]), length)[0].date()
    daily = settings.model_copy(update={"holding_days": 1})
    changes = read_changes(daily, market, (since, dates[1]), "backtest")
    tested = changes.starts[changes.ends >= pd.Timestamp(dates[0])]
    if tested.empty:
        cause = f'history "{changes.curves.name}" has no whole curve from {dates[0]} to {dates[1]}'
        raise SettingError("backtest", f"{cause}. The last one before is of {changes.curves.days[-1]:%Y-%m-%d}.")
    days = rolling_windows(changes, tested, length, estimator_of(settings).fewest, "backtest")
    if settings.backtest is True:
        days = days.tail(BASEL_DAYS).reset_index(drop=True)
        dates = days.end[0].date(), dates[1]
    if (first := changes.ends[days.stop[0]].date()) > dates[0] + timedelta(days=10):
        cause = f"starts on {dates[0]}, but the first day that has {length} of whole curves before it is {first}."
        raise SettingError("backtest", cause)
    warnings = [*changes.warnings, *changes.check_cover((first, dates[1]), "backtest")]
    used = replace(changes.where(slice(days.start[0], None)), warnings=warnings)
    return Backtest(used, days.assign(start=days.start - days.start[0], stop=days.stop - days.start[0]), length)


def run_backtest(book: Revaluation, estimator: Estimator, plan: Backtest, shocks: Shocks) -> Floats:
    """(VaR or loss, row, day)."""
    found, changes = [], plan.changes
    for start, stop in zip(plan.days.start, plan.days.stop, strict=True):
        before, after = (book.on_day(changes, rows[stop]) for rows in (changes.first, changes.last))
        var = estimator(book.losses(shocks.where(slice(start, stop)), before))[:, 0]
        found.append([var, book.loss_between(before, after)[:, 0]])
    return np.moveaxis(np.array(found), 0, -1)


def backtest_section(settings: Settings, plan: Backtest, sets: Sequence[str], found: Mapping[str, Floats]) -> Section:
    days = plan.changes.ends[plan.days.stop]
    whole = pd.DataFrame(
        [{"data_model": name, **verdict(loss[-1] > var[-1], settings.var)} for name, (var, loss) in found.items()]
    )
    by_set = pd.DataFrame(
        [
            {"netting_set": netting_set, "data_model": name, **verdict(loss[row] > var[row], settings.var)}
            for row, netting_set in enumerate(sets)
            for name, (var, loss) in found.items()
        ]
    )
    daily = [
        pd.DataFrame(
            {"data_model": name, "date": days, "var": var[-1], "loss": loss[-1], "exception": loss[-1] > var[-1]}
        )
        for name, (var, loss) in found.items()
    ]
    lines = [Line(f"VaR, {name}", days, var[-1], "steps") for name, (var, _) in found.items()]
    lines.append(Line("Loss by the next day", days, daily[0].loss, "points"))
    worst, recent = whole.loc[whole.recent_exceptions.idxmax()], min(len(days), BASEL_DAYS)
    warnings = [
        f'The backtest of "{row.data_model}" is {row.zone}: {row.recent_exceptions} exceptions in {recent} days.'
        for row in whole[whole.zone != "green"].itertuples()
    ]
    if recent < BASEL_DAYS:
        warnings.append(f"The backtest has only {recent} days. The regulatory test, and its multipliers, need 250.")
    return Section(
        answer=f"The backtest is {worst.zone}, with {worst.recent_exceptions} exception"
        f"{'s' * int(worst.recent_exceptions != 1)} in {recent} days{' under the weakest model' * (len(found) > 1)}.",
        tables={"backtest": whole, "backtest_by_set": by_set, "backtest_days": pd.concat(daily, ignore_index=True)},
        headlines=[Headline("backtest_zone", "Backtest", worst.zone, "label")],
        charts=[Chart("Backtest of the whole book", Axis("Day", "date"), Axis("One-day loss", "money"), lines)],
        warnings=[*warnings, *plan.changes.warnings],
        notes=[
            f"The backtest runs from {days[0]:%Y-%m-%d} to {days[-1]:%Y-%m-%d}. It holds today's flows at their times "
            f"to payment, and takes each day's VaR from the one-day changes of the {plan.length} before it.",
            *plan.changes.notes,
        ],
    )
