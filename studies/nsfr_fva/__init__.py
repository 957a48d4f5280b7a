"""NSFR-aware funding value adjustment (Siadat and Hammarlid), reconstructed from the paper's prose."""

from tenorcube.market.portfolio import Portfolio
from tenorcube.rules.nsfr import rule_set
from tenorcube.schemas.errors import SettingError
from tenorcube.schemas.studies.nsfr_fva import Settings
from tenorcube.schemas.wording import listed
from tenorcube.studies.inputs import Inputs
from tenorcube.studies.jobs import ScenarioJob
from tenorcube.studies.nsfr_fva.context import context_of
from tenorcube.studies.nsfr_fva.desks import Desks
from tenorcube.studies.nsfr_fva.plan import Plan
from tenorcube.studies.nsfr_fva.stages import first_pass


def prepare(settings: Settings, inputs: Inputs) -> ScenarioJob:
    market, rules = inputs.market, rule_set(settings)
    inputs.lifetime_pricing_scenarios(settings.scenarios)
    _check_margin_study(settings, inputs)
    added = _new_trades(settings, inputs)
    desks = Desks.of(settings, rules, added, inputs)
    plan = Plan(desks, settings.rsf_floor or 1e-4 * max(market.portfolio.gross_notionals().sum(), 1.0))
    return first_pass(plan, context_of(desks, added, inputs))


def _check_margin_study(settings: Settings, inputs: Inputs) -> None:
    if (name := settings.margin_study) is None:
        return
    study = inputs.market.settings.studies[name]
    if study.type != "lifetime_risk":
        raise SettingError("initial_margin", f'"{name}" is of type {study.type}. Name a lifetime_risk study.')
    if (other := study.scenario_sets()["scenarios"]) != settings.scenarios:
        cause = f'"{name}" runs on the set "{other}", and this study on "{settings.scenarios}".'
        raise SettingError("initial_margin", f"{cause} Margin is read path by path, so use one set for both.")


def _new_trades(settings: Settings, inputs: Inputs) -> Portfolio | None:
    if settings.new_trades is None:
        return None
    booked, added = inputs.market.portfolio, inputs.market.read_portfolio(settings.new_trades)
    if twice := sorted({each.trade.id for each in added.trades} & {each.trade.id for each in booked.trades}):
        cause = f"{booked.name} already has {listed(twice, 5)}"
        raise SettingError("new_trades", f"{cause}. List only the further trades, with ids of their own.")
    usual = {name.casefold(): name for name in booked.netting_sets}
    for name in added.netting_sets:
        if (other := usual.get(name.casefold(), name)) != name:
            raise SettingError("new_trades", f'the netting sets "{name}" and "{other}" differ only in letter case.')
    try:
        inputs.lifetime_pricing_scenarios(settings.scenarios, added)
        inputs.scenarios[settings.scenarios].model.nodes(added.flows.last_time)
    except SettingError as error:
        raise SettingError("new_trades", error.cause) from None
    return added
