"""The overlapping changes of past zero curves and exchange rates over a holding period."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Self

import numpy as np
import pandas as pd

from tenorcube.market.dropped_days import dropped_warnings, why_dropped
from tenorcube.market.histories import History
from tenorcube.market.inputs import Market
from tenorcube.market.instruments import CurveKey
from tenorcube.market.zero_history import ZeroHistory
from tenorcube.schemas.arrays import Bools, Floats, Ints
from tenorcube.schemas.errors import SettingError
from tenorcube.schemas.risk import RiskSettings
from tenorcube.schemas.units import Period
from tenorcube.valuation.var.common_days import common_days, past_log_prices
from tenorcube.valuation.var.curve_shocks import tenor_weights
from tenorcube.valuation.var.risk_factors import DISCOUNT, RiskFactors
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
    """Change s runs from row `first[s]` of the curves and exchange rates to row `last[s]`. All have the same days."""

    zeros: Mapping[CurveKey, ZeroHistory]
    """A discount curve's zero rates, or a projection curve's less those."""
    spots: Mapping[str, Floats]
    """The log of each other currency's price."""
    first: Ints
    last: Ints
    quoted: Mapping[str, pd.DatetimeIndex]
    """Each history's own days."""
    closed: pd.DatetimeIndex
    """Holidays of some of the markets, on which others were open."""
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    left_out: str = ""
    """How many days were left out, and why."""

    def __len__(self) -> int:
        return len(self.first)

    @property
    def curves(self) -> ZeroHistory:
        """The first discount curve, under the name of all the histories that its days depend on."""
        return replace(next(iter(self.zeros.values())), name='" with "'.join(self.quoted))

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

    def check_cover(self, window: tuple[date, date], key: str) -> list[str]:
        each = [text for name, days in self.quoted.items() for text in check_cover(name, days, window, key)]
        together = check_cover(self.curves.name, self.curves.days, window, key)
        return each or together

    def trailing(self, ends: pd.DatetimeIndex, length: Period, fewest: int) -> tuple[Ints, Ints, Bools]:
        """For windows of this length that end on `ends`: where their changes start and stop, and which are whole."""
        opens, days = opening(ends, length), self.curves.days.union(self.closed)
        starts, stops = self.starts.searchsorted(opens), self.ends.searchsorted(ends, side="right")
        held = days.searchsorted(ends, side="right") - days.searchsorted(opens)
        is_covered = held >= _LEAST_COVER * weekdays(opens, ends)
        is_begun = weekdays(opens, days[:1]) <= LONGEST_HOLIDAY
        return starts, stops, is_covered & is_begun & (stops - starts >= fewest)


def read_changes(
    settings: RiskSettings,
    market: Market,
    between: tuple[date | None, date | None],
    key: str,
    use: str = "",
    factors: RiskFactors | None = None,
) -> Changes:
    """The changes of the risk factors, by default those of the portfolio, between the days that all of them have.

    `key` is the setting that asks for these days, and `use` what warnings call them, if not by that key.
    """
    factors, use = factors or RiskFactors.of(settings, market), use or f"the {key.replace('_', ' ')}"
    read = [_read_currency(market.of(currency), factors, between, key, use) for currency in factors.reach]
    quoted, prices = {own.discount.name: own.discount.days for own in read}, {}
    for currency in list(factors.reach)[1:]:
        prices[currency], its_days = past_log_prices(market, currency, between, key)
        quoted |= its_days
    days, closed, of_days = common_days(quoted, key)
    zeros = {curve: each.on(days) for own in read for curve, each in own.zeros.items()}
    spots = {currency: logs[days].to_numpy() for currency, logs in prices.items()}
    first, last = overlapping(days, settings.holding_days)
    notes = [*(text for own in read for text in own.notes), *filter(None, [of_days])]
    warnings = [text for own in read for text in own.warnings]
    for curves in (own.discount for own in read):
        spanned = curves.dropped.searchsorted(days[last]) - curves.dropped.searchsorted(days[first])
        if spanned.any():
            (warnings if spanned.max() > LONGEST_HOLIDAY + 1 else notes).append(
                f'{np.count_nonzero(spanned):,} of {len(first):,} changes of history "{curves.name}" from '
                f"{days[0]:%Y-%m-%d} to {days[-1]:%Y-%m-%d} span days that were dropped for lack of a whole "
                f"curve, {spanned.max()} at most, and so are longer than the holding period."
            )
    warnings += hindsight_warnings(key.removeprefix("data_models."), between[1] or days[-1].date(), market.as_of)
    left_out = ", and ".join(text for own in read for text in own.left_out)
    changes = Changes(zeros, spots, first, last, quoted, closed, notes, left_out=left_out)
    check_daily(changes.curves, between, key)
    return replace(changes, warnings=warnings + gap_warnings(changes.curves))


def covered_changes(settings: RiskSettings, market: Market, window: tuple[date, date], key: str) -> Changes:
    """The changes that the portfolio needs, in a window that the histories must cover."""
    changes = read_changes(settings, market, window, key)
    return replace(changes, warnings=[*changes.warnings, *changes.check_cover(window, key)])


def joined(earlier: Changes, later: Changes, key: str) -> Changes:
    """The changes of two windows, one after the other."""

    def stack(one: ZeroHistory, other: ZeroHistory) -> ZeroHistory:
        if one.tenors != other.tenors:
            raise SettingError(key, f'history "{one.name}" does not quote the same tenors as it does in the window.')
        return replace(other, days=one.days.append(other.days), rates=np.vstack([one.rates, other.rates]))

    rows = len(earlier.curves.days)
    return Changes(
        {curve: stack(earlier.zeros[curve], own) for curve, own in later.zeros.items()},
        {currency: np.append(earlier.spots[currency], own) for currency, own in later.spots.items()},
        np.append(earlier.first, later.first + rows),
        np.append(earlier.last, later.last + rows),
        later.quoted,
        later.closed,
        [*later.notes, *earlier.notes],
        [*later.warnings, *earlier.warnings],
    )


@dataclass(frozen=True)
class _OneCurrency:
    discount: ZeroHistory
    """On the days that its projection curves have too."""
    zeros: Mapping[CurveKey, ZeroHistory]
    notes: Sequence[str]
    warnings: Sequence[str]
    left_out: Sequence[str]


def _read_currency(
    market: Market, factors: RiskFactors, between: tuple[date | None, date | None], key: str, use: str
) -> _OneCurrency:
    currency, reach, spreads = market.currency, factors.reach[market.currency], {}
    history = market.curve_history(factors.histories[currency, DISCOUNT])
    curves = _zero_curves(market, history, between, reach, key)
    notes, warnings, read = [curves.describe()], _reach_warnings(curves, reach), [(history, curves)]
    for curve, name in factors.histories.items():
        if curve[0] != currency or curve[1] == DISCOUNT:
            continue
        history = market.curve_history(name, "projection_history")
        projection = _zero_curves(market, history, between, reach, key, curves)
        notes.append(projection.describe())
        warnings += _reach_warnings(projection, reach)
        dropped, curves = curves.dropped, curves.on(projection.days)
        read.append((history, replace(projection, dropped=curves.dropped.difference(dropped))))
        under = curves.rates @ tenor_weights(projection.years, curves.years).T
        spreads[curve] = replace(projection, rates=projection.rates - under)
    check_daily(curves, between, key)
    warnings += [text for each in read for text in dropped_warnings(*each, use)]
    left_out = [why_dropped(history, own) for history, own in read if len(own.dropped)]
    return _OneCurrency(curves, {(currency, DISCOUNT): curves, **spreads}, notes, warnings, left_out)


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
