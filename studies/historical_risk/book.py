"""The run's portfolio, ready to be revalued. Bonds, loans and deposits are a row after the netting sets."""

from tenorcube.market.portfolio import POSITIONS
from tenorcube.schemas.errors import SettingError
from tenorcube.schemas.studies.historical_risk import Settings
from tenorcube.studies.historical_risk.revaluation import Revaluation
from tenorcube.studies.inputs import Inputs
from tenorcube.valuation.today import TodaysBook, of_market
from tenorcube.valuation.today_options import gearings_of, model_dynamics, quoted_dynamics


def todays_book(settings: Settings, inputs: Inputs) -> Revaluation:
    market, portfolio = inputs.market, inputs.market.portfolio
    flows = portfolio.by_trade
    if settings.scenarios is None:
        dynamics = quoted_dynamics(flows, market, gearings=gearings_of(portfolio))
    else:
        dynamics = model_dynamics(flows, inputs.rate_scenarios(settings.scenarios).model)
    sets = portfolio.netting_sets
    names = (*sets, POSITIONS) if portfolio.rows.min() < 0 else sets
    book = TodaysBook.of(flows, of_market(market), dynamics).regrouped(names, portfolio.rows % (len(sets) + 1))
    if others := [currency for currency in book.currencies if currency != market.currency]:
        cause = f"the portfolio pays in {', '.join(others)}, but only rates in {market.currency} can be shocked."
        raise SettingError("", f"{cause} Run this study on the trades in {market.currency} alone.")
    return Revaluation.of(book, market, portfolio.gross_notionals(with_positions=True))


def book_warnings(settings: Settings, revaluation: Revaluation) -> list[str]:
    book, warnings = revaluation.book, []
    if book.has_options:
        source = f'the model of "{settings.scenarios}"' if settings.scenarios else "market.swaption_vols"
        warnings.append(
            f"Options keep today's volatilities, from {source}, under every shock. "
            "The risk that these move is left out."
        )
    if indices := [book.curves[place] for place in sorted(set(book.assets[0].periods[0].tolist()) - {0, 1})]:
        warnings.append(
            f"The curves of {', '.join(indices)} take the discount curve's shocks. The risk that their spreads over "
            "it move is left out."
        )
    return warnings
