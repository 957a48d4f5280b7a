"""Tests of how often, and how close together, losses exceed VaR."""

import math
from collections.abc import Sequence

import numpy as np

from tenorcube.schemas.arrays import Bools

BASEL_DAYS = 250
_MULTIPLIERS = {
    "multiplier": (3.00, 3.40, 3.50, 3.65, 3.75, 3.85, 4.00),
    "frtb_multiplier": (1.50, 1.70, 1.76, 1.83, 1.88, 1.92, 2.00),
}
"""From four exceptions to ten."""


def kupiec(exceptions: int, days: int, probability: float) -> float:
    """The likelihood ratio statistic of the exceptions' frequency: χ² with one degree of freedom."""
    promised = exceptions * math.log(probability) + (days - exceptions) * math.log1p(-probability)
    return max(2 * (_best_fit([exceptions, days - exceptions]) - promised), 0.0)


def christoffersen(n00: int, n01: int, n10: int, n11: int) -> float:
    """That of their independence from one day to the next, from the transitions, with 1 an exception."""
    return max(2 * (_best_fit([n00, n01]) + _best_fit([n10, n11]) - _best_fit([n00 + n10, n01 + n11])), 0.0)


def zone(exceptions: int, days: int, probability: float) -> str:
    """Amber from where a right model gives at most this many with probability 95%, and red from 99.99%."""
    masses = (math.comb(days, k) * probability**k * (1 - probability) ** (days - k) for k in range(exceptions + 1))
    at_most = sum(masses)
    return "green" if at_most < 0.95 or not exceptions else "amber" if at_most < 0.9999 else "red"


def verdict(is_exception: Bools, confidence: float) -> dict[str, float | str]:
    """The tests take every day, and the traffic light the last 250. Multipliers are defined only for 250 at 99%."""
    days, exceptions, recent = len(is_exception), int(is_exception.sum()), is_exception[-BASEL_DAYS:]
    frequency = kupiec(exceptions, days, 1 - confidence)
    independence = christoffersen(*np.bincount(2 * is_exception[:-1] + is_exception[1:], minlength=4).tolist())
    is_basel = len(recent) == BASEL_DAYS and math.isclose(confidence, 0.99)
    step = min(max(int(recent.sum()) - 4, 0), 6)
    return {
        "days": days,
        "exceptions": exceptions,
        "expected": round(days * (1 - confidence), 9),
        "recent_exceptions": int(recent.sum()),
        "zone": zone(int(recent.sum()), len(recent), 1 - confidence),
        **{name: steps[step] if is_basel else math.nan for name, steps in _MULTIPLIERS.items()},
        "kupiec": frequency,
        "kupiec_p": math.erfc(math.sqrt(frequency / 2)),
        "christoffersen": independence,
        "christoffersen_p": math.erfc(math.sqrt(independence / 2)),
        "conditional_coverage_p": math.exp(-(frequency + independence) / 2),
    }


def _best_fit(counts: Sequence[int]) -> float:
    """The log likelihood of counts at their own frequencies."""
    return sum(count * math.log(count / sum(counts)) for count in counts if count)
