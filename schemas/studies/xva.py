"""Settings of the XVA study."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from tenorcube.schemas.settings import either
from tenorcube.schemas.studies import StudySettings
from tenorcube.schemas.trades import PortfolioSource
from tenorcube.schemas.units import Period, Rate, RatesByTenor


def _no_negative_forward(spreads: dict[Period, float]) -> dict[Period, float]:
    cost, before = 0.0, "today"
    for tenor in sorted(spreads):
        if spreads[tenor] * tenor.years < cost:
            raise ValueError(f"the spread for {tenor} makes the forward spread from {before} negative")
        cost, before = spreads[tenor] * tenor.years, str(tenor)
    return spreads


def _is_table(value: object) -> bool:
    return isinstance(value, dict)


_Flat = Annotated[Rate, Field(ge=0, le=1)]
_Curve = Annotated[RatesByTenor, AfterValidator(_no_negative_forward)]
Spread = Annotated[_Flat | _Curve, either(_is_table, _Curve, _Flat)]


class Settings(StudySettings):
    """The value adjustments for default, funding, collateral and initial margin."""

    type: Literal["xva"]
    scenarios: str
    """A risk-neutral set that lasts as long as the trades."""
    funding_spread: Spread | None = None
    """The bank's, over the discount curve: one spread, or one for each tenor of debt."""
    margin_spread: Spread | None = None
    """What funding posted initial margin costs, net of what that earns; by default `funding_spread`."""
    bank: str | None = None
    """The row of `counterparties` that holds the bank's own default curve, for DVA."""
    first_to_default: bool = False
    """Whether every adjustment stops at the first default of either side."""
    margin_period_flows: Literal["unpaid", "paid"] = "unpaid"
    """What becomes of the trades' payments during the margin period of risk."""
    allocation: bool = True
    """Whether to give each trade's share."""
    new_trades: PortfolioSource | None = None
    """A portfolio file of further trades, whose increment to each adjustment is reported."""

    @model_validator(mode="after")
    def _has_both_sides(self) -> Self:
        if self.first_to_default and self.bank is None:
            raise ValueError("first_to_default needs bank, the row of counterparties with the bank's own default curve")
        return self
