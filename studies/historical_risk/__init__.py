"""Historical VaR and ES of today's book, under each data model (Kenyon and Green, 2014)."""

from tenorcube.schemas.studies.historical_risk import Settings
from tenorcube.studies.historical_risk.on_history import history_job
from tenorcube.studies.historical_risk.on_lookup import lookup_job
from tenorcube.studies.inputs import Inputs
from tenorcube.studies.jobs import PartsJob


def prepare(settings: Settings, inputs: Inputs) -> PartsJob:
    return history_job(settings, inputs) if settings.lookup is None else lookup_job(settings, inputs)
