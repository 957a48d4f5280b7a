"""The whole book's capital on a block of paths, what it costs, and what new trades add to that cost."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from tenorcube.models.model import Paths
from tenorcube.models.scenario_set import Block
from tenorcube.rules.capital.ba_cva import RWA_PER_CAPITAL
from tenorcube.schemas.arrays import Floats, Ints
from tenorcube.studies.counterparty_capital.intervals import Intervals
from tenorcube.studies.counterparty_capital.on_paths import Figures, GroupCapital, Lifetime
from tenorcube.studies.counterparty_capital.today import CvaRules
from tenorcube.studies.jobs import BlockOutput
from tenorcube.valuation.book import Book, Valuation
from tenorcube.valuation.integrals import Midpoints
from tenorcube.valuation.margin import PathMargin

KVAS = ("ccr_kva", "cva_kva", "kva", "leverage_kva")
"""`kva` is the sum of the first two. The leverage ratio is another limit on the same capital, so it is not added."""


@dataclass(frozen=True)
class _Part:
    """Some counterparties' netting sets, valued apart from the book."""

    valuation: Valuation
    capital: GroupCapital

    @classmethod
    def of(cls, lifetime: Lifetime, book: Book) -> Self:
        capital = lifetime.on(book, with_dates=False)
        return cls(book.at(capital.times), capital)

    def figures(self, paths: Paths) -> Figures:
        return self.capital.along(self.valuation.along(paths), paths)


@dataclass(frozen=True)
class Increment:
    """The counterparties of the new trades, without those trades and with them."""

    netting_sets: tuple[str, ...]
    after: _Part
    before: _Part | None
    booked: Ints
    """The places, in `netting_sets`, of those that `before` has."""

    @classmethod
    def of(cls, before: Lifetime, after: Lifetime, book: Book) -> Self:
        sets, changed = after.scope.sets, set(after.scope.portfolios[-1].netting_sets)
        names = {terms.counterparty for terms in sets.terms if terms.netting_set in changed}
        touched = tuple(terms.netting_set for terms in sets.terms if terms.counterparty in names)
        places = np.flatnonzero(np.isin(book.netting_sets, touched))
        return cls(
            touched,
            _Part.of(after, Book.on_model(after.scope.flows(touched), book.model)),
            _Part.of(before, book.part(places)) if len(places) else None,
            np.flatnonzero(np.isin(touched, book.netting_sets)),
        )

    def changes(self, paths: Paths) -> Figures:
        found = self.after.figures(paths)
        if self.before is not None:
            before = self.before.figures(paths)
            found.between[:] -= before.between
            found.costs[:, self.booked] -= before.costs
        return found


@dataclass(frozen=True)
class MarketRisk:
    """The capital of a `lifetime_risk` study. Its rows are that study's data models."""

    today: PathMargin
    between: PathMargin
    midpoints: Midpoints
    """Of `between`, which holds the trades in their mean over each interval."""


@dataclass(frozen=True)
class Costs:
    cva: CvaRules
    intervals: Intervals
    discount_spread: float
    per_rwa: float
    """The yearly cost of one unit of risk-weighted assets."""
    per_leverage: float
    increment: Increment | None
    market_risk: MarketRisk | None

    def on_book(self, block: Block, book: Mapping[str, Floats]) -> BlockOutput:
        ead, rwa, leverage, *scva = book["totals"]
        totals = np.array([ead, rwa, self.cva.capital(*scva), leverage])
        means, times = {"totals": block.mean(totals)}, self.intervals.times
        if self.market_risk is not None:
            means["market_risk"] = block.mean(next(self.market_risk.today.along(block.paths)))
        if not len(times):
            return BlockOutput(means, {"totals": totals})

        weights = self._weights(times, self.intervals.lengths, block.paths)
        kva = self._kva(book["costs"], book["between"], weights)
        means["kva"] = block.mean(kva)
        if self.increment is not None:
            changes = self.increment.changes(block.paths)
            after = self._kva(book["costs"] + changes.book["costs"], book["between"] + changes.between, weights)
            means |= {"increment": block.mean(after - kva), "increment_by_set": block.mean(changes.costs[:2])}
        if self.market_risk is not None:
            points = self.market_risk.midpoints
            weights = self._weights(points.times, points.length, block.paths)
            capitals = zip(self.market_risk.between.along(block.paths), weights, strict=True)
            market = self.per_rwa * RWA_PER_CAPITAL * np.sum([capital * weight for capital, weight in capitals], axis=0)
            means["market_risk_kva"] = block.mean(np.array([market, market + kva[KVAS.index("kva")]]))
        return BlockOutput(means, {"totals": totals})

    def _weights(self, times: Floats, lengths: Floats | float, paths: Paths) -> Floats:
        """(time, path): of a discounted integral."""
        return np.asarray((lengths * np.exp(-self.discount_spread * times))[:, None] / paths.numeraire_at(times))

    def _kva(self, costs: Floats, between: Floats, weights: Floats) -> Floats:
        """(`KVAS`, path)."""
        ccr, cva = (
            self.per_rwa * costs[0],
            self.per_rwa * RWA_PER_CAPITAL * (weights * self.cva.capital(*between)).sum(axis=0),
        )
        return np.array([ccr, cva, ccr + cva, self.per_leverage * costs[1]])
