"""A balance sheet file, and a row of it."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from tenorcube.schemas.file_format import FileFormat
from tenorcube.schemas.settings import Table
from tenorcube.schemas.trades import When
from tenorcube.schemas.units import Number


class BalanceSheetFile(FileFormat):
    """A file of balance sheet items, with what it leaves unsaid."""

    file: str
    """A path or URL, relative to the run file."""


BalanceSheetSource = Annotated[
    BalanceSheetFile,
    BeforeValidator(
        lambda source: {"file": source} if isinstance(source, str) else source,
        json_schema_input_type=str | BalanceSheetFile,
    ),
]


class BalanceSheetItem(Table):
    """An asset, a liability, capital or a commitment."""

    category: str
    """One of the rule set's, which says on which side the item stands."""
    amount: Annotated[Number, Field(ge=0)]
    """The carrying value, positive on both sides."""
    maturity: When | None = None
    """A date, or the period that is left."""
    encumbered: When | None = None
    """Until when, or for how long, an asset is pledged."""
