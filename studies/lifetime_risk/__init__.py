"""VaR and ES on every path and date: the same historical shocks, applied to each path's own curve."""

from functools import partial

from tenorcube.schemas.errors import SettingError, suggestion
from tenorcube.schemas.studies.lifetime_risk import Settings
from tenorcube.studies.inputs import Inputs
from tenorcube.studies.jobs import ScenarioJob
from tenorcube.studies.lifetime_risk.findings import combine
from tenorcube.studies.lifetime_risk.margin_and_capital import Plan, work
from tenorcube.studies.lifetime_risk.path_risk import Measured, PathRisk
from tenorcube.valuation.var.shocks import historical_shocks


def prepare(settings: Settings, inputs: Inputs) -> ScenarioJob:
    market = inputs.market
    if settings.margin.funding_spread is None and settings.capital.cost is None:
        scenarios = inputs.rate_scenarios(settings.scenarios)
    else:
        scenarios = inputs.lifetime_pricing_scenarios(settings.scenarios)
    windows = [historical_shocks(settings, market)]
    if settings.capital.current_window is not None:
        try:
            current = {"window": settings.capital.current_window, "include_stress": None}
            windows.append(historical_shocks(settings.model_copy(update=current), market))
        except SettingError as error:
            raise SettingError("capital.current_window", error.cause) from None
    names = windows[0].names
    if (chosen := settings.margin.data_model) is not None and chosen not in names:
        raise SettingError("margin.data_model", f'"{chosen}" is not among data_models. {suggestion(chosen, names)}')

    measured = [Measured(shocks, window.weights) for window in windows for shocks in window.models]
    plan = Plan(settings, windows[0], PathRisk.of(inputs.book(scenarios), scenarios.model, market, measured))
    notes = list(dict.fromkeys(note for window in windows for note in window.notes))
    warnings = [
        *dict.fromkeys(text for window in windows for text in window.warnings),
        *inputs.curve_warnings(scenarios),
    ]
    tails = dict.fromkeys(("risk", "totals"), settings.quantiles) if settings.quantiles else {}
    finish = partial(combine, plan, notes, warnings)
    return ScenarioJob(settings.scenarios, partial(work, plan), finish, tails, shares=["initial_margin"])
