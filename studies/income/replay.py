"""Ladders replayed on a history (Figures 5 and 6 of Bouyé and Wang)."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from tenorcube.market.conventions import accrual_per_year
from tenorcube.market.inputs import Market
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.charts import Axis, Chart, Line
from tenorcube.schemas.errors import SettingError
from tenorcube.schemas.results import Findings, Headline, show
from tenorcube.schemas.strategies import Ladder, Managed
from tenorcube.schemas.studies.income import Settings
from tenorcube.schemas.units import Period
from tenorcube.studies.jobs import PartsJob
from tenorcube.valuation.past_curves import PastCurves

_STALE = pd.Timedelta(days=31)


@dataclass(frozen=True)
class _Replayed:
    days: pd.DataFrame
    warnings: list[str]


def prepare(settings: Settings, market: Market) -> PartsJob:
    assert settings.history is not None
    ladders = {}
    for name, strategy in settings.strategies.items():
        if not isinstance(strategy, Ladder):
            hint = 'A ladder of tenor "3M" earns the floating rate.'
            raise SettingError(f"strategies.{name}", f"only ladders are replayed on a history. {hint}")
        if rules := [rule for rule in Managed.model_fields if getattr(strategy, rule) is not None]:
            raise SettingError(f"strategies.{name}.{rules[0]}", "rules apply only on scenarios, not on a history.")
        ladders[name] = strategy
    years = [rung.years for ladder in ladders.values() for rung in ladder.rungs]
    curves = PastCurves.read(market, settings.history, settings.window, (min(years), max(years)), any_currency=True)
    work = partial(_replay, curves, settings.notional)
    return PartsJob(list(ladders.items()), work, partial(_combine, curves))


def _replay(curves: PastCurves, notional: float, named: tuple[str, Ladder]) -> _Replayed:
    """The ladder is built on the first day. A swap that matures is replaced on the last curve up to that date."""
    (name, ladder), days = named, curves.days
    rungs, months = ladder.rungs, round(12 * ladder.rungs[0].years)
    count = (days[-1] - days[0]).days // (28 * months)
    rolls = pd.DatetimeIndex([days[0] + pd.DateOffset(months=months * number) for number in range(1, count + 1)])
    rolls = rolls[rolls <= days[-1]]
    struck, market = days.searchsorted(rolls, side="right") - 1, curves.par_rate(ladder.tenor.years)

    # All the swaps that it ever holds, by maturity: after n rolls it holds those from the n-th on.
    tenors = [*rungs, *[ladder.tenor] * len(rolls)]
    rates = np.append([curves.par_rate(rung.years)[0] for rung in rungs], market[struck])
    coupons = rates * [_accrual(curves, tenor) for tenor in tenors]
    rolled = rolls.searchsorted(days, side="right")

    def held(figures: Floats) -> Floats:
        return np.asarray(np.lib.stride_tricks.sliding_window_view(figures, len(rungs)).mean(axis=1)[rolled])

    columns = {"income": notional * held(coupons), "rate": held(rates), "market_rate": market}
    table = pd.DataFrame({"strategy": name, "date": days, **columns, "seasoned": rolled >= len(rungs) - 1})
    warnings = []
    if (stale := rolls[rolls - days[struck] > _STALE]).size:
        warnings.append(
            f'"{name}" rolls on a curve over a month old on {len(stale)} of {len(rolls)} dates, the first '
            f"{stale[0]:%Y-%m-%d}: the history has a gap."
        )
    if rungs[0] < (shortest := curves.zeros.tenors[0]):
        warnings.append(f'"{name}" holds swaps shorter than the shortest quote, {shortest}. They take its zero rate.')
    return _Replayed(table, warnings)


def _accrual(curves: PastCurves, tenor: Period) -> float:
    """Of a year. Under a year a rung is a deposit."""
    terms = curves.rates.conventions
    return accrual_per_year(terms.fixed_day_count if tenor.years >= 1 else terms.float_day_count)


def _summary(rows: pd.DataFrame) -> dict[str, float]:
    """Over calendar days, on each of which the latest figures hold."""
    daily = rows.set_index("date").asfreq("D", method="ffill")
    changes = daily[["rate", "market_rate"]].diff(365).abs().mean()
    return {
        "mean_income": daily.income.mean(),
        "minimum_income": daily.income.min(),
        "maximum_income": daily.income.max(),
        "last_income": daily.income.iloc[-1],
        "mean_rate": daily.rate.mean(),
        "mean_market_rate": daily.market_rate.mean(),
        "yearly_change": changes.rate,
        "market_yearly_change": changes.market_rate,
    }


def _combine(curves: PastCurves, parts: list[_Replayed]) -> Findings:
    ladders = {part.days.strategy[0]: part.days for part in parts}
    summary = pd.DataFrame([{"strategy": name, **_summary(rows)} for name, rows in ladders.items()])
    best, lines = summary.loc[summary.mean_income.idxmax()], []
    for name, rows in ladders.items():
        lines += [Line(name, rows.date, rows.rate), Line("Market rate", rows.date, rows.market_rate, "dashed", name)]
    note = "Solid: the mean rate of the ladder's swaps. Dashed: that day's par rate for its full tenor."
    answer = (
        f'From {curves.days[0]:%Y-%m-%d} to {curves.days[-1]:%Y-%m-%d}, "{best.strategy}" earned '
        f"{'the most, ' * (len(ladders) > 1)}{show(best.mean_income, 'money')} a year on average and never less than "
        f"{show(best.minimum_income, 'money')}."
    )
    if np.isfinite(best.yearly_change):
        answer += (
            f" Its rate moved by {show(best.yearly_change, 'bp')} in an average year, and the market rate by "
            f"{show(best.market_yearly_change, 'bp')}."
        )
    return Findings(
        title="Ladder income on a history",
        answer=answer,
        method="Each ladder is built on the first day from equal receiver swaps at that day's par rates. When one "
        "matures, a swap of the full tenor replaces it at the par rate of that day. Income is the fixed coupons, as "
        "an amount a year. A ladder is seasoned once all its swaps were struck for the full tenor.",
        tables={"replay_summary": summary, "replay": pd.concat(ladders.values(), ignore_index=True)},
        headlines=[
            Headline(f"mean_income_{row.strategy}", f"Mean income a year: {row.strategy}", row.mean_income, "money")
            for row in summary.itertuples()
        ],
        charts=[Chart("Ladders smooth the market rate", Axis("Date", "date"), Axis("Rate", "percent"), lines, note)],
        warnings=[*curves.warnings, *(warning for part in parts for warning in part.warnings)],
        notes=[curves.zeros.describe()],
        scales={
            **dict.fromkeys(["income", "mean_income", "minimum_income", "maximum_income", "last_income"], "money"),
            **dict.fromkeys(["rate", "market_rate", "mean_rate", "mean_market_rate"], "percent"),
            **dict.fromkeys(["yearly_change", "market_yearly_change"], "bp"),
        },
    )
