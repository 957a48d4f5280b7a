"""A file of bonds, and a row of it."""

from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field

from tenorcube.schemas.file_format import FileFormat
from tenorcube.schemas.scenarios.cir import Intensity, Speed, Volatility
from tenorcube.schemas.settings import Table
from tenorcube.schemas.trades import When
from tenorcube.schemas.units import Number, Period, Rate, Tenor


def _per_hundred(price: float) -> float:
    if not 2 < price < 500:
        raise ValueError(f"{price:g} is not a price per 100 of notional, such as 96.5")
    return price


def _whole_months(period: Period) -> Period:
    if period.unit not in "MY" or period.years > 1:
        raise ValueError(f'{period} is not a coupon period. Write whole months up to a year, as in "6M"')
    return period


class BondFile(FileFormat):
    """A file of bonds, with what it leaves unsaid."""

    file: str
    """A path or URL, relative to the run file."""


BondSource = Annotated[
    BondFile,
    BeforeValidator(
        lambda given: {"file": given} if isinstance(given, str) else given, json_schema_input_type=str | BondFile
    ),
]
Price = Annotated[Number, AfterValidator(_per_hundred)]
CdsSpread = Annotated[Rate, Field(gt=0, le=2)]


class BondTerms(Table):
    """What a study may say of its one bond, or of all those in a file that leave it empty."""

    maturity: When | None = None
    """Of the bond and of its CDS: a period, or a date after `as_of`."""
    rate: Annotated[Rate, Field(ge=-0.1, le=1)] | None = None
    """The risk-free rate r, continuously compounded."""
    coupon: Annotated[Rate, Field(ge=0, le=1)] | None = None
    """The fixed rate that the bond pays a year."""
    coupon_frequency: Annotated[Tenor, AfterValidator(_whole_months)] | None = None
    """The time between coupons; by default they are paid continuously, as in the paper."""
    recovery: Annotated[Rate, Field(ge=0, lt=1)] | None = None
    """As a share of the notional; by default 40%."""
    cds_premium: Annotated[Rate, Field(ge=0, le=2)] | None = None
    """The running premium of the hedge; by default the par spread."""
    haircut: Annotated[Rate, Field(ge=0, le=1)] | None = None
    """The share of the bond's value that repo does not fund."""
    repo_spread: Annotated[Rate, Field(ge=-0.1, le=1)] | None = None
    """The repo rate less r."""
    financial: bool | None = None
    """Whether the issuer is a financial institution whose asset correlation Basel raises by a quarter."""
    price: Price | None = None
    """The clean market price, per 100 of notional."""


class _Named(Table):
    id: str


class BondRow(BondTerms, _Named):
    """One bond. The issuer's intensity is given, or fitted to par CDS spreads, or else is the study's."""

    intensity_start: Intensity | None = None
    intensity_level: Intensity | None = None
    intensity_speed: Speed | None = None
    intensity_volatility: Volatility | None = None
    cds_spread: CdsSpread | None = None
    """At the bond's own maturity."""
    cds_6m: CdsSpread | None = None
    cds_1y: CdsSpread | None = None
    cds_2y: CdsSpread | None = None
    cds_3y: CdsSpread | None = None
    cds_4y: CdsSpread | None = None
    cds_5y: CdsSpread | None = None
    cds_7y: CdsSpread | None = None
    cds_10y: CdsSpread | None = None
    cds_15y: CdsSpread | None = None
    cds_20y: CdsSpread | None = None
    cds_30y: CdsSpread | None = None

    @property
    def cds_quotes(self) -> dict[Period, float]:
        """The spreads at standard tenors."""
        given = self.model_dump(exclude={"cds_spread", *BondTerms.model_fields}, exclude_none=True)
        return {Period.parse(key[4:]): spread for key, spread in given.items() if key.startswith("cds_")}
