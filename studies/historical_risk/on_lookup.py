"""VaR and ES from lookup tables, in place of a history."""

from dataclasses import replace
from functools import partial

import numpy as np

from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.results import Findings
from tenorcube.schemas.studies.historical_risk import Settings
from tenorcube.studies.historical_risk.book import book_warnings, todays_book
from tenorcube.studies.historical_risk.comparison import window_section
from tenorcube.studies.historical_risk.findings import risk_findings
from tenorcube.studies.historical_risk.revaluation import Revaluation
from tenorcube.studies.historical_risk.windows import WindowRisk
from tenorcube.studies.inputs import Inputs
from tenorcube.studies.jobs import PartsJob
from tenorcube.studies.sections import Section
from tenorcube.valuation.var.shocks import ShockSet, historical_shocks


def lookup_job(settings: Settings, inputs: Inputs) -> PartsJob:
    shocks = historical_shocks(settings, inputs.market)
    book = todays_book(settings, inputs, {curve: None for each in shocks.models for curve in each.curves})
    shocks = replace(shocks, warnings=[*shocks.warnings, *book_warnings(settings, inputs.market, book)])
    return PartsJob(shocks.models, book.losses, partial(_combine, settings, book, shocks))


def _combine(settings: Settings, book: Revaluation, shocks: ShockSet, losses: list[Floats]) -> Findings:
    weighted = [-np.sort(-each)[:, : shocks.weights.shape[1]] @ shocks.weights.T for each in losses]
    figures = shocks.figures(np.stack(weighted, axis=1))
    found = {name: WindowRisk(figures[:, number]) for number, name in enumerate(shocks.names)}
    method = (
        "Each zero rate moves by what the table gives for its tenor and level, and every trade is revalued in full. A "
        "figure is the largest of three losses: all tenors up, all down, and the sum of those from moving each alone."
    )
    choices = Section(notes=shocks.notes, warnings=shocks.warnings)
    return risk_findings([window_section(settings, book.netting_sets, found, is_stress=False), choices], method)
