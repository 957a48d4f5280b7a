"""Initial margin by the regulatory schedule for interest rate and FX derivatives."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from tenorcube.market.portfolio import Portfolio
from tenorcube.models.model import Paths
from tenorcube.rules.nsfr import RuleSet
from tenorcube.schemas.arrays import Floats, Ints
from tenorcube.valuation.book import Book, Valuation

_FX_TYPES, _FX_FACTOR = ("fx_forward", "fx_option"), 0.06
"""At any maturity (Basel Framework MGN20). A cross-currency swap takes the factors of interest rates."""
_TRADES_AT_ONCE = 1024
_SAMPLES = (np.arange(12) - 5.5) / 12
"""Of an interval, for the mean over it of a margin that falls in steps."""
_ROUNDING = 1e-5
"""A replacement cost below this share of the gross margin is zero, as a par swap's is."""


@dataclass(frozen=True)
class Schedule:
    """A `MarginSource`. Gross = Σ notional × the factor of the residual maturity; net = gross × (0.4 + 0.6 NGR)."""

    portfolios: Sequence[Portfolio]
    rules: RuleSet
    is_net: bool
    sign: float = 1.0
    """-1 for the net-to-gross ratio as the other side sees it."""

    def on(self, book: Book, times: Floats, averaged_over: float = 0.0) -> "_PathMargin":
        row_of = {name: row for row, name in enumerate(book.netting_sets)}
        gross, parts = np.zeros((len(row_of), len(times))), []
        within = times[:, None] + averaged_over * _SAMPLES if averaged_over else times[:, None]
        for portfolio in self.portfolios:
            rows = np.array([*(row_of.get(name, -1) for name in portfolio.netting_sets), -1])[portfolio.rows]
            trades = np.argsort(rows, kind="stable")[np.count_nonzero(rows < 0) :]
            for number in trades.tolist():
                resolved = portfolio.trades[number]
                shares = self.rules.factor("margin_schedule", resolved.years_left - within.ravel())
                if resolved.trade.type in _FX_TYPES:
                    shares = np.array(_FX_FACTOR)
                gross[rows[number]] += (
                    (resolved.notional_at(within.ravel()) * shares).reshape(within.shape).mean(axis=1)
                )
            for first in range(0, len(trades) * self.is_net, _TRADES_AT_ONCE):
                some, places = trades[first : first + _TRADES_AT_ONCE], np.full(len(rows), -1)
                places[some] = np.arange(len(some))
                flows = portfolio.by_trade.regrouped([portfolio.trades[number].trade.id for number in some], places)
                parts.append((Book(flows, book.model, places[some]).at(times), rows[some]))
        return _PathMargin(gross, float(self.rules.factor("margin_without_netting")), self.sign, parts)


@dataclass(frozen=True)
class _PathMargin:
    gross: Floats
    """(netting set, time)."""
    without_netting: float
    sign: float
    trades: Sequence[tuple[Valuation, Ints]]
    """For the net-to-gross ratio, if it is wanted: a few trades, each apart, with their ascending netting sets."""

    def along(self, paths: Paths) -> Iterator[Floats]:
        walks = [valuation.along(paths) for valuation, _ in self.trades]
        for gross in self.gross.T[:, :, None]:
            if not walks:
                yield gross
                continue
            net, replacement = np.zeros((2, len(gross), paths.numeraire.shape[1]))
            for walk, (_, rows) in zip(walks, self.trades, strict=True):
                values, (sets, firsts) = self.sign * next(walk).values, np.unique(rows, return_index=True)
                net[sets] += np.add.reduceat(values, firsts)
                replacement[sets] += np.add.reduceat(np.maximum(values, 0.0), firsts)
            ratio = np.divide(net, replacement, out=np.ones_like(net), where=replacement > _ROUNDING * gross)
            yield gross * (self.without_netting + (1 - self.without_netting) * ratio.clip(0, 1))
