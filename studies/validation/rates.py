"""The validation of a set of interest rates, in one pass over its leading paths."""

import math
from dataclasses import dataclass
from functools import partial
from typing import cast

import numpy as np
import pandas as pd

from tenorcube.models.estimates import Mean
from tenorcube.models.lmm.model import EXPLODED
from tenorcube.models.lmm.paths import ForwardPaths
from tenorcube.models.model import Fitted, RateModel
from tenorcube.models.quoted_rates import QuotedRates
from tenorcube.models.real_world import ChangeOfMeasure
from tenorcube.models.scenario_set import Block, ScenarioSet
from tenorcube.models.swaption_quotes import swaption_quotes
from tenorcube.schemas.cube import Grid
from tenorcube.schemas.results import Findings, Headline
from tenorcube.schemas.scenarios import CalibrationSettings, RateSettings
from tenorcube.studies.inputs import Inputs
from tenorcube.studies.jobs import BlockOutput, ScenarioJob, Totals
from tenorcube.studies.sections import Section, findings_of
from tenorcube.studies.validation import measure
from tenorcube.studies.validation.fans import LEVELS, RatesOnDates, fan_rates, fans
from tenorcube.studies.validation.martingales import Martingales, error_limit
from tenorcube.studies.validation.quotes import compare

_FEWEST_PATHS = 512
"""With fewer, the means of skewed payoffs are too far from normal to be judged by their standard errors."""
_MOST_PATHS, _MOST_BYTES = 16_384, 320e6


@dataclass(frozen=True)
class _Checks:
    """What workers need."""

    martingales: Martingales | None
    fans: RatesOnDates
    views: RatesOnDates
    change: ChangeOfMeasure | None


def prepare(scenarios: ScenarioSet, inputs: Inputs) -> ScenarioJob:
    model, settings, market = cast(RateModel, scenarios.model), cast(RateSettings, scenarios.settings), inputs.market
    comparison, quoted = Section(), []
    if market.has_curve and market.settings.market.swaption_vols is not None:
        quotes = swaption_quotes(market, model)
        is_calibrated = isinstance(settings, CalibrationSettings) and settings.is_calibrated
        comparison = compare(quotes, model, is_calibrated)
        quoted = [(quote.expiry.years, quote.tenor.years) for quote in quotes.used if is_calibrated]

    # A power of two, at which Sobol points are evenly spread.
    affordable = 2 ** math.floor(math.log2(_MOST_BYTES / scenarios.bytes_per_path))
    paths = min(max(affordable, _FEWEST_PATHS), _MOST_PATHS, scenarios.paths)
    rates, change = QuotedRates.of(market), scenarios.change_of_measure
    sides = measure.testable_sides(change, paths) if change else np.ones(model.grid.steps + 1)
    viewed = [(view.tenor, settings.steps_to(view.at)) for view in settings.view or ()]
    checks = _Checks(
        Martingales.of(model, rates, sides, quoted) if len(sides) > 1 and paths >= _FEWEST_PATHS else None,
        fan_rates(model, rates),
        RatesOnDates.of(model, rates, viewed),
        change,
    )
    tails = {"rates": list(LEVELS.values())} if len(checks.fans.today) else {}
    combine = partial(_combine, scenarios, checks, comparison)
    return ScenarioJob(scenarios.name, partial(_work, checks), combine, tails, most_paths=paths)


def _work(checks: _Checks, block: Block) -> BlockOutput:
    paths = block.paths
    rates, short = checks.fans.values(paths), (paths.numeraire[1:] / paths.numeraire[:-1] - 1) / block.grid.step
    highest = np.fmax.reduce(paths.rows if isinstance(paths, ForwardPaths) else short, axis=0)[: block.size]
    samples = {
        "rates": rates,
        "negative_rates": rates < 0,
        "views": checks.views.values(paths),
        "negative": (short < 0).any(axis=0),
        "exploding": highest > EXPLODED,
    }
    if checks.martingales:
        weights = measure.weights(checks.change, block) if checks.change else None
        samples["claims"] = checks.martingales.deflated(paths, weights)
    return BlockOutput({name: block.mean(values) for name, values in samples.items()}, {"rates": rates})


def _combine(scenarios: ScenarioSet, checks: _Checks, quotes: Section, totals: Totals) -> Findings:
    model, settings, sums = cast(RateModel, scenarios.model), cast(RateSettings, scenarios.settings), totals.sums
    independent = scenarios.sampling.independent(totals.paths)
    sample = f"Figures are from {'all' if totals.paths == scenarios.paths else 'the first'} {totals.paths:,} paths."
    sections = [Section(method=sample)]
    if checks.martingales:
        sections.append(checks.martingales.judged(sums["claims"], independent))
    elif scenarios.paths < _FEWEST_PATHS:
        sections.append(Section(f"Martingale tests need {_FEWEST_PATHS} paths, so none is made."))
    else:
        sections.append(Section("The price of risk is too large for martingale tests: test the set without it."))
    sections += [quotes, _extremes(sums["negative"], sums["exploding"]), _parameters(model.fitted, model.grid)]
    if checks.change:
        last_tested = int(checks.martingales.holdings.dates.max()) if checks.martingales else 0
        sections.append(measure.described(checks.change, model.grid, last_tested))
    if settings.view and scenarios.paths >= _FEWEST_PATHS:
        limit = error_limit(len(settings.view), independent)
        sections.append(measure.views_met(settings.view, checks.views.today, sums["views"], limit))
    if "rates" in totals.tails:
        sections.append(
            fans(checks.fans, sums["rates"], sums["negative_rates"], totals.tails["rates"], model.grid.horizon)
        )
    return findings_of("Validation", sections)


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
