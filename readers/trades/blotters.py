"""A table with one trade a row, in a desk's own words, with checks that nothing which changes a value goes unread."""

import re
from collections.abc import Mapping, Sequence

from tenorcube.readers.date_spellings import is_date
from tenorcube.readers.numerals import is_missing
from tenorcube.readers.record_columns import sample
from tenorcube.readers.sources import Source
from tenorcube.readers.tables import TextTable
from tenorcube.readers.titles import Renaming, Title, key
from tenorcube.readers.trades.blotter_columns import BlotterColumns
from tenorcube.readers.trades.blotter_rows import ANY, RowReader
from tenorcube.readers.trades.drafts import Draft, Drafts, Reading
from tenorcube.readers.trades.trade_words import YES_OR_NO
from tenorcube.readers.trades.unused_columns import check_of, guess
from tenorcube.schemas.file_format import IGNORE
from tenorcube.schemas.trades import PortfolioFile
from tenorcube.schemas.wording import listed

_NOT_A_START = re.compile(
    r"asof|valu(ation|ed)|report|cob|rundate|next|last|updat|modif|matur|reset|fixing|break|call"
).search
_KIND_OF_AGREEMENT = re.compile(
    r"((no|non|un|full|fully|partial|one|two|1|2|way|csa|isda|gmra|vm|im|bilateral|unilateral|cleared|daily|weekly|cash"
    r"|collaterali[sz]ed|secured|margined|netted|netting|master|1992|2002|and))+"
).fullmatch
_NEEDED = {
    "id": ["id"],
    "direction": ["direction", "position", "option_type", "pay_rate", "pay_index", "pay_notional", "receive_rate"],
    "notional": ["notional", "pay_notional", "receive_notional"],
    "maturity": ["maturity"],
    "rate": ["rate", "strike", "cap", "floor", "pay_rate", "receive_rate", "pay_index", "pay_notional"],
    "netting_set": ["netting_set"],
}
"""A field that trades need, and the columns of which any one gives it."""


def read_blotter(source: Source, table: TextTable, settings: PortfolioFile, reading: Reading) -> Drafts:
    file = BlotterColumns(source, settings, table)
    found = Drafts(table.name, problems=[*file.matching.problems], advice=file.matching.advice)
    renaming, columns = Renaming(settings.columns), file.unused
    unused = {index: heading for index, heading in columns.items() if renaming.of(heading.text) != IGNORE}
    idle = _choose_netting_sets(file, found)
    renamed = [f"{t.text} is {name}" for name, t in file.titles.items() if key(t.text) != key(name)]
    found.trades = _drafts(file, RowReader(file.titles, settings.words, reading), reading)
    found.titles = {name: heading.text for name, heading in file.titles.items()}
    _check_needed(file, unused, found, settings)
    _check_start(file, unused, found, reading)
    check_unused(
        table, {i: heading for i, heading in unused.items() if heading.text not in found.advice}, found, reading, idle
    )
    found.problems += table.overlong.values()
    ignored = [heading.text for index, heading in columns.items() if index not in unused]
    found.facts += [f"Columns: {listed(renamed, 30)}"] if renamed else []
    found.facts += [*file.facts, *([f"Columns ignored: {listed(ignored, 30)}"] if ignored else [])]
    found.warnings += file.warnings
    return found


def _drafts(file: BlotterColumns, rows: RowReader, reading: Reading) -> list[Draft]:
    """Most rows differ only in their names, amounts and dates. The first of each kind is read, and the rest copy it."""
    names, columns = list(file.cells), list(file.cells.values())
    shapes = [rows.shapes(name, cells) for name, cells in file.cells.items()]
    firsts: dict[tuple[str, ...], tuple[Draft, list[tuple[str, list[str]]]]] = {}
    drafts = []
    for index, (row, shape) in enumerate(
        zip(file.table.rows, zip(*shapes, *file.currencies.values(), strict=True), strict=False)
    ):
        faults, line = file.faults_of(index), f"row {row.number}"
        if not faults and shape in firsts:
            first, own = firsts[shape]
            terms = first.terms | {name: cells[index] for name, cells in own}
            drafts.append(Draft(line, terms, first.causes.copy(), first.doubts.copy()))
            continue
        given = {name: cells[index] for name, cells in zip(names, columns, strict=True) if cells[index]}
        draft = Draft(line, given.copy(), [f"{file.titles[name].text}: {cause}" for name, cause in faults.items()])
        _settle_currencies(draft, {name: codes[index] for name, codes in file.currencies.items()}, reading)
        rows.read(draft)
        drafts.append(draft)
        if not faults:
            kept = [name for name, cell in zip(names, shape, strict=False) if cell == ANY and name in draft.terms]
            firsts[shape] = draft, [(name, file.cells[name]) for name in kept]
    return drafts


def check_unused(
    table: TextTable, unused: Mapping[int, Title], found: Drafts, reading: Reading, idle: Sequence[str] = ()
) -> None:
    """Put each column's test to the drafts, which are those of the table's rows."""
    names = list(idle)
    for index, heading in unused.items():
        cells, text = table.column(index), heading.text or f"number {index + 1}"
        if all(map(is_missing, set(cells))):
            continue
        check, last = check_of(heading, cells, reading), ""
        for draft, cell in zip(found.trades, cells, strict=True) if check else ():
            if check and cell and (cause := check(cell, draft.terms)):
                draft.causes.append(f"{text}: {cause}")
                last = cause
        names.append(text)
        if last and heading.text:
            found.advice[heading.text] = next((n for n in ("currency", "status") if f"column to {n}" in last), IGNORE)
    if names:
        found.warnings.append(
            f"{table.name}: these columns are not read: {listed(names, len(names))}. "
            f'Map each in columns, or to "{IGNORE}".'
        )


def _choose_netting_sets(file: BlotterColumns, found: Drafts) -> list[str]:
    """A netting set lies within one counterparty. Gives the titles of the columns that were passed over."""
    name, cells = file.table.name, file.cells
    owners, used = cells.get("counterparty"), list[str]()
    for field in ("netting_set", "agreement", "counterparty", "book"):
        if field not in cells or (field == "book" and used):
            continue
        text, values = file.titles[field].text, set(cells[field]) - {""}
        is_flag = any(key(v) in ("yes", "no", "true", "false") or _KIND_OF_AGREEMENT(key(v)) for v in values)
        is_flag = is_flag or all(value in YES_OR_NO for value in values)
        pairs = {(own, owner) for own, owner in zip(cells[field], owners or (), strict=False) if own and owner}
        is_shared = len(pairs) > len({own for own, _ in pairs})
        if field == "agreement" and (is_flag or is_shared):
            if values and owners and not used:
                found.warnings.append(f'{name}: "{text}" names no netting sets, so trades net by counterparty.')
            continue
        if field == "netting_set" and is_shared:
            found.warnings.append(f'{name}: "{text}" nets trades with different counterparties.')
        if field == "book":
            found.warnings.append(f'{name}: has no netting set or counterparty, so trades net by "{text}".')
        used.append(field)
    columns = [cells[field] for field in used]
    labels = [field for field in ("agreement", "counterparty", "book") if field in cells]
    idle = [file.titles[field].text for field in labels if field not in used and any(cells[field])]
    for field in labels:
        del cells[field]
    if used:
        cells["netting_set"] = [next(filter(None, names), "") for names in zip(*columns, strict=True)]
        file.titles["netting_set"] = file.titles[used[0]]
    for field in labels:
        if not any(field in file.faults_of(row) for row in range(len(file.table.rows))):
            del file.titles[field]
    return idle


def _settle_currencies(draft: Draft, stated: Mapping[str, str], reading: Reading) -> None:
    """The sign before an amount, or the code in its title, is its trade's currency."""
    terms = draft.terms
    for name, code in stated.items():
        if name == "mark":
            if code and reading.currency not in (None, code):
                terms.pop("mark", None)
                draft.doubts.append(f"their marks are in {code}, not {reading.currency}, and are not used")
        elif code:
            field = "fee_currency" if name in ("fee", "premium") else name.removeprefix("current_")[:-8] + "currency"
            if (own := terms.setdefault(field, code)).upper() != code:
                draft.causes.append(f"{name}: is in {code}, not {own}.")


def _check_needed(file: BlotterColumns, unused: Mapping[int, Title], found: Drafts, settings: PortfolioFile) -> None:
    """A column that no trade has is one problem, with a guess at where it is."""
    derivatives = [
        d for d in found.trades if d.terms.get("type", "").partition(":")[0] not in ("bond", "loan", "deposit")
    ]
    given = set(file.cells).union(*(draft.terms for draft in found.trades[:200]))
    given |= {"netting_set"} if settings.netting_set or not derivatives else set()
    given |= {"rate"} if not derivatives else set()
    given |= {"maturity"} if "behaviour" in given and not derivatives else set()
    missing = [name for name, fields in _NEEDED.items() if given.isdisjoint(fields)]
    if not missing or not found.trades:
        return
    spare = {h.text: file.table.column(index) for index, h in unused.items() if h.text and h.text not in found.advice}
    for name in sorted(missing, key=lambda name: name in ("id", "netting_set")):
        if text := guess(name, spare):
            found.advice[text] = name
            del spare[text]
    found.absent = missing
    found.problems.append(
        f"{file.table.name}: has no column {listed(missing)}. It has: {listed(file.table.header, 40)}. Name it, as in "
        f'columns = {{ "Its title" = "{missing[0]}" }}.'
    )


def _check_start(file: BlotterColumns, unused: Mapping[int, Title], found: Drafts, reading: Reading) -> None:
    """Without a start, a seasoned trade would be valued as a new one."""
    if "start" in file.cells or all(
        d.terms.get("type", "").startswith("fx_") or "expiry" in d.terms for d in found.trades
    ):
        return
    dated = [
        heading.text
        for index, heading in unused.items()
        if not _NOT_A_START(heading.name) and heading.text not in found.advice
        if any(map(is_date, sample(file.table.column(index))))
    ]
    today = reading.as_of.isoformat() if reading.as_of else ""
    if any(cell and cell < today for cell in file.cells.get("trade_date", ())):
        dated.append(file.titles["trade_date"].text)
    if dated:
        found.advice[dated[0]] = "start"
        found.problems.append(
            f'{file.table.name}: has no column start, so every trade would start at spot, yet "{dated[0]}" holds '
            f'dates. Set columns = {{ "{dated[0]}" = "start" }}, or "{IGNORE}".'
        )
