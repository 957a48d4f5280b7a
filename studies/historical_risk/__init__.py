"""Historical VaR and ES of today's book, under each data model (Kenyon and Green, 2014)."""

from tenorcube.schemas.studies.historical_risk import Settings
from tenorcube.studies.historical_risk.on_history import history_job
from tenorcube.studies.historical_risk.on_lookup import lookup_job
from tenorcube.studies.increments import with_increments
from tenorcube.studies.inputs import Inputs
from tenorcube.studies.jobs import Job

_BY_SET, _WHOLE = (
    (("netting_set", "data_model", "measure"), ["value"]),
    (("data_model", "measure"), ["whole_book", "sum_of_sets"]),
)
_COMPARED = {"risk": _BY_SET, "total": _WHOLE, "stressed_risk": _BY_SET, "stressed_total": _WHOLE}


def prepare(settings: Settings, inputs: Inputs) -> Job:
    job = history_job if settings.lookup is None else lookup_job
    return with_increments(lambda own: job(settings, own), settings.new_trades, inputs, _COMPARED)
