"""Initial margin by the regulatory schedule for interest rate and FX derivatives."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from tenorcube.market.cashflows import Cashflows
from tenorcube.market.inputs import Market
from tenorcube.market.portfolio import Portfolio
from tenorcube.models.model import Paths
from tenorcube.rules.nsfr import RuleSet
from tenorcube.schemas.arrays import Floats, Ints
from tenorcube.valuation.book import Book, Valuation
from tenorcube.valuation.today import TodaysBook

_FX_TYPES, _FX_FACTOR = ("fx_forward", "fx_swap", "fx_option"), 0.06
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
        within = times[:, None] + averaged_over * _SAMPLES if averaged_over else times[:, None]
        parts = []
        for flows, rows in self._apart(book.netting_sets) if self.is_net else ():
            parts.append((Book(flows, book.model, np.arange(len(rows))).at(times), rows))
        return _PathMargin(self._gross(book.netting_sets, within), self._without_netting, self.sign, parts)

    def today(self, names: Sequence[str], market: Market) -> Floats:
        """Of some netting sets, without a model."""
        gross, (net, replacement) = self._gross(names, np.zeros((1, 1)))[:, 0], np.zeros((2, len(names)))
        for flows, rows in self._apart(names) if self.is_net else ():
            values = self.sign * TodaysBook.on_market(flows, market).values()
            np.add.at(net, rows, values)
            np.add.at(replacement, rows, np.maximum(values, 0.0))
        return _netted(gross, net, replacement, self._without_netting)

    @property
    def _without_netting(self) -> float:
        return float(self.rules.factor("margin_without_netting"))

    def _trades(self, names: Sequence[str]) -> Iterator[tuple[Portfolio, Ints, Ints]]:
        """For each portfolio, its trades in these netting sets, set by set, and the place of each one's set."""
        row_of = {name: row for row, name in enumerate(names)}
        for portfolio in self.portfolios:
            rows = np.array([*(row_of.get(name, -1) for name in portfolio.netting_sets), -1])[portfolio.rows]
            trades = np.argsort(rows, kind="stable")[np.count_nonzero(rows < 0) :]
            yield portfolio, trades, rows[trades]

    def _gross(self, names: Sequence[str], within: Floats) -> Floats:
        """(netting set, time), each the mean over a row of `within`."""
        gross = np.zeros((len(names), len(within)))
        for portfolio, trades, rows in self._trades(names):
            for number, row in zip(trades.tolist(), rows.tolist(), strict=True):
                resolved = portfolio.trades[number]
                shares = self.rules.factor("margin_schedule", resolved.years_left - within.ravel())
                if resolved.trade.type in _FX_TYPES:
                    shares = np.array(_FX_FACTOR)
                gross[row] += (resolved.notional_at(within.ravel()) * shares).reshape(within.shape).mean(axis=1)
        return gross

    def _apart(self, names: Sequence[str]) -> Iterator[tuple[Cashflows, Ints]]:
        """A few trades at a time, each in a row of its own, with their netting sets."""
        for portfolio, trades, rows in self._trades(names):
            for first in range(0, len(trades), _TRADES_AT_ONCE):
                some, places = trades[first : first + _TRADES_AT_ONCE], np.full(len(portfolio.trades), -1)
                places[some] = np.arange(len(some))
                flows = portfolio.by_trade.regrouped([portfolio.trades[number].trade.id for number in some], places)
                yield flows, rows[first : first + _TRADES_AT_ONCE]


def _netted(gross: Floats, net: Floats, replacement: Floats, without_netting: float) -> Floats:
    ratio = np.divide(net, replacement, out=np.ones_like(net), where=replacement > _ROUNDING * gross)
    return np.asarray(gross * (without_netting + (1 - without_netting) * ratio.clip(0, 1)))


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
            yield _netted(gross, net, replacement, self.without_netting)
