"""The run file's [scenarios.NAME] tables: one module a model, each with a class `Settings`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from tenorcube.schemas.settings import Table
from tenorcube.schemas.units import Count, Tenor


class ScenarioSettings(Table):
    """What every scenario set has."""

    model: str
    paths: Annotated[Count, Field(ge=2, le=1_000_000_000)]
    seed: Annotated[Count, Field(ge=0, lt=2**63)]
    """Any whole number from zero; each gives its own fixed set of paths."""
    horizon: Tenor
    step: Tenor
    sampling: Literal["pseudo", "antithetic"] = "pseudo"

    @property
    def steps(self) -> int:
        return round(self.horizon.years / self.step.years)

    @model_validator(mode="after")
    def _fits_the_grid(self) -> Self:
        if abs(self.steps * self.step.years - self.horizon.years) > 1e-9:
            raise ValueError(f"the horizon {self.horizon} is not a whole number of steps of {self.step}")
        if self.sampling == "antithetic" and (self.paths % 2 or self.paths < 4):
            raise ValueError(f"antithetic paths come in pairs, two at least, but paths is {self.paths}")
        return self
