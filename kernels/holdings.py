"""The prices of a ladder's assets on each path, and the values of its rows. Paths come in multiples of WIDTH.

With n netting sets, rows n + 3o and n + 3o + 1 are option o's floating leg and annuity, and row n + 3o + 2 is what
it has delivered. `options` is (option, 5): its netting set, position, sign, strike and displacement.
"""

import math

import numpy as np

from tenorcube.kernels.jit import inlined, kernel
from tenorcube.kernels.lanes import WIDTH, Lanes, doubles, lesser, load, store
from tenorcube.kernels.options import black
from tenorcube.kernels.vector_math import exp
from tenorcube.schemas.arrays import Floats, Ints

ROWS_AN_OPTION = 3
FLOATING, ANNUITY, DELIVERED = range(ROWS_AN_OPTION)
_NETTING_SET, _POSITION, _SIGN, _STRIKE, _DISPLACEMENT = range(5)


@kernel
def fill_prices(
    bonds: Floats, source: Ints, scale: Floats, surprises: Floats, reset: Ints, fx: Floats, prices: Floats
) -> None:
    """prices[a] = scale[a] × bonds[source[a]] × fx, times surprises[reset[a]] for an FRA. The last path is repeated."""
    for a in range(len(source)):
        bond, out, size = bonds[source[a]], prices[a], scale[a]
        for p in range(len(fx)):
            out[p] = size * bond[p] * fx[p]
        if reset[a] >= 0:
            surprise = surprises[reset[a]]
            for p in range(len(fx)):
                out[p] *= surprise[p]
        out[len(fx) :] = out[len(fx) - 1]


@inlined
def row_value(starts: Ints, place: int, asset: Ints, amount: Floats, prices: Floats) -> Lanes:
    value = doubles(0.0)
    # Unsigned, so that no test for a negative index enters the loop.
    for entry in range(np.uint64(starts[place]), np.uint64(starts[place + 1])):
        value += amount[entry] * load(prices, asset[entry], 0)
    return value


@inlined
def _option_value(legs: Floats, terms: Floats, variance: float) -> Lanes:
    """Of the position, from the floating leg and the annuity in the first two rows of `legs`."""
    floating, annuity, value = legs[FLOATING], legs[ANNUITY], legs[DELIVERED]
    shift, sign, deviation = terms[_DISPLACEMENT], terms[_SIGN], math.sqrt(variance)
    strike = terms[_STRIKE] + shift
    for p in range(WIDTH):
        value[p] = black(floating[p] + shift * annuity[p], strike * annuity[p], sign, deviation)
    return terms[_POSITION] * load(legs, DELIVERED, 0)


@kernel
def netting_set_values(
    rows: Ints,
    starts: Ints,
    asset: Ints,
    amount: Floats,
    prices: Floats,
    sets: int,
    options: Floats,
    variance: Floats,
    delivery: Ints,
    held: Floats,
) -> Floats:
    """(netting set, path). `held[delivery[o]]` is how much each path holds of what option o delivers."""
    values = np.zeros((sets, prices.shape[1]))
    # A few paths' prices side by side stay in the nearest cache while every row reads them.
    own, legs = np.empty((len(prices), WIDTH)), np.empty((ROWS_AN_OPTION, WIDTH))
    for first in range(0, prices.shape[1], WIDTH):
        for a in range(len(prices)):
            store(own, a, 0, load(prices, a, first))
        for place in range(len(rows)):
            value = row_value(starts, place, asset, amount, own)
            if rows[place] < sets:
                store(values, rows[place], first, value)
                continue
            option, leg = divmod(rows[place] - sets, ROWS_AN_OPTION)
            store(legs, leg, 0, value)
            if leg == FLOATING:
                continue
            if leg == ANNUITY:
                value = _option_value(legs, options[option], variance[option])
            else:
                value *= load(held, delivery[option], first)
            row = int(options[option, _NETTING_SET])
            store(values, row, first, load(values, row, first) + value)
    return values


@kernel
def option_losses(
    rows: Ints,
    starts: Ints,
    asset: Ints,
    amounts: Floats,
    prices: Floats,
    sizes: Floats,
    rooms: Floats,
    moves: Floats,
    spots: Floats,
    sets: int,
    options: Floats,
    variance: Floats,
    delivery: Ints,
    held: Floats,
) -> Floats:
    """What some options' rows lose together, (shock, path), when each price grows by exp(spot - size × move).

    `moves` and `spots` are (shock, asset), and `rooms` is as `tail_losses` takes it.
    `amounts` has one row, or one before the shocks and then one for each.
    """
    losses = np.empty((len(moves), prices.shape[1]))
    own, legs = np.empty((len(prices), WIDTH)), np.empty((ROWS_AN_OPTION, WIDTH))
    is_used = np.zeros(len(prices), np.bool_)
    for a in asset:
        is_used[a] = True
    used = np.flatnonzero(is_used)
    for first in range(0, prices.shape[1], WIDTH):
        before = doubles(0.0)
        for shock in range(-1, len(moves)):
            for a in used:
                rise = load(sizes, a, first) * (-moves[shock, a] if shock >= 0 else 0.0)
                if len(rooms):
                    rise = lesser(rise, load(rooms, a, first))
                store(own, a, 0, load(prices, a, first) * exp(rise + (spots[shock, a] if shock >= 0 else 0.0)))
            total, amount = doubles(0.0), amounts[min(shock + 1, len(amounts) - 1)]
            for place in range(len(rows)):
                value = row_value(starts, place, asset, amount, own)
                option, leg = divmod(rows[place] - sets, ROWS_AN_OPTION)
                store(legs, leg, 0, value)
                if leg == ANNUITY:
                    total += _option_value(legs, options[option], variance[option])
                elif leg == DELIVERED:
                    total += value * load(held, delivery[option], first)
            if shock < 0:
                before = total
            else:
                store(losses, shock, first, before - total)
    return losses
