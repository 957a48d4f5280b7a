"""Settings of the Vasicek model."""

from typing import Annotated, Literal

from pydantic import Field

from tenorcube.schemas.scenarios import RateSettings
from tenorcube.schemas.units import Number, Rate


class Settings(RateSettings):
    """dr = speed (level - r) dt + volatility dW, from r = start."""

    model: Literal["vasicek"]
    start: Rate
    level: Rate
    speed: Annotated[Number, Field(ge=0, le=100)]
    volatility: Annotated[Rate, Field(ge=0)]
