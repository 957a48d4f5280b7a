"""Exposures and capital on every path: on the grid's dates for profiles, and between them for their cost."""

from collections import defaultdict
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tenorcube.kernels.counterparty import book_totals, set_exposures
from tenorcube.market.default_curves import DefaultCurve
from tenorcube.models.model import Paths
from tenorcube.rules.capital import ba_cva
from tenorcube.rules.capital.netting import Treatment
from tenorcube.schemas.arrays import Bools, Floats, Ints
from tenorcube.schemas.cube import SAME_TIME
from tenorcube.studies.counterparty_capital.add_ons import Supervisory, only_sold_options
from tenorcube.studies.counterparty_capital.contracts import Contracts
from tenorcube.studies.counterparty_capital.intervals import Intervals
from tenorcube.studies.counterparty_capital.path_add_ons import PathAddOns
from tenorcube.studies.counterparty_capital.scope import Scope
from tenorcube.studies.jobs import Tile, TileOutput, TileReader
from tenorcube.valuation.book import Book, Position
from tenorcube.valuation.margin import MarginSource, PathMargin

TOTALS = ("ead", "ccr_rwa", "leverage_exposure", "scva", "squares")
"""The rows of `book_totals`."""
SET_COSTS = ("ccr_rwa", "leverage_exposure", "scva")
"""The rows of its `costs`."""


@dataclass(frozen=True)
class Lifetime:
    """All that is needed to follow any of a scope's netting sets. It stays on the driver."""

    scope: Scope
    supervisory: Supervisory
    cva_rate: float
    held: MarginSource
    posted: MarginSource
    intervals: Intervals
    """The same for all groups, since CVA capital is no sum over them. There are none if no cost is wanted."""
    discount_spread: float
    default_curves: Mapping[str, DefaultCurve]

    def on(self, book: Book, *, with_dates: bool = True) -> "GroupCapital":
        """The book's netting sets must be the scope's, and hold all those of their counterparties."""
        scope, between = self.scope, np.flatnonzero(self.intervals.times < book.ends.max(initial=0.0) - SAME_TIME)
        dates = book.live_dates if with_dates else np.empty(0)
        times = np.append(dates, self.intervals.times[between])
        order = np.argsort(times, kind="stable")
        times, places = times[order], np.append(np.arange(len(dates)), between)[order]
        rows = pd.Index(scope.sets.names).get_indexer(pd.Index(book.netting_sets))
        terms = [scope.sets.terms[row] for row in rows]
        contracts = Contracts.of(scope.portfolios, book.netting_sets)
        scales = (times[:, None] < book.ends - SAME_TIME).astype(float)
        exempt = np.zeros(scales.shape, bool)
        if self.supervisory.exempts_sold_options:
            exempt = (
                np.array([only_sold_options(time, contracts) for time in times])
                & ~scope.sets.has_variation_margin[rows]
            )
        names, _ = pd.factorize(np.array([each.counterparty for each in terms], object))
        by_name = np.argsort(names, kind="stable")
        curves = (self.default_curves.get(each.counterparty) for each in terms)
        survival = np.array([np.ones(len(times)) if curve is None else curve.survival(times) for curve in curves]).T
        is_date = order < len(dates)
        return GroupCapital(
            times,
            is_date,
            places,
            len(self.intervals.times),
            np.append(np.zeros(len(dates)), self.intervals.lengths[between])[order]
            * np.exp(-self.discount_spread * times),
            PathAddOns.of(contracts, times, self.supervisory),
            Treatment(*(column[rows] for column in vars(scope.treatment).values())),
            scope.sets.array("balance")[rows],
            np.stack([scales * ~exempt, scales], axis=1),
            np.ascontiguousarray(np.where(is_date[:, None], 1.0, survival)),
            (by_name, np.diff(names[by_name], append=-1) != 0),
            self.held.on(book, times),
            self.posted.on(book, times),
            self.cva_rate,
        )


@dataclass(frozen=True)
class Figures:
    """Of a group of netting sets on a block of paths."""

    totals: Floats
    """(`TOTALS`, grid date, path)."""
    between: Floats
    """(Σ SCVA or Σ SCVA², midpoint, path), with each counterparty's scaled by its survival."""
    costs: Floats
    """(`SET_COSTS`, netting set, path): discounted integrals in time."""

    @property
    def book(self) -> dict[str, Floats]:
        return {"totals": self.totals, "between": self.between, "costs": self.costs[:2].sum(axis=1)}


@dataclass(frozen=True)
class GroupCapital:
    """What a worker needs of one group. Arrays by time have the grid's dates and the midpoints, in order."""

    times: Floats
    is_date: Bools
    places: Ints
    """Each time's number among the dates, or among the midpoints."""
    midpoints: int
    weights: Floats
    """Of each time in an integral, before the numeraire."""
    add_ons: PathAddOns
    treatment: Treatment
    balances: Floats
    scales: Floats
    """(time, EAD or leverage, netting set): zero where a set has ended or is exempt, and else one."""
    survival: Floats
    by_name: tuple[Ints, Bools]
    held: PathMargin
    posted: PathMargin
    cva_rate: float

    def read(self, quantiles: Sequence[float], tile: Tile) -> TileReader:
        block, profiles = tile.block, defaultdict[str, list[Any]](list)

        def on_date(ead: Floats, leverage: Floats) -> None:
            profiles["ead"].append(block.mean(ead))
            profiles["leverage_exposure"].append(block.mean(leverage))
            if quantiles:
                profiles["quantiles"].append(tile.brackets(ead, quantiles))

        figures = yield from self._follow(block.paths, on_date)
        sums = {name: block.mean(costs) for name, costs in zip(SET_COSTS, figures.costs, strict=True)}
        return TileOutput({f"cost_of_{name}": mean for name, mean in sums.items()}, profiles, figures.book)

    def along(self, positions: Iterable[Position], paths: Paths) -> Figures:
        """Outside a tile, for a book that is valued at `times` for this purpose alone."""
        reader = self._follow(paths, lambda *_: None)
        try:
            next(reader)
            for position in positions:
                reader.send(position)
        except StopIteration as end:
            figures: Figures = end.value
            return figures
        raise ValueError("There are fewer positions than times.")

    def _follow(self, paths: Paths, on_date: Callable[[Floats, Floats], None]) -> Generator[None, Position, Figures]:
        treatment, (dates, count), sets = self.treatment, paths.numeraire.shape, len(self.balances)
        matrix, called, floor = treatment.as_matrix(), np.full(sets, np.nan), self.add_ons.rules.multiplier_floor
        shapes = (len(TOTALS), dates), (2, self.midpoints), (len(SET_COSTS), sets)
        figures = Figures(*(np.zeros((*shape, count)) for shape in shapes))
        ead, leverage = np.empty((2, sets, count))
        names = self.add_ons.uncertain.currencies
        fx = np.ones((len(self.times), len(self.add_ons.currencies), count))
        for row, place in enumerate(self.add_ons.currencies[1:], start=1) if len(self.times) else ():
            fx[:, row] = paths.fx_at(names[place], self.times)
        margins = zip(self.held.along(paths), self.posted.along(paths), strict=True)
        for n, (held, posted) in enumerate(margins):
            position = yield
            add_ons, maturities = self.add_ons.at(n, position, fx[n])
            balances = self.balances if self.times[n] < SAME_TIME else called
            set_exposures(
                position.values, balances, held, posted, add_ons, self.scales[n], matrix, floor, ead, leverage
            )
            cva_weights = ba_cva.stand_alone(
                treatment.cva_weight[:, None], maturities, 1.0, treatment.alpha[:, None], self.cva_rate
            )
            discounts = np.empty(0) if self.is_date[n] else self.weights[n] / position.numeraire
            added = treatment.posted_is_added[:, None] * posted
            weights = added, treatment.risk_weight, cva_weights, self.survival[n]
            totals = book_totals(ead, leverage, *weights, self.by_name, discounts, figures.costs)
            if self.is_date[n]:
                figures.totals[:, self.places[n]] = totals
                on_date(ead, leverage)
            else:
                figures.between[:, self.places[n]] = totals[-2:]
        return figures
