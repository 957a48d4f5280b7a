"""Interest-rate risk in the banking book: the supervisory tests, and earnings at risk on a scenario set."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from tenorcube.market.inputs import Market
from tenorcube.rules.irrbb import RuleSet, rule_set
from tenorcube.schemas.errors import SettingError
from tenorcube.schemas.results import Findings
from tenorcube.schemas.studies.irrbb import Settings
from tenorcube.schemas.wording import listed
from tenorcube.studies.inputs import Inputs
from tenorcube.studies.irrbb.at_risk import at_risk_section, path_warnings
from tenorcube.studies.irrbb.balance_sheet import BalanceSheet
from tenorcube.studies.irrbb.findings import Supervisory, supervisory_section
from tenorcube.studies.irrbb.on_paths import Plan, work
from tenorcube.studies.irrbb.projection import Projection
from tenorcube.studies.irrbb.supervisory import Losses, Options, ShockedCurve
from tenorcube.studies.jobs import Job, PartsJob, ScenarioJob, Totals
from tenorcube.studies.sections import Section, findings_of


def prepare(settings: Settings, inputs: Inputs) -> Job:
    """The supervisory figures are worked out where the portfolio is: to send it to a worker would take longer."""
    market = inputs.market
    trades = (each.trade for each in market.portfolio.trades)
    if refused := [trade.id for trade in trades if trade.exercise == "bermudan" or trade.resetting_notional]:
        raise SettingError("", f"this study takes neither Bermudans nor resetting notionals: {listed(refused)}.")
    rules = rule_set(settings, market.as_of)
    sheet = BalanceSheet.of(market.portfolio, settings.behaviour, rules)
    valued = sheet.without_margins() if settings.margins == "excluded" else sheet
    for currency in sheet.currencies:
        rules.sizes(currency)
    curves = {
        currency: ShockedCurve(
            currency, market.of(currency).discount, rules, sheet.context, settings.slotting == "buckets"
        )
        for currency in sheet.currencies
    }
    scenarios = None if settings.scenarios is None else inputs.rate_scenarios(settings.scenarios)
    options = Options.of(sheet, market, scenarios.model if scenarios else None)
    supervisory = partial(_supervisory, settings, rules, market, sheet, valued, options, curves)
    if scenarios is None:
        return PartsJob([], str, partial(_findings, supervisory, None))
    plan = Plan.of(settings, sheet, valued, scenarios, inputs)
    last = max(plan.years, *(each.years_left for each in market.portfolio.trades))
    warnings = [*path_warnings(sheet, plan), *inputs.curve_warnings(scenarios, last)]
    combine = partial(_findings, supervisory, partial(at_risk_section, settings, plan, warnings, scenarios.real_world))
    return ScenarioJob(scenarios.name, partial(work, plan), combine, {"negatives": [settings.confidence]})


def _supervisory(
    settings: Settings,
    rules: RuleSet,
    market: Market,
    sheet: BalanceSheet,
    valued: BalanceSheet,
    options: Options,
    curves: dict[str, ShockedCurve],
) -> Section:
    losses = {currency: Losses.of(sheet, valued, options, curve, market) for currency, curve in curves.items()}
    incomes = {
        currency: market.spot(currency) * float(Projection.of(sheet, currency, own.curve, np.arange(2.0)).forward.sum())
        for currency, own in curves.items()
    }
    return supervisory_section(Supervisory(settings, rules, sheet, curves, losses, incomes))


def _findings(supervisory: Callable[[], Section], at_risk: Callable[[Totals], Section] | None, totals: Any) -> Findings:
    sections = [supervisory(), *([at_risk(totals)] if at_risk else [])]
    return replace(findings_of("Interest-rate risk in the banking book", sections), ranked_by=["notional"])
