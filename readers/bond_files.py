"""A file of bonds in a desk's own words."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from tenorcube.readers.record_columns import Vocabulary
from tenorcube.readers.records import Record, RecordFile, refuse
from tenorcube.readers.sources import Files
from tenorcube.schemas.bonds import BondFile, BondRow
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.wording import listed

_TENORS = [name.removeprefix("cds_") for name in BondRow.model_fields if re.fullmatch(r"cds_\d+[my]", name)]
_VOCABULARY = Vocabulary(
    synonyms={
        "id": ["bond id"],
        "maturity": ["maturity date", "mat date", "redemption date"],
        "rate": ["risk free rate"],
        "coupon": ["coupon rate", "cpn"],
        "coupon_frequency": ["frequency", "coupon freq", "cpn freq"],
        "recovery": ["recovery rate"],
        "price": ["market price", "clean price", "mid price"],
        "cds_spread": ["cds", "par spread"],
        **{f"cds_{tenor}": [f"{tenor} cds", f"{tenor} cds spread", f"cds spread {tenor}"] for tenor in _TENORS},
    },
    fallbacks={"id": ["bond", "isin", "cusip", "name", "security", "ticker"], "maturity": ["tenor", "term"]},
)
_MAY_MATTER = re.compile(
    r"cds|spread|price|px|rate|freq|recover|lgd|haircut|repo|intensity|hazard|capital|leverage|call|put|float|sink"
)


@dataclass(frozen=True)
class BondList:
    name: str
    records: Sequence[Record[BondRow]]
    """By id, so that nothing depends on the order of the file's rows."""
    notes: Sequence[str]
    warnings: Sequence[str]


def read_bonds(settings: BondFile, files: Files) -> BondList:
    file = RecordFile(files.one(settings.file), BondRow, settings, _VOCABULARY)
    name, (records, bad_rows) = file.table.name, file.records()
    faults, places = list(bad_rows.values()), dict[str, str]()
    for record in records:
        if (first := places.setdefault(record.item.id, record.place)) != record.place:
            faults.append(f"{record.place}: the id is also that of {first}.")
    refuse(faults)
    if not records:
        raise InputError(f"{name}: has no bonds.")
    notes, warnings = [f"{name}: {fact}." for fact in file.facts], list(file.warnings)
    unread = [heading.text for heading in file.unused.values() if heading.text not in settings.columns]
    if doubtful := [text for text in unread if _MAY_MATTER.search(text.lower())]:
        warnings.append(
            f"{name}: these columns were not read, and may bear on the prices: {listed(doubtful)}. "
            'Say what each means with columns, or map it to "ignore".'
        )
    return BondList(name, sorted(records, key=lambda record: record.item.id), notes, warnings)
