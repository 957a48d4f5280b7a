"""What the title of a column says: its name, its unit, its multiple and its currency."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from tenorcube.readers.numerals import CURRENCIES, MULTIPLES
from tenorcube.schemas.units import RateUnit

_PERCENT = re.compile(
    r"(?<![\d.,])(?<!\d )%|(?<![a-z])(per ?cent|percentage points|pct|pcpa|prozent|procent|pourcent(age)?)(?![a-z])",
    re.IGNORECASE,
)
# In capitals and by itself, BP is a company.
_BASIS_POINTS = re.compile(
    r"(?<![A-Za-z\d])(?<!\d )(bp|(?i:bps|basis[ _]?p(oints?|unkten?))|(?<=[(\[_])BP)(?![A-Za-z])"
)
_DECIMAL = re.compile(r"(^|[(\[_]|\bin |\bas |: ?)decimal(?![a-z]| [a-z])", re.IGNORECASE)
_ONLY_A_UNIT = re.compile(
    r"[(\[]?(in )?(%|per ?cent|pct|bps?|basis points|decimal)( per annum| ?p\.?a\.?)?[)\]]?", re.IGNORECASE
).fullmatch
_UNIT_WORDS = {"%", "pct", "percent", "bp", "bps", "decimal"}
_THOUSANDS = {"000": 10**3, "000s": 10**3, "teur": 10**3}
_PERIOD_WORDS = {"years": "Y", "yrs": "Y", "year": "Y", "y": "Y", "months": "M", "weeks": "W", "days": "D"}
_QUALIFIERS = {*_UNIT_WORDS, *_THOUSANDS, *MULTIPLES, *CURRENCIES, *_PERIOD_WORDS, "in", "p", "a", "pa"}
_INDEXES = {"sofr": "USD", "euribor": "EUR", "eonia": "EUR", "estr": "EUR", "sonia": "GBP", "tona": "JPY"}
_WORDS = re.compile(r"[^\W_]+|[%$€£¥]")


@dataclass(frozen=True)
class Title:
    """ "Notional (USD mm)" has the name "notional", the currency USD and the multiple of a million."""

    text: str
    name: str
    unit: RateUnit | None
    multiple: int
    currency: str | None
    period_unit: str | None
    remark: str
    """What stands in brackets and is none of the above."""


def key(text: str) -> str:
    """A name without its case, accents, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text.casefold())))


def unit_in(text: str) -> RateUnit | None:
    """The unit that some words state, if they state just one."""
    patterns: dict[RateUnit, re.Pattern[str]] = {"%": _PERCENT, "bp": _BASIS_POINTS, "decimal": _DECIMAL}
    text = unicodedata.normalize("NFKC", text)
    units = [unit for unit, pattern in patterns.items() if pattern.search(text)]
    return units[0] if len(units) == 1 else None


def currency_in(texts: Iterable[str]) -> str | None:
    """The currency that some titles name by its code or by an index, if they name just one."""
    words = {word for text in texts for word in re.findall(r"[a-z]+", text.lower())}
    named = {code for word in words if (code := CURRENCIES.get(word) or _INDEXES.get(word))}
    return named.pop() if len(named) == 1 else None


def is_unit(text: str) -> bool:
    """Whether a cell holds a unit and nothing else."""
    return _ONLY_A_UNIT(text) is not None


def is_qualifier(text: str) -> bool:
    """Whether a cell holds only a unit, a currency or a multiple."""
    return is_unit(text) or {*_WORDS.findall(text.casefold())} <= _QUALIFIERS - {"a", "b", "p", "y"}


def title(text: str) -> Title:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold().replace("basis points", "bp")
    spaced = re.sub(r"\b(usd|eur|gbp|jpy)(?=(k|m|mm|mn|bn)\b)", r"\1 ", spaced).replace("per cent", "%")
    words = _WORDS.findall(re.sub(r"[(\[].*?[)\]]", " ", spaced))
    extra = _WORDS.findall(" ".join(re.findall(r"[(\[](.*?)[)\]]", spaced)))
    while len(words) > 1 and words[-1] in _QUALIFIERS:
        extra.append(words.pop())
    if len(words) > 1 and words[0] in CURRENCIES:
        extra.append(words.pop(0))
    if "'000" in text.replace("’", "'") or "000s" in text:
        extra = [word for word in extra if word != "s"]
    multiples = MULTIPLES | _THOUSANDS
    return Title(
        text,
        key("".join(words)),
        next(filter(None, (unit_in(word) for word in extra if word in _UNIT_WORDS)), None),
        next((multiples[word] for word in extra if word in multiples), 1),
        next((CURRENCIES[word] for word in extra if word in CURRENCIES), None),
        next((_PERIOD_WORDS[word] for word in (*extra, *words) if word in _PERIOD_WORDS), None),
        " ".join(word for word in extra if word not in _QUALIFIERS),
    )


class Renaming:
    """The setting `columns`: from titles, in any case and with * for anything, to what they stand for."""

    def __init__(self, columns: Mapping[str, str]) -> None:
        self._columns = columns
        self._used: set[str] = set()
        # The longest pattern is the most particular, and a whole title more so than any.
        ordered = sorted(columns, key=lambda pattern: ("*" in pattern, -len(pattern)))
        self._patterns = {p: re.compile(".*".join(map(re.escape, _plain(p).split("*")))) for p in ordered}

    def of(self, *titles: str, patterns: bool = True) -> str | None:
        """What a column that goes by any of these titles stands for."""
        for pattern, compiled in self._patterns.items():
            if (patterns or "*" not in pattern) and any(compiled.fullmatch(_plain(text)) for text in titles):
                self._used.add(pattern)
                return self._columns[pattern]
        return None

    def unused(self) -> list[str]:
        return [pattern for pattern in self._columns if pattern not in self._used and pattern != "*"]


def _plain(text: str) -> str:
    return " ".join(text.casefold().split())
