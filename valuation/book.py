"""A portfolio made ready for valuation on a model's paths, in groups of netting sets."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from tenorcube.kernels.holdings import netting_set_values
from tenorcube.market.cashflows import CASH_SWAPTION, Cashflows
from tenorcube.models.model import Model, Paths
from tenorcube.schemas.arrays import Floats, Ints
from tenorcube.schemas.cube import SAME_TIME
from tenorcube.valuation.ladder import Kinks, Ladder, LadderAtDate
from tenorcube.valuation.path_options import Exercise, ladder_rows, option_dynamics
from tenorcube.valuation.prices import Pricer, Prices, padded_width

GROUP_SIZE = 128
"""The most netting sets in a group. With one date's values of a block of paths, it fills a processor's cache."""


@dataclass(frozen=True)
class Position:
    """What some netting sets hold at one time, on a block of paths."""

    time: float
    numeraire: Floats
    """(path)."""
    ladder: LadderAtDate
    prices: Prices
    netting_sets: int
    options: tuple[Floats, Floats, Ints, Floats]
    """As `kernels.holdings` takes them: their terms and variances, and what each path holds of their deliveries."""

    @cached_property
    def values(self) -> Floats:
        """(netting set, path), in the reporting currency. The studies of a pass share it, so it is read-only."""
        ladder = self.ladder.rows, self.ladder.starts, self.ladder.asset, self.ladder.amount
        values = netting_set_values(*ladder, self.prices.relative, self.netting_sets, *self.options)
        values = np.ascontiguousarray(values[:, : len(self.numeraire)])
        values.flags.writeable = False
        return values


@dataclass(frozen=True)
class Valuation:
    """A book at some valuation times: all that a worker needs, and none of the trades."""

    netting_sets: int
    ladder: Ladder
    pricer: Pricer
    option_terms: Floats
    variances: Floats
    """(time, option)."""
    exercise: Exercise

    def along(self, paths: Paths) -> Iterator[Position]:
        """The position at each time in turn. A set's value does not depend on the other sets or times."""
        if not len(self.ladder.times):
            return
        held, numeraires = self.exercise.held(paths, padded_width(paths)), paths.numeraire_at(self.ladder.times)
        for date, prices in enumerate(self.pricer.along(paths)):
            options = self.option_terms, self.variances[date], self.exercise.delivery, held
            time, ladder = float(self.ladder.times[date]), self.ladder.dates[date]
            yield Position(time, numeraires[date], ladder, prices, self.netting_sets, options)


@dataclass(frozen=True)
class Book:
    flows: Cashflows
    model: Model
    places: Ints
    """Of its netting sets, among those of the book that it is a group of."""

    @classmethod
    def on_model(cls, flows: Cashflows, model: Model) -> Self:
        """Raises `SettingError` if the model lacks a currency, or does not reach a flow or an expiry."""
        book, terms = cls(flows, model, np.arange(len(flows.names))), flows.options.terms
        is_latest = np.zeros(len(terms), bool)
        for number, name in enumerate(flows.currencies):
            if last := flows.last_time_in(number):
                model.of(name).nodes(last)
            if len(own := np.flatnonzero(terms.currency == number)):
                is_latest[own[terms.variance_time[own].argmax()]] = True
        if is_latest.any():
            latest = Cashflows((), options=flows.options.where(is_latest), currencies=flows.currencies)
            option_dynamics(latest, model, np.zeros(1))
        return book

    @property
    def netting_sets(self) -> tuple[str, ...]:
        return self.flows.names

    @cached_property
    def ends(self) -> Floats:
        """When each netting set makes its last payment. A swaption that settles in cash ends before its swap would."""
        flows, terms = self.flows, self.flows.options.terms
        ends, of_options = np.zeros(len(flows.names)), np.zeros(len(terms))
        for latest, fixed, floating in (
            (ends, flows.fixed, flows.floating),
            (of_options, flows.options.annuity, flows.options.floating),
        ):
            np.maximum.at(latest, fixed.row, fixed.time)
            np.maximum.at(latest, floating.row, floating.payment)
        np.maximum.at(ends, terms.row, np.where(terms.kind == CASH_SWAPTION, terms.payment, of_options))
        return ends

    @property
    def live_dates(self) -> Floats:
        """The grid's dates on which anything is still to be paid, and today at least."""
        times = self.model.grid.times
        return times[: max(int(np.searchsorted(times, self.ends.max(initial=0.0) - SAME_TIME)), 1)]

    @cached_property
    def groups(self) -> list[Ints]:
        """Netting sets of like lives, so that each costs only the dates that it lives for. The book alone sets them."""
        order = np.argsort(-self.ends, kind="stable")
        return [np.sort(group) for group in np.array_split(order, max(math.ceil(len(order) / GROUP_SIZE), 1))]

    def part(self, places: Ints) -> "Book":
        """The book of these netting sets."""
        if np.array_equal(places, np.arange(len(self.places))):
            return self
        rows = np.full(len(self.places), -1)
        rows[places] = np.arange(len(places))
        return Book(self.flows.regrouped([self.netting_sets[n] for n in places], rows), self.model, self.places[places])

    def merged(self) -> "Book":
        """All its trades as one netting set."""
        return Book(self.flows.regrouped([""], np.zeros(len(self.places), np.int64)), self.model, np.zeros(1, np.int64))

    def at(
        self,
        times: Floats,
        settled: Floats | None = None,
        kinks: Kinks | Mapping[str, Kinks] | None = None,
        averaged_over: float = 0.0,
    ) -> Valuation:
        """At ascending `times`, after the payments until `settled`: by default, each time's own.

        `kinks`, which may be by currency, make a ladder that can be shocked. With `averaged_over`, the linear trades
        are held in their mean over that many years around each time, which is what an integral of their risk needs.
        """
        flows, terms, sets = self.flows, self.flows.options.terms, len(self.netting_sets)
        fixed, floating, lives = ladder_rows(flows)
        lives[:sets, 2] = averaged_over / 2
        settled = times if settled is None else settled
        ladder = Ladder.build(fixed, floating, flows.resets, lives, flows.currencies, self.model, times, settled, kinks)
        displacement, variances = option_dynamics(flows, self.model, times)
        options = np.column_stack([terms.row, terms.position, terms.sign, terms.strike, displacement])
        exercise = Exercise.of(flows, self.model, times.max(initial=0.0))
        return Valuation(sets, ladder, Pricer.of(ladder, self.model), options, variances, exercise)

    @cached_property
    def _on_grid(self) -> Valuation:
        return self.at(self.model.grid.times)

    def values(self, paths: Paths) -> Floats:
        """(netting set, time, path) on the grid, for a book of few netting sets."""
        return np.stack([position.values for position in self._on_grid.along(paths)], axis=1)
