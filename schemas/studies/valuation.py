"""Settings of the valuation study."""

from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field, StrictBool

from tenorcube.schemas.settings import Names, distinct, either, one_or_many
from tenorcube.schemas.studies import StudySettings
from tenorcube.schemas.units import Period, Rate, Tenor

_KEY_RATES = "1M 3M 6M 1Y 2Y 3Y 5Y 7Y 10Y 15Y 20Y 30Y"
_Tenors = Annotated[list[Tenor], BeforeValidator(one_or_many), AfterValidator(distinct), Field(min_length=1)]


class Settings(StudySettings):
    """Each trade's value, DV01 and cash flows today, and the curves that give them."""

    type: Literal["valuation"]
    scenarios: str | None = None
    """A scenario set whose model gives `value`, with the market's own as `market_value`. No paths are read."""
    key_rates: _Tenors = Field(default_factory=lambda: list(map(Period.parse, _KEY_RATES.split())))
    """The tenors of the key-rate deltas; by default twelve, from 1M to 30Y."""
    tolerance: Annotated[Rate, Field(ge=0)] = 1e-4
    """The share of a trade's notional by which its value may differ from its `mark` without being a break."""
    cash_flows: Annotated[bool | list[str], either(lambda value: isinstance(value, bool), StrictBool, Names)] | None = (
        None
    )
    """Whether to list each trade's cash flows, or the ids of those to list; by default all, up to 200,000 rows."""
