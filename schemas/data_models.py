"""Data models: how a past move in a rate becomes a shock to the rate of another day."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from tenorcube.schemas.settings import Day, Name, Table, either, is_text
from tenorcube.schemas.units import Number, Rate

Kind = Literal["absolute", "relative", "shifted_relative", "level_linear", "level_quadratic"]

_DEGREES = {"level_linear": 1, "level_quadratic": 2}
_DEFAULT_SHIFT = 0.03


def _ascending(pair: tuple[float, float]) -> tuple[float, float]:
    if not pair[0] < pair[1]:
        raise ValueError(f"{pair[0]} must come before {pair[1]}")
    return pair


Dates = Annotated[tuple[Day, Day], AfterValidator(_ascending)]


class CurveModel(Table):
    """The data model of one curve."""

    kind: Kind
    shift: Annotated[Rate, Field(ge=0)] | None = None
    """Added to rates before their relative change is taken: 3% for shifted_relative, and none for a level model."""
    coefficients: list[Number] | None = None
    """The level function a + b l + c l², as [a, b] or [a, b, c], with l a decimal. By default they are fitted."""
    levels: Annotated[tuple[Rate, Rate], AfterValidator(_ascending)] | None = None
    """The rates between which the level function holds. By default, those that it was fitted on."""
    extrapolation: Literal["flat", "quadratic"] = "flat"
    """The level function outside `levels`."""
    fit_window: Dates | None = None
    """The days that the level function is fitted on. By default, the history up to as_of."""
    single_curve_history: str | None = None
    """The swap curves that discounted before `history` begins. One level function is then fitted on both eras."""
    floor: Rate | None = None
    """No shock takes a zero rate below this, nor lowers one that is below it already."""

    @property
    def degree(self) -> int:
        """Of the level function; zero if there is none."""
        return _DEGREES.get(self.kind, 0)

    @property
    def displacement(self) -> float:
        return self.shift if self.shift is not None else _DEFAULT_SHIFT * (self.kind == "shifted_relative")

    @model_validator(mode="after")
    def _all_used(self) -> Self:
        if self.shift is not None and self.kind in ("absolute", "relative"):
            raise ValueError(f"shift is not a setting of the {self.kind} model. Use shifted_relative")
        for key in ("coefficients", "levels", "fit_window", "single_curve_history"):
            if getattr(self, key) is not None and not self.degree:
                raise ValueError(f"{key} is a setting of level_linear and level_quadratic only")
        if self.extrapolation == "quadratic" and self.degree != 2:
            raise ValueError("quadratic extrapolation is for level_quadratic only")
        if self.coefficients is not None:
            if len(self.coefficients) != self.degree + 1:
                raise ValueError(f"{self.kind} takes {self.degree + 1} coefficients, from the constant up")
            if self.fit_window is not None:
                raise ValueError("give coefficients or fit_window, not both")
            if self.single_curve_history is not None:
                raise ValueError("give coefficients or single_curve_history, not both")
            if self.levels is not None and self.extrapolation == "quadratic":
                raise ValueError("given coefficients with quadratic extrapolation hold everywhere. Take out levels")
        return self


class DataModel(CurveModel):
    """A data model with its own parameters."""

    name: Name | None = None
    """What the tables call it; by default its kind."""
    spread: Annotated[Kind | CurveModel, either(is_text, Kind, CurveModel)] | None = None
    """The model of the projection curve's spread; by default the same as the discount curve's, without its floor."""

    @model_validator(mode="after")
    def _spread_has_one_era(self) -> Self:
        if self.of_spread.single_curve_history is not None:
            raise ValueError("single_curve_history is for the discount curve: a single curve has no spread")
        return self

    @property
    def label(self) -> str:
        return self.name or self.kind

    @property
    def of_spread(self) -> CurveModel:
        if self.spread is None:
            return self.model_copy(update={"floor": None, "single_curve_history": None})
        return CurveModel(kind=self.spread) if isinstance(self.spread, str) else self.spread


DataModelChoice = Annotated[Kind | DataModel, either(is_text, Kind, DataModel)]
