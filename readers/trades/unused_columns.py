"""The columns that fill no field. Each is named in a warning, and one that seems to hold a term refuses its trades."""

import re
from collections.abc import Callable, Sequence
from functools import cache

from tenorcube.readers.date_spellings import is_date
from tenorcube.readers.numerals import CURRENCIES, is_missing, is_number, numeral
from tenorcube.readers.record_columns import mostly, sample
from tenorcube.readers.tenor_names import frequency
from tenorcube.readers.titles import Title, key
from tenorcube.readers.trades.drafts import Reading
from tenorcube.readers.trades.trade_titles import DESCRIBES
from tenorcube.readers.trades.trade_words import DAY_COUNTS, DIRECTIONS, STATUSES, TYPES, Terms
from tenorcube.schemas.file_format import IGNORE

_TERM_TITLE = re.compile(
    r"daycount|dcc|dcf|freq|calendar|(?<!cont)(?<!en)roll|stub|convention|(?<!f)lag$|delay|offset|gearing|leverage|multipl|amorti|accret"
    r"|break(?!down)|call|puttable|cancell?able|extend|upfront|notional|nominal|strike|index|spread|margin|floor|^cap$|capped"
    r"|caprate|collar|barrier|knock|trigger|step|arrears|compound|averag|lookback|lockout|cutoff|shift|exercise"
    r"|optionality|embedded|terminat|inflation|digital|quanto|schedule|coupon|fixedrate|payoff|formula|participation"
).search
_TERM_TO_COME = re.compile(
    r"(next|last|current)?(call|exercise|break|spread|floor|cap|strike|stepup)(date|value|rate)?"
).fullmatch
_LABELS = re.compile(r"(source|(?<!pa)id|ref|bucket|coupon(amount|date|payment))$").search
_NAMES = re.compile(
    r"counterpart|cpty|client|customer|entity|issuer|broker|trader|user|desk|book|portfolio|strategy|hedge|account"
    r"|clear|ccp|sector|system|source|^name$|(id|ref|lei|uti|usi|isin|cusip)$"
).search
_TERM_WORDS = re.compile(
    r"\b(bermudan|american|callable|cancell?able|put+able|extend[ai]ble|amorti[sz]\w+|accreting|step[- ]?(up|down)"
    r"|capped|floored|(cap|floor) (at|of|@)|knock[- ]?(in|out)|barrier|range accrual|cms|in[- ]arrears|inverse|quanto"
    r"|zero[- ]coupon|inflation|digital|look[- ]?back|lock[- ]?out|break clause|mandatory break|leveraged|geared)\b"
    r"|(sofr|ibor|estr|sonia|tona|saron|funds|\bL)( ?\d+m)? ?[-+] ?\d+(?![\d.]*[-/ ]?[dwmy]\b)(?!\d*-\d)",
    re.IGNORECASE,
).search
_SAYS_NOTHING = {"no", "n", "false", "bullet", "standard", "regular", "vanilla", "notapplicable", "constant"}
_SAYS_NOTHING |= {"fixed", "float", "floating"}
_OTHER_CURRENCY = re.compile(r"report|base|pv|mtm|valu|collateral|csa|book|desk|portfolio|local|home|premium").search
_CONVERTED = re.compile(r"equiv|eqv|report|base").search
_LARGEST_RATE = 20
_KINDRED = {"cap": "collar", "floor": "collar", "swap": "swaption"}
"""A collar has a cap and a floor, and a swaption a swap."""

Check = Callable[[str, Terms], str | None]
"""Why a trade with this cell cannot be valued, if it cannot."""


def says_nothing(cell: str, heading: Title) -> bool:
    """Whether a cell is one of the ways to fill a column for a trade that lacks its term."""
    if is_missing(cell) or key(cell) in _SAYS_NOTHING:
        return True
    if not (found := numeral(cell.removesuffix("D"))):
        return False
    if re.search("gearing|leverage|multipl|participation", heading.name):
        return (100 if found.unit else 1) in found.readings.values()
    return not any(found.readings.values()) and not re.search("floor|strike", heading.name)


def check_of(heading: Title, cells: Sequence[str], reading: Reading) -> Check | None:
    """The test that an unused column puts to each trade, or None if it cannot hold a term."""
    name, some = heading.name, sample(cells)
    mend = f'Map the column in columns, or set it to "{IGNORE}" if it changes no cash flow.'
    if some and all(cell.lower() in CURRENCIES for cell in some):
        return None if _OTHER_CURRENCY(key(heading.text)) else lambda cell, terms: _other_currency(cell, terms, reading)
    is_converted = re.search("notional|nominal", name) and (heading.currency or _CONVERTED(key(heading.text)))
    is_label = _LABELS(name) or (_NAMES(name) and not _TERM_TITLE(name))
    if (DESCRIBES(name) and not _TERM_TO_COME(name)) or is_converted or is_label:
        return None
    is_titled, example = _TERM_TITLE(name) is not None, list[str]()

    @cache
    def cause(cell: str) -> str | None:
        if says_nothing(cell, heading):
            return None
        if cell in STATUSES and STATUSES(cell) == "closed":
            return f'"{cell}" seems to say that the trade is closed. Map the column to status, or to "{IGNORE}".'
        if not (is_titled or _is_term(cell)):
            return None
        example[:] = example or [cell[:60]]
        return f'seems to hold a term, such as "{example[0]}", and is not read. {mend}'

    @cache
    def claim(cell: str) -> tuple[str, str] | None:
        if cell in TYPES:
            return "type", TYPES(cell).partition(":")[0]
        index = reading.indices.find(cell, reading.currency) if len(cell) < 40 and not is_number(cell) else None
        return ("index", index.family) if index and index.is_named else None

    def check(cell: str, terms: Terms) -> str | None:
        if not (said := claim(cell)):
            return cause(cell)
        if said[0] == "type":
            fits = terms.get("type", "swap") in (said[1], _KINDRED.get(said[1])) and not _TERM_WORDS(cell)
        else:
            fits = "discount" in name or any(text.startswith(said[1]) for n, text in terms.items() if "index" in n)
        return None if fits else f'"{cell}" is not the {said[0]} that the trade is read with. {mend}'

    # Ids and amounts differ on every row, and a large file has no time to try each as an index.
    if len(some) > 100 and not is_titled and not any(" " in cell or cause(cell) or claim(cell) for cell in some):
        return lambda cell, _: cause(cell) if _TERM_WORDS(cell) else None
    return check


def _is_term(cell: str) -> bool:
    if found := numeral(cell):
        return found.unit == "bp" or (found.unit == "%" and min(map(abs, found.readings.values())) < _LARGEST_RATE)
    return bool(_TERM_WORDS(cell) or ("/" in cell and cell in DAY_COUNTS) or (len(cell) > 5 and frequency(cell)))


def _other_currency(cell: str, terms: Terms, reading: Reading) -> str | None:
    code = CURRENCIES.get(cell.lower(), cell.upper())
    own = [terms[name] for name in ("currency", "pay_currency", "receive_currency") if name in terms]
    if is_missing(cell) or code in (own or [reading.currency or code]):
        return None
    return f"says {code}, and the trade is read in {' and '.join(own) or reading.currency}. Map the column to currency."


def guess(name: str, columns: dict[str, list[str]]) -> str | None:
    """The title of the unused column whose cells look most like a field that is needed."""

    def sizes(cells: list[str]) -> list[float]:
        return [abs(float(min(map(found.value, found.readings)))) for cell in cells if (found := numeral(cell))]

    tests: dict[str, Callable[[list[str]], object]] = {
        "id": lambda cells: len(set(cells)) == len(cells) and not any(map(is_date, cells)),
        "direction": lambda cells: mostly(DIRECTIONS.__contains__, cells),
        "notional": lambda cells: not mostly(is_date, cells) and min(sizes(cells), default=0) >= 10_000,
        "rate": lambda cells: mostly(is_number, cells) and max(sizes(cells), default=99) < _LARGEST_RATE,
        "maturity": lambda cells: mostly(is_date, cells),
        "netting_set": lambda cells: not any(is_number(c) or is_date(c) or c in DIRECTIONS for c in cells),
    }
    fitting = [text for text, cells in columns.items() if (some := [c for c in cells[:200] if c]) and tests[name](some)]
    return fitting[-1 if name == "maturity" else 0] if fitting else None
