"""VaR and ES from a history: its windows, capital and the backtest, with a part for each data model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial

import numpy as np
import pandas as pd

from tenorcube.market.inputs import Market
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.results import Findings
from tenorcube.schemas.studies.historical_risk import Settings
from tenorcube.schemas.units import Period
from tenorcube.studies.historical_risk.averages import EarlierDays
from tenorcube.studies.historical_risk.backtest import Backtest, backtest_section, plan_backtest, run_backtest
from tenorcube.studies.historical_risk.book import book_warnings, todays_book
from tenorcube.studies.historical_risk.capital import capital_history, capital_section
from tenorcube.studies.historical_risk.comparison import window_section
from tenorcube.studies.historical_risk.findings import risk_findings
from tenorcube.studies.historical_risk.levels import level_section
from tenorcube.studies.historical_risk.regulatory import CapitalTerms, margin_section
from tenorcube.studies.historical_risk.revaluation import Revaluation
from tenorcube.studies.historical_risk.windows import YEAR, Sample, WindowRisk, measure, measure_worst, rolling_windows
from tenorcube.studies.inputs import Inputs
from tenorcube.studies.jobs import PartsJob
from tenorcube.studies.risk_presets import preset_notes, preset_warnings
from tenorcube.studies.sections import Section
from tenorcube.valuation.var.curve_shocks import Shocks
from tenorcube.valuation.var.data_models import Rule, resolve_models
from tenorcube.valuation.var.estimators import estimator_of
from tenorcube.valuation.var.negative_rates import NegativeRates, UsedCurves, used_curves
from tenorcube.valuation.var.rate_changes import Changes, covered_changes, read_changes
from tenorcube.valuation.var.shocks import describe_choices, window_changes
from tenorcube.valuation.var.window_days import dates_of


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
    capital: CapitalTerms
    earlier: EarlierDays | None
    """Under a preset for market-risk capital."""
    curves: UsedCurves


@dataclass(frozen=True)
class _Part:
    """One data model's shocks. They are made before any work starts, since making them may be refused."""

    name: str
    windows: Mapping[str, Sample]
    past: Sample | None
    daily: Shocks | None


@dataclass(frozen=True)
class _Measured:
    windows: Mapping[str, WindowRisk]
    capital: Mapping[str, float]
    capital_history: pd.DataFrame | None
    backtest: Floats | None


def history_job(settings: Settings, inputs: Inputs) -> PartsJob:
    market = inputs.market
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
            rule.name,
            {key: Sample(changes, rule.shocks(changes)) for key, changes in windows.items()},
            None if past is None else Sample(past, rule.shocks(past)),
            None if backtest is None else rule.shocks(backtest.changes),
        )
        for rule in rules
    ]
    book, capital = todays_book(settings, inputs, rules[0].by_curve), CapitalTerms.of(settings, market)
    earlier = EarlierDays.of(settings, market, rules, capital.charged) if settings.has_regulatory_capital else None
    plan = _Plan(settings, book, dates, years, months, backtest, capital, earlier, used_curves(market))
    read = [*windows.values(), *([] if past is None else [past])]
    warnings = [text for changes in read for text in changes.warnings]
    warnings += [text for rule in rules for text in rule.warnings]
    choices = Section(
        notes=[
            *(note for changes in read for note in changes.notes),
            *describe_choices(settings, market, rules),
            *preset_notes(settings, plan.curves),
        ],
        warnings=[*preset_warnings(settings, plan.curves), *warnings, *book_warnings(settings, market, book)],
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
    use = "the search for the worst year" if "worst" in settings.windows.values() else "capital's history"
    return read_changes(settings, market, (None, market.as_of), key, use), key


def _work(plan: _Plan, part: _Part) -> _Measured:
    settings, book = plan.settings, plan.book
    windows = {key: measure(book, settings, sample, plan.dates[key]) for key, sample in part.windows.items()}
    history = backtest = None
    if part.past and plan.years is not None:
        worst = measure_worst(book, settings, part.past, plan.years)
        windows = {key: windows.get(key, worst) for key in settings.windows}
    if part.past and plan.months is not None and (stress := windows["stress_window"].sample):
        history = capital_history(book, plan.capital, part.past, plan.months, stress.shocks)
    if plan.backtest and part.daily:
        backtest = run_backtest(book, estimator_of(settings), plan.backtest, part.daily)
    for key, each in windows.items():
        if each.sample:
            windows[key] = replace(each, negative=NegativeRates.of(each.sample.shocks, plan.curves))
    rolled = plan.earlier.rolled(book, settings, part.name) if plan.earlier else np.empty(0)
    return _Measured(windows, plan.capital.today(book, windows, plan.earlier, rolled, backtest), history, backtest)


def _combine(plan: _Plan, rules: Sequence[Rule], choices: Section, parts: list[_Measured]) -> Findings:
    settings, sets = plan.settings, plan.book.netting_sets
    found = {rule.name: part for rule, part in zip(rules, parts, strict=True)}
    sections = [
        window_section(settings, sets, {name: part.windows[key] for name, part in found.items()}, key != "window")
        for key in settings.windows
    ]
    if settings.regulation and settings.regulation.use == "margin":
        sections.append(margin_section(settings, sets, {name: part.windows["window"] for name, part in found.items()}))
    if plan.months is not None or plan.earlier:
        past = {name: part.capital_history for name, part in found.items() if part.capital_history is not None}
        sections.append(capital_section(plan.capital, {name: part.capital for name, part in found.items()}, past))
    if plan.backtest:
        tested = {name: part.backtest for name, part in found.items() if part.backtest is not None}
        sections.append(backtest_section(settings, plan.backtest, sets, tested))
    method = (
        f"Each data model turns the overlapping {settings.holding_days}-day changes of past zero rates into shocks to "
        "today's curve, and every trade is revalued in full under each. VaR is a quantile of the losses, and ES the "
        "mean beyond one. The whole book's figures let netting sets offset each other."
    )
    if len(plan.book.book.currencies) > 1:
        method += " All curves and exchange rates move as they did between the same two days."
    sections += [level_section(rules, settings.holding_days), choices]
    if plan.earlier:
        since = None if plan.years is None else dates_of(YEAR, plan.years.end[0].date())[0]
        warnings = [*plan.capital.warnings(parts[0].capital["add_on"], since), *plan.earlier.warnings]
        sections.append(Section(notes=plan.earlier.notes, warnings=warnings))
    return risk_findings(sections, method)
