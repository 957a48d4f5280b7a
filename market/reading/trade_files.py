"""A portfolio file in a desk's own words: its titles, its ways of saying pay and receive, and its bare rates."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from tenorcube.market.reading.date_spellings import is_date
from tenorcube.market.reading.history_units import LARGEST_DECIMAL, SET_UNIT, shows_percent
from tenorcube.market.reading.numerals import CURRENCIES, CellError, is_missing, numeral
from tenorcube.market.reading.record_columns import Vocabulary
from tenorcube.market.reading.tenor_names import tenor_in
from tenorcube.market.reading.titles import Renaming, key
from tenorcube.market.records import Record, RecordFile
from tenorcube.market.sources import Source
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.file_format import IGNORE, FileFormat
from tenorcube.schemas.trades import Trade
from tenorcube.schemas.wording import listed

MOST_TRADES = 1_000_000


def _lists(words: Mapping[str, str]) -> dict[str, list[str]]:
    return {name: text.split(", ") for name, text in words.items()}


def _meanings(words: Mapping[str, str]) -> dict[str, str]:
    return {key(word): meaning for meaning, others in _lists(words).items() for word in (meaning, *others)}


VOCABULARY = Vocabulary(
    synonyms=_lists(
        {
            "id": "trade id, deal id, swap id",
            "type": "trade type, product type, instrument type, deal type",
            "direction": "pay/receive, pay/rec, pay/rcv, rec/pay, receive/pay, p/r, payer/receiver, pay or receive, "
            "pay/receive fixed, pay/rec fixed, fixed leg direction",
            "notional": "notional amount, notional amt, nominal, nominal amount, principal, face amount, face value",
            "rate": "fixed rate, fixed coupon, fixed leg rate, coupon, coupon rate, swap rate",
            "start": "start date, effective, effective date, eff date",
            "maturity": "maturity date, mat date, end, end date, termination, termination date",
            "netting_set": "netting set id, netting set name, netting group, netting agreement",
            "fixed_frequency": "fixed freq, fix freq, fixed leg frequency, fixed pay freq, fixed payment frequency",
            "float_frequency": "float freq, flt freq, floating freq, floating frequency, float leg frequency, "
            "floating leg frequency, float pay freq, floating payment frequency",
            "fixing": "current fixing, last fixing, fixing rate, last reset rate, reset rate, current float rate",
            "index": "float index, floating index, floating rate index, reference rate, rate index",
            "amortisation": "amortization, notional schedule",
            "expiry": "expiry date, option expiry, exercise date, expiration, expiration date",
            "position": "long/short, buy/sell",
            "settlement": "settlement type, settlement method",
        }
    ),
    fallbacks=_lists(
        {
            "id": "trade ref, trade reference, trade number, trade no, deal number, deal no, deal ref, ticket, "
            "reference, ref, trade, deal, name, number, no",
            "type": "product, instrument",
            "direction": "side, dir, fixed leg, pay fixed",
            "notional": "current notional, amount, size",
            "rate": "strike, strike rate, fixed",
            "start": "value date, forward start",
            "maturity": "tenor, term",
            "netting_set": "netting, csa, counterparty, counterparty name, counterparty id, cpty, cpty name, ctpy, "
            "cp, client, book, portfolio",
            "float_frequency": "index tenor, float tenor, reset frequency, reset freq",
        }
    ),
)
_SIDES = _meanings({"long": "buy, bought, b, l", "short": "sell, sold, s, written"})
_DIRECTIONS = _SIDES | _meanings(
    {
        "pay": "p, payer, pays, paying, pay fixed, pay fix, fixed payer, payer swap, receive float, receive floating, "
        "rec float",
        "receive": "r, rec, rcv, recv, receiver, receives, receiving, receive fixed, receive fix, rec fixed, rec fix, "
        "rcv fixed, fixed receiver, receiver swap, pay float, pay floating",
    }
)
_YES_OR_NO = _meanings({"pay": "y, yes, true, 1", "receive": "n, no, false, 0"})
_TYPES = _meanings(
    {
        "swap": "irs, ir swap, interest rate swap, vanilla, vanilla swap, vanilla irs, fixed/float, fixed/float swap, "
        "ois, ois swap, overnight index swap",
        "cap": "ir cap, interest rate cap",
        "floor": "ir floor, interest rate floor",
        "swaption": "european swaption, swpt",
    }
)
_OVERNIGHT = re.compile(r"sofr|e?str|ester|eonia|sonia|tona|ois|overnight|fedfunds|effr").search
_TERM = re.compile(r"ibor|^term$").search
_INDEX_CURRENCIES = {
    "USD": "usd|sofr|fedfunds|effr",
    "EUR": "eur(?!oyen)|e?str|ester|eonia",
    "GBP": "gbp|sonia",
    "JPY": "jpy|tona|tibor",
    "another currency": "chf|stibor|nibor|cibor|wibor|pribor|hibor",
}
_CURRENCY_TITLE = re.compile(r"(trade|deal|notional|pay|rec|receive|fixed|float|leg\d)?(leg)?(currency|ccy|curr?)\d?")
_SPREAD_TITLE = re.compile(r"(float|floating|flt|index)?(leg|rate)?(spread|margin)")
_NOT_A_START = re.compile(r"asof|valu(ation|ed)|report|cob|rundate|next|last|updat|modif|matur|reset|fixing|break|call")
_OUTSTANDING_TITLE = re.compile(r"(current|outstanding|remaining)(notional|nominal|principal|balance|amount)?")
_HARMLESS_REMARK = re.compile(
    r"(original|initial|local|trade|deal|ccy|currency|amount|fixed|leg|annual|strike|or|par| )*"
)
_TERMS_TITLE = re.compile(
    r"daycount|dcc|dcf|basis|freq|calendar|roll|stub|convention|lag$|gearing|leverage|amorti|break|call|upfront|fee"
    r"|notional|nominal|fixing|reset|strike|index"
)
_ENDED = ("cancelled", "canceled", "terminated", "unwound", "void", "deleted", "novated", "dead")
_LARGEST_BARE_DECIMAL, _SMALLEST_BARE_PERCENT = 0.15, 0.1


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
    for name in ("notional", "final_notional", "rate"):
        heading = file.titles.get(name)
        if (
            heading
            and not _HARMLESS_REMARK.fullmatch(heading.remark)
            and not Renaming(settings.columns).of(heading.text)
        ):
            raise InputError(
                f'{file.table.name}: the title "{heading.text}" is not understood. If its figures can be taken as '
                f'they stand, set columns = {{ "{heading.text}" = "{name}" }}.'
            )


def _borrow_columns(file: RecordFile[Trade]) -> None:
    """Type may hold Payer and Receiver, Position the direction, and Expiry a swap's maturity."""
    cells = file.cells
    for name in ("type", "position"):
        if "direction" not in cells and name in cells and all(key(cell) in _DIRECTIONS for cell in set(cells[name])):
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
        if _TYPES.get(key(product)) == "swap" and _OVERNIGHT(key(product)) and not names[row]:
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
    directions = _DIRECTIONS | (_YES_OR_NO if heading and heading.name == "payfixed" else {})
    for name, words in (("type", _TYPES), ("direction", directions), ("position", _SIDES)):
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
    has_percent = any(heading.unit == "%" for heading in file.titles.values())
    if is_percent:
        file.warnings.append(
            f"{file.table.name}: rates have no unit, and are read as percent since some exceed {LARGEST_DECIMAL}. "
            'Set unit to "%" to confirm it.'
        )
    elif sizes.max() <= _LARGEST_BARE_DECIMAL and not has_percent:
        file.facts.append("Rates without a unit are decimals: 0.025 is 2.5%")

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
        if _CURRENCY_TITLE.fullmatch(name):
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
