"""The run's portfolio, with its options' volatilities, ready to be revalued."""

from tenorcube.models.nodes import RateOptions
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.errors import SettingError
from tenorcube.schemas.studies.historical_risk import Settings
from tenorcube.studies.historical_risk.revaluation import Revaluation
from tenorcube.studies.inputs import Inputs
from tenorcube.valuation.options import quoted_dynamics


def todays_book(settings: Settings, inputs: Inputs, with_spread: bool) -> Revaluation:
    market = inputs.market
    scenarios = None if settings.scenarios is None else inputs.rate_scenarios(settings.scenarios)

    def dynamics(options: RateOptions) -> tuple[Floats, Floats]:
        if scenarios is not None:
            book = inputs.book(scenarios)
            return book.displacement, book.variance
        if market.settings.market.swaption_vols is None:
            cause = "is needed, or market.swaption_vols: the portfolio holds options, and they need volatilities."
            raise SettingError("scenarios", cause)
        return quoted_dynamics(options, market.discount.discount(options.nodes), market.swaption_vols)

    return Revaluation.of(market, dynamics, with_spread)


def option_warnings(settings: Settings, book: Revaluation) -> list[str]:
    source = f'the model of "{settings.scenarios}"' if settings.scenarios else "market.swaption_vols"
    warning = (
        f"Options keep today's volatilities, from {source}, under every shock. The risk that these move is left out."
    )
    return [] if book.options is None else [warning]
