"""What a user's file may leave unsaid."""

import codecs
import re
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field, field_serializer

from tenorcube.schemas.settings import Names, Table
from tenorcube.schemas.units import Unit

DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal[".", ","]
IGNORE = "ignore"
"""What `columns` maps a title to, to leave its column out."""

_HARMLESS_PARAMETERS = {"id", "series", "series_id", "format", "type", "year", "lang", "startperiod", "endperiod"}


def without_credentials(location: str) -> str:
    """A URL without its user, its password, and the parameters that could hold a key. A path stays as it is."""
    if "://" not in location:
        return location
    address, mark, query = re.sub(r"://[^/]*@", "://", location).partition("#")[0].partition("?")
    parameters = [parameter.partition("=") for parameter in query.split("&") if parameter]
    shown = [
        f"{key}={value if key.lower() in _HARMLESS_PARAMETERS else '***'}" if equals else "***"
        for key, equals, value in parameters
    ]
    return address + mark + "&".join(shown)


def _encoding(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise ValueError(f'"{name}" is not an encoding, such as "utf-8", "cp1252" or "cp932"') from None
    return codecs.lookup(name).name


_LOWER = BeforeValidator(lambda word: word.lower() if isinstance(word, str) else word)


class Dialect(Table):
    """How a table is written. Each of these is found from the file where the file shows it."""

    unit: Unit | None = None
    """The unit of rates that carry none of their own: "%", "bp" or "decimal"."""
    sheet: str | None = None
    """The sheet of a workbook."""
    encoding: Annotated[str, AfterValidator(_encoding)] | None = None
    """The code page of a text file, such as "cp1250" or "cp932"."""
    separator: Annotated[Literal[",", ";", "|", "tab", "space"], _LOWER] | None = None
    """What stands between the cells of a text file: ",", ";", "|", "tab" or "space"."""
    decimal_mark: DecimalMark | None = None
    """The decimal mark: "." or ","."""
    missing: Names = Field(default_factory=list)
    """Further marks for a missing value, such as "-999"."""

    @field_serializer("file", "files", check_fields=False, when_used="json")
    def _shown(self, locations: str | list[str]) -> str | list[str]:
        """Settings are written into the report and the manifest, where credentials do not belong."""
        if isinstance(locations, str):
            return without_credentials(locations)
        return [without_credentials(location) for location in locations]


class FileFormat(Dialect):
    """A table with dates and titled columns. `tenorcube read` takes each of these as a flag."""

    date_order: Annotated[DateOrder, _LOWER] | None = None
    """The order in dates such as 01/02/2024: "dmy", "mdy" or "ymd"."""
    columns: dict[str, str] = Field(default_factory=dict)
    """What a title in the file stands for, or "ignore". A * in a title matches anything."""


class TableFile(FileFormat):
    """A file with one item a row, with what it leaves unsaid."""

    file: str
    """A path or URL, relative to the run file."""


TableSource = Annotated[
    TableFile,
    BeforeValidator(
        lambda given: {"file": given} if isinstance(given, str) else given, json_schema_input_type=str | TableFile
    ),
]
