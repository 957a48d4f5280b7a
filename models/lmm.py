"""The Libor market model of Bouyé and Wang, section 2, from its settings."""

import math

import numpy as np

from tenorcube.market.inputs import Market
from tenorcube.models.forward_model import ForwardModel, simple_forwards
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.cube import Grid
from tenorcube.schemas.errors import SettingError
from tenorcube.schemas.scenarios.lmm import Correlation, Settings


def build(settings: Settings, market: Market) -> ForwardModel:
    grid = Grid(settings.horizon.years, settings.steps)
    longest = max(settings.horizon, settings.maturity or settings.horizon)
    maturities = grid.extended(math.ceil(longest.years / grid.step - 1e-9) + 1)
    _check_displacement(simple_forwards(market.discount, maturities), maturities, settings)

    starts = maturities[:-1]
    weights = np.zeros((len(starts), min(settings.factors, len(starts) - 1)))
    weights[1:] = factor_weights(correlation_matrix(starts[1:], settings.correlation), weights.shape[1])
    is_live = np.arange(len(starts)) > np.arange(grid.steps)[:, None]
    loadings = settings.volatility * math.sqrt(grid.step) * is_live[:, :, None] * weights
    parameters = settings.model_dump(mode="json", include={"factors", "displacement", "volatility", "correlation"})
    return ForwardModel(grid, market.discount, settings.displacement, loadings, parameters)


def correlation_matrix(starts: Floats, correlation: Correlation) -> Floats:
    """Equation 5."""
    distance = np.abs(starts[:, None] - starts)
    return np.asarray(correlation.long_run + (1 - correlation.long_run) * np.exp(-correlation.decay * distance))


def factor_weights(correlation: Floats, factors: int) -> Floats:
    """The leading principal components, (forward, factor), rescaled so that each forward keeps its variance."""
    values, vectors = np.linalg.eigh(correlation)
    values, vectors = values[::-1][:factors], vectors[:, ::-1][:, :factors]
    # An eigenvector's sign is arbitrary, and the last digits depend on the linear algebra library.
    weights = vectors * np.where(vectors[0] < 0, -1, 1) * np.sqrt(np.where(values > 1e-10, values, 0))
    kept = np.linalg.norm(weights, axis=1, keepdims=True)
    if kept.min() < 1e-3:
        raise SettingError(
            "factors", f"{factors} cannot describe forwards so little correlated. Raise it, or long_run."
        )
    return np.asarray(np.round(weights / kept, 10) + 0.0)


def _check_displacement(forwards: Floats, starts: Floats, settings: Settings) -> None:
    lowest = int(forwards.argmin())
    if forwards[lowest] <= -settings.displacement:
        raise SettingError(
            "displacement",
            f"the forward from {starts[lowest]:g} years is {forwards[lowest]:.3%}, at or below minus the "
            f"displacement of {settings.displacement:.2%}. Raise the displacement above {-forwards[lowest]:.3%}.",
        )
    if settings.displacement * settings.step.years >= 1:
        raise SettingError("displacement", "times the step must be below one, or bond prices could turn negative.")
