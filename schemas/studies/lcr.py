"""Settings of the study of the LCR's derivative outflows."""

from typing import Annotated, Literal, Self

from pydantic import Field, StrictBool, model_validator

from tenorcube.schemas.file_format import TableSource
from tenorcube.schemas.risk import Histories
from tenorcube.schemas.studies import StudySettings
from tenorcube.schemas.trades import Lower
from tenorcube.schemas.units import Count, Share


class Settings(StudySettings):
    """What derivatives add to the outflows and inflows of the liquidity coverage ratio."""

    type: Literal["lcr"]
    rules: Annotated[Literal["basel", "eu", "uk", "us"], Lower] = "basel"
    """The rule set that gives the factors."""
    factors: dict[str, Share] = Field(default_factory=dict)
    """Factors that replace the rule set's, by name."""
    margin_calls: TableSource | None = None
    """A file with the `date` and `amount` of the collateral that has moved, for the look-back."""
    history: Histories | None = None
    """In place of `margin_calls`: the history of the discount curve, or a table of them by currency, on which today's
    book is replayed."""
    projection_history: Histories | None = None
    """The history of the curve that projects term rates; or a table of them by currency or by index."""
    inner_runs: StrictBool = False
    """Whether the look-back takes the largest run of days within 30, and not only whole windows of 30."""
    downgrade_notches: Annotated[Count, Field(ge=0, le=21)] | None = None
    """How far the bank's rating falls; by default as the rule set has it."""
    scenarios: str | None = None
    """A set whose model gives options their volatilities, in place of the market's quotes."""

    @model_validator(mode="after")
    def _one_look_back(self) -> Self:
        if self.margin_calls is not None and self.history is not None:
            raise ValueError("margin_calls and history are two sources of one look-back. Keep one")
        if self.projection_history is not None and self.history is None:
            raise ValueError("projection_history needs a history")
        return self
