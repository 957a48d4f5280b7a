"""What a funding policy costs, and the cheapest sequence of debts.

A policy is an array (period, path) of places in `Debts`, with one column if it is the same on all paths.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from tenorcube.schemas.arrays import Bools, Floats, Ints
from tenorcube.studies.nsfr_fva.debt import Debts, Tariff

PARTS = ("fca", "mva", "fva1", "fva2", "total", "nsfr_cost", "buy_back")
TOTAL = PARTS.index("total")

_TIE = 1e-11


@dataclass(frozen=True)
class Need:
    """What has to be funded, as (period, path)."""

    value: Floats
    """As booked, less the collateral that the bank can use."""
    margin: Floats
    """With any default fund."""
    shortfall: Floats
    """(target × RSF - capital)⁺: the stable funding that debt must give."""
    deflator: Floats
    """One over the numeraire, with one more row for the end of the last period."""

    @cached_property
    def posted(self) -> Floats:
        return np.maximum(self.value, 0.0)

    @cached_property
    def cash(self) -> Floats:
        """V⁺ + IM: the collateral and the margin, which are borrowed under any rules."""
        return np.asarray(self.posted + self.margin)

    @property
    def arrays(self) -> tuple[Floats, ...]:
        return self.value, self.margin, self.shortfall, self.deflator

    def where(self, paths: Bools) -> Self:
        return type(self)(*(array.compress(paths, axis=1) for array in self.arrays))


def required_debt(held: Ints, debts: Debts, need: Need) -> Floats:
    """Debt that brings the NSFR to its target: D = (target × RSF - capital)⁺ / α."""
    return np.asarray(need.shortfall / debts.weight[held])


def policy_costs(held: Ints, tariff: Tariff, need: Need) -> Floats:
    """(part, path), in the order of `PARTS`. The cost of buying back is a part of FVA1."""
    debt = required_debt(held, tariff.debts, need)
    carry = np.take_along_axis(tariff.carry, held, axis=1) * need.deflator[:-1]
    amounts = need.posted, need.margin, debt, np.maximum(need.cash - debt, 0.0), np.maximum(debt - need.cash, 0.0)
    fca, mva, fva1, fva2, beyond_cash = (_summed(carry, amount) for amount in amounts)
    buy_back = np.zeros_like(fca)
    if tariff.debts.lost_on_buy_back:
        is_given_up = np.vstack([tariff.debts.age[held[1:]] == 0, np.ones(held.shape[1], bool)])
        buy_back = _summed(np.take_along_axis(tariff.buy_back, held, axis=1) * is_given_up * need.deflator[1:], debt)
    return totalled(np.array([fca, mva, fva1, fva2, beyond_cash, buy_back]))


def totalled(costs: Floats) -> Floats:
    """`PARTS`, on the last axis but one, from FCA, MVA, D's carry, FVA2, D's carry beyond the cash, and buy-backs."""
    fca, mva, fva1, fva2, beyond_cash, buy_back = np.moveaxis(costs, -2, 0)
    parts = [fca, mva, fva1 + buy_back, fva2, fva1 + buy_back + fva2, beyond_cash + buy_back, buy_back]
    return np.stack(parts, axis=-2)


def _summed(prices: Floats, amounts: Floats) -> Floats:
    return np.asarray(np.einsum("tp,tp->p", prices, amounts))


def holding_cost(period: int, tariff: Tariff, need: Need) -> Floats:
    """(debt, path): one period's FVA1 + FVA2, which is the spread on the larger of D and V⁺ + IM."""
    weights, grade = tariff.debts.grades
    borrowed = np.maximum(need.shortfall[period] / weights[:, None], need.cash[period]) * need.deflator[period]
    return np.asarray(tariff.carry[period, :, None] * borrowed[grade])


def leaving_cost(period: int, tariff: Tariff, need: Need) -> Floats:
    """(debt, path): of buying the debt back when the period ends."""
    return np.outer(tariff.buy_back[period] / tariff.debts.weight, need.shortfall[period] * need.deflator[period + 1])


def summed_costs(tariff: Tariff, need: Need) -> Floats:
    """(period, holding or leaving, debt): the two costs above, summed over the paths."""
    weights, grade = tariff.debts.grades
    borrowed = [np.einsum("tp,tp->t", np.maximum(need.shortfall / w, need.cash), need.deflator[:-1]) for w in weights]
    outstanding = np.einsum("tp,tp->t", need.shortfall, need.deflator[1:])[:, None] / tariff.debts.weight
    return np.stack([tariff.carry * np.array(borrowed)[grade].T, tariff.buy_back * outstanding], axis=1)


def cheapest_tenor(summed: Floats, debts: Debts) -> str:
    """Of the policies that issue one tenor on every date."""
    return debts.tenor[int(debts.new[summed[:, :, debts.new].sum(axis=(0, 1)).argmin()])]


def shortest_path(summed: Floats, debts: Debts) -> Ints:
    """The one policy for all paths that has the lowest expected cost. A tie goes to the cheapest tenor."""
    return shortest_paths(summed[..., None], debts)


def shortest_paths(summed: Floats, debts: Debts) -> Ints:
    """(period, book), for books of one life whose summed costs lie along a last axis."""
    tenors = np.array(debts.tenor)
    cheapest = tenors[debts.new[summed[:, :, debts.new].sum(axis=(0, 1)).argmin(axis=0)]]
    tie = _TIE * np.abs(summed).max(axis=(0, 1, 2)) * (tenors[:, None] != cheapest)
    return _cheapest(((holding + tie, leaving) for holding, leaving in summed), debts)


def perfect_foresight(tariff: Tariff, need: Need) -> Ints:
    """Each path's own shortest path."""

    def costs() -> Iterator[tuple[Floats, Floats]]:
        for period in range(tariff.periods):
            yield holding_cost(period, tariff, need), leaving_cost(period, tariff, need)

    return _cheapest(costs(), tariff.debts)


def _cheapest(costs: Iterable[tuple[Floats, Floats]], debts: Debts) -> Ints:
    """Bellman's recursion, forwards, over each period's costs of holding and of leaving.

    `reached` is the least cost of coming through a period with each debt, and `free` that of ending it with none.
    A debt's age says when it was issued, so the way back needs only the debt that was given up on each date.
    """
    reached, free, given_up = np.full((len(debts.age), 1), np.inf), np.zeros(1), []
    is_new = debts.age[:, None] == 0
    for holding, leaving in costs:
        reached = np.where(is_new, free, np.roll(reached, 1, axis=0)) + holding
        left = reached + leaving
        given_up.append(left.argmin(axis=0))
        free = left.min(axis=0)
    held = np.array(given_up)
    for period in reversed(range(len(held) - 1)):
        following = held[period + 1]
        held[period] = np.where(debts.age[following] > 0, following - 1, held[period])
    return held
