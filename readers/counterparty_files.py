"""A file of counterparties, with their CDS spreads under the tenors."""

import re
from typing import Any

from pydantic import create_model

from tenorcube.readers.named_rows import NamedRows, named_rows, translation
from tenorcube.readers.numerals import CellError
from tenorcube.readers.record_columns import Vocabulary
from tenorcube.readers.records import Record, RecordFile, refuse
from tenorcube.readers.sources import Files
from tenorcube.readers.tables import find_table
from tenorcube.readers.tenor_names import bare_tenor
from tenorcube.readers.titles import Renaming
from tenorcube.schemas.counterparties import Counterparty, CounterpartyColumns, CreditSpread
from tenorcube.schemas.file_format import TableFile
from tenorcube.schemas.units import Period

_VOCABULARY = Vocabulary(
    synonyms={
        "counterparty": ["cpty", "counterparty id"],
        "exposure_class": ["counterparty class", "asset class"],
        "rating": ["credit rating", "external rating"],
        "recovery": ["recovery rate"],
        "hazard_rate": ["hazard", "default intensity", "intensity"],
        "end_user": ["commercial end user"],
    },
    fallbacks={
        "counterparty": ["counterparty name", "name", "id", "entity"],
        "exposure_class": ["counterparty type", "type"],
        "sector": ["industry"],
    },
)
_WORDS = {
    "exposure_class": {
        "sovereign": ["government", "central bank"],
        "bank": ["institution"],
        "corporate": ["corp"],
        "ccp": ["qccp", "clearing house"],
    },
    "sector": {
        "sovereign": ["sovereigns"],
        "local_government": ["education", "public administration"],
        "financial": ["financials"],
        "pension_fund": ["pension funds", "pension scheme"],
        "industrial": ["industrials", "basic materials", "materials", "energy", "agriculture", "manufacturing"],
        "consumer": ["consumer goods", "consumer services", "transport", "transportation"],
        "technology": ["telecoms", "telecommunications"],
        "health_utilities": ["health", "health care", "utilities"],
        "other": [],
    },
}
_BESIDE_A_TENOR = re.compile(r"cds|spreads?|par|mid|(?<![a-z])(in )?bps?\b|[%()\[\]_]", re.IGNORECASE)
_MAY_MATTER = r"cds|spread|hazard|recover|lgd|\bpd\b|default|correl|wrong|rating|weight|exempt|\d ?[my]\b"


def read_counterparties(settings: TableFile, files: Files) -> NamedRows[Counterparty]:
    source = files.one(settings.file)
    header = find_table(source, settings, {*_VOCABULARY.expected(CounterpartyColumns), "1y", "3y", "5y", "10y"}).header
    renaming, columns, tenors = Renaming(settings.columns), dict(settings.columns), dict[str, Period]()
    for text in header:
        meaning = renaming.of(text)
        if tenor := bare_tenor(_BESIDE_A_TENOR.sub(" ", meaning or text)):
            columns[text], tenors[tenor.label] = tenor.label, tenor
    columns = {text: "exposure_class" if meaning == "class" else meaning for text, meaning in columns.items()}
    spreads: dict[str, Any] = dict.fromkeys(tenors, (CreditSpread | None, None))
    model = create_model("QuotedCounterparty", __base__=CounterpartyColumns, **spreads)
    settings = settings.model_copy(update={"columns": columns})
    file = RecordFile(source, model, settings, _VOCABULARY)
    for name, words in _WORDS.items():
        file.convert(name, translation(words))
    for name in tenors:
        file.convert(name, _with_unit)
    file.convert("grade", str.upper)
    rows = named_rows(file, settings, "counterparty", _MAY_MATTER)
    records = {name: Record(row.place, _gathered(row.item, tenors)) for name, row in rows.records.items()}
    refuse([fault for record in records.values() for fault in _second_curve(record)])
    return NamedRows(rows.file, records, rows.facts, rows.warnings)


def _with_unit(cell: str) -> str:
    if re.fullmatch(r"[\d.]+", cell) and float(cell) >= 1:
        raise CellError(cell, f'has no unit. Write "{cell}bp", or put (bp) in the title.')
    return cell


def _gathered(row: CounterpartyColumns, tenors: dict[str, Period]) -> Counterparty:
    """The row with its columns of spreads as one table."""
    quoted = {tenor: spread for name, tenor in tenors.items() if (spread := getattr(row, name)) is not None}
    given = {name: getattr(row, name) for name in row.model_fields_set - tenors.keys()}
    return Counterparty.model_construct(**given, cds_spreads=dict(sorted(quoted.items())))


def _second_curve(record: Record[Counterparty]) -> list[str]:
    row = record.item
    given = {"hazard_rate": row.hazard_rate is not None, "CDS spreads": row.cds_spreads, "proxy": row.proxy}
    sources = [name for name, is_given in given.items() if is_given]
    return [f"{record.place}: {' and '.join(sources)} each give a default curve. Keep one."] * (len(sources) > 1)
