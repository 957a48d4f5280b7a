"""What every reader of trades is given, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date

from tenorcube.readers.trades.trade_words import Terms
from tenorcube.schemas.indices import IndexKind, Indices


class Unsupported(ValueError):
    """A term of one trade that is not understood, or cannot be held."""


@dataclass(frozen=True)
class Reading:
    """What a run knows that its files of trades need not say."""

    adjusted: Callable[[date, str, str], date]
    """A day, moved to a business day of a calendar by an adjustment."""
    currency: str | None = None
    as_of: date | None = None
    indices: Indices = field(default_factory=Indices)
    index_kind: IndexKind = "term"
    """Of a floating leg that names no index."""
    past_fx: Callable[[str, str, date], float | None] | None = None
    """The price of one currency in another on a past day, if the run's histories have it."""


@dataclass(slots=True)
class Draft:
    """A trade in our own words, not yet checked."""

    line: str
    """Such as "row 14"."""
    terms: Terms
    causes: list[str] = field(default_factory=list)
    """Why it cannot be valued."""
    doubts: list[str] = field(default_factory=list)
    """Warnings, in words that are the same for every trade that they concern."""


@dataclass
class Drafts:
    name: str
    trades: list[Draft] = field(default_factory=list)
    facts: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    """Of the whole file. These always stop a run."""
    advice: dict[str, str] = field(default_factory=dict)
    """The entries of `columns` that would settle its problems."""
    titles: dict[str, str] = field(default_factory=dict)
    """What the file calls each field."""
    absent: list[str] = field(default_factory=list)
    """The fields whose absence is among the problems."""
