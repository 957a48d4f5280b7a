"""From a file of any format to the one grid that holds its table. A format is known by content, not by name."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Callable

from tenorcube.readers.grids import Grid
from tenorcube.readers.sources import Source, read_limited
from tenorcube.readers.text_files import text_grid
from tenorcube.readers.workbooks import parquet_grid, sheet_grids
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.file_format import Dialect
from tenorcube.schemas.wording import listed

_ZIP, _XLS, _GZIP, _PARQUET = b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"PAR1\x15"


def read_grid(source: Source, dialect: Dialect, holds_table: Callable[[Grid], bool]) -> Grid:
    """Of a workbook: the sheet named, else the only one that `holds_table`."""
    source = unpacked(source)
    if source.content.startswith((_ZIP, _XLS)):
        grids = sheet_grids(source, dialect.sheet)
    elif dialect.sheet is not None:
        raise InputError(f'{source.name}: is not a workbook, so it has no sheet "{dialect.sheet}".')
    else:
        grids = [parquet_grid(source) if source.content.startswith(_PARQUET) else text_grid(source, dialect)]
    grids = [grid for grid in grids if grid.rows]
    if not grids:
        raise InputError(f"{source.name}: is empty.")
    if len(grids) > 1:
        grids = list(filter(holds_table, grids)) or grids
    if len(grids) > 1:
        names = listed((grid.name.removeprefix(f"{source.name}, sheet ") for grid in grids), 30)
        raise InputError(f"{source.name}: several sheets could be meant. Set sheet to one of: {names}.")
    return grids[0]


def unpacked(source: Source) -> Source:
    """The file inside a gzip file, or inside a zip file that is not a workbook."""
    try:
        if source.content.startswith(_GZIP):
            return read_limited(source.name, gzip.GzipFile(fileobj=io.BytesIO(source.content)).read)
        if not source.content.startswith(_ZIP):
            return source
        archive = zipfile.ZipFile(io.BytesIO(source.content))
        names = [name for name in archive.namelist() if not name.endswith("/") and not name.startswith("__MACOSX")]
        if {"[Content_Types].xml", "content.xml"} & set(names):
            return source
        if len(names) != 1:
            raise InputError(f"{source.name}: holds {len(names)} files. Unpack it, and name the one to read.")
        return read_limited(source.name, archive.open(names[0]).read, archive.getinfo(names[0]).file_size)
    except (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{source.name}: is damaged or cut short: {str(error).rstrip('.')}.") from None
