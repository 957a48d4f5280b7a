"""A row of the file of netting sets. Amounts are in the reporting currency, and positive if the bank holds them."""

import re
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from tenorcube.schemas.settings import Table, either, is_word
from tenorcube.schemas.units import Count, Number, Period, Rate

BUSINESS_DAYS_A_YEAR = 250
SCHEDULES = ("schedule", "net_schedule")
"""The sources of initial margin that are not studies."""

_CALL_DAYS = {"daily": 1, "weekly": 5, "fortnightly": 10, "monthly": 21}
_VARIATION_MARGIN_TERMS = ("posted_by", "threshold", "own_threshold", "minimum_transfer", "balance")


def _margin_period(value: object) -> int | Period:
    if match := re.fullmatch(r"(\d{1,3})(\.0*)? ?(bd|business days?)?", str(value).strip(), re.IGNORECASE):
        period: int | Period = int(match[1])
    else:
        try:
            period = Period.parse(value)
        except ValueError:
            raise ValueError(f'"{value}" is neither business days, such as 10, nor a period, such as "2W"') from None
    if _years(period) > 1:
        raise ValueError(f"{value} is longer than a year")
    return period


def _years(period: int | Period) -> float:
    return period.years if isinstance(period, Period) else period / BUSINESS_DAYS_A_YEAR


Amount = Annotated[Number, Field(ge=0)]
Threshold = Annotated[Literal["infinite"] | Amount, either(is_word, Literal["infinite"], Amount)]
CallFrequency = Literal["daily", "weekly", "fortnightly", "monthly"]
CallDays = Annotated[Count, Field(ge=1, le=BUSINESS_DAYS_A_YEAR)]
InitialMargin = Annotated[Amount | str, either(is_word, str, Amount)]


class NettingSet(Table):
    """The terms on which the trades of one netting set are netted and collateralised."""

    netting_set: str
    counterparty: str
    collateral: Literal["none", "csa", "cleared"]
    posted_by: Literal["both", "counterparty", "bank"] = "both"
    """Who posts variation margin."""
    threshold: Threshold = 0
    """The value above which the counterparty posts."""
    own_threshold: Threshold = 0
    """The liability above which the bank posts."""
    minimum_transfer: Amount = 0
    independent_amount: Number = 0
    """Held if positive, posted if negative. It is not segregated."""
    balance: Number | None = None
    """Today's variation margin, before haircuts; by default what the agreement calls for."""
    margin_period: Annotated[int | Period, BeforeValidator(_margin_period)] | None = None
    """Of risk: business days, or a period of calendar time."""
    remargin: Annotated[CallFrequency | CallDays, either(is_word, CallFrequency, CallDays)] = "daily"
    """How often margin is called: a word, or the business days between calls."""
    collateral_kind: Literal["cash", "level_1", "level_2", "other"] = "cash"
    """What variation margin is paid in. The levels are those of the LCR's liquid assets."""
    collateral_currency: Annotated[str, Field(pattern="^[A-Z]{3}$")] | None = None
    """By default the reporting currency."""
    collateral_spread: Annotated[Rate, Field(ge=-0.1, le=0.1)] = 0
    """What variation margin earns over the rate that discounts its currency."""
    haircut: Annotated[Rate, Field(ge=0, lt=1)] | None = None
    """The supervisory haircut on variation margin, for capital."""
    reusable: bool = True
    """Whether the bank may use the variation margin that it receives."""
    initial_margin: InitialMargin = 0
    """Posted: an amount, one of `SCHEDULES`, or the name of a study."""
    initial_margin_held: InitialMargin = 0
    """Received, in the same forms. It is segregated, so it lowers exposure and funds nothing."""
    segregated: bool | None = None
    """Whether posted initial margin is bankruptcy-remote; by default it is, unless the set is cleared."""
    default_fund: Amount = 0
    """The bank's prefunded contribution."""
    clearing_role: Literal["member", "client", "unprotected_client", "for_client"] | None = None
    """The bank's. `for_client` is the set in which it faces a client for whom it clears."""
    illiquid: bool = False
    """Whether the set has illiquid collateral, or a trade that is hard to replace."""
    disputes: Annotated[Count, Field(ge=0)] = 0
    """Margin disputes of the last two quarters that outlasted the margin period."""
    downgrade_notches: Annotated[Count, Field(ge=1, le=21)] | None = None
    """How far the bank's rating must fall to set off the two terms below."""
    downgrade_threshold: Amount | None = None
    """What `own_threshold` then becomes."""
    downgrade_amount: Amount = 0
    """A further independent amount that the bank then posts."""

    @model_validator(mode="after")
    def _terms_agree(self) -> Self:
        if self.collateral == "none":
            for name in _VARIATION_MARGIN_TERMS:
                if getattr(self, name) not in (None, 0, "both", "infinite"):
                    raise ValueError(f'{name} is given, but collateral is "none". Write "csa", or leave {name} empty')
        for name, other in (("threshold", "bank"), ("own_threshold", "counterparty")):
            if self.posted_by == other and getattr(self, name) not in (0, "infinite"):
                raise ValueError(f"{name} is given, but only the {other} posts. Leave it empty")
        if self.collateral != "cleared" and (self.default_fund or self.clearing_role not in (None, "for_client")):
            raise ValueError(f'{"default_fund" if self.default_fund else "this clearing_role"} needs "cleared"')
        has_effect = self.downgrade_threshold is not None or self.downgrade_amount > 0
        if self.downgrade_notches is None and (self.downgrade_threshold or self.downgrade_amount):
            raise ValueError("downgrade_notches is needed, to say which downgrade sets off the call")
        if self.downgrade_notches is not None and not has_effect:
            raise ValueError("downgrade_notches needs a downgrade_threshold or a downgrade_amount")
        return self

    @property
    def thresholds(self) -> tuple[float, float]:
        """The counterparty's and the bank's. That of a side that never posts is infinite."""
        if self.collateral == "none":
            return float("inf"), float("inf")
        theirs = float("inf") if self.threshold == "infinite" or self.posted_by == "bank" else self.threshold
        is_endless = self.posted_by == "counterparty"
        return theirs, float("inf") if self.own_threshold == "infinite" or is_endless else self.own_threshold

    @property
    def remargin_days(self) -> int:
        return _CALL_DAYS[self.remargin] if isinstance(self.remargin, str) else self.remargin

    @property
    def margin_years(self) -> float:
        """The margin period of risk: by default 10 business days, or 5 if cleared, plus the wait for a call."""
        if self.margin_period is not None:
            return _years(self.margin_period)
        if min(self.thresholds) == float("inf"):
            return 0.0
        return _years((5 if self.collateral == "cleared" else 10) + self.remargin_days - 1)

    @property
    def is_segregated(self) -> bool:
        return self.collateral != "cleared" if self.segregated is None else self.segregated

    @property
    def margin_studies(self) -> dict[str, str]:
        """The studies that give its initial margin, by the column that names each."""
        sources = {"initial_margin": self.initial_margin, "initial_margin_held": self.initial_margin_held}
        return {key: name for key, name in sources.items() if isinstance(name, str) and name not in SCHEDULES}
