"""A text file as a grid: its encoding and its separator are found from its content."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Iterator

from tenorcube.readers.date_spellings import is_date
from tenorcube.readers.grids import Grid, check_size, filled_rows, visible
from tenorcube.readers.numerals import is_number
from tenorcube.readers.sources import Source
from tenorcube.readers.tenor_names import bare_tenor
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.file_format import Dialect

# The marks of UTF-32 come first, since one of them starts like one of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_OTHER_SCRIPTS = ["cp932", "euc_jp", "gb18030", "big5", "cp949", "cp1251", "cp1253"]
_SEPARATORS = {"tab": "\t", "space": " "}
_OTHER_FORMATS = re.compile(r"\s*(?:(?P<HTML_or_XML><[!?a-zA-Z][^,;\t]*>)|(?P<JSON>\[?\s*\{\s*\")|(?P<PDF>%PDF))")
_GUARDED = re.compile(r"""="(.*)"|'([=+\-@'].*)""", re.DOTALL)
_SAMPLE_LINES, _SAMPLE_WIDTH = 40, 600


def text_grid(source: Source, dialect: Dialect) -> Grid:
    text, warnings = decode(source, dialect.encoding)
    text = visible(text).replace("\r\n", "\n").replace("\r", "\n").rstrip("\x00")
    if other := _OTHER_FORMATS.match(text):
        kind = str(other.lastgroup).replace("_", " ")
        raise InputError(f"{source.name}: holds {kind}, not a table. Save the table as CSV or xlsx.")
    if "\x00" in text:
        line = text.count("\n", 0, text.index("\x00")) + 1
        raise InputError(f"{source.name}, line {line}: has a NUL byte. It is damaged, or no text, workbook or Parquet.")
    check_size(source.name, text.count("\n"))
    separator = _SEPARATORS.get(dialect.separator or "", dialect.separator)
    if declared := re.match(r'"?sep=(.)"?[,;\t]*(?=\n)', text, re.IGNORECASE):
        separator, text = separator or declared[1], text[declared.end() :]
    separator = separator or _separator(text)
    split = _aligned(text) if separator == " " else _delimited(source.name, text, separator)
    rows, numbers = filled_rows(source.name, split)
    if '="' in text or "'" in text:
        rows = [[_unguarded(cell) if cell[:1] in ("=", "'") else cell for cell in cells] for cells in rows]
    return Grid(source.name, rows, numbers, separator, warnings)


def decode(source: Source, encoding: str | None = None) -> tuple[str, list[str]]:
    """The text, and a warning if its code page had to be guessed."""
    content = source.content
    known = next((name for mark, name in _MARKS.items() if content.startswith(mark)), encoding)
    start = content[:2000]
    if known is None and start.count(0) > len(start) / 4:
        known = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        return content.decode(known or "utf-8"), []
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
    if known or not (guess := _code_page(content)):
        raise InputError(
            f"{source.name}, line {line}: the text is not {known or 'utf-8'}. "
            'Save the file as UTF-8, or set encoding to its code page, such as "cp1252".'
        )
    text = content.decode(guess)
    example = re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text)
    shown = f', which gives "{example[0]}"' if example else ""
    return text, [f"{source.name} is not UTF-8, and was read as {guess}{shown}. If that is wrong, set encoding."]


def _code_page(content: bytes) -> str | None:
    # Accents stand alone or in pairs among plain letters; other scripts come in runs.
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", content):
        holds_utf8 = re.search(rb"\xc3[\x9f-\xbc]", content)
        return None if holds_utf8 else "cp1252"
    from charset_normalizer import from_bytes

    lines = b"\n".join(line for line in content.splitlines() if not line.isascii())
    for match in from_bytes(lines[:100_000].rpartition(b"\n")[0] or lines, cp_isolation=_OTHER_SCRIPTS, threshold=0.5):
        try:
            content.decode(match.encoding)
        except UnicodeDecodeError:
            continue
        return match.encoding
    return None


def _sample(text: str) -> list[str]:
    lines = text.split("\n", _SAMPLE_LINES)
    if len(lines) > _SAMPLE_LINES:
        lines[-1:] = lines[-1].rsplit("\n", _SAMPLE_LINES)[-_SAMPLE_LINES:]
    return [line[:_SAMPLE_WIDTH] for line in lines if line.strip()]


def _values(cells: list[str]) -> int:
    return sum(map(_is_value, cells)) if len(cells) > 1 else 0


def _is_value(cell: str) -> bool:
    cell = cell.strip()
    return not re.fullmatch(r"0\d+", cell) and (is_number(cell) or is_date(cell) or bare_tenor(cell) is not None)


def _separator(text: str) -> str:
    """The one that cuts the most numbers and dates out whole."""
    lines, scores = _sample(text), {}
    for separator in [mark for mark in "\t;|" if mark in text] + [","]:
        rows = [next(csv.reader([line], delimiter=separator, skipinitialspace=True)) for line in lines]
        scores[separator] = sum(map(_values, rows)), sum(len(cells) > 1 for cells in rows)
    best = max(scores, key=scores.__getitem__)
    values, cut_lines = scores[best]
    if cut_lines < len(lines) - 1 and sum(_values(line.split()) for line in lines) > 3 * values:
        return " "
    return best if cut_lines else ","


def _delimited(name: str, text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    last = width = 0
    try:
        for cells in reader:
            if reader.line_num > last + 1 and _swallows_rows(cells, separator, width):
                raise csv.Error("a quotation mark is not closed")
            yield last + 1, list(map(str.strip, cells))
            last, width = reader.line_num, len(cells) or width
    except csv.Error as error:
        cause = "a quotation mark is not closed" if "field limit" in str(error) else error
        raise InputError(f"{name}, row {last + 1}: {cause}.") from None


def _swallows_rows(cells: list[str], separator: str, width: int) -> bool:
    lines = [line.split(separator) for cell in cells for line in cell.split("\n")[1:]]
    return any(len(parts) == width and _values(parts) for parts in lines)


def _aligned(text: str) -> Iterator[tuple[int, list[str]]]:
    """Cells between spaces. A line with another count of them stays whole, since nothing shows which is absent."""
    sample = _sample(text)
    last = max(reversed(sample), key=lambda line: 2 * _values(_quoted_words(line)) >= len(line.split()), default="")
    words = _quoted_words if '"' in last else str.split

    def fits(split: Callable[[str], list[str]]) -> tuple[bool, int]:
        cells = split(last)
        return len(cells) > 1 and any(map(is_date, cells)), sum(len(split(line)) == len(cells) > 1 for line in sample)

    # The last line of values is cut at every space or only at wide gaps, whichever keeps dates whole and fits more.
    is_wide = _wide_cells(last) != words(last) and fits(_wide_cells) > fits(words)
    first, second = (_wide_cells, words) if is_wide else (words, _wide_cells)
    lines = text.split("\n")
    rows, width = list(map(first, lines)), len(first(last))
    for index in [index for index, cells in enumerate(rows) if len(cells) != width or ":" in lines[index]]:
        line = lines[index]
        if labelled := re.fullmatch(r"([A-Za-z][A-Za-z ]{0,30}:)\s+(.+?)\s*", line):
            rows[index] = list(labelled.groups())
        elif len(rows[index]) != width and len(second(line)) == width:
            rows[index] = second(line)
        elif len(rows[index]) not in (width, width - (index == 0)):  # R writes no title over its row names.
            rows[index] = [line.strip()]
    return enumerate(rows, start=1)


def _quoted_words(line: str) -> list[str]:
    return [word.strip('"') for word in re.findall(r'"[^"]*"|\S+', line)]


def _wide_cells(line: str) -> list[str]:
    return [cell.strip('"') for cell in re.split(r"\s{2,}", line.strip())]


def _unguarded(cell: str) -> str:
    """Without the ="..." or the apostrophe that keeps a spreadsheet from converting a cell."""
    match = _GUARDED.fullmatch(cell)
    return (match[1] or match[2] or "") if match else cell
