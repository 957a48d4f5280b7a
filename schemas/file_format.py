"""What a file of dated quotes may leave unsaid."""

from tenorcube.schemas.settings import Table
from tenorcube.schemas.units import Unit


class FileFormat(Table):
    """`tenorcube read` takes each of these as a flag."""

    unit: Unit | None = None
    """The unit of the numbers: "%", "bp" or "decimal"."""
    sheet: str | None = None
    """The sheet of a workbook."""
