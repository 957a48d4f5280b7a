"""Strategies that steady the income of a floating-rate investor (Bouyé and Wang, 2015, sections 3 and 4)."""

from functools import partial

from tenorcube.schemas.studies.income import Settings
from tenorcube.studies.income import findings, measures, replay
from tenorcube.studies.income.plan import make_plan
from tenorcube.studies.inputs import Inputs
from tenorcube.studies.jobs import Job, ScenarioJob


def prepare(settings: Settings, inputs: Inputs) -> Job:
    if settings.scenarios is None:
        return replay.prepare(settings, inputs.market)
    plan = make_plan(settings, inputs.rate_scenarios(settings.scenarios), inputs)
    work, combine = partial(measures.work, plan), partial(findings.combine, plan)
    return ScenarioJob(settings.scenarios, work, combine, measures.levels(plan))
