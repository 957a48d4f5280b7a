"""Regulatory-optimal funding (Kenyon and Green, 2014): which roll is cheapest under a liquidity buffer?"""

from tenorcube.schemas.studies.roll import Settings
from tenorcube.studies.inputs import Inputs
from tenorcube.studies.jobs import Job
from tenorcube.studies.roll import on_histories, on_scenarios


def prepare(settings: Settings, inputs: Inputs) -> Job:
    if settings.scenarios:
        return on_scenarios.prepare(settings, inputs.rate_scenarios(settings.scenarios))
    return on_histories.prepare(settings, inputs.market)
