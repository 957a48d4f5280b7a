"""Initial margin by ISDA SIMM: today in full, and its delta margin over the life of the book."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from tenorcube.market.portfolio import Portfolio
from tenorcube.models.scenario_set import Block
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.errors import SettingError
from tenorcube.schemas.studies.simm import Settings
from tenorcube.schemas.wording import listed
from tenorcube.studies.inputs import Inputs
from tenorcube.studies.jobs import BlockOutput, BookJob, GroupWork, Job, PartsJob, Tile, TileOutput
from tenorcube.studies.simm.findings import Plan, findings
from tenorcube.studies.simm.on_paths import DeltaSimm, PathSimm
from tenorcube.studies.simm.today import Today, simm_of
from tenorcube.valuation.book import Book
from tenorcube.valuation.integrals import Midpoints


def prepare(settings: Settings, inputs: Inputs) -> Job:
    market = inputs.market
    if settings.crif is not None:
        return _today_only(Plan(settings, Today.of_file(settings, market)))
    is_cleared = np.array([terms.collateral == "cleared" for terms in market.netting_sets.terms], bool)
    names, cleared = (
        np.array(market.portfolio.netting_sets, object)[own].tolist() for own in (~is_cleared, is_cleared)
    )
    if not names:
        raise SettingError("", "SIMM is for derivatives that are not cleared, and the portfolio has none.")
    notes = [f"Cleared netting sets are left out: {listed(cleared)}."] if cleared else []
    if settings.scenarios is None:
        return _today_only(Plan(settings, Today.of_trades(settings, market, [market.portfolio], names, None), notes))

    pick = inputs.rate_scenarios if settings.funding_spread is None else inputs.lifetime_pricing_scenarios
    scenarios = pick(settings.scenarios)
    book = inputs.book(scenarios).part(np.flatnonzero(~is_cleared))
    today = Today.of_trades(settings, market, [market.portfolio], names, scenarios.model)
    plan = Plan(settings, today, notes, inputs.curve_warnings(scenarios), scenarios.grid.times)
    return BookJob(
        settings.scenarios,
        book,
        partial(_on_group, settings, DeltaSimm(today.simm, settings.threshold)),
        _on_book,
        partial(findings, plan),
        {"margin": settings.quantiles} if settings.quantiles else {},
        len(scenarios.grid.times) + 1,
    )


def margin_source(settings: Settings, inputs: Inputs, of_hedge: bool) -> DeltaSimm:
    """A delta margin is the same on a book and on its hedge."""
    if settings.crif is not None:
        raise SettingError("crif", "holds only today's sensitivities, so the study cannot give a margin on paths.")
    return DeltaSimm(simm_of(settings, inputs.market), settings.threshold)


def margin_today(
    settings: Settings, inputs: Inputs, portfolios: Sequence[Portfolio], names: Sequence[str], is_held: bool
) -> Floats:
    """Of some netting sets, for a study that has no paths."""
    if settings.crif is None:
        today = Today.of_trades(settings, inputs.market, portfolios, names, None)
    elif missing := sorted(set(names) - set((today := Today.of_file(settings, inputs.market)).netting_sets)):
        raise SettingError("crif", f"has no PortfolioID for the netting sets {listed(missing)}.")
    margins = today.margins().set_index("netting_set")
    return np.asarray(margins.loc[list(names), "collected" if is_held else "posted"], float)


def _today_only(plan: Plan) -> PartsJob:
    return PartsJob([], str, lambda _: findings(plan, None))


def _on_group(settings: Settings, source: DeltaSimm, group: Book) -> GroupWork:
    midpoints = Midpoints.over_life(group)
    between = None if settings.funding_spread is None else source.on(group, midpoints.times, midpoints.length)
    return GroupWork(partial(_on_tile, settings, source.on(group, group.live_dates), midpoints, between))


def _on_tile(
    settings: Settings, on_dates: PathSimm, midpoints: Midpoints, between: PathSimm | None, tile: Tile
) -> TileOutput:
    block, profiles = tile.block, defaultdict[str, list[Any]](list)
    total = np.zeros(block.paths.numeraire.shape)
    for date, margins in enumerate(on_dates.along(block.paths)):
        profiles["margin"].append(block.mean(margins))
        if settings.quantiles:
            profiles["quantiles"].append(tile.brackets(margins, settings.quantiles))
        total[date] = margins.sum(axis=0)
    if between is None:
        return TileOutput({}, profiles, {"margin": total})
    mva = np.zeros((on_dates.valuation.netting_sets, block.size))
    weights = midpoints.cost_weights(settings.funding_spread or 0.0, block.paths.numeraire_at(midpoints.times))
    for margins, weight in zip(between.along(block.paths), weights, strict=True):
        mva += weight * margins
    return TileOutput({"mva": block.mean(mva)}, profiles, {"margin": total, "mva": mva.sum(axis=0)})


def _on_book(block: Block, book: Mapping[str, Floats]) -> BlockOutput:
    return BlockOutput({name: block.mean(total) for name, total in book.items()}, book)
