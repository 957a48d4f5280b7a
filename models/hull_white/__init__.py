"""The Hull-White model, from its settings or calibrated to swaptions and caps by their exact prices."""

from dataclasses import replace

import numpy as np

from tenorcube.market.inputs import Market
from tenorcube.models.calibration_targets import Targets
from tenorcube.models.cap_quotes import Cap
from tenorcube.models.gaussian.model import ShortRateModel
from tenorcube.models.model import Fitted
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.errors import SettingError
from tenorcube.schemas.scenarios.hull_white import Settings

_SEARCH = {"speed": (0.03, 0.0, 3.0), "volatility": (0.01, 1e-6, 0.5)}
"""Where each parameter starts, and its bounds."""


def build(settings: Settings, market: Market) -> ShortRateModel:
    given = settings.model_dump(include=set(_SEARCH))
    free = [name for name in _SEARCH if given[name] == "calibrated"]

    def model_at(values: Floats) -> ShortRateModel:
        parameters = given | dict(zip(free, values.tolist(), strict=True))
        return ShortRateModel(settings.grid, market.discount, parameters["speed"], parameters["volatility"], parameters)

    if not free:
        return model_at(np.empty(0)).checked()
    from scipy.optimize import least_squares

    start, low, high = np.transpose([_SEARCH[name] for name in free])
    targets = Targets.of(settings, market, model_at(start))
    if len(targets.quotes) < len(free):
        raise SettingError("speed", "one quote cannot settle both speed and volatility. Give the speed as a number.")

    def errors(values: Floats) -> list[float]:
        model = model_at(values)
        return [
            (quote.price_in(model) - quote.price) / quote.vega
            if isinstance(quote, Cap)
            else quote.elasticity * (model.premium(quote.time, quote.legs) / quote.premium - 1)
            for quote in targets.quotes
        ]

    fit = least_squares(errors, start, bounds=(low, high), x_scale=start)
    # Rounded, so that the last digits of another machine's arithmetic lead to the same stored set.
    model = model_at(np.array([round(x, 5 if name == "speed" else 7) for name, x in zip(free, fit.x, strict=True)]))
    targets.check_fit(model, fit.success, 'use model = "lmm" with volatility = "flexible"')
    notes = [f"The model has speed {model.speed:g} and volatility {model.volatility:.3%}."]
    if "speed" in free and model.speed == 0:
        notes.append("The quotes ask for a negative speed, so it is held at zero.")
    return replace(model, fitted=Fitted({name: getattr(model, name) for name in free}, notes=notes)).checked()
