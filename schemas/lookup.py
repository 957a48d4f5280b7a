"""A file of lookup tables: the tail move of a zero rate, by its tenor and level."""

from typing import Annotated, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from tenorcube.schemas.risk import Measure
from tenorcube.schemas.units import Confidence, Count, Rate, Tenor

_LOWER_CASE = BeforeValidator(lambda text: str(text).lower())


class LookupRow(BaseModel):
    """One row of the file."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    data_model: str = "lookup"
    """The table that the row belongs to."""
    curve: Annotated[Literal["discount", "spread"], _LOWER_CASE] = "discount"
    measure: Annotated[Measure, _LOWER_CASE]
    tenor: Tenor
    level: Rate
    """The zero rate, or the spread, before the move."""
    up: Annotated[Rate, Field(ge=0)]
    down: Annotated[Rate, Field(ge=0)]
    """The size of the fall."""
    confidence: Confidence | None = None
    """If given, it must be the study's, as must `holding_days`."""
    holding_days: Count | None = None
