"""What a default at time t would cost: the value a margin period of risk later, less the collateral of t.

    X = [V(t + δ) + the flows left unpaid - C(t) with its interest] × N(t) / N(t + δ)

The exposure is (X - initial margin held)⁺ - (-X - initial margin posted)⁺. Its positive part is the bank's loss, and
its negative part the counterparty's. It is in the money of time t, so one numeraire discounts every set.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from tenorcube.kernels.collateral import close_out, take_off_margin
from tenorcube.market.netting_sets import NettingSets
from tenorcube.models.model import Model, Paths
from tenorcube.models.scenario_set import Block
from tenorcube.schemas.arrays import Floats, Ints
from tenorcube.schemas.errors import SettingError
from tenorcube.valuation.book import Book, Position, Valuation
from tenorcube.valuation.collateral import Agreements
from tenorcube.valuation.margin import MarginSource, PathMargin


@dataclass(frozen=True)
class CloseOutTerms:
    """Of all the netting sets of a study."""

    sets: NettingSets
    held: MarginSource | None
    posted: MarginSource | None
    flows_are_paid: bool = False
    """Whether both sides go on paying the trades' flows during the margin period."""

    @property
    def has_effect(self) -> bool:
        return self.sets.has_collateral or bool(self.sets.array("margin_years").any() or self._balances.any())

    @property
    def _balances(self) -> Floats:
        return np.nan_to_num(self.sets.array("balance"))

    def periods(self, book: Book) -> list[tuple[float, Ints]]:
        """Each margin period, with the places of the book's sets that have it."""
        years = self.sets.select(book.netting_sets).array("margin_years")
        return [(period, np.flatnonzero(years == period)) for period in np.unique(years).tolist()]

    def closing(self, book: Book, times: Floats, period: float) -> Valuation:
        """The book at the close-out of a default at each time."""
        return book.at(times + period, None if self.flows_are_paid else times)

    def on(self, book: Book, times: Floats) -> "CloseOuts":
        """For a book or a group of it, at ascending times from today."""
        sets = self.sets.select(book.netting_sets)
        periods = [_Period.of(self, sets, book, times, *each) for each in self.periods(book)]
        held, posted = (source.on(book, times) if source else None for source in (self.held, self.posted))
        return CloseOuts(times, Agreements.of(sets, book), periods if self.has_effect else [], held, posted)


@dataclass(frozen=True)
class _Period:
    """The netting sets with one margin period."""

    years: float
    places: Ints
    valuation: Valuation | None
    currencies: list[str]
    terms: Floats
    """(netting set, 2): the collateral's place in `currencies`, and the growth of its spread."""

    @classmethod
    def of(cls, terms: CloseOutTerms, sets: NettingSets, book: Book, times: Floats, years: float, places: Ints) -> Self:
        own = [sets.terms[place] for place in places]
        wanted = {each.collateral_currency or "" for each in own}
        currencies = ["", *sorted(name for name in wanted if name and is_simulated(name, book.model))]
        numbers = {name: number for number, name in enumerate(currencies)}
        columns = [(numbers.get(each.collateral_currency or "", 0), 1 + each.collateral_spread * years) for each in own]
        valuation = terms.closing(book.part(places), times, years) if years else None
        return cls(years, places, valuation, currencies, np.array(columns))

    def growth(self, paths: Paths, times: Floats) -> Floats:
        """(time, currency, path): of a unit of the reporting currency that is held as collateral for the period."""

        def worth(name: str, when: Floats) -> Floats:
            return paths.of(name).account_at(when) * paths.fx_at(name, when)

        return np.stack([worth(name, times + self.years) / worth(name, times) for name in self.currencies], axis=1)


def is_simulated(currency: str, model: Model) -> bool:
    try:
        model.of(currency)
    except SettingError:
        return False
    return True


@dataclass(frozen=True)
class CloseOut:
    """At one time. The arrays are (netting set, path), and must not be written to."""

    exposure: Floats
    variation_margin: Floats
    independent_amounts: Floats
    """With one column."""
    closings: Sequence[tuple[Ints, Position | None]]
    """For each margin period: its sets' places, and their position at its end, unless it is zero."""


@dataclass(frozen=True)
class CloseOuts:
    """All that a worker needs of a book, beside its positions at `times`."""

    times: Floats
    agreements: Agreements
    periods: Sequence[_Period]
    """None at all if the exposure is the value."""
    held: PathMargin | None
    posted: PathMargin | None

    def on(self, block: Block) -> "CloseOutsOnBlock":
        return CloseOutsOnBlock(self, block)


class CloseOutsOnBlock:
    """Give `at` the book's position at each of the times in turn."""

    def __init__(self, plan: CloseOuts, block: Block) -> None:
        paths, self._plan, self._date = block.paths, plan, 0
        self._calls, self._none = plan.agreements.on(block), np.zeros((len(plan.agreements.ends), block.size))
        self._closings = [each.valuation.along(paths) if each.valuation else None for each in plan.periods]
        self._growths = [each.growth(paths, plan.times) for each in plan.periods]
        sides = (plan.held, 1.0), (plan.posted, -1.0)
        self._margins = [(margin.along(paths), sign) for margin, sign in sides if margin]

    def at(self, position: Position) -> CloseOut:
        plan, values = self._plan, position.values
        amounts = plan.agreements.independent_amounts(position.time)
        if not plan.periods:
            return CloseOut(values, self._none, amounts, [(np.arange(len(values)), None)])
        balances, exposure, closings = self._calls.balances(position.time, values), np.empty(values.shape), []
        for period, walk, growth in zip(plan.periods, self._closings, self._growths, strict=True):
            closing, places = next(walk) if walk else None, period.places
            later, rows = (closing, np.arange(len(places))) if closing else (position, places)
            terms, discount = np.column_stack([amounts[places], period.terms]), position.numeraire / later.numeraire
            close_out(exposure, places, later.values, rows, balances, growth[self._date], terms, discount)
            closings.append((places, closing))
        for margins, sign in self._margins:
            take_off_margin(exposure, np.ascontiguousarray(next(margins)), sign)
        self._date += 1
        return CloseOut(exposure, balances, amounts, closings)
