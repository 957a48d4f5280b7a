"""From each path's VaR and ES to its initial margin and capital, and to what they cost."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np

from tenorcube.market.portfolio import POSITIONS
from tenorcube.models.model import Paths
from tenorcube.models.scenario_set import Block
from tenorcube.rules.market_risk import capital_of
from tenorcube.schemas.arrays import Bools, Floats, Ints
from tenorcube.schemas.errors import SettingError
from tenorcube.schemas.studies.lifetime_risk import Settings
from tenorcube.studies.jobs import BlockOutput, GroupWork, Tile, TileOutput
from tenorcube.valuation.book import Book
from tenorcube.valuation.integrals import Midpoints
from tenorcube.valuation.var.curve_shocks import LevelScale
from tenorcube.valuation.var.estimators import MEASURES
from tenorcube.valuation.var.path_risk import PathRisk, RiskModel
from tenorcube.valuation.var.risk_factors import DISCOUNT
from tenorcube.valuation.var.shocks import ShockSet


@dataclass(frozen=True)
class Plan:
    settings: Settings
    shocks: ShockSet
    risk: RiskModel
    """It measures each data model on the study's window and then, if there is one, on the current window."""
    multiplier: float
    """Capital over the measure, with any scaling to the preset's horizon."""

    @property
    def data_models(self) -> list[str]:
        return self.shocks.names

    def figures(self, risk: PathRisk, paths: Paths, **options: bool) -> Iterator[Floats]:
        """At each time, (row, data model and window, VaR or ES, path)."""
        for weighted in risk.along(paths, **options):
            if not np.abs(weighted).max() < 1e100:
                cause = "on paths with very high rates, the shocks are too large to value."
                raise SettingError("data_models", f"{cause} Extrapolate the level function flat.")
            yield self.shocks.figures(weighted)

    def margin(self, figures: Floats) -> Floats:
        """(netting set, data model, path)."""
        measure = MEASURES.index(self.settings.margin.measure or self.settings.measure)
        return np.maximum(figures[:, : len(self.data_models), measure], 0.0)

    def capital(self, figures: Floats) -> Floats:
        """(data model, path), from the whole book's row."""
        settings, models = self.settings, len(self.data_models)
        whole = np.maximum(figures[:, MEASURES.index(settings.capital.measure or settings.measure)], 0.0)
        current = whole[models:] if len(whole) > models else None
        return capital_of(whole[:models], current, self.multiplier, settings.capital.rule)


@dataclass(frozen=True)
class BookRisk:
    """A book on the grid's dates and, if a cost is wanted, over the intervals between them."""

    on_dates: PathRisk
    midpoints: Midpoints
    between: PathRisk | None

    @classmethod
    def of(cls, plan: Plan, book: Book, with_costs: bool) -> Self:
        midpoints = Midpoints.over_life(book)
        between = plan.risk.on(book, midpoints.times, midpoints.length) if with_costs else None
        return cls(plan.risk.on(book, book.live_dates), midpoints, between)

    def cost_weights(self, rate: float | None, paths: Paths) -> Floats:
        return self.midpoints.cost_weights(rate or 0.0, paths.numeraire_at(self.midpoints.times))


def on_group(plan: Plan, is_whole: bool, group: Book) -> GroupWork:
    """A group that `is_whole` gives capital too, so that its options are revalued only once."""
    settings = plan.settings
    with_costs = settings.margin.funding_spread is not None or (is_whole and settings.capital.cost is not None)
    has_margin = (np.array(group.netting_sets) != POSITIONS)[:, None, None]
    return GroupWork(partial(_on_tile, plan, BookRisk.of(plan, group, with_costs), has_margin, is_whole))


def _on_tile(plan: Plan, risk: BookRisk, has_margin: Bools, is_whole: bool, tile: Tile) -> TileOutput:
    block, settings, sets = tile.block, plan.settings, risk.on_dates.valuation.netting_sets
    paths, models, with_total = block.paths, len(plan.data_models), is_whole and sets > 1
    profiles, book = defaultdict[str, list[Any]](list), _empty(plan, paths, "margin", *["capital"] * is_whole)
    for date, figures in enumerate(plan.figures(risk.on_dates, paths, with_total=with_total)):
        profiles["risk"].append(block.mean(figures[:sets, :models]))
        if settings.quantiles:
            profiles["quantiles"].append(tile.brackets(figures[:sets, :models], settings.quantiles))
        book["margin"][:, date] = (has_margin * plan.margin(figures[:sets])).sum(axis=0)
        if is_whole:
            book["capital"][:, date] = plan.capital(figures[-1])
    if risk.between is None:
        return TileOutput({}, profiles, book)

    mva, kva = np.zeros((sets, models, block.size)), np.zeros((models, block.size))
    weights = risk.cost_weights(settings.margin.funding_spread, paths), risk.cost_weights(settings.capital.cost, paths)
    with_total &= settings.capital.cost is not None
    for figures, *weight in zip(plan.figures(risk.between, paths, with_total=with_total), *weights, strict=True):
        mva += weight[0] * has_margin * plan.margin(figures[:sets])
        kva += weight[1] * plan.capital(figures[-1]) if is_whole else 0.0
    return TileOutput({"mva": block.mean(mva)}, profiles, book | {"mva": mva.sum(axis=0), "kva": kva})


def on_book(
    plan: Plan, merged: BookRisk | None, dates: int, currencies: Sequence[str], block: Block, sums: Mapping[str, Floats]
) -> BlockOutput:
    """`merged` is the whole book as one netting set, unless the tiles gave its capital. It lives for `dates`."""
    settings, paths, book = plan.settings, block.paths, dict(sums)
    if merged is not None:
        book |= _empty(plan, paths, "capital") | {"kva": np.zeros((len(plan.data_models), block.size))}
        for date, figures in enumerate(plan.figures(merged.on_dates, paths)):
            book["capital"][:, date] = plan.capital(figures[0])
        if merged.between is not None:
            weights = merged.cost_weights(settings.capital.cost, paths)
            for figures, weight in zip(plan.figures(merged.between, paths), weights, strict=True):
                book["kva"] += weight * plan.capital(figures[0])
    rates = {"mva": settings.margin.funding_spread, "kva": settings.capital.cost}
    means = {name: block.mean(book[name]) for name in ("margin", "capital", *rates) if rates.get(name, 0) is not None}
    totals = np.array([book["margin"], book["capital"]])
    return BlockOutput(
        means | {"through_zero": _paths_through_zero(plan, block, dates, currencies)}, {"totals": totals}
    )


def _empty(plan: Plan, paths: Paths, *names: str) -> dict[str, Floats]:
    return {name: np.zeros((len(plan.data_models), *paths.numeraire.shape)) for name in names}


def _paths_through_zero(plan: Plan, block: Block, dates: int, currencies: Sequence[str]) -> Ints:
    """For each of the shocks, the paths whose shortest rate falls to where a relative shock changes sign."""
    is_through = np.zeros((len(plan.shocks.models), block.size), bool)
    for currency in currencies:
        logs = np.log(block.paths.of(currency).numeraire)
        lowest = np.diff(logs, axis=0)[:dates].min(axis=0, initial=np.inf) / block.grid.step
        for own, shocks in zip(is_through, plan.shocks.models, strict=True):
            if isinstance(scale := shocks.curves[currency, DISCOUNT].scale, LevelScale):
                own |= lowest <= -scale.shift
    return np.asarray(is_through.sum(axis=1))


@dataclass(frozen=True)
class RiskMargin:
    """The study as a `MarginSource`. The margin `of_hedge` is that on minus the trades."""

    plan: Plan
    of_hedge: bool

    def on(self, book: Book, times: Floats, averaged_over: float = 0.0) -> "_PathMargin":
        return _PathMargin(self, self.plan.risk.on(book, times, averaged_over))


@dataclass(frozen=True)
class _PathMargin:
    source: RiskMargin
    risk: PathRisk

    def along(self, paths: Paths) -> Iterator[Floats]:
        plan, chosen = self.source.plan, self.source.plan.settings.margin.data_model
        for figures in plan.figures(self.risk, paths, of_hedge=self.source.of_hedge):
            margin = plan.margin(figures)
            yield margin.max(axis=1) if chosen is None else margin[:, plan.data_models.index(chosen)]


@dataclass(frozen=True)
class RiskCapital:
    """The study's capital on a book that is one netting set, as (data model, path) at each time."""

    plan: Plan

    def on(self, book: Book, times: Floats, averaged_over: float = 0.0) -> "_PathCapital":
        return _PathCapital(self.plan, self.plan.risk.on(book, times, averaged_over))


@dataclass(frozen=True)
class _PathCapital:
    plan: Plan
    risk: PathRisk

    def along(self, paths: Paths) -> Iterator[Floats]:
        return (self.plan.capital(figures[0]) for figures in self.plan.figures(self.risk, paths))
