"""The standardised approach for counterparty credit risk (CRE52), for rates and FX. Times are in years."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from tenorcube.rules.capital import CapitalRules
from tenorcube.schemas.arrays import Floats, Ints, Numbers
from tenorcube.schemas.cube import SAME_TIME
from tenorcube.schemas.netting_sets import BUSINESS_DAYS_A_YEAR, NettingSet

SHORTEST = 10 / BUSINESS_DAYS_A_YEAR
"""The floor on a supervisory duration, and on a remaining maturity."""


def supervisory_duration(start: Numbers, end: Numbers, rate: float) -> Floats:
    """(exp(−rate × S) − exp(−rate × E)) / rate, with S = 0 once a trade has started."""
    duration = (np.exp(-rate * np.maximum(start, 0.0)) - np.exp(-rate * np.asarray(end))) / rate
    return np.asarray(np.maximum(duration, SHORTEST))


def maturity_factor(maturity: Numbers) -> Floats:
    """Of a trade in an unmargined set."""
    return np.asarray(np.sqrt(np.clip(maturity, SHORTEST, 1.0)))


def margined_maturity_factor(margin_days: Numbers) -> Floats:
    return np.asarray(1.5 * np.sqrt(np.asarray(margin_days) / BUSINESS_DAYS_A_YEAR))


def margin_days(terms: NettingSet, trades: int, rules: CapitalRules) -> float:
    """The margin period of risk in business days: the rules' floor, or the set's own period if that is longer."""
    floor = rules.number("client_margin_days" if terms.clearing_role == "for_client" else "margin_days")
    is_large = terms.collateral != "cleared" and trades > rules.number("most_trades")
    longer = rules.number("illiquid_margin_days") if terms.illiquid or is_large else 0.0
    disputed, wait = 2 if terms.disputes > rules.number("most_disputes") else 1, terms.remargin_days - 1
    if rules.holds("remargining_is_added_last"):
        days = disputed * max(floor, longer) + wait
    else:
        days = disputed * max(floor + wait, longer)
    return max(days, 0.0 if terms.margin_period is None else round(terms.margin_years * BUSINESS_DAYS_A_YEAR))


def rate_shift(lowest: Numbers, shifted_rate: float, *, only_if_negative: bool) -> Floats:
    """λ, which lifts the lowest of some forward rates and strikes to `shifted_rate`."""
    shift = np.maximum(shifted_rate - np.asarray(lowest), 0.0)
    return np.where(np.asarray(lowest) > 0, 0.0, shift) if only_if_negative else shift


def option_delta(forward: Numbers, strike: Numbers, expiry: Numbers, volatility: Numbers, sign: Numbers) -> Floats:
    """Of a bought call (`sign` +1) or put (−1). `forward` and `strike` include any shift."""
    deviation = np.asarray(volatility) * np.sqrt(np.maximum(expiry, SAME_TIME))
    x = np.log(np.asarray(forward) / np.asarray(strike)) / deviation + deviation / 2
    return np.asarray(sign * ndtr(sign * x))


def maturity_bucket(end: Numbers, *, one_year_is_short: bool) -> Ints:
    """0 for under a year, 1 for one to five years, and 2 beyond."""
    limits = 1 + (SAME_TIME if one_year_is_short else -SAME_TIME), 5 + SAME_TIME
    return np.asarray(np.searchsorted(limits, end))


def effective_notional(buckets: Floats, correlations: tuple[float, ...]) -> Floats:
    """Of a hedging set, from the sums of δ × d × MF in its three buckets, which are the first axis."""
    (short, medium, long), (adjacent, distant) = buckets, correlations
    cross = adjacent * medium * (short + long) + distant * short * long
    return np.asarray(np.sqrt(np.maximum(short**2 + medium**2 + long**2 + 2 * cross, 0.0)))


def multiplier(excess: Numbers, add_on: Numbers, floor: float) -> Floats:
    """min(1, floor + (1 − floor) exp((V − C) / (2 (1 − floor) A))), where `excess` is V − C."""
    scale = np.maximum(2 * (1 - floor) * np.asarray(add_on), 1e-100)
    return np.asarray(floor + (1 - floor) * np.exp(np.minimum(excess, 0.0) / scale))


def after_haircut(margin: Numbers, haircut: Numbers) -> Floats:
    """Collateral that is held counts for less, and collateral that is posted for more."""
    return np.asarray(margin - np.abs(margin) * haircut)


@dataclass(frozen=True)
class Exposure:
    """EAD = α (replacement cost + multiplier × add-on)."""

    replacement_cost: Floats
    add_on: Floats
    multiplier: Floats
    ead: Floats


def exposure(excess: Numbers, uncalled: Numbers, add_on: Numbers, alpha: Numbers, floor: float) -> Exposure:
    """`excess` is V − C. `uncalled` is threshold + minimum transfer − NICA if the set is margined, and else zero."""
    cost, scale = np.maximum(np.maximum(excess, uncalled), 0.0), multiplier(excess, add_on, floor)
    return Exposure(cost, np.asarray(add_on), scale, alpha * (cost + scale * add_on))
