"""A portfolio file as trades, with checks that nothing in it which changes their value goes unread."""

import re
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from tenorcube.readers.date_spellings import is_date
from tenorcube.readers.histories.history_units import LARGEST_DECIMAL, SET_UNIT, shows_percent
from tenorcube.readers.numerals import CURRENCIES, CellError, is_missing, numeral
from tenorcube.readers.records import Record, RecordFile
from tenorcube.readers.sources import Source
from tenorcube.readers.tenor_names import tenor_in
from tenorcube.readers.titles import Renaming, key, unit_in
from tenorcube.readers.trades.trade_words import DIRECTIONS, SIDES, TYPES, VOCABULARY, YES_OR_NO
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.file_format import IGNORE, FileFormat
from tenorcube.schemas.trades import Trade
from tenorcube.schemas.wording import listed

MOST_TRADES = 1_000_000


_OVERNIGHT = re.compile(r"sofr|e?str|ester|eonia|sonia|tona|ois|overnight|fedfunds|effr").search
_TERM = re.compile(r"ibor|^term$").search
_INDEX_CURRENCIES = {
    "USD": "usd|sofr|fedfunds|effr",
    "EUR": "eur(?!oyen)|e?str|ester|eonia",
    "GBP": "gbp|sonia",
    "JPY": "jpy|tona|tibor",
    "another currency": "chf|stibor|nibor|cibor|wibor|pribor|hibor",
}
_CURRENCY_TITLE = re.compile(
    r"(trade|deal|notional|pay|rec|receive|fixed|float|leg\d)?(leg)?(currency|ccy|curr?)(code|\d)?"
)
_OTHER_CURRENCY = re.compile(r"report|base|pv|mtm|valu|collateral|csa|book|desk|portfolio").search
_SPREAD_TITLE = re.compile(r"(float|floating|flt|index)?(leg|rate)?(spread|margin)")
_NOT_A_START = re.compile(r"asof|valu(ation|ed)|report|cob|rundate|next|last|updat|modif|matur|reset|fixing|break|call")
_OUTSTANDING_TITLE = re.compile(r"(current|outstanding|remaining)(notional|nominal|principal|balance|amount)?")
_HARMLESS_REMARK = re.compile(
    r"(original|initial|local|trade|deal|ccy|currency|amount|fixed|leg|annual|strike|or|par|pay|rec|receive|r| )*"
)
_TERMS_TITLE = re.compile(
    r"daycount|dcc|dcf|basis|freq|calendar|roll|stub|convention|lag$|gearing|leverage|amorti|break|call|upfront|fee"
    r"|notional|nominal|fixing|reset|strike|index"
)
_ENDED = ("cancelled", "canceled", "terminated", "unwound", "void", "deleted", "novated", "dead")
_LARGEST_USUAL_DECIMAL, _LARGEST_BARE_DECIMAL, _SMALLEST_BARE_PERCENT = 0.08, 0.15, 0.1


@dataclass(frozen=True)
class TradeFile:
    name: str
    records: list[Record[Trade]]
    faults: list[str]
    """Of the rows that did not become records."""
    facts: list[str]
    warnings: list[str]


def read_trades(source: Source, settings: FileFormat, currency: str | None) -> TradeFile:
    file = RecordFile(source, Trade, settings, VOCABULARY, currency=currency)
    if len(file.table.rows) > MOST_TRADES:
        raise InputError(f"{source.name}: has {len(file.table.rows):,} trades, and the limit is {MOST_TRADES:,}.")
    renamed = [f"{t.text} is {name}" for name, t in file.titles.items() if key(t.text) != key(name)]
    _check_titles(file, settings)
    _borrow_columns(file)
    _read_indexes(file, currency)
    _read_words(file)
    _read_bare_rates(file, settings)
    _read_notionals(file)
    _check_unused_columns(file, settings, currency)
    records, faults = file.records()
    facts = [*([f"Columns: {listed(renamed, 20)}"] if renamed else []), *file.facts]
    return TradeFile(file.table.name, records, list(faults.values()), facts, file.warnings)


def _check_titles(file: RecordFile[Trade], settings: FileFormat) -> None:
    """What stands in the brackets of Notional (ZAR) or Rate (float) may change what the figures mean."""
    if (owner := file.titles.get("netting_set")) and owner.name in ("book", "portfolio"):
        file.warnings.append(f'{file.table.name}: has no netting set or counterparty, so trades net by "{owner.text}".')
    for name in ("direction", "notional", "final_notional", "rate"):
        heading = file.titles.get(name)
        if (
            heading
            and not _HARMLESS_REMARK.fullmatch(heading.remark)
            and not Renaming(settings.columns).of(heading.text)
        ):
            raise InputError(
                f'{file.table.name}: the title "{heading.text}" is not understood. If its cells can be taken as '
                f'they stand, set columns = {{ "{heading.text}" = "{name}" }}.'
            )


def _borrow_columns(file: RecordFile[Trade]) -> None:
    """Type may hold Payer and Receiver, Position the direction, and Expiry a swap's maturity."""
    cells = file.cells
    for name in ("type", "position"):
        if "direction" not in cells and name in cells and all(key(cell) in DIRECTIONS for cell in set(cells[name])):
            cells["direction"] = cells.pop(name)
    if "maturity" not in cells and "expiry" in cells and not any("swaption" in key(c) for c in cells.get("type", ())):
        cells["maturity"] = cells.pop("expiry")
    # Swaps give a rate and options a strike, each leaving the other's column empty.
    for index, heading in file.unused.items():
        if heading.name in ("strike", "strikerate") and "rate" in cells:
            for row, strike in enumerate(file.table.column(index)):
                if strike and not cells["rate"][row]:
                    file.blame(row, "rate", f'is empty. Move the strike there from "{heading.text}".')


def _read_indexes(file: RecordFile[Trade], currency: str | None) -> None:
    """USD-LIBOR-3M gives the kind of index, its currency, and the floating frequency if no column does."""
    count = len(file.table.rows)
    names = list(file.cells.get("index", [""] * count))
    for row, product in enumerate(file.cells.get("type", ())):
        if TYPES.get(key(product)) == "swap" and _OVERNIGHT(key(product)) and not names[row]:
            names[row] = "overnight"
    if not any(names):
        return
    file.cells["index"] = names
    tenors = {name: tenor_in([name]) for name in set(names) if _TERM(key(name)) or "term" in key(name)}
    frequencies = file.cells.setdefault("float_frequency", [""] * count)
    for row, name in enumerate(names):
        if (tenor := tenors.get(name)) and tenor.label != "ON":
            if frequencies[row] and tenor_in([frequencies[row]]) not in (None, tenor):
                file.blame(row, "index", f'"{name}" cannot be valued with the float_frequency {frequencies[row]}.')
            frequencies[row] = frequencies[row] or str(tenor)

    def kind(name: str) -> str:
        own = next((code for code, words in _INDEX_CURRENCIES.items() if re.search(words, key(name))), currency)
        if currency and own != currency:
            raise CellError(name, f"is an index in {own}, and the run is in {currency}.")
        return "term" if name in tenors else "overnight" if _OVERNIGHT(key(name)) else name

    file.convert("index", kind)


def _read_words(file: RecordFile[Trade]) -> None:
    heading = file.titles.get("direction")
    directions = DIRECTIONS | (YES_OR_NO if heading and heading.name == "payfixed" else {})
    for name, words in (("type", TYPES), ("direction", directions), ("position", SIDES)):
        file.convert(name, lambda cell, words=words: words.get(key(cell), cell))  # type: ignore[misc]
    file.convert("rate", lambda cell: "par" if key(cell) in ("par", "atm", "atmf") else cell)
    file.convert("start", lambda cell: "" if key(cell) == "spot" else cell)
    file.convert("amortisation", lambda cell: "" if key(cell) in ("bullet", "no", "n") else cell)
    for name in ("id", "netting_set"):
        file.convert(name, _label)


def _label(cell: str) -> str:
    if re.fullmatch(r"#(REF!|VALUE!|NAME\?|DIV/0!|NUM!|NULL!|formula .*)", cell):
        raise CellError(cell, "is a spreadsheet's error.")
    return " ".join(cell.split())


def _read_bare_rates(file: RecordFile[Trade], settings: FileFormat) -> None:
    """Rates without a unit are decimals while they are small, and percent if all are bare and none is small."""
    names = [
        name for name in ("rate", "fixing") if name in file.titles and not (settings.unit or file.titles[name].unit)
    ]
    parsed = {cell: numeral(cell) for name in names for cell in set(file.cells[name])}
    bare = {cell: abs(float(cell)) for cell, found in parsed.items() if found and not found.suffix and float(cell)}
    if not bare:
        return
    sizes = np.array(list(bare.values()))
    is_uniform = not any(found and found.suffix for found in parsed.values())
    is_percent = is_uniform and shows_percent(sizes) and sizes.min() >= _SMALLEST_BARE_PERCENT
    said = {*map(unit_in, file.table.captions), *(heading.unit for heading in file.titles.values())}
    is_percent, has_percent = is_percent and "bp" not in said, not said.isdisjoint({"%", "bp"})
    if is_percent:
        file.warnings.append(
            f"{file.table.name}: rates have no unit, and are read as percent since some exceed {LARGEST_DECIMAL}. "
            'Set unit to "%" to confirm it.'
        )
    elif sizes.max() <= _LARGEST_BARE_DECIMAL and not has_percent:
        notes = file.warnings if sizes.max() > _LARGEST_USUAL_DECIMAL else file.facts
        notes.append(f"Rates without a unit are decimals: {sizes.max():g} is {sizes.max():.2%}")

    def with_unit(cell: str) -> str:
        if cell not in bare:
            return cell
        if not is_percent and (has_percent or bare[cell] > _LARGEST_BARE_DECIMAL):
            raise CellError(cell, f'has no unit. Write it as "{cell}%". {SET_UNIT.replace("Set", "Or set")}')
        return f"{cell}%" if is_percent else cell

    for name in names:
        file.convert(name, with_unit)


def _read_notionals(file: RecordFile[Trade]) -> None:
    def positive(cell: str) -> str:
        if cell.startswith("-") and numeral(cell):
            raise CellError(cell, "is negative. Give its size, and let direction say who pays.")
        return cell

    multiples = {name: heading.multiple for name, heading in file.titles.items()}
    is_scaled = multiples.get("notional", 1) > 1

    def steps(cell: str) -> str:
        return re.sub(r"(?<==)[^|]*", lambda amount: _step_amount(cell, amount[0].strip(), is_scaled), cell)

    file.convert("notional", positive)
    file.convert("amortisation", steps)
    if is_scaled and multiples.get("final_notional") == 1 and any(file.cells["final_notional"]):
        raise InputError(
            f'{file.table.name}: "{file.titles["notional"].text}" has a unit, so final_notional needs one.'
        )


def _sizes(cell: str) -> set[Decimal]:
    """What an amount could be, under either decimal mark."""
    return {found.value(mark) for mark in found.readings} if (found := numeral(cell)) and not found.unit else set()


def _step_amount(cell: str, amount: str, needs_multiple: bool) -> str:
    found, values = numeral(amount), _sizes(amount)
    if not found or len(values) != 1 or found.suffix == "m" or (needs_multiple and not found.suffix and any(values)):
        raise CellError(cell, f'has the unclear amount "{amount}". Write it with k or mm, as in 8mm.')
    return f"{values.pop():f}"


def _check_unused_columns(file: RecordFile[Trade], settings: FileFormat, currency: str | None) -> None:
    """An ignored column must not hold something that changes what a trade is worth."""
    table, renaming = file.table, Renaming(settings.columns)
    ignored, terms = list[str](), list[str]()
    for index, heading in file.unused.items():
        cells, name = table.column(index), heading.name
        if renaming.of(heading.text) == IGNORE:
            ignored.append(heading.text)
            continue
        holds_codes = all(cell.lower() in CURRENCIES for cell in set(cells) if cell)
        if _CURRENCY_TITLE.fullmatch(name) or (holds_codes and not _OTHER_CURRENCY(key(heading.text))):
            codes = {cell: CURRENCIES.get(cell.lower(), cell.upper()) for cell in cells if not is_missing(cell)}
            wanted = currency or next(iter(codes.values()), None)
            causes = {
                c: f"the trade is in {code}, and the run in {wanted}." for c, code in codes.items() if code != wanted
            }
        elif _SPREAD_TITLE.fullmatch(name):
            spreads = {cell for cell in set(cells) if (found := numeral(cell)) and any(found.readings.values())}
            causes = {
                cell: f"a floating spread of {cell} cannot be valued. Fold it into the fixed rate." for cell in spreads
            }
        elif name in ("status", "tradestatus", "state"):
            causes = {cell: f"the trade is {cell}. Take it out." for cell in set(cells) if key(cell) in _ENDED}
        elif _OUTSTANDING_TITLE.fullmatch(name) and "notional" in file.indexes and "amortisation" not in file.cells:
            pairs = zip(cells, table.column(file.indexes["notional"]), strict=True)
            causes = {
                now: f'{now} differs from the notional. Give an amortisation, or map "{heading.text}" to notional.'
                for now, first in set(pairs)
                if now and _sizes(now).isdisjoint(_sizes(first))
            }
        elif "start" not in file.cells and not _NOT_A_START.search(name) and any(map(is_date, cells)):
            raise InputError(
                f'{table.name}: has no column start, so every trade would start at spot, yet "{heading.text}" holds '
                f'dates. Set columns = {{ "{heading.text}" = "start" }}, or "{IGNORE}".'
            )
        else:
            (terms if _TERMS_TITLE.search(name) else ignored).append(heading.text or f"number {index + 1}")
            continue
        for row, cell in enumerate(cells if causes else ()):
            if cell in causes:
                file.blame(row, heading.text, causes[cell])
    if ignored:
        file.facts.append(f"Columns ignored: {listed(ignored, 30)}")
    if terms:
        file.warnings.append(
            f"{table.name}: these columns may hold terms of the trades, but are not read: {listed(terms, 30)}. "
            f'Map each in columns, or to "{IGNORE}".'
        )
