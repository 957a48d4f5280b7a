"""SIMM's delta margin of each netting set, on each path. Ladders and options are as in `kernels.holdings`."""

import math

import numpy as np

from tenorcube.kernels.holdings import ANNUITY, DELIVERED, FLOATING, ROWS_AN_OPTION, row_value
from tenorcube.kernels.jit import inlined, kernel
from tenorcube.kernels.lanes import WIDTH, doubles, load, store
from tenorcube.kernels.vector_math import log, normal_cdf
from tenorcube.schemas.arrays import Floats, Ints

TENORS = 12
CELLS = TENORS + 2
"""For each currency: its deltas, a spare one after the last tenor, and its present value."""
_VALUE = CELLS - 1
_TINY = 1e-150


@inlined
def _option_weights(legs: Floats, terms: Floats, variance: float) -> None:
    """In place of the values of an option's two legs, the derivative of its own value by each."""
    floating, annuity = legs[FLOATING], legs[ANNUITY]
    position, sign, strike, shift, deviation = terms[1], terms[2], terms[3], terms[4], math.sqrt(variance)
    for p in range(WIDTH):
        ratio = max(floating[p] + shift * annuity[p], _TINY) / max((strike + shift) * annuity[p], _TINY)
        d = log(ratio) / max(deviation, _TINY) + 0.5 * deviation
        of_asset, of_strike = normal_cdf(sign * d), normal_cdf(sign * (d - deviation))
        floating[p] = position * sign * of_asset
        annuity[p] = position * sign * (shift * of_asset - (strike + shift) * of_strike)


@inlined
def _add_row(
    risks: Floats, first: int, last: int, asset: Ints, amount: Floats, prices: Floats, cell: Ints, shares: Floats,
    legs: Floats, leg: int,
) -> None:  # fmt: skip
    """Add the entries from `first` up to `last`, times `legs[leg]`. Neighbours mostly lie between the same tenors."""
    entry = first
    while entry < last:
        at, early, late, value = cell[asset[entry]], doubles(0.0), doubles(0.0), doubles(0.0)
        while entry < last and cell[asset[entry]] == at:
            held = amount[entry] * load(prices, asset[entry], 0)
            early += shares[asset[entry], 0] * held
            late += shares[asset[entry], 1] * held
            value += held
            entry += 1
        weight, total = load(legs, leg, 0), at - at % CELLS + _VALUE
        store(risks, at, 0, load(risks, at, 0) + weight * early)
        store(risks, at + 1, 0, load(risks, at + 1, 0) + weight * late)
        store(risks, total, 0, load(risks, total, 0) + weight * value)


@inlined
def _bucket(
    risks: Floats, currency: int, jacobians: Floats, weights: Floats, correlations: Floats, threshold: float,
    found: Floats,
) -> None:  # fmt: skip
    """One currency's K², its sum S kept within ±K, and its concentration factor, as the rows of `found`."""
    base, net, total, square = currency * CELLS, doubles(0.0), doubles(0.0), doubles(0.0)
    matrix = currency * TENORS * TENORS
    for k in range(TENORS - 1, -1, -1):
        delta, longer = load(risks, base + k, 0), doubles(0.0)
        for j in range(k + 1, TENORS):
            par = load(risks, base + j, 0)
            delta = delta - par * load(jacobians, matrix + j * TENORS + k, 0)
            longer += (correlations[k, j] * weights[j]) * par
        delta = delta * load(jacobians, matrix + k * TENORS + k, 0)
        store(risks, base + k, 0, delta)
        weighted = weights[k] * delta
        net += delta
        total += weighted
        square += weighted * (weighted + 2.0 * longer)
    store(found, 0, 0, square)
    store(found, 1, 0, total)
    store(found, 2, 0, net)
    for p in range(WIDTH):
        factor = math.sqrt(max(abs(found[2, p]) / threshold, 1.0))
        root = math.sqrt(max(found[0, p], 0.0)) * factor
        found[0, p], found[1, p], found[2, p] = root * root, min(max(found[1, p] * factor, -root), root), factor


@inlined
def _aggregate(buckets: Floats, correlations: Floats, out: Floats) -> None:
    """√(Σ K² + Σ correlation × g × S × S'), of buckets as `_bucket` leaves them."""
    out[:] = 0.0
    for b in range(len(buckets)):
        for p in range(WIDTH):
            out[p] += buckets[b, 0, p]
        for c in range(b):
            for p in range(WIDTH):
                overlap = min(buckets[b, 2, p], buckets[c, 2, p]) / max(buckets[b, 2, p], buckets[c, 2, p])
                out[p] += 2 * correlations[b, c] * overlap * buckets[b, 1, p] * buckets[c, 1, p]
    for p in range(WIDTH):
        out[p] = math.sqrt(max(out[p], 0.0))


@kernel
def delta_margins(
    places: Ints,
    bounds: Ints,
    ladder: tuple[Ints, Ints, Ints, Floats],
    prices: Floats,
    options: tuple[Floats, Floats, Ints, Floats],
    cell: Ints,
    shares: Floats,
    jacobians: Floats,
    rates: tuple[Floats, Floats, Floats, Floats],
    fx: tuple[Floats, Floats, Floats],
    class_correlation: float,
) -> Floats:
    """(netting set, path). Set n holds the ladder's rows at `places[bounds[n] : bounds[n + 1]]`, in their order.

    A unit of an asset has the zero-rate deltas `shares[a]` in `cell[a]` and the next. `jacobians` is
    (currency × par rate × zero rate, path), lower triangular, with its diagonal inverted. `rates` is the weights and
    thresholds by currency, and the correlations of tenors and of currencies; `fx` is the like for a 1% move.
    """
    (rows, starts, asset, amount), (terms, variance, delivery, held) = ladder, options
    weights, thresholds, tenor_correlations, currency_correlations = rates
    fx_weights, fx_thresholds, fx_correlations = fx
    sets, currencies = len(bounds) - 1, len(weights)
    margins, has_fx = np.zeros((sets, prices.shape[1])), fx_weights.max() > 0
    own, slopes = np.empty((len(prices), WIDTH)), np.empty((len(jacobians), WIDTH))
    risks, legs = np.empty((currencies * CELLS, WIDTH)), np.ones((ROWS_AN_OPTION + 1, WIDTH))
    buckets, rates_margin, fx_margin = np.empty((currencies, 3, WIDTH)), np.empty(WIDTH), np.zeros(WIDTH)
    for first in range(0, prices.shape[1], WIDTH):
        for a in range(len(prices)):
            store(own, a, 0, load(prices, a, first))
        for n in range(len(jacobians)):
            store(slopes, n, 0, load(jacobians, n, first))
        for n in range(sets):
            if bounds[n] == bounds[n + 1]:
                continue
            risks[:] = 0.0
            for place in places[bounds[n] : bounds[n + 1]]:
                option, leg = divmod(rows[place] - sets, ROWS_AN_OPTION)
                if option < 0:
                    leg = ROWS_AN_OPTION
                elif leg == FLOATING:
                    store(legs, FLOATING, 0, row_value(starts, place, asset, amount, own))
                    store(legs, ANNUITY, 0, row_value(starts, place + 1, asset, amount, own))
                    _option_weights(legs, terms[option], variance[option])
                elif leg == DELIVERED:
                    store(legs, DELIVERED, 0, load(held, delivery[option], first))
                _add_row(risks, starts[place], starts[place + 1], asset, amount, own, cell, shares, legs, leg)
            for c in range(currencies):
                _bucket(risks, c, slopes, weights[c], tenor_correlations, thresholds[c], buckets[c])
            _aggregate(buckets, currency_correlations, rates_margin)
            if has_fx:
                for c in range(currencies):
                    for p in range(WIDTH):
                        delta = 0.01 * risks[c * CELLS + _VALUE, p]
                        factor = math.sqrt(max(abs(delta) / fx_thresholds[c], 1.0))
                        weighted = fx_weights[c] * delta * factor
                        buckets[c, 0, p], buckets[c, 1, p], buckets[c, 2, p] = weighted * weighted, weighted, factor
                _aggregate(buckets, fx_correlations, fx_margin)
            for p in range(WIDTH):
                a, b = rates_margin[p], fx_margin[p]
                margins[n, first + p] = math.sqrt(a * a + b * b + 2 * class_correlation * a * b)
    return margins
