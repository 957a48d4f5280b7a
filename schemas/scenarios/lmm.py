"""Settings of the displaced Libor market model."""

from typing import Literal, Self

from pydantic import model_validator

from tenorcube.schemas.scenarios.currencies import CurrencySettings
from tenorcube.schemas.scenarios.rate_models import MarketModel
from tenorcube.schemas.units import Period

MOST_FORWARDS = 2_000
"""A path grows with their square: the smallest block then takes half a gigabyte."""


class Settings(MarketModel, CurrencySettings):
    """Forward rates, lognormal after displacement, in the spot measure."""

    model: Literal["lmm"]

    @property
    def reach(self) -> Period:
        """How far out forwards are simulated."""
        return max(self.horizon, self.maturity or self.horizon)

    @model_validator(mode="after")
    def _fits_in_memory(self) -> Self:
        if (forwards := self.steps_to(self.reach)) > MOST_FORWARDS:
            raise ValueError(
                f"steps of {self.step} to {self.reach} make {forwards:,} forward rates, and the limit is "
                f"{MOST_FORWARDS:,}. Lengthen the step, or use hull_white"
            )
        return self
