"""The run file's `market.swaption_vols` table."""

from typing import Literal

from tenorcube.schemas.file_format import Dialect
from tenorcube.schemas.units import Rate


class SwaptionVolSettings(Dialect):
    """At-the-money swaption volatilities: a grid of expiries by swap tenors, or a list with one quote a row."""

    file: str
    """A path or URL, relative to the run file."""
    quote: Literal["black", "shifted_black", "normal"]
    """The model in which the volatilities are quoted."""
    shift: Rate | None = None
    """The shift of `shifted_black` quotes."""
    expiries: Literal["down", "across"] | None = None
    """Which way a grid's expiries run; by default what its labels show, else down."""
