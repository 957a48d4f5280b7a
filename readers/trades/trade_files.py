"""A portfolio file of any format as trades: those that are on the books, those that are not, and those refused."""

import json
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import timedelta
from functools import cache, partial

from pydantic import ConfigDict, TypeAdapter, ValidationError

from tenorcube.readers.formats import unpacked
from tenorcube.readers.records import Record
from tenorcube.readers.sources import Source
from tenorcube.readers.tables import find_table
from tenorcube.readers.titles import key
from tenorcube.readers.trades.blotters import read_blotter
from tenorcube.readers.trades.drafts import Draft, Drafts, Reading
from tenorcube.readers.trades.fpml import read_fpml
from tenorcube.readers.trades.ore import read_ore
from tenorcube.readers.trades.registers import is_register, read_register
from tenorcube.readers.trades.strata import is_strata, read_strata
from tenorcube.readers.trades.trade_titles import VOCABULARY, BlotterRow
from tenorcube.readers.trades.trade_words import Terms
from tenorcube.readers.xml_files import is_xml, read_xml
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.faults import describe
from tenorcube.schemas.trade_checks import check_terms
from tenorcube.schemas.trades import PortfolioFile, Trade
from tenorcube.schemas.wording import listed

MOST_TRADES = 1_000_000
MATURED, CLOSED, LATER = "Matured", "Closed", "Dealt after as_of"

_LONGEST_PAYMENT_LAG = timedelta(45)
_REMEDIES = {
    "direction is needed.": " Write pay or receive, or for a cap, floor or bond long or short.",
    "netting_set is needed.": ' Give it, or set netting_set = "NAME" beside the file.',
}
_DEPOSIT_REMEDIES = _REMEDIES | {
    "maturity is needed.": " If it has none, give the rate that it pays now, and name its assumptions in behaviour."
}


@dataclass(frozen=True)
class Refusal:
    """A trade that cannot be valued."""

    id: str
    notional: float | None
    currency: str | None
    lines: list[str]
    """One for each cause, with its place."""


@dataclass
class TradeFile:
    name: str
    facts: list[str]
    warnings: list[str]
    problems: list[str]
    """Of the whole file. These stop a run even if it leaves refused trades out."""
    advice: str
    """A `columns` table that would settle what is wrong with the columns, if anything is."""
    records: list[Record[Trade]] = field(default_factory=list)
    refused: list[Refusal] = field(default_factory=list)
    left_out: dict[str, list[str]] = field(default_factory=dict)
    """The ids of the trades that are not on the books on `as_of`, by reason."""

    @property
    def faults(self) -> list[str]:
        lines = [line for refusal in self.refused for line in refusal.lines]
        return [*self.problems, *[self.advice] * bool(self.advice and (self.problems or lines)), *lines]


def read_trades(source: Source, settings: PortfolioFile, reading: Reading) -> TradeFile:
    drafts = _drafts(unpacked(source), settings, reading)
    file = TradeFile(drafts.name, drafts.facts, drafts.warnings, drafts.problems, _advice(drafts, settings))
    doubts: dict[str, list[str]] = {}
    build = _builder()
    for draft in drafts.trades:
        terms = draft.terms
        label = terms.get("id", "")
        place = f"{drafts.name}, {draft.line}" + (f" ({label})" if label else "")
        if reason := _why_left_out(draft, reading):
            file.left_out.setdefault(reason, []).append(label or draft.line)
            continue
        if settings.netting_set:
            terms.setdefault("netting_set", settings.netting_set)
        if draft.causes and (drafts.absent or not drafts.titles):
            file.refused.append(_refusal(draft, place, reading))  # Its terms were read only in part.
            continue
        try:
            trade = build(terms)
        except ValidationError as error:
            draft.causes += list(_causes(error, draft, drafts))
        else:
            if not draft.causes:
                file.records.append(Record(place, trade))
                for doubt in draft.doubts:
                    doubts.setdefault(doubt, []).append(label)
                continue
        file.refused.append(_refusal(draft, place, reading))
    file.warnings += [f"{drafts.name}, {listed(ids)}: {doubt}." for doubt, ids in doubts.items()]
    return file


@cache
def _adapter(name: str) -> TypeAdapter[object]:
    return TypeAdapter(Trade.model_fields[name].rebuild_annotation(), config=ConfigDict(allow_inf_nan=False))


def _parse(name: str, cell: str) -> object:
    return _adapter(name).validate_python(cell)


def _builder() -> Callable[[Terms], Trade]:
    """`Trade.model_validate`, but each different cell is parsed once. A bad trade goes the slow way, for errors."""
    blank = Trade.model_construct()
    parsers: Mapping[str, Callable[[str], object]] = {
        name: cache(partial(_parse, name)) for name in Trade.model_fields
    } | {"id": str}

    def build(terms: Terms) -> Trade:
        try:
            values = {name: parsers[name](cell) for name, cell in terms.items()}
            check_terms(trade := blank.model_copy(update=values), set(values))
            if "id" in values and "maturity" in values:
                return trade
        except (ValueError, KeyError, AttributeError):
            pass
        return Trade.model_validate(terms)

    return build


def _drafts(source: Source, settings: PortfolioFile, reading: Reading) -> Drafts:
    if is_xml(source):
        root = read_xml(source)
        _check_count(source.name, len(root.children))
        if root.name == "Portfolio":
            return read_ore(source.name, root, reading)
        if "fpmlVersion" in root.attributes or root.name == "FpML":
            return read_fpml(source.name, root, settings.party, reading)
        raise InputError(f"{source.name}: is neither FpML 5 nor ORE's Portfolio, but <{root.name}>. Save it as CSV.")
    table = find_table(source, settings, VOCABULARY.expected(BlotterRow) | {*map(key, settings.columns)})
    _check_count(source.name, len(table.rows))
    if is_strata(table):
        return read_strata(table, settings, reading)
    if is_register(table, settings):
        return read_register(table, settings, reading)
    return read_blotter(source, table, settings, reading)


def _check_count(name: str, count: int) -> None:
    if count > MOST_TRADES:
        raise InputError(f"{name}: has {count:,} trades, and the limit is {MOST_TRADES:,}.")


def _why_left_out(draft: Draft, reading: Reading) -> str | None:
    """Nothing else about such a trade need be understood."""
    terms, as_of = draft.terms, reading.as_of
    status = terms.get("status")
    if status == "closed":
        return CLOSED
    if as_of and (dealt := terms.get("trade_date")) and dealt > as_of.isoformat() and dealt[:4].isdigit():
        return LATER
    if status == "live:ended":
        terms["status"] = "live"
        if as_of is None or _is_by(terms.get("expiry", ""), as_of.isoformat()):
            return CLOSED
        if not _is_by(terms.get("maturity", ""), as_of.isoformat()):
            draft.doubts.append("matured or expired by their status, but valued, since by their dates they are live")
    if draft.causes and as_of and _is_by(terms.get("maturity", ""), (as_of - _LONGEST_PAYMENT_LAG).isoformat()):
        return MATURED if terms.get("start", "") < terms["maturity"] else None
    return None


def _is_by(cell: str, day: str) -> bool:
    return len(cell) == len(day) and cell[-1].isdigit() and cell <= day


def _causes(error: ValidationError, draft: Draft, drafts: Drafts) -> Iterator[str]:
    """In the file's own titles. A cell with a fault was dropped, so any rule that this breaks is no news."""
    has_causes, remedies = bool(draft.causes), _DEPOSIT_REMEDIES if draft.terms.get("type") == "deposit" else _REMEDIES
    for line, fault in zip(describe(error, draft.terms), error.errors(), strict=False):
        if has_causes and (not fault["loc"] or fault["type"] in ("missing", "extra_forbidden", "literal_error")):
            continue
        name = re.split("[ :]", line)[0]
        if name not in drafts.absent:
            yield " ".join((drafts.titles.get(name, name) + line[len(name) :] + remedies.get(line, "")).split())
        if line == "netting_set is needed.":
            try:
                Trade.model_validate(terms := draft.terms | {"netting_set": "-"})
            except ValidationError as other:
                yield from _causes(other, Draft(draft.line, terms), drafts)


def _refusal(draft: Draft, place: str, reading: Reading) -> Refusal:
    terms = draft.terms
    prefix = next((side for side in ("", "pay_", "receive_") if f"{side}notional" in terms), "")
    size = terms.get(f"{prefix}notional", "")
    currency = terms.get(f"{prefix}currency") or terms.get("currency") or reading.currency
    notional = float(size) if re.fullmatch(r"\d+(\.\d*)?", size) else None
    return Refusal(terms.get("id", draft.line), notional, currency, [f"{place}: {cause}" for cause in draft.causes])


def _advice(drafts: Drafts, settings: PortfolioFile) -> str:
    if not drafts.advice:
        return ""
    pairs = (map(_quoted, pair) for pair in (settings.columns | drafts.advice).items())
    table = ", ".join(f"{text} = {meaning}" for text, meaning in pairs)
    return f"{drafts.name}: check each meaning, then set: columns = {{ {table} }}"


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)
