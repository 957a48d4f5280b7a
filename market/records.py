"""Files with one item a row, such as trades, read into pydantic models."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from pydantic import BaseModel, ValidationError

from tenorcube.market.sources import Source
from tenorcube.market.tables import read_table
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.faults import describe

Item = TypeVar("Item", bound=BaseModel)

_MOST_FAULTS_SHOWN = 200


@dataclass(frozen=True)
class Record(Generic[Item]):
    place: str
    """File, row and name, for messages."""
    item: Item


def read_records(source: Source, model: type[Item], sheet: str | None = None) -> list[Record[Item]]:
    """One item for each row; columns are the model's fields, and its first field names the row.

    An empty cell takes the field's default, other columns are ignored, and all bad rows are reported at once.
    """
    table = read_table(source, sheet)
    names = [title.lower().replace(" ", "_") for title in table.header]
    if missing := [name for name, field in model.model_fields.items() if field.is_required() and name not in names]:
        raise InputError(f"{table.name}: has no column {', '.join(missing)}. It has: {', '.join(table.header)}.")
    records, faults = [], []
    for row in table.rows:
        given = {name: cell for name, cell in zip(names, row.cells, strict=True) if cell and name in model.model_fields}
        label = given.get(next(iter(model.model_fields)))
        place = f"{table.name}, row {row.number}" + (f" ({label})" if label else "")
        try:
            records.append(Record(place, model.model_validate(given)))
        except ValidationError as error:
            faults += [f"{place}: {line}" for line in describe(error, given)]
    refuse(faults)
    return records


def refuse(faults: Sequence[str]) -> None:
    """Raise one error for all the faults, if there are any."""
    if faults:
        more = [f"... and {len(faults) - _MOST_FAULTS_SHOWN:,} more."] if len(faults) > _MOST_FAULTS_SHOWN else []
        raise InputError("\n".join([*faults[:_MOST_FAULTS_SHOWN], *more]))
