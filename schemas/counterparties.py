"""A row of the file of counterparties."""

import re
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from tenorcube.schemas.settings import Table
from tenorcube.schemas.units import Period, Rate

USUAL_RECOVERY = 0.4
UNRATED = "unrated"
INVESTMENT_GRADES = ("AAA", "AA", "A", "BBB")

_MOODYS = {"Aaa": "AAA", "Aa": "AA", "Baa": "BBB", "Ba": "BB", "Caa": "CCC", "Ca": "CC", "A": "A", "B": "B"}
_NOTCHES = {"1": "+", "2": "", "3": "-", "": ""}


def _rating(value: object) -> str:
    """On the scale of S&P and Fitch."""
    text = re.sub("[−–]", "-", str(value)).replace(" ", "")
    if text.lower() in (UNRATED, "nr", "notrated", "wr"):
        return UNRATED
    if re.fullmatch(r"AAA|(AA|A|BBB|BB|B|CCC)[+-]?|CC|C|D", text.upper()):
        return text.upper()
    if match := re.fullmatch(r"(Aa|A|Baa|Ba|B|Caa|Ca)([123]?)", text.capitalize()):
        return _MOODYS[match[1]] + _NOTCHES[match[2]]
    raise ValueError(f'"{value}" is not a long-term rating. Write it as "BBB+", "Baa1" or "{UNRATED}"')


CreditSpread = Annotated[Rate, Field(ge=0, le=2)]
Sector = Literal[
    "sovereign",
    "local_government",
    "financial",
    "pension_fund",
    "industrial",
    "consumer",
    "technology",
    "health_utilities",
    "other",
]


class CounterpartyColumns(Table):
    """The columns with fixed titles. Each study asks only for what it needs."""

    counterparty: str
    exposure_class: Literal["sovereign", "bank", "corporate", "ccp"] | None = Field(default=None, alias="class")
    """A `ccp` is a qualifying one."""
    sector: Sector | None = None
    rating: Annotated[str, BeforeValidator(_rating)] | None = None
    recovery: Annotated[Rate, Field(ge=0, lt=1)] = USUAL_RECOVERY
    hazard_rate: Annotated[Rate, Field(ge=0, le=5)] | None = None
    proxy: str | None = None
    """Another counterparty, or a rating, whose spreads stand in for its own."""
    rate_correlation: Annotated[Rate, Field(ge=-1, le=1)] = 0
    """Of its default intensity with the reporting currency's interest rates, for wrong-way risk."""
    spread_volatility: Annotated[Rate, Field(ge=0, le=3)] = 0.5
    """Of the logarithm of that intensity, over a year."""
    risk_weight: Annotated[Rate, Field(ge=0, le=12.5)] | None = None
    """In place of the weight that the rules give its class and rating."""
    grade: Literal["A", "B", "C"] | None = None
    """Of an unrated bank, under the standardised credit risk assessment."""
    end_user: bool | None = None
    """Whether the rules that lower SA-CCR's alpha for commercial end-users or pension schemes cover it."""
    cva_exempt: bool = False
    """Whether its trades are outside the scope of CVA capital."""


class Counterparty(CounterpartyColumns):
    """Who the bank faces."""

    cds_spreads: dict[Period, float] = Field(default_factory=dict)
    """Par spreads, from the columns whose titles are tenors, shortest first."""

    @property
    def letter_grade(self) -> str | None:
        """The rating without its notch."""
        return None if self.rating is None else self.rating.rstrip("+-")

    @property
    def has_quotes(self) -> bool:
        return self.hazard_rate is not None or bool(self.cds_spreads)


def letter_grade_of(text: str) -> str | None:
    """Of a text that is a rating."""
    try:
        return _rating(text).rstrip("+-")
    except ValueError:
        return None
