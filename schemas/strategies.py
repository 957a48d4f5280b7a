"""The strategies that the income study compares. Each is laid over a notional that earns the floating rate."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from tenorcube.schemas.settings import Table, either, is_table
from tenorcube.schemas.strikes import Level, Strike
from tenorcube.schemas.units import Period, Rate, Tenor

Sequel = Literal["floating", "lock", "restart"]
Unexercised = Literal["floating", "lock", "renew"]
Positive = Annotated[Rate, Field(gt=0)]


class Rule(Table):
    """Closes a position when its mark-to-market reaches a level."""

    level: Positive
    """The size of the gain or the loss, as a share of the notional."""
    share: Annotated[Rate, Field(gt=0, le=1)] = 1.0
    """How much of the position is closed."""
    then: Sequel = "floating"
    """What was closed stays `floating`, takes a `lock` at the market rate to the horizon, or is put on afresh."""


Trigger = Annotated[Rule | Positive, either(is_table, Rule, Positive)]


class Floating(Table):
    """Wait and see."""

    kind: Literal["floating"]


class Managed(Table):
    """A strategy that holds derivatives, and so may have rules."""

    take_profit: Trigger | None = None
    """The gain, as a share of the notional, at which to close; or a table with `level`, `share` and `then`."""
    stop_loss: Trigger | None = None
    """The same for a loss, given as a positive share."""
    collateral_limit: Annotated[Rate, Field(ge=0)] | None = None
    """The most collateral to post, as a share of the notional. Just enough is closed to keep within it."""


class Swap(Managed):
    """Receive today's par rate."""

    kind: Literal["swap"]
    tenor: Tenor
    """When the swap matures, the notional floats again."""


class Ladder(Managed):
    """Equal receiver swaps that mature one after another, each replaced by one of the full tenor."""

    kind: Literal["ladder"]
    tenor: Tenor
    """Of the longest swap."""
    spacing: Tenor | None = None
    """Between maturities; by default a year, or the longest period that divides both a year and the tenor."""

    @property
    def rungs(self) -> list[Period]:
        """The tenors of the swaps that it starts with."""
        months = round(12 * self.tenor.years)
        spacing = round(12 * self.spacing.years) if self.spacing else math.gcd(months, 12)
        return [Period.parse(Period(rung, "M").label) for rung in range(spacing, months + 1, spacing)]

    @model_validator(mode="after")
    def _has_whole_rungs(self) -> Self:
        for period in (self.tenor, self.spacing or self.tenor):
            if period.unit not in "MY":
                raise ValueError(f"a ladder is counted in months or years, but {period} is given")
        if self.spacing and round(12 * self.tenor.years) % round(12 * self.spacing.years):
            raise ValueError(f"the tenor {self.tenor} is not a whole number of spacings of {self.spacing}")
        return self


class OnSwaptions(Managed):
    """Swaptions that, when exercised, leave the investor receiving their strike."""

    expiry: Tenor
    """Until then the notional floats."""
    tenor: Tenor
    """Of the swap."""
    unexercised: Unexercised = "floating"
    """After an expiry without exercise: stay `floating`, `lock` the market rate for the tenor, or `renew`."""


class Swaption(OnSwaptions):
    """A long receiver swaption, or a short payer swaption."""

    kind: Literal["receiver_swaption", "payer_swaption"]
    strike: Strike = "atm"
    """A rate, "spot" for the par rate of the tenor, "atm" for the forward, or an `exercise_probability`."""


class Collar(OnSwaptions):
    """A long receiver swaption and a short payer swaption."""

    kind: Literal["collar"]
    lower: Strike = "spot"
    """The receiver's strike: a rate, "spot", "atm" or an `exercise_probability`."""
    upper: Strike | None = None
    """The payer's strike; by default the one that makes the collar cost nothing."""


class CapOrFloor(Managed):
    """A long floor, or a short cap, from today."""

    kind: Literal["floor", "cap"]
    tenor: Tenor
    """Every floating period until then is covered, the first included."""
    strike: Level = "atm"
    """A rate, "spot" for today's floating rate, or "atm" for the par rate of the floating periods."""


class CapFloorCollar(Managed):
    """A long floor and a short cap, from today."""

    kind: Literal["cap_floor_collar"]
    tenor: Tenor
    """Every floating period until then is covered, the first included."""
    lower: Level = "spot"
    """The floor's strike: a rate, "spot" or "atm"."""
    upper: Level | None = None
    """The cap's strike; by default the one that makes the collar cost nothing."""


class Mix(Managed):
    """Shares of the notional in other strategies, which keep their own rules."""

    kind: Literal["mix"]
    weights: Annotated[dict[str, Positive], Field(min_length=1)]
    """By strategy name; they add up to one."""

    @model_validator(mode="after")
    def _adds_up(self) -> Self:
        if abs((total := sum(self.weights.values())) - 1) > 1e-6:
            raise ValueError(f"the weights add up to {total:.7g}, not 1. Give any rest to a floating strategy")
        return self


Strategy = Annotated[
    Floating | Swap | Ladder | Swaption | Collar | CapOrFloor | CapFloorCollar | Mix, Field(discriminator="kind")
]
