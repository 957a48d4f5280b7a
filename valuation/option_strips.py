"""Options on displaced lognormal rates: their values, and the strikes of collars on them."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from tenorcube.kernels.collars import call_strikes, strip_values
from tenorcube.schemas.arrays import Bools, Floats
from tenorcube.schemas.strikes import ByProbability, Strike

SAME_RATE = 1e-10
"""Rates that differ by less than this are one."""

_NEVER = 1e-9
"""A put that is less likely to be exercised is worth nothing."""


@dataclass(frozen=True)
class Underlying:
    """One swap rate, or a strip of floating rates, in several cases: the paths of a block, or the days of a history."""

    floating: Floats
    annuity: Floats
    """The present values of the two legs, each as (option, case)."""
    displacement: Floats
    """(option)."""
    deviation: Floats
    """(option, case): of the displaced rate's log, until expiry."""

    @property
    def forward(self) -> Floats:
        """The strike at which puts and calls are worth the same."""
        return np.asarray(self.floating.sum(axis=0) / self.annuity.sum(axis=0))

    def value(self, strike: Floats, sign: float) -> Floats:
        """Of the calls, for a `sign` of +1, or of the puts, for -1."""
        return strip_values(self.floating, self.annuity, self.displacement, self.deviation, strike, sign)

    def quantile(self, level: float) -> Floats:
        """Of each rate at its expiry, in the measure of its annuity: (option, case)."""
        shift, score = self.displacement[:, None], NormalDist().inv_cdf(level)
        growth = np.exp(self.deviation * (score - self.deviation / 2))
        return np.asarray((self.floating / self.annuity + shift) * growth - shift)

    def strike(self, given: Strike, sign: float, spot: Floats) -> Floats:
        """A strike as a rate. Only a single option has a probability of exercise."""
        if isinstance(given, ByProbability):
            return np.asarray(self.quantile(0.5 + sign * (0.5 - given.exercise_probability))[0])
        if isinstance(given, str):
            return spot if given == "spot" else self.forward
        return np.full(len(spot), given)

    def zero_cost_upper(self, lower: Floats) -> Floats:
        """The strike of the calls that pay for the puts, for a `lower` that is not above the forward."""
        puts = self.value(lower, -1.0)
        return call_strikes(self.floating, self.annuity, self.displacement, self.deviation, puts, self.forward)

    def has_zero_cost(self, lower: Floats) -> Bools:
        """Whether some upper strike, at or above `lower`, makes the collar cost nothing."""
        return np.asarray((lower <= self.forward + SAME_RATE) & (lower >= self._least_lower - SAME_RATE))

    def why_no_zero_cost(self, lower: Floats) -> str:
        """For the last case, which has none."""
        if lower[-1] > self.forward[-1]:
            return (
                f"the lower strike {lower[-1]:.3%} is above the forward {self.forward[-1]:.3%}, so selling the rates "
                "above it cannot pay for it. Choose a lower strike under the forward, or for swaptions an exercise "
                "probability of a half or less."
            )
        return (
            f"the rate all but never falls below {self._least_lower[-1]:z.3%}, so the lower strike {lower[-1]:.3%} "
            "costs nothing and there is nothing to pay for. Raise the strike."
        )

    @property
    def _least_lower(self) -> Floats:
        return np.asarray(self.quantile(_NEVER).min(axis=0))
