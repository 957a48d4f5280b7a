"""Overnight rates over many periods at once, as differences of one running sum. Days are serial numbers."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tenorcube.market.business_days import business_days
from tenorcube.market.dates import year_fractions
from tenorcube.market.leg_terms import Floating
from tenorcube.schemas.arrays import Floats, Ints

_MARGIN = 90
"""Days that hold the longest lookback."""


@dataclass(frozen=True)
class Observations:
    """The days on which coupons observe an overnight rate.

    With a lookback of 1, a period from Wednesday to Friday takes the rates of Tuesday and Wednesday, for the
    nights of Wednesday and Thursday. With an observation shift it takes them for their own nights.
    """

    terms: Floating
    days: Ints
    """On which the index fixes. Each rate holds until the next."""
    start: Ints
    end: Ints
    """Of each coupon's nights."""
    first: Ints
    last: Ints
    """Places in `days` of the first night, and of the last one before the lockout."""
    lookback: int
    """Places from a night back to its rate."""

    @classmethod
    def of(cls, terms: Floating, start: Ints, end: Ints, today: int, is_plain: bool) -> Self:
        """Under plain conventions every day to come is a business day."""
        days = np.arange(int(start.min()) - _MARGIN, max(int(end.max()), today) + _MARGIN)
        days = days[business_days(terms.calendar).is_open[days] | (is_plain & (days >= today))]
        if terms.observation_shift:
            start, end = (days[days.searchsorted(each) - terms.lookback] for each in (start, end))
        first = days.searchsorted(start, side="right") - 1
        last = np.maximum(days.searchsorted(end) - 1 - terms.lockout, first)
        return cls(terms, days, start, end, first, last, 0 if terms.observation_shift else terms.lookback)

    def until(self, day: int) -> Self:
        """Only the nights that accrue before a day."""
        if self.terms.observation_shift:
            day = self.days[self.days.searchsorted(day) - self.terms.lookback]
        return replace(self, end=np.clip(day, self.start, self.end))

    def fixed_before(self, today: int) -> Self:
        """Only the nights whose rates fix before today."""
        is_all = self.last_fixing < today
        unfixed = self.days[self.days.searchsorted(today) + self.lookback]
        return replace(self, end=np.where(is_all, self.end, np.clip(unfixed, self.start, self.end)))

    @property
    def first_fixing(self) -> Ints:
        return self.days[self.first - self.lookback]

    @property
    def last_fixing(self) -> Ints:
        return self.days[self.last - self.lookback]

    @property
    def window(self) -> tuple[Ints, Ints]:
        """The first and last day of the nights that the rates were quoted for."""
        if not self.lookback:
            return self.start, self.end
        return self.first_fixing, self.days[self.days.searchsorted(self.end) - self.lookback]

    @property
    def fractions(self) -> Floats:
        """Never zero, which 30/360 makes of the night from the 30th to the 31st."""
        return np.maximum(year_fractions(self.start, self.end, self.terms.day_count), 1e-9)

    @property
    def _year(self) -> int:
        return 360 if self.terms.day_count == "ACT/360" else 365

    def forwards(self, log_discounts: Floats, today: int) -> Floats:
        """For each of `days`, from a curve by day; zero for those that have fixed."""
        rates = np.expm1(-np.diff(log_discounts[self.days])) * self._year / np.diff(self.days)
        return np.where(self.days < today, 0.0, np.append(rates, 0.0))

    def total(self, rates: Floats) -> Floats:
        """Σ rate × night if averaged, else Σ log(1 + rate × night). `rates` has one for each of `days`."""
        days, first, stop = self.days, self.first, self.days.searchsorted(self.end)
        nightly = np.roll(rates, self.lookback) / self._year

        def term(interest: Floats) -> Floats:
            return interest if self.terms.averaging else np.log1p(interest)

        running = np.concatenate(([0.0], np.cumsum(term(nightly[:-1] * np.diff(days)))))
        # A period that opens or closes on a holiday has only part of that night, and a lockout repeats a rate.
        apart = max(self.terms.lockout, 1)
        total = term(nightly[first] * (np.minimum(days[first + 1], self.end) - self.start))
        total += running[np.maximum(stop - apart, first + 1)] - running[first + 1]
        for night in (stop - back for back in range(1, apart + 1)):
            lengths = (np.minimum(days[night + 1], self.end) - days[night]) * (night > first)
            total += term(nightly[np.minimum(night, self.last)] * lengths)
        return total

    def rate(self, total: Floats) -> Floats:
        """The rate of each period, given its `total`."""
        return np.asarray((total if self.terms.averaging else np.expm1(total)) / self.fractions)

    def total_at(self, rate: Floats) -> Floats:
        """The inverse of `rate`."""
        return np.asarray(rate * self.fractions if self.terms.averaging else np.log1p(rate * self.fractions))
