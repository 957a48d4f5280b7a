"""What each netting set adds to the book's need for funding, date after date."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import repeat
from typing import Self

import numpy as np

from tenorcube.market.netting_sets import NettingSets
from tenorcube.models.scenario_set import Block
from tenorcube.rules.nsfr import RuleSet
from tenorcube.rules.nsfr.derivatives import gross_liabilities, net_assets
from tenorcube.schemas.arrays import Bools, Floats
from tenorcube.valuation.book import Book, Position
from tenorcube.valuation.collateral import Agreements
from tenorcube.valuation.margin import MarginSource, PathMargin

Amounts = dict[str, Floats]
"""Those of `AS_BOOKED` that apply: (netting set, path) on one date, or (date, path) summed over a book."""

AS_BOOKED = ("unfunded", "owed", "margin", "net_assets", "default_fund")
"""The value less the collateral that the bank can use; the gross liability; the initial margin posted; the NSFR's
derivative asset or liability; and the contribution to a default fund."""


@dataclass(frozen=True)
class Terms:
    rules: RuleSet
    margin: MarginSource | None
    sets: NettingSets | None
    """The agreements of the book as booked; None if it is hedged back to back."""

    def on(self, book: Book) -> "PathAmounts":
        margin = self.margin.on(book, book.live_dates) if self.margin else None
        return PathAmounts(margin, None if self.sets is None else _Collateral.of(self.sets, book, self.rules))


@dataclass(frozen=True)
class _Collateral:
    agreements: Agreements
    is_eligible: Bools
    is_reusable: Bools
    default_fund: Floats
    """All three are (netting set, 1)."""

    @classmethod
    def of(cls, sets: NettingSets, book: Book, rules: RuleSet) -> Self:
        own = sets.select(book.netting_sets)
        is_eligible = np.array([[rules.variation_margin.admits(terms)] for terms in own.terms])
        is_reusable, default_fund = own.array("reusable")[:, None] > 0, own.array("default_fund")[:, None]
        return cls(Agreements.of(sets, book), is_eligible, is_reusable, default_fund)

    def amounts(self, position: Position, balances: Floats, initial_margin: Floats | float) -> Amounts:
        """To the NSFR an independent amount is initial margin: posted, it needs RSF, and held, it offsets no asset."""
        independent = self.agreements.independent_amounts(position.time)
        usable = np.where(self.is_reusable, balances, np.minimum(balances, 0.0)) + np.maximum(independent, 0.0)
        return {
            "unfunded": position.values - usable,
            "margin": initial_margin + np.maximum(-independent, 0.0),
            "net_assets": net_assets(position.values, balances, self.is_eligible),
            "default_fund": self.default_fund * self.agreements.is_live(position.time)[:, None],
        }


@dataclass(frozen=True)
class PathAmounts:
    """Of a book or a group of it, for a worker."""

    margin: PathMargin | None
    collateral: _Collateral | None

    def along(self, block: Block) -> Callable[[Position], Amounts]:
        """Call it with the position on each of the book's live dates in turn."""
        margins, collateral = self.margin.along(block.paths) if self.margin else repeat(None), self.collateral
        calls = collateral.agreements.on(block) if collateral else None

        def on_date(position: Position) -> Amounts:
            amounts = {"unfunded": position.values, "owed": gross_liabilities(position.values)}
            if (margin := next(margins)) is not None:
                amounts["margin"] = margin
            if collateral and calls:
                balances = calls.balances(position.time, position.values)
                amounts |= collateral.amounts(position, balances, amounts.get("margin", 0.0))
            return amounts

        return on_date


def add_to_book(sums: Amounts, date: int, amounts: Amounts, sign: float = 1.0) -> None:
    for name in sums.keys() & amounts.keys():
        sums[name][date] += sign * amounts[name].sum(axis=0)
