"""Past fixings, from histories."""

from collections.abc import Sequence
from datetime import date, timedelta
from functools import cache

import numpy as np
import pandas as pd

from tenorcube.market.histories import History
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.units import Period

_OVERNIGHT = Period(1, "D")
_STALE = timedelta(days=7)


class Fixings:
    """The last quote of an index's tenor on or before a fixing date.

    It comes from the first history that has one at most a week old, and else from the one with the latest.
    """

    def __init__(self, histories: Sequence[History]) -> None:
        self._histories = histories
        self._series = cache(self._quotes_of)
        self.term, self.compounded = cache(self._term), cache(self._compounded)
        self.warnings: dict[str, None] = {}

    def _term(self, tenor: Period, day: date) -> float:
        stale = []
        for name, quotes in self._series(tenor):
            if (row := quotes.index.searchsorted(pd.Timestamp(day), side="right") - 1) >= 0:
                if day - (quoted := quotes.index[row].date()) <= _STALE:
                    return float(quotes.iloc[row])
                stale.append((quoted, name, float(quotes.iloc[row])))
        if stale:
            quoted, name, rate = max(stale, key=lambda quote: quote[0])
            self.warnings[f'The {tenor.label} fixing of {day} is the quote of {quoted} in "{name}".'] = None
            return rate
        raise InputError(
            f"the {tenor.label} rate that fixed on {day} is in no history. Give it in the column fixing, "
            "or name a history that has it in market.fixings."
        )

    def _compounded(self, start: date, today: date, days_a_year: int) -> float:
        """What one unit has grown to, at the overnight rates from `start` until today."""
        for _, quotes in self._series(_OVERNIGHT):
            weekdays = quotes[quotes.index.day_of_week < 5]
            first = weekdays.index.searchsorted(pd.Timestamp(start), side="right") - 1
            rates = weekdays.iloc[max(first, 0) : weekdays.index.searchsorted(pd.Timestamp(today))]
            days = np.append(rates.index.to_numpy("datetime64[D]"), np.datetime64(today))
            if first >= 0 and np.diff(days).max() <= _STALE + timedelta(days=4):
                lengths = np.diff(np.maximum(days, np.datetime64(start))).astype(float)
                return float(np.prod(1 + rates.to_numpy() * lengths / days_a_year))
        raise InputError(
            f"no history has the overnight rate on every day from {start} to {today}. Give the rate "
            "compounded so far in the column fixing, or name such a history in market.fixings."
        )

    def _quotes_of(self, tenor: Period) -> list[tuple[str, pd.Series]]:
        found = []
        for history in self._histories:
            # From a year, a swap history's quotes are swap rates, and bond or zero yields never are fixings.
            is_index = history.kind in ("deposit", "series") or (history.kind == "swap" and tenor.years < 1)
            if tenor.label in history.quotes and (is_index or (history.kind == "ois" and tenor == _OVERNIGHT)):
                label = tenor.label
            elif tenor == _OVERNIGHT and not history.tenors and history.quotes.shape[1] == 1:
                label = history.quotes.columns[0]
            else:
                continue
            if label in history.unscaled:
                raise InputError(f'history "{history.name}" states no unit, so it cannot give fixings. Set its unit.')
            found.append((history.name, history.quotes[label].dropna()))
        return found
