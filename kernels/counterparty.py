"""SA-CCR on paths: the add-ons that differ from path to path, and each netting set's exposures and capital.

An array whose path axis has one entry is the same on all paths.
"""

import math

import numpy as np

from tenorcube.kernels.jit import inlined, kernel
from tenorcube.kernels.vector_math import exp, log, normal_cdf
from tenorcube.schemas.arrays import Bools, Floats, Ints

LINEAR, RATE_OPTION, FX_OPTION, EXERCISED = range(4)
"""The kinds of contract. `EXERCISED` is a swaption's swap, which only some paths hold."""
_TINY = 1e-100


@inlined
def _spread(row: Floats, out: Floats) -> None:
    if len(row) == 1:
        out[:] = row[0]
    else:
        for p in range(len(out)):
            out[p] = row[p]


@inlined
def _leg_value(place: int, starts: Ints, asset: Ints, amount: Floats, prices: Floats, out: Floats) -> None:
    out[:] = 0.0
    for entry in range(starts[place], starts[place + 1]):
        price, size = prices[asset[entry]], amount[entry]
        for p in range(len(out)):
            out[p] += size * price[p]


@kernel
def add_path_dependent(
    add_ons: Floats,
    hedging: tuple[Ints, Ints, Floats, Floats],
    codes: Ints,
    numbers: Floats,
    ladder: tuple[Ints, Ints, Floats],
    prices: Floats,
    held: Floats,
    fx: Floats,
    rules: tuple[float, float, float, bool],
) -> None:
    """To `add_ons` (unmargined or before the maturity factor, netting set, path), add those of some hedging sets.

    `hedging` is the bounds of their contracts, and their netting sets, factors, and the sums (2, bucket) of their other
    contracts, in the currency of their first. A contract's `codes` are its kind, bucket, two currencies, and the place
    of its floating leg in the ladder or its row in `held`. Its `numbers` are its direction, two amounts, maturity
    factor, sign, strike, deviation and shift. `rules` is the two correlations, the shifted rate and `shift_by_option`.
    """
    (bounds, owner, factor, others), (starts, asset, amount) = hedging, ladder
    adjacent, distant, shifted_rate, by_option = rules
    paths = add_ons.shape[2]
    sums, delta, annuity = np.empty((2, 3, paths)), np.empty(paths), np.empty(paths)
    for h in range(len(owner)):
        for mode in range(2):
            for bucket in range(3):
                for p in range(paths):
                    sums[mode, bucket, p] = others[h, mode, bucket] * fx[codes[bounds[h], 2], p]
        for n in range(bounds[h], bounds[h + 1]):
            kind, bucket, place = codes[n, 0], codes[n, 1], codes[n, 4]
            direction, size, other_size, maturity_factor, sign, strike, deviation, least_shift = numbers[n]
            if kind == LINEAR:
                delta[:] = 1.0
            elif kind == EXERCISED:
                for p in range(paths):
                    delta[p] = sign * abs(held[place, p])
            else:
                _leg_value(place, starts, asset, amount, prices, delta)
                _leg_value(place + 1, starts, asset, amount, prices, annuity)
                limit = -np.inf if kind == FX_OPTION else np.inf if by_option else -least_shift
                for p in range(paths):
                    forward = delta[p] / annuity[p]
                    lowest = min(forward, strike)
                    shift = max(shifted_rate - lowest, 0.0) if lowest <= limit else least_shift
                    x = log(max(forward + shift, _TINY) / max(strike + shift, _TINY)) / deviation + deviation / 2
                    delta[p] = sign * normal_cdf(sign * x)
            own, other, unmargined, margined = fx[codes[n, 2]], fx[codes[n, 3]], sums[0, bucket], sums[1, bucket]
            for p in range(paths):
                position = direction * delta[p] * max(size * own[p], other_size * other[p])
                unmargined[p] += maturity_factor * position
                margined[p] += position
        for mode in range(2):
            out = add_ons[mode, owner[h]]
            for p in range(paths):
                short, medium, long = sums[mode, 0, p], sums[mode, 1, p], sums[mode, 2, p]
                cross = adjacent * medium * (short + long) + distant * short * long
                out[p] += factor[h] * math.sqrt(max(short * short + medium * medium + long * long + 2 * cross, 0.0))


@inlined
def _potential(excess: float, add_on: float, floor: float) -> float:
    """The multiplier times the add-on."""
    share: float = exp(min(excess, 0.0) / max(2 * (1 - floor) * add_on, _TINY))
    return add_on * (floor + (1 - floor) * share)


@kernel
def set_exposures(
    values: Floats,
    balances: Floats,
    held: Floats,
    posted: Floats,
    add_ons: Floats,
    scales: Floats,
    treatment: Floats,
    floor: float,
    ead: Floats,
    leverage: Floats,
) -> None:
    """Fill `ead` and `leverage`, (netting set, path), as `rules.capital.netting.Treatment` would.

    `balances` is each set's variation margin, or NaN for what its agreement calls for. `scales` is (2, netting
    set), and multiplies the two.
    """
    paths = values.shape[1]
    free, linear, taken, given = np.empty(paths), np.empty(paths), np.empty(paths), np.empty(paths)
    for s in range(len(values)):
        alpha, is_margined, _, factor, theirs, own, transfer, haircut, independent, is_nica = treatment[s, :10]
        counts, received_is_eligible, posted_is_eligible, is_sa_ccr = treatment[s, 11:15]
        for row, buffer in ((add_ons[0, s], free), (add_ons[1, s], linear), (held[s], taken), (posted[s], given)):
            _spread(row, buffer)
        value, out, balance, scale = values[s], ead[s], balances[s], alpha * scales[0, s]
        is_called, uncalled, exposed = math.isnan(balance), theirs + transfer, leverage[s]
        leverage_counts, leverage_scale = counts if is_sa_ccr else 1.0, alpha * scales[1, s]
        for p in range(paths):
            margin = max(value[p] - theirs, 0.0) - max(-value[p] - own, 0.0) if is_called else balance
            excess = (
                value[p] - (independent + taken[p] - is_nica * given[p]) - counts * (margin - abs(margin) * haircut)
            )
            out[p] = scale * (max(excess, 0.0) + _potential(excess, free[p], floor))
        for p in range(paths):
            margin = max(value[p] - theirs, 0.0) - max(-value[p] - own, 0.0) if is_called else balance
            eligible = margin * (received_is_eligible if margin > 0 else posted_is_eligible)
            at_risk = is_sa_ccr * (is_nica * given[p] - min(independent, 0.0))
            unmargined = max(value[p] - leverage_counts * eligible + at_risk, 0.0) + free[p]
            margined = max(value[p] - eligible, uncalled if is_sa_ccr else 0.0) + at_risk + factor * linear[p]
            margined = min(margined, unmargined) if is_sa_ccr else margined
            exposed[p] = leverage_scale * (margined if is_margined else unmargined)
        if is_margined:
            for p in range(paths):
                margin = max(value[p] - theirs, 0.0) - max(-value[p] - own, 0.0) if is_called else balance
                nica = independent + taken[p] - is_nica * given[p]
                excess = value[p] - nica - (margin - abs(margin) * haircut)
                cost = max(max(excess, uncalled - nica), 0.0)
                out[p] = min(out[p], scale * (cost + _potential(excess, factor * linear[p], floor)))


@kernel
def book_totals(
    ead: Floats,
    leverage: Floats,
    added: Floats,
    risk_weights: Floats,
    cva_weights: Floats,
    survival: Floats,
    by_name: tuple[Ints, Bools],
    discounts: Floats,
    costs: Floats,
) -> Floats:
    """(5, path): the sums of EAD, counterparty RWA, leverage exposure, SCVA, and each counterparty's SCVA squared.

    A set's RWA is its weight × (EAD + `added`), and its SCVA `cva_weights` × EAD; all but EAD are scaled by its
    `survival`. `by_name` lists the sets by counterparty, and marks each one's last. If there are `discounts`,
    `costs` (3, netting set, path) grows by them times each set's RWA, leverage exposure and SCVA.
    """
    paths, (order, ends_name) = ead.shape[1], by_name
    totals, name, extra, weight = np.zeros((5, paths)), np.zeros(paths), np.empty(paths), np.empty(paths)
    for n, s in enumerate(order):
        _spread(added[s], extra)
        _spread(cva_weights[s], weight)
        own, exposed, alive, risk_weight = ead[s], leverage[s], survival[s], survival[s] * risk_weights[s]
        for p in range(paths):
            extra[p] = risk_weight * (own[p] + extra[p])
            weight[p] *= alive * own[p]
        for row, part, scale in (
            (totals[0], own, 1.0),
            (totals[1], extra, 1.0),
            (totals[2], exposed, alive),
            (name, weight, 1.0),
        ):
            for p in range(paths):
                row[p] += scale * part[p]
        if len(discounts):
            for row, part, scale in (
                (costs[0, s], extra, 1.0),
                (costs[1, s], exposed, alive),
                (costs[2, s], weight, 1.0),
            ):
                for p in range(paths):
                    row[p] += scale * discounts[p] * part[p]
        if ends_name[n]:
            for p in range(paths):
                totals[3, p] += name[p]
                totals[4, p] += name[p] * name[p]
            name[:] = 0.0
    return totals
