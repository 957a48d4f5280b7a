"""What the study settles before it sees a path, and what it decides between its two passes."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tenorcube.models.scenario_set import Block
from tenorcube.schemas.arrays import Floats, Ints
from tenorcube.schemas.studies.nsfr_fva import Settings
from tenorcube.studies.nsfr_fva.adaptive import DecisionRule
from tenorcube.studies.nsfr_fva.amounts import PathAmounts, add_to_book
from tenorcube.studies.nsfr_fva.debt import Debts, Tariff
from tenorcube.studies.nsfr_fva.netting_sets import closing_deflators
from tenorcube.studies.nsfr_fva.requirement import Funding, Requirement
from tenorcube.valuation.book import Valuation
from tenorcube.valuation.margin import PathMargin


@dataclass(frozen=True)
class Change:
    """The netting sets that new trades join: taken out as they are, or put in with those trades."""

    sign: float
    valuation: Valuation
    amounts: PathAmounts


@dataclass(frozen=True)
class WholeBook:
    """The book, or the book with the new trades."""

    tariff: Tariff
    netted_margin: PathMargin | None
    """One CSA holds all the hedges, so a study's margin is on the whole book, not the sum of its netting sets'."""
    changes: Sequence[Change] = ()


@dataclass(frozen=True)
class Plan:
    funding: Funding
    books: Sequence[WholeBook]
    rsf_floor: float

    @property
    def settings(self) -> Settings:
        return self.funding.settings

    @property
    def debts(self) -> Debts:
        return self.books[0].tariff.debts

    @property
    def standard_weights(self) -> Floats:
        """The distinct ASF weights of new debt, ascending. Under standard funding, tenors differ in nothing else."""
        return np.unique(list(self.debts.first_weights.values()))

    def standard_row(self, tenor: str) -> int:
        return int(np.searchsorted(self.standard_weights, self.debts.first_weights[tenor]))

    @property
    def policies(self) -> list[str]:
        """The feasible ones, in the order of the results. A netting set has all but the last two."""
        return [*(self.debts.tenor[debt] for debt in self.debts.new), "optimal", "adaptive", "perfect"]

    def requirements(self, block: Block, booked: Mapping[str, Floats]) -> Iterator[tuple[Tariff, Requirement]]:
        """Of each of `books`, from the sums over the booked netting sets."""
        paths = block.paths
        for book in self.books:
            periods = book.tariff.periods
            sums = {name: array[:periods].copy() for name, array in booked.items()}
            for change in book.changes:
                on_date = change.amounts.along(block)
                for date, position in enumerate(change.valuation.along(paths)):
                    add_to_book(sums, date, on_date(position), change.sign)
            if book.netted_margin:
                sums["margin"] = np.concatenate(list(book.netted_margin.along(paths)))
            closing = closing_deflators(block, book.tariff.times[-1:])
            deflator = np.vstack([1 / paths.numeraire[:periods], closing])
            yield book.tariff, self.funding.requirement(sums, deflator)


@dataclass(frozen=True)
class Choices:
    shortest_paths: Sequence[Ints]
    decision_rules: Sequence[Sequence[DecisionRule]]
    """Both are for each of the plan's books; the rules by fold."""
    cheapest_tenor: str
    bins: Floats
    """The lower ends of the heat map's bins; the last bin is open."""
