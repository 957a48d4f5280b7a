"""The overlapping changes of a history's zero curves over a holding period."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Self

import numpy as np
import pandas as pd

from tenorcube.market.dropped_days import dropped_warnings, why_dropped
from tenorcube.market.histories import History
from tenorcube.market.inputs import Market
from tenorcube.market.zero_history import ZeroHistory
from tenorcube.schemas.arrays import Bools, Ints
from tenorcube.schemas.errors import SettingError
from tenorcube.schemas.risk import RiskSettings
from tenorcube.schemas.units import Period
from tenorcube.valuation.var.curve_shocks import tenor_weights
from tenorcube.valuation.var.window_days import (
    LONGEST_HOLIDAY,
    check_cover,
    check_daily,
    gap_warnings,
    hindsight_warnings,
    opening,
    overlapping,
    span_text,
    weekdays,
)

_LEAST_COVER = 0.85
"""The share of its weekdays that a rolling window needs curves on."""
_YEARS_OF_SLACK = 0.1
"""Spot lags and holidays put a trade's last flow a little after its nominal tenor."""


@dataclass(frozen=True)
class Changes:
    """Change s runs from row `first[s]` of the curves to row `last[s]`."""

    curves: ZeroHistory
    spreads: ZeroHistory | None
    """The projection curve's zero rates less the discount curve's, on the same days."""
    first: Ints
    last: Ints
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    left_out: str = ""
    """How many days were left out, and why."""

    def __len__(self) -> int:
        return len(self.first)

    @property
    def starts(self) -> pd.DatetimeIndex:
        return self.curves.days[self.first]

    @property
    def ends(self) -> pd.DatetimeIndex:
        return self.curves.days[self.last]

    def where(self, chosen: Bools | Ints | slice) -> Self:
        return replace(self, first=self.first[chosen], last=self.last[chosen])

    def within(self, dates: tuple[date, date]) -> Bools:
        return np.asarray((self.starts >= pd.Timestamp(dates[0])) & (self.ends <= pd.Timestamp(dates[1])))

    def trailing(self, ends: pd.DatetimeIndex, length: Period, fewest: int) -> tuple[Ints, Ints, Bools]:
        """For windows of this length that end on `ends`: where their changes start and stop, and which are whole."""
        opens, days = opening(ends, length), self.curves.days
        starts, stops = self.starts.searchsorted(opens), self.ends.searchsorted(ends, side="right")
        held = days.searchsorted(ends, side="right") - days.searchsorted(opens)
        is_covered = held >= _LEAST_COVER * weekdays(opens, ends)
        is_begun = weekdays(opens, days[:1]) <= LONGEST_HOLIDAY
        return starts, stops, is_covered & is_begun & (stops - starts >= fewest)


def read_changes(
    settings: RiskSettings,
    market: Market,
    between: tuple[date | None, date | None],
    reach: float,
    key: str,
    use: str = "",
) -> Changes:
    """The changes that a book with flows up to `reach` years needs.

    `key` is the setting that asks for these days, and `use` what warnings call them, if not by that key.
    """
    if settings.history is None:
        raise SettingError("history", "is needed.")
    history = market.curve_history(settings.history)
    curves, spreads = _zero_curves(market, history, between, reach, key), None
    notes, warnings = [curves.describe()], _reach_warnings(curves, reach)
    read = [(history, curves)]
    if settings.projection_history is not None:
        history = market.curve_history(settings.projection_history, "projection_history")
        projection = _zero_curves(market, history, between, reach, key, curves)
        notes.append(projection.describe())
        warnings += _reach_warnings(projection, reach)
        curves = curves.on(projection.days)
        read.append((history, replace(projection, dropped=curves.dropped.difference(read[0][1].dropped))))
        under = curves.rates @ tenor_weights(projection.years, curves.years).T
        spreads = replace(projection, rates=projection.rates - under)
    check_daily(curves, between, key)
    warnings += [text for each in read for text in dropped_warnings(*each, use or f"the {key.replace('_', ' ')}")]
    left_out = ", and ".join(why_dropped(history, own) for history, own in read if len(own.dropped))
    first, last = overlapping(curves.days, settings.holding_days)
    spanned = curves.dropped.searchsorted(curves.days[last]) - curves.dropped.searchsorted(curves.days[first])
    if spanned.any():
        (warnings if spanned.max() > LONGEST_HOLIDAY + 1 else notes).append(
            f'{np.count_nonzero(spanned):,} of {len(first):,} changes of history "{curves.name}" from '
            f"{curves.days[0]:%Y-%m-%d} to {curves.days[-1]:%Y-%m-%d} span days that were dropped for lack of a whole "
            f"curve, {spanned.max()} at most, and so are longer than the holding period."
        )
    warnings += hindsight_warnings(key.removeprefix("data_models."), between[1] or curves.days[-1].date(), market.as_of)
    return Changes(curves, spreads, first, last, notes, warnings + gap_warnings(curves), left_out)


def covered_changes(settings: RiskSettings, market: Market, window: tuple[date, date], key: str) -> Changes:
    """The changes that the portfolio needs, in a window that the history must cover."""
    changes = read_changes(settings, market, window, market.portfolio.by_trade.last_time, key)
    return replace(changes, warnings=[*changes.warnings, *check_cover(changes.curves, window, key)])


def joined(earlier: Changes, later: Changes, key: str) -> Changes:
    """The changes of two windows, one after the other."""

    def stack(one: ZeroHistory, other: ZeroHistory) -> ZeroHistory:
        if one.tenors != other.tenors:
            raise SettingError(key, f'history "{one.name}" does not quote the same tenors as it does in the window.')
        return replace(other, days=one.days.append(other.days), rates=np.vstack([one.rates, other.rates]))

    rows = len(earlier.curves.days)
    return Changes(
        stack(earlier.curves, later.curves),
        stack(earlier.spreads, later.spreads) if earlier.spreads and later.spreads else None,
        np.append(earlier.first, later.first + rows),
        np.append(earlier.last, later.last + rows),
        [*later.notes, *earlier.notes],
        [*later.warnings, *earlier.warnings],
    )


def _zero_curves(
    market: Market,
    history: History,
    between: tuple[date | None, date | None],
    reach: float,
    key: str,
    discount: ZeroHistory | None = None,
) -> ZeroHistory:
    days, (first, last) = history.trading_days().index, (day and pd.Timestamp(day) for day in between)
    if days.to_series().loc[first:last].empty:
        runs = f", but runs from {days[0]:%Y-%m-%d} to {days[-1]:%Y-%m-%d}" if len(days) else ""
        raise SettingError(key, f'history "{history.name}" has no quotes {span_text(between)}{runs}.')
    curves = market.zero_history(history, between, (0.0, reach), discount)
    longest = max(history.tenors.values())
    if curves.years[-1] < min(reach, longest.years) - _YEARS_OF_SLACK and np.isfinite(reach):
        raise SettingError(
            key,
            f'history "{history.name}" quotes nothing beyond {curves.tenors[-1].label} {span_text(between)}, and the '
            f"book runs for {reach:.1f} years. Choose other days, or let the history's clean setting extrapolate.",
        )
    return curves


def _reach_warnings(curves: ZeroHistory, reach: float) -> list[str]:
    warning = (
        f'History "{curves.name}" ends at {curves.tenors[-1].label}, and the book runs for {reach:.1f} years. '
        "Later flows take the last tenor's move."
    )
    return [warning] if curves.years[-1] + 1 < reach < np.inf else []
