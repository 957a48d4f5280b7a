"""A file of the VaR or ES that a bank reported on earlier days."""

from pydantic import BaseModel, ConfigDict, Field

from tenorcube.schemas.settings import Day
from tenorcube.schemas.units import Number


class PastFigures(BaseModel):
    """One day's, over the horizon of capital: the `current` and `stressed` of that day's capital table."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    date: Day
    current: Number | None = Field(default=None, ge=0)
    stressed: Number | None = Field(default=None, ge=0)
