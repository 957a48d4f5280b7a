"""Cash flows on any date, gathered onto a few maturities.

A flow between two nodes becomes one holding in each, whose present values add up to the flow's and
are split by its distance from them. The holdings are bonds, so their deflated value is a martingale
in every model, and today's value is exact.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from tenorcube.market.cashflows import FixedFlows, Options, OptionTerms
from tenorcube.schemas.arrays import Floats, Ints
from tenorcube.schemas.cube import SAME_TIME


@dataclass(frozen=True)
class Split:
    """For each time, its two nodes. Arrays are (2, time)."""

    nodes: Ints
    shares: Floats
    """Of the present value."""
    amounts: Floats
    """Of each node's bond, for one unit paid at the time."""


def split(times: Floats, nodes: Floats, discount: Callable[[Floats], Floats]) -> Split:
    lower = np.searchsorted(nodes, times + SAME_TIME) - 1
    is_between = times - nodes[lower] > SAME_TIME
    upper = lower + is_between
    late = np.divide(times - nodes[lower], nodes[upper] - nodes[lower], out=np.zeros(len(times)), where=is_between)
    both, shares = np.array([lower, upper]), np.array([1 - late, late])
    return Split(both, shares, shares * discount(times) / discount(nodes)[both])


def last_date_before(dates: Floats, times: Floats) -> Ints:
    """The last date whose value includes a payment: a value is taken after that date's payments."""
    return np.searchsorted(dates, times - SAME_TIME) - 1


def last_date_until(dates: Floats, times: Floats) -> Ints:
    """The last date on which a rate has not fixed, or an option has not expired."""
    return np.searchsorted(dates, times + SAME_TIME) - 1


@dataclass(frozen=True)
class RateOptions:
    """Options whose two legs are holdings of the nodes' bonds, stored one option after another."""

    terms: OptionTerms
    nodes: Floats
    bounds: Ints
    """(option, 2): where each option's entries begin and end."""
    node: Ints
    floating: Floats
    annuity: Floats

    @classmethod
    def gather(cls, options: Options, nodes: Floats, discount: Callable[[Floats], Floats]) -> Self:
        floating = FixedFlows.joined([options.floating.as_fixed(discount), options.assets])
        flows = FixedFlows.joined([floating, options.annuity])
        at = split(flows.time, nodes, discount)
        keys, entry = np.unique((flows.row * len(nodes) + at.nodes).ravel(), return_inverse=True)
        amounts, is_floating = at.amounts * flows.amount, np.arange(len(flows.time)) < len(floating.time)
        legs = [np.bincount(entry, (amounts * chosen).ravel(), len(keys)) for chosen in (is_floating, ~is_floating)]
        edges = np.searchsorted(keys // len(nodes), np.arange(len(options) + 1))
        bounds = np.column_stack([edges[:-1], edges[1:]])
        return cls(options.terms, nodes, bounds, keys % len(nodes), *(leg.astype(float) for leg in legs))

    def __len__(self) -> int:
        return len(self.bounds)

    def present_values(self, discount: Callable[[Floats], Floats]) -> tuple[Ints, Ints, Ints, Floats, Floats]:
        """The options' new bounds; and each of their entries' option, node, and values in the two legs."""
        sizes = self.bounds[:, 1] - self.bounds[:, 0]
        ends, option = np.cumsum(sizes), np.repeat(np.arange(len(self)), sizes)
        entry = np.arange(len(option)) + (self.bounds[:, 1] - ends)[option]
        bonds = discount(self.nodes)[node := self.node[entry]]
        bounds = np.column_stack([ends - sizes, ends])
        return bounds, option, node, self.floating[entry] * bonds, self.annuity[entry] * bonds

    def legs(self, option: int) -> tuple[Ints, Floats, Floats]:
        """One option's nodes, and its floating leg's and annuity's holdings of them."""
        entries = slice(*self.bounds[option])
        return self.node[entries], self.floating[entries], self.annuity[entries]
