"""What the findings need and the workers do not: dates, the balance sheet, and what to say of the inputs."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import pandas as pd

from tenorcube.market.dates import day_of
from tenorcube.market.portfolio import Portfolio
from tenorcube.rules.nsfr import DEBT, DERIVATIVES, RuleSet
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.studies.nsfr_fva import SCHEDULES, Settings
from tenorcube.schemas.units import doubtful_rates
from tenorcube.studies.inputs import Inputs
from tenorcube.studies.nsfr_fva.balance_sheet import read_balance_sheet
from tenorcube.studies.nsfr_fva.plan import Plan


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
    return Context(
        dates,
        market.portfolio.netting_sets,
        shares,
        sheet,
        [*warnings, *_unchecked(settings, plan.funding.rules, sheet)],
        notes,
    )


def _unchecked(settings: Settings, rules: RuleSet, sheet: pd.DataFrame | None) -> list[str]:
    used = {DEBT, *DERIVATIVES}
    if settings.initial_margin in SCHEDULES:
        used |= {"margin_schedule", *["margin_without_netting"] * (settings.initial_margin == "net_schedule")}
    if sheet is not None:
        used |= {*sheet.category, *["encumbered"] * bool((sheet.encumbered != "").any())}
    names = ", ".join(name for name, rule in rules.rules.items() if name in used and not rule.checked)
    warning = f"These {rules.title} factors have not been checked against their source: {names}."
    return [f"{warning} Confirm them; the factors setting replaces any."] if names else []
