"""Exposure profiles: the distribution through time of each netting set's value, collateral and loss on a default."""

from functools import partial

from tenorcube.schemas.studies.exposure import Settings
from tenorcube.studies.close_out_terms import close_out_terms, left_out
from tenorcube.studies.exposure.findings import Context, findings
from tenorcube.studies.exposure.profiles import Changed, Plan, on_book, on_group
from tenorcube.studies.inputs import Inputs
from tenorcube.studies.jobs import BookJob
from tenorcube.studies.new_trades import NewTrades


def prepare(settings: Settings, inputs: Inputs) -> BookJob:
    scenarios, source = inputs.rate_scenarios(settings.scenarios), settings.new_trades
    book, new = inputs.book(scenarios), NewTrades.read(source, scenarios, inputs, for_life=False) if source else None
    terms = close_out_terms(inputs, scenarios, settings.margin_period_flows, new)
    by_set = len(book.groups) == 1 if settings.collateral_quantiles is None else settings.collateral_quantiles
    plan = Plan(settings.pfe, bool(terms.sets.has_variation_margin.any()), by_set)
    warnings = [*inputs.curve_warnings(scenarios), *left_out(terms.sets, inputs, scenarios, new)]
    notionals, has_positions = inputs.market.portfolio.gross_notionals(), bool(inputs.market.portfolio.rows.min() < 0)
    context = Context(settings, book, terms, notionals, new, scenarios.real_world, warnings, has_positions)
    changed = [Changed.of(terms, each) for each in (new.before, new.after)] if new else []
    tails = {"epe": [settings.pfe]}
    if plan.has_calls:
        tails["balance"] = plan.both_levels
    if new:
        tails |= {"changed_sets": [settings.pfe], "changed_book": [settings.pfe]}
    work, numbers = partial(on_book, changed), (2 + terms.has_effect + plan.has_calls) * len(scenarios.grid.times)
    return BookJob(
        settings.scenarios, book, partial(on_group, plan, terms), work, partial(findings, context, plan), tails, numbers
    )
