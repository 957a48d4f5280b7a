"""Warnings of settings and data that can be used, but may mislead."""

from datetime import date

import pandas as pd

from tenorcube.schemas.studies.roll import Ewma, Settings
from tenorcube.schemas.wording import likelier_a_percentage
from tenorcube.studies.roll.samples import STALE_DAYS, Record, horizon_days, shortest_needed

_LARGEST_USUAL_RATE = 0.1
_WARM_UP_DAYS = 90
_FEWEST_HORIZONS = 5


def settings_warnings(settings: Settings) -> list[str]:
    rates = {
        **{f"spreads.{tenor}": spread for tenor, spread in (settings.spreads or {}).items()},
        # A very low floor is the way to have none.
        "floor": max(settings.floor, 0.0),
        "ewma.threshold": settings.ewma.threshold if isinstance(settings.ewma, Ewma) else 0.0,
        **{f"kalman.{key}": getattr(settings.kalman, key) for key in ("trend", "volatility", "noise")},
    }
    return [
        likelier_a_percentage(f"{key} is {rate:.0%}") for key, rate in rates.items() if abs(rate) >= _LARGEST_USUAL_RATE
    ]


def history_warnings(record: Record, settings: Settings, as_of: date | None) -> list[str]:
    days, found = record.history.days, []
    if as_of and (age := (pd.Timestamp(as_of) - record.today).days) > STALE_DAYS:
        found.append(
            f"its last whole curve up to as_of is of {record.today:%Y-%m-%d}, {age:,} days old. "
            "The recommendation is for that date, not for as_of."
        )
    if (past := (record.today - days[0]).days) < _WARM_UP_DAYS:
        found.append(f"the recommendation has only {past} days of curves behind it, too few to show a trend.")
    if (is_stale := record.is_stale).any():
        used = days[record.dates.min() : record.dates.max() + 2]
        gap = int((used[1:] - used[:-1]).argmax())
        found.append(
            f"{is_stale.sum():,} of {len(is_stale):,} start dates are priced on a curve over {STALE_DAYS} days old, "
            "and are marked stale in the costs table. "
            f"The longest gap is from {used[gap]:%Y-%m-%d} to {used[gap + 1]:%Y-%m-%d}."
        )
    if settings.start and (days[0] - pd.Timestamp(settings.start)).days > STALE_DAYS:
        found.append(
            f"its whole curves begin on {days[0]:%Y-%m-%d}, after start, so its samples are counted from then."
        )
    if (shortest := record.history.tenors[0]).years > shortest_needed(record.plans) + 1e-9:
        found.append(f"its shortest tenor is {shortest.label}, whose rate stands for all shorter loans and resales.")
    tested = record.starts[~record.is_calibration]
    if (horizons := (tested[-1] - tested[0]) / horizon_days(record.plans)) < _FEWEST_HORIZONS:
        found.append(f"its out-of-sample dates span only {horizons:.1f} horizons, too few to trust a t or an interval.")
    return [f'History "{record.name}": {text}' for text in found]
