"""Settings of the XVA study."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from tenorcube.schemas.risk import VarEstimator, Window
from tenorcube.schemas.settings import Table, either
from tenorcube.schemas.studies import StudySettings
from tenorcube.schemas.trades import PortfolioSource
from tenorcube.schemas.units import Count, Period, Rate, RatesByTenor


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


class CreditVar(Table):
    """The 99% VaR of CVA, from past moves of credit spreads."""

    history: str
    """A history of the kind "series", with a counterparty's CDS spread under its name."""
    window: Window = Period(1, "Y")
    """A period that ends on as_of; or, for the stressed figure, the first and last day."""
    data_model: Literal["relative", "absolute"] = "relative"
    """Whether a spread moves by a past ratio, or by a past difference."""
    holding_days: Annotated[Count, Field(ge=10, le=250)] = 10
    var_estimator: VarEstimator = "empirical"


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
    cva_var: CreditVar | None = None
    """On a window of at least a year that ends today."""
    cva_svar: CreditVar | None = None
    """On a year of stress."""

    @model_validator(mode="after")
    def _windows_fit_the_presets(self) -> Self:
        if self.cva_var and not (isinstance(window := self.cva_var.window, Period) and window.years > 0.98):
            raise ValueError('cva_var.window ends today and lasts at least a year. Give a period, such as "1Y"')
        if self.cva_svar and not (
            isinstance(dates := self.cva_svar.window, tuple) and abs((dates[1] - dates[0]).days - 364) <= 7
        ):
            raise ValueError("cva_svar.window is one year of stress. Give its dates, as in [2008-09-01, 2009-08-31]")
        return self

    @model_validator(mode="after")
    def _has_both_sides(self) -> Self:
        if self.first_to_default and self.bank is None:
            raise ValueError("first_to_default needs bank, the row of counterparties with the bank's own default curve")
        return self
