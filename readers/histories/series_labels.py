"""What the rows above a table, and a legend beside it, say about each of its series."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from operator import itemgetter

from tenorcube.readers.date_spellings import is_date
from tenorcube.readers.histories.date_search import DATE_TITLE
from tenorcube.readers.histories.dated_tables import DatedTable
from tenorcube.readers.numerals import is_missing, is_number
from tenorcube.readers.tenor_names import bare_tenor, numbered_tenors, tenor_in
from tenorcube.readers.titles import key, title, unit_in
from tenorcube.schemas.units import Period, RateUnit

UNIT_LABEL = re.compile(r"units?|einheit|unite|unitmeasure|unitofmeasure|単位").fullmatch
METADATA = re.compile(
    r"unit|einheit|dimension|multipl|decimals|dezimal|freq|format|source|quelle|comment|kommentar|bemerk|note|updat"
    r"|^stand|public|publish|release|season|range|categor|kategor|currency|^type$|start|^end|generat|export|creat"
    r"|status|flag|^obs(conf|pre|com)|revision|collection|statisticsname"
).search
_GENERIC = re.compile(
    r"(px|last|mid|bid|ask|adj|obs|closing)*(values?|wert|rates?|yield|price|close|last|mid|bid|ask|quote|level)?"
).fullmatch
_NAMING = re.compile(
    r"|.*(id|code|ticker|security|instrument|ric|name|title|description|series|tenor|maturity)"
).fullmatch
_STATEMENT = re.compile(
    r"(\W*notes?\W+)?\W*(units?\W+|((all )?(rates|yields|spreads|figures|values|data) (are )?)?"
    r"((quoted|expressed|shown) )?in )(%|per ?cent|basis points|bps?|decimal)( per annum| p\.a)?\W*",
    re.IGNORECASE,
).fullmatch
_COUNTED_IN = re.compile(r"(?:maturit(?:y|ies)|tenors?|terms?)\W+(?:in )?(days|weeks|months|years)", re.IGNORECASE)
_MULTIPLIER_LABEL = re.compile(r"(unit)?multiplier|unitmult|dimension").fullmatch
_MULTIPLE = re.compile(r"\bten(th)?s?\b|hundred|hundert|thousand|tausend|[mb]illi[oa]", re.IGNORECASE).search
_LEGEND_ROWS = 200


@dataclass(frozen=True)
class Label:
    """What is said about one series."""

    title: str
    texts: Sequence[str] = field(default_factory=tuple)
    """Its other names and its descriptions."""
    tenor: Period | None = None
    unit: RateUnit | None = None
    multiplier: str | None = None
    """As the file words it, if its numbers are not in ones of their unit."""
    is_ignored: bool = False


def is_generic(text: str) -> bool:
    """Whether a title, such as Value or PX_LAST, could stand over any series."""
    return _GENERIC(title(text).name) is not None


def one_unit(texts: Iterable[str]) -> RateUnit | None:
    units = {unit for text in texts if (unit := unit_in(text))}
    return units.pop() if len(units) == 1 else None


def multiplier_in(about: str, cells: Iterable[str]) -> str | None:
    """A multiplier other than one, in a row or column titled `about`. SDMX gives it as a power of ten."""
    ones = r"0([.,]00?)?" if about == "unitmult" else r"[01]([.,]00?)?"
    for cell in sorted(cells) if _MULTIPLIER_LABEL(about) else ():
        if _MULTIPLE(cell) or (is_number(cell) and not re.fullmatch(ones, cell)):
            return cell
    return None


class Headings:
    """The rows above the quotes. In each, the cell over the dates says what the cells over the quotes are."""

    def __init__(self, table: DatedTable, blocks: dict[int, list[int]]) -> None:
        self._blocks = blocks
        self._head = _without_notes(table.head)
        left = min(blocks)
        beside = [cells[:left] for cells in table.grid.rows[:_LEGEND_ROWS]] if left > 1 else []
        self._legend = [cells for cells in (*self._head[:-1], *beside) if sum(map(bool, cells)) > 1]
        self._left = left
        # A title that spans the table is in a row of its own; a unit over one column of many is not for them all.
        quoted = [column for columns in blocks.values() for column in columns]
        lone = [cells for cells in self._head[:-1] if len(quoted) < 2 or _is_caption(cells, quoted)]
        self.unit = one_unit(cell for cells in lone for cell in cells if len(cell) < 200)
        if self._head and not self.unit:
            self.unit = unit_in(self._head[-1][left])
        self.unit = self.unit or one_unit(filter(_STATEMENT, table.remarks))
        counted = (match[1] for cells in lone for cell in cells if (match := _COUNTED_IN.search(cell)))
        self._period_unit = next((word[0].upper() for word in counted), None)

    def labels(self) -> dict[int, Label]:
        labels = {}
        for dates, columns in self._blocks.items():
            rows = [cells for cells in self._head if cells is self._head[-1] or _describes(cells, dates, columns)]
            numbered = self._numbered(rows, dates, columns)
            for column in columns:
                labels[column] = self._label(rows, dates, column, numbered.get(column))
        return labels

    def _numbered(self, rows: list[list[str]], dates: int, columns: list[int]) -> dict[int, Period]:
        """Tenors from a row of bare numbers."""
        for cells in reversed(rows):
            unit = title(cells[dates]).period_unit or (self._period_unit if cells is rows[-1] else None)
            names = [cells[column] for column in columns]
            is_tenors = unit or cells is rows[-1] or key(cells[dates]) in ("maturity", "tenor", "term")
            if is_tenors and (tenors := numbered_tenors(names, unit)):
                return {column: tenors[cells[column]] for column in columns if cells[column] in tenors}
        return {}

    def _label(self, rows: list[list[str]], dates: int, column: int, numbered: Period | None) -> Label:
        columns = self._blocks[dates]
        own, units = [], []
        for cells in reversed(rows):
            about, cell = key(cells[dates]), cells[column]
            if UNIT_LABEL(about):
                units.append(cell)
            elif (
                cell and not _is_stamp(about, cell) and (cells is rows[-1] or (not METADATA(about) and _is_words(cell)))
            ):
                is_shared = len(columns) > 1 and len({cells[other] for other in columns}) == 1
                is_name = cells is rows[-1] or _NAMING(about) or DATE_TITLE(about) or len(columns) > 1
                own.append((is_shared, cell, is_name and not is_shared and not is_generic(cell)))
        names = [cell for _, cell, is_name in own if is_name]
        texts = [cell for _, cell, _ in sorted(own, key=itemgetter(0))]
        name = names[0] if names else texts[0] if texts else ""
        if not names or len(self._blocks) > 1:
            captions = self._captions(dates)
            if len(columns) == 1 or len(self._blocks) > 1:
                texts += captions
            if captions and len(self._blocks) > 1:
                name = captions[0] if len(columns) == 1 else f"{captions[0]} {name}"
        texts += self._explained(names)
        unit = one_unit(units) if any(units) else one_unit(texts) or self.unit
        tenor = numbered or tenor_in(names[:1], in_codes=False) or tenor_in(texts) or tenor_in(names[:1])
        multipliers = (multiplier_in(key(cells[dates]), [cells[column]]) for cells in self._head)
        return Label(name, texts, tenor, unit, next(filter(None, multipliers), None))

    def _captions(self, dates: int) -> list[str]:
        """The texts over a block's dates that have nothing beside them, nearest first."""
        columns = self._blocks[dates]
        texts = [cells[dates] for cells in self._head if cells[dates] and not any(cells[c] for c in columns)]
        return [text for text in reversed(texts) if not DATE_TITLE(key(text)) and not is_date(text)]

    def _explained(self, names: list[str]) -> list[str]:
        """The rest of the legend's lines that start with one of a column's names."""
        lines = [cells for cells in self._legend if any(cell in names for cell in cells[: max(self._left, 1)])]
        return [cell for cells in lines for cell in cells if cell and cell not in names]


def _is_stamp(about: str, cell: str) -> bool:
    """Whether a cell only dates its series, as "05.01.2024 12:00:00 Uhr" does in a row of metadata."""
    return is_date(cell) or (METADATA(about) is not None and is_date(cell.partition(" ")[0]))


def _is_words(cell: str) -> bool:
    return not is_number(cell) or bare_tenor(cell) is not None


def _without_notes(head: list[list[str]]) -> list[list[str]]:
    """FRED's notes run on for many lines, and mention other tenors and units."""
    start = next((index for index, cells in enumerate(head[:-1]) if cells[0] == "Notes:"), None)
    return head if start is None else [*head[:start], head[-1]]


def _is_caption(cells: list[str], columns: list[int]) -> bool:
    filled = [cell for cell in cells if cell]
    is_stated = any(re.match(r"\W*(units?|単位|in )\b", cell, re.IGNORECASE) for cell in filled)
    return sum(bool(cells[column]) for column in columns) < 2 and (is_stated or (len(filled) == 1 and bool(cells[0])))


def _describes(cells: list[str], dates: int, columns: list[int]) -> bool:
    """Whether a row has something to say of each column, and is not a title or a legend that happens to cross them."""
    filled = sum(not is_missing(cells[column]) for column in columns)
    is_legend = bool(cells[dates]) and any(map(str.isdigit, cells[dates])) and not DATE_TITLE(key(cells[dates]))
    return 2 * filled > len(columns) and not is_legend
