"""Variation margin on each path, and the exposure that it leaves.

`terms` is (netting set, 3): the counterparty's threshold, the bank's, and the minimum transfer.
"""

import math
from typing import Any

import numpy as np
from numba.extending import intrinsic

from tenorcube.kernels.jit import inlined, kernel
from tenorcube.kernels.lanes import WIDTH, Lanes, converted, doubles, greater, lesser, load, singles, store
from tenorcube.schemas.arrays import Bools, Floats, Ints, Singles


@intrinsic  # type: ignore[untyped-decorator]
def _where_under(_: Any, size: Any, limit: Any, chosen: Any, other: Any) -> Any:
    """Lane by lane, `chosen` if `size` is under the number `limit`, and else `other`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        is_under = builder.fcmp_ordered("<", arguments[0], converted(context, builder, arguments[1], limit, size))
        return builder.select(is_under, arguments[2], arguments[3])

    return size(size, limit, chosen, other), emit


@inlined
def _called(value: Any, theirs: float, own: float) -> Any:
    return value - lesser(greater(value, -own), theirs)


@inlined
def _transferred(balance: Lanes, called: Lanes, least: float) -> Lanes:
    change = called - balance
    return _where_under(change * change, least * least, balance, called)


@inlined
def _deviation(moves: Floats, count: int) -> float:
    total = square = 0.0
    for p in range(1, count):
        total += moves[p] - moves[0]
        square += (moves[p] - moves[0]) ** 2
    return math.sqrt(max(square - total * total / count, 0.0) / max(count - 1, 1))


@kernel
def variation_margin(
    values: Floats, before: Floats, held: Floats, terms: Floats, is_live: Bools, shares: Floats, bridge: Singles
) -> Floats:
    """The balances (netting set, path) at `values`, from those `held` at the values `before`.

    A minimum transfer makes a balance depend on the calls in between. Call k is `shares[k]` of the way, and there the
    value is off the straight line by `bridge[k]` times the standard deviation of the move on WIDTH neighbouring paths.
    `bridge` is padded to a multiple of WIDTH.
    """
    sets, paths = values.shape
    balances, own = np.empty((sets, paths)), np.zeros((4, WIDTH))
    for s in range(sets):
        theirs, ours, least = terms[s]
        value, balance = values[s], balances[s]
        if not is_live[s]:
            balance[:] = 0.0
        elif not least:
            for p in range(paths):
                balance[p] = _called(value[p], theirs, ours)
        else:
            for first in range(0, paths, WIDTH):
                count = min(paths - first, WIDTH)
                if count == WIDTH:
                    end, start, kept = load(values, s, first), load(before, s, first), load(held, s, first)
                else:
                    for p in range(count):
                        own[0, p], own[1, p], own[2, p] = value[first + p], before[s, first + p], held[s, first + p]
                    end, start, kept = load(own, 0, 0), load(own, 1, 0), load(own, 2, 0)
                store(own, 3, 0, end - start)
                deviation = _deviation(own[3], count)
                # Single precision is ample for calls that are drawn at random, and twice as fast.
                origin, move, old, moved = singles(start), singles(end - start), singles(kept), singles(0.0)
                for k in range(len(shares)):
                    between = origin + shares[k] * move + deviation * load(bridge, k, first)
                    moved = _transferred(moved, _called(between, theirs, ours) - old, least)
                kept = _transferred(kept + doubles(moved), _called(end, theirs, ours), least)
                if count == WIDTH:
                    store(balances, s, first, kept)
                else:
                    store(own, 3, 0, kept)
                    for p in range(count):
                        balance[first + p] = own[3, p]
    return balances


@kernel
def close_out(
    exposure: Floats,
    places: Ints,
    values: Floats,
    rows: Ints,
    balances: Floats,
    growth: Floats,
    terms: Floats,
    discount: Floats,
) -> None:
    """exposure[places[n]] = discount × (values[rows[n]] - collateral with its interest).

    `terms` is (n, 3): the independent amount, the collateral's row in `growth`, and the growth of its spread.
    """
    for n in range(len(places)):
        amount, currency, spread = terms[n]
        out, value, balance, grown = exposure[places[n]], values[rows[n]], balances[places[n]], growth[int(currency)]
        for p in range(len(discount)):
            out[p] = discount[p] * (value[p] - (spread * balance[p] + amount) * grown[p])


@kernel
def take_off_margin(exposure: Floats, margin: Floats, sign: float) -> None:
    """Move each exposure of this sign towards zero by the margin, which has a column for each path or one for all."""
    for s in range(len(exposure)):
        out, own = exposure[s], margin[s]
        if len(own) > 1:
            for p in range(len(out)):
                out[p] -= sign * lesser(greater(sign * out[p], 0.0), own[p])
        elif own[0]:
            amount = own[0]
            for p in range(len(out)):
                out[p] -= sign * lesser(greater(sign * out[p], 0.0), amount)
