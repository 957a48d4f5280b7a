"""Settings of the SIMM study."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from tenorcube.schemas.file_format import TableSource
from tenorcube.schemas.settings import distinct
from tenorcube.schemas.studies import StudySettings
from tenorcube.schemas.units import Confidence, Number, Rate


class Settings(StudySettings):
    """Initial margin by ISDA SIMM, for rates and FX. Using SIMM needs a licence from ISDA."""

    type: Literal["simm"]
    calibration: str
    """A file of SIMM's parameters, in the XML format of the Open Source Risk Engine."""
    version: str | None = None
    """Which of the file's calibrations, if it has several."""
    crif: TableSource | None = None
    """A file of sensitivities, in place of those of the portfolio."""
    usd_spot: Annotated[Number, Field(gt=0)] | None = None
    """The price of a US dollar in the reporting currency, if the run has no market for it."""
    threshold: Annotated[Number, Field(ge=0)] = 0
    """What is taken off each netting set's margin."""
    scenarios: str | None = None
    """A set on whose paths the delta margin is followed. Its model also values today's options."""
    quantiles: Annotated[list[Confidence], AfterValidator(distinct)] = Field(default=[0.05, 0.95])
    """Levels, across paths, at which the profiles are also given."""
    funding_spread: Annotated[Rate, Field(ge=0)] | None = None
    """What the margin costs to fund, over what it earns. With it, MVA is reported."""

    @model_validator(mode="after")
    def _paths_need_trades(self) -> Self:
        if self.crif is not None and self.scenarios is not None:
            raise ValueError("a crif holds only today's sensitivities, so it cannot be followed on scenarios. Keep one")
        if self.funding_spread is not None and self.scenarios is None:
            raise ValueError("funding_spread needs scenarios, on which the margin is funded")
        return self
