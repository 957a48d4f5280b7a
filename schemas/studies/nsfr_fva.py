"""Settings of the NSFR-aware FVA study."""

from contextlib import suppress
from typing import Annotated, ClassVar, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from tenorcube.schemas.balance_sheet import BalanceSheetSource
from tenorcube.schemas.settings import distinct, either, is_text, one_or_many
from tenorcube.schemas.studies import StudySettings
from tenorcube.schemas.trades import Lower, PortfolioSource
from tenorcube.schemas.units import Confidence, Number, RatesByTenor, Share, parse_rate

SCHEDULES = ("schedule", "net_schedule")
_LOWEST_RATIO, _HIGHEST_BARE_RATIO = 0.1, 5


def _ratio(value: object) -> float:
    """Unlike a rate, a ratio may well be a bare number a little above one."""
    with suppress(ValueError):
        if 1 < (bare := float(str(value))) <= _HIGHEST_BARE_RATIO:
            return bare
    if 0 < (ratio := parse_rate(value)) < _LOWEST_RATIO:
        raise ValueError(f'{value} is under {_LOWEST_RATIO:.0%}. Give the whole ratio, as in "105%", not the buffer')
    return ratio


def _one_or_three(factors: list[float]) -> list[float]:
    if len(factors) not in (1, 3):
        raise ValueError(f"has {len(factors)} factors. Give one, or one for each of the three bands of maturity")
    return factors


Amount = Annotated[Number, Field(ge=0)]
Factors = Annotated[
    list[Share], BeforeValidator(one_or_many, json_schema_input_type=Share | list[Share]), AfterValidator(_one_or_three)
]


class Settings(StudySettings):
    """The cost of funding the book while its net stable funding ratio stays at a target."""

    set_by_step: ClassVar[str] = "debt is issued and bought back at each step"

    type: Literal["nsfr_fva"]
    scenarios: str
    """A risk-neutral set that lasts as long as the trades."""
    spreads: RatesByTenor
    """The bank's funding spread for each tenor of debt. Each tenor is a whole number of the set's steps."""
    hedged: Annotated[Literal["as_booked", "back_to_back"], Lower] | None = None
    """Whether the trades have the collateral of their netting sets, which is the default with a `netting_sets` file, or
    have none and are hedged back to back under a CSA."""
    capital: Amount = 0
    """The capital that stands behind the book, as stable funding that costs no spread."""
    initial_margin: Annotated[float | str, either(is_text, str, Amount)] = 0
    """An amount; "schedule", the regulatory shares of notional; "net_schedule", the same with each path's net-to-gross
    ratio; or the name of a `lifetime_risk` study on the same set. As booked it is an amount, beside the margin of the
    file of netting sets."""
    target: Annotated[float, BeforeValidator(_ratio, json_schema_input_type=float | str), Field(gt=0)] = 1
    """The ratio to keep, such as "110%"."""
    rules: Annotated[Literal["basel", "eu", "uk", "us"], Lower] = "basel"
    """The rule set that gives the factors."""
    factors: dict[str, Factors] = Field(default_factory=dict)
    """Factors that replace the rule set's, by name: one, or one for each of the three bands of maturity."""
    gross_liability_factor: Share | None = None
    """The share of gross derivative liabilities that needs stable funding; by default the rule set's."""
    gross_liabilities: Literal["book", "netting_sets"] = "book"
    """Whether, back to back, that share is of the book's net value, or of each netting set's, as the rules have it."""
    weights: Literal["at_issue", "residual"] = "residual"
    """Whether debt counts as stable funding by its tenor, or by the life that it has left when a period ends."""
    bid_ask: Share = 1
    """The share of the remaining spread that is recovered on buying debt back."""
    rsf_floor: Annotated[Number, Field(gt=0)] | None = None
    """The least RSF in the ratio under standard funding; by default 1bp of gross notional."""
    quantiles: Annotated[list[Confidence], AfterValidator(distinct), Field(min_length=1)] = Field(
        default=[0.05, 0.5, 0.95]
    )
    """Levels, across paths, at which that ratio is given."""
    new_trades: PortfolioSource | None = None
    """A portfolio file of further trades, whose increment to the book's FVA is reported."""
    balance_sheet: BalanceSheetSource | None = None
    """A file with `category`, `amount` and `maturity` of all that the bank has beside this book."""

    @model_validator(mode="after")
    def _one_gross_factor(self) -> Self:
        if self.gross_liability_factor is not None and "gross_derivative_liabilities" in self.factors:
            raise ValueError("gross_liability_factor and factors.gross_derivative_liabilities are one factor. Keep one")
        return self

    @property
    def margin_study(self) -> str | None:
        margin = self.initial_margin
        return margin if isinstance(margin, str) and margin not in SCHEDULES else None

    def upstream(self) -> dict[str, str]:
        return {} if self.margin_study is None else {"initial_margin": self.margin_study}
