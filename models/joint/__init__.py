"""One scenario set for several currencies, from its settings."""

from collections.abc import Callable

from pydantic import ValidationError

from tenorcube.market.inputs import Market
from tenorcube.models.joint.correlations import correlations_of
from tenorcube.models.joint.fx_volatility import with_fx_volatilities
from tenorcube.models.joint.loadings import Loadings, SimulatedPair
from tenorcube.models.joint.model import JointModel
from tenorcube.models.joint.noise import StepNoise
from tenorcube.models.model import CurrencyModel, Fitted
from tenorcube.schemas import faults
from tenorcube.schemas.errors import SettingError
from tenorcube.schemas.scenarios import ScenarioSettings, hull_white, lmm
from tenorcube.schemas.scenarios.currencies import CurrencySettings
from tenorcube.schemas.scenarios.rate_models import MarketModel


def build(
    settings: CurrencySettings,
    market: Market,
    reporting: CurrencyModel,
    model_of: Callable[[ScenarioSettings, Market], CurrencyModel],
) -> JointModel:
    others = sorted(settings.currencies)
    for currency in others:
        _check_market(currency, others, market)
    models = {market.currency: reporting}
    for currency in others:
        try:
            models[currency] = model_of(_as_a_set(settings, currency), market.of(currency))
        except SettingError as error:
            raise SettingError(f"currencies.{currency}.{error.key}".rstrip("."), error.cause) from None
    quoted = [market.pairs[currency] for currency in others]
    correlations, notes = correlations_of(settings.correlations, list(models), quoted, market)
    pairs = {pair.currency: SimulatedPair.still(pair.name, pair.currency, settings.grid) for pair in quoted}
    loadings = with_fx_volatilities(Loadings(models, pairs, correlations), market)
    described = {
        currency: {
            "model": settings.currencies[currency].model,
            **models[currency].parameters,
            "fx": loadings.pairs[currency].parameters,
        }
        for currency in others
    }
    parameters = {**reporting.parameters, "currencies": described, "correlations": loadings.named_correlations}
    spots = {currency: market.spot(currency) for currency in models}
    return JointModel(loadings, StepNoise.of(loadings), spots, parameters, Fitted(notes=notes))


def _check_market(currency: str, simulated: list[str], market: Market) -> None:
    key = f"currencies.{currency}"
    if currency == market.currency:
        raise SettingError(key, "that is the reporting currency, whose model is the set's own. Leave it out.")
    if currency not in market.currencies:
        raise SettingError(key, f"{currency} has no market. Add [markets.{currency}], with its curve and its fx.")
    pair = market.pairs[currency]
    if pair.other not in (market.currency, *simulated):
        cause = f"{currency} is priced through {pair.name}, so {pair.other} needs a model too."
        raise SettingError(key, f"{cause} Add currencies.{pair.other}.")
    if pair.volatility is None:
        raise market.needed(f"markets.{currency}.fx.volatility", f"to simulate {pair.name}")


def _as_a_set(settings: CurrencySettings, currency: str) -> ScenarioSettings:
    """The currency's parameters, on the set's dates. Its forwards reach as far as the set's, unless it says."""
    own = settings.currencies[currency]
    given = {name: getattr(settings, name) for name in ScenarioSettings.model_fields} | dict(own)
    if isinstance(own, MarketModel) and isinstance(settings, MarketModel):
        given["maturity"] = own.maturity or settings.maturity
    try:
        return (lmm.Settings if isinstance(own, MarketModel) else hull_white.Settings).model_validate(given)
    except ValidationError as error:
        raise SettingError("", " ".join(faults.describe(error, given))) from None
