"""What the files of netting sets and of counterparties share: one row a name, in a desk's own words."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Generic

from tenorcube.readers.records import Item, Record, RecordFile, refuse
from tenorcube.readers.titles import key
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.file_format import FileFormat
from tenorcube.schemas.wording import listed


@dataclass(frozen=True)
class NamedRows(Generic[Item]):
    file: str
    records: Mapping[str, Record[Item]]
    """By name, in alphabetical order."""
    facts: Sequence[str] = ()
    warnings: Sequence[str] = ()


def translation(words: Mapping[str, Sequence[str]]) -> Callable[[str], str]:
    """Spells a cell as the word that it stands for, whatever its case and punctuation. Other cells stay."""
    meanings = {key(other): word for word, others in words.items() for other in (word, *others)}
    return lambda cell: meanings.get(key(cell), cell)


def named_rows(file: RecordFile[Item], settings: FileFormat, field: str, may_matter: str) -> NamedRows[Item]:
    """The rows by their `field`. An unread column whose title matches `may_matter` is a warning."""
    name, (records, bad_rows) = file.table.name, file.records()
    faults, places = list(bad_rows.values()), dict[str, str]()
    for record in records:
        if (first := places.setdefault(getattr(record.item, field).casefold(), record.place)) != record.place:
            faults.append(f"{record.place}: the {field.replace('_', ' ')} is also that of {first}.")
    refuse(faults)
    if not records:
        raise InputError(f"{name}: has no rows.")
    warnings = list(file.warnings)
    unread = [heading.text for heading in file.unused.values() if heading.text not in settings.columns]
    if doubtful := [text for text in unread if re.search(may_matter, text.lower())]:
        warnings.append(
            f"{name}: these columns were not read, and may bear on the figures: {listed(doubtful)}. "
            'Say what each means with columns, or map it to "ignore".'
        )
    by_name = {getattr(record.item, field): record for record in records}
    return NamedRows(name, dict(sorted(by_name.items())), file.facts, warnings)
