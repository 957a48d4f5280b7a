"""A history of quotes as a history of zero curves.

All days are bootstrapped at once, on nominal year fractions. That is hundreds of times quicker than
a dated bootstrap of each day, and keeps holidays from showing up as moves in rates.
"""

from dataclasses import dataclass, replace
from datetime import date
from typing import Self

import numpy as np
import pandas as pd

from tenorcube.market.conventions import Conventions, accrual_per_year, bond_coupons_a_year
from tenorcube.market.curves import Curve
from tenorcube.market.histories import History
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.units import Period


@dataclass(frozen=True)
class ZeroHistory:
    """Continuous zero rates at the quoted tenors, on the days that have a whole curve."""

    name: str
    days: pd.DatetimeIndex
    tenors: tuple[Period, ...]
    rates: Floats
    """(day, tenor)."""
    dropped: pd.DatetimeIndex
    """Trading days that lack an end of the curve."""
    interpolated: int
    """Quotes that were missing between two quoted tenors."""

    @property
    def years(self) -> Floats:
        return np.array([tenor.years for tenor in self.tenors])

    def on(self, days: pd.DatetimeIndex) -> Self:
        """Only these days' curves. The others count as dropped."""
        kept = self.days.isin(days)
        return replace(self, days=self.days[kept], rates=self.rates[kept], dropped=self.dropped.union(self.days[~kept]))

    def log_discounts(self, maturities: Floats, rows: list[int] | slice = slice(None)) -> Floats:
        """(day, maturity): log-linear between the tenors, and at a flat forward rate beyond the last."""
        pillars = np.append(0.0, self.years)
        curves = (Curve(pillars, unit) for unit in np.eye(len(pillars))[1:])
        return np.asarray(-(self.rates[rows] * self.years) @ [curve.log_discount(maturities) for curve in curves])

    def describe(self) -> str:
        counts = {
            "Days left out because they lack one of those two tenors": len(self.dropped),
            "Missing quotes that were interpolated between tenors": self.interpolated,
        }
        span = f"from {self.tenors[0].label} to {self.tenors[-1].label}"
        curves = f'History "{self.name}": {len(self.days):,} curves {span}.'
        return curves + "".join(f" {what}: {count:,}." for what, count in counts.items() if count)


def zero_history(
    history: History,
    conventions: Conventions,
    between: tuple[date | None, date | None] = (None, None),
    needed: tuple[float, float] = (0.0, np.inf),
    discount: ZeroHistory | None = None,
) -> ZeroHistory:
    """The curves of the days `between` two dates, over the tenors that span the `needed` maturities.

    With `discount`, they are the curves that project beside it, on the days that it has too.
    """
    first, last = (None if day is None else pd.Timestamp(day) for day in between)
    quotes = history.trading_days().loc[first:last].dropna(axis=1, how="all")
    if quotes.empty:
        known = history.quotes.dropna(how="all").index
        raise InputError(
            f'History "{history.name}" has no quotes from {between[0] or "its start"} to {between[1] or "its end"}. '
            f"It runs from {known[0]:%Y-%m-%d} to {known[-1]:%Y-%m-%d}."
        )
    years = np.array([history.tenors[name].years for name in quotes.columns])
    shortest = max(int(np.searchsorted(years, needed[0] + 1e-9)) - 1, 0)
    longest = max(min(int(np.searchsorted(years, needed[1] - 1e-9)), len(years) - 1), shortest)
    span = slice(shortest, longest + 1)

    values = quotes.to_numpy(dtype=float)
    if history.kind == "deposit":
        values = _simple_to_zero(values, years, accrual_per_year(conventions.float_day_count))
    filled = _fill_gaps(values, years)[:, span]
    whole = ~np.isnan(filled).any(axis=1)
    if discount is not None:
        whole &= quotes.index.isin(discount.days)
    rates, days = filled[whole], quotes.index[whole]
    if history.kind not in ("deposit", "zero"):
        rates = _bootstrap(rates, years[span], history, conventions)
    if discount is not None and history.kind == "swap":
        rates = _projection(rates, filled[whole], years[span], discount.on(days), conventions)
    if not np.isfinite(rates).all():
        day = days[np.flatnonzero(~np.isfinite(rates).all(axis=1))[0]]
        raise InputError(f'History "{history.name}": no curve fits the quotes of {day:%Y-%m-%d}. Check them.')
    tenors = tuple(history.tenors[name] for name in quotes.columns[span])
    return ZeroHistory(
        history.name, days, tenors, rates, quotes.index[~whole], int(np.isnan(values[whole, span]).sum())
    )


def _fill_gaps(values: Floats, years: Floats) -> Floats:
    """Linear in the tenor between quotes; the ends stay missing."""
    filled = values.copy()
    for row in np.flatnonzero(np.isnan(values).any(axis=1)):
        known = ~np.isnan(values[row])
        if known.any():
            filled[row] = np.interp(years, years[known], values[row, known], left=np.nan, right=np.nan)
    return filled


def _simple_to_zero(rates: Floats, years: Floats, accrual: float) -> Floats:
    with np.errstate(invalid="ignore", divide="ignore"):
        zero = np.log1p(rates * years * accrual) / years
    return np.where(np.isnan(zero) & ~np.isnan(rates), -np.inf, zero)


def _bootstrap(quotes: Floats, years: Floats, history: History, conventions: Conventions) -> Floats:
    """Solve each pillar's log discount factor by Newton's method, log-linear between pillars."""
    if history.kind == "par":
        period, simple, fixed = 1 / bond_coupons_a_year(history.currency or "USD"), 1.0, 1.0
    else:
        period = conventions.fixed_frequency.years
        simple, fixed = (
            accrual_per_year(conventions.float_day_count),
            accrual_per_year(conventions.fixed_day_count),
        )
    pillars = np.append(0.0, years)
    logs = np.zeros((len(quotes), len(pillars)))
    for k, maturity in enumerate(years, start=1):
        quote = quotes[:, k - 1]
        if maturity < (period if history.kind == "par" else 1):
            logs[:, k] = -_simple_to_zero(quote, maturity, simple) * maturity
            continue
        payments = np.arange(maturity, 1e-9, -period)[::-1]
        accruals = fixed * np.diff(payments, prepend=0.0)
        weights = np.array([np.interp(payments, pillars, unit) for unit in np.eye(len(pillars))])
        logs[:, k] = -quote * maturity
        with np.errstate(all="ignore"):
            for _ in range(50):
                discounts = np.exp(logs @ weights)
                excess = quote * (discounts @ accruals) + discounts[:, -1] - 1
                logs[:, k] -= excess / (quote * (discounts @ (accruals * weights[k])) + discounts[:, -1])
                if not (np.abs(excess) > 1e-14).any():
                    break
        logs[~(np.abs(excess) < 1e-10), k] = np.nan
    return np.asarray(-logs[:, 1:] / years)


def _projection(
    guess: Floats, quotes: Floats, years: Floats, discount: ZeroHistory, conventions: Conventions
) -> Floats:
    """The zero rates whose forwards put each swap at par, when another curve discounts both legs."""
    pillars = np.append(0.0, years)
    logs = np.column_stack([np.zeros(len(guess)), -guess * years])
    for k in np.flatnonzero(pillars >= 1):
        fixed, floating = (
            np.arange(pillars[k], 1e-9, -frequency.years)[::-1]
            for frequency in (conventions.fixed_frequency, conventions.float_frequency)
        )
        accruals = accrual_per_year(conventions.fixed_day_count) * np.diff(fixed, prepend=0.0)
        target = quotes[:, k - 1] * (np.exp(discount.log_discounts(fixed)) @ accruals)
        discounts = np.exp(discount.log_discounts(floating))
        steps = -np.diff([np.interp(np.append(0.0, floating), pillars, unit) for unit in np.eye(len(pillars))])
        with np.errstate(all="ignore"):
            for _ in range(50):
                growth = np.exp(logs @ steps)
                excess = ((growth - 1) * discounts).sum(axis=1) - target
                logs[:, k] -= excess / ((growth * discounts) @ steps[k])
                if not (np.abs(excess) > 1e-13).any():
                    break
        logs[~(np.abs(excess) < 1e-10), k] = np.nan
    return np.asarray(-logs[:, 1:] / years)
