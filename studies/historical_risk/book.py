"""The run's portfolio, ready to be revalued. Bonds, loans and deposits are a row after the netting sets."""

from collections.abc import Iterable

from tenorcube.market.inputs import Market
from tenorcube.market.instruments import CurveKey
from tenorcube.market.portfolio import POSITIONS
from tenorcube.schemas.studies.historical_risk import Settings
from tenorcube.studies.historical_risk.revaluation import Revaluation
from tenorcube.studies.inputs import Inputs
from tenorcube.valuation.today import TodaysBook, of_market
from tenorcube.valuation.today_options import gearings_of, model_dynamics, quoted_dynamics
from tenorcube.valuation.var.risk_factors import unshocked_warnings


def todays_book(settings: Settings, inputs: Inputs, shocked: Iterable[CurveKey]) -> Revaluation:
    market, portfolio = inputs.market, inputs.market.portfolio
    flows = portfolio.by_trade
    if settings.scenarios is None:
        dynamics = quoted_dynamics(flows, market, gearings=gearings_of(portfolio))
    else:
        dynamics = model_dynamics(flows, inputs.rate_scenarios(settings.scenarios).model)
    sets = portfolio.netting_sets
    names = (*sets, POSITIONS) if portfolio.rows.min() < 0 else sets
    book = TodaysBook.of(flows, of_market(market), dynamics).regrouped(names, portfolio.rows % (len(sets) + 1))
    return Revaluation.of(book, market, shocked, portfolio.gross_notionals(with_positions=True))


def book_warnings(settings: Settings, market: Market, revaluation: Revaluation) -> list[str]:
    book, warnings = revaluation.book, []
    if book.has_options:
        source = f'the model of "{settings.scenarios}"' if settings.scenarios else "market.swaption_vols"
        warnings.append(
            f"Options keep today's volatilities, from {source}, under every shock. "
            "The risk that these move is left out."
        )
    return [*warnings, *unshocked_warnings(market, set(revaluation.today.curves))]
