"""Default curves, and their bootstrap from the par spreads of credit default swaps."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import QuantLib as ql
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.special import exprel

from tenorcube.market.curves import Curve
from tenorcube.market.dates import Timeline, quantlib_period
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.results import show
from tenorcube.schemas.units import Period

_HIGHEST_HAZARD_RATE = 50.0


@dataclass(frozen=True)
class DefaultCurve:
    """A hazard rate that is constant between pillars, and stays at its last level."""

    starts: Floats
    """Of each level, ascending from zero."""
    hazard_rates: Floats
    recovery: float

    @classmethod
    def flat(cls, hazard_rate: float, recovery: float) -> Self:
        return cls(np.zeros(1), np.array([hazard_rate]), recovery)

    @classmethod
    def at_mean_spread(cls, curves: Sequence["DefaultCurve"], recovery: float) -> Self:
        """The curve whose loss rate, hazard rate × (1 − recovery), is at all times the mean of theirs."""
        starts = np.unique(np.concatenate([curve.starts for curve in curves]))
        losses = np.mean([curve.hazard_rate(starts) * (1 - curve.recovery) for curve in curves], axis=0)
        return cls(starts, losses / (1 - recovery), recovery)

    def hazard_rate(self, times: ArrayLike) -> Floats:
        """Just after each time."""
        return np.asarray(self.hazard_rates[np.searchsorted(self.starts[1:], times, side="right")])

    def survival(self, times: ArrayLike) -> Floats:
        piece = np.searchsorted(self.starts[1:], times, side="right")
        before = np.concatenate(([0.0], np.cumsum(self.hazard_rates[:-1] * np.diff(self.starts))))
        return np.asarray(np.exp(-before[piece] - self.hazard_rates[piece] * (np.asarray(times) - self.starts[piece])))


@dataclass(frozen=True)
class _Swap:
    """A CDS, cut at each time at which its premium, the forward rate or a hazard rate may change."""

    times: Floats
    discounts: Floats
    accrued: Floats
    """Per unit of spread, at the start of each piece."""
    accruing: Floats
    """Over each piece."""
    premiums: Floats
    """Per unit of spread, paid at the end of each piece."""

    def par_spread(self, curve: DefaultCurve) -> float:
        """Protection over the annuity, with the premium accrued at default. The integrals are exact."""
        risky = self.discounts * curve.survival(self.times)
        defaults = curve.hazard_rate(self.times[:-1]) * np.diff(self.times) * risky[:-1]
        decay = -np.diff(np.log(np.maximum(risky, 1e-300)))
        mean = exprel(-decay)
        is_small = np.abs(decay) < 1e-5
        moment = np.where(is_small, 0.5 - decay / 3, (mean - np.exp(-decay)) / np.where(is_small, 1.0, decay))
        annuity = self.premiums @ risky[1:] + defaults @ (self.accrued * mean + self.accruing * moment)
        return float((1 - curve.recovery) * (defaults @ mean) / annuity)


class CdsMarket:
    """Swaps with quarterly premiums, discounted on one curve.

    A standard swap ends on 20 June or 20 December, and accrues ACT/360. A plain one ends a tenor from today, and
    accrues on the run's time axis.
    """

    def __init__(self, timeline: Timeline, discount: Curve, *, is_plain: bool) -> None:
        self._timeline, self._discount, self._is_plain = timeline, discount, is_plain
        self._swaps: dict[Period, _Swap] = {}

    def par_spread(self, tenor: Period, curve: DefaultCurve) -> float:
        return self._swap(tenor).par_spread(curve)

    def bootstrap(self, spreads: Mapping[Period, float], recovery: float) -> DefaultCurve:
        """The curve on which each swap is worth nothing at its spread."""
        tenors = sorted(spreads)
        starts = np.array([0.0, *(self._swap(tenor).times[-1] for tenor in tenors[:-1])])
        rates = np.zeros(len(tenors))

        def excess(rate: float, pillar: int) -> float:
            rates[pillar:] = rate
            return self.par_spread(tenors[pillar], DefaultCurve(starts, rates, recovery)) - spreads[tenors[pillar]]

        for pillar, tenor in enumerate(tenors):
            quote = f"the {tenor} CDS spread of {show(spreads[tenor], 'bp')}"
            if (least := excess(0.0, pillar)) > 1e-12:
                raise InputError(
                    f"{quote} implies a negative hazard rate after {tenors[pillar - 1]}. "
                    f"Given the shorter spreads, it must be at least {show(spreads[tenor] + least, 'bp')}."
                )
            if excess(_HIGHEST_HAZARD_RATE, pillar) < 0:
                raise InputError(f"{quote} is more than any hazard rate gives, with a recovery of {recovery:.0%}.")
            rates[pillar:] = 0.0 if least >= 0 else brentq(excess, 0.0, _HIGHEST_HAZARD_RATE, (pillar,), xtol=1e-14)
        return DefaultCurve(starts, rates, recovery)

    def _swap(self, tenor: Period) -> _Swap:
        if tenor not in self._swaps:
            ends, accruals = self._premium_periods(tenor)
            pillars = self._discount.times
            times = np.union1d(np.append(0.0, ends), pillars[pillars < ends[-1]])
            period = np.searchsorted(ends, times[:-1], side="right")
            starts = np.append(0.0, ends[:-1])
            speed = (accruals / (ends - starts))[period]
            premiums = np.where(times[1:] == ends[period], accruals[period], 0.0)
            accrued, accruing = speed * (times[:-1] - starts[period]), speed * np.diff(times)
            self._swaps[tenor] = _Swap(times, self._discount.discount(times), accrued, accruing, premiums)
        return self._swaps[tenor]

    def _premium_periods(self, tenor: Period) -> tuple[Floats, Floats]:
        """Their ends, and their accruals. The first starts today, since the premium accrued so far is rebated."""
        months = 12 * tenor.years
        if tenor.unit in "DW" or round(months) % 3:
            raise InputError(f"{tenor} is not the tenor of a CDS, which is a whole number of quarters.")
        if self._is_plain:
            ends = np.arange(1, round(months) // 3 + 1) / 4
            return ends, np.full(len(ends), 0.25)
        today = self._timeline.today
        last = ql.cdsMaturity(ql.Date(today), quantlib_period(tenor), ql.DateGeneration.CDS2015)
        rolls = [(last - ql.Period(back, ql.Months)).serialNumber() for back in range(round(months) + 3, -1, -3)]
        days = np.array([day for day in rolls if day > today + 1])
        if not len(days):
            raise InputError(f"a standard {tenor} CDS ends on {last.ISO()}, too soon to give a hazard rate.")
        return self._timeline.times(days), np.diff(days, prepend=today) / 360
