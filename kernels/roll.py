"""The loops of the roll study: filters, realised costs, the dynamic programme and the calibration's search.

`interest` is (maturity, date, path), the cost of a loan; `resale` is (date, path), what the buffer of an old
loan sells for; `dates` is (strike, start), the date on which each strike of each start date falls. Rolls ascend.
"""

import numpy as np

from tenorcube.kernels.jit import kernel
from tenorcube.schemas.arrays import Floats, Ints

TIE = 1e-13
"""Costs closer than this are equal, and then the longer roll is chosen: it needs fewer trades."""


@kernel
def smoothed(values: Floats, weights: Floats) -> Floats:
    """Exponentially weighted means from zero, with one row more than `values`: m' = w m + (1 - w) value."""
    steps, paths = values.shape
    means = np.zeros((steps + 1, paths))
    for i in range(steps):
        for p in range(paths):
            means[i + 1, p] = weights[i] * means[i, p] + (1.0 - weights[i]) * values[i, p]
    return means


@kernel
def filtered_trend(quotes: Floats, carry: Floats, decay: Floats, shocks: Floats, noise: float, prior: float) -> Floats:
    """Kalman's filter for level' = level + carry × trend and trend' = decay × trend, as (date, path).

    `shocks` is (3, step): the level's variance, the covariance, and the trend's variance. `noise` is the variance
    of a quote, and `prior` that of the first trend.
    """
    dates, paths = quotes.shape
    level, trend = quotes[0].copy(), np.zeros((dates, paths))
    of_level, shared, of_trend = noise, 0.0, prior
    for i in range(dates - 1):
        of_level += carry[i] * (2.0 * shared + carry[i] * of_trend) + shocks[0, i]
        shared = decay[i] * (shared + carry[i] * of_trend) + shocks[1, i]
        of_trend = decay[i] * decay[i] * of_trend + shocks[2, i]
        level_gain, trend_gain = of_level / (of_level + noise), shared / (of_level + noise)
        of_trend -= trend_gain * shared
        shared *= 1.0 - level_gain
        of_level *= 1.0 - level_gain
        for p in range(paths):
            expected = level[p] + carry[i] * trend[i, p]
            surprise = quotes[i + 1, p] - expected
            level[p] = expected + level_gain * surprise
            trend[i + 1, p] = decay[i] * trend[i, p] + trend_gain * surprise
    return trend


@kernel
def cheapest(costs: Floats) -> Ints:
    """The number of the cheapest roll, from (roll, start, path)."""
    rolls, starts, paths = costs.shape
    chosen, best = np.zeros((starts, paths), np.int64), np.full((starts, paths), np.inf)
    for t in range(starts):
        for r in range(rolls - 1, -1, -1):
            for p in range(paths):
                is_better = costs[r, t, p] < best[t, p] - TIE
                best[t, p] = costs[r, t, p] if is_better else best[t, p]
                chosen[t, p] = r if is_better else chosen[t, p]
    return chosen


@kernel
def realised_costs(interest: Floats, resale: Floats, dates: Ints, chains: Ints, counts: Ints, loans: Ints) -> Floats:
    """Equation 3 at the rates of the days on which the loans are struck, as (roll, start, path).

    Terms are added from the last loan back, as in `reoptimised_costs`, so that its bound holds to the last digit.
    """
    starts, paths = dates.shape[1], interest.shape[2]
    costs = np.zeros((len(counts), starts, paths))
    for t in range(starts):
        for r in range(len(counts)):
            for i in range(counts[r], -1, -1):
                date, loan = dates[chains[r, i], t], loans[chains[r, i], r]
                for p in range(paths):
                    costs[r, t, p] += interest[loan, date, p]
                if i:
                    for p in range(paths):
                        costs[r, t, p] -= resale[date, p]
    return costs


@kernel
def reoptimised_costs(
    interest: Floats,
    resale: Floats,
    dates: Ints,
    outlook: tuple[Floats, Floats, Floats],
    remaining: Floats,
    arcs: tuple[Ints, Ints, Ints, Ints],
    exposures: tuple[Floats, Floats],
) -> tuple[Floats, Floats, Ints]:
    """The realised cost of solving equation 4 again at every strike; the least cost of any sequence of rolls, by
    backward induction; and the first roll of that sequence. Each is (start, path).

    `outlook` is by (date, path): the gradient, the room to fall, and the share recovered on a resale. `arcs` and
    `exposures` are by (strike, roll), as `Plans` describes them.
    """
    gradient, room, share = outlook
    loans, following, counts, lasts = arcs
    bought, sold = exposures
    (strikes, rolls), starts, paths = loans.shape, dates.shape[1], interest.shape[2]
    costs, bounds, firsts = np.empty((starts, paths)), np.empty((starts, paths)), np.zeros((starts, paths), np.int64)
    to_go, least_to_go = np.zeros((strikes + 1, paths)), np.zeros((strikes + 1, paths))
    drift, forecast, best = np.empty(paths), np.empty(paths), np.empty(paths)
    paid, least = np.empty(paths), np.empty(paths)
    for t in range(starts):
        for s in range(strikes - 1, -1, -1):
            d, left = dates[s, t], remaining[s]
            for p in range(paths):
                drift[p] = max(gradient[d, p], -room[d, p] / left)
                best[p] = least[p] = np.inf
            for r in range(rolls - 1, -1, -1):
                loan, later, last = loans[s, r], following[s, r], lasts[s, r]
                if later == strikes and r < rolls - 1:
                    continue  # All rolls that reach the horizon are the same loan.
                count, long, short = float(counts[s, r]), bought[s, r], sold[s, r]
                # Short loops, not one: LLVM stops vectorising once it cannot rule out aliasing.
                for p in range(paths):
                    forecast[p] = count * (interest[loan, d, p] - resale[d, p]) + interest[last, d, p]
                for p in range(paths):
                    forecast[p] += drift[p] * (long - share[d, p] * short)
                for p in range(paths):
                    is_better, total = forecast[p] < best[p] - TIE, to_go[later, p] + interest[loan, d, p]
                    best[p] = forecast[p] if is_better else best[p]
                    paid[p] = total if is_better else paid[p]
                if s == 0:
                    for p in range(paths):
                        is_less = least_to_go[later, p] + interest[loan, d, p] < least[p] - TIE
                        firsts[t, p] = r if is_less else firsts[t, p]
                for p in range(paths):
                    least[p] = min(least[p], least_to_go[later, p] + interest[loan, d, p])
            for p in range(paths):
                to_go[s, p] = paid[p] - resale[d, p]
                least_to_go[s, p] = least[p] - resale[d, p]
        for p in range(paths):
            costs[t, p], bounds[t, p] = paid[p], least[p]
    return costs, bounds, firsts


@kernel
def best_thresholds(
    order: Ints, gradient: Floats, lowest: Floats, costs: Floats, weights: Floats, scales: Floats
) -> tuple[Floats, Floats]:
    """For each (window, scale): the most that any threshold up to one saves over a scale of zero, and that threshold.

    A threshold switches on the start dates with the largest gradients, so one pass down `order`, their ranking by
    size, tries every threshold that makes a difference. `costs` is (start, roll, 3): the constant-curve cost, its
    slope in the gradient, and the realised cost. `weights` is (start, window). `scales` begins with zero.
    """
    windows, count = weights.shape[1], len(scales)
    running, most, thresholds = np.zeros((windows, count)), np.zeros((windows, count)), np.ones((windows, count))
    previous, drift, best, paid = np.full(windows, np.inf), np.empty(count), np.empty(count), np.empty(count)
    for n in order:
        size = abs(gradient[n])
        for k in range(count):
            drift[k], best[k] = max(scales[k] * gradient[n], lowest[n]), np.inf
        for r in range(costs.shape[1] - 1, -1, -1):
            constant, slope, realised = costs[n, r, 0], costs[n, r, 1], costs[n, r, 2]
            for k in range(count):
                forecast = constant + slope * drift[k]
                is_better = forecast < best[k] - TIE
                best[k] = forecast if is_better else best[k]
                paid[k] = realised if is_better else paid[k]
        unscaled = paid[0]
        for w in range(windows):
            weight = weights[n, w]
            if weight == 0.0:
                continue
            # Gradients that differ only by rounding are never parted.
            if size < previous[w] - TIE and size <= 1.0:
                between = min(0.5 * (size + previous[w]), 1.0)
                for k in range(count):
                    is_better = running[w, k] > most[w, k] + TIE
                    most[w, k] = running[w, k] if is_better else most[w, k]
                    thresholds[w, k] = between if is_better else thresholds[w, k]
            previous[w] = size
            for k in range(count):
                running[w, k] += weight * (unscaled - paid[k])
    for w in range(windows):
        for k in range(count):
            if running[w, k] > most[w, k] + TIE:
                most[w, k], thresholds[w, k] = running[w, k], 0.0
    return most, thresholds
