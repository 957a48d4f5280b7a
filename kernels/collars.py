"""Strips of options with one strike on each path, and the strike at which a strip has a given value.

`floating` and `annuity` are the present values of each option's two legs, as (option, path).
`deviation` has the same shape, and `displacement` one entry an option.
"""

import numpy as np

from tenorcube.kernels.jit import kernel
from tenorcube.kernels.options import black
from tenorcube.kernels.vector_math import log, normal_cdf
from tenorcube.schemas.arrays import Floats

_TINY = 1e-150
_MOST_STEPS = 100


@kernel
def strip_values(
    floating: Floats, annuity: Floats, displacement: Floats, deviation: Floats, strike: Floats, sign: float
) -> Floats:
    """The sum over the options of the displaced Black value of (sign × (rate - strike))⁺."""
    values = np.zeros(len(strike))
    for o in range(len(deviation)):
        leg, level, shift, spread = floating[o], annuity[o], displacement[o], deviation[o]
        for p in range(len(strike)):
            values[p] += black(leg[p] + shift * level[p], (strike[p] + shift) * level[p], sign, spread[p])
    return values


@kernel
def call_strikes(
    floating: Floats, annuity: Floats, displacement: Floats, deviation: Floats, value: Floats, lowest: Floats
) -> Floats:
    """The strike, from `lowest` up, at which the calls are worth `value`.

    Their value is convex and falls with the strike, so Newton's method climbs to the root and never passes it.
    """
    strikes = lowest.copy()
    for p in range(len(strikes)):
        for _ in range(_MOST_STEPS):
            excess, slope = -value[p], 0.0
            for o in range(len(deviation)):
                asset = floating[o, p] + displacement[o] * annuity[o, p]
                strike = (strikes[p] + displacement[o]) * annuity[o, p]
                d = log(max(asset, _TINY) / max(strike, _TINY)) / max(deviation[o, p], _TINY) - 0.5 * deviation[o, p]
                excess += black(asset, strike, 1.0, deviation[o, p])
                slope += annuity[o, p] * normal_cdf(d)
            if excess <= 0.0 or slope <= _TINY:
                break
            strikes[p] += excess / slope
            if excess < 1e-11 * slope:
                break
    return strikes
