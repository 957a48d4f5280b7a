"""An option's strike as people give it: a rate, a word, or a probability."""

from typing import Annotated, Literal

from tenorcube.schemas.settings import Table, either, is_table, is_word
from tenorcube.schemas.units import Confidence, Rate


class ByProbability(Table):
    """The strike at which a swaption has a given chance of being exercised."""

    exercise_probability: Confidence
    """In the measure that prices the swaption, whose numeraire is its annuity."""


StrikeWord = Literal["spot", "atm"]
Level = Annotated[StrikeWord | Rate, either(is_word, StrikeWord, Rate)]
Strike = Annotated[ByProbability | Level, either(is_table, ByProbability, Level)]
