"""Initial margin by the regulatory schedule for interest rate derivatives."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from tenorcube.market.portfolio import Portfolio
from tenorcube.models.model import Model, Paths
from tenorcube.rules.nsfr import RuleSet
from tenorcube.schemas.arrays import Floats, Ints
from tenorcube.valuation.book import Book

_TRADES_AT_ONCE = 256
_ROUNDING = 1e-5
"""A replacement cost below this share of the gross margin is zero, as a par swap's is."""


@dataclass(frozen=True)
class Schedule:
    """Gross margin = Σ notional × the factor of the residual maturity. Net = gross × (0.4 + 0.6 NGR)."""

    gross: Floats
    """(netting set, time)."""
    without_netting: float
    trades: Sequence[tuple[Book, Ints]]
    """For the net-to-gross ratio, if it is wanted: books that hold each trade apart, with the trades' netting sets."""

    @classmethod
    def of(cls, portfolios: Sequence[Portfolio], sets: Sequence[str], model: Model, rules: RuleSet, net: bool) -> Self:
        times, row_of = model.grid.times, {name: row for row, name in enumerate(sets)}
        gross, books = np.zeros((len(sets), len(times))), []
        for portfolio in portfolios:
            derivatives = np.flatnonzero(portfolio.rows >= 0)
            rows = np.array([row_of[name] for name in portfolio.netting_sets], int)[portfolio.rows[derivatives]]
            for row, number in zip(rows, derivatives.tolist(), strict=True):
                resolved = portfolio.trades[number]
                gross[row] += resolved.notional_at(times) * rules.factor("margin_schedule", resolved.years_left - times)
            for first in range(0, len(derivatives) * net, _TRADES_AT_ONCE):
                group, places = derivatives[first : first + _TRADES_AT_ONCE], np.full(len(portfolio.trades), -1)
                places[group] = np.arange(len(group))
                flows = portfolio.by_trade.regrouped([portfolio.trades[number].trade.id for number in group], places)
                books.append((Book.on_model(flows, model), rows[first : first + _TRADES_AT_ONCE]))
        return cls(gross, float(rules.factor("margin_without_netting")), books)

    def on(self, paths: Paths, values: Floats) -> Floats:
        """(netting set, time, path or 1), given the netting sets' values."""
        gross = self.gross[:, :, None]
        if not self.trades:
            return gross
        replacement = np.zeros_like(values)
        for book, rows in self.trades:
            sets, places = np.unique(rows, return_inverse=True)
            members = np.eye(len(sets))[:, places]
            for position in book.along(paths):
                replacement[sets, position.date] += members @ np.maximum(position.value(), 0.0)
        ratio = np.divide(values, replacement, out=np.ones_like(values), where=replacement > _ROUNDING * gross)
        return np.asarray(gross * (self.without_netting + (1 - self.without_netting) * ratio.clip(0, 1)))
