"""Each netting set funded alone, tile by tile; and the sums over them that the whole book needs."""

from collections.abc import Callable, Generator
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np

from tenorcube.kernels.funding import add_period_costs
from tenorcube.models.scenario_set import Block
from tenorcube.schemas.arrays import Floats, Ints
from tenorcube.schemas.cube import SAME_TIME
from tenorcube.studies.jobs import GroupWork, Tile, TileOutput, TileReader
from tenorcube.studies.nsfr_fva.amounts import Amounts, PathAmounts, Terms, add_to_book
from tenorcube.studies.nsfr_fva.debt import Debts, Tariff
from tenorcube.studies.nsfr_fva.policies import Need, totalled
from tenorcube.studies.nsfr_fva.requirement import Funding
from tenorcube.valuation.book import Book, Position


def life_of(book: Book) -> Floats:
    """Of each netting set; long enough to have a period."""
    return np.maximum(book.ends, 2 * SAME_TIME)


@dataclass(frozen=True)
class NettingSets:
    """What the driver keeps, to make each group's work."""

    funding: Funding
    debts: Debts
    shares: Floats
    """Of the capital, and of an initial margin that is given as an amount."""
    terms: Terms
    summed: tuple[str, ...]
    """What the whole book takes from its netting sets."""

    def survey(self, group: Book) -> GroupWork:
        return GroupWork(partial(_survey, _Group.of(self, group)), group.live_dates)

    def value(self, shortest_paths: Ints, group: Book) -> GroupWork:
        """`shortest_paths` is (netting set, date), for the whole book."""
        own = _Group.of(self, group)
        return GroupWork(partial(_value, own, own.policy_terms(shortest_paths[group.places])), group.live_dates)


@dataclass(frozen=True)
class _Group:
    funding: Funding
    debts: Debts
    summed: tuple[str, ...]
    shares: Floats
    ends: Floats
    periods: Ints
    carry: Floats
    buy_back: Floats
    """Both (date, netting set, debt), and zero after a set's life."""
    amounts: PathAmounts

    @classmethod
    def of(cls, sets: NettingSets, group: Book) -> Self:
        ends, dates = life_of(group), group.live_dates
        tariffs = [Tariff.until(end, group.model.grid, sets.debts) for end in ends]
        carry, buy_back = np.zeros((2, len(dates), len(ends), len(sets.debts.age)))
        for row, tariff in enumerate(tariffs):
            carry[: tariff.periods, row], buy_back[: tariff.periods, row] = tariff.carry, tariff.buy_back
        periods = np.array([each.periods for each in tariffs])
        shares = sets.shares[group.places, None]
        return cls(sets.funding, sets.debts, sets.summed, shares, ends, periods, carry, buy_back, sets.terms.on(group))

    def policy_terms(self, shortest_paths: Ints) -> Floats:
        """(date, netting set, policy, 3), as the kernel takes them. Each tenor is a policy, and the optimal is last."""
        dates, sets, _ = self.carry.shape
        held = np.dstack(
            [np.broadcast_to(self.debts.new, (dates, sets, len(self.debts.new))), shortest_paths.T[:dates]]
        )
        is_given_up = np.ones(held.shape, bool)
        is_given_up[:-1] = (self.debts.age[held[1:]] == 0) | (np.arange(1, dates)[:, None] >= self.periods)[..., None]
        carry, buy_back = (np.take_along_axis(each, held, axis=2) for each in (self.carry, self.buy_back))
        return np.stack([self.debts.weight[held], carry, buy_back * is_given_up], axis=-1)

    def read(self, block: Block, each_date: Callable[[int, Need], None]) -> Generator[None, Position, Amounts]:
        """A need's deflator is that of its date, followed by each netting set's at the end of the period."""
        sums = {name: np.zeros(block.paths.numeraire.shape) for name in self.summed}
        on_date = self.amounts.along(block)
        for date in range(len(self.carry)):
            amounts = on_date((yield))
            add_to_book(sums, date, amounts)
            each_date(date, self.funding.requirement(amounts, self._deflators(date, block), self.shares).need)
        return sums

    def _deflators(self, date: int, block: Block) -> Floats:
        paths = block.paths
        deflators = np.empty((1 + len(self.ends), paths.numeraire.shape[1]))
        deflators[0], deflators[1:] = 1 / paths.numeraire[date], 1 / paths.numeraire[min(date + 1, len(self.carry) - 1)]
        if len(ending := np.flatnonzero(self.periods == date + 1)):
            deflators[1 + ending] = closing_deflators(block, self.ends[ending])
        return deflators


def closing_deflators(block: Block, ends: Floats) -> Floats:
    """(end, path), at last payments. Those may fall a few days beyond the horizon."""
    return 1 / block.paths.numeraire_at(np.minimum(ends, block.grid.sub_dates[-1]))


def _survey(group: _Group, tile: Tile) -> TileReader:
    """Every debt's cost of holding and of leaving in every period, summed over the paths."""
    costs, (weights, grade) = [], group.debts.grades

    def add(date: int, need: Need) -> None:
        borrowed = [np.einsum("sp,p->s", np.maximum(need.shortfall / w, need.cash), need.deflator[0]) for w in weights]
        outstanding = np.einsum("sp,sp->s", need.shortfall, need.deflator[1:])[:, None] / group.debts.weight
        holding, leaving = group.carry[date] * np.array(borrowed)[grade].T, group.buy_back[date] * outstanding
        costs.append(np.stack([holding, leaving], axis=1))

    book = yield from group.read(tile.block, add)
    return TileOutput(profiles={"costs": costs}, book=book)


def _value(group: _Group, terms: Floats, tile: Tile) -> TileReader:
    costs = np.zeros((*terms.shape[1:3], 6, tile.block.size))

    def add(date: int, need: Need) -> None:
        amounts = need.posted, np.array(need.margin), need.shortfall
        add_period_costs(*amounts, need.deflator[0], need.deflator[1:], terms[date], costs)

    book = yield from group.read(tile.block, add)
    means = {str(policy): tile.block.mean(totalled(own)) for policy, own in enumerate(costs.swapaxes(0, 1))}
    return TileOutput(means, book=book)
