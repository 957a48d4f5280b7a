"""The exposure study's tables and words."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from tenorcube.models.estimates import Estimate
from tenorcube.models.tails import Tail
from tenorcube.models.tidy import tidy
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.charts import YEARS, Axis, Band, Chart, Line
from tenorcube.schemas.cube import SAME_TIME
from tenorcube.schemas.results import Findings, Headline, show
from tenorcube.schemas.studies.exposure import Settings
from tenorcube.schemas.wording import listed
from tenorcube.studies.exposure.profiles import Plan
from tenorcube.studies.jobs import Totals
from tenorcube.studies.new_trades import NewTrades
from tenorcube.valuation.book import Book
from tenorcube.valuation.close_out import CloseOutTerms

_MOST_CHARTS = 6
_NOT_MONEY = ("netting_set", "time", "peak_time")


@dataclass(frozen=True)
class Context:
    settings: Settings
    book: Book
    terms: CloseOutTerms
    notionals: Floats
    new: NewTrades | None
    real_world: bool
    warnings: Sequence[str]
    has_positions: bool = False
    """Whether the portfolio also holds bonds, loans or deposits, which are in no netting set."""


def findings(context: Context, plan: Plan, totals: Totals) -> Findings:
    found = _exposure(context, totals)
    if plan.has_calls:
        found = _with_collateral(found, context, plan, totals)
    if context.new:
        found = _with_new_trades(found, context.new, plan.level, totals)
    money = [name for table in found.tables.values() for name in table if name not in _NOT_MONEY]
    return replace(found, scales={name: "money" for name in money if not name.endswith("_se")})


def effective_epe(epe: Floats, times: Floats, ends: Floats) -> Floats:
    """The mean of the running maximum of EPE (netting set, time) over the first year, or a shorter life (CRE53)."""
    weights = np.diff(np.minimum(times, np.minimum(ends, 1.0)[:, None]))
    lengths, effective = weights.sum(axis=1), np.maximum.accumulate(epe, axis=1)[:, 1:]
    return np.asarray((effective * weights).sum(axis=1) / np.where(lengths > 0, lengths, 1.0))


def _columns(means: Mapping[str, Any], tail: Tail) -> dict[str, Any]:
    columns = {name: means[name] for name in ("mean", "epe", "ene")} | {
        "pfe": Estimate(tail.quantile, tail.quantile_error)
    }
    return columns | {name: means[name] for name in ("discounted_epe", "discounted_ene", "discounted_mean")}


def _exposure(context: Context, totals: Totals) -> Findings:
    book, level = context.book, context.settings.pfe
    names, times = book.netting_sets, book.model.grid.times
    columns = _columns(totals.netting_sets, totals.netting_sets["pfe"][level])
    profile = tidy({"netting_set": names, "time": times}, columns)
    total = tidy({"time": times}, _columns(totals.sums, totals.tails["epe"][level]))

    peaks = profile.iloc[len(times) * np.arange(len(names)) + columns["pfe"].value.argmax(axis=1)]
    summary = tidy(
        {"netting_set": names},
        {
            "gross_notional": context.notionals,
            "value": columns["mean"].value[:, 0],
            "peak_pfe": peaks.pfe,
            "peak_pfe_se": peaks.pfe_se,
            "peak_time": peaks.time,
            "effective_epe": effective_epe(columns["epe"].value, times, book.ends),
        },
    )
    peak, value = total.loc[total.pfe.idxmax()], total["mean"][0]
    largest = summary.nlargest(_MOST_CHARTS, "peak_pfe").netting_set
    charts = [_chart("The whole book", total, level)] if len(names) > 1 else []
    charts += [_chart(f"Netting set {name}", profile[profile.netting_set == name], level) for name in largest]
    subject = "Without bonds, loans and deposits, the book is" if context.has_positions else "The book is"
    real_world = ["The paths are real-world, so the discounted columns are expectations, not prices."]
    collateral = (
        ". The mean is before collateral. Exposure is the value a margin period of risk later, with that period's "
        f"flows {context.settings.margin_period_flows}, less the date's collateral and initial margin"
        if context.terms.has_effect
        else " and without collateral"
    )
    return Findings(
        title="Exposure",
        answer=f"{subject} worth {show(value, 'money')} today. The {level * 100:g}% PFE"
        f"{' after collateral' * context.terms.has_effect} peaks at "
        f"{show(peak.pfe, 'money')} in {peak.time:.3g} years.",
        method=f"Every netting set is valued on each of {totals.paths:,} paths at each date, after that date's "
        f"payments{collateral}. EPE and ENE are the means of the positive and negative parts, both shown "
        "as positive. PFE is a quantile of the positive part. Discounted figures divide by the path's numeraire.",
        tables={"summary": summary, "profile": profile, "total": total},
        headlines=[
            Headline("value", "Value today", value, "money"),
            Headline("peak_pfe", f"Peak {level * 100:g}% PFE", peak.pfe, "money", peak.pfe_se),
        ],
        charts=charts,
        warnings=[*context.warnings, *_unseen(book)],
        ranked_by=["peak_pfe", "pfe", "posted_quantile", "posted"],
        notes=real_world if context.real_world else [],
    )


def _unseen(book: Book) -> list[str]:
    step = book.model.grid.step
    names = [name for name, end in zip(book.netting_sets, book.ends, strict=True) if end < step + SAME_TIME]
    text = "These netting sets end within the first step, so their PFE and effective EPE are of today alone"
    return [f"{text}: {listed(names)}. Shorten the step."] if names else []


def _chart(title: str, rows: pd.DataFrame, level: float) -> Chart:
    lines = [
        Line(f"PFE {level * 100:g}%", rows.time, rows.pfe),
        Line("EPE", rows.time, rows.epe),
        Line("ENE, drawn downwards", rows.time, -rows.ene),
        Line("Mean value", rows.time, rows["mean"], "dashed"),
    ]
    return Chart(title, YEARS, Axis("Exposure", "money"), lines)


def _balances(means: Mapping[str, Any], low: Tail, high: Tail) -> dict[str, Any]:
    today = (means["received"].value - means["posted"].value)[..., :1]
    return {
        "received": means["received"],
        "posted": means["posted"],
        "received_quantile": Estimate(np.maximum(high.quantile, 0.0), high.quantile_error * (high.quantile > 0)),
        "posted_quantile": Estimate(np.maximum(-low.quantile, 0.0), low.quantile_error * (low.quantile < 0)),
        "outflow_quantile": Estimate(today - low.quantile, low.quantile_error),
    }


def _with_collateral(found: Findings, context: Context, plan: Plan, totals: Totals) -> Findings:
    names, times, sets = context.book.netting_sets, context.book.model.grid.times, totals.netting_sets
    columns = {name: sets[name] for name in ("received", "posted")}
    if plan.quantiles_by_set:
        columns = _balances(sets, *(sets["balance"][level] for level in plan.both_levels))
    by_set = tidy({"netting_set": names, "time": times}, columns)
    by_set = by_set[np.repeat(context.terms.sets.select(names).has_variation_margin, len(times))].reset_index(drop=True)
    low, high = (totals.tails["balance"][level] for level in plan.both_levels)
    total = tidy({"time": times}, _balances(totals.sums, low, high))
    peak, percent = total.loc[total.outflow_quantile.idxmax()], f"{plan.level * 100:g}%"
    marks: list[Line | Band] = [
        Band(f"{(1 - plan.level) * 100:g}% to {percent}", times, low.quantile, high.quantile),
        Line("Mean", times, total.received - total.posted),
    ]
    label = f"Peak {percent} outflow of variation margin"
    return replace(
        found,
        answer=f"{found.answer} At that confidence, net variation margin paid out since today peaks at "
        f"{show(peak.outflow_quantile, 'money')} in {peak.time:.3g} years.",
        tables={**found.tables, "collateral": by_set, "total_collateral": total},
        headlines=[
            *found.headlines,
            Headline("peak_outflow", label, peak.outflow_quantile, "money", peak.outflow_quantile_se),
        ],
        charts=[*found.charts, Chart("Net variation margin held", YEARS, Axis("Received less posted", "money"), marks)],
    )


def _with_new_trades(found: Findings, new: NewTrades, level: float, totals: Totals) -> Findings:
    names, times, sums = new.after.netting_sets, new.after.model.grid.times, totals.sums
    pfe, epe, whole = totals.tails["changed_sets"][level], sums["changed_epe"], totals.tails["changed_book"][level]
    profile = tidy(
        {"netting_set": names, "time": times},
        {
            "epe": Estimate(epe.value[1], epe.error[1]),
            "pfe": Estimate(pfe.quantile[1], pfe.quantile_error[1]),
            "incremental_epe": sums["rise_in_epe"],
            "incremental_ene": sums["rise_in_ene"],
            "incremental_pfe": pfe.quantile[1] - pfe.quantile[0],
        },
    )
    peaks = pfe.quantile.max(axis=-1)
    effective = [
        effective_epe(own, times, book.ends) for own, book in zip(epe.value, (new.before, new.after), strict=True)
    ]
    summary = tidy(
        {"netting_set": names},
        {
            "peak_pfe": peaks[1],
            "incremental_peak_pfe": peaks[1] - peaks[0],
            "effective_epe": effective[1],
            "incremental_effective_epe": effective[1] - effective[0],
        },
    )
    rise = float(whole.quantile.max() - found.tables["total"].pfe.max())
    return replace(
        found,
        answer=f"{found.answer} The new trades change the peak PFE by {show(rise, 'money')}.",
        tables={**found.tables, "new_trades": summary, "new_trades_profile": profile},
        headlines=[
            *found.headlines,
            Headline("incremental_peak_pfe", "Change in peak PFE from the new trades", rise, "money"),
        ],
    )
