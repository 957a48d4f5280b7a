"""Settings that the VaR studies share."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from tenorcube.schemas.settings import Day, distinct
from tenorcube.schemas.studies import StudySettings
from tenorcube.schemas.units import Confidence, Count

DataModel = Literal["absolute", "relative"]


class RiskSettings(StudySettings):
    """Which historical moves become shocks, and what is measured of the losses."""

    history: str
    window: tuple[Day, Day]
    holding_days: Annotated[Count, Field(ge=1)] = 10
    var: Confidence = 0.99
    es: Confidence = 0.975
    data_models: Annotated[list[DataModel], Field(min_length=1), AfterValidator(distinct)] = ["absolute"]  # noqa: RUF012
