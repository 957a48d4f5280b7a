"""The Libor market model of Bouyé and Wang, section 2, from its settings."""

import math
from dataclasses import replace

import numpy as np

from tenorcube.market.dropped_days import dropped_warnings
from tenorcube.market.inputs import Market
from tenorcube.models.calibration_targets import Targets
from tenorcube.models.lmm.correlation import correlation_matrix, factor_weights, fit_correlation
from tenorcube.models.lmm.model import ForwardModel, simple_forwards
from tenorcube.models.lmm.volatility import calibrate_volatilities
from tenorcube.models.model import Fitted
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.errors import SettingError
from tenorcube.schemas.scenarios.lmm import Settings
from tenorcube.schemas.scenarios.rate_models import Correlation


def build(settings: Settings, market: Market) -> ForwardModel:
    unit = _at_unit_volatility(settings, market)
    if not isinstance(settings.volatility, str):
        return replace(unit, loadings=settings.volatility * unit.loadings)
    targets = Targets.of(settings, market, unit)
    volatilities = calibrate_volatilities(unit, targets.quotes, settings.volatility)
    model = volatilities.scaling(unit)
    advice = 'try volatility = "flexible"' if settings.volatility == "constant" else "try a larger displacement"
    targets.check_fit(model, volatilities.has_converged, advice)
    functions = {f"volatility_{name}": values.tolist() for name, values in volatilities.functions.items()}
    fitted = replace(model.fitted, functions=volatilities.functions)
    return replace(model, parameters={**model.parameters, **functions}, fitted=fitted)


def _at_unit_volatility(settings: Settings, market: Market) -> ForwardModel:
    grid = settings.grid
    maturities = grid.extended(math.ceil(settings.reach.years / grid.step - 1e-9) + 1)
    _check_displacement(simple_forwards(market.discount, maturities), maturities, settings)

    starts, (correlation, notes, warnings) = maturities[:-1], _correlation(settings, market)
    weights = np.zeros((len(starts), min(settings.factors, len(starts) - 1)))
    matrix = correlation_matrix(starts[1:], correlation.long_run, correlation.decay)
    weights[1:], variance_kept = factor_weights(matrix, weights.shape[1])
    is_live = np.arange(len(starts)) > np.arange(grid.steps)[:, None]
    loadings = math.sqrt(grid.step) * is_live[:, :, None] * weights
    parameters = settings.model_dump(mode="json", include={"factors", "displacement", "volatility"})
    parameters |= {"correlation": correlation.model_dump(), "variance_kept": variance_kept}
    values = {"long_run": correlation.long_run, "decay": correlation.decay, "variance_kept": variance_kept}
    kept = f"Reduced to {weights.shape[1]} of {len(matrix)} factors, it keeps {variance_kept:.1%} of the variance."
    notes.append(f"Correlation has long_run {correlation.long_run:g} and decay {correlation.decay:g}. {kept}")
    return ForwardModel(
        grid,
        market.discount,
        settings.displacement,
        loadings,
        parameters,
        Fitted(values, notes=notes, warnings=warnings),
    )


def _correlation(settings: Settings, market: Market) -> tuple[Correlation, list[str], list[str]]:
    if isinstance(source := settings.correlation, Correlation):
        return source, [], []
    name, window = (source, None) if isinstance(source, str) else (source.history, source.window)
    history = market.curve_history(name, "correlation")
    curves = market.zero_history(history, window or (None, market.as_of), (0.25, np.inf))
    fitted, note = fit_correlation(curves)
    return fitted, [note], dropped_warnings(history, curves, "the correlation")


def _check_displacement(forwards: Floats, starts: Floats, settings: Settings) -> None:
    lowest = int(forwards.argmin())
    if forwards[lowest] <= -settings.displacement:
        raise SettingError(
            "displacement",
            f"the forward from {starts[lowest]:g} years is {forwards[lowest]:.3%}, at or below minus the "
            f"displacement of {settings.displacement:.2%}. Raise the displacement above {abs(forwards[lowest]):.3%}.",
        )
    if settings.displacement * settings.step.years >= 1:
        raise SettingError("displacement", "times the step must be below one, or bond prices could turn negative.")
