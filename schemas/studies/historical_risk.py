"""Settings of the historical VaR and ES study."""

from typing import Literal

from tenorcube.schemas.risk import RiskSettings


class Settings(RiskSettings):
    """VaR and ES of today's book."""

    type: Literal["historical_risk"]
