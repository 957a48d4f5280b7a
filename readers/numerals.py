"""Numbers as people write them: 1,234.5 and 1.234,5, (0.25), 2.5%, 40bp, $10mm; and the marks for none."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from itertools import filterfalse

import numpy as np

from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.file_format import DecimalMark
from tenorcube.schemas.units import RateUnit

MULTIPLES = {
    **dict.fromkeys(("k", "tsd", "thousand", "thousands"), 10**3),
    **dict.fromkeys(("m", "mm", "mn", "mio", "mln", "mil", "million", "millions"), 10**6),
    **dict.fromkeys(("b", "bn", "bln", "mrd", "billion", "billions"), 10**9),
}
CURRENCIES = {"$": "USD", "us$": "USD", "€": "EUR", "£": "GBP", "¥": "JPY"} | {
    code.lower(): code for code in re.findall(r"\w+", "USD EUR GBP JPY CHF CAD AUD NZD SEK NOK DKK PLN CNY HKD SGD")
}

_MISSING = re.compile(
    r"[.\-–—_*:]{0,3}|…|n[./]?[acd]\.?|nan|nat|null|none|nil|<na>|\\n|k\.a\.|missing|\(blank\)|#nv|#n/?a\b.*"
    r"|(bank )?holiday|closed|no data|not available",
    re.IGNORECASE,
)
_CURRENCY = "|".join(map(re.escape, CURRENCIES))
_NUMERAL = re.compile(
    rf"(?P<open>\()?(?P<sign>[-+])? ?(?P<before>{_CURRENCY})? ?(?P<inner>-)?"
    r"(?P<digits>[0-9](?:[0-9.,' _]{0,40}[0-9])?\.?|[.,][0-9]{1,40})(?P<exponent>e[-+]?[0-9]{1,2})? ?"
    rf"(?P<suffix>%|pct|bps?|{'|'.join(MULTIPLES)})?\.? ?(?P<after>{_CURRENCY})?(?P<trailing>-)?(?(open)\)(?P<late>%)?)"
)
_SIMPLE = r"-?(?:[0-9]{1,40}(?:[.,][0-9]{1,40})?|[.,][0-9]{1,40})"
"""Digits with one point or comma at most. Nearly all cells are such, and are handled a whole column at a time."""
_IS_SIMPLE = re.compile(_SIMPLE).fullmatch
_OTHER_LINES = re.compile(rf"\n(?!{_SIMPLE}\n)(.*)").findall
_SURE_LINE = {
    mark: re.compile(rf"\n(?!-?[1-9][0-9]{{0,2}}[{mark}][0-9]{{3}}\n)(-?[0-9]*[{mark}][0-9]+)(?=\n)").search
    for mark in ".,"
}
_EITHER_WAY = re.compile(r"-?[1-9][0-9]{0,2}[.,][0-9]{3}").fullmatch
_DIGITS = {
    mark: re.compile(
        rf"([0-9]*|[1-9][0-9]{{0,2}}(?P<gap>[{other}' _])(?:[0-9]{{2,3}}(?P=gap))*[0-9]{{3}})(?:[{mark}]([0-9]*))?"
    ).fullmatch
    for mark, other in (".,", ",.")
}
_MARKS: tuple[DecimalMark, DecimalMark] = (".", ",")
_SIGNS = str.maketrans("−–‐’", "---'")


class CellError(ValueError):
    """A fault in one cell, raised by code that knows its text but not its place."""

    def __init__(self, cell: str, cause: str) -> None:
        super().__init__(f'"{cell[:60]}" {cause}')
        self.cell = cell


def is_missing(cell: str) -> bool:
    return _MISSING.fullmatch(cell) is not None


@dataclass(frozen=True)
class Numeral:
    """A number taken apart, with its decimal mark still open."""

    readings: dict[DecimalMark, Decimal]
    """Its value under each decimal mark that it can be read with, before its suffix is applied."""
    suffix: str
    currency: str | None

    @property
    def unit(self) -> RateUnit | None:
        return "%" if self.suffix in ("%", "pct") else "bp" if self.suffix in ("bp", "bps") else None

    def value(self, mark: DecimalMark) -> Decimal:
        """With k, mm or bn applied."""
        return self.readings[mark] * MULTIPLES.get(self.suffix, 1)


def numeral(cell: str) -> Numeral | None:
    text = cell if cell.isascii() else unicodedata.normalize("NFKC", cell).translate(_SIGNS)
    if not (match := _NUMERAL.fullmatch(text.lower())):
        return None
    signs = [match[group] for group in ("open", "sign", "inner", "trailing") if match[group]]
    if len(signs) > 1:
        return None
    readings: dict[DecimalMark, Decimal] = {}
    for mark in _MARKS:
        if parts := _DIGITS[mark](match["digits"]):
            whole = parts[1].replace(parts["gap"], "") if parts["gap"] else parts[1]
            size = Decimal(f"{whole or 0}{'.' if parts[3] else ''}{parts[3] or ''}{match['exponent'] or ''}")
            readings[mark] = -size if signs and signs != ["+"] else size
    suffix = match["suffix"] or match["late"] or ""
    if (suffix == "%" or match["exponent"]) and _EITHER_WAY(match["digits"]):
        readings = {mark: value for mark, value in readings.items() if mark in match["digits"]}
    return Numeral(readings, suffix, CURRENCIES.get(match["before"] or match["after"])) if readings else None


def is_number(cell: str) -> bool:
    return _IS_SIMPLE(cell) is not None or numeral(cell) is not None


def spelled(number: float | Decimal) -> str:
    """A number that a file stores as such, as text that can be read in only one way."""
    text = str(number).removesuffix(".0")
    return text + "0" if _EITHER_WAY(text) else text


class NumberColumn:
    """The cells of a column, sorted into numbers, missing values and words."""

    def __init__(self, cells: Sequence[str], missing: Collection[str] = ()) -> None:
        self.cells = cells
        text = "\n".join(["", *cells, ""])
        is_by_line = text.count("\n") == len(cells) + 1
        unusual = dict.fromkeys(_OTHER_LINES(text) if is_by_line else filterfalse(_IS_SIMPLE, cells))
        others = {cell: numeral(cell) for cell in unusual if cell not in missing and not is_missing(cell)}
        blanks = dict.fromkeys([*unusual, *missing], "nan")
        self._simple = "\n".join(["", *map(blanks.get, cells, cells), ""])
        """One line a cell, with nan for all that are not simple numbers."""
        self.written = {cell: found for cell, found in others.items() if found}
        """The numbers that are more than digits and one mark."""
        self.words = [cell for cell, found in others.items() if not found]
        self.suffixes = {found.suffix for found in self.written.values()}
        self.has_numbers = bool(self.written or re.search("[0-9]", self._simple))

    @cached_property
    def proofs(self) -> dict[DecimalMark, str]:
        """For each decimal mark, a cell that can be read with no other."""
        found = {next(iter(n.readings)): cell for cell, n in reversed(self.written.items()) if len(n.readings) == 1}
        matches = {mark: _SURE_LINE[mark](self._simple) for mark in _MARKS if mark in self._simple}
        return found | {mark: match[1] for mark, match in matches.items() if match}

    def mark(self, given: DecimalMark | None, shown: DecimalMark | None, separator: str, rates: bool) -> DecimalMark:
        """The decimal mark: the one `given`, else what this column proves, else what its table has `shown`.

        `rates` says that the numbers are far below a thousand, as percentages are and basis points may not be.
        """
        if given:
            if wrong := self.proofs.get("," if given == "." else "."):
                raise CellError(wrong, f'is not a number with the decimal mark "{given}".')
            return given
        if len(self.proofs) == 2:
            raise CellError(self.proofs[","], f'has a decimal comma, but "{self.proofs["."]}" a decimal point.')
        if self.proofs:
            return next(iter(self.proofs))
        simple = dict.fromkeys(self._simple.split())
        unsure = [cell for cell in simple if "." in cell or "," in cell]
        unsure += [cell for cell, found in self.written.items() if len(set(found.readings.values())) > 1]
        written = [mark for mark in _MARKS if any(mark in cell for cell in unsure)]
        if not written:
            return "."
        # 500.000 is a round amount as often as it is a price, and only a comma-separated file rules that out.
        is_round = separator != "," and not rates and all(cell.endswith(".000") for cell in unsure)
        if shown and not (is_round and shown == "."):
            return shown
        has_hundreds = any(cell.lstrip("-").isdigit() and abs(float(cell)) >= 100 for cell in simple)
        if len(written) == 1 and rates and not has_hundreds and self.suffixes.isdisjoint({"bp", "bps"}):
            return written[0]
        if written == ["."] and separator != ";" and not is_round:
            return "."
        raise CellError(unsure[0], 'may have a decimal mark or a thousands separator. Set decimal_mark to "." or ",".')

    def floats(self, mark: DecimalMark) -> dict[RateUnit | None, Floats]:
        """The values by the unit that their cells carry, with NaN in the other cells."""
        text = self._simple.replace(",", "") if mark == "." else self._simple.replace(".", "").replace(",", ".")
        parts: dict[RateUnit | None, Floats] = {None: np.array(text.split(), float)}
        for unit in dict.fromkeys(found.unit for found in self.written.values()):
            values = {cell: float(found.value(mark)) for cell, found in self.written.items() if found.unit == unit}
            parts[unit] = np.fmax(np.array(list(map(values.get, self.cells)), float), parts.get(unit, np.nan))
        return {unit: part for unit, part in parts.items() if not np.isnan(part).all()}


def shown_mark(columns: Iterable[NumberColumn]) -> DecimalMark | None:
    """The decimal mark that the columns of a table prove, if they agree."""
    marks = {mark for column in columns for mark in column.proofs}
    return marks.pop() if len(marks) == 1 else None
