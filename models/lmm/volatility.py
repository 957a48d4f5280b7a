"""The market model's volatilities, calibrated to swaptions and caps through Brigo and Mercurio's approximation.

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
from tenorcube.models.cap_quotes import Cap
from tenorcube.models.lmm.model import ForwardModel
from tenorcube.models.quoted_rates import RateLegs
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
class _Rate:
    """A swap rate or a caplet's, over the steps to its expiry and the forwards under it."""

    arguments: tuple[Ints, Ints, Ints]
    loadings: Floats
    """(step, forward, factor): each forward's part in the rate's moves, at unit volatility."""

    @classmethod
    def of(cls, expiry: float, legs: RateLegs, unit: ForwardModel) -> "_Rate":
        step, forward, sizes = unit.rate_moves(expiry, legs)
        return cls(_arguments(step, forward), sizes[:, :, None] * unit.loadings[step, forward])

    def deviation(self, logs: Floats) -> tuple[float, Floats]:
        """Of the displaced rate's log; and the gradient of its own log in the functions' `logs` of (function, step)."""
        volatility = np.exp(sum(log[argument] for log, argument in zip(logs, self.arguments, strict=False)))
        moves = np.einsum("sk,skf->sf", volatility, self.loadings)
        variance = float((moves**2).sum())
        shares = (volatility * np.einsum("sf,skf->sk", moves, self.loadings)).ravel() / variance
        gradient = [np.bincount(argument.ravel(), shares, logs.shape[1]) for argument in self.arguments[: len(logs)]]
        return math.sqrt(variance), np.array(gradient)


@dataclass(frozen=True)
class _Swaption:
    quote: Quote
    displaced: float
    """Its forward plus the displacement."""
    rate: _Rate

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
        return cls(quote, displaced, _Rate.of(quote.time, quote.legs, unit))

    @property
    def rough_volatility(self) -> float:
        return 2.5 * self.quote.premium / self.displaced / math.sqrt(self.quote.time)

    def error(self, logs: Floats) -> tuple[float, Floats]:
        """The relative error in the quote, and its gradient in `logs`."""
        (deviation, gradient), scale = self.rate.deviation(logs), self.quote.elasticity
        error = scale * math.log(black(self.displaced, self.displaced, deviation) / self.quote.premium)
        return error, np.asarray(scale * premium_elasticity(deviation) * gradient)


@dataclass(frozen=True)
class _Cap:
    quote: Cap
    displacement: float
    rates: Sequence[_Rate]

    @classmethod
    def of(cls, quote: Cap, unit: ForwardModel) -> "_Cap":
        if min(quote.forwards.min(), quote.strike) + unit.displacement <= 0:
            raise SettingError(
                "displacement", f"is too small for {quote}: its strike and forwards must lie above minus it."
            )
        caplets = zip(quote.times.tolist(), quote.legs, strict=True)
        return cls(quote, unit.displacement, [_Rate.of(time, legs, unit) for time, legs in caplets])

    @property
    def rough_volatility(self) -> float:
        quote, rate = self.quote, float(self.quote.forwards.mean())
        return quote.volatility * (1.0 if quote.shift is None else rate + quote.shift) / (rate + self.displacement)

    def error(self, logs: Floats) -> tuple[float, Floats]:
        """The relative error in the quote, to first order, and its gradient in `logs`."""
        deviations, gradients = map(np.array, zip(*(rate.deviation(logs) for rate in self.rates), strict=True))
        quote, displaced = self.quote, self.quote.forwards + self.displacement
        d = np.log(displaced / (quote.strike + self.displacement)) / deviations + deviations / 2
        vegas = quote.annuities * displaced * deviations * np.exp(-d * d / 2) / math.sqrt(2 * math.pi)
        error = quote.value(self.displacement, deviations) - quote.price
        return error / quote.vega, np.tensordot(vegas, gradients, 1) / quote.vega


def calibrate_volatilities(unit: ForwardModel, quotes: Sequence[Quote | Cap], form: Form) -> Volatilities:
    """`unit` is the model in which every volatility is one."""
    from scipy.optimize import least_squares

    names = ("by_start", "by_time_to_fixing", "by_time")[: 1 if form == "constant" else 3]
    options = [_Cap.of(quote, unit) if isinstance(quote, Cap) else _Swaption.of(quote, unit) for quote in quotes]
    basis = _splines(unit.maturities[:-1])
    shape = len(names), basis.shape[1]
    slopes = np.kron(np.eye(shape[0]), np.diff(np.eye(shape[1]), axis=0)) * _SMOOTHING / math.sqrt(_KNOT_GAP)
    # Only the product counts, so ψ and θ are pinned to one at zero.
    penalties = np.concatenate([slopes, np.kron(np.eye(shape[0])[1:], basis[:1])])

    def residuals(coefficients: Floats) -> Floats:
        logs = coefficients.reshape(shape) @ basis.T
        return np.append([option.error(logs)[0] for option in options], penalties @ coefficients)

    def jacobian(coefficients: Floats) -> Floats:
        logs = coefficients.reshape(shape) @ basis.T
        return np.concatenate([[(option.error(logs)[1] @ basis).ravel() for option in options], penalties])

    start = np.zeros(shape)
    start[0] = np.median([math.log(option.rough_volatility) for option in options])
    fit = least_squares(residuals, start.ravel(), jacobian, ftol=1e-7, max_nfev=_MOST_EVALUATIONS)
    # Rounded, so that the last digits of another machine's arithmetic lead to the same stored set.
    functions = np.exp(fit.x.reshape(shape).round(4) @ basis.T).round(8)
    return Volatilities(dict(zip(names, functions, strict=True)), bool(fit.success))


def _splines(times: Floats) -> Floats:
    """(time, coefficient): uniform cubic B-splines in √time."""
    from scipy.interpolate import BSpline

    places = np.sqrt(times) / _KNOT_GAP
    return np.asarray(BSpline.design_matrix(places, np.arange(-3.0, int(places[-1]) + 5), 3).toarray())
