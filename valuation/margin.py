"""Initial margin on paths: what the schedule, a VaR study or any other source of it offers."""

from collections.abc import Iterator
from typing import Protocol

from tenorcube.models.model import Paths
from tenorcube.schemas.arrays import Floats
from tenorcube.valuation.book import Book


class PathMargin(Protocol):
    """It is sent to workers."""

    def along(self, paths: Paths) -> Iterator[Floats]:
        """At each of its times, the margin (netting set, path); with one column if it is the same on all paths."""


class MarginSource(Protocol):
    def on(self, book: Book, times: Floats, averaged_over: float = 0.0) -> PathMargin:
        """For a book or a group of it, at ascending times; with `averaged_over`, as an integral in time needs it."""
