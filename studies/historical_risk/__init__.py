"""Historical VaR and ES of today's book, under each data model (Kenyon and Green, 2014)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial

import numpy as np
import pandas as pd

from tenorcube.market.inputs import Market
from tenorcube.models.nodes import RateOptions
from tenorcube.models.option_book import quoted_dynamics
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.charts import Scale
from tenorcube.schemas.errors import SettingError
from tenorcube.schemas.results import Findings
from tenorcube.schemas.studies.historical_risk import Settings
from tenorcube.schemas.units import Period
from tenorcube.studies.curve_shocks import Shocks
from tenorcube.studies.data_models import Rule, resolve_models
from tenorcube.studies.estimators import estimator_of
from tenorcube.studies.historical_risk.backtest import Backtest, backtest_section, plan_backtest, run_backtest
from tenorcube.studies.historical_risk.capital import capital_history, capital_section
from tenorcube.studies.historical_risk.comparison import window_section
from tenorcube.studies.historical_risk.levels import level_section
from tenorcube.studies.historical_risk.revaluation import Revaluation
from tenorcube.studies.historical_risk.windows import YEAR, Sample, WindowRisk, measure, measure_worst, rolling_windows
from tenorcube.studies.inputs import Inputs
from tenorcube.studies.jobs import PartsJob
from tenorcube.studies.rate_changes import Changes, covered_changes, dates_of, read_changes
from tenorcube.studies.sections import Section, findings_of
from tenorcube.studies.shocks import ShockSet, describe_choices, historical_shocks, window_changes

_TITLE = "Historical VaR and ES"
_SCALES: dict[Scale, list[str]] = {
    "money": [
        "value",
        "lowest",
        "highest",
        "whole_book",
        "sum_of_sets",
        "loss",
        "var",
        "es",
        "current",
        "stressed",
        "sum",
        "twice_larger",
    ],
    "percent": ["confidence", "level", "sd_relative", "low", "high", "shift"],
    "bp": ["up", "down", "sd_absolute"],
}


@dataclass(frozen=True)
class _Plan:
    settings: Settings
    book: Revaluation
    dates: Mapping[str, tuple[date, date]]
    """Of the windows that are not searched for, by their keys."""
    years: pd.DataFrame | None
    """The windows to search."""
    months: pd.DataFrame | None
    """Those of capital's history."""
    backtest: Backtest | None


@dataclass(frozen=True)
class _Part:
    """One data model's shocks. They are made before any work starts, since making them may be refused."""

    windows: Mapping[str, Sample]
    past: Sample | None
    daily: Shocks | None


@dataclass(frozen=True)
class _Measured:
    windows: Mapping[str, WindowRisk]
    capital: pd.DataFrame | None
    backtest: Floats | None


def prepare(settings: Settings, inputs: Inputs) -> PartsJob:
    market = inputs.market
    if settings.lookup is not None:
        return _lookup_job(settings, inputs)
    dates = {key: dates_of(window, market.as_of) for key, window in settings.windows.items() if window != "worst"}
    windows = {key: window_changes(settings, market, own, key) for key, own in dates.items()}
    is_searched, fewest = len(dates) < len(settings.windows), estimator_of(settings).fewest
    past = years = months = None
    if is_searched or settings.stress_window:
        past, key = _look_back(settings, market)
        days = past.curves.days
        if is_searched:
            years = rolling_windows(past, days, YEAR, fewest, key)
        if settings.stress_window:
            months = rolling_windows(
                past, days[~days.to_period("M").duplicated("last")], _length(settings), fewest, key
            )
    backtest = plan_backtest(settings, market, _length(settings)) if settings.backtest else None
    rules = resolve_models(settings, market)
    parts = [
        _Part(
            {key: Sample(changes, rule.shocks(changes)) for key, changes in windows.items()},
            None if past is None else Sample(past, rule.shocks(past)),
            None if backtest is None else rule.shocks(backtest.changes),
        )
        for rule in rules
    ]
    plan = _Plan(
        settings, _book(settings, inputs, settings.projection_history is not None), dates, years, months, backtest
    )
    read = [*windows.values(), *([] if past is None else [past])]
    warnings = [text for changes in read for text in changes.warnings]
    warnings += [text for rule in rules for text in rule.warnings]
    choices = Section(
        notes=[*(note for changes in read for note in changes.notes), *describe_choices(settings, market, rules)],
        warnings=[*warnings, *_option_warnings(settings, plan.book)],
    )
    return PartsJob(parts, partial(_work, plan), partial(_combine, plan, rules, choices))


def _length(settings: Settings) -> Period:
    """Of the window, as it rolls through the past."""
    window = settings.window
    if isinstance(window, tuple):
        days = (window[1] - window[0]).days + 1
        return YEAR if abs(days - 365) <= 3 else Period(days, "D")
    return window if isinstance(window, Period) else YEAR


def _look_back(settings: Settings, market: Market) -> tuple[Changes, str]:
    """The changes, and the setting that asks for them."""
    if settings.look_back:
        return covered_changes(settings, market, settings.look_back, "look_back"), "look_back"
    key = list(settings.windows)[-1]
    return read_changes(settings, market, (None, market.as_of), market.portfolio.flows.last_time, key), key


def _book(settings: Settings, inputs: Inputs, with_spread: bool) -> Revaluation:
    market = inputs.market
    scenarios = None if settings.scenarios is None else inputs.rate_scenarios(settings.scenarios)

    def dynamics(options: RateOptions) -> tuple[Floats, Floats]:
        if scenarios is not None:
            book = inputs.book(scenarios)
            return book.displacement, book.variance
        if market.settings.market.swaption_vols is None:
            cause = "is needed, or market.swaption_vols: the portfolio holds options, and they need volatilities."
            raise SettingError("scenarios", cause)
        return quoted_dynamics(options, market.discount.discount(options.nodes), market.swaption_vols)

    return Revaluation.of(market, dynamics, with_spread)


def _option_warnings(settings: Settings, book: Revaluation) -> list[str]:
    source = f'the model of "{settings.scenarios}"' if settings.scenarios else "market.swaption_vols"
    warning = (
        f"Options keep today's volatilities, from {source}, under every shock. The risk that these move is left out."
    )
    return [] if book.options is None else [warning]


def _work(plan: _Plan, part: _Part) -> _Measured:
    settings, book = plan.settings, plan.book
    windows = {key: measure(book, settings, sample, plan.dates[key]) for key, sample in part.windows.items()}
    capital = backtest = None
    if part.past and plan.years is not None:
        worst = measure_worst(book, settings, part.past, plan.years)
        windows = {key: windows.get(key, worst) for key in settings.windows}
    if part.past and plan.months is not None and (stress := windows["stress_window"].sample):
        capital = capital_history(book, settings, part.past, plan.months, stress.shocks)
    if plan.backtest and part.daily:
        backtest = run_backtest(book, estimator_of(settings), plan.backtest, part.daily)
    return _Measured(windows, capital, backtest)


def _combine(plan: _Plan, rules: Sequence[Rule], choices: Section, parts: list[_Measured]) -> Findings:
    settings, sets = plan.settings, plan.book.netting_sets
    found = {rule.name: part for rule, part in zip(rules, parts, strict=True)}
    sections = [
        window_section(settings, sets, {name: part.windows[key] for name, part in found.items()}, key != "window")
        for key in settings.windows
    ]
    if plan.months is not None:
        today = {name: np.array([each.figures[-1] for each in part.windows.values()]) for name, part in found.items()}
        sections.append(capital_section(settings, today, {name: part.capital for name, part in found.items()}))
    if plan.backtest:
        tested = {name: part.backtest for name, part in found.items() if part.backtest is not None}
        sections.append(backtest_section(settings, plan.backtest, sets, tested))
    method = (
        f"Each data model turns the overlapping {settings.holding_days}-day changes of past zero rates into shocks to "
        "today's curve, and every trade is revalued in full under each. VaR is a quantile of the losses, and ES the "
        "mean beyond one. The whole book's figures let netting sets offset each other."
    )
    return findings_of(_TITLE, [*sections, level_section(rules, settings.holding_days), choices], method, _SCALES)


def _lookup_job(settings: Settings, inputs: Inputs) -> PartsJob:
    shocks = historical_shocks(settings, inputs.market)
    book = _book(settings, inputs, any(each.spread for each in shocks.models))
    return PartsJob(shocks.models, book.losses, partial(_combine_lookup, settings, book, shocks))


def _combine_lookup(settings: Settings, book: Revaluation, shocks: ShockSet, losses: list[Floats]) -> Findings:
    weighted = [-np.sort(-each)[:, : shocks.weights.shape[1]] @ shocks.weights.T for each in losses]
    figures = shocks.figures(np.stack(weighted, axis=1))
    found = {name: WindowRisk(figures[:, number]) for number, name in enumerate(shocks.names)}
    method = (
        "Each zero rate moves by what the table gives for its tenor and level, and every trade is revalued in full. A "
        "figure is the largest of three losses: all tenors up, all down, and the sum of those from moving each alone."
    )
    choices = Section(notes=shocks.notes, warnings=[*shocks.warnings, *_option_warnings(settings, book)])
    return findings_of(
        _TITLE, [window_section(settings, book.netting_sets, found, is_stress=False), choices], method, _SCALES
    )
