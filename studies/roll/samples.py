"""One market's history, cut into start dates and samples."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from tenorcube.market.inputs import Market
from tenorcube.market.zero_history import ZeroHistory
from tenorcube.schemas.arrays import Bools, Ints
from tenorcube.schemas.errors import SettingError
from tenorcube.schemas.studies.roll import Settings
from tenorcube.schemas.units import Period
from tenorcube.studies.roll.plans import DAY, MONTH, YEAR, Plans, ticks

STALE_DAYS = 7


def after(day: pd.Timestamp, period: Period, times: int = 1) -> pd.Timestamp:
    """On the calendar."""
    unit = {"D": "days", "W": "weeks", "M": "months", "Y": "years"}[period.unit]
    return day + pd.DateOffset(**{unit: times * period.count})


@dataclass(frozen=True)
class Record:
    """A market as the backtest sees it."""

    plans: Plans
    history: ZeroHistory
    recent: ZeroHistory
    """The curves up to `as_of`: all that the recommendation may see."""
    starts: pd.DatetimeIndex
    split: pd.Timestamp
    """The calibration sample ends before this day."""

    @property
    def name(self) -> str:
        return self.history.name

    @property
    def today(self) -> pd.Timestamp:
        return self.recent.days[-1]

    @property
    def is_calibration(self) -> Bools:
        return np.asarray(self.starts < self.split)

    @cached_property
    def _strike_days(self) -> Ints:
        return _day_numbers(self.starts) + np.rint(self.plans.strikes / DAY).astype(np.int64)[:, None]

    @cached_property
    def dates(self) -> Ints:
        """(strike, start): the last curve on or before each strike."""
        return np.searchsorted(_day_numbers(self.history.days), self._strike_days, "right") - 1

    @property
    def is_stale(self) -> Bools:
        """For each start date, whether any of its strikes falls in a long gap."""
        ages = self._strike_days - _day_numbers(self.history.days)[self.dates]
        return np.asarray((ages > STALE_DAYS).any(axis=0))

    def realised_by(self, day: pd.Timestamp) -> Bools:
        """The start dates whose whole horizon lies within the curves published by that day."""
        known = self.history.days[: self.history.days.searchsorted(day, "right")]
        if known.empty:
            return np.zeros(len(self.starts), dtype=bool)
        return np.asarray(self.starts + horizon_days(self.plans) <= known[-1])


def _day_numbers(days: pd.DatetimeIndex) -> Ints:
    return np.asarray(days.to_numpy().astype("datetime64[D]").astype(np.int64))


def horizon_days(plans: Plans) -> pd.Timedelta:
    return pd.Timedelta(days=round(plans.horizon / DAY))


def shortest_needed(plans: Plans) -> float:
    """The shortest maturity that must be quoted. Four weeks or 30 days make do with the 1M quote."""
    shortest = plans.buffer or int(plans.rolls[0])
    return (shortest if shortest < 28 * DAY else MONTH) / YEAR


def read_record(name: str, settings: Settings, plans: Plans, market: Market) -> Record:
    quotes, as_of = market.curve_history(name, "histories", of_run_currency=False), market.settings.as_of

    def curves_until(last: date | None) -> ZeroHistory:
        curves = market.zero_history(quotes, (None, last), (shortest_needed(plans), max(plans.horizon, MONTH) / YEAR))
        subject = f'history "{name}"' + (f" up to as_of ({last})" if last else "")
        if ticks(curves.tenors[-1]) < plans.horizon:
            raise SettingError(
                "horizon",
                f"{settings.horizon} is longer than the curves of {subject}, which end at "
                f"{curves.tenors[-1].label}. A curve is never extended: shorten the horizon, or add longer quotes.",
            )
        if curves.days.empty:
            ends = f"{curves.tenors[0].label} and {curves.tenors[-1].label}"
            raise SettingError("histories", f"{subject} has no day with quotes at both {ends}.")
        return curves

    history = curves_until(None)
    if as_of and pd.Timestamp(as_of) < history.days[0]:
        raise SettingError(
            "histories",
            f'as_of, {as_of}, is before the first whole curve of "{name}", {history.days[0]:%Y-%m-%d}, so there is '
            "none to recommend a roll on. Choose a later as_of, or give more history.",
        )
    recent = history if as_of is None or pd.Timestamp(as_of) >= history.days[-1] else curves_until(as_of)
    first = max(history.days[0], pd.Timestamp(settings.start or history.days[0]))
    last = min(history.days[-1] - horizon_days(plans), pd.Timestamp(settings.end or history.days[-1]))
    record = Record(
        plans, history, recent, pd.date_range(first, last, freq="W-WED"), after(first, settings.calibration)
    )
    if (~record.is_calibration).sum() < 2:
        shorter = 'calibration ("0D" for none)' if len(record.starts) > 1 else "horizon"
        raise SettingError(
            "histories",
            f'"{name}" has too little history. Its curves run from {history.days[0]:%Y-%m-%d} to '
            f"{history.days[-1]:%Y-%m-%d}. Two Wednesdays are needed out of sample, which begins on "
            f"{record.split:%Y-%m-%d}, after a calibration of {settings.calibration}; but no start date can be later "
            f"than {last:%Y-%m-%d}, given {'end' if last.date() == settings.end else 'the horizon'}. "
            f"Give more history, a wider start and end, or a shorter {shorter}.",
        )
    return record
