"""Settings of the exposure study."""

from typing import Literal

from tenorcube.schemas.studies import StudySettings
from tenorcube.schemas.units import Confidence


class Settings(StudySettings):
    """The distribution of each netting set's value through time."""

    type: Literal["exposure"]
    scenarios: str
    pfe: Confidence = 0.95
    """The quantile of positive exposure that is reported as PFE."""
