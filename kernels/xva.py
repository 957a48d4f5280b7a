"""The integrands of the value adjustments, and their sums against the prices of a ladder's assets."""

import numpy as np

from tenorcube.kernels.jit import kernel
from tenorcube.kernels.lanes import WIDTH, doubles, greater, lesser, load, store
from tenorcube.schemas.arrays import Bools, Floats, Ints

CVA, DVA, FCA, FBA, COLVA, MVA = range(6)
"""The rows of costs."""
DEFAULT, OWN_DEFAULT, FUNDING, COLLATERAL_RATE = range(4)
"""The columns of weights."""


@kernel
def add_costs(
    costs: Floats,
    book_need: Floats,
    exposure: Floats,
    values: Floats,
    balances: Floats,
    amounts: Floats,
    most_used: Floats,
    weights: Floats,
    deflators: Floats,
    deflator_row: Ints,
) -> None:
    """Add one time's terms to `costs` (netting set, figure, path), and its weighted funding needs to `book_need`.

    The need is the value less the independent amount, and less the variation margin up to `most_used`.
    `deflators[0]` is one over the numeraire, and a set's `deflator_row` is that times its relative default density.
    """
    deflator, needs = deflators[0], np.empty(len(book_need))
    for s in range(len(costs)):
        default, own_default, funding, rate = weights[s]
        own, value, balance, risky = exposure[s], values[s], balances[s], deflators[deflator_row[s]]
        cva, dva, fca, fba, colva = costs[s, CVA], costs[s, DVA], costs[s, FCA], costs[s, FBA], costs[s, COLVA]
        amount, most = amounts[s, 0], most_used[s]
        # Short loops, not one: LLVM stops vectorising once it cannot rule out aliasing.
        if default:
            for p in range(len(needs)):
                cva[p] += default * risky[p] * greater(own[p], 0.0)
        if own_default:
            for p in range(len(needs)):
                dva[p] += own_default * deflator[p] * greater(-own[p], 0.0)
        if funding:
            for p in range(len(needs)):
                needs[p] = funding * deflator[p] * (value[p] - lesser(balance[p], most) - amount)
            for p in range(len(needs)):
                fca[p] += greater(needs[p], 0.0)
                fba[p] += greater(-needs[p], 0.0)
                book_need[p] += needs[p]
        if rate:
            for p in range(len(needs)):
                colva[p] += rate * deflator[p] * balance[p]


@kernel
def euler_weights(
    exposure: Floats,
    values: Floats,
    terms: Floats,
    most_used: Floats,
    weights: Floats,
    deflators: Floats,
    deflator_row: Ints,
    width: int,
) -> tuple[Floats, Floats]:
    """What a unit of a trade's value adds to CVA, DVA and FVA, as (figure, netting set, path), padded with zeros.

    The first array is for its value at the close-out. The second is for its value now: each trade bears the
    variation margin in proportion to that value. `terms` are as `kernels.collateral` takes them.
    """
    sets, paths = values.shape
    closing, now, covered = np.zeros((2, sets, width)), np.zeros((3, sets, width)), np.empty(paths)
    for s in range(sets):
        default, own_default, funding, _ = weights[s]
        theirs, ours, value, own = terms[s, 0], terms[s, 1], values[s], exposure[s]
        for p in range(paths):
            threshold = theirs if value[p] > 0 else ours
            covered[p] = greater(1 - threshold / greater(abs(value[p]), 1e-100), 0.0)
        for figure in range(2):
            weight, sign = (own_default, -1.0) if figure else (default, 1.0)
            deflator, later, present = deflators[0 if figure else deflator_row[s]], closing[figure, s], now[figure, s]
            if weight:
                for p in range(paths):
                    later[p] = sign * weight * deflator[p] * (sign * own[p] > 0)
                for p in range(paths):
                    present[p] = -covered[p] * later[p]
        present, deflator, is_reused = now[2, s], deflators[0], most_used[s] > 0
        for p in range(paths):
            present[p] = funding * deflator[p] * (1 - covered[p] * (is_reused | (value[p] < 0)))
    return closing, now


@kernel
def weighted_prices(rows: Ints, starts: Ints, asset: Ints, prices: Floats, weights: Floats, is_used: Bools) -> Floats:
    """For each entry of these rows of a ladder, the sum over paths of its row's weight times its asset's price."""
    sums, lanes = np.zeros(starts[len(rows)]), np.empty((1, WIDTH))
    for place in range(len(rows)):
        if is_used[rows[place]]:
            for entry in range(starts[place], starts[place + 1]):
                total = doubles(0.0)
                for first in range(0, prices.shape[1], WIDTH):
                    total += load(weights, rows[place], first) * load(prices, asset[entry], first)
                store(lanes, 0, 0, total)
                sums[entry] = lanes.sum()
    return sums
