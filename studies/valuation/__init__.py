"""Each trade's value, DV01 and cash flows today, and the curves that give them."""

from dataclasses import replace
from functools import partial

from tenorcube.schemas.results import Findings
from tenorcube.schemas.studies.valuation import Settings
from tenorcube.studies.inputs import Inputs
from tenorcube.studies.jobs import PartsJob
from tenorcube.studies.sections import findings_of
from tenorcube.studies.valuation.cash_flows import cash_flow_section, listed_trades
from tenorcube.studies.valuation.curves import curve_section
from tenorcube.studies.valuation.deltas import delta_section
from tenorcube.studies.valuation.pricing import Pricing
from tenorcube.studies.valuation.reconciliation import reconciliation_section
from tenorcube.studies.valuation.terms import terms_section
from tenorcube.studies.valuation.values import value_section


def prepare(settings: Settings, inputs: Inputs) -> PartsJob:
    """All the work is done where the portfolio is: to send it to a worker would take longer."""
    pricing = Pricing.of(settings, inputs)
    listed_trades(settings, inputs.market.portfolio)
    return PartsJob([], str, partial(_findings, settings, pricing))


def _findings(settings: Settings, pricing: Pricing, _: object) -> Findings:
    market, portfolio = pricing.market, pricing.market.portfolio
    values = value_section(pricing)
    sections = [
        values,
        reconciliation_section(settings, portfolio, values.tables["trades"]),
        delta_section(settings, pricing),
        terms_section(portfolio),
        cash_flow_section(settings, portfolio),
        curve_section(market, pricing.book),
    ]
    return replace(findings_of("Valuation", sections), ranked_by=["notional"])
