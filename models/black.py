"""The Black formula, for single options."""

import math

NORMAL_LIMIT = 1000.0
"""A displacement at which a lognormal rate is normal, to a relative 1e-5 in its option prices."""


def normal_cdf(x: float) -> float:
    return 0.5 * math.erfc(-x / math.sqrt(2))


def black(forward: float, strike: float, deviation: float, sign: float = 1.0) -> float:
    """E (sign × (F - strike))⁺, for a lognormal F whose log has this standard deviation."""
    if min(forward, strike, deviation) <= 0:
        return max(sign * (forward - strike), 0.0)
    d = math.log(forward / strike) / deviation + deviation / 2
    return sign * (forward * normal_cdf(sign * d) - strike * normal_cdf(sign * (d - deviation)))
