"""The run file's `market.swaption_vols` and `market.cap_vols` tables."""

from typing import Literal

from tenorcube.schemas.file_format import Dialect
from tenorcube.schemas.units import Rate


class VolSettings(Dialect):
    """A file of volatilities."""

    file: str
    """A path or URL, relative to the run file."""
    quote: Literal["black", "shifted_black", "normal"]
    """The model in which the volatilities are quoted."""
    shift: Rate | None = None
    """The shift of `shifted_black` quotes."""


class SwaptionVolSettings(VolSettings):
    """At-the-money swaption volatilities: a grid of expiries by swap tenors, or a list with one quote a row."""

    expiries: Literal["down", "across"] | None = None
    """Which way a grid's expiries run; by default what its labels show, else down."""
