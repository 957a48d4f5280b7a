"""Settings of the roll study."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from tenorcube.schemas.settings import Day, Names, Table
from tenorcube.schemas.studies import StudySettings
from tenorcube.schemas.units import Period, Rate, Tenor


class Ewma(Table):
    """The momentum predictor. The defaults are the paper's Table 1."""

    decay: Tenor = Period(90, "D")
    threshold: Annotated[Rate, Field(ge=0)] = 0.005
    """A gradient, per year, no larger than this counts as zero."""
    scale: Annotated[Rate, Field(ge=0, le=1)] = 0.3


class Settings(StudySettings):
    """How often to roll short funding that must always have a buffer of time left."""

    type: Literal["roll"]
    histories: Names = Field(default_factory=list)
    scenarios: str | None = None
    start: Day | None = None
    end: Day | None = None
    """The last start date."""
    calibration: Period = Period(5, "Y")
    horizon: Tenor = Period(1, "Y")
    buffer: Tenor = Period(1, "M")
    bid_ask: Annotated[Rate, Field(ge=0, le=1)] = 0.75
    """The share of its cost that is recovered on selling funding which is no longer needed."""
    ewma: Ewma = Ewma()

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if bool(self.histories) == bool(self.scenarios):
            raise ValueError("give either histories or scenarios")
        if int(12 * self.horizon.years + 1e-9) <= 12 * self.buffer.years + 1e-9:
            raise ValueError(f"no whole-month roll is above the buffer {self.buffer} and within the horizon")
        return self
