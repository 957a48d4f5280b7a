"""Today's trades, revalued in full on shocked curves, with every flow on its own date."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tenorcube.market.inputs import Market
from tenorcube.schemas.arrays import Floats, Ints
from tenorcube.schemas.cube import SAME_TIME
from tenorcube.valuation.book import Book, Dynamics
from tenorcube.valuation.options import LiveOptions
from tenorcube.valuation.var.curve_shocks import Shocks
from tenorcube.valuation.var.rate_changes import Changes
from tenorcube.valuation.var.spread_exposure import SpreadExposure

_SHOCKS_AT_ONCE = 300
_ROUNDING = 1e-13
"""Of the gross flows. A hedged book's losses are rounding errors, which must not pass for exceptions or ratios."""


@dataclass(frozen=True)
class Curves:
    """Log discount factors, (maturity, curve)."""

    discount: Floats
    spread: Floats
    """The projection curve's, less the discount curve's."""


@dataclass(frozen=True)
class Revaluation:
    """Values have a row for each netting set, and a last one for the whole book.

    The trades are holdings of bonds and, where the spread is shocked, of what each coupon period gains from that.
    """

    netting_sets: Sequence[str]
    maturities: Floats
    today: Curves
    periods: Ints
    """(2, period): where each starts and ends among the maturities."""
    amounts: Floats
    """(netting set, maturity and then period)."""
    options: LiveOptions | None
    noise: Floats
    """(row, 1): losses below this are nothing."""

    @classmethod
    def of(cls, market: Market, dynamics: Dynamics, with_spread: bool) -> Self:
        flows, curves = market.portfolio.flows, (market.discount, market.projection)
        position = Book.today(flows, market.discount.discount, dynamics)
        times, amounts, options = position.maturities, position.known, position.options
        periods = np.empty((2, 0), np.int64)
        if with_spread:
            linear, optional = (
                SpreadExposure.of(coupons, *curves, market.index == "overnight")
                for coupons in (flows.floating, flows.options.floating)
            )
            ends = np.hstack([[each.start, each.end] for each in (linear, optional)])
            periods, period = np.unique(np.searchsorted(times, ends - SAME_TIME), axis=1, return_inverse=True)
            of_linear, of_options = np.split(len(times) + period.ravel(), [len(linear.row)])
            amounts = np.pad(amounts, ((0, 0), (0, periods.shape[1])))
            np.add.at(amounts, (linear.row, of_linear), linear.principal)
            options = options and _with_periods(options, optional, of_options)
        discount, projection = (curve.log_discount(times)[:, None] for curve in curves)
        gross = market.portfolio.gross_notionals()
        noise = _ROUNDING * np.append(gross, gross.sum())[:, None]
        return cls(flows.names, times, Curves(discount, projection - discount), periods, amounts, options, noise)

    def on_day(self, changes: Changes, row: int) -> Curves:
        """A past day's curves. If the spread has no history, it is today's."""
        discount = changes.curves.log_discounts(self.maturities, [row]).T
        spread = (
            self.today.spread if changes.spreads is None else changes.spreads.log_discounts(self.maturities, [row]).T
        )
        return Curves(discount, spread)

    def losses(self, shocks: Shocks, curves: Curves | None = None) -> Floats:
        """(row, shock), from today's curves unless others are given."""
        curves, parts = curves or self.today, []
        for first in range(0, len(shocks), _SHOCKS_AT_ONCE):
            some = shocks.where(slice(first, first + _SHOCKS_AT_ONCE))
            discount = curves.discount + some.discount.log_factors(self.maturities, curves.discount[:, 0])
            moved = 0.0 if some.spread is None else some.spread.log_factors(self.maturities, curves.spread[:, 0])
            parts.append(self.loss_between(curves, Curves(discount, curves.spread + moved)))
        return np.hstack(parts)

    def loss_between(self, before: Curves, after: Curves) -> Floats:
        """(row, each of `after`)."""
        losses = self._values(before) - self._values(after)
        losses = np.vstack([losses, losses.sum(axis=0)])
        return np.where(np.abs(losses) < self.noise, 0.0, losses)

    def _values(self, curves: Curves) -> Floats:
        prices, (start, end) = np.exp(curves.discount), self.periods
        if len(start):
            moved = curves.spread - self.today.spread
            prices = np.vstack([prices, prices[start] * np.expm1(moved[start] - moved[end])])
        values = self.amounts @ prices
        return values if self.options is None else values + self.options.value(prices)


def _with_periods(live: LiveOptions, coupons: SpreadExposure, places: Ints) -> LiveOptions:
    """Options whose floating legs also hold their coupon periods, at these `places` among the prices."""
    options = live.options
    owner = np.append(np.repeat(np.arange(len(options)), np.diff(options.bounds)[:, 0]), coupons.row)
    order = np.argsort(owner, kind="stable")
    edges = np.searchsorted(owner[order], np.arange(len(options) + 1))
    extended = replace(
        options,
        bounds=np.column_stack([edges[:-1], edges[1:]]),
        node=np.append(options.node, places)[order],
        floating=np.append(options.floating, coupons.principal)[order],
        annuity=np.append(options.annuity, np.zeros(len(places)))[order],
    )
    return replace(live, options=extended)
