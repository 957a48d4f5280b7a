"""The roll study written out loan by loan from the paper, with exact fractions and none of the product's code."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import pandas as pd

from support import findings

MONTH = Fraction(1, 12)
TENORS = {"1W": 7 / 365, "1M": 1 / 12, "3M": 0.25, "6M": 0.5, "1Y": 1.0, "2Y": 2.0}


def wandering(seed, years=4, level=0.03, first="2000-01-03"):
    """Zero curves on weekdays with a few holidays: a level with trends, a slope that changes sign, and noise."""
    random, days = np.random.default_rng(seed), pd.bdate_range(first, periods=round(261 * years))
    along = np.arange(len(days)) / 261
    levels = level + 0.012 * np.sin(2.5 * along + seed) + np.cumsum(random.normal(0, 2e-4, len(days)))
    slopes = 0.003 + 0.005 * np.sin(4 * along + 2 * seed)
    rates = levels[:, None] + slopes[:, None] * np.sqrt(list(TENORS.values()))
    frame = pd.DataFrame(rates + random.normal(0, 1e-4, rates.shape), days.rename("date"), list(TENORS))
    return frame[random.random(len(days)) > 0.03].round(8)


def study(folder, curves, as_of=None, **settings):
    """The findings of the roll study on frames of zero curves, given by market."""
    histories = {}
    for name, frame in curves.items():
        frame.to_csv(folder / f"{name}.csv", float_format="%.10f")
        histories[name] = {"files": [str(folder / f"{name}.csv")], "kind": "zero", "unit": "decimal"}
    run = {"histories": histories, "studies": {"roll": {"type": "roll", "histories": list(curves), **settings}}}
    return findings(run | ({"as_of": as_of} if as_of else {}))["roll"]


@dataclass(frozen=True)
class Terms:
    horizon: Fraction = Fraction(1)
    buffer: Fraction = MONTH
    bid_ask: float = 0.75
    at_a_loss: bool = False

    @property
    def rolls(self):
        return [n * MONTH for n in range(1, int(self.horizon * 12) + 1) if n * MONTH > self.buffer]

    def resale(self, rate):
        bid = rate - (1 - self.bid_ask) * abs(rate) if self.at_a_loss else self.bid_ask * rate
        return float(self.buffer) * bid

    def cost(self, choose, rate, begin=0):
        """Borrow until the horizon is covered. `choose(t)` is the roll at time t, and `rate(t, tenor)` its rate."""
        time, total = begin, 0.0
        while True:
            length = min(choose(time), self.horizon - time)
            total += float(length) * rate(time, length)
            if time + length == self.horizon:
                return total / float(self.horizon)
            time += length - self.buffer
            total -= self.resale(rate(time, self.buffer))

    def costs(self, rate, begin=0):
        return {roll: self.cost(lambda _, roll=roll: roll, rate, begin) for roll in self.rolls}

    def least(self, rate, time=0):
        """Over every sequence of rolls, each tried in full."""
        left = self.horizon - time
        totals = [left * rate(time, left) / self.horizon]
        for roll in (roll for roll in self.rolls if roll < left):
            later = time + roll - self.buffer
            paid = roll * rate(time, roll) - self.resale(rate(later, self.buffer))
            totals.append(paid / self.horizon + self.least(rate, later))
        return min(totals)


def best(costs):
    """The cheapest roll; of equals, the longest."""
    return max(roll for roll, cost in costs.items() if cost < min(costs.values()) + 1e-13)


def forward(zero):
    return lambda time, tenor: (zero(time + tenor) * (time + tenor) - zero(time) * time) / tenor if tenor else 0.0


def gradients(times, short, decay=90 / 365):
    found = [0.0]
    for gap, change in zip(np.diff(times), np.diff(short), strict=True):
        weight = math.exp(-gap / decay)
        found.append(weight * found[-1] + (1 - weight) * change / gap)
    return np.array(found)


def replay(terms, zero, gradient, short, threshold=0.005, scale=0.3, floor=0.0):
    """One start date. `zero(t, tenor)`, `gradient(t)` and `short(t)` are what is seen t years after it."""

    def by_momentum(now):
        drift = scale * gradient(now) * (abs(gradient(now)) > threshold)
        drift = max(drift, min(floor - short(now), 0) / (terms.horizon - now))
        return best(terms.costs(lambda time, tenor: zero(now, tenor) + drift * (time - now), now))

    realised = terms.costs(zero)
    return {
        "q": realised[best(terms.costs(forward(lambda tenor: zero(0, tenor))))],
        "constant": realised[best(terms.costs(lambda _, tenor: zero(0, tenor)))],
        "ewma": realised[by_momentum(0)],
        "perfect": min(realised.values()),
        "reoptimised": terms.cost(by_momentum, zero),
    }
