"""Settings of the NSFR-aware FVA study."""

from typing import Annotated, Literal

from pydantic import Field

from tenorcube.schemas.studies import StudySettings
from tenorcube.schemas.units import Number, Rate, RatesByTenor


class Settings(StudySettings):
    """The cost of funding the book while its net stable funding ratio stays at one."""

    type: Literal["nsfr_fva"]
    scenarios: str
    spreads: RatesByTenor
    """The bank's funding spread for each tenor of debt."""
    capital: Annotated[Number, Field(ge=0)] = 0
    initial_margin: Annotated[Number, Field(ge=0)] = 0
    gross_liability_factor: Annotated[Rate, Field(ge=0, le=1)] = 0.2
    weights: Literal["at_issue", "residual"] = "residual"
    bid_ask: Annotated[Rate, Field(ge=0, le=1)] = 1
    """The share of the remaining spread that is recovered on buying debt back."""
