"""Market-risk capital from VaR or ES."""

import math

import numpy as np

from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.risk import CapitalRule, RiskSettings

BASE_HORIZON = 10
"""Trading days."""
AVERAGED_DAYS = 60
FRTB_SEARCH_FROM = 2007
"""The search for the period of stress must take in this year (MAR33.7)."""
_LIQUID_CURRENCIES = frozenset({"EUR", "USD", "GBP", "AUD", "JPY", "SEK", "CAD"})
"""Their rates have a liquidity horizon of ten days, as have those of the bank's domestic currency (MAR33.12)."""


def least_multiplier(settings: RiskSettings) -> float:
    """That of a backtest in the green zone."""
    return 1.5 if settings.preset == "frtb_es" else 3.0


def capital_horizon(settings: RiskSettings, currency: str | None) -> int:
    """The trading days over which the preset's capital takes its losses."""
    if settings.regulation is None or not settings.regulation.sets_capital:
        return settings.holding_days
    if settings.preset != "frtb_es":
        return max(BASE_HORIZON, settings.holding_days)
    return max(settings.liquidity_horizon or (10 if currency in _LIQUID_CURRENCIES else 20), settings.holding_days)


def horizon_scale(settings: RiskSettings, currency: str | None) -> float:
    """√(horizon / holding period). MAR33.4's sum of squares comes to this when all factors have one horizon."""
    return math.sqrt(capital_horizon(settings, currency) / settings.holding_days)


def averaged_charge(latest: float, average: float, multiplier: float) -> float:
    """The larger of the latest figure and a multiple of the 60-day average (BCBS 158, 718(Lxxvi)(k); MAR33.41)."""
    return max(latest, multiplier * average)


def capital_of(stressed: Floats, current: Floats | None, multiplier: float, rule: CapitalRule) -> Floats:
    """The multiplier times VaR + stressed VaR, or times twice the larger (Kenyon and Green, Appendix 2)."""
    if current is None:
        return multiplier * stressed
    return multiplier * (stressed + current if rule == "sum" else 2 * np.maximum(stressed, current))
