"""When loans are struck and how long they run: equations 1 and 2, and the terms of equation 3.

Lengths are whole numbers of ticks, in which both a month and a day are exact. So the ceiling in equation 1 never
meets a rounding error, and two sequences of rolls that reach the same date reach the same strike.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from tenorcube.schemas.arrays import Floats, Ints
from tenorcube.schemas.errors import SettingError
from tenorcube.schemas.studies.roll import Settings
from tenorcube.schemas.units import Period

DAY, MONTH, YEAR = 12, 365, 12 * 365

_MOST_STRIKES = 1500
_MOST_STRIKES_UNASKED_ON_SCENARIOS = 40


def ticks(period: Period) -> int:
    return round(period.years * YEAR)


def label(length: int) -> str:
    return (Period(length // DAY, "D") if length % MONTH else Period(length // MONTH, "M")).label


def roll_count(horizon: ArrayLike, roll: ArrayLike, buffer: int) -> Ints:
    """Equation 1: n = ⌈(h - α) / (α - Δ)⌉, or zero if the first loan reaches the horizon."""
    return np.asarray(np.maximum(-(np.subtract(roll, horizon) // np.subtract(roll, buffer)), 0))


def gross_excess(horizon: ArrayLike, roll: ArrayLike, buffer: int) -> Floats:
    """Equation 2, as a decimal: n Δ / h."""
    return np.asarray(roll_count(horizon, roll, buffer) * buffer / np.asarray(horizon))


@dataclass(frozen=True)
class Plans:
    """Every way of funding to the horizon. An arc is the choice of one roll at one strike."""

    horizon: int
    buffer: int
    rolls: Ints
    strikes: Ints
    """The times after the start at which a loan may be struck, ascending from zero."""
    reoptimises: bool = False
    """Whether `strikes` holds those of every sequence of rolls. If not, only the arcs of `chains` have a meaning."""

    @classmethod
    def fixed(cls, settings: Settings, buffer: int) -> Self:
        """Each roll, kept to the horizon."""
        horizon = ticks(settings.horizon)
        months = [month for month in range(MONTH, horizon, MONTH) if month >= buffer + DAY]
        rolls = np.array(sorted(map(ticks, settings.rolls)) if settings.rolls else [*months, horizon])
        strikes = [np.arange(0, horizon - buffer, roll - buffer) for roll in rolls]
        return cls(horizon, buffer, rolls, np.unique(np.concatenate(strikes)))

    def with_every_sequence(self) -> Self:
        reached = np.zeros(self.horizon - self.buffer, dtype=bool)
        reached[0] = True
        for strike in range(len(reached)):
            if reached[strike]:
                reached[strike + self.rolls[self.rolls < self.horizon - strike] - self.buffer] = True
        return replace(self, strikes=np.flatnonzero(reached), reoptimises=True)

    @property
    def remaining(self) -> Ints:
        return self.horizon - self.strikes

    @cached_property
    def counts(self) -> Ints:
        """(strike, roll): how often the roll would be renewed, if kept from that strike on."""
        return roll_count(self.remaining[:, None], self.rolls, self.buffer)

    @cached_property
    def _kept(self) -> list[Ints]:
        """For each roll that is kept from the start, the times of its strikes."""
        return [np.arange(n + 1) * (roll - self.buffer) for n, roll in zip(self.counts[0], self.rolls, strict=True)]

    @cached_property
    def chains(self) -> Ints:
        """(roll, loan): the numbers of those strikes, padded with zeros."""
        chains = np.zeros((len(self.rolls), self.counts[0].max() + 1), dtype=np.int64)
        for chain, times in zip(chains, self._kept, strict=True):
            chain[: len(times)] = np.searchsorted(self.strikes, times)
        return chains

    @cached_property
    def maturities(self) -> Ints:
        """All at which a curve is read: the loans, the buffer, and both ends of each forward buffer."""
        kept, lasts = np.concatenate(self._kept), self.remaining[self.remaining <= self.rolls[-1]]
        return np.unique(np.concatenate([self.rolls, lasts, kept, kept + self.buffer, [self.horizon]]))

    def row(self, maturities: ArrayLike) -> Ints:
        return np.asarray(np.searchsorted(self.maturities, maturities))

    @cached_property
    def _last_lengths(self) -> Ints:
        return self.remaining[:, None] - self.counts * (self.rolls - self.buffer)

    @cached_property
    def loans(self) -> Ints:
        """(strike, roll): the row of the loan that is struck."""
        return self.row(np.minimum(self.rolls, self.remaining[:, None]))

    @cached_property
    def lasts(self) -> Ints:
        """(strike, roll): the row of the last loan, if the roll is kept."""
        return self.row(self._last_lengths)

    @cached_property
    def following(self) -> Ints:
        """(strike, roll): the number of the next strike; one past the last if the loan reaches the horizon."""
        return np.asarray(np.searchsorted(self.strikes, self.strikes[:, None] + self.rolls - self.buffer))

    @cached_property
    def drift_exposures(self) -> tuple[Floats, Floats]:
        """(strike, roll): Σ wait × length / h, over the loans and over the resales, if the roll is kept."""
        n, step = self.counts, (self.rolls - self.buffer) / YEAR
        bought = step * n * (self.rolls * (n - 1) / 2 + self._last_lengths)
        return bought / self.horizon, step * n * (n + 1) / 2 * self.buffer / self.horizon

    def _exposures(self, share: float) -> list[tuple[Floats, Floats]]:
        """For each roll: the years to each renewal, and the change in cost for a unit parallel shift by then."""
        return [
            (times[1:] / YEAR, (np.minimum(roll, self.horizon - times[1:]) - share * self.buffer) / self.horizon)
            for roll, times in zip(self.rolls, self._kept, strict=True)
        ]

    def sensitivity(self, shift: Callable[[Floats], Floats], share: float) -> Floats:
        """The change in each roll's cost if the curve has moved by shift(t) after t years."""
        return np.array([(shift(years) * weights).sum() for years, weights in self._exposures(share)])

    def deviation(self, share: float) -> Floats:
        """The standard deviation of each roll's cost, if the curve's level is a Brownian motion of unit volatility."""
        variances = [
            (np.diff(years, prepend=0.0) * np.cumsum(weights[::-1])[::-1] ** 2).sum()
            for years, weights in self._exposures(share)
        ]
        return np.asarray(np.sqrt(variances))


def plans_for(settings: Settings) -> tuple[Plans, list[str]]:
    """The plans, and a note if there is no choice, or if re-optimising is left out for its size."""
    plans = Plans.fixed(settings, ticks(settings.buffer))
    if len(plans.rolls) == 1:
        return plans, [f"{label(plans.rolls[0])} is the only roll, so all strategies are alike. Name others in rolls."]
    if not settings.runs("reoptimised"):
        return plans, []
    every = plans.with_every_sequence()
    count, is_asked = len(every.strikes), settings.additions is not None
    if count <= (_MOST_STRIKES if is_asked or settings.histories else _MOST_STRIKES_UNASKED_ON_SCENARIOS):
        return every, []
    cause = f"sequences of these rolls have {count:,} different strike dates"
    remedy = f"The limit is {_MOST_STRIKES:,}: give fewer rolls, or a buffer of whole months."
    if is_asked:
        raise SettingError("additions", f'"reoptimised" cannot run: {cause}. {remedy}')
    remedy = remedy if count > _MOST_STRIKES else "To run it all the same, name it in additions."
    return plans, [f"The reoptimised strategy is left out as slow: {cause}. {remedy}"]
