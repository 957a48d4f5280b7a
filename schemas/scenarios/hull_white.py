"""Settings of the Hull-White model."""

from typing import Annotated, Literal

from pydantic import Field

from tenorcube.schemas.scenarios import CalibrationSettings, Volatility
from tenorcube.schemas.settings import either, is_word
from tenorcube.schemas.units import Number

Calibrated = Literal["calibrated"]
Speed = Annotated[Number, Field(ge=0, le=100)]


class Settings(CalibrationSettings):
    """The Vasicek model, with its level fitted to today's curve."""

    model: Literal["hull_white"]
    speed: Annotated[Calibrated | Speed, either(is_word, Calibrated, Speed)]
    """Of mean reversion, a year; or "calibrated" to the market's swaptions."""
    volatility: Annotated[Calibrated | Volatility, either(is_word, Calibrated, Volatility)]
    """Of the short rate, a year; or "calibrated" to the market's swaptions."""

    @property
    def is_calibrated(self) -> bool:
        return "calibrated" in (self.speed, self.volatility)
