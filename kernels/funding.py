"""What each netting set's funding costs in one period, under several policies."""

from tenorcube.kernels.jit import kernel
from tenorcube.schemas.arrays import Floats


@kernel
def add_period_costs(
    posted: Floats,
    margin: Floats,
    shortfall: Floats,
    deflator: Floats,
    closing_deflator: Floats,
    terms: Floats,
    costs: Floats,
) -> None:
    """Add to `costs` (netting set, policy, part, path), whose parts are those of `nsfr_fva.policies.totalled`.

    The amounts are (netting set, path). `terms` is (netting set, policy, 3): the debt's weight as stable funding,
    its carry, and what buying it back costs when the period ends, for which `closing_deflator` is by netting set.
    """
    for s in range(len(costs)):
        collateral, initial, lacking, closing = posted[s], margin[s], shortfall[s], closing_deflator[s]
        for policy in range(costs.shape[1]):
            weight, carry, buy_back = terms[s, policy]
            fca, mva, fva1, fva2 = costs[s, policy, 0], costs[s, policy, 1], costs[s, policy, 2], costs[s, policy, 3]
            beyond_cash, bought_back = costs[s, policy, 4], costs[s, policy, 5]
            # Short loops, not one: LLVM stops vectorising once it cannot rule out aliasing.
            if carry:
                for p in range(len(deflator)):
                    fca[p] += carry * deflator[p] * collateral[p]
                for p in range(len(deflator)):
                    mva[p] += carry * deflator[p] * initial[p]
                for p in range(len(deflator)):
                    fva1[p] += carry * deflator[p] * (lacking[p] / weight)
                for p in range(len(deflator)):
                    gap = collateral[p] + initial[p] - lacking[p] / weight
                    fva2[p] += carry * deflator[p] * max(gap, 0.0)
                    beyond_cash[p] += carry * deflator[p] * max(-gap, 0.0)
            if buy_back:
                for p in range(len(deflator)):
                    bought_back[p] += buy_back * closing[p] * (lacking[p] / weight)
