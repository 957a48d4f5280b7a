"""VaR and ES on every path and date: the same historical shocks, applied to each path's own curve."""

from collections.abc import Sequence
from functools import partial

from tenorcube.market.cashflows import CAPLET
from tenorcube.market.inputs import Market
from tenorcube.rules.market_risk import horizon_scale, least_multiplier
from tenorcube.schemas.errors import SettingError, suggestion
from tenorcube.schemas.studies.lifetime_risk import Settings
from tenorcube.studies.increments import with_increments
from tenorcube.studies.inputs import Inputs
from tenorcube.studies.jobs import BookJob, Job
from tenorcube.studies.lifetime_risk.findings import combine
from tenorcube.studies.lifetime_risk.margin_and_capital import (
    BookRisk,
    Plan,
    RiskCapital,
    RiskMargin,
    on_book,
    on_group,
)
from tenorcube.studies.risk_presets import horizon_warnings
from tenorcube.valuation.book import Book
from tenorcube.valuation.integrals import Midpoints
from tenorcube.valuation.var.path_risk import Measured, RiskModel
from tenorcube.valuation.var.risk_factors import reach_by_currency, unshocked_warnings
from tenorcube.valuation.var.shocks import ShockSet, historical_shocks

_COMPARED = {
    "summary": (["data_model"], ["margin_today", "peak_margin", "capital_today", "peak_capital", "mva", "kva"]),
    "profile": (["netting_set", "data_model", "measure", "time"], ["mean"]),
    "total": (["data_model", "time"], ["margin", "capital"]),
    "mva": (["netting_set", "data_model"], ["mva"]),
}


def prepare(settings: Settings, inputs: Inputs) -> Job:
    return with_increments(partial(_job, settings), settings.new_trades, inputs, _COMPARED)


def _job(settings: Settings, inputs: Inputs) -> BookJob:
    market = inputs.market
    if settings.margin.funding_spread is None and settings.capital.cost is None:
        scenarios = inputs.rate_scenarios(settings.scenarios)
    else:
        costed = None if settings.capital.cost is None else market.portfolio.with_positions
        scenarios = inputs.lifetime_pricing_scenarios(settings.scenarios, costed)
    windows, warnings = _windows(settings, market)
    plan, book = _plan(settings, market, windows), inputs.book(scenarios, with_positions=True)
    notes = list(dict.fromkeys(note for window in windows for note in window.notes))
    warnings += [*inputs.curve_warnings(scenarios), *_caplet_warnings(settings, market, book)]
    merged = BookRisk.of(plan, book.merged(), settings.capital.cost is not None) if len(book.groups) > 1 else None
    return BookJob(
        settings.scenarios,
        book,
        partial(on_group, plan, merged is None),
        partial(on_book, plan, merged, len(book.live_dates), list(reach_by_currency(market))),
        partial(combine, plan, book, notes, warnings),
        {"totals": settings.quantiles} if settings.quantiles else {},
        book_numbers=len(plan.data_models) * (len(scenarios.grid.times) + 2),
    )


def margin_source(settings: Settings, inputs: Inputs, of_hedge: bool) -> RiskMargin:
    return RiskMargin(_plan(settings, inputs.market, [historical_shocks(settings, inputs.market)]), of_hedge)


def capital_source(settings: Settings, inputs: Inputs) -> tuple[RiskCapital, list[str]]:
    """For another study to put beside its own capital; with the warnings that go with it."""
    windows, warnings = _windows(settings, inputs.market)
    return RiskCapital(_plan(settings, inputs.market, windows)), warnings


def _caplet_warnings(settings: Settings, market: Market, book: Book) -> list[str]:
    """A caplet's risk drops when its rate fixes, and the integrals see that only to the nearest end of an interval."""
    terms, months = market.portfolio.by_trade.options.terms, 12 * Midpoints.over_life(book).length
    has_cost = settings.margin.funding_spread is not None or settings.capital.cost is not None
    if not has_cost or round(months, 6) <= 1 or not ((terms.kind == CAPLET) & (terms.compounding == 0)).any():
        return []
    return [
        f"MVA and KVA value caplets once in {months:g} months, so a cap's or floor's part can be out by about "
        f'{months / 24:.0%} if it lasts two years, and {months / 120:.0%} if ten. Set the scenario set\'s step to "1M" '
        "for a closer figure."
    ]


def _windows(settings: Settings, market: Market) -> tuple[list[ShockSet], list[str]]:
    """The study's own window and any current one, and their warnings."""
    windows = [historical_shocks(settings, market)]
    is_unused = settings.capital.current_window is not None and settings.preset == "frtb_es"
    if settings.capital.current_window is not None and not is_unused:
        try:
            current = {"window": settings.capital.current_window, "include_stress": None}
            windows.append(historical_shocks(settings.model_copy(update=current), market))
        except SettingError as error:
            raise SettingError("capital.current_window", error.cause) from None
    unused = ["capital.current_window is not used: FRTB capital rests on the stressed ES alone."] * is_unused
    warnings = [*dict.fromkeys(text for window in windows for text in window.warnings), *unused]
    shocks = windows[0].models[0]
    if settings.preset == "frtb_es" and shocks.spots:
        warnings.append(
            "Capital lets rates and FX offset each other in full, where MAR33.15 allows half of that, so it is below "
            "the rule's. historical_risk has the rule's figure for today."
        )
    warnings += horizon_warnings(settings, reach_by_currency(market))
    return windows, [*warnings, *unshocked_warnings(market, set(shocks.curves))]


def _plan(settings: Settings, market: Market, windows: Sequence[ShockSet]) -> Plan:
    names = windows[0].names
    if (chosen := settings.margin.data_model) is not None and chosen not in names:
        raise SettingError("margin.data_model", f'"{chosen}" is not among data_models. {suggestion(chosen, names)}')
    risk = RiskModel.of(market, [Measured(shocks, window.weights) for window in windows for shocks in window.models])
    multiplier = settings.capital.multiplier or least_multiplier(settings)
    return Plan(settings, windows[0], risk, multiplier * horizon_scale(settings, reach_by_currency(market)))
