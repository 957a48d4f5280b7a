"""What derivatives add to the outflows and inflows of the liquidity coverage ratio."""

import math

import pandas as pd

from tenorcube.market.portfolio import POSITIONS
from tenorcube.rules.lcr import Factor, LcrRules, lcr_rules
from tenorcube.schemas.errors import SettingError, suggestion
from tenorcube.schemas.studies.lcr import Settings
from tenorcube.schemas.wording import listed
from tenorcube.studies.inputs import Inputs
from tenorcube.studies.jobs import PartsJob
from tenorcube.studies.lcr.contractual import contractual_flows
from tenorcube.studies.lcr.findings import Outflows, findings
from tenorcube.studies.lcr.look_back import collateral_flows
from tenorcube.studies.lcr.netting_sets import by_netting_set, downgrade_calls
from tenorcube.valuation.today import TodaysBook, of_market
from tenorcube.valuation.today_options import gearings_of


def prepare(settings: Settings, inputs: Inputs) -> PartsJob:
    market, rules = inputs.market, _rules(settings)
    portfolio, sets = market.portfolio, market.netting_sets
    if not sets.terms:
        raise SettingError("", f"this study is of derivatives, and {portfolio.name} has only {POSITIONS}.")
    model = None if settings.scenarios is None else inputs.rate_scenarios(settings.scenarios).model
    of_trades = TodaysBook.on_market(portfolio.by_trade, market, model, gearings_of(portfolio)).values()
    values = pd.Series(of_trades).groupby(portfolio.rows).sum().loc[0:].to_numpy()
    flows = contractual_flows(portfolio, of_market(market), rules.days)
    net = flows.groupby("netting_set").amount.sum().reindex(sets.names, fill_value=0.0).to_numpy()
    notches = (
        (rules.downgrade_notches or math.inf) if settings.downgrade_notches is None else settings.downgrade_notches
    )
    triggers = sorted({terms.downgrade_notches for terms in sets.terms if terms.downgrade_notches})
    outflows = Outflows(
        rules,
        by_netting_set(sets, values, net, rules, notches),
        flows,
        {trigger: float(downgrade_calls(sets, values, trigger).sum()) for trigger in triggers},
        notches,
        collateral_flows(settings, inputs, rules.look_back_months),
        settings.inner_runs,
        [*sets.balance_warnings(values), *_left_out(inputs)],
    )
    return PartsJob([], str, lambda _: findings(outflows))


def _rules(settings: Settings) -> LcrRules:
    rules = lcr_rules(settings.rules)
    for name in sorted(settings.factors.keys() - rules.factors.keys()):
        raise SettingError(f"factors.{name}", f"there is no such factor. {suggestion(name, rules.factors)}")
    own = {name: Factor(factor=factor, source="The run file") for name, factor in settings.factors.items()}
    return rules.model_copy(update={"factors": rules.factors | own})


def _left_out(inputs: Inputs) -> list[str]:
    market, sets = inputs.market, inputs.market.netting_sets
    margined = [terms for terms, has in zip(sets.terms, sets.has_variation_margin, strict=True) if has]
    doubts = {
        f"{POSITIONS.capitalize()} are not derivatives, and their flows are left out": [
            each.trade.id for each in market.portfolio.trades if each.trade.is_position
        ],
        "These netting sets give no balance, so they are taken to have no excess collateral and none due": [
            terms.netting_set for terms in margined if terms.balance is None
        ],
        "Initial margin that is posted is taken to be cash or Level 1, with no outflow for its value, in": [
            terms.netting_set for terms in sets.terms if terms.initial_margin or terms.independent_amount < 0
        ],
        "Level 2 collateral offsets payments at its whole value, without the LCR's haircut, in": [
            terms.netting_set for terms in margined if terms.collateral_kind == "level_2"
        ],
    }
    warnings = [f"{text}: {listed(names)}." for text, names in doubts.items() if names]
    if market.settings.netting_sets is None:
        warnings.append("The run has no netting_sets file, so no trade has collateral or a downgrade trigger.")
    return warnings
