"""The whole book in the two passes over the paths: the first finds the policies, and the second values them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from tenorcube.models.estimates import JoinedMean
from tenorcube.models.scenario_set import Block
from tenorcube.schemas.arrays import Floats, Ints
from tenorcube.studies.jobs import BlockOutput
from tenorcube.studies.nsfr_fva.adaptive import FOLDS, adaptive_policy, fold_of, training_paths
from tenorcube.studies.nsfr_fva.debt import Tariff
from tenorcube.studies.nsfr_fva.plan import Choices, Plan
from tenorcube.studies.nsfr_fva.policies import TOTAL, perfect_foresight, policy_costs, required_debt, summed_costs
from tenorcube.studies.nsfr_fva.requirement import Requirement

_NO_RSF = 1e-3
"""In currency units. Less is the rounding of trades that cancel, and has no ratio."""
_DIGITS = 12
"""Of a ratio that is compared with the target, so that rounding makes no breach."""


@dataclass(frozen=True)
class Lowest:
    """A minimum over paths, which folds like a sum."""

    value: Floats

    def __add__(self, other: Self) -> Self:
        return type(self)(np.minimum(self.value, other.value))


def standard_ratio(plan: Plan, book: Requirement, weights: Floats) -> Floats:
    """(weight, period, path): the NSFR when only the cash is borrowed, (capital + α (V⁺ + IM)) / max(RSF, floor)."""
    asf = plan.settings.capital + weights[:, None, None] * book.need.cash
    return np.asarray((asf / np.maximum(book.rsf, plan.rsf_floor)).round(_DIGITS))


def survey(plan: Plan, block: Block, booked: Mapping[str, Floats]) -> BlockOutput:
    """Every debt's cost in every period, paths to fit on, and the book's ratio under standard funding."""
    paths = block.first + np.arange(block.size)
    sums: dict[str, Any] = {}
    per_path = {}
    for number, (tariff, requirement) in enumerate(plan.requirements(block, booked)):
        sums[f"costs {number}"] = summed_costs(tariff, requirement.need)
        for fold in FOLDS:
            chosen = (paths < training_paths(tariff)) & (fold_of(paths) == fold)
            sums[f"training {number} {fold}"] = [requirement.need.where(chosen)] if chosen.any() else []
        if number == 0:
            per_path["nsfr"] = ratio = standard_ratio(plan, requirement, plan.standard_weights)
            breaches = (ratio < plan.settings.target) & (requirement.rsf > _NO_RSF)
            sums |= {
                "nsfr": block.mean(ratio),
                "breach": block.mean(breaches.astype(float)),
                "any_breach": block.mean(breaches.any(axis=1).astype(float)),
                "cash": block.mean(requirement.need.cash),
                "rsf": block.mean(np.array([*requirement.components, requirement.rsf])),
                "netted": float(np.sum(requirement.netted_liabilities)),
            }
    return BlockOutput(sums, per_path)


def value(plan: Plan, choices: Choices, block: Block, booked: Mapping[str, Floats]) -> BlockOutput:
    """Every policy of each whole book, on the same paths."""
    sums, whole = dict[str, Any](), []
    for number, (tariff, requirement) in enumerate(plan.requirements(block, booked)):
        need = requirement.need
        policies = [
            *(np.full((tariff.periods, 1), debt) for debt in plan.debts.new),
            choices.shortest_paths[number],
            adaptive_policy(choices.decision_rules[number], tariff, need, block.first),
            perfect_foresight(tariff, need),
        ]
        whole.append(np.array([policy_costs(held, tariff, need) for held in policies]))
        if number == 0:
            sums |= _debt_profiles(plan, policies, tariff, requirement, block)
            sums["histogram"] = _histogram(plan, choices, requirement)
    totals = whole[0][:, TOTAL]
    sums |= {"book": block.mean(whole[0]), "saving": block.mean(totals[plan.policies.index("optimal")] - totals)}
    if len(whole) > 1:
        sums |= {"increment": block.mean(whole[1] - whole[0]), "with_new": block.mean(whole[1][:, TOTAL])}
    return BlockOutput(sums)


def _debt_profiles(plan: Plan, policies: list[Ints], tariff: Tariff, book: Requirement, block: Block) -> dict[str, Any]:
    stable, borrowed, lowest = [], [], []
    for held in policies:
        debt = required_debt(held, tariff.debts, book.need)
        stable.append(block.mean(debt[None]))
        all_debt = np.maximum(debt, book.need.cash)
        borrowed.append(block.mean(all_debt[None]))
        asf = plan.settings.capital + tariff.debts.weight[held] * all_debt
        lowest.append(np.divide(asf, book.rsf, out=np.full(asf.shape, np.inf), where=book.rsf > _NO_RSF).min())
    ratios = Lowest(np.round(lowest, _DIGITS))
    return {"stable_debt": JoinedMean(stable), "with_nsfr": JoinedMean(borrowed), "lowest_nsfr": ratios}


def _histogram(plan: Plan, choices: Choices, book: Requirement) -> Ints:
    """(period, bin): counts of paths, under standard funding at the cheapest tenor."""
    weight = plan.debts.first_weights[choices.cheapest_tenor]
    bins = np.searchsorted(choices.bins, standard_ratio(plan, book, np.array([weight]))[0], side="right") - 1
    return np.array([np.bincount(row, minlength=len(choices.bins)) for row in bins])
