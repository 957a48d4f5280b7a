"""The past prices of currencies, and the days on which several markets were all open."""

from collections.abc import Mapping
from datetime import date
from functools import reduce

import numpy as np
import pandas as pd

from tenorcube.market.inputs import Market
from tenorcube.schemas.errors import SettingError
from tenorcube.valuation.var.window_days import is_closure, span_text


def past_log_prices(
    market: Market, currency: str, between: tuple[date | None, date | None], key: str
) -> tuple[pd.Series, dict[str, pd.DatetimeIndex]]:
    """Of one unit in the reporting currency, through any crosses; and the days of each history behind them."""
    logs, days = [], dict[str, pd.DatetimeIndex]()
    for pair in market.fx.chain(currency):
        if (rates := market.fx.history(pair.currency)) is None:
            raise market.needed(f"markets.{pair.currency}.fx.history", f"to shock {pair.name}")
        name = market.settings.markets[pair.currency].fx.history
        first, last = (day and pd.Timestamp(day) for day in between)
        if (own := rates.loc[first:last]).empty:
            raise SettingError(key, f'history "{name}" has no {pair.name} {span_text(between)}.')
        logs.append(np.log(own) if pair.currency == pair.base else -np.log(own))
        days[f"{name} ({pair.name})"] = pd.DatetimeIndex(own.index)
    return reduce(pd.Series.add, logs).dropna(), days


def common_days(days: Mapping[str, pd.DatetimeIndex], key: str) -> tuple[pd.DatetimeIndex, pd.DatetimeIndex, str]:
    """The days that all these histories have; the holidays between those that only some have; and a note of them."""
    common = reduce(pd.DatetimeIndex.intersection, days.values()).sort_values()
    if len(days) == 1:
        return common, common[:0], ""
    if common.empty:
        spans = "; ".join(f'"{name}" from {own[0]:%Y-%m-%d} to {own[-1]:%Y-%m-%d}' for name, own in days.items())
        raise SettingError(key, f"its histories have no day in common. They run: {spans}.")
    some = reduce(pd.DatetimeIndex.union, days.values()).difference(common)
    some = some[(some > common[0]) & (some < common[-1])]
    lacking = [f'{count:,} in "{name}"' for name, own in days.items() if (count := len(some.difference(own)))]
    note = f"All markets move together on the {len(common):,} days from {common[0]:%Y-%m-%d} to {common[-1]:%Y-%m-%d}"
    note += " that all their histories have."
    if lacking:
        note += (
            f" Days left out because a market was closed or has no quote: {len(some):,} ({', '.join(lacking)}). "
            "A change across one is that much longer than the holding period."
        )
    return common, some[is_closure(common)[common.searchsorted(some) - 1]], note
