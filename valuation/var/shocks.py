"""From a window of history to each data model's shocks, and the weights that give VaR and ES of their losses."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from tenorcube.market.inputs import Market
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.errors import SettingError
from tenorcube.schemas.risk import RiskSettings
from tenorcube.schemas.units import Period
from tenorcube.valuation.var import lookup_tables
from tenorcube.valuation.var.curve_shocks import Shocks
from tenorcube.valuation.var.data_models import Rule, resolve_models
from tenorcube.valuation.var.estimators import estimator_of
from tenorcube.valuation.var.negative_rates import NegativeRates, used_curves
from tenorcube.valuation.var.rate_changes import Changes, covered_changes, joined
from tenorcube.valuation.var.risk_factors import PROJECTION, reach_by_currency
from tenorcube.valuation.var.window_days import dates_of

_STRESSED_SHARE = 0.25


@dataclass(frozen=True)
class ShockSet:
    models: Sequence[Shocks]
    """One for each data model, or several in a row for each lookup table."""
    weights: Floats
    """(2, depth): VaR and ES as weights on the largest losses, from the largest down."""
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    is_lookup: bool = False

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(shocks.data_model for shocks in self.models))

    def figures(self, weighted: Floats) -> Floats:
        """From the weighted losses (row, each of `models`, 2, ...) to (row, each of `names`, VaR or ES, ...)."""
        return lookup_tables.figures(weighted) if self.is_lookup else weighted


def historical_shocks(settings: RiskSettings, market: Market) -> ShockSet:
    """One set of shocks for the whole portfolio, from the days that have all the tenors that it needs."""
    if settings.lookup is not None:
        tables = lookup_tables.read_lookup(settings.lookup, settings, market)
        return ShockSet(tables.shocks, tables.weights, tables.notes, tables.warnings, is_lookup=True)
    changes, rules = window_changes(settings, market, settings.window), resolve_models(settings, market)
    models = [rule.shocks(changes) for rule in rules]
    negative = [NegativeRates.of(shocks, used_curves(market)) for shocks in models if market.has_curve]
    return ShockSet(
        models,
        estimator_of(settings).weights(len(changes)),
        [*changes.notes, *describe_choices(settings, market, rules)],
        [
            *changes.warnings,
            *(text for rule in rules for text in rule.warnings),
            *(text for each in negative for text in each.warnings("window")),
        ],
    )


def window_changes(
    settings: RiskSettings, market: Market, window: Period | tuple[date, date], key: str = "window"
) -> Changes:
    """The changes with both ends in a window, which must hold enough of them for the confidences."""
    dates, fewest = dates_of(window, market.as_of), estimator_of(settings).fewest
    changes = covered_changes(settings, market, dates, key)
    if len(changes) < fewest:
        raise SettingError(
            key,
            f"is too short: from {dates[0]} to {dates[1]} there are {len(changes.curves.days)} curves, and so "
            f"{len(changes)} changes over {settings.holding_days} days. A confidence of "
            f"{max(settings.var, settings.es) * 100:g}% needs {fewest}.",
        )
    if settings.include_stress is not None and key == "window":
        changes = _with_stress(changes, dates, settings.include_stress, settings, market)
    note = f"The {key.replace('_', ' ')} from {dates[0]} to {dates[1]} gives {len(changes):,} shocks."
    return replace(changes, notes=[note, *changes.notes])


def describe_choices(settings: RiskSettings, market: Market, rules: Sequence[Rule]) -> list[str]:
    notes = [
        f"Holding period: {settings.holding_days} trading day{'s' * (settings.holding_days > 1)}. "
        f"VaR: {settings.var * 100:g}%, estimator {settings.var_estimator}. "
        f"ES: {settings.es * 100:g}%, estimator {settings.es_estimator}.",
        *(
            curve.describe()
            for rule in rules
            for curve in rule.curves
            if curve.settings.displacement or curve.settings.degree or curve.settings.floor is not None
        ),
    ]
    for currency in reach_by_currency(market):
        if market.of(currency).settings.market.discount is not None and (currency, PROJECTION) not in rules[0].by_curve:
            own = f" in {currency}" * (len(market.currencies) > 1)
            notes.append(
                f"Both curves{own} take the same shock: without projection_history, their spread does not move."
            )
    return notes


def _with_stress(
    changes: Changes, window: tuple[date, date], stress: tuple[date, date], settings: RiskSettings, market: Market
) -> Changes:
    stressed = covered_changes(settings, market, stress, "include_stress")
    is_stressed = changes.within(stress)
    if len(stressed) < _STRESSED_SHARE * len(changes):
        cause = f"holds {len(stressed)} changes, less than a quarter of the window's {len(changes)}. Lengthen it."
        raise SettingError("include_stress", cause)
    if is_stressed.mean() >= _STRESSED_SHARE:
        return replace(changes, notes=[*changes.notes, f"{is_stressed.mean():.0%} of the window is stressed already."])
    added = stressed.where(~stressed.within(window))
    if len(stressed) > len(changes):
        raise SettingError("include_stress", f"holds {len(stressed)} changes, more than the window's {len(changes)}.")
    oldest = np.flatnonzero(~is_stressed)[: len(added)]
    both = joined(added, changes.where(np.delete(np.arange(len(changes)), oldest)), "include_stress")
    note = f"The {len(added)} oldest changes give way to those from {stress[0]} to {stress[1]}."
    return replace(both, notes=[*both.notes, note])
