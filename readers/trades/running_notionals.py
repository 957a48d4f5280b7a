"""The notional of a resetting leg's running period, where a file gives the swap as it was agreed.

Such a leg has `resets`: the business days from its FX fixing to a period's start, on `reset_calendar` if it has one.
Its `notional`, if any, is the first period's, and `stated_notionals` are the file's others: "start=amount | ...".
"""

from tenorcube.readers.trades.drafts import Reading, Unsupported
from tenorcube.readers.trades.leg_dates import business_days_after, period_dates
from tenorcube.readers.trades.trade_words import Terms
from tenorcube.schemas.errors import InputError


def running_notional(leg: Terms, other: Terms, dating: Terms, reading: Reading) -> str:
    """As stated, or else from the FX rate of its reset date. `dating` has the trade's calendar and adjustment."""
    calendar, today, agreed = dating["calendar"], reading.as_of, period_dates(leg)
    *starts, end = (reading.adjusted(day, calendar, dating["adjustment"]) for day in agreed)
    if today and today > business_days_after(end, int(leg.get("payment_lag", "0")), calendar, reading):
        return leg.get("notional", other["notional"])  # Nothing is left to pay.
    place = max(sum(start <= today for start in starts) - 1, 0) if today else 0
    stated = dict(step.split("=") for step in leg.get("stated_notionals", "").split(" | ") if step)
    if place == 0 and "notional" in leg:
        return leg["notional"]
    if amount := stated.get(str(starts[place])) or stated.get(str(agreed[place])):
        return amount
    day = business_days_after(starts[place], -int(leg["resets"]), leg.get("reset_calendar", calendar), reading)
    if today is None or day > today:
        raise Unsupported("fxLinkedNotionalSchedule: a notional that has yet to fix needs its initialValue.")
    try:
        rate = reading.past_fx(other["currency"], leg["currency"], day) if reading.past_fx else None
    except InputError as error:
        raise Unsupported(str(error)) from None
    if rate is None:
        raise Unsupported(
            f"its notional resets to the FX rate, and that of the period from {starts[place]} is not known. State it "
            f"in the file, or give fx.history the rate of {other['currency']} in {leg['currency']} on {day}."
        )
    return f"{float(other['notional']) * rate:.2f}"
