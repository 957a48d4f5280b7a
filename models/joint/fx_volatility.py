"""The volatility of each pair's spot, bootstrapped from its options net of what the two currencies' rates add."""

import math
from dataclasses import replace

import numpy as np

from tenorcube.market.fx import FxVols
from tenorcube.market.inputs import Market
from tenorcube.models.joint.loadings import LEAST_VOLATILITY, Loadings
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.cube import SAME_TIME, Grid
from tenorcube.schemas.errors import SettingError


def with_fx_volatilities(loadings: Loadings, market: Market) -> Loadings:
    """A pair's options depend on no other pair's volatility, so each is fitted by itself."""
    for currency in loadings.pairs:
        quotes = market.pairs[currency].volatility
        assert quotes is not None
        if quotes.is_of_spot:
            loadings = _with(loadings, currency, np.empty(0), np.maximum(quotes.values, LEAST_VOLATILITY))
        else:
            with market.blaming(f"markets.{currency}.fx"):
                loadings = _bootstrapped(loadings, currency, quotes)
    return loadings


def fitted_expiries(quotes: FxVols, grid: Grid) -> Floats:
    """The quoted ones that the paths reach; and their last time, if there are quotes on both sides of it or beyond."""
    end = grid.sub_dates[-1]
    return np.append(quotes.times[quotes.times < end - SAME_TIME], [end] if quotes.times[-1] >= end - SAME_TIME else [])


def _bootstrapped(loadings: Loadings, currency: str, quotes: FxVols) -> Loadings:
    """The variance to an expiry is quadratic in the volatility since the one before."""
    pair, expiries = loadings.pairs[currency], fitted_expiries(quotes, loadings.grid)
    found: list[float] = []
    for expiry, target in zip(expiries[:, None], quotes.variance(expiries), strict=True):
        trials = (_with(loadings, currency, expiries[: len(found)], np.array([*found, x])) for x in (-1.0, 0.0, 1.0))
        low, base, high = (own.fx_variance(currency, pair.other, expiry, expiry, np.zeros(1))[0, 0] for own in trials)
        square, half_slope = (high + low) / 2 - base, (high - low) / 4
        least = base - min(half_slope, 0.0) ** 2 / square
        if target < least:
            raise SettingError(
                "volatility",
                f"{pair.name} options of {expiry[0]:.2f} years are at {math.sqrt(target / expiry[0]):.2%}, but the "
                f"earlier quotes and the two currencies' rates alone give them {math.sqrt(least / expiry[0]):.2%}. "
                "Check that quote, the rates' volatilities and the set's correlations.",
            )
        root = (math.sqrt(max(half_slope**2 + square * (target - base), 0.0)) - half_slope) / square
        # Rounded, so that the last digits of another machine's arithmetic lead to the same stored set.
        found.append(max(round(float(root), 8), LEAST_VOLATILITY))
    return _with(loadings, currency, expiries[:-1], np.array(found))


def _with(loadings: Loadings, currency: str, changes: Floats, volatilities: Floats) -> Loadings:
    pair = loadings.pairs[currency]
    pair = replace(pair, motion=replace(pair.motion, changes=changes, volatilities=volatilities))
    return replace(loadings, pairs={**loadings.pairs, currency: pair})
