"""The shape of a study: prepare once, work on one block, combine.

`prepare` runs on the driver before any cluster starts, so it is where bad input is refused, and it
must be quick. `work` runs on workers: make it a module-level function, bound to a plan of plain data
with `functools.partial`. `combine` runs on the driver.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from tenorcube.models.scenario_set import Block
from tenorcube.models.tails import Tails
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.results import Findings


@dataclass(frozen=True)
class BlockOutput:
    sums: Mapping[str, Any]
    """Folded with `+` in block order: a `Mean`, a count, an array of counts, a short list."""
    per_path: Mapping[str, Floats] = field(default_factory=dict)
    """Arrays whose last axis is the path. Those that `tails` names, or another study reads, go to the store."""


@dataclass(frozen=True)
class Totals:
    """A whole pass."""

    paths: int
    sums: Mapping[str, Any]
    tails: Mapping[str, Tails]


@dataclass(frozen=True)
class ScenarioJob:
    """One pass over a stored scenario set. `combine` may ask for another by returning a job."""

    scenarios: str
    work: Callable[[Block], BlockOutput]
    combine: Callable[[Totals], "Findings | Job"]
    tails: Mapping[str, Sequence[float]] = field(default_factory=dict)
    """Per-path arrays of which exact quantiles are wanted, with their levels."""
    shares: Sequence[str] = ()
    """Per-path arrays that other studies may read."""
    reads: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    """`Block.upstream`'s keys, each with a study that the settings' `upstream` names and an array that it shares."""
    most_paths: int | None = None
    """Read only the leading blocks that hold this many paths."""


@dataclass(frozen=True)
class PartsJob:
    """Independent parts, such as bonds or markets. `combine` gets their results in order."""

    parts: Sequence[Any]
    work: Callable[[Any], Any]
    combine: Callable[[list[Any]], "Findings | Job"]


Job = ScenarioJob | PartsJob
