"""At-the-money premiums and zero-cost swaption collars (Bouyé and Wang, 2015, section 3)."""

from functools import partial

from tenorcube.schemas.errors import SettingError
from tenorcube.schemas.studies.collars import Settings
from tenorcube.studies.collars.findings import combine
from tenorcube.studies.collars.past import past_swaptions
from tenorcube.studies.collars.swaptions import collar
from tenorcube.studies.collars.today import extrapolation_warnings, todays_swaptions
from tenorcube.studies.inputs import Inputs
from tenorcube.studies.jobs import PartsJob


def prepare(settings: Settings, inputs: Inputs) -> PartsJob:
    """With a history of volatilities the study needs nothing of today's market, and ends on the history's last day."""
    market = inputs.market
    today = [] if settings.volatilities else todays_swaptions(settings, market)
    past = past_swaptions(settings, market, today)
    for swaption in [*today, *past.swaptions]:
        lower = swaption.lower(settings.lower)
        if not swaption.rates.has_zero_cost(lower).any():
            when = f" on any day. On {swaption.days[-1]:%Y-%m-%d}," if len(lower) > 1 else ":"
            cause = f"the {swaption} collar has no zero-cost strike{when} {swaption.rates.why_no_zero_cost(lower)}"
            raise SettingError("lower", cause)
    warnings = [*(extrapolation_warnings(today, market) if today else []), *past.warnings]
    findings = partial(combine, settings, len(today), past.notes, warnings)
    return PartsJob([*today, *past.swaptions], partial(collar, settings.lower), findings)
