"""The rates that a market quotes, on each path: deposits under a year, and par swaps from a year."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from tenorcube.market.conventions import Conventions, accrual_per_year, conventions_for
from tenorcube.market.curves import Curve
from tenorcube.market.inputs import Market
from tenorcube.models.nodes import RateOptions
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.cube import SAME_TIME


@dataclass(frozen=True)
class RateLegs:
    """Two holdings of the same bonds, whose ratio is a rate."""

    maturities: Floats
    floating: Floats
    annuity: Floats

    @classmethod
    def of_option(cls, options: RateOptions, option: int) -> Self:
        nodes, floating, annuity = options.legs(option)
        return cls(options.nodes[nodes], floating, annuity)

    def rate(self, bonds: Floats) -> Floats:
        return np.asarray(self.floating @ bonds / (self.annuity @ bonds))


@dataclass(frozen=True)
class QuotedRates:
    """The market's frequencies, day counts and spread between two curves, on nominal dates."""

    conventions: Conventions
    curves: tuple[Curve, Curve] | None
    """The projection and discount curves, where they differ."""

    @classmethod
    def of(cls, market: Market) -> Self:
        """A run that names no currency has plain conventions."""
        conventions = market.conventions() if market.settings.currency else conventions_for("USD", "term", "plain")
        has_two = market.has_curve and market.discount is not market.projection
        return cls(conventions, (market.projection, market.discount) if has_two else None)

    def legs(self, start: float, tenor: float) -> RateLegs:
        terms = self.conventions
        floating = _schedule(tenor, terms.float_frequency.years if tenor >= 1 else tenor)
        fixed = _schedule(tenor, terms.fixed_frequency.years if tenor >= 1 else tenor)
        accrual = accrual_per_year(terms.fixed_day_count if tenor >= 1 else terms.float_day_count)
        basis = np.ones(len(floating) - 1)
        if self.curves:
            projection, discount = (curve.log_discount(start + floating) for curve in self.curves)
            basis = np.exp(np.diff(discount - projection))
        offsets = np.concatenate([floating, fixed[1:]])
        _, first, place = np.unique(offsets.round(9), return_index=True, return_inverse=True)
        return RateLegs(
            start + offsets[first],
            np.bincount(place[: len(floating)], np.append(basis, 0) - (floating > 0), len(first)).astype(float),
            np.bincount(place[len(floating) :], accrual * np.diff(fixed), len(first)).astype(float),
        )


def _schedule(tenor: float, period: float) -> Floats:
    """Years from the start, rolled back from the end."""
    return np.append(0.0, np.arange(tenor, SAME_TIME, -period)[::-1])
