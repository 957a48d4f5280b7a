"""Settings of the Cox-Ingersoll-Ross model of a default intensity."""

from typing import Annotated, Literal

from pydantic import Field

from tenorcube.schemas.scenarios import ScenarioSettings
from tenorcube.schemas.units import Number, Rate

Intensity = Annotated[Rate, Field(ge=0, le=5)]
Speed = Annotated[Number, Field(ge=0, le=20)]
Volatility = Annotated[Rate, Field(ge=0, le=2)]


class Settings(ScenarioSettings):
    """dλ = speed (level - λ) dt + volatility √λ dW, from λ = start. The Feller condition need not hold."""

    model: Literal["cir"]
    start: Intensity
    """Today's default intensity, a year."""
    level: Intensity
    """The intensity to which it reverts."""
    speed: Speed
    """Of that reversion, a year."""
    volatility: Volatility
    """It multiplies the square root of the intensity."""
