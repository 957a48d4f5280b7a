"""The run's portfolio, with its options' volatilities, ready to be revalued."""

from tenorcube.schemas.errors import SettingError
from tenorcube.schemas.studies.historical_risk import Settings
from tenorcube.studies.historical_risk.revaluation import Revaluation
from tenorcube.studies.inputs import Inputs
from tenorcube.valuation.today import TodaysBook


def todays_book(settings: Settings, inputs: Inputs) -> Revaluation:
    market, portfolio = inputs.market, inputs.market.portfolio
    model = None if settings.scenarios is None else inputs.rate_scenarios(settings.scenarios).model
    book = TodaysBook.on_market(portfolio.flows, market, model)
    if others := [currency for currency in book.currencies if currency != market.currency]:
        cause = f"the portfolio pays in {', '.join(others)}, but only rates in {market.currency} can be shocked."
        raise SettingError("", f"{cause} Run this study on the trades in {market.currency} alone.")
    return Revaluation.of(book, market, portfolio.gross_notionals())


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
