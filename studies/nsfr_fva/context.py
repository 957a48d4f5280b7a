"""What the findings need and the workers do not: dates, the balance sheet, and what to say of the inputs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from tenorcube.market.dates import day_of
from tenorcube.market.netting_sets import NettingSets
from tenorcube.market.portfolio import POSITIONS, Portfolio
from tenorcube.models.model import Model
from tenorcube.rules.nsfr import DEBT
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.results import show
from tenorcube.schemas.studies.nsfr_fva import SCHEDULES
from tenorcube.schemas.units import doubtful_rates
from tenorcube.schemas.wording import listed
from tenorcube.studies.inputs import Inputs
from tenorcube.studies.nsfr_fva.balance_sheet import read_balance_sheet
from tenorcube.studies.nsfr_fva.plan import Plan
from tenorcube.studies.nsfr_fva.requirement import Funding
from tenorcube.valuation.today import TodaysBook

_FAR_FROM_THE_CALL = 0.1


@dataclass(frozen=True)
class Context:
    dates: Sequence[date]
    """The start of each period."""
    netting_sets: Sequence[str]
    shares: Floats
    """Each netting set's, of the capital."""
    balance_sheet: pd.DataFrame | None
    warnings: Sequence[str]
    notes: Sequence[str]


def context_of(plan: Plan, shares: Floats, added: Portfolio | None, inputs: Inputs) -> Context:
    settings, market, scenarios = plan.settings, inputs.market, inputs.scenarios[plan.settings.scenarios]
    timeline, step = market.timeline(market.index), scenarios.settings.step
    offsets = (step.times(period) for period in range(plan.books[0].tariff.periods))
    dates = [day_of(timeline.shifted(timeline.today, offset)) for offset in offsets]

    sheet, notes, warnings = None, [], inputs.curve_warnings(scenarios)
    warnings += doubtful_rates({f"spreads.{tenor}": spread for tenor, spread in settings.spreads.items()})
    if settings.balance_sheet is not None:
        sheet, read = read_balance_sheet(settings.balance_sheet, market, plan.funding.rules)
        notes.append(f"{read.subject}: {'; '.join(read.facts)}.")
        warnings += read.warnings
    if added is not None:
        read = added.describe()
        notes.append(f"New trades {added.name}: {'; '.join(read.facts)}.")
        warnings += [f"New trades: {warning}" for warning in read.warnings if warning not in market.portfolio.warnings]
        if settings.initial_margin and not isinstance(settings.initial_margin, str):
            warnings.append("The increment adds no initial margin for the new trades, since the margin is an amount.")
    sets = market.netting_sets
    if added is not None and plan.funding.is_as_booked:
        warnings += _of_new_sets(sets.named(added.netting_sets), sets)
        sets = sets.named(list(dict.fromkeys([*sets.names, *added.netting_sets])))
    trades = [*market.portfolio.trades, *(added.trades if added else ())]
    if positions := [each.trade.id for each in trades if each.trade.is_position]:
        warnings.append(f"{POSITIONS.capitalize()} are in no netting set, and so are left out: {listed(positions)}.")
    if plan.funding.is_as_booked:
        warnings += _as_booked(plan.funding, sets, market.currency)
        warnings += _of_balances(market.netting_sets, market.portfolio, scenarios.model)
    elif sets.has_collateral:
        warnings.append("Hedged back to back, every netting set is taken as uncollateralised, whatever its agreement.")
    return Context(
        dates,
        market.portfolio.netting_sets,
        shares,
        sheet,
        [*warnings, *_unchecked(plan.funding, sets, sheet)],
        notes,
    )


def _of_new_sets(joined: NettingSets, booked: NettingSets) -> list[str]:
    """`joined` are the netting sets of the new trades."""
    warnings, known = joined.warnings, set(booked.names)
    amounts = [each for each in joined.terms if each.initial_margin and not isinstance(each.initial_margin, str)]
    if names := [each.netting_set for each in amounts if each.netting_set in known]:
        warnings.append(f"Initial margin is an amount, which does not grow with the new trades, in: {listed(names)}.")
    return warnings


def _of_balances(sets: NettingSets, portfolio: Portfolio, model: Model) -> Iterator[str]:
    if np.isnan(sets.array("balance")).all():
        return
    values = TodaysBook.on_model(portfolio.flows, model).values()
    yield from sets.balance_warnings(values)
    called = sets.called(values)
    gaps = np.abs(sets.balances(values) - called)
    is_far = (gaps > sets.array("minimum_transfer")) & (gaps > _FAR_FROM_THE_CALL * np.abs(called))
    if is_far.any():
        yield (
            f"Balances are {show(gaps[is_far].sum(), 'money')} from what today's values call for, in: "
            f"{listed(np.array(sets.names)[is_far])}. Today's RSF has them as given, and so do the costs for the whole "
            "first step. Leave balance empty to start from the call."
        )


def _as_booked(funding: Funding, sets: NettingSets, currency: str) -> Iterator[str]:
    settings, rules = funding.settings, funding.rules
    margined = [terms for terms in sets.terms if min(terms.thresholds) < float("inf")]
    doubts = {
        f"Under the {rules.title} rules, the variation margin that these netting sets receive offsets no asset": [
            terms.netting_set
            for terms in margined
            if terms.thresholds[0] < float("inf") and not rules.variation_margin.admits(terms)
        ],
        "Securities are taken to fund their whole value, as cash does, and their own RSF is left out, in": [
            terms.netting_set for terms in margined if terms.collateral_kind != "cash"
        ],
        f"Collateral in another currency is taken to be in {currency}, in": [
            terms.netting_set for terms in margined if terms.collateral_currency not in (None, currency)
        ],
    }
    yield from (f"{text}: {listed(names)}." for text, names in doubts.items() if names)
    if settings.initial_margin and any(terms.initial_margin for terms in sets.terms):
        yield "The study's initial_margin is added to that of the netting sets."
    if "gross_liabilities" in settings.model_fields_set and settings.gross_liabilities == "book":
        yield 'As booked, gross liabilities are taken set by set: gross_liabilities = "book" has no effect.'


def _unchecked(funding: Funding, sets: NettingSets, sheet: pd.DataFrame | None) -> list[str]:
    used, rules = {DEBT, *funding.components}, funding.rules
    margins = {each.initial_margin for each in (sets.terms if funding.is_as_booked else [funding.settings])}
    if margins & set(SCHEDULES):
        used |= {"margin_schedule", *["margin_without_netting"] * ("net_schedule" in margins)}
    if sheet is not None:
        used |= {*sheet.category, *["encumbered"] * bool((sheet.encumbered != "").any())}
    names = ", ".join(name for name, rule in rules.rules.items() if name in used and not rule.checked)
    warning = f"These {rules.title} factors have not been checked against their source: {names}."
    return [f"{warning} Confirm them; the factors setting replaces any."] if names else []
