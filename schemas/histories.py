"""The run file's [histories.NAME] tables."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from tenorcube.schemas.file_format import FileFormat
from tenorcube.schemas.settings import Names

CurveKind = Literal["swap", "ois", "deposit", "par", "zero"]
Currency = Annotated[
    Literal["USD", "EUR", "GBP", "JPY"],
    BeforeValidator(lambda code: code.upper() if isinstance(code, str) else code),
]


class HistorySettings(FileFormat):
    """Dated quotes, from one file or several."""

    files: Annotated[Names, Field(min_length=1)]
    """Paths, globs or URLs, relative to the run file."""
    kind: CurveKind | Literal["series"]
    """What the quotes are."""
    currency: Currency | None = None
    """By default, the run's."""
