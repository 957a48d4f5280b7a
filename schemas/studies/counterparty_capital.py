"""Settings of the study of counterparty, CVA and leverage capital."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, StrictBool, model_validator

from tenorcube.schemas.settings import distinct
from tenorcube.schemas.studies import StudySettings
from tenorcube.schemas.trades import Lower, PortfolioSource
from tenorcube.schemas.units import Confidence, Rate


class Settings(StudySettings):
    """SA-CCR, counterparty RWA, CVA capital and the leverage exposure, today and over the life of the book."""

    type: Literal["counterparty_capital"]
    rules: Annotated[Literal["basel", "eu", "uk", "us"], Lower] = "basel"
    """The rule set that gives the parameters."""
    parameters: dict[str, StrictBool | float | str | list[float | str]] = Field(default_factory=dict)
    """Values that replace the rule set's, by name, such as the `capital_ratio` that the bank aims at."""
    scenarios: str | None = None
    """A set on whose paths the figures are followed. Its model also values the trades today."""
    quantiles: Annotated[list[Confidence], AfterValidator(distinct)] = Field(default=[0.05, 0.95])
    """Levels, across paths, at which the profiles are also given."""
    cost: Annotated[Rate, Field(ge=0)] | None = None
    """What capital costs a year, net of any funding that it saves. With it, KVA is reported."""
    survival: bool = True
    """Whether capital stops costing when a counterparty defaults. It does not, for one without a default curve."""
    discount_spread: Annotated[Rate, Field(ge=0)] = 0
    """Added to the rate at which the cost is discounted: the bank's own hazard rate, or the cost itself."""
    market_risk: str | None = None
    """A `lifetime_risk` study, whose capital is put beside this study's."""
    new_trades: PortfolioSource | None = None
    """A portfolio file of further trades, whose increments are reported."""

    @model_validator(mode="after")
    def _paths_are_given(self) -> Self:
        for key in ("cost", "market_risk"):
            if getattr(self, key) is not None and self.scenarios is None:
                raise ValueError(f"{key} needs scenarios, on which capital is followed")
        return self
