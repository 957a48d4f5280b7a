"""Linear cash flows collapsed into ladders, so that valuing them does not grow with the trades.

Until it fixes, a floating coupon is a bond at its start less one at its end. At its fixing the start
bond is sold for end bonds, which is self-financing: deflated value plus deflated payments stays a
martingale exactly. On a grid date that sale is the coupon's own definition. Between two dates, part
is sold on each, in the proportion that makes the rate the linear interpolation of the two.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product
from typing import Self

import numpy as np

from tenorcube.market.cashflows import FixedFlows, FloatingCoupons
from tenorcube.models.model import Paths
from tenorcube.models.nodes import last_date_before, last_date_until, split
from tenorcube.schemas.arrays import Floats, Ints
from tenorcube.schemas.cube import SAME_TIME

_ACCOUNT = -1
"""The target of a sale whose proceeds stay in the bank account, as an overnight coupon's do."""


@dataclass(frozen=True)
class Rungs:
    """A ladder on one date, over the nodes from that date on."""

    bonds: Floats
    """(node, path)."""
    known: Floats
    """(owner, node): amounts that are the same on every path."""
    fixed_on_path: Floats
    """(owner, first few nodes, path)."""


@dataclass(frozen=True)
class Ladder:
    dates: Floats
    nodes: Floats
    reach: int
    """How many of the nodes hold flows."""
    owners: int
    holdings: Ints
    """Rows: the last date of each holding, ascending; its owner; its node."""
    amounts: Floats
    sales: Ints
    """Rows: the first date after each sale, ascending; its last date; the date of the prices; the two nodes."""
    sold: Floats
    """(owner, sale): the amount of the source node."""

    @classmethod
    def build(
        cls,
        fixed: FixedFlows,
        floating: FloatingCoupons,
        owners: int,
        dates: Floats,
        nodes: Floats,
        discount: Callable[[Floats], Floats],
    ) -> Self:
        """`nodes` must include `dates`, and reach the last flow. A flow on a node is not split."""
        unfixed = last_date_until(dates, floating.fixing)
        flows = FixedFlows.joined([floating.as_fixed(discount), fixed])
        last = np.concatenate([unfixed, last_date_before(dates, flows.time[len(unfixed) :])])
        at = split(flows.time, nodes, discount)
        keys = np.array([np.tile(last, 2), np.tile(flows.row, 2), at.nodes.ravel()])
        holdings, entry = _distinct(keys)
        amounts = np.bincount(entry, (at.amounts * flows.amount).ravel(), holdings.shape[1]).astype(float)

        is_seen = last_date_before(dates, floating.end) > unfixed
        sales, sold = _sales(floating.where(is_seen), unfixed[is_seen], owners, dates, nodes, discount)
        return cls(dates, nodes, int(at.nodes.max(initial=0)) + 1, owners, holdings, amounts, sales, sold)

    def first_node(self, date: int) -> int:
        return int(np.searchsorted(self.nodes, self.dates[date] - SAME_TIME))

    def live_nodes(self, date: int) -> Floats:
        """From the date itself to the last flow."""
        first = self.first_node(date)
        return self.nodes[first : max(self.reach, first + 1)]

    def known(self, date: int) -> Floats:
        """(owner, node from the date on)."""
        live, first = slice(np.searchsorted(self.holdings[0], date), None), self.first_node(date)
        width = len(self.live_nodes(date))
        cells = self.holdings[1, live] * width + self.holdings[2, live] - first
        return np.bincount(cells, self.amounts[live], self.owners * width).astype(float).reshape(self.owners, width)

    def along(self, paths: Paths) -> Iterator[Rungs]:
        """The ladder on each date in turn."""
        first_seen, last_seen, priced_on, source, target = self.sales
        count = paths.numeraire.shape[1]
        active, proceeds, earlier = np.empty(0, np.int64), np.empty((0, count)), np.empty((0, count))
        for date in range(len(self.dates)):
            here = self.first_node(date)
            bonds = paths.bonds(date, self.live_nodes(date))
            new = np.arange(*np.searchsorted(first_seen, [date, date + 1]))
            kept = last_seen[active] >= date
            active, proceeds = (
                np.append(active[kept], new),
                np.concatenate([proceeds[kept], np.empty((len(new), count))]),
            )
            before = self.first_node(max(date - 1, 0))
            for row, sale in enumerate(new, start=len(active) - len(new)):
                sell, buy = source[sale], target[sale]
                if buy == _ACCOUNT:
                    np.divide(earlier[sell - before], paths.numeraire[date - 1], out=proceeds[row])
                elif priced_on[sale] < date:
                    np.divide(earlier[sell - before], earlier[buy - before], out=proceeds[row])
                else:
                    price = bonds[sell - here] if sell >= here else earlier[sell - before] / earlier[here - before]
                    np.divide(price, bonds[buy - here], out=proceeds[row])
            in_account = target[active] == _ACCOUNT
            node = np.where(in_account, 0, target[active] - here)
            weights = np.zeros((self.owners, node.max(initial=-1) + 1, len(active)))
            weights[:, node, np.arange(len(active))] = self.sold[:, active]
            held = (
                proceeds * np.where(in_account[:, None], paths.numeraire[date], 1.0) if in_account.any() else proceeds
            )
            on_path = weights.reshape(self.owners * weights.shape[1], len(active)) @ held
            yield Rungs(bonds, self.known(date), on_path.reshape(self.owners, weights.shape[1], count))
            earlier = bonds


def _distinct(keys: Ints) -> tuple[Ints, Ints]:
    """The distinct columns in order, and the place of each column among them."""
    sizes = keys.max(axis=1, initial=0) + 2
    codes, entry = np.unique(np.ravel_multi_index(tuple(keys + 1), sizes), return_inverse=True)
    return np.array(np.unravel_index(codes, sizes)) - 1, entry


def _sales(
    coupons: FloatingCoupons,
    unfixed: Ints,
    owners: int,
    dates: Floats,
    nodes: Floats,
    discount: Callable[[Floats], Floats],
) -> tuple[Ints, Floats]:
    start, end = split(coupons.start, nodes, discount), split(coupons.end, nodes, discount)
    before, after = dates[unfixed], dates[unfixed + 1]
    elapsed = np.where(coupons.fixing - before > SAME_TIME, (coupons.fixing - before) / (after - before), 0.0)
    late = np.minimum(elapsed * (coupons.end - coupons.start) / (coupons.end - after), 1.0) * ~coupons.overnight
    # Counted from the later date, a sale's other numbers stay small enough to be coded as one integer.
    seen, base = unfixed + 1, np.searchsorted(nodes, before - SAME_TIME)
    life = last_date_before(dates, coupons.end) - seen
    keys, sellers, amounts = [], [], []
    for is_late, sell, buy in product((0, 1), repeat=3):
        amount = (
            coupons.notional * coupons.basis * (late if is_late else 1 - late) * start.amounts[sell] * end.shares[buy]
        )
        target = np.where(coupons.overnight, _ACCOUNT, end.nodes[buy] - base)
        chosen = amount != 0
        keys.append(np.array([seen, life, np.full(len(seen), is_late), start.nodes[sell] - base, target])[:, chosen])
        sellers.append(coupons.row[chosen])
        amounts.append(amount[chosen])
    (seen, life, were_late, source, target), entry = _distinct(np.concatenate(keys, axis=1))
    base = np.searchsorted(nodes, dates[seen - 1] - SAME_TIME)
    sales = np.array(
        [
            seen,
            seen + life,
            seen - 1 + were_late,
            source + base,
            np.where(target < 0, _ACCOUNT, target + base),
        ]
    )
    sold = np.bincount(np.concatenate(sellers) * len(seen) + entry, np.concatenate(amounts), owners * len(seen))
    return sales, sold.astype(float).reshape(owners, len(seen))
