"""From the pricing measure to the real world: Bouyé and Wang, equations 2 and 7.

By Girsanov's theorem the two differ in the drift alone: dW = dW' + λ dt, where W drives the model and W'
is the real world's Brownian motion. So a real-world path is the same model on shifted normal numbers.
"""

from dataclasses import dataclass

import numpy as np

from tenorcube.market.inputs import Market
from tenorcube.models.model import Model, RateModel
from tenorcube.models.quoted_rates import QuotedRates, RateLegs
from tenorcube.models.sampling import Sobol
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.errors import SettingError
from tenorcube.schemas.scenarios import LARGEST_PRICE_OF_RISK, RateSettings, View

_PILOT_BLOCKS, _PILOT_PATHS = 8, 512


@dataclass(frozen=True)
class ChangeOfMeasure:
    prices_of_risk: Floats
    """λ, as (step, Brownian motion)."""
    shifts: Floats
    """What is added to the normal numbers, (step, factor)."""

    def weights(self, normals: Floats) -> Floats:
        """(time, path): what turns a real-world mean into a risk-neutral one, from the shifted `normals`."""
        by_step = normals.reshape(*self.shifts.shape, -1)
        steps = 0.5 * (self.shifts**2).sum(axis=1)[:, None] - np.einsum("sf,sfp->sp", self.shifts, by_step)
        return np.asarray(np.exp(np.cumsum(np.insert(steps, 0, 0.0, axis=0), axis=0)))


def change_of_measure(settings: RateSettings, model: RateModel, market: Market) -> ChangeOfMeasure:
    prices = np.zeros((model.grid.steps, len(model.brownian_steps)))
    if (given := settings.market_price_of_risk) is not None:
        if len(given) not in (1, prices.shape[1]):
            raise SettingError(
                "market_price_of_risk",
                f"has {len(given)} numbers for {prices.shape[1]} factor{'s' * (prices.shape[1] > 1)}. "
                "Give one for each factor, or one alone for the first.",
            )
        prices[:, : len(given)] = given
    start = 0
    for view in settings.view or ():
        end = settings.steps_to(view.at)
        prices[start:end, 0] = _price_of_view(view, model, QuotedRates.of(market), prices[:end], start)
        start = end
    return ChangeOfMeasure(prices, prices @ model.brownian_steps)


def _price_of_view(view: View, model: RateModel, rates: QuotedRates, earlier: Floats, start: int) -> float:
    """The first factor's price of risk, from step `start` on, at which a fixed pilot sample meets the view."""
    from scipy.optimize import brentq

    steps, legs = len(earlier), rates.legs(view.at.years, view.tenor.years)
    try:
        pilot = model.cut(steps, legs.maturities[-1])
    except SettingError as error:
        raise SettingError("view", error.cause) from None
    sampling = Sobol(0, steps, model.factors)
    normals = [sampling.normals(block * _PILOT_PATHS, _PILOT_PATHS) for block in range(_PILOT_BLOCKS)]

    def excess(price: float) -> float:
        prices = earlier.copy()
        prices[start:, 0] = price
        shift = (prices @ model.brownian_steps).reshape(-1, 1)
        return float(np.mean([_last_rate(pilot, legs, block + shift) for block in normals])) - view.rate

    neutral = excess(0.0)
    for far in np.copysign([0.5, 2.0, LARGEST_PRICE_OF_RISK], -neutral):
        if (reached := excess(far)) * neutral < 0:
            # Rounded, so that the last digits of another machine's arithmetic lead to the same stored set.
            return round(float(brentq(excess, 0.0, far, xtol=1e-6)), 4)
    raise SettingError(
        "view",
        f"the {view.tenor} rate cannot average {view.rate:.2%} in {view.at}: it averages {neutral + view.rate:.2%} "
        f"with no price of risk, and {reached + view.rate:.2%} with one of {far:g}. Bring the view nearer, "
        "or raise the volatility.",
    )


def _last_rate(model: Model, legs: RateLegs, normals: Floats) -> Floats:
    paths = model.paths(model.simulate(normals).chunks, normals.shape[1])
    return legs.rate(paths.bonds(model.grid.steps, legs.maturities))
