"""The run file's [market] table."""

from typing import Annotated, Literal

from pydantic import Field

from tenorcube.schemas.conventions import Adjustment, Calendar, DayCount
from tenorcube.schemas.histories import CurveKind
from tenorcube.schemas.settings import Names, Table, either, is_text
from tenorcube.schemas.units import Count, RatesByTenor, Tenor
from tenorcube.schemas.volatilities import SwaptionVolSettings


class InlineCurve(Table):
    """Today's quotes, written in the run file."""

    kind: CurveKind
    quotes: RatesByTenor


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


CurveSource = Annotated[str | InlineCurve, either(is_text, str, InlineCurve)]
ConventionChoice = Annotated[
    Literal["plain"] | ConventionOverrides, either(is_text, Literal["plain"], ConventionOverrides)
]


class MarketSettings(Table):
    """Today's market."""

    curve: CurveSource | None = None
    """The curve that projects floating rates: a history's name, or inline quotes."""
    discount: CurveSource | None = None
    """The curve that discounts; by default `curve`."""
    fixings: Names = Field(default_factory=list)
    """Histories to search for past fixings, before those of `curve` and `discount`."""
    swaption_vols: SwaptionVolSettings | None = None
    conventions: ConventionChoice = ConventionOverrides()
    """Either "plain" (no holidays, no lags, 30/360 everywhere), or changes to the currency's conventions."""
