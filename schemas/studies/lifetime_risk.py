"""Settings of the lifetime VaR and ES study."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from tenorcube.schemas.risk import CapitalRule, Measure, RiskSettings, Window
from tenorcube.schemas.settings import Table, distinct
from tenorcube.schemas.units import Confidence, Number, Rate


class Margin(Table):
    """Initial margin: each netting set's own, with no offset between sets."""

    measure: Measure | None = None
    """By default VaR, unless the preset asks for ES."""
    data_model: str | None = None
    """The margin that other studies read; by default the largest of the data models, on each path and date."""
    funding_spread: Annotated[Rate, Field(ge=0)] | None = None
    """What the margin costs to fund, over what it earns. With it, MVA is reported."""


class Capital(Table):
    """Market-risk capital, on the whole book."""

    measure: Measure | None = None
    """By default VaR, unless the preset asks for ES."""
    multiplier: Annotated[Number, Field(gt=0)] | None = None
    """Capital over the measure: by default 3, or 1.5 under frtb_es."""
    current_window: Window | None = None
    """A second, unstressed, window. Without it, capital rests on the study's window alone."""
    rule: CapitalRule = "sum"
    """How the two windows' figures are combined."""
    cost: Annotated[Rate, Field(ge=0)] | None = None
    """The return that capital must earn, over the risk-free rate. With it, KVA is reported."""

    @model_validator(mode="after")
    def _has_two_windows(self) -> Self:
        if self.rule != "sum" and self.current_window is None:
            raise ValueError("the rule combines two windows, so it needs current_window")
        return self


class Settings(RiskSettings):
    """VaR and ES of the book on every path and date, and the margin and capital that follow."""

    type: Literal["lifetime_risk"]
    scenarios: str
    """The set whose paths are shocked."""
    quantiles: Annotated[list[Confidence], AfterValidator(distinct)] = Field(default=[0.05, 0.95])
    """Levels, across paths, at which the profiles are also given."""
    margin: Margin = Margin()
    capital: Capital = Capital()

    @model_validator(mode="after")
    def _one_window_with_lookup(self) -> Self:
        if self.lookup is not None and self.capital.current_window is not None:
            raise ValueError("capital.current_window cannot be set with lookup, which has no history")
        if self.preset == "basel_2_5":
            raise ValueError("preset basel_2_5 is for historical_risk. Use market_svar with capital.current_window")
        return self
