"""The study's tables."""

from typing import Any

import numpy as np
import pandas as pd

from tenorcube.models.estimates import Estimate, Estimated
from tenorcube.models.tidy import tidy
from tenorcube.schemas.arrays import Floats
from tenorcube.studies.jobs import Totals
from tenorcube.studies.nsfr_fva.balance_sheet import bank_ratios
from tenorcube.studies.nsfr_fva.context import Context
from tenorcube.studies.nsfr_fva.plan import Choices, Plan
from tenorcube.studies.nsfr_fva.policies import PARTS


def all_tables(
    plan: Plan, context: Context, choices: Choices, first: Totals, second: Totals
) -> dict[str, pd.DataFrame]:
    sums, times = second.sums, plan.books[0].tariff.times[:-1]
    lowest = sums["lowest_nsfr"].value
    extras = {"saving": sums["saving"], "lowest_nsfr": np.where(np.isfinite(lowest), lowest, np.nan)}
    tables = {"fva": _by_policy(plan, {"policy": plan.policies}, _parts(sums["book"]) | extras)}
    tables["plan"] = _issuance(plan, context, choices, sums["with_nsfr"], sums["stable_debt"])
    keys = {"netting_set": context.netting_sets, "policy": plan.policies[:-2]}
    capital = context.shares[:, None] * plan.settings.capital
    by_policy = [second.netting_sets[str(policy)] for policy in range(len(keys["policy"]))]
    by_set = Estimate(*np.stack([(mean.value, mean.error) for mean in by_policy], axis=2))
    tables["netting_sets"] = _by_policy(plan, keys, _parts(by_set) | {"capital": capital})
    if len(plan.books) > 1:
        columns = _parts(sums["increment"]) | {"total_after": sums["with_new"]}
        tables["increment"] = _by_policy(plan, {"policy": plan.policies}, columns)
    if context.balance_sheet is not None:
        tables |= {"bank": _bank(plan, context.balance_sheet, choices, first), "balance_sheet": context.balance_sheet}
    tables |= _standard_funding(plan, first, times)
    shares = sums["histogram"] / second.paths
    bins = {"upper": np.append(choices.bins[1:], np.nan), "share": shares}
    tables["nsfr_histogram"] = tidy({"tenor": [choices.cheapest_tenor], "time": times, "lower": choices.bins}, bins)
    debt = {"without_nsfr": first.sums["cash"], "with_nsfr": sums["with_nsfr"], "stable_debt": sums["stable_debt"]}
    tables["debt"] = tidy({"policy": plan.policies, "time": times}, debt)
    names = [*plan.funding.components, "total"]
    components = [_picked(name, first.sums["rsf"], row) for row, name in enumerate(names)]
    tables["rsf"] = tidy({"time": times}, {name: column for pair in components for name, column in pair.items()})
    return tables | {"factors": plan.funding.rules.table()}


def _picked(name: str, mean: Estimated, index: Any) -> dict[str, Any]:
    return {name: mean.value[index], f"{name}_se": mean.error[index]}


def _parts(costs: Estimated) -> dict[str, Any]:
    """The columns of a mean whose last axis is `PARTS`."""
    pairs = [_picked(part, costs, (..., place)) for place, part in enumerate(PARTS)]
    return {name: column for pair in pairs for name, column in pair.items()}


def _by_policy(plan: Plan, keys: dict[str, Any], columns: dict[str, Any]) -> pd.DataFrame:
    """With empty rows for the infeasible tenors."""
    listed = list(dict.fromkeys([*plan.debts.first_weights, *keys["policy"]]))
    rows = tidy(keys | {"policy": listed}, {})
    rows["feasible"] = rows.policy.isin(plan.policies)
    return rows.merge(tidy(keys, columns), how="left", on=list(keys))


def _issuance(
    plan: Plan, context: Context, choices: Choices, borrowed: Estimated, stable_debt: Estimated
) -> pd.DataFrame:
    debts, held = plan.debts, choices.shortest_paths[0][:, 0]
    columns = {
        "time": plan.books[0].tariff.times[:-1],
        "date": pd.to_datetime(list(context.dates)),
        "action": np.where(debts.age[held] == 0, "issue", "resize"),
        "tenor": [debts.tenor[debt] for debt in held],
        "weight": debts.weight[held],
    }
    optimal = plan.policies.index("optimal")
    return pd.DataFrame(columns | _picked("amount", borrowed, optimal) | _picked("stable_debt", stable_debt, optimal))


def _standard_funding(plan: Plan, first: Totals, times: Floats) -> dict[str, pd.DataFrame]:
    weights, sums = plan.debts.first_weights, first.sums
    tenors, rows = list(weights), [plan.standard_row(tenor) for tenor in weights]
    summary = {"weight": list(weights.values())} | _picked("breach_probability", sums["any_breach"], rows)
    profile = _picked("mean", sums["nsfr"], rows) | _picked("breach_probability", sums["breach"], rows)
    levels = sorted(first.tails["nsfr"])
    tails = [first.tails["nsfr"][level] for level in levels]
    quantiles = {
        "nsfr": np.stack([tail.quantile[rows] for tail in tails], axis=-1),
        "nsfr_se": np.stack([tail.quantile_error[rows] for tail in tails], axis=-1),
    }
    return {
        "breaches": tidy({"tenor": tenors}, summary),
        "nsfr": tidy({"tenor": tenors, "time": times}, profile),
        "nsfr_quantiles": tidy({"tenor": tenors, "time": times, "level": levels}, quantiles),
    }


def _bank(plan: Plan, sheet: pd.DataFrame, choices: Choices, first: Totals) -> pd.DataFrame:
    """Today is the same on all paths. The book's capital is in the balance sheet already."""
    settings, rsf = plan.settings, float(first.sums["rsf"].value[-1, 0])
    standard = plan.debts.first_weights[choices.cheapest_tenor] * first.sums["cash"].value[0]
    added = {
        "with_book": 0.0,
        "standard_funding": standard,
        "nsfr_funding": max(settings.target * rsf - settings.capital, standard),
    }
    return bank_ratios(sheet, rsf, added, settings.target)
