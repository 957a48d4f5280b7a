"""The Vasicek model, from its settings. The curve on a path is the model's own, not the market's."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from tenorcube.market.inputs import Market
from tenorcube.models.gaussian.model import ShortRateModel
from tenorcube.models.model import Fitted
from tenorcube.models.motions import decayed, integral_variance
from tenorcube.models.vasicek.estimation import estimate_from_history
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.scenarios.vasicek import Settings


@dataclass(frozen=True)
class VasicekCurve:
    start: float
    level: float
    speed: float
    volatility: float

    def log_discount(self, times: ArrayLike) -> Floats:
        mean = self.level * np.asarray(times, dtype=float) + (self.start - self.level) * decayed(self.speed, times)
        return np.asarray(0.5 * self.volatility**2 * integral_variance(self.speed, times) - mean)

    def instantaneous_forward(self, times: ArrayLike) -> Floats:
        mean = self.level + (self.start - self.level) * np.exp(-self.speed * np.asarray(times, dtype=float))
        return np.asarray(mean - 0.5 * (self.volatility * decayed(self.speed, times)) ** 2)


def build(settings: Settings, market: Market) -> ShortRateModel:
    parameters = settings.model_dump(include={"start", "level", "speed", "volatility"})
    fitted = Fitted()
    if settings.history is not None:
        fitted = estimate_from_history(settings.history, settings, market)
        parameters |= fitted.values
        if settings.market_price_of_risk:
            # A history is of the real world: the paths keep its level, and the curves on them get the premium.
            parameters["level"] -= settings.market_price_of_risk[0] * parameters["volatility"] / parameters["speed"]
            note = f"The paths follow the estimates. Their curves have the level {parameters['level']:.2%}."
        else:
            note = "The estimates are taken as risk-neutral, as if the history held no risk premium."
        fitted = replace(fitted, notes=[*fitted.notes, note])
    curve = VasicekCurve(**parameters)
    return ShortRateModel(settings.grid, curve, curve.speed, curve.volatility, parameters, fitted).checked()
