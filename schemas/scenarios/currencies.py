"""The further currencies of a scenario set, and the correlations between all their rates and exchange rates."""

import re
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from tenorcube.schemas.conventions import Currency
from tenorcube.schemas.scenarios import RateSettings, Window
from tenorcube.schemas.scenarios.rate_models import HullWhite, MarketModel
from tenorcube.schemas.settings import Table, either
from tenorcube.schemas.units import Period, Rate, Tenor

_FACTOR = r"\s*([A-Za-z]{3}(?:[A-Za-z]{3})?)\s*"


class HistoricalCorrelations(Table):
    """Correlations of weekly changes in each currency's zero rate, and in the log of each pair's `fx.history`."""

    histories: dict[Currency, str] = Field(default_factory=dict)
    """Each currency's history of curves; by default the one that its market's curve comes from."""
    tenor: Tenor = Period(5, "Y")
    """Of the zero rates."""
    window: Window | None = None
    """The first and last day of the estimate; by default all up to `as_of`."""


def _two_factors(key: object) -> str:
    if not (match := re.fullmatch(f"{_FACTOR}/{_FACTOR}", str(key))):
        raise ValueError(f'"{key}" must name two currencies or pairs, as "USD/EUR" and "USD/EURUSD" do')
    return f"{match[1]}/{match[2]}".upper()


def _by_factors(given: object) -> object:
    if not isinstance(given, dict):
        return given
    keys = [_two_factors(key) for key in given]
    if twice := [key for key in keys if keys.count(key) > 1]:
        raise ValueError(f'"{twice[0]}" is given twice')
    return dict(zip(keys, given.values(), strict=True))


def _from_word(given: object) -> object:
    if isinstance(given, str) and given != "historical":
        raise ValueError(f'"{given}" is not known. Write "historical", or a table such as {{ "USD/EUR" = 0.6 }}')
    return HistoricalCorrelations() if isinstance(given, str) else given


def _is_historical(given: object) -> bool:
    has_its_keys = isinstance(given, dict) and not given.keys().isdisjoint(HistoricalCorrelations.model_fields)
    return has_its_keys or isinstance(given, HistoricalCorrelations)


_Given = Annotated[dict[str, Annotated[Rate, Field(ge=-1, le=1)]], BeforeValidator(_by_factors)]
Correlations = Annotated[
    dict[str, float] | HistoricalCorrelations,
    either(_is_historical, HistoricalCorrelations, _Given),
    BeforeValidator(_from_word, json_schema_input_type=str | _Given | HistoricalCorrelations),
]
OtherModel = Annotated[HullWhite | MarketModel, Field(discriminator="model")]


class CurrencySettings(RateSettings):
    """What the sets that can hold several currencies have."""

    currencies: dict[Currency, OtherModel] = Field(default_factory=dict)
    """The model of each further currency. The set's own is the reporting currency's."""
    correlations: Correlations = Field(default_factory=dict)
    """By two names, such as "USD/EUR" or "EUR/EURUSD", and zero where left out. A currency stands for its first rate
    factor, which rises with its rates. Or "historical", or a table of `histories`, `tenor` and `window`."""

    @model_validator(mode="after")
    def _correlates_currencies(self) -> Self:
        if self.correlations and not self.currencies:
            raise ValueError(
                "correlations are between currencies, but the set has only one. Add currencies, or, for the "
                "correlation between an lmm's forwards, write correlation"
            )
        return self
