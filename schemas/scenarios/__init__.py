"""The run file's [scenarios.NAME] tables: one module a model, each with a class `Settings`."""

from datetime import date
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from tenorcube.schemas.cube import SAME_TIME, Grid
from tenorcube.schemas.settings import Day, Table, one_or_many
from tenorcube.schemas.units import Count, Number, Period, Rate, Tenor

LARGEST_PRICE_OF_RISK = 10.0


class ScenarioSettings(Table):
    """What every scenario set has."""

    model: str
    paths: Annotated[Count, Field(ge=2, le=1_000_000_000)]
    seed: Annotated[Count, Field(ge=0, lt=2**63)]
    """Any whole number from zero; each gives its own fixed set of paths."""
    horizon: Tenor
    step: Tenor
    sampling: Literal["pseudo", "antithetic", "sobol"] = "pseudo"
    """`sobol` is 32 independent scrambles with a Brownian bridge, and is at its best when `paths` is a power of two."""

    @property
    def steps(self) -> int:
        return self.steps_to(self.horizon)

    @property
    def grid(self) -> Grid:
        return Grid(self.horizon.years, self.steps)

    def steps_to(self, period: Period) -> int:
        """The nearest whole number of steps."""
        return round(period.years / self.step.years)

    def _is_on_grid(self, period: Period) -> bool:
        return abs(self.steps_to(period) * self.step.years - period.years) <= SAME_TIME

    @model_validator(mode="after")
    def _fits_the_grid(self) -> Self:
        if not self._is_on_grid(self.horizon):
            raise ValueError(f"the horizon {self.horizon} is not a whole number of steps of {self.step}")
        if self.sampling == "antithetic" and (self.paths % 2 or self.paths < 4):
            raise ValueError(f"antithetic paths come in pairs, two at least, but paths is {self.paths}")
        return self


class View(Table):
    """What a rate is expected to be on a date."""

    at: Tenor
    """How far from today; a whole number of steps."""
    tenor: Tenor
    """Of the rate: a deposit under a year, a par swap from a year."""
    rate: Rate
    """Its mean over the paths."""


def _by_date(views: list[View]) -> list[View]:
    if len({view.at for view in views}) < len(views):
        raise ValueError("two views are for one date. Each date's view settles one price of risk, so keep one")
    return sorted(views, key=lambda view: view.at)


PriceOfRisk = Annotated[Number, Field(ge=-LARGEST_PRICE_OF_RISK, le=LARGEST_PRICE_OF_RISK)]
Views = Annotated[list[View], Field(min_length=1), BeforeValidator(one_or_many), AfterValidator(_by_date)]


class RateSettings(ScenarioSettings):
    """What every set of interest rates has. It is risk-neutral unless one of these is given."""

    market_price_of_risk: Annotated[list[PriceOfRisk], Field(min_length=1), BeforeValidator(one_or_many)] | None = None
    """The drift that rates gain a year, in units of their volatility: one number for the first factor, or one for
    each. Below zero, rates fall short of their forwards and long bonds earn a premium."""
    view: Views | None = None
    """One view on rates or several, solved for the first factor's price of risk, which is zero after the last."""

    @property
    def is_real_world(self) -> bool:
        return self.market_price_of_risk is not None or self.view is not None

    @model_validator(mode="after")
    def _has_one_measure(self) -> Self:
        if self.market_price_of_risk is not None and self.view is not None:
            raise ValueError("a view is solved for the market_price_of_risk, so give only one of the two")
        for view in self.view or ():
            if not self._is_on_grid(view.at) or self.horizon < view.at:
                raise ValueError(
                    f"the view at {view.at} must be a whole number of steps of {self.step}, up to {self.horizon}"
                )
        return self


def _ascending(window: tuple[date, date]) -> tuple[date, date]:
    if window[1] <= window[0]:
        raise ValueError(f"it must end after it starts, but runs from {window[0]} to {window[1]}")
    return window


Volatility = Annotated[Rate, Field(ge=0)]
Window = Annotated[tuple[Day, Day], AfterValidator(_ascending)]
