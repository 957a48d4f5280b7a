"""The parameters of the two models that fit today's curve: a set's own, or those of a further currency in it."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from tenorcube.schemas.scenarios import Volatility, Window
from tenorcube.schemas.settings import Table, either, is_text, is_word
from tenorcube.schemas.units import Count, Number, Rate, Tenor

_MAX_FIT_ERROR = 0.3


class Calibration(Table):
    """What the models that can be calibrated to swaptions and caps have."""

    calibrate_to: Literal["swaptions", "caps"] | None = None
    """Only one kind of quote; by default all that the market has."""
    max_fit_error: Annotated[Rate, Field(gt=0)] | None = None
    """The RMS error, relative to the quotes, above which a calibration is refused; by default 30%."""

    @property
    def is_calibrated(self) -> bool:
        raise NotImplementedError

    @property
    def fit_limit(self) -> float:
        return self.max_fit_error or _MAX_FIT_ERROR

    @model_validator(mode="after")
    def _limits_a_fit(self) -> Self:
        if self.max_fit_error is not None and not self.is_calibrated:
            raise ValueError("max_fit_error limits a calibration, but the volatility is given")
        if self.calibrate_to is not None and not self.is_calibrated:
            raise ValueError("calibrate_to chooses the quotes of a calibration, but the volatility is given")
        return self


Calibrated = Literal["calibrated"]
Speed = Annotated[Number, Field(ge=0, le=100)]


class HullWhite(Calibration):
    """The Vasicek model, with its level fitted to today's curve."""

    model: Literal["hull_white"]
    speed: Annotated[Calibrated | Speed, either(is_word, Calibrated, Speed)]
    """Of mean reversion, a year; or "calibrated" to the market's options."""
    volatility: Annotated[Calibrated | Volatility, either(is_word, Calibrated, Volatility)]
    """Of the short rate, a year; or "calibrated" to the market's options."""

    @property
    def is_calibrated(self) -> bool:
        return "calibrated" in (self.speed, self.volatility)


class Correlation(Table):
    """ρ = long_run + (1 - long_run) exp(-decay |T_i - T_j|): equation 5 of Bouyé and Wang."""

    long_run: Annotated[Rate, Field(ge=0, le=1)]
    """The correlation of forwards that are far apart."""
    decay: Annotated[Number, Field(ge=0)]
    """How fast it falls towards that, for each year between them."""


class HistoricalCorrelation(Table):
    """Equation 5, fitted to the changes in a history's forward rates."""

    history: str
    window: Window | None = None
    """The first and last day of the fit; by default all up to `as_of`."""


def _is_historical(value: object) -> bool:
    return isinstance(value, str | HistoricalCorrelation) or (isinstance(value, dict) and "history" in value)


Form = Literal["constant", "flexible"]
_Historical = Annotated[str | HistoricalCorrelation, either(is_text, str, HistoricalCorrelation)]


class MarketModel(Calibration):
    """Forward rates, lognormal after displacement, in the spot measure."""

    model: Literal["lmm"]
    maturity: Tenor | None = None
    """How far out forwards are simulated, for trades that outlive the horizon: by default and at least that far."""
    factors: Annotated[Count, Field(ge=1)] = 3
    """How many principal components of the correlation drive the forwards."""
    displacement: Annotated[Rate, Field(ge=0)] = 0.03
    """Rates stay above minus this. Zero is the paper's model."""
    volatility: Annotated[Form | Volatility, either(is_word, Form, Volatility)]
    """Of the displaced forward, a year. Or calibrated to the market's options: "constant" is one volatility for
    each forward, and "flexible" also changes with the date and with the time left to the fixing."""
    correlation: Annotated[
        Correlation | str | HistoricalCorrelation, either(_is_historical, _Historical, Correlation)
    ] = Correlation(long_run=0.3, decay=0.1)
    """The two parameters, or a history to fit them to: its name, or a table with `history` and `window`."""

    @property
    def is_calibrated(self) -> bool:
        return isinstance(self.volatility, str)
