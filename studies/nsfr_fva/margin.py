"""Initial margin by the regulatory schedule for interest rate derivatives."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tenorcube.market.cashflows import Cashflows
from tenorcube.market.schedules import ResolvedTrade
from tenorcube.models.model import Model, Paths
from tenorcube.rules.nsfr import RuleSet
from tenorcube.schemas.arrays import Floats, Ints
from tenorcube.schemas.cube import SAME_TIME
from tenorcube.valuation.book import Book

_TRADES_AT_ONCE = 256
_ROUNDING = 1e-5
"""A replacement cost below this share of the gross margin is zero, as a par swap's is."""


def end_of(resolved: ResolvedTrade) -> float:
    """When a trade makes its last payment. A swaption that settles in cash ends before its swap would."""
    is_cash = resolved.trade.settlement == "cash"
    return max(float(resolved.flows.options.terms.payment[0]) if is_cash else resolved.years_left, 2 * SAME_TIME)


@dataclass(frozen=True)
class Schedule:
    """Gross margin = Σ notional × the factor of the residual maturity. Net = gross × (0.4 + 0.6 NGR)."""

    gross: Floats
    """(netting set, time)."""
    without_netting: float
    trades: Sequence[tuple[Book, Ints]]
    """For the net-to-gross ratio, if it is wanted: books that hold each trade apart, with the trades' netting sets."""

    @classmethod
    def of(cls, trades: Sequence[ResolvedTrade], sets: Sequence[str], model: Model, rules: RuleSet, net: bool) -> Self:
        times, row_of = model.grid.times, {name: row for row, name in enumerate(sets)}
        rows = np.array([row_of[resolved.trade.netting_set] for resolved in trades])
        gross = np.zeros((len(sets), len(times)))
        for row, resolved in zip(rows, trades, strict=True):
            shares = rules.factor("margin_schedule", resolved.years_left - times)
            gross[row] += _notionals(resolved, times) * shares * (times < end_of(resolved) - SAME_TIME)
        groups = [slice(first, first + _TRADES_AT_ONCE) for first in range(0, len(trades) * net, _TRADES_AT_ONCE)]
        books = [(Book.on_model(_apart(trades[group]), model), rows[group]) for group in groups]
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


def _notionals(resolved: ResolvedTrade, times: Floats) -> Floats | float:
    """Of the period that runs at each time, or of the first one."""
    if resolved.trade.amortisation is None:
        return resolved.notional
    coupons = resolved.flows.floating if resolved.trade.type == "swap" else resolved.flows.options.floating
    begun = np.searchsorted(coupons.start, times + SAME_TIME)
    notionals = np.append(resolved.notional, np.abs(coupons.notional))[begun]
    # A cap has no coupons for the periods in which its notional has run down to zero.
    return np.asarray(notionals * (times < np.append(np.inf, coupons.end)[begun] - SAME_TIME))


def _apart(trades: Sequence[ResolvedTrade]) -> Cashflows:
    """The flows, with each trade as a netting set of its own."""
    parts = []
    for number, resolved in enumerate(trades):
        flows = resolved.flows
        fixed = replace(flows.fixed, row=np.full_like(flows.fixed.row, number))
        floating = replace(flows.floating, row=np.full_like(flows.floating.row, number))
        terms = replace(flows.options.terms, row=np.full_like(flows.options.terms.row, number))
        parts.append(Cashflows((), fixed, floating, replace(flows.options, terms=terms)))
    return Cashflows.joined(tuple(resolved.trade.id for resolved in trades), parts)
