"""Value adjustments for default, funding, collateral and initial margin, by netting set and by trade."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from tenorcube.market.portfolio import Portfolio
from tenorcube.models.scenario_set import Block, ScenarioSet
from tenorcube.schemas.arrays import Floats, Ints
from tenorcube.schemas.errors import InputError, SettingError
from tenorcube.schemas.results import Findings
from tenorcube.schemas.studies.xva import Settings
from tenorcube.schemas.wording import listed
from tenorcube.studies.close_out_terms import close_out_terms, left_out
from tenorcube.studies.inputs import Inputs
from tenorcube.studies.jobs import (
    BlockOutput,
    BookJob,
    GroupWork,
    Job,
    OfGroup,
    PartsJob,
    ScenarioJob,
    Tile,
    TileOutput,
    TileReader,
    Totals,
)
from tenorcube.studies.new_trades import NewTrades
from tenorcube.studies.xva.allocation import EulerSums, GroupShares
from tenorcube.studies.xva.credit_var import SpreadMoves
from tenorcube.studies.xva.findings import Context, findings
from tenorcube.studies.xva.integrand import FIGURES, Adjustments, Costs, Integrand, SpreadCurve
from tenorcube.studies.xva.quadrature import Quadrature, is_inside_piece
from tenorcube.studies.xva.wrong_way import FITTED_PATHS, Driver, Intensities
from tenorcube.valuation.book import Book, Valuation
from tenorcube.valuation.close_out import CloseOutTerms


def prepare(settings: Settings, inputs: Inputs) -> BookJob | ScenarioJob:
    scenarios, names = inputs.lifetime_pricing_scenarios(settings.scenarios), inputs.market.counterparties
    book = inputs.book(scenarios)
    new = None if settings.new_trades is None else NewTrades.read(settings.new_trades, scenarios, inputs)
    plan = adjustments(settings, inputs, scenarios, new)
    warnings = [
        *inputs.curve_warnings(scenarios),
        *names.curve_warnings([*plan.curves, *([settings.bank] if settings.bank else [])]),
        *left_out(plan.terms.sets, inputs, scenarios, new),
    ]
    if own_sets := [each.netting_set for each in plan.terms.sets.terms if each.counterparty == settings.bank]:
        warnings.append(
            f'bank is "{settings.bank}", which is also the counterparty of {listed(own_sets)}. DVA is priced on its '
            "default curve. If it is not the bank itself, give the bank a row of its own, and name that."
        )
    faced, presets = list(dict.fromkeys(inputs.market.netting_sets.counterparties)), ("cva_var", "cva_svar")
    moves = [SpreadMoves.read(key, own, inputs.market, faced) for key in presets if (own := getattr(settings, key))]
    job = partial(_book_job, Context(settings, inputs.market.portfolio, book, new, moves, warnings))
    rows = {name: names.record(name).item for name in plan.curves}
    sizes = {name: (plan.curves[name], row.rate_correlation * row.spread_volatility) for name, row in rows.items()}
    if not (moving := {name: terms for name, terms in sizes.items() if terms[1]}):
        return job(plan)
    driver = Driver.of(scenarios.model, plan.quadrature.times(np.append(book.ends, new.after.ends if new else [])))

    def with_wrong_way(totals: Totals) -> BookJob:
        return job(replace(plan, wrong_way=Intensities.fitted(moving, driver, totals.sums["blocks"])))

    return ScenarioJob(settings.scenarios, driver.sample, with_wrong_way, most_paths=FITTED_PATHS)


def adjustments(settings: Settings, inputs: Inputs, scenarios: ScenarioSet, new: NewTrades | None) -> Adjustments:
    """Without wrong-way risk, which needs a pass of its own."""
    names, terms = inputs.market.counterparties, close_out_terms(inputs, scenarios, settings.margin_period_flows, new)
    terms.sets.check_counterparties(names)
    try:
        own = None if settings.bank is None else names.default_curve(settings.bank)
    except InputError as error:
        raise SettingError("bank", str(error)) from None
    return Adjustments(
        terms if own else replace(terms, posted=None),
        _quadrature(terms, scenarios),
        {name: names.default_curve(name) for name in dict.fromkeys(terms.sets.counterparties)},
        own,
        settings.first_to_default,
        SpreadCurve.of(settings.funding_spread),
        SpreadCurve.of(settings.funding_spread if settings.margin_spread is None else settings.margin_spread),
        terms.posted,
    )


def _quadrature(terms: CloseOutTerms, scenarios: ScenarioSet) -> Quadrature:
    """A payment that is made sets off a spike of one margin period, which longer intervals would miss or overcount."""
    periods, grid = terms.sets.array("margin_years"), scenarios.grid
    if not terms.flows_are_paid or not periods.any():
        return Quadrature.of(grid, periods)
    shortest = periods[periods > 0].min()
    if is_inside_piece(periods, grid.step / grid.pieces).any():
        cause = f"paid flows need a default in every margin period, and so a step of at most {int(365 * shortest)} days"
        raise SettingError("margin_period_flows", f'{cause}. Give "{scenarios.name}" one in days or weeks.')
    return Quadrature.of(grid, periods, min(shortest, 1 / 12))


def _book_job(context: Context, plan: Adjustments) -> BookJob:
    settings, book, new, changed = context.settings, context.book, context.new, []
    for each in (new.before, new.after) if new else ():
        integrand = plan.on(each)
        changed.append(_Changed(integrand, each.at(integrand.times)))
    dates = len(plan.quadrature.times(book.ends))
    on_group, combine = partial(_on_group, plan, dates, settings), partial(_combine, context, plan)
    return BookJob(
        settings.scenarios, book, on_group, partial(_on_book, changed), combine, book_numbers=dates + len(FIGURES)
    )


def _on_group(plan: Adjustments, dates: int, settings: Settings, group: Book) -> GroupWork:
    integrand = plan.on(group)
    option_sets = group.flows.options.terms.row if settings.allocation else None
    has_var = bool(settings.cva_var or settings.cva_svar)
    return GroupWork(partial(_on_tile, integrand, dates, option_sets, has_var), integrand.times)


def _on_tile(integrand: Integrand, dates: int, option_sets: Ints | None, has_var: bool, tile: Tile) -> TileReader:
    costs, euler = Costs(integrand, tile.block), None if option_sets is None else EulerSums(integrand, option_sets)
    epe = np.zeros((len(integrand.deflator_row), len(integrand.times)))
    for date in range(len(integrand.times)):
        term = costs.add((yield))
        if euler:
            euler.add(term)
        if has_var:
            epe[:, date] = (np.maximum(term.close_out.exposure, 0.0) * term.deflators[integrand.deflator_row]).sum(
                axis=1
            )
    figures, needs = costs.figures(), np.pad(costs.needs, ((0, dates - len(costs.needs)), (0, 0)))
    shares = {"assets": OfGroup(euler.assets), "options": OfGroup(euler.options)} if euler else {}
    return TileOutput(
        {"figures": tile.block.mean(figures), "epe": OfGroup(epe), **shares},
        book={"figures": figures.sum(axis=0), "needs": needs},
    )


@dataclass(frozen=True)
class _Changed:
    """The netting sets of the new trades, without them or with them."""

    integrand: Integrand
    valuation: Valuation

    def figures(self, block: Block) -> Floats:
        costs = Costs(self.integrand, block)
        for position in self.valuation.along(block.paths):
            costs.add(position)
        return costs.figures()


def _on_book(changed: list[_Changed], block: Block, book: Mapping[str, Floats]) -> BlockOutput:
    netted = np.stack([np.maximum(sign * book["needs"], 0.0).sum(axis=0) for sign in (1, -1)])
    sums = {"figures": block.mean(book["figures"]), "netted": block.mean(netted)}
    if changed:
        before, after = (each.figures(block) for each in changed)
        sums |= {"increments": block.mean(after - before), "increment": block.mean((after - before).sum(axis=0))}
    return BlockOutput(sums)


def _combine(context: Context, plan: Adjustments, totals: Totals) -> Findings | Job:
    if not context.settings.allocation:
        return findings(context, plan, totals, None)
    book, sums, portfolio = context.book, totals.netting_sets, context.portfolio
    parts = [
        GroupShares.of(plan, portfolio, book.part(places), assets / totals.paths, options / totals.paths)
        for places, assets, options in zip(book.groups, sums["assets"], sums["options"], strict=True)
    ]
    return PartsJob(
        parts, GroupShares.shares, lambda found: findings(context, plan, totals, _by_trade(portfolio, book, found))
    )


def _by_trade(portfolio: Portfolio, book: Book, groups: list[Floats]) -> Floats:
    shares = np.zeros((len(groups[0]), len(portfolio.trades)))
    for places, own in zip(book.groups, groups, strict=True):
        shares[:, np.isin(portfolio.rows, places)] = own
    return shares
