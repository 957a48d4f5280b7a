"""What a row of a snapshot quotes: a tenor such as 5Y, a FRA such as 3x6, or a future such as SR3H5."""

import re
from dataclasses import dataclass, replace
from typing import Literal

from tenorcube.readers.tenor_names import OVERNIGHT, bare_tenor, tenor_in
from tenorcube.readers.titles import key
from tenorcube.schemas.units import Period

Instrument = Literal["deposit", "swap", "fra", "future", "basis"]

_INSTRUMENTS: dict[Instrument, re.Pattern[str]] = {
    "basis": re.compile("basis"),
    "future": re.compile("^fut|futures?$"),
    "fra": re.compile("^fras?$|forwardrate"),
    "deposit": re.compile("^dep|cash|^mm$|moneymarket|fixing"),
    "swap": re.compile("swap|^ois|^irs"),
}
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_MONTH_CODES = "fghjkmnquvxz"
_MONTHLY_CONTRACTS = "sr1|ser|ff|zq"
_QUARTERLY_CONTRACTS = "sr3|sfr|sra|er|i|fei|feu3|ed|ge|sfi|so3|esr|er3"
_CONTRACT = re.compile(
    rf"(?:(?P<monthly>{_MONTHLY_CONTRACTS})|{_QUARTERLY_CONTRACTS})? ?"
    rf"(?:(?P<code>[{_MONTH_CODES}])|(?P<name>{'|'.join(_MONTHS)})[a-z]*[- ']?)(?P<year>\d\d?|\d{{4}})(?: comdty)?"
)
_FRA = re.compile(r"(?:fra ?)?(\d\d?) ?m? ?[x×] ?(\d\d?) ?m?(?: ?fra)?")
_SHORT_DATES = {"tn": "TN", "tomnext": "TN", "sn": "SN", "spotnext": "SN"}


@dataclass(frozen=True)
class Term:
    label: str
    tenor: Period
    """From spot to its end; of a future, the length of its period."""
    instrument: Instrument | None = None
    """None if it is the usual one of its curve's kind."""
    start: Period | None = None
    """Of a FRA, from spot."""
    month: tuple[str, int] | None = None
    """Of a future: the last digits of its year, and its month."""


def term_named(text: str, instrument: str = "") -> Term | None:
    """Raises `ValueError` if the word for the instrument is unknown, or does not fit the text."""
    plain, said = " ".join(text.lower().split()), _instrument(instrument)
    if fra := _FRA.fullmatch(plain):
        start, end = int(fra[1]), int(fra[2])
        term = Term(f"{start}x{end}", Period(end, "M"), "fra", Period(start, "M")) if end > start else None
    elif contract := _CONTRACT.fullmatch(plain):
        month = _MONTHS.index(contract["name"]) if contract["name"] else _MONTH_CODES.index(contract["code"])
        length = Period(1 if contract["monthly"] else 3, "M")
        term = Term(text, length, "future", month=(contract["year"], month + 1))
    elif key(text) in _SHORT_DATES:
        term = Term(_SHORT_DATES[key(text)], OVERNIGHT)
    else:
        tenor = bare_tenor(text) or (tenor_in([text]) if len(text) < 60 else None)
        term = Term(tenor.label, tenor) if tenor else None
    if term is None or said is None:
        return term
    if term.instrument != said and {said, term.instrument} & {"fra", "future"}:
        raise ValueError(f'"{text}" is not a {said}. Write a FRA as 3x6, and a future as SR3H5 or Mar25')
    return replace(term, instrument=said)


def _instrument(word: str) -> Instrument | None:
    if not word:
        return None
    for instrument, pattern in _INSTRUMENTS.items():
        if pattern.search(key(word)):
            return instrument
    raise ValueError(f'"{word}" is not an instrument. Choose from: {", ".join(sorted(_INSTRUMENTS))}')
