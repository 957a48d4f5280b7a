"""Market-risk capital from VaR or ES."""

import math
from collections.abc import Collection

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


def less_liquid(currencies: Collection[str]) -> list[str]:
    return [currency for currency in currencies if currency not in _LIQUID_CURRENCIES]


def capital_horizon(settings: RiskSettings, currencies: Collection[str]) -> int:
    """The trading days over which the preset's capital takes its losses: the longest of any of these currencies.

    MAR33.12 gives ten days to the exchange rate between any two currencies whose rates have ten, so rates settle it.
    """
    if settings.regulation is None or not settings.regulation.sets_capital:
        return settings.holding_days
    if settings.preset != "frtb_es":
        return max(BASE_HORIZON, settings.holding_days)
    return max(settings.liquidity_horizon or (20 if less_liquid(currencies) else 10), settings.holding_days)


def horizon_scale(settings: RiskSettings, currencies: Collection[str]) -> float:
    """√(horizon / holding period). MAR33.4's sum of squares comes to this when all factors have one horizon."""
    return math.sqrt(capital_horizon(settings, currencies) / settings.holding_days)


def across_risk_classes(together: Floats, rates: Floats, fx: Floats) -> Floats:
    """The FRTB allows half of the diversification between risk classes: ρ = 0.5 in MAR33.15."""
    return 0.5 * together + 0.5 * (rates + fx)


def averaged_charge(latest: float, average: float, multiplier: float) -> float:
    """The larger of the latest figure and a multiple of the 60-day average (BCBS 158, 718(Lxxvi)(k); MAR33.41)."""
    return max(latest, multiplier * average)


def capital_of(stressed: Floats, current: Floats | None, multiplier: float, rule: CapitalRule) -> Floats:
    """The multiplier times VaR + stressed VaR, or times twice the larger (Kenyon and Green, Appendix 2)."""
    if current is None:
        return multiplier * stressed
    return multiplier * (stressed + current if rule == "sum" else 2 * np.maximum(stressed, current))
