"""VaR and ES on every path and date: the same historical shocks, applied to each path's own curve."""

from functools import partial

from tenorcube.rules.market_risk import horizon_scale, least_multiplier
from tenorcube.schemas.errors import SettingError, suggestion
from tenorcube.schemas.studies.lifetime_risk import Settings
from tenorcube.studies.inputs import Inputs
from tenorcube.studies.jobs import ScenarioJob
from tenorcube.studies.lifetime_risk.findings import combine
from tenorcube.studies.lifetime_risk.margin_and_capital import Plan, work
from tenorcube.studies.lifetime_risk.path_risk import Measured, PathRisk
from tenorcube.studies.risk_presets import preset_notes, preset_warnings
from tenorcube.valuation.var.shocks import historical_shocks


def prepare(settings: Settings, inputs: Inputs) -> ScenarioJob:
    market = inputs.market
    if settings.margin.funding_spread is None and settings.capital.cost is None:
        scenarios = inputs.rate_scenarios(settings.scenarios)
    else:
        scenarios = inputs.lifetime_pricing_scenarios(settings.scenarios)
    windows = [historical_shocks(settings, market)]
    is_unused = settings.capital.current_window is not None and settings.preset == "frtb_es"
    if settings.capital.current_window is not None and not is_unused:
        try:
            current = {"window": settings.capital.current_window, "include_stress": None}
            windows.append(historical_shocks(settings.model_copy(update=current), market))
        except SettingError as error:
            raise SettingError("capital.current_window", error.cause) from None
    names = windows[0].names
    if (chosen := settings.margin.data_model) is not None and chosen not in names:
        raise SettingError("margin.data_model", f'"{chosen}" is not among data_models. {suggestion(chosen, names)}')

    measured = [Measured(shocks, window.weights) for window in windows for shocks in window.models]
    studies = market.settings.studies
    is_read = any(studies[name] == settings for study in studies.values() for name in study.upstream().values())
    risk = PathRisk.of(inputs.book(scenarios), scenarios.model, market, measured)
    multiplier = settings.capital.multiplier or least_multiplier(settings)
    plan = Plan(settings, windows[0], risk, multiplier * horizon_scale(settings, market.settings.currency), is_read)
    notes = list(dict.fromkeys(note for window in windows for note in window.notes))
    notes += preset_notes(settings, market.settings.currency)
    warnings = [
        *preset_warnings(settings, market.settings.currency),
        *dict.fromkeys(text for window in windows for text in window.warnings),
        *inputs.curve_warnings(scenarios),
        *["capital.current_window is not used: FRTB capital rests on the stressed ES alone."] * is_unused,
    ]
    tails = dict.fromkeys(("risk", "totals"), settings.quantiles) if settings.quantiles else {}
    finish = partial(combine, plan, notes, warnings)
    return ScenarioJob(settings.scenarios, partial(work, plan), finish, tails, shares=["hedge_margin"] * is_read)
