"""Data models, resolved to the one function that tells them apart.

Each takes a past change x₁ - x₀ to a shock (x₁ - x₀) × scale(z) / scale(x₀) of the rate z. The scale is one for
absolute changes, the shifted rate for relative ones, and that times a level function for level-relative ones.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial

from tenorcube.market.inputs import Market
from tenorcube.market.zero_history import ZeroHistory
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.data_models import CurveModel
from tenorcube.schemas.errors import SettingError
from tenorcube.schemas.risk import RiskSettings
from tenorcube.valuation.var.curve_shocks import CurveShocks, LevelScale, Shocks
from tenorcube.valuation.var.level_fit import LevelFit, level_fit
from tenorcube.valuation.var.level_functions import FEWEST_IN_BUCKET, can_fit, fit_level_function
from tenorcube.valuation.var.rate_changes import Changes


@dataclass(frozen=True)
class CurveRule:
    """The data model of one curve, with its parameters settled."""

    data_model: str
    curve: str
    """`discount` or `spread`."""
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
            fault = f"today's {self._noun} at {maturities[rates.argmin()]:.2f} years is {rates.min():z.3%}"
            raise self._through_zero(fault, rates.min())

    @property
    def _noun(self) -> str:
        return "zero rate" if self.curve == "discount" else "spread"

    def _through_zero(self, fault: str, lowest: float) -> SettingError:
        kind = self.settings.kind if self.settings.degree else "shifted_relative"
        offer = f'{{ kind = "{kind}", shift = "{np.ceil(1 - 100 * lowest):g}%" }}'
        shifted = f" after its shift of {self.settings.displacement:.2%}" if self.settings.displacement else ""
        return SettingError(
            "data_models",
            f'"{self.data_model}" takes relative changes, which are undefined through zero{shifted}, and {fault}. '
            f"Shift the rates, as in {'spread = ' * (self.curve == 'spread')}{offer}.",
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

    discount: CurveRule
    spread: CurveRule | None

    @property
    def name(self) -> str:
        return self.discount.data_model

    @property
    def curves(self) -> list[CurveRule]:
        return [rule for rule in (self.discount, self.spread) if rule]

    @property
    def warnings(self) -> list[str]:
        return [text for curve in self.curves if curve.fit for text in curve.fit.warnings]

    def shocks(self, changes: Changes) -> Shocks:
        spread = self.spread.shocks(changes.spreads, changes) if self.spread and changes.spreads else None
        return Shocks(self.name, self.discount.shocks(changes.curves, changes), spread)


def resolve_models(settings: RiskSettings, market: Market) -> list[Rule]:
    """Level functions are fitted on every tenor of the history, so that they do not depend on the book."""

    def resolve(name: str, curve: str, model: CurveModel) -> CurveRule:
        if not model.degree:
            return CurveRule(name, curve, model, None if model.kind == "absolute" else LevelScale(model.displacement))
        fit = None if model.coefficients else level_fit(settings, market, curve, model)
        return CurveRule(name, curve, model, _level_scale(f'"{name}", {curve} curve', model, fit), fit)

    rules = [
        Rule(
            resolve(model.label, "discount", model),
            resolve(model.label, "spread", model.of_spread) if settings.projection_history else None,
        )
        for model in settings.models
    ]
    if market.has_curve:
        for rule in rules:
            for curve in rule.curves:
                curve.check_today(*todays_rates(market, curve.curve))
    return rules


def todays_rates(market: Market, curve: str) -> tuple[Floats, Floats]:
    """The pillars that the book reaches, and the zero rates or spreads there. Between them lies no extreme."""
    pillars, reach = (
        np.union1d(market.discount.times[1:], market.projection.times[1:]),
        market.portfolio.by_trade.last_time,
    )
    maturities = np.append(pillars[pillars < reach], max(reach, 1e-6))
    logs = market.discount.log_discount(maturities)
    return maturities, -(
        logs if curve == "discount" else market.projection.log_discount(maturities) - logs
    ) / maturities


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
