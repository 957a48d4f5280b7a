"""Settings of the displaced Libor market model."""

from typing import Annotated, Literal

from pydantic import Field

from tenorcube.schemas.scenarios import RateSettings
from tenorcube.schemas.settings import Table
from tenorcube.schemas.units import Count, Number, Rate, Tenor


class Correlation(Table):
    """ρ = long_run + (1 - long_run) exp(-decay |T_i - T_j|): equation 5 of Bouyé and Wang."""

    long_run: Annotated[Rate, Field(ge=0, le=1)]
    decay: Annotated[Number, Field(ge=0)]


class Settings(RateSettings):
    """Forward rates, lognormal after displacement, in the spot measure."""

    model: Literal["lmm"]
    maturity: Tenor | None = None
    """How far out forwards are simulated, for trades that outlive the horizon; by default the horizon."""
    factors: Annotated[Count, Field(ge=1)] = 3
    displacement: Annotated[Rate, Field(ge=0)] = 0.03
    volatility: Annotated[Rate, Field(ge=0)]
    """Of the displaced forward, a year."""
    correlation: Correlation = Correlation(long_run=0.3, decay=0.1)
