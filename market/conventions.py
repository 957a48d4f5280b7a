"""An index's conventions, as a run's market changes them."""

from dataclasses import dataclass, replace
from functools import cache
from typing import Literal

from tenorcube.schemas.conventions import Adjustment, Calendar, DayCount
from tenorcube.schemas.indices import IndexKind, Indices, RateIndex
from tenorcube.schemas.market import ConventionOverrides
from tenorcube.schemas.units import Period

Index = IndexKind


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
    fixing_days: int = 0
    """From a term rate's fixing to its start."""
    payment_lag: int = 0


@cache
def _built_in(currency: str, kind: IndexKind) -> RateIndex:
    return Indices().usual(currency, kind)


def conventions_for(currency: str, kind: IndexKind, choice: Literal["plain"] | ConventionOverrides) -> Conventions:
    """Those of `term` or `overnight` in a built-in currency."""
    return conventions_of(_built_in(currency, kind), choice)


def conventions_of(index: RateIndex, choice: Literal["plain"] | ConventionOverrides) -> Conventions:
    """Plain conventions keep only the payment frequencies. A tenor in the index's name is always its frequency."""
    terms = index.terms
    if not isinstance(choice, ConventionOverrides):
        frequency = index.tenor or terms.float_frequency
        return Conventions(
            "none", "none", 0, terms.fixed_frequency, "30/360", frequency, "30/360", "unadjusted", "30/360"
        )
    standard = Conventions(
        terms.calendar,
        terms.fixing_calendar or terms.calendar,
        terms.spot_days,
        terms.fixed_frequency,
        terms.fixed_day_count or terms.day_count,
        terms.float_frequency,
        terms.day_count,
        terms.adjustment,
        payment_lag=terms.payment_lag,
    )
    changes = {name: value for name, value in choice if value is not None}
    if "calendar" in changes:
        changes.setdefault("fixing_calendar", changes["calendar"])
    if index.tenor:
        changes["float_frequency"] = index.tenor
    changed = replace(standard, **changes)
    return replace(changed, fixing_days=changed.spot_days if terms.fixing_days is None else terms.fixing_days)


def accrual_per_year(day_count: DayCount) -> float:
    """What a day count makes of a nominal year of 365 days."""
    return 365 / 360 if day_count == "ACT/360" else 1.0


def bond_coupons_a_year(currency: str) -> int:
    """Of the government bonds whose par yields a `par` curve quotes."""
    return 1 if currency in ("EUR", "CHF") else 2
