"""The rows of another system's table as trees, so that a cell that is never looked up refuses its trade."""

import re
from collections.abc import Callable, Iterator

from tenorcube.readers.date_spellings import DateReader, is_date
from tenorcube.readers.numerals import CellError, numeral
from tenorcube.readers.tables import TextTable
from tenorcube.readers.titles import Renaming
from tenorcube.readers.xml_files import Node
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.file_format import IGNORE, DateOrder, FileFormat


def row_nodes(
    table: TextTable, settings: FileFormat, name_of: Callable[[str], str], order: DateOrder | None
) -> Iterator[Node]:
    """One child for each filled cell, with its dates in ISO form. `order` is the layout's own order of dates."""
    renaming = Renaming(settings.columns)
    names = [renaming.of(text) or name_of(text) for text in table.header]
    days = {cell for row in table.rows for cell in row.cells if not cell.isdigit() and is_date(cell)}
    try:
        read = DateReader(sorted(days), settings.date_order or order, history=False)
    except CellError as error:
        raise InputError(f"{table.name}: {error}") from None
    for row in table.rows:
        node = Node("row", {}, row.number)
        for name, cell in zip(names, row.cells, strict=True):
            if cell and name != IGNORE and cell not in settings.missing:
                node.children.append(child := Node(name, {}, row.number))
                try:
                    child.content = read(cell).isoformat() if cell in days else cell
                except CellError:
                    child.content = cell
        yield node


def amount(cell: str) -> str:
    """Of a system's export, where a comma only separates thousands."""
    if not (found := numeral(cell)) or "." not in found.readings or found.suffix or found.currency:
        raise CellError(cell, "is not a number.")
    return f"{found.value('.').normalize():f}"


def rate_in(unit: str | None) -> Callable[[str], str]:
    def read(cell: str) -> str:
        if re.search(r"(%|bp)$", cell):
            return cell
        if (size := amount(cell)) != "0" and unit is None:
            raise CellError(cell, 'has no unit. Set unit to "%", "bp" or "decimal".')
        return size + ("" if unit in (None, "decimal") else str(unit))

    return read
