"""The capital study's tables, headlines and charts."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from tenorcube.models.estimates import Estimate, Estimated
from tenorcube.models.tails import Tail
from tenorcube.models.tidy import tidy
from tenorcube.rules.capital import CapitalRules
from tenorcube.rules.capital.ba_cva import RWA_PER_CAPITAL
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.charts import YEARS, Axis, Chart, Line, Scale
from tenorcube.schemas.results import Findings, Headline, show
from tenorcube.schemas.studies.counterparty_capital import Settings
from tenorcube.studies.counterparty_capital.costs import KVAS
from tenorcube.studies.counterparty_capital.today import FIGURES, CvaRules, Today
from tenorcube.studies.jobs import Totals
from tenorcube.studies.profiles import profile_chart, quantile_table

_MOST_BARS = 20
_LABELS = {
    "ead": "Exposure at default",
    "ccr_rwa": "Counterparty RWA",
    "cva_capital": "CVA capital",
    "leverage_exposure": "Leverage exposure",
}
_SCALES: dict[Scale, str] = {
    "money": "value variation_margin nica margined_ead unmargined_ead replacement_cost add_on added_collateral rwa "
    "cva_rwa scva notional adjusted_notional effective_notional under_1y from_1y_to_5y over_5y capital before after "
    f"increment ead_before ead_after {' '.join((*FIGURES, *KVAS))}",
    "percent": "risk_weight cva_weight supervisory_factor level",
    "years": "start end maturity expiry effective_maturity",
}


@dataclass(frozen=True)
class Plan:
    settings: Settings
    rules: CapitalRules
    today: Today
    after: Today | None
    """With the new trades."""
    capital_ratio: float
    leverage_ratio: float
    cva: CvaRules
    warnings: Sequence[str]
    notes: Sequence[str] = ()
    times: Floats = field(default_factory=lambda: np.empty(0))
    changed_sets: Sequence[str] = ()
    """Those of the new trades' counterparties."""


def findings(plan: Plan, totals: Totals | None) -> Findings:
    today, figures = plan.today.tables, plan.today.totals
    costs, largest = _costs(plan, totals), today["ead"].nlargest(_MOST_BARS, "ead")
    tables = {"ead": today["ead"], "capital": today["capital"], "costs": costs, **today}
    headlines = [Headline(name, label, figures[name], "money") for name, label in _LABELS.items()]
    ead, rwa, cva, leverage = (show(figures[name], "money") for name in FIGURES)
    answer = (
        f"Under the {plan.rules.title} rules the exposure at default is {ead}, counterparty RWA are {rwa}, CVA capital "
        f"is {cva} and the leverage exposure is {leverage}."
    )
    method = (
        "SA-CCR for each netting set, with the standardised risk weights. CVA capital is the reduced basic approach, "
        "without hedges."
    )
    bars = Line("EAD", largest.netting_set, largest.ead, "bars")
    charts = [Chart("Exposure at default today", Axis("Netting set", "label"), Axis("EAD", "money"), [bars])]
    if totals is not None:
        tables |= _profiles(plan, totals)
        charts = [*_charts(plan, totals), *charts]
        method += f" All is worked out again on each of {totals.paths:,} paths at each date, with margin as called."
    if totals is not None and "kva" in totals.sums:
        tables["kva"] = _by_netting_set(plan, totals)
        for name, label in (("kva", "KVA, counterparty and CVA capital"), ("leverage_kva", "KVA, leverage ratio")):
            kva = _at(totals.sums["kva"], KVAS.index(name))
            headlines.append(Headline(name, label, float(kva.value), "money", float(kva.error)))
        answer += f" Over the book's life, counterparty and CVA capital cost {show(headlines[-2].value, 'money')}."
        method += (
            f" KVA is the integral in time of {show(plan.settings.cost or 0.0, 'percent')} a year on "
            f"{show(plan.capital_ratio, 'percent')} of the RWA, discounted at the path's numeraire."
        )
    if plan.after is not None:
        tables |= _increments(plan, plan.after, totals)
        rows = tables["increment"].set_index("figure")
        for name, label in (("ead", "EAD"), ("kva", "KVA")):
            if name in rows.index:
                row = rows.loc[name]
                headlines.append(
                    Headline(
                        f"incremental_{name}",
                        f"{label} of the new trades",
                        row.increment,
                        "money",
                        row.increment_se or None,
                    )
                )
        changed = "KVA" if "kva" in rows.index else "EAD"
        answer += f" The new trades change the {changed} by {show(headlines[-1].value, 'money')}."
    return Findings(
        title="Counterparty capital",
        answer=answer,
        method=method,
        tables=tables | {"parameters": plan.rules.table()},
        headlines=headlines,
        charts=charts,
        warnings=plan.warnings,
        notes=[*plan.notes, *_book_notes(plan)],
        scales={column: scale for scale, columns in _SCALES.items() for column in columns.split()},
        ranked_by=["ead"],
    )


def _at(mean: Estimated, *index: int, times: float = 1.0) -> Estimate:
    return Estimate(times * mean.value[index], times * mean.error[index])


def _book_notes(plan: Plan) -> list[str]:
    note = (
        "Counterparty and CVA capital apply in both the banking book and the trading book. Market-risk capital is for "
        "the trading book; the leverage ratio is a second limit on the same capital, and is not added."
    )
    return [
        note + " Set market_risk to put a lifetime_risk study's capital beside these." * (not plan.settings.market_risk)
    ]


def _costs(plan: Plan, totals: Totals | None) -> pd.DataFrame:
    """Each requirement's capital today and its cost, and the books that it applies to."""
    figures, sums = plan.today.totals, totals.sums if totals else {}
    ccr, cva = figures["ccr_rwa"], RWA_PER_CAPITAL * figures["cva_capital"]
    kva = {name: _at(sums["kva"], place) for place, name in enumerate(KVAS)} if "kva" in sums else {}
    rows = [
        ("counterparty", "both", ccr, kva.get("ccr_kva")),
        ("cva", "both", cva, kva.get("cva_kva")),
        ("total, banking book", "banking book", ccr + cva, kva.get("kva")),
    ]
    if "market_risk" in sums:
        costs = sums.get("market_risk_kva")
        model = int((costs.value[0] if costs else sums["market_risk"].value).argmax())
        market = RWA_PER_CAPITAL * float(sums["market_risk"].value[model])
        rows.append(("market risk", "trading book", market, _at(costs, 0, model) if costs else None))
        rows.append(
            ("total, trading book", "trading book", ccr + cva + market, _at(costs, 1, model) if costs else None)
        )
    rows.append(("leverage", "both, not added", np.nan, kva.get("leverage_kva")))
    names, books, rwa, estimates = zip(*rows, strict=True)
    capital = [*(plan.capital_ratio * each for each in rwa[:-1]), plan.leverage_ratio * figures["leverage_exposure"]]
    table = pd.DataFrame({"requirement": names, "applies_to": books, "rwa": rwa, "capital": capital})
    if not kva:
        return table
    return table.assign(kva=[float(each.value) for each in estimates], kva_se=[float(each.error) for each in estimates])


def _profiles(plan: Plan, totals: Totals) -> dict[str, pd.DataFrame]:
    keys, by_set = {"netting_set": plan.today.tables["ead"].netting_set, "time": plan.times}, totals.netting_sets
    tables = {
        "profile": tidy(keys, {name: by_set[name] for name in ("ead", "leverage_exposure")}),
        "total": tidy({"time": plan.times}, {name: _at(totals.sums["totals"], n) for n, name in enumerate(FIGURES)}),
    }
    if plan.settings.quantiles:
        tables["quantiles"] = quantile_table(keys, by_set["quantiles"])
        tables["total_quantiles"] = quantile_table({"figure": FIGURES, "time": plan.times}, totals.tails["totals"])
    return tables


def _by_netting_set(plan: Plan, totals: Totals) -> pd.DataFrame:
    sets, costs, cost = plan.today.tables["ead"], totals.netting_sets, plan.settings.cost or 0.0
    ccr = _at(costs["cost_of_ccr_rwa"], times=cost * plan.capital_ratio)
    shares = plan.cva.shares(costs["cost_of_scva"].value, pd.factorize(sets.counterparty)[0])
    cva = shares * totals.sums["kva"].value[KVAS.index("cva_kva")]
    leverage = _at(costs["cost_of_leverage_exposure"], times=cost * plan.leverage_ratio)
    return tidy({"netting_set": sets.netting_set}, dict(zip(KVAS, (ccr, cva, ccr.value + cva, leverage), strict=True)))


def _increments(plan: Plan, after: Today, totals: Totals | None) -> dict[str, pd.DataFrame]:
    rows = [(name, plan.today.totals[name], after.totals[name] - plan.today.totals[name], 0.0) for name in FIGURES]
    eads = (each.tables["ead"].set_index("netting_set").ead for each in (plan.today, after))
    sets = pd.concat(dict(zip(("ead_before", "ead_after"), eads, strict=True)), axis=1).fillna(0.0).sort_index()
    sets["ead"] = sets.ead_after - sets.ead_before
    if totals is not None and "increment" in totals.sums:
        change, by_set, cost = totals.sums["increment"], totals.sums["increment_by_set"], plan.settings.cost or 0.0
        rows += zip(KVAS, totals.sums["kva"].value, change.value, change.error, strict=True)
        columns = {
            "ccr_kva": _at(by_set, 0, times=cost * plan.capital_ratio),
            "leverage_kva": _at(by_set, 1, times=cost * plan.leverage_ratio),
        }
        sets = sets.join(tidy({"netting_set": plan.changed_sets}, columns).set_index("netting_set"), how="inner")
    table = pd.DataFrame(rows, columns=["figure", "before", "increment", "increment_se"])
    table.insert(2, "after", table.before + table.increment)
    is_changed = (sets.drop(columns=["ead_before", "ead_after"]) != 0).any(axis=1)
    return {"increment": table, "increment_by_netting_set": sets[is_changed].reset_index()}


def _charts(plan: Plan, totals: Totals) -> list[Chart]:
    ead, rwa, cva, leverage = totals.sums["totals"].value
    tails = {
        level: Tail(*(part[0] for part in vars(tail).values()))
        for level, tail in totals.tails.get("totals", {}).items()
    }
    lines = [
        Line("Counterparty", plan.times, plan.capital_ratio * rwa),
        Line("CVA", plan.times, plan.capital_ratio * RWA_PER_CAPITAL * cva),
        Line("Leverage ratio", plan.times, plan.leverage_ratio * leverage, "dashed"),
    ]
    return [
        Chart("Expected capital", YEARS, Axis("Capital", "money"), lines),
        profile_chart("Exposure at default", plan.times, ead, tails),
    ]
