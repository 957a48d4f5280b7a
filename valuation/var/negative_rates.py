"""Which shocks send today's rates below zero: a ground for rejecting a data model (Kenyon and Green, section 4.2)."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from tenorcube.market.curves import Curve
from tenorcube.valuation.var.curve_shocks import Shocks

_ROUNDING = 1e-12


@dataclass(frozen=True)
class NegativeRates:
    shocks: Shocks
    count: int
    """The shocks that take a zero rate from zero or above to below it."""
    lowest: float
    """The lowest shocked zero rate."""

    @classmethod
    def of(cls, shocks: Shocks, curve: Curve, reach: float) -> Self:
        """At the curve's pillars and the shocks' tenors, as far as a book with flows up to `reach` years."""
        kinks = np.union1d(curve.times[1:], shocks.discount.tenors)
        maturities = np.append(kinks[kinks < reach], max(reach, 1e-6))
        logs = curve.log_discount(maturities)
        rates = -(logs[:, None] + shocks.discount.log_factors(maturities, logs)) / maturities[:, None]
        return cls(shocks, int((rates[logs <= 0] < -_ROUNDING).any(axis=0).sum()), float(rates.min()))

    def warnings(self, window: str) -> list[str]:
        """None if the data model has a floor, which says how low its user lets rates go."""
        if not self.count or self.shocks.discount.floor is not None:
            return []
        return [
            f"Data model \"{self.shocks.data_model}\" sends today's rates negative in {self.count:,} of the {window}'s "
            f"{len(self.shocks):,} shocks, to {self.lowest:.2%} at the lowest. If rates cannot go there, give the "
            'model a floor, such as floor = "0%", or use a relative one.'
        ]
