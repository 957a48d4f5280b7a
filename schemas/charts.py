"""Charts as data. Studies say what to draw; `reports` decides how it looks."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from numpy.typing import ArrayLike

Scale = Literal["money", "percent", "bp", "years", "number", "date", "label"]
"""How numbers are shown. They are always given as in the tables: rates as decimals, money in units."""


@dataclass(frozen=True)
class Axis:
    title: str
    scale: Scale = "number"
    log: bool = False


@dataclass(frozen=True)
class Line:
    """Marks with one `name`, or one `group`, share a colour and a legend entry."""

    name: str
    x: ArrayLike
    y: ArrayLike
    style: Literal["solid", "dashed", "steps", "points", "bars"] = "solid"
    group: str | None = None


@dataclass(frozen=True)
class Band:
    """The area between two curves, such as two quantiles."""

    name: str
    x: ArrayLike
    low: ArrayLike
    high: ArrayLike
    group: str | None = None


@dataclass(frozen=True)
class Heatmap:
    """`z` has a row for each `y` and a column for each `x`. `centred` colours by sign."""

    x: ArrayLike
    y: ArrayLike
    z: ArrayLike
    colour: Axis
    centred: bool = False


@dataclass(frozen=True)
class Chart:
    title: str
    x: Axis
    y: Axis
    marks: Sequence[Line | Band | Heatmap]
    note: str = ""


YEARS = Axis("Years from today", "years")
