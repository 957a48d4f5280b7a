"""Today's trades, revalued in full on shocked curves, with every flow on its own date."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from tenorcube.market.inputs import Market
from tenorcube.market.shifts import Shifts
from tenorcube.schemas.arrays import Floats
from tenorcube.valuation.today import TodaysBook
from tenorcube.valuation.var.curve_shocks import Shocks
from tenorcube.valuation.var.rate_changes import Changes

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
    """Of a book in one currency. Losses have a row for each of the book's, and a last one for the whole."""

    book: TodaysBook
    today: Curves
    noise: Floats
    """(row, 1): losses below this are nothing."""

    @classmethod
    def of(cls, book: TodaysBook, market: Market, gross_notionals: Floats) -> Self:
        times = book.assets[0].times
        discount, projection = (curve.log_discount(times)[:, None] for curve in (market.discount, market.projection))
        noise = _ROUNDING * np.append(gross_notionals, gross_notionals.sum())[:, None]
        return cls(book, Curves(discount, projection - discount), noise)

    @property
    def netting_sets(self) -> Sequence[str]:
        return self.book.names

    @property
    def maturities(self) -> Floats:
        return self.book.assets[0].times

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
        losses = self._changes(before) - self._changes(after)
        losses = np.vstack([losses, losses.sum(axis=0)])
        return np.where(np.abs(losses) < self.noise, 0.0, losses)

    def _changes(self, curves: Curves) -> Floats:
        discount, spread = curves.discount - self.today.discount, curves.spread - self.today.spread
        currency = self.book.currencies[0]
        spreads = {(currency, "curve"): lambda _: spread} if spread.any() else {}
        return self.book.changes(Shifts(discount.shape[1], {currency: lambda _: discount}, spreads))
