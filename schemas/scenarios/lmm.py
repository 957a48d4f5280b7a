"""Settings of the displaced Libor market model."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from tenorcube.schemas.scenarios import CalibrationSettings, Volatility, Window
from tenorcube.schemas.settings import Table, either, is_text, is_word
from tenorcube.schemas.units import Count, Number, Period, Rate, Tenor

MOST_FORWARDS = 2_000
"""A path grows with their square: the smallest block then takes half a gigabyte."""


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


class Settings(CalibrationSettings):
    """Forward rates, lognormal after displacement, in the spot measure."""

    model: Literal["lmm"]
    maturity: Tenor | None = None
    """How far out forwards are simulated, for trades that outlive the horizon: by default and at least that far."""
    factors: Annotated[Count, Field(ge=1)] = 3
    """How many principal components of the correlation drive the forwards."""
    displacement: Annotated[Rate, Field(ge=0)] = 0.03
    """Rates stay above minus this. Zero is the paper's model."""
    volatility: Annotated[Form | Volatility, either(is_word, Form, Volatility)]
    """Of the displaced forward, a year. Or calibrated to the market's swaptions: "constant" is one volatility for
    each forward, and "flexible" also changes with the date and with the time left to the fixing."""
    correlation: Annotated[
        Correlation | str | HistoricalCorrelation, either(_is_historical, _Historical, Correlation)
    ] = Correlation(long_run=0.3, decay=0.1)
    """The two parameters, or a history to fit them to: its name, or a table with `history` and `window`."""

    @property
    def is_calibrated(self) -> bool:
        return isinstance(self.volatility, str)

    @property
    def reach(self) -> Period:
        """How far out forwards are simulated."""
        return max(self.horizon, self.maturity or self.horizon)

    @model_validator(mode="after")
    def _fits_in_memory(self) -> Self:
        if (forwards := self.steps_to(self.reach)) > MOST_FORWARDS:
            raise ValueError(
                f"steps of {self.step} to {self.reach} make {forwards:,} forward rates, and the limit is "
                f"{MOST_FORWARDS:,}. Lengthen the step, or use hull_white"
            )
        return self
