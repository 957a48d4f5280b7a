"""From a window of history to each data model's shocks, and from losses to VaR and ES."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tenorcube.market.inputs import Market
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.errors import SettingError
from tenorcube.schemas.risk import RiskSettings
from tenorcube.studies.curve_shocks import CurveShocks, LevelScale, Shocks
from tenorcube.studies.tails import rank


@dataclass(frozen=True)
class ShockSet:
    models: Sequence[Shocks]
    weights: Floats
    """(2, depth): VaR and ES as weights on the largest losses, from the largest down."""
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()


def historical_shocks(settings: RiskSettings, market: Market) -> ShockSet:
    history = market.curve_history(settings.history)
    curves = market.zero_history(history, settings.window, (0.0, market.portfolio.flows.last_time))
    rates, days = curves.rates, settings.holding_days
    if len(rates) <= days:
        raise SettingError("window", f"holds {len(rates)} curves, too few for changes over {days} days.")
    if "relative" in settings.data_models and (rates <= 0).any():
        day, tenor = np.argwhere(rates <= 0)[0]
        cause = f"no relative change through zero: see {curves.tenors[tenor]} on {curves.days[day]:%Y-%m-%d}."
        raise SettingError("data_models", cause)
    change = rates[days:] - rates[:-days]
    models = [
        Shocks(name, CurveShocks(curves.years, change / rates[:-days], LevelScale()))
        if name == "relative"
        else Shocks(name, CurveShocks(curves.years, change))
        for name in settings.data_models
    ]
    return ShockSet(models, _tail_weights(settings, len(change)), [curves.describe()])


def _tail_weights(settings: RiskSettings, count: int) -> Floats:
    weights = np.zeros((2, count))
    weights[0, count - 1 - rank(settings.var, count)] = 1.0
    beyond = (1 - settings.es) * count
    weights[1] = np.clip(beyond - np.arange(count), 0, 1) / beyond
    return weights[:, : np.flatnonzero(weights.any(axis=0)).max() + 1]
