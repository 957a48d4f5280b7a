"""Zero curves through time, and what funding costs on them: equation 3, forecast and realised."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from tenorcube.kernels import roll as kernels
from tenorcube.market.zero_history import ZeroHistory
from tenorcube.schemas.arrays import Floats, Ints
from tenorcube.schemas.studies.roll import Settings
from tenorcube.studies.roll.plans import YEAR, Plans


@dataclass(frozen=True)
class Curves:
    """Continuous zero rates, linear between tenors and flat outside. A history is one path."""

    times: Floats
    tenors: Floats
    rates: Floats
    """(tenor, date, path)."""

    @classmethod
    def of(cls, history: ZeroHistory) -> Self:
        times = (history.days - history.days[0]).days.to_numpy() / 365
        return cls(times, history.years, np.ascontiguousarray(history.rates.T)[:, :, None])

    def on(self, dates: Ints) -> Self:
        return replace(self, times=self.times[dates], rates=self.rates[:, dates])

    def at(self, maturities: Floats) -> Floats:
        """(maturity, date, path)."""
        places = np.interp(maturities, self.tenors, np.arange(len(self.tenors)))
        rates = np.empty((len(maturities), *self.rates.shape[1:]))
        for row, lower, part in zip(rates, places.astype(int), places % 1, strict=True):
            row[:] = (
                self.rates[lower] + part * (self.rates[lower + 1] - self.rates[lower]) if part else self.rates[lower]
            )
        return rates

    @cached_property
    def short(self) -> Floats:
        """The 1M rate, as (date, path)."""
        return np.asarray(self.at(np.array([1 / 12]))[0])


def spread(settings: Settings, maturities: Floats) -> Floats:
    """The bank's own, over the market's zero rate."""
    if not settings.spreads:
        return np.zeros(len(maturities))
    tenors = sorted(settings.spreads)
    return np.interp(maturities, [tenor.years for tenor in tenors], [settings.spreads[tenor] for tenor in tenors])


@dataclass(frozen=True)
class Funding:
    """Costs are rates a year over the horizon, as (roll, date, path)."""

    settings: Settings
    plans: Plans
    interest: Floats
    """(maturity, date, path): the bank's rate × maturity / horizon."""
    room: Floats
    """(date, path): how far a predictor may take the curve down."""

    @classmethod
    def of(cls, settings: Settings, plans: Plans, curves: Curves) -> Self:
        years = plans.maturities / YEAR
        interest = curves.at(years)
        if settings.spreads:
            interest += spread(settings, years)[:, None, None]
        interest *= (plans.maturities / plans.horizon)[:, None, None]
        return cls(settings, plans, interest, np.maximum(curves.short - settings.floor, 0.0))

    def on(self, dates: Ints) -> Self:
        return replace(self, interest=self.interest.take(dates, axis=1), room=self.room[dates])

    @property
    def buffer_interest(self) -> Floats:
        return np.asarray(self.interest[self.plans.row(self.plans.buffer)])

    def _by_share(self, interest: Floats, figure: Callable[[float], Floats]) -> Floats:
        """A figure that depends on the share of `interest` that a resale recovers."""
        share = self.settings.bid_ask
        if self.settings.resale == "proportional":
            return figure(share)
        return np.where(interest < 0, figure(2 - share), figure(share))

    def by_roll(self, figure: Callable[[float], Floats]) -> Floats:
        """One figure a roll, at the share that each date's resale recovers; it broadcasts against costs."""
        return self._by_share(self.buffer_interest, lambda share: figure(share)[:, None, None])

    @cached_property
    def share(self) -> Floats:
        """(date, path)."""
        return self._by_share(self.buffer_interest, lambda share: np.full(self.room.shape, share))

    @cached_property
    def resale(self) -> Floats:
        return self.share * self.buffer_interest

    def hedged(self) -> Floats:
        """At the curve's forward rates. The loans telescope into term funding and the overlaps' bid-ask losses."""
        plans = self.plans
        costs = np.repeat(self.interest[-1:], len(plans.rolls), axis=0)
        for cost, chain, count in zip(costs, plans.chains, plans.counts[0], strict=True):
            for strike in plans.strikes[chain[1 : count + 1]]:
                forward = self.interest[plans.row(strike + plans.buffer)] - self.interest[plans.row(strike)]
                cost += forward * self._by_share(forward, lambda share: np.asarray(1 - share))
        return costs

    @cached_property
    def constant(self) -> Floats:
        """If the curve stays as it is."""
        plans = self.plans
        costs: Floats = self.interest[plans.lasts[0]]
        for cost, count, loan in zip(costs, plans.counts[0], plans.loans[0], strict=True):
            cost += count * (self.interest[loan] - self.resale)
        return costs

    def trend_terms(self, shift: Callable[[Floats], Floats]) -> tuple[Floats, Floats]:
        """For a curve that moves by gradient × shift(t): each cost's slope in the gradient, and the lowest gradient."""
        reach = shift(np.array(self.plans.horizon / YEAR))
        return self.by_roll(lambda share: self.plans.sensitivity(shift, share)), -self.room / reach

    def trending(self, gradient: Floats, shift: Callable[[Floats], Floats]) -> Floats:
        slope, lowest = self.trend_terms(shift)
        costs = slope * np.maximum(gradient, lowest)
        costs += self.constant
        return costs

    def realised(self, dates: Ints) -> Floats:
        """(roll, start, path), where `dates` has the date of each (strike, start)."""
        plans = self.plans
        return kernels.realised_costs(self.interest, self.resale, dates, plans.chains, plans.counts[0], plans.loans)

    def reoptimised(self, dates: Ints, gradient: Floats) -> tuple[Floats, Floats, Ints]:
        """The cost of choosing again at each strike, its bound, and the bound's first roll, as (start, path)."""
        plans = self.plans
        outlook, arcs = (gradient, self.room, self.share), (plans.loans, plans.following, plans.counts, plans.lasts)
        return kernels.reoptimised_costs(
            self.interest, self.resale, dates, outlook, plans.remaining / YEAR, arcs, plans.drift_exposures
        )
