"""Settings of the lifetime VaR and ES study."""

from typing import Literal

from tenorcube.schemas.risk import RiskSettings


class Settings(RiskSettings):
    """VaR and ES of the book on every path and date."""

    type: Literal["lifetime_risk"]
    scenarios: str
