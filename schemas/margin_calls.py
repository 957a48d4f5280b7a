"""A row of a file of margin calls."""

import datetime
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from tenorcube.schemas.settings import Table
from tenorcube.schemas.units import Number

Unsigned = Annotated[Number, Field(ge=0)]


class MarginCall(Table):
    """Collateral that moved on one day, as values changed."""

    date: datetime.date
    amount: Number | None = None
    """Positive if the bank received it, unless there is a `direction`."""
    direction: Literal["received", "posted"] | None = None
    received: Unsigned | None = None
    posted: Unsigned | None = None
    """These two stand in place of `amount`."""
    currency: Annotated[str, Field(pattern="^[A-Z]{3}$")] | None = None
    """By default the reporting currency."""

    @model_validator(mode="after")
    def _has_one_amount(self) -> Self:
        if (self.amount is None) == (self.received is None and self.posted is None):
            raise ValueError("needs either an amount, or what was received and posted")
        if self.direction == "received" and (self.amount or 0) < 0:
            raise ValueError("the amount is negative, but its direction is received")
        return self

    @property
    def net(self) -> float:
        """Positive if received."""
        if self.amount is None:
            return (self.received or 0.0) - (self.posted or 0.0)
        return -abs(self.amount) if self.direction == "posted" else self.amount
