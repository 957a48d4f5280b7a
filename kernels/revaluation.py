"""Losses of cash-flow ladders under shocks to their curves."""

import numpy as np

from tenorcube.kernels.jit import kernel
from tenorcube.kernels.vector_math import exp
from tenorcube.schemas.arrays import Floats


@kernel
def shocked_losses(values: Floats, scales: Floats, shocks: Floats) -> Floats:
    """Σ over nodes of value × (1 - exp(-scale × shock)), as (path, netting set, shock).

    `values` is (netting set, node, path), `scales` is (node, path) and `shocks` is (node, shock).
    """
    sets, nodes, paths = values.shape
    losses, share = np.zeros((paths, sets, shocks.shape[1])), np.empty(shocks.shape[1])
    for p in range(paths):
        for k in range(nodes):
            scale, moves = scales[k, p], shocks[k]
            for s in range(len(share)):
                share[s] = 1.0 - exp(-scale * moves[s])
            for n in range(sets):
                value, total = values[n, k, p], losses[p, n]
                for s in range(len(share)):
                    total[s] += value * share[s]
    return losses
