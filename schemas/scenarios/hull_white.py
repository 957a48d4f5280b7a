"""Settings of the Hull-White model."""

from typing import Annotated, Literal

from pydantic import Field

from tenorcube.schemas.scenarios import RateSettings
from tenorcube.schemas.units import Number, Rate


class Settings(RateSettings):
    """The Vasicek model, with its level fitted to today's curve."""

    model: Literal["hull_white"]
    speed: Annotated[Number, Field(ge=0, le=100)]
    volatility: Annotated[Rate, Field(ge=0)]
