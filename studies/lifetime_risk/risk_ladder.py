"""The maturities at which a book is shocked on each date.

A valuation ladder splits each flow linearly between two nodes, which is right for its value but not
for its loss: near the short end a shock bends, and has kinks, between nodes. So the shocks' tenors, the
curve's pillars and the midpoints join the nodes, and each flow is spread over three by quadratic interpolation.
That is held as a correction to the valuation ladder, and is nothing for flows on grid dates.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tenorcube.market.cashflows import FixedFlows, FloatingCoupons
from tenorcube.market.curves import Discount
from tenorcube.models.nodes import last_date_before, last_date_until, split
from tenorcube.schemas.arrays import Floats, Ints
from tenorcube.schemas.cube import SAME_TIME
from tenorcube.valuation.ladder import Ladder


@dataclass(frozen=True)
class RiskRungs:
    """One date."""

    times: Floats
    """Years from `as_of`."""
    of_nodes: Ints
    """Where the valuation ladder's live nodes are among `times`."""
    correction: Floats
    """(owner, time): amounts to add to the valuation ladder's."""
    slope: Floats
    """(owner, leading times): how the correction grows with the rate that running coupons fixed at."""


def risk_ladder(
    ladder: Ladder, fixed: FixedFlows, floating: FloatingCoupons, tenors: Floats, pillars: Floats, discount: Discount
) -> list[RiskRungs]:
    flows = _expected_flows(fixed, floating, ladder.dates, discount)
    flows = flows[split(flows.time.to_numpy(), ladder.nodes, discount).shares[1] > 0]
    owner, time, first, last, amount, grown, per_rate = (flows[name].to_numpy() for name in flows)
    found = []
    for date in range(len(ladder.dates)):
        live, nodes = (first <= date) & (date <= last), ladder.live_nodes(date)
        times, places, weights = _corrections(time[live], nodes, np.append(nodes[0] + tenors, pillars), discount)
        # The valuation ladder grows a coupon's principal until each of its two nodes, not until its payment.
        overshoot = (times[places] - time[live]) * (np.arange(5) >= 3)[:, None]
        cells, shape = (owner[live] * len(times) + places).ravel(), (ladder.owners, len(times))
        correction, slope = (
            np.bincount(cells, (weights * amounts).ravel(), shape[0] * shape[1]).astype(float).reshape(shape)
            for amounts in (amount[live], per_rate[live] + grown[live] * overshoot)
        )
        leading = np.flatnonzero(slope.any(axis=0)).max(initial=-1) + 1
        found.append(RiskRungs(times, np.searchsorted(times, nodes), correction, slope[:, :leading].copy()))
    return found


def _expected_flows(fixed: FixedFlows, coupons: FloatingCoupons, dates: Floats, discount: Discount) -> pd.DataFrame:
    """Every flow with the dates on which it is held. A coupon that a path fixes counts at today's forward."""
    unfixed, unpaid = last_date_until(dates, coupons.fixing), last_date_before(dates, coupons.end)
    principal = coupons.notional * coupons.basis
    grown = principal * discount(coupons.start) / discount(coupons.end) * ~coupons.overnight
    parts = [
        (fixed.row, fixed.time, 0, last_date_before(dates, fixed.time), fixed.amount, 0.0, 0.0),
        (coupons.row, coupons.start, 0, unfixed, principal, 0.0, 0.0),
        (coupons.row, coupons.end, 0, unpaid, -coupons.notional, 0.0, 0.0),
        (coupons.row, coupons.end, unfixed + 1, unpaid, grown, grown, grown * (coupons.end - coupons.start)),
    ]
    keys = ["owner", "time", "first", "last"]
    flows = pd.concat(
        [pd.DataFrame(dict(zip([*keys, "amount", "grown", "per_rate"], part, strict=True))) for part in parts]
    )
    return flows.groupby(keys, as_index=False).sum()


def _corrections(paid: Floats, nodes: Floats, kinks: Floats, discount: Discount) -> tuple[Floats, Ints, Floats]:
    """The maturities; and for one unit paid at each time, five places among them and the amounts to add there."""
    kinks = np.unique(kinks[(nodes[0] < kinks) & (kinks < nodes[-1])].round(12))
    edges = np.union1d(nodes, kinks[np.abs(kinks[:, None] - nodes).min(axis=1) > SAME_TIME])
    piece = np.searchsorted(edges, paid, side="right") - 1
    left, right = edges[piece], edges[piece + 1]
    points, along = np.array([left, (left + right) / 2, right]), (paid - left) / (right - left)
    times, linear = np.union1d(nodes, points), split(paid, nodes, discount)
    shares = np.array([(1 - along) * (1 - 2 * along), 4 * along * (1 - along), along * (2 * along - 1)])
    places = np.searchsorted(times, np.concatenate([points, nodes[linear.nodes]]))
    return times, places, np.concatenate([shares * discount(paid) / discount(times)[places[:3]], -linear.amounts])
