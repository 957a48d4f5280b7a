"""VaR and ES on one window: its figures, the dates behind them, and the search for the worst year."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Self

import numpy as np
import pandas as pd

from tenorcube.models.tidy import tidy
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.errors import SettingError
from tenorcube.schemas.risk import RiskSettings
from tenorcube.schemas.units import Period
from tenorcube.studies.historical_risk.revaluation import Revaluation
from tenorcube.valuation.var.curve_shocks import Shocks
from tenorcube.valuation.var.estimators import MEASURES, estimator_of
from tenorcube.valuation.var.lookup_tables import lookup_table
from tenorcube.valuation.var.negative_rates import NegativeRates
from tenorcube.valuation.var.rate_changes import Changes
from tenorcube.valuation.var.window_days import opening

YEAR = Period(1, "Y")


@dataclass(frozen=True)
class Sample:
    """Past changes, with one data model's shock for each."""

    changes: Changes
    shocks: Shocks

    def between(self, start: int, stop: int) -> Self:
        return replace(
            self, changes=self.changes.where(slice(start, stop)), shocks=self.shocks.where(slice(start, stop))
        )


@dataclass(frozen=True)
class WindowRisk:
    """One data model's. A lookup table has figures alone."""

    figures: Floats
    """(row, VaR or ES)."""
    dates: tuple[date, date] | None = None
    sample: Sample | None = None
    tail: pd.DataFrame | None = None
    """By `row`, and then from the largest loss down."""
    lookup: pd.DataFrame | None = None
    by_currency: pd.DataFrame | None = None
    search: pd.DataFrame | None = None
    negative: NegativeRates | None = None


def rolling_windows(changes: Changes, ends: pd.DatetimeIndex, length: Period, fewest: int, key: str) -> pd.DataFrame:
    """Those of the windows that the history covers: each one's `end`, and where its changes `start` and `stop`."""
    starts, stops, is_whole = changes.trailing(ends, length, fewest)
    if not is_whole.any():
        days = changes.curves.days
        raise SettingError(
            key,
            f'needs a window of {length} that holds {fewest} changes, and history "{changes.curves.name}" has none: '
            f"its whole curves run from {days[0]:%Y-%m-%d} to {days[-1]:%Y-%m-%d}.",
        )
    return pd.DataFrame({"end": ends, "start": starts, "stop": stops})[is_whole].reset_index(drop=True)


def measure(book: Revaluation, settings: RiskSettings, sample: Sample, dates: tuple[date, date]) -> WindowRisk:
    losses, changes = book.losses(sample.shocks), sample.changes
    weights = estimator_of(settings).weights(len(changes))
    worst = np.argsort(-losses, axis=1, kind="stable")[:, : weights.shape[1]]
    largest = np.take_along_axis(losses, worst, axis=1)
    tail = tidy(
        {"row": np.arange(len(losses)), "rank": np.arange(1, worst.shape[1] + 1)},
        {
            "start": changes.starts.to_numpy()[worst],
            "end": changes.ends.to_numpy()[worst],
            "loss": largest,
            "var_weight": weights[0],
            "es_weight": weights[1],
        },
    )
    lookup = lookup_table(sample.shocks, changes, settings)
    by_currency = _contributions(book, sample.shocks.where(worst[-1]), weights) if book.today.spots else None
    return WindowRisk(largest @ weights.T, dates, sample, tail, lookup, by_currency)


def _contributions(book: Revaluation, tail: Shocks, weights: Floats) -> pd.DataFrame:
    """What each currency's rates, and then each one's price, add in turn to the whole book's largest losses."""
    currencies = book.book.currencies
    steps = [(currency, "rates", tail.only(currencies[: n + 1], ())) for n, currency in enumerate(currencies)]
    steps += [(currency, "fx", tail.only(currencies, currencies[: n + 2])) for n, currency in enumerate(currencies[1:])]
    added = np.diff([weights @ book.losses(shocks)[-1] for _, _, shocks in steps], axis=0, prepend=0.0)
    rows = [
        {"measure": measure, "currency": currency, "risk": risk, "contribution": amount}
        for measure, amounts in zip(MEASURES, added.T, strict=True)
        for (currency, risk, _), amount in zip(steps, amounts, strict=True)
    ]
    return pd.DataFrame(rows)


def measure_worst(book: Revaluation, settings: RiskSettings, past: Sample, years: pd.DataFrame) -> WindowRisk:
    """The year with the whole book's highest figure. Ties go to the other measure, and then to the earliest."""
    figures = estimator_of(settings).rolling(
        book.losses(past.shocks)[-1], years.start.to_numpy(), years.stop.to_numpy()
    )
    search = pd.DataFrame({"end": years.end, "start": opening(pd.DatetimeIndex(years.end), YEAR)})
    search[list(MEASURES)] = figures
    # Equal figures can differ in their last bit, by the order in which they were summed.
    rounded = np.round(figures / max(np.abs(figures).max(), 1e-300), 12)
    first = MEASURES.index(settings.measure)
    row = np.lexsort((-rounded[:, 1 - first], -rounded[:, first]))[0]
    dates = search.start[row].date(), search.end[row].date()
    return replace(measure(book, settings, past.between(years.start[row], years.stop[row]), dates), search=search)
