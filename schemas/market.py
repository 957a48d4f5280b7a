"""The run file's [market] and [markets.CURRENCY] tables."""

import re
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from tenorcube.schemas.conventions import Adjustment, Calendar, DayCount
from tenorcube.schemas.file_format import FileFormat
from tenorcube.schemas.histories import CurveKind
from tenorcube.schemas.settings import Names, Table, either, is_table, is_text
from tenorcube.schemas.units import Count, Number, Rate, RatesByTenor, Tenor, distinct_tenors
from tenorcube.schemas.volatilities import SwaptionVolSettings, VolSettings


class _CurveTerms(Table):
    kind: CurveKind | Literal["basis"]
    """What the quotes are, unless a file's row names another instrument."""
    index: str | None = None
    """The index whose conventions the quotes follow; by default the key in `indices`, or else the currency's usual."""
    against: str | None = None
    """The index on the other leg of basis swaps; by default that of the curve that discounts."""


class InlineCurve(_CurveTerms):
    """Today's quotes, written in the run file."""

    quotes: RatesByTenor


class QuoteFile(FileFormat):
    """Today's quotes by tenor, in a file without dates."""

    file: str
    """A path or URL, relative to the run file."""


class CurveFile(_CurveTerms, QuoteFile):
    """Today's quotes of a curve, in a file without dates."""


class ConventionOverrides(Table):
    """Changes to the currency's conventions."""

    calendar: Calendar | None = None
    """Holidays for accrual and payment dates."""
    fixing_calendar: Calendar | None = None
    """Holidays for counting the days from a fixing to its start."""
    adjustment: Adjustment | None = None
    spot_days: Annotated[Count, Field(ge=0, le=10)] | None = None
    """Business days from a trade or a fixing to its start."""
    fixed_frequency: Tenor | None = None
    float_frequency: Tenor | None = None
    fixed_day_count: DayCount | None = None
    float_day_count: DayCount | None = None
    """Also the day count of deposits and overnight rates."""
    payment_lag: Annotated[Count, Field(ge=0, le=30)] | None = None
    """Business days from a period's end to its payment."""


def _names_file(value: object) -> bool:
    return isinstance(value, QuoteFile) or (isinstance(value, dict) and "file" in value)


_CurveTable = Annotated[InlineCurve | CurveFile, either(_names_file, CurveFile, InlineCurve)]
CurveSource = Annotated[str | InlineCurve | CurveFile, either(is_text, str, _CurveTable)]
ConventionChoice = Annotated[
    Literal["plain"] | ConventionOverrides, either(is_text, Literal["plain"], ConventionOverrides)
]


class MarketSettings(Table):
    """Today's market."""

    curve: CurveSource | None = None
    """The curve that projects floating rates: a history's name, inline quotes, or a file of them."""
    discount: CurveSource | None = None
    """The curve that discounts; by default `curve`."""
    indices: dict[str, CurveSource] = Field(default_factory=dict)
    """Further projection curves, by index. An index without one projects on `curve`."""
    interpolation: Literal["log_linear", "log_cubic"] = "log_linear"
    """Of the discount factors of all this market's curves. `log_cubic` gives smooth forward rates."""
    fixings: Names = Field(default_factory=list)
    """Histories to search for past fixings, before those of `curve` and `discount`."""
    swaption_vols: SwaptionVolSettings | None = None
    cap_vols: VolSettings | None = None
    """Flat volatilities of caps, to calibrate to: a row for each, with `maturity`, `volatility` and any `strike`."""
    conventions: ConventionChoice = ConventionOverrides()
    """Either "plain" (no holidays, no lags, 30/360 everywhere), or changes to the currency's conventions."""


def _as_file(value: object) -> object:
    """Text is a path, unless it is a number such as "8%"."""
    is_path = isinstance(value, str) and not re.fullmatch(r"[-+]?[\d.]+ ?(%|bps?)?", value.strip())
    return {"file": value} if is_path else value


def _pair(value: object) -> object:
    if not isinstance(value, str) or not re.fullmatch(r"[A-Za-z]{3}[-/_ .]?[A-Za-z]{3}", value):
        raise ValueError(f'{value!r} is not a pair. Write it as "EURUSD", which is dollars a euro')
    return (value[:3] + value[-3:]).upper()


PointsByTenor = Annotated[dict[Tenor, Number], BeforeValidator(distinct_tenors), Field(min_length=1)]
_Points = Annotated[
    QuoteFile | PointsByTenor,
    either(_names_file, QuoteFile, PointsByTenor),
    BeforeValidator(_as_file, json_schema_input_type=str | QuoteFile | PointsByTenor),
]
_Rates = Annotated[
    QuoteFile | RatesByTenor,
    either(_names_file, QuoteFile, RatesByTenor),
    BeforeValidator(_as_file, json_schema_input_type=str | QuoteFile | RatesByTenor),
]
_Volatility = Annotated[
    QuoteFile | RatesByTenor | float,
    either(is_table, _Rates, Annotated[Rate, Field(ge=0)]),
    BeforeValidator(_as_file, json_schema_input_type=float | str | QuoteFile | RatesByTenor),
]


class FxSettings(Table):
    """The exchange rate between this market's currency and another that has a market."""

    pair: Annotated[str, BeforeValidator(_pair)]
    """As the market names it: "EURUSD" is dollars a euro."""
    spot: Annotated[Number, Field(gt=0)]
    """For delivery on the spot date."""
    spot_days: Annotated[Count, Field(ge=0, le=10)] | None = None
    """Business days to the spot date: by default 2, 1 for USDCAD, and 0 under plain conventions."""
    forward_points: _Points | None = None
    """By tenor from the spot date, in 1/10,000, or 1/100 if the price is in yen: a file, or inline."""
    basis: _Rates | None = None
    """Spreads of cross-currency basis swaps, on the leg that is not in dollars: a file, or inline."""
    volatility: _Volatility | None = None
    """One number, which is that of spot itself; or at-the-money options' by expiry, in a file or inline."""
    history: str | None = None
    """The history of this exchange rate."""


class OtherMarketSettings(MarketSettings):
    """Today's market in a currency that is not the reporting one."""

    fx: FxSettings
