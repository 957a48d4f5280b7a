"""The shape of a study: prepare once, work on one block or tile, combine.

`prepare` runs on the driver before any cluster starts, so it is where bad input is refused, and it
must be quick. `work` runs on workers: make it a module-level function, bound to a plan of plain data
with `functools.partial`. `combine` runs on the driver.
"""

from collections.abc import Callable, Generator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tenorcube.models.brackets import Brackets
from tenorcube.models.scenario_set import Block
from tenorcube.models.tails import Tails
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.results import Findings
from tenorcube.valuation.book import Book, Position


@dataclass(frozen=True)
class BlockOutput:
    sums: Mapping[str, Any]
    """Folded with `+` in block order: a `Mean`, a count, an array of counts, a short list."""
    per_path: Mapping[str, Floats] = field(default_factory=dict)
    """Arrays whose last axis is the path, for the job's `tails`."""


@dataclass(frozen=True)
class Totals:
    """A whole pass."""

    paths: int
    sums: Mapping[str, Any]
    tails: Mapping[str, Tails]
    netting_sets: Mapping[str, Any] = field(default_factory=dict)
    """The tiles' `sums` and `profiles`, for all the book's netting sets. `Brackets` have become `Tails`."""


@dataclass(frozen=True)
class ScenarioJob:
    """One pass over a stored scenario set. `combine` may ask for another by returning a job."""

    scenarios: str
    work: Callable[[Block], BlockOutput]
    combine: Callable[[Totals], "Findings | Job"]
    tails: Mapping[str, Sequence[float]] = field(default_factory=dict)
    """Per-path arrays of which exact quantiles are wanted, with their levels."""
    most_paths: int | None = None
    """Read only the leading blocks that hold this many paths."""


@dataclass(frozen=True)
class Tile:
    """A block of paths, as one group of netting sets sees it."""

    block: Block
    bracket_width: float = 1.0

    def brackets(self, values: Floats, levels: Sequence[float]) -> Brackets:
        """This tile's part of exact quantiles over all paths."""
        return Brackets.of(values, levels, self.block.sampling, self.block.first, self.bracket_width, shortfall=False)


@dataclass(frozen=True)
class OfGroup:
    """Sums over paths that are not by netting set. In `Totals` they are a list, with an array for each group."""

    sums: Floats

    def __add__(self, other: "OfGroup") -> "OfGroup":
        return OfGroup(self.sums + other.sums)


@dataclass(frozen=True)
class TileOutput:
    """A figure is a `Mean`, `Brackets`, or an array of sums over paths. Its first axis is the netting set."""

    sums: Mapping[str, Any] = field(default_factory=dict)
    profiles: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    """A figure for each grid date from today. The date becomes the last axis, with zeros after the last one given."""
    book: Mapping[str, Floats] = field(default_factory=dict)
    """Arrays over paths, each summed over the group's netting sets. The job's `work` gets their sum over all groups."""


TileReader = Generator[None, Position, TileOutput]
"""It takes `position = yield` once for each of its `GroupWork.times`, and then returns."""


@dataclass(frozen=True)
class GroupWork:
    """What a study does with one group of netting sets, on each block of paths."""

    read: Callable[[Tile], TileReader | TileOutput]
    """Without `times`, a plain function will do."""
    times: Floats = field(default_factory=lambda: np.empty(0))
    """Ascending. The studies of a pass that ask for the same time share one valuation."""
    settled: Floats | None = None
    """For each time, until when flows have been paid, if that is earlier: see `Book.at`."""


@dataclass(frozen=True)
class BookJob:
    """One pass over a book, tile by tile, and then over what its netting sets add up to on each block."""

    scenarios: str
    book: Book
    on_group: Callable[[Book], GroupWork]
    """Called on the driver, with each group just before its tiles are sent out."""
    work: Callable[[Block, Mapping[str, Floats]], BlockOutput]
    combine: Callable[[Totals], "Findings | Job"]
    tails: Mapping[str, Sequence[float]] = field(default_factory=dict)
    book_numbers: int = 0
    """How many numbers a path has in `TileOutput.book`, for the check that scratch fits the disk."""


@dataclass(frozen=True)
class PartsJob:
    """Independent parts, such as bonds or markets. `combine` gets their results in order."""

    parts: Sequence[Any]
    work: Callable[[Any], Any]
    combine: Callable[[list[Any]], "Findings | Job"]


PassJob = ScenarioJob | BookJob
Job = ScenarioJob | BookJob | PartsJob
