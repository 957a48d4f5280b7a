"""Settings of the Hull-White model."""

from typing import Literal

from tenorcube.schemas.scenarios.currencies import CurrencySettings
from tenorcube.schemas.scenarios.rate_models import HullWhite


class Settings(HullWhite, CurrencySettings):
    """The Vasicek model, with its level fitted to today's curve."""

    model: Literal["hull_white"]
