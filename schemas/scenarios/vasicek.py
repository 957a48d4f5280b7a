"""Settings of the Vasicek model."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from tenorcube.schemas.scenarios import RateSettings, Volatility, Window
from tenorcube.schemas.units import Number, Rate

_ESTIMATED = ("level", "speed", "volatility")
ShortRate = Annotated[Rate, Field(ge=-1, le=1)]


class Settings(RateSettings):
    """dr = speed (level - r) dt + volatility dW, from r = start. Give all four, or a history to estimate from."""

    model: Literal["vasicek"]
    start: ShortRate | None = None
    """Today's short rate; with a history, by default its last up to `as_of`."""
    level: ShortRate | None = None
    """The rate towards which paths are pulled."""
    speed: Annotated[Number, Field(ge=0, le=100)] | None = None
    """Of that pull, a year."""
    volatility: Volatility | None = None
    """Of the short rate, a year."""
    history: str | None = None
    """A history from which level, speed and volatility are estimated."""
    series: str | None = None
    """The history's tenor or column that stands for the short rate; by default its shortest tenor."""
    window: Window | None = None
    """The first and last day of the estimate; by default all up to `as_of`."""

    @model_validator(mode="after")
    def _is_given_or_estimated(self) -> Self:
        if self.history is not None:
            if given := [name for name in _ESTIMATED if getattr(self, name) is not None]:
                raise ValueError(f"{given[0]} is estimated from the history, so give only one of the two")
        elif missing := [name for name in ("start", *_ESTIMATED) if getattr(self, name) is None]:
            raise ValueError(f"{missing[0]} is needed, or a history to estimate the model from")
        elif self.series is not None or self.window is not None:
            raise ValueError("series and window choose from a history, but none is given")
        return self
