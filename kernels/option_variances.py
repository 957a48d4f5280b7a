"""The displaced lognormal that stands for each option's rate, in the Gaussian models and in the market model.

Option o's legs are the entries from `bounds[o, 0]` up to `bounds[o, 1]`. `floating` and `annuity` hold the
entries' present values.
"""

import math

import numpy as np

from tenorcube.kernels.jit import inlined, kernel
from tenorcube.schemas.arrays import Floats, Ints

_FARTHEST = 12.0
"""Standard deviations beyond which a payoff's change of sign does not count."""


@inlined
def _cdf(x: float) -> float:
    return 0.5 * math.erfc(-x / math.sqrt(2.0))


@inlined
def _worth(values: Floats, deviations: Floats, z: float) -> tuple[float, float, float, float]:
    """The gains and the losses among the holdings at a normal number z, and each one's slope in -z."""
    gain = loss = gain_slope = loss_slope = 0.0
    for n in range(len(values)):
        part = values[n] * math.exp(-deviations[n] * (z + 0.5 * deviations[n]))
        if part > 0:
            gain, gain_slope = gain + part, gain_slope + part * deviations[n]
        else:
            loss, loss_slope = loss - part, loss_slope - part * deviations[n]
    return gain, loss, gain_slope, loss_slope


@inlined
def _jamshidian(values: Floats, deviations: Floats) -> float:
    """E (Σ values × exp(-deviations z - deviations² / 2))⁺, where the sum changes sign once."""
    low, high = _worth(values, deviations, -_FARTHEST), _worth(values, deviations, _FARTHEST)
    if (low[0] - low[1]) * (high[0] - high[1]) >= 0:
        return max(float(values.sum()), 0.0)
    # Newton's method on log(gains / losses), which is all but linear.
    z = 0.0
    for _ in range(50):
        gain, loss, gain_slope, loss_slope = _worth(values, deviations, z)
        move = math.log(gain / loss) / (loss_slope / loss - gain_slope / gain)
        z -= move
        if abs(move) < 1e-9:
            break
    side, price = 1.0 if high[0] > high[1] else -1.0, 0.0
    for n in range(len(values)):
        price += values[n] * _cdf(-side * (z + deviations[n]))
    return price


@inlined
def _implied(price: float, forward: float, strike: float, sign: float, deviation: float) -> float:
    """Black's deviation for an option out of the money, by Newton's method on the log price from a close guess."""
    if min(price, forward, strike) <= 0:
        return deviation
    for _ in range(20):
        d = math.log(forward / strike) / deviation + 0.5 * deviation
        black = sign * (forward * _cdf(sign * d) - strike * _cdf(sign * (d - deviation)))
        vega = forward * math.exp(-0.5 * d * d) / math.sqrt(2 * math.pi)
        if min(black, vega) <= 0:
            break
        move = math.log(price / black) * black / vega
        deviation = min(max(deviation + move, 0.5 * deviation), 2 * deviation)
        if abs(move) < 1e-8 * deviation:
            break
    return deviation


@kernel
def gaussian_fits(
    bounds: Ints,
    floating: Floats,
    annuity: Floats,
    slopes: Floats,
    strikes: Floats,
    spreads: Floats,
    largest: float,
) -> tuple[Floats, Floats]:
    """Each rate's displacement, and the deviation of its displaced log at which Black's price is the exact one.

    At expiry an entry's log price falls by its `slopes` times x, whose standard deviation is the option's `spreads`.
    No rate plus its displacement is above `largest`.
    """
    displacements, deviations = np.empty(len(bounds)), np.zeros(len(bounds))
    values, moves = np.empty(len(slopes)), np.empty(len(slopes))
    for o in range(len(bounds)):
        start, end = bounds[o, 0], bounds[o, 1]
        level = annuity[start:end].sum()
        rate, first, second, duration = floating[start:end].sum() / level, 0.0, 0.0, 0.0
        for n in range(start, end):
            swap = (floating[n] - rate * annuity[n]) / level
            first, second = first - swap * slopes[n], second + swap * slopes[n] ** 2
            duration += annuity[n] * slopes[n] / level
        # s + displacement = s'² / s'' gives the lognormal the curvature that the rate has in x.
        curvature = second + 2 * first * duration
        displaced = first**2 / curvature if curvature * largest > first**2 else largest
        displacements[o], normal = displaced - rate, abs(first) * spreads[o]
        if normal > 0:
            # This is the closed form for a caplet, whose rate is the ratio of two bonds.
            deviations[o] = normal / displaced
        if normal > 0 and end - start > 2:
            near = min(max(strikes[o], rate - 4 * normal), rate + 4 * normal)
            sign = 1.0 if near >= rate else -1.0
            for n in range(start, end):
                values[n], moves[n] = sign * (floating[n] - near * annuity[n]) / level, slopes[n] * spreads[o]
            price = _jamshidian(values[start:end], moves[start:end])
            deviations[o] = _implied(price, displaced, near + displacements[o], sign, deviations[o])
    return displacements, deviations


@kernel
def market_model_variances(
    bounds: Ints,
    floating: Floats,
    annuity: Floats,
    lower: Ints,
    late: Floats,
    expiries: Floats,
    displacement: float,
    elasticities: Floats,
    loadings: Floats,
    times: Floats,
) -> Floats:
    """(option, time): the variance of log(rate + displacement) that remains, by Brigo and Mercurio's approximation.

    An entry lies the share `late` of the way from maturity number `lower` to the next. `elasticities` are those of
    each forward's growth over its step to the displaced forward. `expiries` and `times` are in steps.
    """
    steps, forwards, factors = loadings.shape
    variances = np.zeros((len(bounds), len(times)))
    weights, rates, after = np.empty(forwards + 1), np.empty(steps), np.empty(steps)
    for o in range(len(bounds)):
        start, end = bounds[o, 0], bounds[o, 1]
        level = annuity[start:end].sum()
        rate, first, last = floating[start:end].sum() / level, lower[start:end].min(), lower[start:end].max() + 1
        weights[first : last + 1] = 0.0
        for n in range(start, end):
            swap = (floating[n] - rate * annuity[n]) / (level * (rate + displacement))
            weights[lower[n]] += (1 - late[n]) * swap
            weights[lower[n] + 1] += late[n] * swap
        # The swap is worth nothing, so what it holds up to a forward's start is minus what that forward discounts.
        earlier = 0.0
        for k in range(first, last):
            earlier += weights[k]
            weights[k] = earlier * elasticities[k]
        lived, total = min(math.ceil(expiries[o]), steps), 0.0
        for step in range(lived - 1, -1, -1):
            rates[step], after[step] = 0.0, total
            for f in range(factors):
                loading = 0.0
                for k in range(first, last):
                    loading += weights[k] * loadings[step, max(k, step + 1), f]
                rates[step] += loading**2
            total += rates[step] * min(expiries[o] - step, 1.0)
        for n in range(len(times)):
            if times[n] < min(expiries[o], lived):
                step = int(times[n])
                variances[o, n] = after[step] + rates[step] * (min(expiries[o], step + 1.0) - times[n])
    return variances
