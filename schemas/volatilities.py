"""The run file's `market.swaption_vols` table."""

from typing import Literal

from tenorcube.schemas.settings import Table
from tenorcube.schemas.units import Rate, Unit


class SwaptionVolSettings(Table):
    """A grid of at-the-money swaption volatilities: expiries down, swap tenors across."""

    file: str
    quote: Literal["black", "shifted_black", "normal"]
    unit: Unit | None = None
    shift: Rate | None = None
    """The shift of `shifted_black` quotes."""
    sheet: str | None = None
