"""The XVA study's tables and words."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tenorcube.market.portfolio import Portfolio
from tenorcube.models.estimates import Estimate, Estimated
from tenorcube.models.tidy import tidy
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.charts import Axis, Chart, Line, Scale
from tenorcube.schemas.results import Findings, Headline, show
from tenorcube.schemas.studies.xva import Settings
from tenorcube.schemas.wording import listed
from tenorcube.studies.jobs import Totals
from tenorcube.studies.new_trades import NewTrades
from tenorcube.studies.sections import Section, findings_of
from tenorcube.studies.xva.allocation import SHARED, added_up
from tenorcube.studies.xva.credit_var import SpreadMoves
from tenorcube.studies.xva.integrand import FIGURES, Adjustments
from tenorcube.valuation.book import Book

_LABELS = {"cva": "CVA", "dva": "DVA", "fca": "FCA", "fba": "FBA", "fva": "FVA", "colva": "ColVA", "mva": "MVA"}
_MOST_BARS = 12


@dataclass(frozen=True)
class Context:
    settings: Settings
    portfolio: Portfolio
    book: Book
    new: NewTrades | None
    spread_moves: Sequence[SpreadMoves]
    warnings: Sequence[str]


def findings(context: Context, plan: Adjustments, totals: Totals, shares: Floats | None) -> Findings:
    """`shares` are (figure, trade)."""
    settings, whole = context.settings, _columns(totals.sums["figures"])
    by_set = _table(plan, context.book, totals.netting_sets["figures"])
    by_name = by_set.drop(columns="netting_set").groupby("counterparty", as_index=False).sum()
    netted = _columns(totals.sums["netted"], ("netted_fca", "netted_fba"))
    total = tidy({"netting_sets": [len(by_set)]}, whole | netted)
    tables = {"xva": by_set, "counterparties": by_name, "total": total}
    if shares is not None:
        tables["allocation"] = _allocation(context.portfolio, by_set, shares)

    priced = _priced(settings, plan)
    labels = {key: _LABELS[key] for key in priced} | {"total": "Total XVA"}
    headlines = [_headline(key, label, whole[key]) for key, label in labels.items()]
    costs = [f"{_LABELS[key]} {_money(whole[key])}" for key in priced if key in ("cva", "fva", "colva", "mva")]
    answer = f"The adjustments cost {_money(whole['total'])}: {', '.join(costs)}."
    if "dva" in priced:
        answer += f" DVA, which is not in that total, is {_money(whole['dva'])}."
    if context.new:
        tables["new_trades"] = _table(plan, context.new.after, totals.sums["increments"])
        added = _columns(totals.sums["increment"])
        keys = [key for key in labels if key not in ("fca", "fba")]
        headlines += [_headline(f"incremental_{key}", f"{labels[key]} of the new trades", added[key]) for key in keys]
        answer += f" The new trades change the total by {_money(added['total'])}."

    largest = by_name.nlargest(_MOST_BARS, "total")
    bars = [
        Line(_LABELS[key], largest.counterparty, largest[key], "bars") for key in priced if key not in ("fca", "fba")
    ]
    moving = plan.wrong_way.names if plan.wrong_way else ()
    main = Section(
        answer=answer,
        tables=tables,
        headlines=headlines,
        charts=[
            Chart("The costliest counterparties", Axis("Counterparty", "label"), Axis("Adjustment", "money"), bars)
        ],
        warnings=[*context.warnings, *_unpriced(plan, priced)],
        notes=[f"The CVA includes wrong-way or right-way risk to {listed(moving)}."] if moving else [],
    )
    exposures = [sums / totals.paths for sums in totals.netting_sets["epe"]]
    sections = [main, *(moves.section(plan, context.book, exposures) for moves in context.spread_moves)]
    scales: dict[Scale, list[str]] = {"money": [*FIGURES, *netted, "var", "loss"], "percent": ["proxied"]}
    return replace(
        findings_of("Value adjustments", sections, _method(settings, totals.paths), scales), ranked_by=["cva"]
    )


def _columns(figures: Estimated, names: Sequence[str] = FIGURES) -> dict[str, Estimate]:
    value, error = figures.value, figures.error
    return {name: Estimate(value[..., place], error[..., place]) for place, name in enumerate(names)}


def _table(plan: Adjustments, book: Book, figures: Estimated) -> pd.DataFrame:
    table = tidy({"netting_set": book.netting_sets}, _columns(figures))
    table.insert(1, "counterparty", list(plan.terms.sets.select(book.netting_sets).counterparties))
    return table


def _allocation(portfolio: Portfolio, by_set: pd.DataFrame, shares: Floats) -> pd.DataFrame:
    trades = np.flatnonzero(portfolio.rows >= 0)
    rows, ids = portfolio.rows[trades], [portfolio.trades[number].trade.id for number in trades.tolist()]
    columns = {
        name: added_up(own[trades], rows, by_set[name].to_numpy(), is_signed=name == "fva")
        for name, own in zip(SHARED, shares, strict=True)
    }
    return pd.DataFrame({"id": ids, "netting_set": by_set.netting_set.to_numpy()[rows], **columns})


def _priced(settings: Settings, plan: Adjustments) -> list[str]:
    """The figures for which the run gives what they need."""
    is_funded = settings.funding_spread is not None
    has = {"cva": True, "dva": settings.bank is not None, "fca": is_funded, "fba": is_funded, "fva": is_funded}
    has["colva"] = bool(plan.terms.sets.array("collateral_spread").any())
    has["mva"] = is_funded or settings.margin_spread is not None
    return [key for key, is_priced in has.items() if is_priced]


def _unpriced(plan: Adjustments, priced: Sequence[str]) -> list[str]:
    funds = [terms.netting_set for terms in plan.terms.sets.terms if terms.default_fund]
    warnings = {
        "DVA is not priced, and shows as zero: set bank to the counterparty that is the bank itself.": "dva"
        not in priced,
        "FCA and FBA are not priced, and show as zero: there is no funding_spread.": "fva" not in priced,
        "MVA is not priced, and shows as zero: there is no margin_spread.": "mva" not in priced and bool(plan.posted),
        f"MVA leaves out the default funds of {listed(funds)}.": bool(funds),
    }
    return [text for text, applies in warnings.items() if applies]


def _method(settings: Settings, paths: int) -> str:
    sides = "Each stops at the first default" if settings.first_to_default else "CVA and DVA are unilateral"
    return (
        f"Integrals in time on {paths:,} paths. CVA and DVA are the loss given default times the discounted exposure "
        f"after collateral, with the flows of the margin period of risk {settings.margin_period_flows}. {sides}. FCA "
        "and FBA are the funding spread on the positive and negative parts of each set's value less its collateral, "
        "and FVA = FCA − FBA. ColVA is the spread paid on variation margin, and MVA the cost of funding posted initial "
        "margin. DVA and FBA are benefits, shown as positive. The total is CVA + FVA + ColVA + MVA: FBA already counts "
        "what DVA does."
    )


def _headline(key: str, label: str, figure: Estimate) -> Headline:
    return Headline(key, label, float(figure.value), "money", float(figure.error))


def _money(figure: Estimate) -> str:
    return show(float(figure.value), "money")
