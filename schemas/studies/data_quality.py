"""Settings of the data quality study."""

from typing import Annotated, Literal

from pydantic import Field, field_validator

from tenorcube.schemas.data_models import Dates
from tenorcube.schemas.histories import Cleaning, CleaningChoice
from tenorcube.schemas.studies import StudySettings
from tenorcube.schemas.units import Confidence, Count


class Settings(StudySettings):
    """What cleaning changes in a history, what that does to VaR and ES, and how much of the history is missing."""

    type: Literal["data_quality"]
    history: str
    """The history to examine."""
    clean: CleaningChoice = None
    """Rules to try, for this study alone. By default the history's own, or else the default rules; `false` is none."""
    window: Dates | None = None
    """A stress window, whose coverage is measured."""
    data_model: Literal["absolute", "relative"] = "absolute"
    """The changes whose VaR and ES are compared."""
    holding_days: Annotated[Count, Field(ge=1, le=60)] = 10
    """Trading days between the two ends of a change."""
    var: Annotated[Confidence, Field(ge=0.5, le=0.995)] = 0.99
    """The confidence of VaR, over a rolling year."""
    es: Annotated[Confidence, Field(ge=0.5, le=0.995)] = 0.975
    """The confidence of ES."""

    @field_validator("clean", mode="before")
    @classmethod
    def _no_rules(cls, given: object) -> object:
        return Cleaning(fill=False, outliers=False, spike_days=0) if given is False else given
