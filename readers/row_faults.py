"""The faults of many rows as a few lines, one for each cause."""

import re
from collections.abc import Iterable

from tenorcube.schemas.wording import listed

_OF_A_ROW = re.compile(r"(?P<file>.*?), (?P<line>row|line) (?P<row>\d+(?: \(.*?\))?): (?P<cause>.*)").fullmatch
_PARTICULARS = re.compile(r"""(?<=: )"[^"]*"|'[^']*'|\d[\d.,-]*""").sub
_MOST_VARIANTS, _MOST_ROWS = 10, 20


def grouped(lines: Iterable[str]) -> list[str]:
    """In order of first appearance. Of causes that differ only in their cell, the first few are given in full."""
    groups: dict[tuple[str, str, str], dict[str, list[str]]] = {}
    for line in lines:
        if match := _OF_A_ROW(line):
            group = groups.setdefault((match["file"], match["line"], _PARTICULARS("", match["cause"])), {})
            group.setdefault(match["cause"], []).append(match["row"])
        else:
            groups[line, "", ""] = {}
    found = []
    for (start, word, _), variants in groups.items():
        causes = list(variants.items())
        if rest := [row for _, rows in causes[_MOST_VARIANTS:] for row in rows]:
            causes[_MOST_VARIANTS:] = [("the same, with other values.", rest)]
        found += [f"{start}, {word}{'s' * (len(rows) > 1)} {listed(rows, _MOST_ROWS)}: {text}" for text, rows in causes]
        found += [] if variants else [start]
    return found
