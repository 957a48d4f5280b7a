"""The market model's volatilities, calibrated to swaptions through Brigo and Mercurio's approximation.

    constant    σ_k(t) = φ(T_k)                       equation 4 of Bouyé and Wang
    flexible    σ_k(t) = φ(T_k) ψ(T_k - t) θ(t)

The log of each function is a cubic spline in the square root of time. A small penalty on its slope
settles what the quotes leave open: a function is flat wherever no quote sees it.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tenorcube.models.black import black
from tenorcube.models.lmm.model import ForwardModel
from tenorcube.models.swaption_quotes import Quote, premium_elasticity
from tenorcube.schemas.arrays import Floats, Ints
from tenorcube.schemas.errors import SettingError
from tenorcube.schemas.scenarios.rate_models import Form

_KNOT_GAP = 0.25
"""In √years."""
_SMOOTHING = 0.03
"""A slope of one in a function's log, over one √year, costs as much as this relative error in one quote."""
_MOST_EVALUATIONS = 200


@dataclass(frozen=True)
class Volatilities:
    """The functions, by name, each at whole numbers of steps from zero."""

    functions: Mapping[str, Floats]
    has_converged: bool

    def scaling(self, unit: ForwardModel) -> ForwardModel:
        """The model with these volatilities, from the one in which all are one."""
        step, forward = np.meshgrid(np.arange(unit.grid.steps), np.arange(len(unit.today)), indexing="ij")
        values = zip(self.functions.values(), _arguments(step, forward), strict=False)
        volatility = np.prod([function[argument] for function, argument in values], axis=0)
        return replace(unit, loadings=unit.loadings * volatility[:, :, None])


def _arguments(step: Ints, forward: Ints) -> tuple[Ints, Ints, Ints]:
    """Of φ, ψ and θ, in steps."""
    return forward, np.maximum(forward - step, 0), step


@dataclass(frozen=True)
class _Swaption:
    """One quote, over the steps to its expiry and the forwards under its swap."""

    quote: Quote
    displaced: float
    """Its forward plus the displacement."""
    arguments: tuple[Ints, Ints, Ints]
    loadings: Floats
    """(step, forward, factor): each forward's part in the swap rate's moves, at unit volatility."""

    @classmethod
    def of(cls, quote: Quote, unit: ForwardModel) -> "_Swaption":
        displaced = quote.forward + unit.displacement
        if quote.premium >= displaced:
            raise SettingError(
                "displacement",
                f"the {quote} swaption's premium is {quote.premium:.3%} a year, but on a forward of "
                f"{quote.forward:.3%} no volatility gives more than {max(displaced, 0):.3%}. Raise the displacement "
                f"well above {quote.premium - quote.forward:.2%}, or check the quote.",
            )
        step, forward, sizes = unit.rate_moves(quote.time, quote.legs)
        return cls(quote, displaced, _arguments(step, forward), sizes[:, :, None] * unit.loadings[step, forward])

    def error(self, logs: Floats) -> tuple[float, Floats]:
        """The relative error in the quote, and its gradient in the functions' `logs` of (function, step)."""
        volatility = np.exp(sum(log[argument] for log, argument in zip(logs, self.arguments, strict=False)))
        moves = np.einsum("sk,skf->sf", volatility, self.loadings)
        variance = float((moves**2).sum())
        deviation, scale = math.sqrt(variance), self.quote.elasticity
        error = scale * math.log(black(self.displaced, self.displaced, deviation) / self.quote.premium)
        shares = (volatility * np.einsum("sf,skf->sk", moves, self.loadings)).ravel() / variance
        gradient = [np.bincount(argument.ravel(), shares, logs.shape[1]) for argument in self.arguments[: len(logs)]]
        return error, np.asarray(scale * premium_elasticity(deviation) * np.array(gradient))


def calibrate_volatilities(unit: ForwardModel, quotes: Sequence[Quote], form: Form) -> Volatilities:
    """`unit` is the model in which every volatility is one."""
    from scipy.optimize import least_squares

    names = ("by_start", "by_time_to_fixing", "by_time")[: 1 if form == "constant" else 3]
    swaptions, basis = [_Swaption.of(quote, unit) for quote in quotes], _splines(unit.maturities[:-1])
    shape = len(names), basis.shape[1]
    slopes = np.kron(np.eye(shape[0]), np.diff(np.eye(shape[1]), axis=0)) * _SMOOTHING / math.sqrt(_KNOT_GAP)
    # Only the product counts, so ψ and θ are pinned to one at zero.
    penalties = np.concatenate([slopes, np.kron(np.eye(shape[0])[1:], basis[:1])])

    def residuals(coefficients: Floats) -> Floats:
        logs = coefficients.reshape(shape) @ basis.T
        return np.append([swaption.error(logs)[0] for swaption in swaptions], penalties @ coefficients)

    def jacobian(coefficients: Floats) -> Floats:
        logs = coefficients.reshape(shape) @ basis.T
        return np.concatenate([[(swaption.error(logs)[1] @ basis).ravel() for swaption in swaptions], penalties])

    start = np.zeros(shape)
    start[0] = np.median([math.log(2.5 * s.quote.premium / s.displaced / math.sqrt(s.quote.time)) for s in swaptions])
    fit = least_squares(residuals, start.ravel(), jacobian, ftol=1e-7, max_nfev=_MOST_EVALUATIONS)
    # Rounded, so that the last digits of another machine's arithmetic lead to the same stored set.
    functions = np.exp(fit.x.reshape(shape).round(4) @ basis.T).round(8)
    return Volatilities(dict(zip(names, functions, strict=True)), bool(fit.success))


def _splines(times: Floats) -> Floats:
    """(time, coefficient): uniform cubic B-splines in √time."""
    from scipy.interpolate import BSpline

    places = np.sqrt(times) / _KNOT_GAP
    return np.asarray(BSpline.design_matrix(places, np.arange(-3.0, int(places[-1]) + 5), 3).toarray())
