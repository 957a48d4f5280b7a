"""Data models, resolved to the one function that tells them apart.

Each takes a past change x₁ - x₀ to a shock (x₁ - x₀) × scale(z) / scale(x₀) of the rate z. The scale is one for
absolute changes, the shifted rate for relative ones, and that times a level function for level-relative ones.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial

from tenorcube.market.inputs import Market
from tenorcube.market.instruments import CurveKey
from tenorcube.market.zero_history import ZeroHistory
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.data_models import CurveModel, DataModel
from tenorcube.schemas.errors import SettingError
from tenorcube.schemas.risk import RiskSettings
from tenorcube.valuation.var.curve_shocks import CurveShocks, LevelScale, Shocks
from tenorcube.valuation.var.level_fit import LevelFit, level_fit
from tenorcube.valuation.var.level_functions import FEWEST_IN_BUCKET, can_fit, fit_level_function
from tenorcube.valuation.var.rate_changes import Changes
from tenorcube.valuation.var.risk_factors import DISCOUNT, PROJECTION, RiskFactors, curve_label, todays_logs


@dataclass(frozen=True)
class CurveRule:
    """The data model of one curve, with its parameters settled."""

    data_model: str
    curve: str
    """Its `curve_label`."""
    settings: CurveModel
    scale: LevelScale | None
    fit: LevelFit | None = None

    def shocks(self, history: ZeroHistory, changes: Changes) -> CurveShocks:
        before, after = history.rates[changes.first], history.rates[changes.last]
        if self.scale is None:
            return CurveShocks(history.years, after - before, floor=self.settings.floor)
        rows = np.union1d(changes.first, changes.last)
        if (faults := np.argwhere(history.rates[rows] + self.scale.shift <= 0)).size:
            row, tenor = rows[faults[0, 0]], faults[0, 1]
            what = f'the {history.tenors[tenor].label} {self._noun} of history "{history.name}"'
            when = f"{history.rates[row, tenor]:z.3%} on {history.days[row]:%Y-%m-%d}"
            raise self._through_zero(f"{what} is {when}", history.rates[rows].min())
        return CurveShocks(history.years, (after - before) / self.scale(before), self.scale, self.settings.floor)

    def check_today(self, maturities: Floats, rates: Floats) -> None:
        if self.scale is not None and rates.min() + self.scale.shift <= 0:
            what = f"{self.curve.rpartition(' ')[0]} {self._noun}".strip()
            fault = f"today's {what} at {maturities[rates.argmin()]:.2f} years is {rates.min():z.3%}"
            raise self._through_zero(fault, rates.min())

    @property
    def _noun(self) -> str:
        return "zero rate" if self.curve.endswith(DISCOUNT) else "spread"

    def _through_zero(self, fault: str, lowest: float) -> SettingError:
        kind = self.settings.kind if self.settings.degree else "shifted_relative"
        offer = f'{{ kind = "{kind}", shift = "{np.ceil(1 - 100 * lowest):g}%" }}'
        shifted = f" after its shift of {self.settings.displacement:.2%}" if self.settings.displacement else ""
        return SettingError(
            "data_models",
            f'"{self.data_model}" takes relative changes, which are undefined through zero{shifted}, and {fault}. '
            f"Shift the rates, as in {'spread = ' * (self._noun == 'spread')}{offer}.",
        )

    def describe(self) -> str:
        text = f'Data model "{self.data_model}", {self.curve} curve: {self.settings.kind}'
        if self.scale is not None and self.scale.shift:
            text += f", shifted by {self.scale.shift:.2%}"
        if self.scale is not None and self.settings.degree:
            text += f"; level function {np.round(self.scale.coefficients[: self.settings.degree + 1], 5).tolist()}"
            if np.isfinite(self.scale.high):
                text += f", flat outside {self.scale.low:.2%} to {self.scale.high:.2%}"
        if self.settings.floor is not None:
            text += f"; shocked {self._noun}s are floored at {self.settings.floor:z.2%}"
        if self.fit is not None:
            text += f", fitted on {len(self.fit.buckets)} buckets from {self.fit.dates[0]} to {self.fit.dates[1]}"
            text += f", of a single curve until {self.fit.single_curve_until}" if self.fit.single_curve_until else ""
        return text + "."


@dataclass(frozen=True)
class Rule:
    """A data model, with its parameters settled."""

    name: str
    by_curve: Mapping[CurveKey, CurveRule]

    @property
    def curves(self) -> list[CurveRule]:
        return list(self.by_curve.values())

    @property
    def warnings(self) -> list[str]:
        return [text for curve in self.curves if curve.fit for text in curve.fit.warnings]

    def shocks(self, changes: Changes) -> Shocks:
        """An exchange rate always takes its relative change."""
        curves = {curve: rule.shocks(changes.zeros[curve], changes) for curve, rule in self.by_curve.items()}
        spots = {currency: logs[changes.last] - logs[changes.first] for currency, logs in changes.spots.items()}
        return Shocks(self.name, curves, spots)


def resolve_models(settings: RiskSettings, market: Market) -> list[Rule]:
    """Level functions are fitted on every tenor of the history, so that they do not depend on the book."""

    def resolve(whole: DataModel, curve: CurveKey) -> CurveRule:
        name, label, model = whole.label, curve_label(curve, market), whole if curve[1] == DISCOUNT else whole.of_spread
        if not model.degree:
            return CurveRule(name, label, model, None if model.kind == "absolute" else LevelScale(model.displacement))
        alike = sum((other[1] == DISCOUNT) == (curve[1] == DISCOUNT) for other in factors.histories)
        for key in ("coefficients", "levels", "single_curve_history"):
            if alike > 1 and getattr(model, key) is not None:
                cause = f'"{name}" gives {key}, which is for one curve, and {alike} curves take that model.'
                raise SettingError("data_models", f"{cause} Leave it out, and each is fitted on its own history.")
        fit = None if model.coefficients else level_fit(settings, market, curve, model)
        return CurveRule(name, label, model, _level_scale(f'"{name}", {label} curve', model, fit), fit)

    factors = RiskFactors.of(settings, market)
    rules = [
        Rule(model.label, {curve: resolve(model, curve) for curve in factors.histories}) for model in settings.models
    ]
    for rule in rules if market.has_curve else ():
        for curve, own in rule.by_curve.items():
            own.check_today(*todays_rates(market, curve, factors.reach[curve[0]]))
    return rules


def todays_rates(market: Market, curve: CurveKey, reach: float) -> tuple[Floats, Floats]:
    """The pillars up to `reach`, and the zero rates or spreads there. Between them lies no extreme."""
    own = market.of(curve[0])
    projection = own.curves[PROJECTION if curve[1] == DISCOUNT else curve[1]].curve
    pillars = np.union1d(own.discount.times[1:], projection.times[1:])
    maturities = np.append(pillars[pillars < reach], max(reach, 1e-6))
    return maturities, -todays_logs(market, curve, maturities) / maturities


def _level_scale(subject: str, model: CurveModel, fit: LevelFit | None) -> LevelScale:
    low, high = model.levels or (-np.inf, np.inf)
    if fit is None:
        a, b, c = [*(model.coefficients or []), 0.0][:3]
    elif can_fit(fit.buckets, model.degree):
        a, b, c = fit_level_function(fit.buckets, model.degree)
        low, high = model.levels or (float(fit.buckets.level.min()), float(fit.buckets.level.max()))
    else:
        mend = (
            f"{fit.left_out:,} changes do not count, since relative changes are undefined through zero. Set a shift "
            "that lifts the rates above it"
            if fit.left_out
            else "Give coefficients, or use a longer history"
        )
        raise SettingError(
            "data_models",
            f"{subject}: a {model.kind} fit needs {model.degree + 1} levels, 25bp apart, with {FEWEST_IN_BUCKET} "
            f"changes each, and the history has fewer. {mend}.",
        )
    if model.extrapolation == "quadratic":
        low, high = -np.inf, np.inf
    function, lowest = Polynomial([a, b, c]).trim(), min(max(low, -model.displacement), high)
    roots = [root.real for root in map(complex, function.roots()) if not root.imag and lowest < root.real <= high]
    if function(lowest) <= 0 or roots:
        raise SettingError(
            "data_models",
            f"{subject}: the level function {np.round([a, b, c][: model.degree + 1], 5).tolist()} is not positive at "
            f"{lowest if function(lowest) <= 0 else min(roots):z.2%}, so it cannot scale changes. Set levels to where "
            "it is, with flat extrapolation.",
        )
    return LevelScale(model.displacement, (a, b, c), low, high)
