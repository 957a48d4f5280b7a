"""The past changes that a level function is fitted on, which may be of two eras (Kenyon and Green, section 4.3)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from tenorcube.market.inputs import Market
from tenorcube.market.instruments import CurveKey
from tenorcube.market.zero_history import ZeroHistory
from tenorcube.schemas.data_models import CurveModel
from tenorcube.schemas.errors import SettingError
from tenorcube.schemas.risk import RiskSettings
from tenorcube.valuation.var.level_functions import level_buckets
from tenorcube.valuation.var.rate_changes import Changes, read_changes
from tenorcube.valuation.var.risk_factors import RiskFactors, curve_label

_USE = "the level function's fit"


@dataclass(frozen=True)
class LevelFit:
    buckets: pd.DataFrame
    dates: tuple[date, date]
    single_curve_until: date | None
    left_out: int
    """Changes through zero."""
    warnings: Sequence[str]


def level_fit(settings: RiskSettings, market: Market, curve: CurveKey, model: CurveModel) -> LevelFit:
    """A tenor's buckets pool the changes of both eras. No change runs from one era into the other."""
    factors = RiskFactors.of(settings, market).alone(curve)
    key, between = (
        ("data_models.fit_window", model.fit_window) if model.fit_window else ("data_models", (None, market.as_of))
    )
    eras = [read_changes(settings, market, between, key, _USE, factors)]
    if model.single_curve_history is not None:
        eras.insert(0, _single_curve_era(settings, market, factors, model.single_curve_history, between[0]))
    before, after = (
        pd.concat(ends, ignore_index=True).sort_index(axis=1) for ends in zip(*map(_ends, eras), strict=True)
    )
    labels = {tenor.years: tenor.label for era in eras for tenor in _fitted(era).tenors}
    buckets = level_buckets(
        [labels[years] for years in before], before.to_numpy(), after.to_numpy(), model.displacement
    )
    if model.levels:
        buckets = buckets[buckets.level.between(*model.levels)]
    warnings = [text for era in eras for text in era.warnings]
    if left_out := int((np.minimum(before.to_numpy(), after.to_numpy()) + model.displacement <= 0).sum()):
        warnings.append(
            f"{left_out:,} changes of the {curve_label(curve, market)} curve were left out of {_USE}, because "
            "relative changes are undefined through zero. A larger shift in the data model brings them back."
        )
    dates = eras[0].curves.days[0].date(), eras[-1].curves.days[-1].date()
    return LevelFit(buckets, dates, eras[0].curves.days[-1].date() if eras[1:] else None, left_out, warnings)


def _single_curve_era(
    settings: RiskSettings, market: Market, factors: RiskFactors, name: str, start: date | None
) -> Changes:
    ((curve, history),) = factors.histories.items()
    key, later = "data_models.single_curve_history", market.curve_history(history)
    market.curve_history(name, key)
    until = later.trading_days().index[0].date() - timedelta(days=1)
    if start is not None and start > until:
        raise SettingError(key, f'is not used: fit_window starts after history "{later.name}" does. Start it earlier.')
    return read_changes(settings, market, (start, until), key, _USE, replace(factors, histories={curve: name}))


def _fitted(changes: Changes) -> ZeroHistory:
    return list(changes.zeros.values())[-1]


def _ends(changes: Changes) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rates before and after each change, by tenor in years."""
    history = _fitted(changes)
    rates = pd.DataFrame(history.rates, columns=history.years)
    return rates.iloc[changes.first], rates.iloc[changes.last]
