"""Market conventions by currency and by kind of floating index."""

from dataclasses import dataclass, replace
from typing import Literal

from tenorcube.schemas.market import Adjustment, Calendar, ConventionOverrides, DayCount
from tenorcube.schemas.units import Period

Index = Literal["term", "overnight"]


@dataclass(frozen=True)
class Conventions:
    calendar: Calendar
    fixing_calendar: Calendar
    spot_days: int
    fixed_frequency: Period
    fixed_day_count: DayCount
    float_frequency: Period
    float_day_count: DayCount
    adjustment: Adjustment = "modified_following"
    time_axis: DayCount = "ACT/365"


_3M, _6M, _1Y = Period(3, "M"), Period(6, "M"), Period(1, "Y")

_STANDARD: dict[tuple[str, Index], Conventions] = {
    ("USD", "term"): Conventions("new_york+london", "london", 2, _6M, "30/360", _3M, "ACT/360"),
    ("EUR", "term"): Conventions("target", "target", 2, _1Y, "30/360", _6M, "ACT/360"),
    ("GBP", "term"): Conventions("london", "london", 0, _6M, "ACT/365", _6M, "ACT/365"),
    ("JPY", "term"): Conventions("tokyo+london", "london", 2, _6M, "ACT/365", _6M, "ACT/360"),
    ("USD", "overnight"): Conventions("us_bond_market", "us_bond_market", 2, _1Y, "ACT/360", _1Y, "ACT/360"),
    ("EUR", "overnight"): Conventions("target", "target", 2, _1Y, "ACT/360", _1Y, "ACT/360"),
    ("GBP", "overnight"): Conventions("london", "london", 0, _1Y, "ACT/365", _1Y, "ACT/365"),
    ("JPY", "overnight"): Conventions("tokyo", "tokyo", 2, _1Y, "ACT/365", _1Y, "ACT/365"),
}


def conventions_for(currency: str, index: Index, choice: Literal["plain"] | ConventionOverrides) -> Conventions:
    """Plain conventions keep only the currency's payment frequencies."""
    standard = _STANDARD[currency, index]
    if isinstance(choice, ConventionOverrides):
        changes = {name: value for name, value in choice if value is not None}
        if "calendar" in changes:
            changes.setdefault("fixing_calendar", changes["calendar"])
        return replace(standard, **changes)
    frequencies = standard.fixed_frequency, standard.float_frequency
    return Conventions("none", "none", 0, frequencies[0], "30/360", frequencies[1], "30/360", "unadjusted", "30/360")


def accrual_per_year(day_count: DayCount) -> float:
    """What a day count makes of a nominal year of 365 days."""
    return 365 / 360 if day_count == "ACT/360" else 1.0


def bond_coupons_a_year(currency: str) -> int:
    """Of the government bonds whose par yields a `par` curve quotes."""
    return 1 if currency == "EUR" else 2
