"""The cells of a text file or of a sheet, before anything is known of their layout."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from typing import Self

from tenorcube.schemas.errors import InputError

MOST_ROWS = 2_000_000
MOST_CELLS = 50_000_000

_INVISIBLE = re.compile(
    "\x1b\\[[0-9;]*m|[\x01-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\u200b-\u200f\u202a-\u202e\u2060\ufeff\u00ad]"
)
_SPACES = re.compile("[\u00a0\u2000-\u200a\u202f\u3000]")


@dataclass(frozen=True)
class Grid:
    """Trimmed text, without empty rows. Rows may differ in length."""

    name: str
    rows: list[list[str]]
    numbers: Sequence[int]
    """Of the rows, as an editor or a spreadsheet counts."""
    separator: str = ""
    """Empty if the file is not text."""
    warnings: Sequence[str] = field(default_factory=tuple)
    hides_percent: bool = False
    """Whether a cell shown as 2.5% would come as a bare 0.025."""
    line: str = "row"
    """What the user calls one of `rows`."""

    def place(self, index: int) -> str:
        return f"{self.name}, {self.line} {self.numbers[index]}"

    def transposed(self, top: int) -> Self:
        """With the table that starts at a row turned. Titles above it and remarks below it stay as they are."""
        end = len(self.rows)
        while end > top + 1 and not any(self.rows[end - 1][1:]) and self.rows[end - 1][0][0].isalpha():
            end -= 1
        above = [[" ".join(filter(None, cells))] for cells in self.rows[:top]]
        below = [cells[:1] for cells in self.rows[end:]]
        columns = enumerate(zip_longest(*self.rows[top:end], fillvalue=""), start=1)
        filled = {number: list(cells) for number, cells in columns if any(cells)}
        numbers = [*[1] * len(above), *filled, *[1] * len(below)]
        return replace(self, rows=[*above, *filled.values(), *below], numbers=numbers, line="column")


def check_size(name: str, rows: int, columns: int = 1) -> None:
    if rows > MOST_ROWS:
        raise InputError(f"{name}: has {rows:,} rows, and the limit is {MOST_ROWS:,} for one file. Split it.")
    if rows * columns > MOST_CELLS:
        raise InputError(f"{name}: has {rows:,} rows of {columns:,} cells, and the limit is {MOST_CELLS:,} cells.")


def filled_rows(name: str, numbered: Iterable[tuple[int, list[str]]]) -> tuple[list[list[str]], list[int]]:
    """The rows that hold something, and their numbers."""
    kept = {number: cells for number, cells in numbered if any(cells)}
    check_size(name, len(kept), max(map(len, kept.values()), default=0))
    return list(kept.values()), list(kept)


def visible(text: str) -> str:
    """Text in which what looks the same is the same."""
    text = _INVISIBLE.sub("", text)
    return text if text.isascii() else unicodedata.normalize("NFC", _SPACES.sub(" ", text))
