"""Settings of the exposure study."""

from typing import Literal

from tenorcube.schemas.studies import StudySettings
from tenorcube.schemas.trades import PortfolioSource
from tenorcube.schemas.units import Confidence


class Settings(StudySettings):
    """The distribution of each netting set's value, collateral and exposure through time."""

    type: Literal["exposure"]
    scenarios: str
    pfe: Confidence = 0.95
    """The quantile of positive exposure that is reported as PFE, and of the variation margin received and posted."""
    margin_period_flows: Literal["unpaid", "paid"] = "unpaid"
    """What becomes of the trades' payments during the margin period of risk."""
    collateral_quantiles: bool | None = None
    """Whether each netting set's variation margin has quantiles, as the book's has; by default, up to 128 sets."""
    new_trades: PortfolioSource | None = None
    """A portfolio file of further trades, whose increment to the exposure is reported."""
