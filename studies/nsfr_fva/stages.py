"""The order of the work: survey the paths, choose the policies, and value them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.studies.nsfr_fva import Settings
from tenorcube.studies.jobs import PartsJob, ScenarioJob, Totals
from tenorcube.studies.nsfr_fva import passes
from tenorcube.studies.nsfr_fva.adaptive import FOLDS, DecisionRule
from tenorcube.studies.nsfr_fva.context import Context
from tenorcube.studies.nsfr_fva.debt import Tariff
from tenorcube.studies.nsfr_fva.findings import report
from tenorcube.studies.nsfr_fva.plan import Choices, Plan
from tenorcube.studies.nsfr_fva.policies import Need, cheapest_tenor, shortest_path

_BINS = 40


def first_pass(plan: Plan, context: Context) -> ScenarioJob:
    settings, work, choose = plan.desks.settings, partial(passes.survey, plan), partial(_choose, plan, context)
    return ScenarioJob(settings.scenarios, work, choose, {"nsfr": settings.quantiles}, reads=_reads(settings))


def _reads(settings: Settings) -> Mapping[str, tuple[str, str]]:
    return {key: (study, "hedge_margin") for key, study in settings.upstream().items()}


def _choose(plan: Plan, context: Context, first: Totals) -> PartsJob | ScenarioJob:
    """Fit the adaptive rules on workers, whose single thread keeps the digits the same on any cluster."""
    parts = [
        (desk.tariff, first.sums[f"training {number} {fold}"])
        for number, desk in enumerate(plan.desks.whole)
        for fold in FOLDS
    ]
    rest = replace(first, sums={key: total for key, total in first.sums.items() if not key.startswith("training")})
    fit, then = partial(_fit, parts), partial(_second_pass, plan, context, rest)
    if plan.desks.debts.couples_dates:
        return PartsJob(range(len(parts)), fit, then)
    return then([fit(part) for part in range(len(parts))])


def _fit(parts: Sequence[tuple[Tariff, Sequence[Need]]], part: int) -> DecisionRule:
    return DecisionRule.fit(*parts[part])


def _second_pass(plan: Plan, context: Context, first: Totals, rules: list[DecisionRule]) -> ScenarioJob:
    desks, debts = plan.desks, plan.desks.debts
    paths = [shortest_path(first.sums[f"costs {number}"], debts) for number in range(len(desks.all))]
    cheapest = cheapest_tenor(first.sums["costs 0"], debts)
    highest = first.tails["nsfr"][max(desks.settings.quantiles)].quantile[plan.standard_row(cheapest)]
    by_desk = [rules[start : start + len(FOLDS)] for start in range(0, len(rules), len(FOLDS))]
    choices = Choices(paths, by_desk, cheapest, _bins(highest, desks.settings.target))
    finish = partial(report, plan, context, choices, first)
    work = partial(passes.value, plan, choices)
    return ScenarioJob(desks.settings.scenarios, work, finish, reads=_reads(desks.settings))


def _bins(highest: Floats, target: float) -> Floats:
    """Round bins that span most dates' ratios. As a book runs off, its ratio grows without bound."""
    least = 1.25 * max(float(np.median(highest)), target) / _BINS
    decade = 10.0 ** math.floor(math.log10(least))
    width = next(multiple * decade for multiple in (1, 2, 2.5, 5, 10) if multiple * decade >= least)
    return np.asarray(width * np.arange(_BINS + 1), float).round(10)
