"""What a shock to a spread curve adds to a ladder, through the coupons that have not fixed.

The spread keeps today's forward shape on every path. So a shock changes each coupon's `basis` by the
same factor on all paths, which is to say that it adds a known amount of the bond at the coupon's start.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from tenorcube.market.cashflows import FloatingCoupons
from tenorcube.market.curves import Curve
from tenorcube.models.model import Model
from tenorcube.schemas.arrays import Floats, Ints
from tenorcube.schemas.cube import SAME_TIME
from tenorcube.valuation.ladder import LadderAtDate
from tenorcube.valuation.var.curve_shocks import CurveShocks

_LATER_THAN_ALL = 1024.0
"""Years. A row's place times this, plus a maturity, orders a ladder's entries."""


@dataclass(frozen=True)
class SpreadCoupons:
    """The coupons that project on one curve, by their row of a ladder."""

    currency: int
    """Its place among the ladder's."""
    row: Ints
    fixing: Floats
    value: Floats
    """Today's, of the principal with its interest, in the reporting currency."""
    averaged_over: Floats
    period: Ints
    periods: Floats
    """(period, 2): the distinct starts and ends."""
    curves: tuple[Curve, Curve]
    """Discount and projection."""

    @classmethod
    def of(
        cls,
        own: FloatingCoupons,
        averaged_over: Floats,
        model: Model,
        currency: tuple[int, str],
        curves: tuple[Curve, Curve],
    ) -> Self:
        """`averaged_over` is by row, and `currency` is a place and a name."""
        discount, spot = model.of(currency[1]).discount, model.spot(currency[1])
        distinct, period = np.unique(own.start + 1j * own.end, return_inverse=True)
        value, periods = (
            spot * own.notional * own.growth(discount) * discount(own.payment),
            distinct.view(float).reshape(-1, 2),
        )
        return cls(currency[0], own.row, own.fixing, value, averaged_over[own.row], period, periods, curves)

    def gains(self, shocks: CurveShocks, now: float, ladder: LadderAtDate) -> Floats:
        """(entry, shock): what each amount gains. A coupon's start is split between its row's own maturities."""
        from scipy.sparse import coo_array

        by_time = np.clip(0.5 + (self.fixing - now) / np.maximum(self.averaged_over, SAME_TIME), 0, 1)
        unfixed = np.where(self.averaged_over > 0, by_time, self.fixing > now - SAME_TIME)
        live = np.flatnonzero((unfixed > 0) & np.isin(self.row, ladder.rows))
        if not len(live):
            return np.zeros((len(ladder.asset), len(shocks.moves)))
        used, period = np.unique(self.period[live], return_inverse=True)
        # A coupon that is held only early in an average keeps its length.
        periods = self.periods[used] + np.maximum(now - self.periods[used, :1], 0.0)
        ends, place = np.unique(periods.T, return_inverse=True)
        changes = shocks.log_factors(ends - now, self._log_spread(ends) - self._log_spread(np.array([now])))

        places = np.searchsorted(ladder.rows, self.row[live])
        entries, shares = _neighbours(ladder, self.currency, now, places, periods[period, 0])
        amounts = (shares * (self.value * unfixed)[live]).ravel()
        matrix = coo_array((amounts, (entries.ravel(), np.tile(period, 2))), (len(ladder.asset), len(used))).tocsr()
        return np.asarray(matrix @ np.expm1(changes[place[0]] - changes[place[1]]))

    def _log_spread(self, times: Floats) -> Floats:
        return self.curves[1].log_discount(times) - self.curves[0].log_discount(times)


def _neighbours(ladder: LadderAtDate, currency: int, now: float, places: Ints, times: Floats) -> tuple[Ints, Floats]:
    """For each time, the two bonds of its row and currency that lie around it, and their shares. Both are (2, time)."""
    maturity = ladder.maturities[ladder.asset]
    is_bond = np.concatenate([each.reset < 0 for each in ladder.assets])[ladder.asset] & (maturity > now - SAME_TIME)
    is_bond &= ladder.currency[ladder.asset] == currency
    keys = (_LATER_THAN_ALL * np.repeat(np.arange(len(ladder.rows)), np.diff(ladder.starts)) + maturity)[is_bond]
    order = np.argsort(keys, kind="stable")
    first, beyond = np.searchsorted(keys[order], _LATER_THAN_ALL * np.array([places, places + 1]))
    upper = np.searchsorted(keys[order], _LATER_THAN_ALL * places + times)
    entries = np.flatnonzero(is_bond)[order][np.clip([upper - 1, upper], first, beyond - 1)]
    near, far = maturity[entries]
    late = np.divide(times - near, far - near, out=np.zeros(len(times)), where=far - near > SAME_TIME)
    return entries, np.array([1 - late, late])
