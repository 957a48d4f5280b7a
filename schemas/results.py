"""What a study gives back, and what a whole run gives to the reports."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from tenorcube.schemas.charts import Chart, Scale

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1
"""The version of the layout of a result folder."""


@dataclass(frozen=True)
class Headline:
    """One figure for the terminal, the top of the report and summary.json."""

    key: str
    """Its name in summary.json."""
    label: str
    value: float | str
    scale: Scale = "number"
    error: float | None = None
    """The standard error, if the figure is a Monte Carlo estimate."""


@dataclass(frozen=True)
class Findings:
    """The outcome of one study. All text is plain, never markup."""

    title: str
    answer: str
    """The conclusion for a treasurer, in a sentence or two with units."""
    method: str
    """How it was computed, in a few lines."""
    tables: "Mapping[str, pd.DataFrame]"
    """Tidy tables. The first is the main one."""
    headlines: Sequence[Headline] = ()
    charts: Sequence[Chart] = ()
    warnings: Sequence[str] = ()
    notes: Sequence[str] = ()
    """Facts about data and choices that need no alarm."""
    scales: Mapping[str, Scale] = field(default_factory=dict)
    """How to show the columns that are not plain numbers. A `_se` column follows its mean."""
    ranked_by: Sequence[str] = ()
    """Where a table has too many netting sets or trades to show, the first of these columns that it has picks the
    largest. By default its first column of money does."""
    row_scales: Mapping[str, Sequence[Scale]] = field(default_factory=dict)
    """By table, where each row is another kind of figure: how to show its numbers, unless they are `relative_*`."""


@dataclass(frozen=True)
class StoredSet:
    """A scenario set that is whole in the store."""

    url: str
    model: str
    paths: int
    blocks: int
    computed_blocks: int
    digest: str
    """A hash of the checksums of all its chunks."""
    warnings: Sequence[str] = ()
    documents: Mapping[str, str] = field(default_factory=dict)
    """The SHA-256 of each of its other objects."""

    @property
    def reused(self) -> bool:
        return self.computed_blocks == 0


@dataclass(frozen=True)
class InputFile:
    """A file as it was read."""

    location: str
    sha256: str
    size: int


@dataclass(frozen=True)
class InputNote:
    """What was understood of one input."""

    subject: str
    facts: Sequence[str]
    warnings: Sequence[str] = ()


@dataclass(frozen=True)
class RunOutcome:
    """All that a run found."""

    name: str
    settings: Mapping[str, object]
    """The run file with its defaults filled in, as JSON values."""
    files: Sequence[InputFile]
    inputs: Sequence[InputNote]
    scenarios: Mapping[str, StoredSet]
    validations: Mapping[str, Findings]
    """By scenario set."""
    studies: Mapping[str, Findings]
    failures: Mapping[str, str]
    """Why each step failed, by its place in the run file."""
    kept_inputs: Mapping[str, bytes] = field(default_factory=dict)
    """Of a regulatory run: a copy of all that it read, by path in the result folder."""


def show_bytes(size: float) -> str:
    for scale, unit in ((1e12, "TB"), (1e9, "GB"), (1e6, "MB")):
        if size >= scale:
            return f"{size / scale:,.1f} {unit}"
    return f"{size / 1e3:.0f} kB"


def show(value: float | str, scale: Scale, error: float | None = None) -> str:
    """A figure as people read it: 1.25m, 2.50%, 39.8bp, or the start of a hash."""
    if isinstance(value, str):
        return f"{value[:12]}…" if re.fullmatch("[0-9a-f]{64}", value) else value
    if value != value:
        return "n/a"
    text = _figure(value, scale)
    return f"{text} ± {margin}" if (margin := show_error(error, scale)) else text


def show_error(error: float | None, scale: Scale) -> str:
    """Empty if there is none, or it is too small to show."""
    return text if error and re.search("[1-9]", text := _figure(error, scale)) else ""


def _figure(value: float, scale: Scale) -> str:
    match scale:
        case "money":
            for size, suffix in ((1e9, "bn"), (1e6, "m")):
                if abs(value) >= size:
                    return f"{value / size:,.2f}{suffix}"
            return f"{value:z,.0f}" if abs(value) >= 100 else f"{round(value, 2):z.3g}"
        case "percent":
            return f"{value:z.2%}"
        case "bp":
            return f"{value * 1e4:z,.1f}bp" if abs(value) >= 1e-4 else f"{value * 1e4:z.2f}bp"
        case "years":
            return f"{value:z.2f}".rstrip("0").rstrip(".") + "Y"
        case _:
            return f"{value:z,.0f}" if abs(value) >= 1000 else f"{value:z.4g}"
