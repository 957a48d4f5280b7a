"""What a shock to the spread curve does to coupons that have not fixed.

The spread keeps today's forward shape on every path. So a shock changes each coupon's `basis` by the
same factor on all paths, which is to say that it adds a known amount of the bond at the coupon's start.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from tenorcube.market.cashflows import FloatingCoupons
from tenorcube.market.curves import Curve, Discount
from tenorcube.models.nodes import split
from tenorcube.schemas.arrays import Floats, Ints
from tenorcube.schemas.cube import SAME_TIME
from tenorcube.valuation.var.curve_shocks import CurveShocks


@dataclass(frozen=True)
class SpreadExposure:
    """The coupons that project on the second curve, added up by owner and period."""

    row: Ints
    fixing: Floats
    start: Floats
    end: Floats
    principal: Floats
    discount: Curve
    projection: Curve

    @classmethod
    def of(cls, coupons: FloatingCoupons, discount: Curve, projection: Curve, with_overnight: bool) -> Self:
        own = coupons.where(~coupons.overnight | with_overnight)
        keys = {"owner": own.row, "fixing": own.fixing, "start": own.start, "end": own.end}
        table = pd.DataFrame(keys | {"principal": own.notional * own.basis}).groupby(list(keys), as_index=False).sum()
        owner, fixing, start, end, principal = (table[name].to_numpy() for name in table)
        return cls(owner, fixing, start, end, principal, discount, projection)

    def gains(self, shocks: CurveShocks, now: float) -> tuple[Ints, Floats]:
        """The coupons not fixed by `now`, and the amount (coupon, shock) that each gains at its start."""
        live = np.flatnonzero(self.fixing > now - SAME_TIME)
        ends, place = np.unique(np.array([self.start[live], self.end[live]]), return_inverse=True)
        logs = self._log_spread(ends) - self._log_spread(np.array([now]))
        changes = shocks.log_factors(np.maximum(ends - now, 0.0), logs)
        return live, self.principal[live, None] * np.expm1(changes[place[0]] - changes[place[1]])

    def on_ladder(self, shocks: CurveShocks, times: Floats, owners: int, discount: Discount) -> Floats:
        """The gains on the date `times[0]`, as (owner, shock, time)."""
        from scipy.sparse import coo_array

        live, gains = self.gains(shocks, times[0])
        at = split(self.start[live], times, discount)
        cells = (self.row[live] * len(times) + at.nodes).ravel(), np.tile(np.arange(len(live)), 2)
        gained = coo_array((at.amounts.ravel(), cells), (owners * len(times), len(live))).tocsr() @ gains
        return np.ascontiguousarray(gained.reshape(owners, len(times), -1).transpose(0, 2, 1))

    def _log_spread(self, times: Floats) -> Floats:
        return self.projection.log_discount(times) - self.discount.log_discount(times)
