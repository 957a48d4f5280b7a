"""The validation of a set of interest rates, in one pass over its leading paths."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, cast

import numpy as np
import pandas as pd

from tenorcube.market.inputs import Market
from tenorcube.models.cap_quotes import cap_quotes
from tenorcube.models.estimates import Mean
from tenorcube.models.joint.model import JointModel
from tenorcube.models.lmm.model import EXPLODED
from tenorcube.models.lmm.paths import ForwardPaths
from tenorcube.models.model import Fitted, RateModel
from tenorcube.models.quoted_rates import QuotedRates
from tenorcube.models.real_world import ChangeOfMeasure
from tenorcube.models.scenario_set import Block, ScenarioSet
from tenorcube.models.swaption_quotes import swaption_quotes
from tenorcube.schemas.cube import Grid
from tenorcube.schemas.results import Findings, Headline
from tenorcube.schemas.scenarios import RateSettings
from tenorcube.schemas.scenarios.currencies import CurrencySettings
from tenorcube.schemas.scenarios.rate_models import Calibration
from tenorcube.studies.inputs import Inputs
from tenorcube.studies.jobs import BlockOutput, ScenarioJob, Totals
from tenorcube.studies.sections import Section, findings_of
from tenorcube.studies.validation import measure
from tenorcube.studies.validation.caps import compare_caps
from tenorcube.studies.validation.exchange_rates import FxMartingales, described
from tenorcube.studies.validation.fans import LEVELS, RatesOnDates, fan_rates, fans
from tenorcube.studies.validation.martingales import Martingales, error_limit, judged
from tenorcube.studies.validation.quotes import compare

_FEWEST_PATHS = 512
"""With fewer, the means of skewed payoffs are too far from normal to be judged by their standard errors."""
_MOST_PATHS, _MOST_BYTES = 16_384, 320e6


@dataclass(frozen=True)
class _Checks:
    """What workers need."""

    martingales: Sequence[Martingales | FxMartingales]
    last_tested: int
    """The grid date."""
    fans: Mapping[str, RatesOnDates]
    """By currency. The reporting one's name is empty."""
    views: RatesOnDates
    change: ChangeOfMeasure | None


def prepare(scenarios: ScenarioSet, inputs: Inputs) -> ScenarioJob:
    model, settings, market = scenarios.model, cast(RateSettings, scenarios.settings), inputs.market
    joint = model if isinstance(model, JointModel) else None
    others = dict(sorted(settings.currencies.items())) if isinstance(settings, CurrencySettings) else {}

    # A power of two, at which Sobol points are evenly spread. Each currency may take the bytes that one alone may.
    affordable = 2 ** math.floor(math.log2(_MOST_BYTES * (1 + len(others)) / scenarios.bytes_per_path))
    paths = min(max(affordable, _FEWEST_PATHS), _MOST_PATHS, scenarios.paths)
    change = scenarios.change_of_measure
    sides = measure.testable_sides(change, paths) if change else np.ones(model.grid.steps + 1)
    last_tested = len(sides) - 1 if paths >= _FEWEST_PATHS else 0

    martingales: list[Martingales | FxMartingales] = []
    comparisons, fanned = {}, {}
    for currency, parameters in {"": settings, **others}.items():
        own, its_market = cast(RateModel, model.of(currency)), market.of(currency) if currency else market
        comparisons[currency], quoted = _against_quotes(own, parameters, its_market)
        fanned[currency] = fan_rates(own, rates := QuotedRates.of(its_market))
        if last_tested:
            martingales.append(Martingales.of(model, its_market.currency if joint else "", rates, sides, quoted))
    if joint and last_tested:
        martingales += [FxMartingales.of(joint, pair, last_tested) for pair in joint.loadings.pairs.values()]
    viewed = [(view.tenor, settings.steps_to(view.at)) for view in settings.view or ()]
    views = RatesOnDates.of(cast(RateModel, model.of("")), QuotedRates.of(market), viewed)
    checks = _Checks(martingales, last_tested, fanned, views, change)
    tails = {f"rates{currency}": list(LEVELS.values()) for currency, own in fanned.items() if len(own.today)}
    combine = partial(_combine, scenarios, checks, comparisons, described(joint, market) if joint else Section())
    return ScenarioJob(scenarios.name, partial(_work, checks), combine, tails, most_paths=paths)


def _against_quotes(
    model: RateModel, parameters: object, market: Market
) -> tuple[list[Section], list[tuple[float, float]]]:
    """The comparisons with the market's quotes, and the expiries and tenors of the swaptions that were fitted."""

    def is_fitted(kind: str) -> bool:
        return (
            isinstance(parameters, Calibration) and parameters.is_calibrated and parameters.calibrate_to in (None, kind)
        )

    sections, quoted = [], []
    if market.has_curve and market.settings.market.swaption_vols is not None:
        quotes = swaption_quotes(market, model)
        sections.append(compare(quotes, model, is_fitted("swaptions")))
        quoted = [(quote.expiry.years, quote.tenor.years) for quote in quotes.used if is_fitted("swaptions")]
    if market.has_curve and market.settings.market.cap_vols is not None:
        sections.append(compare_caps(cap_quotes(market, model), model, is_fitted("caps")))
    return sections, quoted


def _work(checks: _Checks, block: Block) -> BlockOutput:
    samples: dict[str, Any] = {"views": checks.views.values(block.paths)}
    per_path = {}
    for currency, fanned in checks.fans.items():
        paths = block.paths.of(currency)
        rates, short = fanned.values(paths), (paths.numeraire[1:] / paths.numeraire[:-1] - 1) / block.grid.step
        highest = np.fmax.reduce(paths.rows if isinstance(paths, ForwardPaths) else short, axis=0)[: block.size]
        per_path[f"rates{currency}"] = rates
        samples |= {
            f"rates{currency}": rates,
            f"negative_rates{currency}": rates < 0,
            f"negative{currency}": (short < 0).any(axis=0),
            f"exploding{currency}": highest > EXPLODED,
        }
    if checks.martingales:
        weights = measure.weights(checks.change, block) if checks.change else None
        samples["claims"] = np.vstack([own.deflated(block.paths, weights) for own in checks.martingales])
    return BlockOutput({name: block.mean(values) for name, values in samples.items()}, per_path)


def _combine(
    scenarios: ScenarioSet,
    checks: _Checks,
    quotes: Mapping[str, list[Section]],
    exchange_rates: Section,
    totals: Totals,
) -> Findings:
    grid, settings, sums = scenarios.grid, cast(RateSettings, scenarios.settings), totals.sums
    independent = scenarios.sampling.independent(totals.paths)
    sample = f"Figures are from {'all' if totals.paths == scenarios.paths else 'the first'} {totals.paths:,} paths."
    sections = [Section(method=sample)]
    if checks.martingales:
        claims = pd.concat([own.claims for own in checks.martingales], ignore_index=True)
        sections.append(judged(claims, sums["claims"], independent))
    elif scenarios.paths < _FEWEST_PATHS:
        sections.append(Section(f"Martingale tests need {_FEWEST_PATHS} paths, so none is made."))
    else:
        sections.append(Section("The price of risk is too large for martingale tests: test the set without it."))
    sections.append(exchange_rates)
    for currency, fanned in checks.fans.items():
        fitted = cast(RateModel, scenarios.model.of(currency)).fitted
        extremes = _extremes(sums[f"negative{currency}"], sums[f"exploding{currency}"])
        own = [*quotes[currency], extremes, _parameters(fitted, grid)]
        if checks.change and not currency:
            own.append(measure.described(checks.change, grid, checks.last_tested))
        if settings.view and scenarios.paths >= _FEWEST_PATHS and not currency:
            limit = error_limit(len(settings.view), independent)
            own.append(measure.views_met(settings.view, checks.views.today, sums["views"], limit))
        if (name := f"rates{currency}") in totals.tails:
            own.append(fans(fanned, sums[name], sums[f"negative_{name}"], totals.tails[name], grid.horizon))
        sections += [_in_currency(currency, section) for section in own] if currency else own
    return findings_of("Validation", sections)


def _in_currency(currency: str, section: Section) -> Section:
    """A further currency's tables and headlines take it as a suffix, as its stored variables do."""
    return replace(
        section,
        answer=section.answer and f"{currency}: {section.answer}",
        method="",
        tables={f"{name}_{currency}": table for name, table in section.tables.items()},
        headlines=[replace(h, key=f"{h.key}_{currency}", label=f"{h.label}, {currency}") for h in section.headlines],
        charts=[replace(chart, title=f"{chart.title}, {currency}") for chart in section.charts],
        warnings=[f"{currency}: {text}" for text in section.warnings],
        notes=[f"{currency}: {text}" for text in section.notes],
    )


def _extremes(negative: Mean, exploding: Mean) -> Section:
    rows = [
        (name, float(mean.value), float(mean.error))
        for name, mean in (("negative", negative), ("exploding", exploding))
    ]
    return Section(
        answer=f"The short rate goes below zero on {_share(negative)}, and rates explode on {_share(exploding)}.",
        method=f"A path explodes if a rate on it passes {EXPLODED:.0%}; it stays in the set, and in every figure.",
        tables={"paths": pd.DataFrame(rows, columns=["condition", "share", "share_se"])},
        headlines=[
            Headline(f"{name}_share", f"{name.capitalize()} paths", share, "percent", error)
            for name, share, error in rows
        ],
        scales={"share": "percent"},
    )


def _share(paths: Mean) -> str:
    share = float(paths.value)
    return {0.0: "no path", 1.0: "every path"}.get(share, f"{share:.2%} of paths")


def _parameters(fitted: Fitted, grid: Grid) -> Section:
    tables = {}
    if fitted.values:
        table = pd.DataFrame(list(fitted.values.items()), columns=["parameter", "value"])
        tables["parameters"] = table.assign(value_se=table.parameter.map(fitted.errors)) if fitted.errors else table
    if fitted.functions:
        table = pd.DataFrame(fitted.functions)
        tables["volatilities"] = table.set_index(pd.Index(grid.extended(len(table) - 1), name="time")).reset_index()
    return Section(tables=tables, warnings=fitted.warnings, notes=fitted.notes)
