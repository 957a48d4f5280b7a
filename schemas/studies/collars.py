"""Settings of the collars study."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from tenorcube.schemas.scenarios import Window
from tenorcube.schemas.settings import Table, distinct, either, is_word, one_or_many
from tenorcube.schemas.strikes import Strike
from tenorcube.schemas.studies import StudySettings
from tenorcube.schemas.units import Period, Rate, Tenor

_Periods = Annotated[
    list[Tenor],
    Field(min_length=1),
    BeforeValidator(one_or_many, json_schema_input_type=Tenor | list[Tenor]),
    AfterValidator(distinct),
]
_Shift = Annotated[Rate, Field(ge=0)]


class VolatilityHistory(Table):
    """Past at-the-money swaption volatilities."""

    history: str
    """A history of kind `series`, with a column such as 2Y5Y for each swaption."""
    quote: Literal["black", "shifted_black", "normal"]
    """The model in which they are quoted."""
    shift: _Shift | None = None
    """The shift of `shifted_black` quotes."""

    @model_validator(mode="after")
    def _has_its_shift(self) -> Self:
        if (self.shift is None) == (self.quote == "shifted_black"):
            raise ValueError("shift is needed with shifted_black quotes, and only with them")
        return self


class Settings(StudySettings):
    """At-the-money swaption premiums, and the strikes of collars that cost nothing."""

    type: Literal["collars"]
    expiries: _Periods = Field(default_factory=lambda: [Period(years, "Y") for years in (1, 2, 3, 4, 5)])
    """Of the swaptions; by default one to five years."""
    tenors: _Periods = Field(default_factory=lambda: [Period(years, "Y") for years in (1, 2, 3, 4, 5, 7, 10)])
    """Of their swaps; by default one to five, seven and ten years."""
    lower: Strike = "spot"
    """The receiver's strike: "spot" for the par rate of the tenor, a rate, or an `exercise_probability`."""
    displacement: Annotated[Literal["normal"] | _Shift, either(is_word, Literal["normal"], _Shift)] = 0.03
    """The skew: the swap rate plus this is lognormal. Zero is Black's model, and "normal" Bachelier's."""
    history: str | None = None
    """A history of curves, on each day of which the strikes are found too."""
    volatilities: VolatilityHistory | None = None
    """The volatilities of those days. Without them, today's are held constant."""
    window: Window | None = None
    """The first and last day to use; by default the history's."""

    @model_validator(mode="after")
    def _has_curves(self) -> Self:
        if self.history is None and (self.volatilities or self.window):
            raise ValueError(f"{'window' if self.window else 'volatilities'} applies only with a history of curves")
        return self
