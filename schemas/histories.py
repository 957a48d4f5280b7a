"""The run file's [histories.NAME] tables."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, StrictBool

from tenorcube.schemas.conventions import Currency
from tenorcube.schemas.file_format import FileFormat
from tenorcube.schemas.settings import Day, Names, Table, one_or_many
from tenorcube.schemas.units import Count, Number, Rate

CurveKind = Literal["swap", "ois", "deposit", "par", "zero"]


class Cleaning(Table):
    """Rules that fill missing quotes and replace false ones. Every change is logged."""

    fill: StrictBool = True
    """Fill missing quotes: across tenors, across one or two days, and at the ends of a curve."""
    spread_to: str | None = None
    """A history at a constant spread to which the ends of a curve are extended. By default they are flat."""
    outliers: StrictBool = True
    """Where a series' changes have fatter tails than a normal sample, replace jumps that reverse within two days."""
    share: Annotated[Rate, Field(gt=0, le=0.25)] = 0.03
    """The share of changes that count as large, in that test and for those jumps."""
    seed: Annotated[Count, Field(ge=0, lt=2**32)] = 0
    """Of that test's normal samples."""
    spike_days: Annotated[Count, Field(ge=0, le=5)] | None = None
    """Replace runs of up to so many days that stand 10% off the quote before. The default is 5 for a lone series."""
    noise: Annotated[Number, Field(ge=0)] = 4
    """A jump is false only if it is also this many standard deviations of the changes. Zero gives the paper's rules."""


def _cleaning(value: object) -> object:
    return {} if value is True else None if value is False else value


CleaningChoice = Annotated[Cleaning | None, BeforeValidator(_cleaning, json_schema_input_type=bool | Cleaning)]


class HistorySettings(FileFormat):
    """Dated quotes, from one file or several."""

    files: Annotated[Names, Field(min_length=1)]
    """Paths, globs or URLs, relative to the run file."""
    kind: CurveKind | Literal["series"]
    """What the quotes are."""
    currency: Currency | None = None
    """By default, the run's."""
    unchanged_on: Annotated[list[Day], BeforeValidator(one_or_many)] = Field(default_factory=list)
    """Days whose quotes rightly repeat the day before's. On any other `as_of`, such a row is refused as stale."""
    clean: CleaningChoice = None
    """`true`, or a table of rules. Nothing is cleaned unless this asks for it, and past fixings never are."""
