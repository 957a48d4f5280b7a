"""Which shocks send today's rates below zero: a ground for rejecting a data model (Kenyon and Green, section 4.2)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from tenorcube.market.curves import Curve
from tenorcube.market.inputs import Market
from tenorcube.valuation.var.curve_shocks import Shocks
from tenorcube.valuation.var.risk_factors import DISCOUNT, reach_by_currency

_ROUNDING = 1e-12

UsedCurves = Mapping[str, tuple[Curve, float]]
"""By currency: today's discount curve, and the years to the book's last flow."""


def used_curves(market: Market) -> UsedCurves:
    reach = reach_by_currency(market) or {market.currency: 0.0}
    return {currency: (market.of(currency).discount, years) for currency, years in reach.items()}


@dataclass(frozen=True)
class NegativeRates:
    shocks: Shocks
    count: int
    """The shocks that take a zero rate from zero or above to below it."""
    lowest: float
    """The lowest shocked zero rate."""

    @classmethod
    def of(cls, shocks: Shocks, curves: UsedCurves) -> Self:
        """At each curve's pillars and its shocks' tenors, as far as the book reaches."""
        is_negative, lowest = np.zeros(len(shocks), bool), np.inf
        for currency, (curve, reach) in curves.items():
            own = shocks.curves[currency, DISCOUNT]
            kinks = np.union1d(curve.times[1:], own.tenors)
            maturities = np.append(kinks[kinks < reach], max(reach, 1e-6))
            logs = curve.log_discount(maturities)
            rates = -(logs[:, None] + own.log_factors(maturities, logs)) / maturities[:, None]
            is_negative |= (rates[logs <= 0] < -_ROUNDING).any(axis=0)
            lowest = min(lowest, float(rates.min()))
        return cls(shocks, int(is_negative.sum()), lowest)

    def warnings(self, window: str) -> list[str]:
        """None if the data model has a floor, which says how low its user lets rates go."""
        if not self.count or self.shocks.discount.floor is not None:
            return []
        return [
            f"Data model \"{self.shocks.data_model}\" sends today's rates negative in {self.count:,} of the {window}'s "
            f"{len(self.shocks):,} shocks, to {self.lowest:.2%} at the lowest. If rates cannot go there, give the "
            'model a floor, such as floor = "0%", or use a relative one.'
        ]
