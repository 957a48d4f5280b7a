"""A portfolio made ready for valuation, and its position on each date of a block of paths."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from tenorcube.market.cashflows import Cashflows, FixedFlows, FloatingCoupons
from tenorcube.models.model import Model, Paths
from tenorcube.models.nodes import RateOptions, Split, last_date_before, last_date_until, split
from tenorcube.schemas.arrays import Floats, Ints
from tenorcube.valuation.ladder import Ladder, Rungs
from tenorcube.valuation.options import LiveOptions

Dynamics = Callable[[RateOptions], tuple[Floats, Floats]]
"""Displacements, and variances (option, date), as `Model.option_dynamics` gives them."""


@dataclass(frozen=True)
class Position:
    """What each netting set holds on one date: bonds of the nodes from that date on, and options."""

    date: int
    maturities: Floats
    """Years from this date to each node; the first is zero."""
    bonds: Floats
    """(node, path)."""
    known: Floats
    """(netting set, node): amounts that are the same on every path."""
    on_path: Floats
    """(netting set, leading nodes, path): coupons fixed, and swaps entered, along the path."""
    options: LiveOptions | None
    exercised: Mapping[int, Floats] = field(default_factory=dict)
    """The share of each delivered swap that is held on each path, by its place in `Book.physical`."""

    def value(self, bonds: Floats | None = None) -> Floats:
        """(netting set, path), on the path's own curve or on other `bonds`, such as shocked ones."""
        bonds = self.bonds if bonds is None else bonds
        values = self.known @ bonds
        if width := self.on_path.shape[1]:
            values += np.einsum("snp,np->sp", self.on_path, bonds[:width])
        return values if self.options is None else values + self.options.value(bonds)


@dataclass(frozen=True)
class Book:
    netting_sets: tuple[str, ...]
    ladder: Ladder
    """Its owners are the netting sets, then the swaps that `physical` options deliver."""
    options: RateOptions
    displacement: Floats
    variance: Floats
    physical: Ints
    payments: Split
    """Of each option's cash."""

    @classmethod
    def on_model(cls, flows: Cashflows, model: Model, nodes: Floats | None = None) -> Self:
        """For valuation on a model's paths. Finer `nodes` than the model's cost time, and split flows less."""
        own = model.nodes(flows.last_time)
        nodes = own if nodes is None else nodes
        return cls._build(flows, model.grid.times, nodes, model.discount, model.option_dynamics)

    @classmethod
    def today(cls, flows: Cashflows, discount: Callable[[Floats], Floats], dynamics: Dynamics) -> Position:
        """Today's position with every flow on its own date, as one path. `dynamics` is called only for options."""
        nodes = np.union1d(0.0, flows.times())
        return next(cls._build(flows, nodes[:1], nodes, discount, dynamics).along(_Today(discount)))  # type: ignore[arg-type]

    @classmethod
    def _build(
        cls,
        flows: Cashflows,
        dates: Floats,
        nodes: Floats,
        discount: Callable[[Floats], Floats],
        dynamics: Dynamics,
    ) -> Self:
        terms, sets = flows.options.terms, len(flows.names)
        fixed, floating, physical = linear_flows(flows)
        # An empty flow at the very end keeps the nodes that only options need.
        fixed = FixedFlows.joined([fixed, FixedFlows(np.zeros(1, np.int64), np.array([flows.last_time]), np.zeros(1))])
        ladder = Ladder.build(fixed, floating, sets + len(physical), dates, nodes, discount)
        options = RateOptions.gather(flows.options, nodes, discount)
        displacement, variance = dynamics(options) if len(options) else (np.empty(0), np.empty((0, len(dates))))
        payments = split(np.nan_to_num(terms.payment), nodes, discount)
        return cls(flows.names, ladder, options, displacement, variance, physical, payments)

    def values(self, paths: Paths) -> Floats:
        """(netting set, time, path), after each date's payments."""
        values = np.empty((len(self.netting_sets), *paths.numeraire.shape))
        for position in self.along(paths):
            values[:, position.date] = position.value()
        return values

    def along(self, paths: Paths) -> Iterator[Position]:
        """The position on each date in turn."""
        sets, settlement = len(self.netting_sets), _Settlement(self)
        for date, rungs in enumerate(self.ladder.along(paths)):
            maturities = np.maximum(self.ladder.live_nodes(date) - self.ladder.dates[date], 0.0)
            on_path, live = rungs.fixed_on_path[:sets], None
            if len(self.options):
                on_path = settlement.holdings(date, rungs)
                live = self.live(date, np.flatnonzero(settlement.last_live >= date))
            yield Position(date, maturities, rungs.bonds, rungs.known[:sets], on_path, live, dict(settlement.shares))

    def live(self, date: int, chosen: Ints) -> LiveOptions | None:
        first, sets = self.ladder.first_node(date), len(self.netting_sets)
        dynamics = self.displacement[chosen], self.variance[chosen, date]
        return LiveOptions(self.options, chosen, first, *dynamics, sets) if len(chosen) else None


def linear_flows(flows: Cashflows) -> tuple[FixedFlows, FloatingCoupons, Ints]:
    """The netting sets' flows and, as further owners, those of the swaps that options deliver; and those options."""
    terms, sets = flows.options.terms, len(flows.names)
    physical = np.flatnonzero(np.isnan(terms.payment))
    row = np.full(len(terms.row), -1)
    row[physical] = sets + np.arange(len(physical))
    coupons = flows.options.floating.where(row[flows.options.floating.row] >= 0)
    annuity = flows.options.annuity.where(row[flows.options.annuity.row] >= 0)
    fixed_legs = -(terms.sign * terms.strike)[annuity.row] * annuity.amount
    fixed = FixedFlows.joined([flows.fixed, FixedFlows(row[annuity.row], annuity.time, fixed_legs)])
    coupons = replace(coupons, row=row[coupons.row], notional=terms.sign[coupons.row] * coupons.notional)
    floating = FloatingCoupons.joined([flows.floating, coupons])
    return fixed, floating, physical


@dataclass(frozen=True)
class _Today:
    discount: Callable[[Floats], Floats]

    @property
    def numeraire(self) -> Floats:
        return np.ones((1, 1))

    def bonds(self, date: int, maturities: Floats) -> Floats:
        return self.discount(maturities)[:, None]


class _Settlement:
    """What expired options have become on each path of one block.

    A cash payoff is fixed at the option's value on the last date before expiry, which keeps the
    martingale. A swap is held in the share that is its probability of exercise, given its values on
    the dates either side of expiry: all or nothing when expiry is a grid date.
    """

    def __init__(self, book: Book) -> None:
        self._book, terms, dates = book, book.options.terms, book.ladder.dates
        self.last_live = last_date_until(dates, terms.expiry)
        self._last_owed = last_date_before(dates, np.nan_to_num(terms.payment))
        self._owed: dict[int, Floats] = {}
        self.shares: dict[int, Floats] = {}
        self._at_expiry: dict[int, tuple[Floats, Floats]] = {}

    def holdings(self, date: int, rungs: Rungs) -> Floats:
        """All path-dependent amounts, (netting set, leading nodes, path). Call it for each date in turn."""
        book, terms, sets = self._book, self._book.options.terms, len(self._book.netting_sets)
        first, width = book.ladder.first_node(date), rungs.fixed_on_path.shape[1]
        self._exercise(date, rungs)
        self._owed = {option: amount for option, amount in self._owed.items() if self._last_owed[option] >= date}
        reach = [width, *(book.payments.nodes[1, option] - first + 1 for option in self._owed)]
        reach += [np.flatnonzero(rungs.known[sets + swap]).max(initial=-1) + 1 for swap in self.shares]
        amounts = np.zeros((sets, max(reach), rungs.bonds.shape[1]))
        amounts[:, :width] = rungs.fixed_on_path[:sets]
        for option, owed in self._owed.items():
            for node, amount in zip(book.payments.nodes[:, option], book.payments.amounts[:, option], strict=True):
                amounts[terms.row[option], node - first] += amount * owed
        for swap, share in self.shares.items():
            own = amounts[terms.row[book.physical[swap]]]
            own += rungs.known[sets + swap, : len(own), None] * share
            own[:width] += rungs.fixed_on_path[sets + swap] * share
        self._expire(date, rungs)
        return amounts

    def _swap_value(self, swap: int, rungs: Rungs) -> Floats:
        row = len(self._book.netting_sets) + swap
        on_path = rungs.fixed_on_path[row]
        return np.asarray(rungs.known[row] @ rungs.bonds + (on_path * rungs.bonds[: len(on_path)]).sum(axis=0))

    def _expire(self, date: int, rungs: Rungs) -> None:
        book, first = self._book, self._book.ladder.first_node(date)
        if cash := book.live(date, np.flatnonzero((self.last_live == date) & (self._last_owed > date))):
            for option, value in zip(cash.chosen.tolist(), cash.each(rungs.bonds), strict=True):
                bond = book.payments.amounts[:, option] @ rungs.bonds[book.payments.nodes[:, option] - first]
                self._owed[option] = value / bond
        for swap in np.flatnonzero(self.last_live[book.physical] == date).tolist():
            option = book.physical[swap]
            nodes, floating, annuity = book.options.legs(option)
            displaced = (floating + book.displacement[option] * annuity) @ rungs.bonds[nodes - first]
            self._at_expiry[swap] = (
                self._swap_value(swap, rungs),
                np.abs(displaced) * np.sqrt(book.variance[option, date]),
            )

    def _exercise(self, date: int, rungs: Rungs) -> None:
        from scipy.special import ndtr

        book, dates = self._book, self._book.ladder.dates
        for swap, (before, deviation) in self._at_expiry.items():
            option = book.physical[swap]
            late = max((book.options.terms.expiry[option] - dates[date - 1]) / (dates[date] - dates[date - 1]), 0.0)
            expected = (1 - late) * before + late * self._swap_value(swap, rungs)
            spread = deviation * np.sqrt(1 - late)
            score = np.divide(expected, spread, out=np.where(expected > 0, np.inf, -np.inf), where=spread > 1e-100)
            self.shares[swap] = book.options.terms.position[option] * ndtr(score)
        self._at_expiry = {}
