"""The study's conclusions, in words."""

from collections.abc import Iterator, Mapping

import pandas as pd

from tenorcube.rules.nsfr.derivatives import COMPONENTS
from tenorcube.schemas.charts import Scale
from tenorcube.schemas.results import Findings, Headline, show
from tenorcube.studies.jobs import Totals
from tenorcube.studies.nsfr_fva.adaptive import training_paths
from tenorcube.studies.nsfr_fva.charts import all_charts
from tenorcube.studies.nsfr_fva.context import Context
from tenorcube.studies.nsfr_fva.plan import Choices, Plan
from tenorcube.studies.nsfr_fva.policies import PARTS
from tenorcube.studies.nsfr_fva.tables import all_tables

Tables = Mapping[str, pd.DataFrame]

_MONEY = (
    *(*PARTS, *COMPONENTS, "saving", "total_after", "capital", "amount", "weighted", "asf", "rsf", "surplus"),
    *("without_nsfr", "with_nsfr", "stable_debt"),
)
_PERCENT = ("nsfr", "lowest_nsfr", "mean", "change", "lower", "upper", "share", "level", "weight", "factor")
_SCALES: dict[str, Scale] = dict.fromkeys(_MONEY, "money")
_SCALES.update(dict.fromkeys((*_PERCENT, "breach_probability"), "percent"))
_MATERIAL = 0.01
_BACK_TO_BACK = "A reconstruction of Siadat and Hammarlid. The trades are uncollateralised, and hedged under a CSA."
_AS_BOOKED = (
    "Siadat and Hammarlid's method, on the book as booked. Each netting set has the collateral of its agreement, and "
    "the book borrows what its value exceeds that collateral by, with its initial margin and default funds."
)


def report(plan: Plan, context: Context, choices: Choices, first: Totals, second: Totals) -> Findings:
    tables = all_tables(plan, context, choices, first, second)
    funded = _funded(plan)
    return Findings(
        title="Funding cost under the NSFR",
        answer=" ".join(_answer(tables, plan.settings.target, funded)),
        method=f"{_AS_BOOKED if plan.funding.is_as_booked else _BACK_TO_BACK} "
        f"On each of {second.paths:,} paths, debt is resized at each date to keep the ratio at its target under the "
        f"{plan.funding.rules.title} rules. FVA1 is the spread on that debt, and FVA2 the spread on any {funded} and "
        f"initial margin that it does not cover. Standard funding ignores the ratio, and borrows just the {funded}, "
        "at a cost of FCA, and the margin, at a cost of MVA. The rest of the total is due to the NSFR. The "
        "optimal policy is one plan for all paths, the adaptive policy decides from each path's state, and the "
        "perfect one knows the path.",
        tables=tables,
        headlines=list(_headlines(tables, choices.cheapest_tenor)),
        charts=all_charts(tables, choices.cheapest_tenor, plan.settings.target),
        warnings=[*context.warnings, *_warnings(plan, tables, first)],
        notes=[*context.notes, *_notes(plan, tables, second.paths)],
        scales=_SCALES,
    )


def _funded(plan: Plan) -> str:
    return "uncollateralised value" if plan.funding.is_as_booked else "collateral"


def _answer(tables: Tables, target: float, funded: str) -> Iterator[str]:
    best, plan = tables["fva"].set_index("policy").loc["optimal"], tables["plan"]
    cash = f"its {funded}{' and initial margin' * bool(best.mva)}"
    if best.nsfr_cost:
        yield (
            f"Funding the book with its NSFR at {target * 100:g}% or more costs {show(best.total, 'money')} over its "
            f"life: {show(best.fca + best.mva, 'money')} for {cash}, and "
            f"{show(best.nsfr_cost, 'money')} due to the NSFR."
        )
    else:
        yield (
            f"The book's capital, with the debt for {cash}, keeps its NSFR at {target * 100:g}% or more on every path. "
            f"That debt costs {show(best.total, 'money')} over its life, and nothing is due to the NSFR."
        )
    by_tenor = tables["fva"].set_index("policy").drop(["optimal", "adaptive", "perfect"])
    standard = by_tenor.fca + by_tenor.mva
    if best.fca + best.mva - standard.min() > _MATERIAL * best.total > 0:
        yield (
            f"The ratio also calls for dearer debt: without it, {standard.idxmin()} debt would cost "
            f"{show(standard.min(), 'money')}, which is {show(best.total - standard.min(), 'money')} less in all."
        )
    if plan.amount.any():
        shares = plan.groupby("tenor", sort=False).amount.sum() / plan.amount.sum()
        mix = [f"{share:.0%} at {tenor}" for tenor, share in shares[shares >= _MATERIAL].items()]
        borrows = (
            ", ".join(mix) if len(mix) > 1 else f"{'almost ' * bool((shares > 0).sum() > 1)}all at {shares.idxmax()}"
        )
        yield f"The cheapest plan borrows {borrows}."
    if "increment" in tables:
        more = tables["increment"].set_index("policy").total["optimal"]
        yield f"The new trades {'add' if more >= 0 else 'save'} {show(abs(more), 'money')}."
    if "bank" in tables:
        before, after = (show(ratio, "percent") for ratio in tables["bank"].nsfr[:2])
        yield f"Before any new debt, the book takes the bank's ratio today from {before} to {after}."


def _headlines(tables: Tables, tenor: str) -> Iterator[Headline]:
    best, breach = tables["fva"].set_index("policy").loc["optimal"], tables["breaches"].set_index("tenor").loc[tenor]
    yield Headline("fva", "FVA of the optimal policy", best.total, "money", best.total_se)
    yield Headline("nsfr_cost", "Of which due to the NSFR", best.nsfr_cost, "money", best.nsfr_cost_se)
    if best.mva:
        yield Headline("mva", "Of which for initial margin (MVA)", best.mva, "money", best.mva_se)
    if "increment" in tables:
        more = tables["increment"].set_index("policy").loc["optimal"]
        yield Headline("increment", "FVA of the new trades", more.total, "money", more.total_se)
    if "bank" in tables:
        yield Headline("bank_nsfr", "The bank's NSFR today, with the book", tables["bank"].nsfr[1], "percent")
    label = f"Chance of a breach under standard {tenor} funding"
    yield Headline("breach_probability", label, breach.breach_probability, "percent", breach.breach_probability_se)


def _warnings(plan: Plan, tables: Tables, first: Totals) -> Iterator[str]:
    netted, rsf = first.sums["netted"] / first.paths, tables["rsf"].total.sum()
    if netted > _MATERIAL * rsf > 0:
        yield (
            "Gross liabilities are netted across netting sets, as in the paper. The rules take them set by set, which "
            f'would raise expected RSF by {netted / rsf:.0%}: set gross_liabilities = "netting_sets" for that.'
        )
    adaptive = tables["fva"].set_index("policy").loc["adaptive"]
    if -adaptive.saving > 3 * adaptive.saving_se + 1e-4 * abs(adaptive.total):
        yield (
            f"The adaptive policy costs {show(-adaptive.saving, 'money')} more than the optimal plan: its regression "
            "has too few paths, or too little to gain. Follow the plan."
        )
    if "bank" in tables and (surplus := tables["bank"].surplus[1]) < 0:
        yield f"With the book, the bank lacks {show(-surplus, 'money')} of stable funding to meet its target today."


def _notes(plan: Plan, tables: Tables, paths: int) -> Iterator[str]:
    fva = tables["fva"]
    if infeasible := ", ".join(fva.policy[~fva.feasible]):
        yield f"Infeasible, as too short to count as stable funding: {infeasible}."
    if plan.debts.lost_on_buy_back:
        yield "A tenor's own policy issues it afresh on every date, so it pays to buy back on every date too."
    if fitted_on := min(training_paths(plan.books[0].tariff), paths):
        yield (
            f"The adaptive policy has two rules, each fitted on half of the first {fitted_on:,} paths. Each path is "
            "valued with the rule that has not seen it."
        )
    else:
        yield "Buying back costs nothing, so each date stands alone and the adaptive policy equals the perfect one."
    if study := plan.settings.margin_study:
        yield f'Initial margin is on the hedges, under one CSA: the risk of minus the book, as "{study}" measures it.'
    if tables["netting_sets"].netting_set.nunique() > 1:
        yield (
            "Each netting set is funded alone, with a share of the capital, and of a fixed margin, by gross notional. "
            "The sets offset each other in the book, so they do not add up to it."
        )
    yield f"In the ratio under standard funding, RSF is at least {show(plan.rsf_floor, 'money')}."
