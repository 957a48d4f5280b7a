"""The largest losses of a ladder under historical shocks, on every path.

Shock s turns a present value v into v exp(-y m_s), where y belongs to the path and the maturity, and m_s
is linear between the shock's moves at two tenors. VaR and ES need only the few largest losses. So
every shock is first bracketed, by a second-order expansion in the moves and a bound on its remainder,
which costs four products a tenor. Only shocks whose bracket reaches the tail are revalued in full.
The result is that of full revaluation; paths with high rates just have wider brackets.

A shock also multiplies each currency's values by a factor, which scales its bracket and needs no approximation.

A floor on shocked rates holds y m_s at or above minus the bond's room, T (z - floor)⁺.
"""

import numpy as np

from tenorcube.kernels.jit import inlined, kernel
from tenorcube.kernels.lanes import WIDTH, Lanes, any_above, doubles, greater, lesser, load, store
from tenorcube.kernels.vector_math import exp, log, rough_exp
from tenorcube.schemas.arrays import Floats, Ints

_HUGE = 1e250
_LINEAR, _SQUARE, _CROSS, _REMAINDER, _TERMS = range(5)


@inlined
def _size(value: Lanes) -> Lanes:
    return greater(value, 0.0 - value)


@inlined
def _add(array: Floats, row: int, value: Lanes) -> None:
    store(array, row, 0, load(array, row, 0) + value)


@inlined
def _rank(largest: Floats, value: Lanes) -> None:
    """Put a value in its place among the largest so far, which descend."""
    for place in range(len(largest)):
        held = load(largest, place, 0)
        store(largest, place, 0, greater(value, held))
        value = lesser(held, value)


@kernel
def shock_sizes(
    maturities: Floats, bonds: Floats, shift: float, level_terms: Floats, low: float, high: float
) -> Floats:
    """y = T (z + shift) (a + b l + c l²), as (maturity, path), for the zero rate z and l = z held in [low, high]."""
    sizes = np.zeros(bonds.shape)
    a, b, c = level_terms[0], level_terms[1], level_terms[2]
    for k in range(len(maturities)):
        if maturities[k] > 0:
            years, per_year, price, out = maturities[k], -1.0 / maturities[k], bonds[k], sizes[k]
            for p in range(len(price)):
                rate = log(greater(price[p], 1e-300)) * per_year
                level = lesser(greater(rate, low), high)
                out[p] = years * (rate + shift) * (a + level * (b + level * c))
    return sizes


@kernel
def shocked_bonds(bonds: Floats, sizes: Floats, rooms: Floats, moves: Floats) -> Floats:
    """bonds × exp(min(-sizes × moves, rooms)), for one shock's `moves` by maturity. Without a floor, no `rooms`."""
    shocked = np.empty(bonds.shape)
    for k in range(len(moves)):
        price, size, out, move = bonds[k], sizes[k], shocked[k], moves[k]
        if len(rooms):
            room = rooms[k]
            for p in range(len(price)):
                out[p] = price[p] * exp(lesser(-size[p] * move, room[p]))
        else:
            for p in range(len(price)):
                out[p] = price[p] * exp(-size[p] * move)
    return shocked


@kernel
def tail_losses(
    values: Floats,
    sizes: Floats,
    rooms: Floats,
    tenor: Ints,
    late: Floats,
    moves: Floats,
    firsts: Ints,
    fx: Floats,
    bonds: Floats,
    gained: Floats,
    other_losses: Floats,
    weights: Floats,
) -> Floats:
    """`weights` (measure, depth) applied to each path's largest losses: (measure, path).

    `values`, `sizes`, `rooms` and `bonds` are (maturity, path), with a multiple of WIDTH paths; without a floor,
    `rooms` has no rows. Maturity k lies the share `late[k]` of the way from `tenor[k]` to the next. `moves` is
    (shock, tenor): currency c has the columns from `firsts[c]` up to `firsts[c + 1]`, of which the last two are
    padding, and its price is multiplied by `fx` (shock, currency). A shock may also add the bonds `gained`
    (shock, maturity), and have `other_losses` (shock, path); either may have no rows.
    """
    maturities, paths = values.shape
    shocks, depth, tenors = len(moves), weights.shape[1], tenor.max() + 1
    currencies, currency = fx.shape[1], np.empty(maturities, np.int64)
    for k in range(maturities):
        currency[k] = np.searchsorted(firsts, tenor[k] + 1) - 1
    at, most_fx = np.empty((shocks, maturities)), fx.max()
    widest, most_gained = np.zeros(maturities), np.zeros(maturities)
    for s in range(shocks):
        for k in range(maturities):
            at[s, k] = (1 - late[k]) * moves[s, tenor[k]] + late[k] * moves[s, tenor[k] + 1]
            widest[k] = max(widest[k], abs(at[s, k]))
            if len(gained):
                most_gained[k] = max(most_gained[k], abs(gained[s, k]))

    measures, terms = np.empty((len(weights), paths)), np.empty(((tenors + 1) * _TERMS, WIDTH))
    upper, largest, held = np.empty((shocks, WIDTH)), np.empty((depth, WIDTH)), np.empty((currencies, WIDTH))
    # A group's own rows, side by side: far apart, they would compete for the same lines of the cache.
    own, own_sizes, own_bonds = (
        np.empty((maturities, WIDTH)),
        np.empty((maturities, WIDTH)),
        np.empty((maturities, WIDTH)),
    )
    for first in range(0, paths, WIDTH):
        terms[:] = 0.0
        held[:] = 0.0
        slack = doubles(0.0)
        for k in range(maturities):
            v, y, near, far, row = (
                load(values, k, first),
                load(sizes, k, first),
                1 - late[k],
                late[k],
                tenor[k] * _TERMS,
            )
            store(own, k, 0, v)
            _add(held, currency[k], v)
            store(own_sizes, k, 0, y)
            growth, linear = rough_exp(_size(y) * widest[k]), v * y
            square = -0.5 * linear * y
            remainder = lesser(_size(square * y) * (1 / 3) * growth, _HUGE)
            _add(terms, row + _LINEAR, near * linear)
            _add(terms, row + _SQUARE, near * near * square)
            _add(terms, row + _CROSS, 2 * near * far * square)
            _add(terms, row + _REMAINDER, near * remainder)
            _add(terms, row + _TERMS + _LINEAR, far * linear)
            _add(terms, row + _TERMS + _SQUARE, far * far * square)
            _add(terms, row + _TERMS + _REMAINDER, far * remainder)
            if len(rooms):
                held_back = greater(_size(y) * widest[k] - load(rooms, k, first), 0.0)
                slack = lesser(slack + _size(v) * growth * held_back, _HUGE)
            if len(gained):
                store(own_bonds, k, 0, load(bonds, k, first))
                slack = lesser(slack + most_gained[k] * load(own_bonds, k, 0) * (growth - 1.0), _HUGE)

        largest[:] = -np.inf
        for s in range(shocks):
            guess, error = load(other_losses, s, first) if len(other_losses) else doubles(0.0), most_fx * slack
            for c in range(currencies):
                part, bound = doubles(0.0), doubles(0.0)
                for j in range(firsts[c], min(firsts[c + 1] - 1, tenors + 1)):
                    move, row = moves[s, j], j * _TERMS
                    slope = load(terms, row + _LINEAR, 0) + move * load(terms, row + _SQUARE, 0)
                    part += move * (slope + moves[s, j + 1] * load(terms, row + _CROSS, 0))
                    bound += abs(move * move * move) * load(terms, row + _REMAINDER, 0)
                guess += fx[s, c] * part + (1.0 - fx[s, c]) * load(held, c, 0)
                error += fx[s, c] * bound
            for k in range(maturities if len(gained) else 0):
                guess -= fx[s, currency[k]] * gained[s, k] * load(own_bonds, k, 0)
            store(upper, s, 0, guess + error)
            if any_above(guess - error, load(largest, depth - 1, 0)):
                _rank(largest, guess - error)

        # The tail's losses are each at least `floor`, and any shock that cannot pass it may be taken to equal it.
        floor = load(largest, depth - 1, 0)
        for place in range(depth):
            store(largest, place, 0, floor)
        for s in range(shocks):
            if any_above(load(upper, s, 0), load(largest, depth - 1, 0)):
                loss = load(other_losses, s, first) if len(other_losses) else doubles(0.0)
                for k in range(maturities):
                    rise = load(own_sizes, k, 0) * -at[s, k]
                    if len(rooms):
                        rise = lesser(rise, load(rooms, k, first))
                    factor = fx[s, currency[k]] * rough_exp(rise)
                    loss += load(own, k, 0) * (1.0 - factor)
                    if len(gained):
                        loss -= gained[s, k] * load(own_bonds, k, 0) * factor
                _rank(largest, loss)
        for measure in range(len(weights)):
            total = doubles(0.0)
            for place in range(depth):
                total += weights[measure, place] * load(largest, place, 0)
            store(measures, measure, first, total)
    return measures
