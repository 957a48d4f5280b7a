"""Counterparty, CVA and leverage capital: today, over the life of the book, and what it costs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import compress
from typing import TypeVar

import numpy as np
import pandas as pd

from tenorcube.market.default_curves import DefaultCurve
from tenorcube.models.scenario_set import ScenarioSet
from tenorcube.rules.capital import CapitalRules, capital_rules
from tenorcube.rules.nsfr import published
from tenorcube.schemas.arrays import Ints
from tenorcube.schemas.errors import SettingError, suggestion
from tenorcube.schemas.studies import lifetime_risk
from tenorcube.schemas.studies.counterparty_capital import Settings
from tenorcube.schemas.wording import listed
from tenorcube.studies.counterparty_capital.costs import Costs, Increment, MarketRisk
from tenorcube.studies.counterparty_capital.findings import Plan, findings
from tenorcube.studies.counterparty_capital.intervals import Intervals
from tenorcube.studies.counterparty_capital.on_paths import TOTALS, Lifetime
from tenorcube.studies.counterparty_capital.scope import Scope
from tenorcube.studies.counterparty_capital.today import CvaRules, Today
from tenorcube.studies.initial_margin import AgreedMargin, margins_today
from tenorcube.studies.inputs import Inputs
from tenorcube.studies.jobs import BookJob, GroupWork, Job, PartsJob
from tenorcube.studies.lifetime_risk import capital_source
from tenorcube.studies.new_trades import check_names
from tenorcube.valuation.book import GROUP_SIZE, Book
from tenorcube.valuation.integrals import Midpoints

Result = TypeVar("Result")


def prepare(settings: Settings, inputs: Inputs) -> Job:
    market, rules = inputs.market, capital_rules(settings.rules, settings.parameters)
    if not market.portfolio.netting_sets:
        raise SettingError("", "counterparty capital is for derivatives, and the portfolio has none.")
    scenarios = None
    if settings.scenarios is not None:
        pick = inputs.rate_scenarios if settings.cost is None else inputs.lifetime_pricing_scenarios
        scenarios = pick(settings.scenarios)
        if settings.cost is not None and settings.market_risk is not None:
            inputs.lifetime_pricing_scenarios(settings.scenarios, market.portfolio.with_positions)
    books = [_Calculation(Scope.of([market.portfolio], market, rules), settings, rules, inputs, scenarios)]
    warnings = inputs.curve_warnings(scenarios) if scenarios else []
    if settings.new_trades is not None:
        added = market.read_portfolio(settings.new_trades)
        check_names(market.portfolio, added)
        if not added.netting_sets:
            raise SettingError("new_trades", f"{added.name} has no derivatives.")
        if settings.scenarios is not None and settings.cost is not None:
            try:
                inputs.lifetime_pricing_scenarios(settings.scenarios, added.flows)
            except SettingError as error:
                raise SettingError("new_trades", error.cause) from None
        books.append(replace(books[0], scope=Scope.of([market.portfolio, added], market, rules)))
        warnings += added.warnings
    todays, ratios = [each.today for each in books], (rules.number("capital_ratio"), rules.number("leverage_ratio"))
    warnings += books[-1].scope.warnings(rules, settings.rules, market.currency)
    sets, values = market.netting_sets, todays[0].tables["ead"].set_index("netting_set").value
    warnings += sets.balance_warnings(values[list(sets.names)].to_numpy())
    plan = Plan(settings, rules, todays[0], todays[1] if todays[1:] else None, *ratios, CvaRules.of(rules), warnings)
    if scenarios is None:
        return PartsJob([], str, lambda _: findings(plan, None))
    return _on_paths(plan, books, inputs, scenarios)


@dataclass(frozen=True)
class _Calculation:
    """Of the booked trades, or of those and the new ones."""

    scope: Scope
    settings: Settings
    rules: CapitalRules
    inputs: Inputs
    scenarios: ScenarioSet | None

    def _for_both_sides(self, function: Callable[..., Result]) -> tuple[Result, Result]:
        """Of the initial margin held, and of that posted. What is posted and bankruptcy-remote does not count."""
        sets, treatment, (_, *added) = self.scope.sets, self.scope.treatment, self.scope.portfolios
        at_risk = sets.select(list(compress(sets.names, treatment.posted_is_nica + treatment.posted_is_added)))
        shared = {"new_trades": added[0] if added else None, "rules": published(self.settings.rules)}
        return function(sets, self.inputs, held=True, **shared), function(at_risk, self.inputs, held=False, **shared)

    @cached_property
    def margins(self) -> tuple[AgreedMargin, AgreedMargin]:
        held, posted = (margin or AgreedMargin({}, {}) for margin in self._for_both_sides(AgreedMargin.of))
        return held, posted

    @cached_property
    def today(self) -> Today:
        scope, scenarios = self.scope, self.scenarios
        if scenarios is not None and any(margin.sources for margin in self.margins):
            # Today is the same on every path.
            book = Book.on_model(scope.flows(scope.sets.names), scenarios.model)
            paths = scenarios.block(0, scenarios.simulate(0).chunks).paths
            held, posted = (next(margin.on(book, np.zeros(1)).along(paths))[:, 0] for margin in self.margins)
        else:
            sides = self._for_both_sides(margins_today)
            held, posted = (np.array([side.get(name, 0.0) for name in scope.sets.names], float) for side in sides)
        return Today.of(scope, (held, posted), self.inputs.market, scenarios.model if scenarios else None, self.rules)


@dataclass(frozen=True)
class _GroupedBook(Book):
    """A book whose groups hold whole counterparties, since CVA capital squares each one's sum."""

    counterparties: Ints

    @cached_property
    def groups(self) -> list[Ints]:
        ends = np.zeros(self.counterparties.max() + 1)
        np.maximum.at(ends, self.counterparties, self.ends)
        order, counts = np.argsort(-ends, kind="stable"), np.bincount(self.counterparties)
        group = np.empty(len(order), int)
        group[order] = (np.cumsum(counts[order]) - 1) // GROUP_SIZE
        return [np.flatnonzero(group[self.counterparties] == number) for number in np.unique(group)]


def _whole_counterparties(book: Book, names: Sequence[str]) -> Book:
    """The run's own book if its groups will do, so that its valuation is shared with other studies."""
    numbers, distinct = pd.factorize(np.array(names, object))
    if sum(len(np.unique(numbers[group])) for group in book.groups) == len(distinct):
        return book
    return _GroupedBook(book.flows, book.model, book.places, numbers)


def _on_paths(plan: Plan, books: Sequence[_Calculation], inputs: Inputs, scenarios: ScenarioSet) -> BookJob:
    settings, scope = plan.settings, books[-1].scope
    book = _whole_counterparties(inputs.book(scenarios), books[0].scope.sets.counterparties)
    market_book = inputs.book(scenarios, with_positions=True).merged() if settings.market_risk else None
    intervals, curves, notes = Intervals(np.empty(0), np.empty(0)), dict[str, DefaultCurve](), list[str]()
    if settings.cost is not None:
        intervals = _intervals(book, scope)
        curves, notes, warnings = _default_curves(settings, scope, inputs)
        plan = replace(plan, warnings=[*plan.warnings, *warnings])
    lifetimes = [
        Lifetime(
            each.scope,
            each.today.supervisory,
            plan.cva.discount_rate,
            *each.margins,
            intervals,
            settings.discount_spread,
            curves,
        )
        for each in books
    ]
    increment = Increment.of(lifetimes[0], lifetimes[1], book) if lifetimes[1:] and settings.cost is not None else None
    market_risk, cost = None, settings.cost or 0.0
    if market_book is not None:
        market_risk, warnings = _market_risk(settings, inputs, market_book)
        plan = replace(plan, warnings=[*plan.warnings, *warnings])
    rates = cost * plan.capital_ratio, cost * plan.leverage_ratio
    costs = Costs(plan.cva, intervals, settings.discount_spread, *rates, increment, market_risk)
    plan = replace(
        plan, notes=notes, times=scenarios.grid.times, changed_sets=increment.netting_sets if increment else ()
    )
    return BookJob(
        scenarios.name,
        book,
        partial(_on_group, lifetimes[0], settings.quantiles),
        costs.on_book,
        partial(findings, plan),
        {"totals": settings.quantiles} if settings.quantiles else {},
        len(TOTALS) * len(scenarios.grid.times) + 2 * len(intervals.times) + 2,
    )


def _on_group(lifetime: Lifetime, quantiles: Sequence[float], group: Book) -> GroupWork:
    capital = lifetime.on(group)
    return GroupWork(partial(capital.read, quantiles), capital.times)


def _intervals(book: Book, scope: Scope) -> Intervals:
    """`scope` has the book's netting sets with any new trades."""
    ends = book.ends
    if scope.portfolios[1:]:
        ends = np.append(ends, Book.on_model(scope.flows(scope.sets.names), book.model).ends)
    return Intervals.over_lives(ends, Midpoints.over_life(book).length, book.model.grid.horizon)


def _default_curves(
    settings: Settings, scope: Scope, inputs: Inputs
) -> tuple[dict[str, DefaultCurve], list[str], list[str]]:
    """With notes and warnings."""
    counterparties, names = inputs.market.counterparties, sorted(set(scope.sets.counterparties))
    known = [name for name in names if counterparties.record(name).item.has_quotes or counterparties.proxies(name)]
    if not settings.survival:
        return {}, [], []
    others = sorted(set(names) - set(known))
    notes = [f"These have no default curve, so their capital costs until their trades end: {listed(others)}."]
    curves = {name: counterparties.default_curve(name) for name in known}
    return curves, notes * bool(others), counterparties.curve_warnings(known)


def _market_risk(settings: Settings, inputs: Inputs, book: Book) -> tuple[MarketRisk, list[str]]:
    studies, name = inputs.market.settings.all_studies, settings.market_risk or ""
    if (study := studies.get(name)) is None:
        raise SettingError("market_risk", f'there is no study "{name}". {suggestion(name, studies)}')
    if not isinstance(study, lifetime_risk.Settings):
        raise SettingError(
            "market_risk", f'"{settings.market_risk}" is of type {study.type}. Name a lifetime_risk study.'
        )
    with inputs.market.blaming(f"studies.{settings.market_risk}"):
        source, warnings = capital_source(study, inputs)
    midpoints = Midpoints.over_life(book) if settings.cost is not None else Midpoints(np.empty(0), 0.0)
    between = source.on(book, midpoints.times, midpoints.length)
    return MarketRisk(source.on(book, np.zeros(1)), between, midpoints), warnings
