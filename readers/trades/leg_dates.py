"""The dates of legs that are given one by one. A trade has one calendar, roll and stub, which must serve them all."""

from calendar import monthrange
from collections.abc import Sequence
from datetime import date, timedelta
from itertools import count, product, takewhile

from tenorcube.readers.trades.drafts import Reading, Unsupported
from tenorcube.readers.trades.trade_words import Terms
from tenorcube.schemas.units import Period

_ROLLING = ("roll", "stub", "first_regular_date", "last_regular_date")
_STUBS = ("short_front", "short_back", "long_front", "long_back")


def shifted(day: date, period: Period, times: int = 1, roll: str = "") -> date:
    if period.unit in "DW":
        return day + timedelta(times * period.count * (7 if period.unit == "W" else 1))
    year, month = divmod(12 * day.year + day.month - 1 + times * round(12 * period.years), 12)
    first_weekday, length = monthrange(year, month + 1)
    if roll == "IMM":
        return date(year, month + 1, 15 + (2 - first_weekday) % 7)
    return date(year, month + 1, min(31 if roll == "EOM" else int(roll or day.day), length))


def business_days_after(day: date, days: int, calendar: str, reading: Reading) -> date:
    """Or before, if `days` is negative."""
    for _ in range(abs(days)):
        day = reading.adjusted(
            day + timedelta(1 if days > 0 else -1), calendar, "following" if days > 0 else "preceding"
        )
    return day


def period_dates(leg: Terms) -> list[date]:
    """Its start and the end of each period, unadjusted."""
    start, end = date.fromisoformat(leg["start"]), date.fromisoformat(leg["maturity"])
    if leg["frequency"] == "1T":
        return [start, end]
    step, stub, roll = Period.parse(leg["frequency"]), leg.get("stub", "short_front"), leg.get("roll", "")
    first = date.fromisoformat(leg.get("first_regular_date", leg["start"]))
    last = date.fromisoformat(leg.get("last_regular_date", leg["maturity"]))
    is_forward = last == end and (first != start or stub.endswith("back"))
    anchor, far = (first, last) if is_forward else (last, first)
    days = (shifted(anchor, step, times if is_forward else -times, roll) for times in count(1))
    inner = list(takewhile(lambda day: first < day < last, days))
    is_odd = shifted(anchor, step, (len(inner) + 1) * (1 if is_forward else -1), roll) != far
    if is_odd and stub.startswith("long") and (first, last) == (start, end):
        inner = inner[:-1]
    return sorted({start, first, *inner, last, end})


def shared_dates(legs: Sequence[Terms], reading: Reading) -> Terms:
    """Terms that give each leg its own dates."""
    for name in ("start", "maturity"):
        if len(days := {leg[name] for leg in legs}) > 1:
            raise Unsupported(f"its legs differ in their {name}: {' and '.join(sorted(days))}.")
    if legs[0]["maturity"] <= legs[0]["start"]:
        raise Unsupported(f"maturity {legs[0]['maturity']} is not after start {legs[0]['start']}.")
    wanted = [period_dates(leg) for leg in legs]
    return (
        {name: legs[0][name] for name in ("start", "maturity")}
        | _rolling(legs, wanted)
        | _moving(legs, wanted, reading)
    )


def _rolling(legs: Sequence[Terms], wanted: list[list[date]]) -> Terms:
    own = [{name: leg[name] for name in _ROLLING if name in leg} for leg in legs]
    plain = [{name: value for name, value in leg.items() if name not in _ROLLING} for leg in legs]
    rolls = [{name: value for name, value in terms.items() if name == "roll"} for terms in own]
    for terms in [*(own if own[0] == own[-1] else ()), *(r | {"stub": s} for r, s in product(rolls, _STUBS)), *own]:
        if all(period_dates(leg | terms) == days for leg, days in zip(plain, wanted, strict=True)):
            return terms
    raise Unsupported("its legs roll on different days, or have different stubs.")


def _moving(legs: Sequence[Terms], wanted: list[list[date]], reading: Reading) -> Terms:
    """A leg's `adjustment` is of its accrual dates. Those of its start, its end and its payments may differ."""

    def moved(leg: Terms, days: list[date]) -> tuple[list[date], list[date]]:
        places = ["start_", *[""] * (len(days) - 2), "end_"]
        accrual = [
            reading.adjusted(day, *(leg.get(place + name, leg[name]) for name in ("calendar", "adjustment")))
            for day, place in zip(days, places, strict=True)
        ]
        calendar, rule = leg.get("payment_calendar", leg["calendar"]), leg.get("payment_adjustment", leg["adjustment"])
        if lag := int(leg.get("payment_lag", 0)):
            return accrual, [business_days_after(day, lag, calendar, reading) for day in accrual[1:]]
        return accrual, [reading.adjusted(day, calendar, rule) for day in accrual[1:]]

    # Only the dates from the running period on bear on a value.
    since = reading.as_of - timedelta(45) if reading.as_of else date.min
    skips = [max(sum(day < since for day in days) - 1, 0) for days in wanted]

    def all_moved(terms: Sequence[Terms]) -> list[list[date]]:
        found = zip(map(moved, terms, wanted), skips, strict=True)
        return [days[skip:] for both, skip in found for days in both]

    target = all_moved(legs)
    calendars = [leg[name] for leg in legs for name in ("calendar", "payment_calendar") if name in leg]
    joined = "+".join(sorted({name for calendar in calendars for name in calendar.split("+")}, reverse=True))
    rules = [leg[name] for leg in legs for name in ("adjustment", "payment_adjustment") if name in leg]
    for calendar, rule, adjusts in product(dict.fromkeys([*calendars, joined]), dict.fromkeys(rules), (True, False)):
        tried = {"calendar": calendar, "adjustment": rule if adjusts else "unadjusted", "payment_adjustment": rule}
        if all_moved([tried | {"payment_lag": leg.get("payment_lag", "0")} for leg in legs]) == target:
            return {"calendar": calendar, "adjustment": rule, "adjust_accrual": "yes" if adjusts else "no"}
    usual = {name: legs[0][name] for name in ("calendar", "adjustment")}
    closest = all_moved([usual | {"payment_lag": leg.get("payment_lag", "0")} for leg in legs])
    odd = min((day for own, other in zip(target, closest, strict=True) for day in set(own) - set(other)), default=None)
    raise Unsupported(f"no one calendar and business day convention give all of its dates, such as {odd}.")
