"""The value adjustments of each netting set on each path: all that depends on their definitions is here.

With E the exposure of `valuation.close_out`, N the numeraire and F = V - C the funding need, each time adds

    CVA += w_default × E⁺ / N        FCA += w_funding × F⁺ / N       ColVA += w_rate × variation margin / N
    DVA += w_own_default × E⁻ / N    FBA += w_funding × F⁻ / N       MVA += w_margin × posted margin / N
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tenorcube.kernels.xva import COLLATERAL_RATE, DEFAULT, FUNDING, MVA, OWN_DEFAULT, add_costs
from tenorcube.market.default_curves import DefaultCurve
from tenorcube.models.scenario_set import Block
from tenorcube.schemas.arrays import Floats, Ints
from tenorcube.schemas.units import Period
from tenorcube.studies.xva.quadrature import Quadrature
from tenorcube.studies.xva.wrong_way import Intensities
from tenorcube.valuation.book import Book, Position
from tenorcube.valuation.close_out import CloseOut, CloseOuts, CloseOutTerms
from tenorcube.valuation.integrals import Midpoints
from tenorcube.valuation.margin import MarginSource, PathMargin

FIGURES = ("cva", "dva", "fca", "fba", "colva", "mva", "fva", "total")
"""The rows of `Costs.figures`. The first six are in the order of `kernels.xva`."""


@dataclass(frozen=True)
class SpreadCurve:
    """Forward spreads are constant between the tenors, and the last spread holds beyond them."""

    tenors: Floats
    spreads: Floats

    @classmethod
    def of(cls, spread: float | Mapping[Period, float] | None) -> Self:
        if not isinstance(spread, Mapping):
            return cls(np.ones(1), np.array([spread or 0.0]))
        return cls(*np.array(sorted((tenor.years, value) for tenor, value in spread.items())).T)

    def discount(self, times: Floats) -> Floats:
        within = np.interp(times, np.append(0.0, self.tenors), np.append(0.0, self.tenors * self.spreads))
        return np.asarray(np.exp(-np.where(times > self.tenors[-1], self.spreads[-1] * times, within)))


@dataclass(frozen=True)
class Adjustments:
    """How the study prices any of its netting sets."""

    terms: CloseOutTerms
    quadrature: Quadrature
    curves: Mapping[str, DefaultCurve]
    """By counterparty."""
    own_curve: DefaultCurve | None
    first_to_default: bool
    funding: SpreadCurve
    margin_funding: SpreadCurve
    posted: MarginSource | None
    wrong_way: Intensities | None = None

    def on(self, book: Book) -> "Integrand":
        """For a book or a group of it."""
        sets, ends = self.terms.sets.select(book.netting_sets), book.ends
        bounds, names = self.quadrature.bounds(ends), sets.counterparties
        own = self.own_curve or DefaultCurve.flat(0.0, 0.0)
        defaults = self.quadrature.bounds(ends, sets.array("margin_years"))
        theirs, ours = self._survival(names, defaults), own.survival(defaults)
        they_live, we_live, both_live = (
            _middles(each) if self.first_to_default else 1.0
            for each in (theirs, ours, self._survival(names, bounds) * own.survival(bounds))
        )
        losses, spreads = np.array([1 - self.curves[name].recovery for name in names]), sets.array("collateral_spread")
        weights = np.empty((4, len(ends), bounds.shape[1] - 1))
        weights[DEFAULT] = losses[:, None] * -np.diff(theirs) * we_live
        weights[OWN_DEFAULT] = (1 - own.recovery) * -np.diff(ours) * they_live
        weights[FUNDING] = -np.diff(self.funding.discount(bounds)) * both_live
        weights[COLLATERAL_RATE] = spreads[:, None] * np.diff(bounds) * both_live

        moving = [name for name in self.wrong_way.names if name in names] if self.wrong_way else []
        close_outs = self.terms.on(book, self.quadrature.times(ends))
        return Integrand(
            # Today's exposure stands for some weeks, and a call that is outstanding is met within a day or two.
            replace(close_outs, agreements=replace(close_outs.agreements, calls_today=True)),
            np.ascontiguousarray(weights.T),
            np.where(sets.array("reusable"), np.inf, 0.0),
            self.wrong_way.select(moving) if self.wrong_way and moving else None,
            np.array([moving.index(name) + 1 if name in moving else 0 for name in names]),
            self._margin_cost(book, names),
        )

    def _survival(self, names: tuple[str, ...], times: Floats) -> Floats:
        return np.array([self.curves[name].survival(own) for name, own in zip(names, times, strict=True)])

    def _margin_cost(self, book: Book, names: tuple[str, ...]) -> "_MarginCost | None":
        """On the points of the other studies of margin, so that they all give one MVA."""
        points = Midpoints.over_life(book)
        if self.posted is None or not len(points.times) or not self.margin_funding.spreads.any():
            return None
        edges = np.tile(points.length * np.arange(len(points.times) + 1), (len(names), 1))
        weights = -np.diff(self.margin_funding.discount(edges))
        if self.first_to_default and self.own_curve:
            weights *= _middles(self._survival(names, edges) * self.own_curve.survival(edges))
        return _MarginCost(points.times, weights, self.posted.on(book, points.times, points.length))


def _middles(values: Floats) -> Floats:
    return (values[:, :-1] + values[:, 1:]) / 2


@dataclass(frozen=True)
class _MarginCost:
    times: Floats
    weights: Floats
    """(netting set, time)."""
    margin: PathMargin

    def on(self, block: Block) -> Floats:
        deflators, cost = 1 / block.paths.numeraire_at(self.times), np.zeros((len(self.weights), block.size))
        for weights, deflator, margin in zip(self.weights.T, deflators, self.margin.along(block.paths), strict=True):
            cost += weights[:, None] * margin * deflator
        return cost


@dataclass(frozen=True)
class Integrand:
    """Of a book, for a worker."""

    close_outs: CloseOuts
    weights: Floats
    """(time, netting set, 4), with the columns of `kernels.xva`."""
    most_used: Floats
    """Of the variation margin held, for funding: all of it, or none if it may not be reused."""
    wrong_way: Intensities | None
    deflator_row: Ints
    """Each set's row in `Term.deflators`."""
    margin_cost: _MarginCost | None

    @property
    def times(self) -> Floats:
        return self.close_outs.times


@dataclass(frozen=True)
class Term:
    """What one time's term of the sums was made of, for whoever takes its derivatives."""

    position: Position
    close_out: CloseOut
    weights: Floats
    """(netting set, 4)."""
    deflators: Floats
    """One over the numeraire; and then that times each wrong-way name's relative chance of default."""


class Costs:
    """The sums on one block of paths. Give `add` the book's position at each of the integrand's times in turn."""

    def __init__(self, integrand: Integrand, block: Block) -> None:
        self._integrand, self._block, self._date = integrand, block, 0
        self._close_outs = integrand.close_outs.on(block)
        self._densities = integrand.wrong_way.along(block.paths) if integrand.wrong_way else None
        self._costs = np.zeros((len(integrand.most_used), MVA + 1, block.size))
        self.needs = np.zeros((len(integrand.times), block.size))
        """(time, path): the sum over the netting sets of w_funding × F / N."""

    def add(self, position: Position) -> Term:
        integrand, deflators = self._integrand, 1 / position.numeraire[None]
        if self._densities:
            deflators = np.concatenate([deflators, deflators * next(self._densities)])
        out, weights = self._close_outs.at(position), integrand.weights[self._date]
        held = out.variation_margin, out.independent_amounts, integrand.most_used
        rates = weights, deflators, integrand.deflator_row
        add_costs(self._costs, self.needs[self._date], out.exposure, position.values, *held, *rates)
        self._date += 1
        return Term(position, out, weights, deflators)

    def figures(self) -> Floats:
        """(netting set, figure, path). The total leaves out DVA, since FBA counts the same benefit."""
        if self._integrand.margin_cost:
            self._costs[:, MVA] = self._integrand.margin_cost.on(self._block)
        cva, _, fca, fba, colva, mva = self._costs.swapaxes(0, 1)
        return np.concatenate([self._costs, np.stack([fca - fba, cva + fca - fba + colva + mva], axis=1)], axis=1)
