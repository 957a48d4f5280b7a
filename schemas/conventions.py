"""The words for currencies, calendars, day counts and business day adjustments."""

import re
from datetime import date
from typing import Annotated, Literal, get_args

from pydantic import BeforeValidator, Field

from tenorcube.schemas.errors import suggestion
from tenorcube.schemas.units import Count

DayCount = Literal["ACT/360", "ACT/365", "30/360", "30E/360", "ACT/ACT"]
LegDayCount = Literal["ACT/360", "ACT/365", "30/360", "30E/360", "ACT/ACT", "ACT/ACT ISDA", "ACT/ACT ICMA"]
"""ACT/ACT alone is ICMA's on a bond, and ISDA's on anything else."""
Adjustment = Literal["modified_following", "following", "preceding", "modified_preceding", "unadjusted"]
BusinessDayCount = Annotated[Count, Field(ge=0, le=30)]

# fmt: off
CalendarName = Literal[
    "none", "weekends", "new_york", "us_bond_market", "london", "target", "tokyo", "zurich", "toronto", "sydney",
    "bangkok", "beijing", "bucharest", "budapest", "copenhagen", "frankfurt", "hong_kong", "istanbul", "jakarta",
    "johannesburg", "mexico_city", "moscow", "mumbai", "oslo", "prague", "riyadh", "santiago", "sao_paulo", "seoul",
    "paris", "singapore", "stockholm", "taipei", "tel_aviv", "warsaw", "wellington",
]
# fmt: on
CALENDARS: tuple[str, ...] = get_args(CalendarName)


def _calendar(value: object) -> str:
    if not isinstance(value, str):
        raise ValueError(f'{value!r} is not a calendar. Write it as "target" or "new_york+london"')
    parts = [part.strip().lower() for part in value.split("+")]
    for part in parts:
        if part[:1].isdigit():
            if not 1902 <= date.fromisoformat(part).year <= 2150:
                raise ValueError(f"the holiday {part} is outside the years 1902 to 2150")
        elif part not in CALENDARS:
            raise ValueError(f'"{part}" is not a calendar. {suggestion(part, CALENDARS)}')
    return "+".join(parts)


def _currency(value: object) -> str:
    if not isinstance(value, str) or not re.fullmatch(r"[A-Za-z]{3}", value.strip()):
        raise ValueError(f'{value!r} is not a currency. Write its three letters, as in "USD"')
    return value.strip().upper()


Calendar = Annotated[str, BeforeValidator(_calendar)]
"""Names from `CALENDARS`, and any further holidays, joined by +: "new_york+london", "weekends+2026-12-25"."""
Currency = Annotated[str, BeforeValidator(_currency)]
