"""NSFR-aware funding value adjustment (Siadat and Hammarlid), reconstructed from the paper's prose."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from tenorcube.market.portfolio import Portfolio
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.errors import SettingError
from tenorcube.schemas.studies.nsfr_fva import Settings
from tenorcube.studies.inputs import Inputs
from tenorcube.studies.jobs import PartsJob, ScenarioJob, Totals
from tenorcube.studies.nsfr_fva import passes
from tenorcube.studies.nsfr_fva.adaptive import FOLDS, DecisionRule
from tenorcube.studies.nsfr_fva.context import Context, context_of
from tenorcube.studies.nsfr_fva.debt import Tariff
from tenorcube.studies.nsfr_fva.desks import Desks
from tenorcube.studies.nsfr_fva.findings import report
from tenorcube.studies.nsfr_fva.plan import Choices, Plan
from tenorcube.studies.nsfr_fva.policies import Need, cheapest_tenor, shortest_path
from tenorcube.studies.nsfr_fva.rules import rule_set

_BINS = 40


def prepare(settings: Settings, inputs: Inputs) -> ScenarioJob:
    market, rules = inputs.market, rule_set(settings)
    inputs.lifetime_pricing_scenarios(settings.scenarios)
    _check_margin_study(settings, inputs)
    added = _new_trades(settings, inputs)
    desks = Desks.of(settings, rules, added, inputs)
    plan = Plan(desks, settings.rsf_floor or 1e-4 * max(market.portfolio.gross_notionals().sum(), 1.0))
    choose = partial(_choose, plan, context_of(desks, added, inputs))
    tails = {"nsfr": settings.quantiles}
    return ScenarioJob(settings.scenarios, partial(passes.survey, plan), choose, tails, reads=_reads(settings))


def _reads(settings: Settings) -> Mapping[str, tuple[str, str]]:
    return {key: (study, "initial_margin") for key, study in settings.upstream().items()}


def _check_margin_study(settings: Settings, inputs: Inputs) -> None:
    if (name := settings.margin_study) is None:
        return
    study = inputs.market.settings.studies[name]
    if study.type != "lifetime_risk":
        raise SettingError("initial_margin", f'"{name}" is of type {study.type}. Name a lifetime_risk study.')
    if (other := study.scenario_sets()["scenarios"]) != settings.scenarios:
        cause = f'"{name}" runs on the set "{other}", and this study on "{settings.scenarios}".'
        raise SettingError("initial_margin", f"{cause} Margin is read path by path, so use one set for both.")


def _new_trades(settings: Settings, inputs: Inputs) -> Portfolio | None:
    if settings.new_trades is None:
        return None
    booked, added = inputs.market.portfolio, inputs.market.read_portfolio(settings.new_trades)
    if twice := sorted({each.trade.id for each in added.trades} & {each.trade.id for each in booked.trades}):
        cause = f"{booked.name} already has {', '.join(twice[:5])}{' and more' * (len(twice) > 5)}"
        raise SettingError("new_trades", f"{cause}. List only the further trades, with ids of their own.")
    usual = {name.casefold(): name for name in booked.netting_sets}
    for name in added.netting_sets:
        if (other := usual.get(name.casefold(), name)) != name:
            raise SettingError("new_trades", f'the netting sets "{name}" and "{other}" differ only in letter case.')
    try:
        inputs.lifetime_pricing_scenarios(settings.scenarios, added)
        inputs.scenarios[settings.scenarios].model.nodes(added.flows.last_time)
    except SettingError as error:
        raise SettingError("new_trades", error.cause) from None
    return added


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
