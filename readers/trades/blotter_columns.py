"""A blotter's columns, with their numbers and dates spelled as in our own layout."""

import re
from decimal import Decimal

import numpy as np

from tenorcube.readers.histories.history_units import LARGEST_DECIMAL, SET_UNIT, shows_percent
from tenorcube.readers.numerals import CellError, is_number, numeral
from tenorcube.readers.records import RecordFile
from tenorcube.readers.sources import Source
from tenorcube.readers.tables import TextTable
from tenorcube.readers.titles import Renaming, key, unit_in
from tenorcube.readers.trades.trade_titles import VOCABULARY, BlotterRow
from tenorcube.readers.trades.trade_words import DIRECTIONS, TYPES
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.trades import PortfolioFile, Trade
from tenorcube.schemas.units import RateUnit
from tenorcube.schemas.wording import listed

_HARMLESS_REMARK = re.compile(
    r"(original|initial|local|trade|deal|ccy|currency|amount|fixed|leg|annual|strike|or|par|pay|rec|receive|r| )*"
)
_HARMLESS_IN_ANY_TITLE = re.compile(r"((y|n|yes|no|dd|mm|yy|yyyy|business|bd|float|floating|long|short|buy|sell) ?)*")
_STRIKES = re.compile(r"(-?[\d.,]+) ?(%|bps?)? ?(?:/|-|–|to) ?(-?[\d.,]+) ?(%|bps?)?").fullmatch
_LARGEST_USUAL_DECIMAL, _LARGEST_BARE_DECIMAL, _SMALLEST_BARE_PERCENT = 0.08, 0.15, 0.1
_LARGEST_BARE_SPREAD = 0.04
_AMOUNTS = ("notional", "current_notional", "pay_notional", "receive_notional", "fee", "premium", "mark")


class BlotterColumns(RecordFile[Trade]):
    """Unlike other tables, a blotter may mix currencies, and its problems are gathered instead of raised."""

    def __init__(self, source: Source, settings: PortfolioFile, table: TextTable) -> None:
        self.currencies: dict[str, list[str]] = {}
        """For each column of amounts that states any: the currency of each row, by its sign or its title."""
        super().__init__(source, BlotterRow, settings, VOCABULARY, table=table)
        self._check_titles()
        self._warn_of_failed_lookups()
        self._read_bare_rates()
        self._read_notionals()
        for name in ("id", "netting_set", "counterparty", "agreement", "book"):
            self.convert(name, _label)

    def faults_of(self, row: int) -> dict[str, str]:
        """By field, for the row at that index."""
        return self._faults.get(row, {})

    def _before_spelling(self) -> None:
        cells = self.cells
        for name in ("type", "position"):
            if "direction" not in cells and name in cells and all(c in DIRECTIONS for c in set(cells[name]) - {""}):
                self._rename(name, "direction")
        has_options = any(re.search("swaption|option|berm", key(cell)) for cell in set(cells.get("type", ())))
        if "maturity" not in cells and "expiry" in cells and not has_options:
            self._rename("expiry", "maturity")
        if "notional" not in cells and "current_notional" in cells and not any(cells.get("amortisation", ())):
            self._rename("current_notional", "notional")
        for name in cells:
            if "rate" in self._kinds[name]:
                self.convert(name, lambda c: "" if key(c) in ("no", "n") else "par" if key(c) in ("atm", "atmf") else c)
        self.convert("start", lambda cell: "" if key(cell) == "spot" else cell)
        self._split_collars()
        for name in _AMOUNTS:
            signs = {c: n.currency for c in set(cells.get(name, ())) if not c[-1:].isdigit() or not c[0].isdigit()
                     if (n := numeral(c))}  # fmt: skip
            if name in cells and ((stated := self.titles[name].currency) or any(signs.values())):
                self.currencies[name] = [(signs.get(cell) or stated or "") if cell else "" for cell in cells[name]]

    def _rename(self, old: str, new: str) -> None:
        self.cells[new], self.indexes[new], self.titles[new] = (
            self.cells.pop(old),
            self.indexes.pop(old),
            self.titles.pop(old),
        )

    def _split_collars(self) -> None:
        """3.00/5.00 gives the strikes of a floor and a cap."""
        products = self.cells.get("type", [])
        collars = {cell for cell in set(products) if cell in TYPES and TYPES(cell) == "collar"}
        for source in {"rate", "strike"} & self.cells.keys() if collars else ():
            for row, cell in enumerate(self.cells[source]):
                if products[row] not in collars or not (match := _STRIKES(cell)):
                    continue
                pair = [match[1] + (match[2] or match[4] or ""), match[3] + (match[4] or match[2] or "")]
                if not all(map(is_number, pair)) or any(
                    self.cells.get(n, [""] * (row + 1))[row] for n in ("cap", "floor")
                ):
                    continue
                for name, strike in zip(
                    ("floor", "cap"), sorted(pair, key=lambda text: min(_sizes(text))), strict=True
                ):
                    if name not in self.cells:
                        self.cells[name] = [""] * len(products)
                        self.indexes[name], self.titles[name] = self.indexes[source], self.titles[source]
                    has_unit = match[2] or match[4] or self.titles[source].unit in (None, "decimal")
                    self.cells[name][row] = strike + ("" if has_unit else str(self.titles[source].unit))
                self.cells[source][row] = ""

    def _check_currency(self, cell: str, currency: str) -> None:
        """Each row's is checked against its own trade."""

    def _unit(self, name: str) -> RateUnit | None:
        # The setting speaks of rates, and a spread is seldom in their unit.
        return (self.titles[name].unit if name.endswith("spread") else None) or super()._unit(name)

    def _check_titles(self) -> None:
        """What stands in the brackets of Notional (ZAR) or Rate (float) may change what the figures mean."""
        for name, heading in self.titles.items():
            is_figure = name == "direction" or (self._kinds[name] & {"rate", "number"} and name != "mark")
            is_harmless = _HARMLESS_REMARK.fullmatch(heading.remark) or (
                name not in ("direction", "rate", "notional") and _HARMLESS_IN_ANY_TITLE.fullmatch(heading.remark)
            )
            if is_figure and not is_harmless and not Renaming(self._settings.columns).of(heading.text):
                self.matching.problems.append(
                    f'{self.table.name}: the title "{heading.text}" is not understood. If its cells can be taken as '
                    f'they stand, set columns = {{ "{heading.text}" = "{name}" }}.'
                )
                self.matching.advice[heading.text] = name

    def _warn_of_failed_lookups(self) -> None:
        """A spreadsheet's #N/A counts as empty, but unlike N/A it does not say that the trade has no such term."""
        for index in sorted(set(self.indexes.values())):
            if rows := [row.number for row in self.table.rows if row.cells[index][:4] == "#N/A"]:
                text = self.table.header[index]
                self.warnings.append(
                    f'{self.table.name}: "{text}" is #N/A, and taken as empty, in rows {listed(rows)}.'
                )

    def _read_bare_rates(self) -> None:
        """Rates without a unit are decimals while they are small, and percent if all are bare and none is small."""
        rates = [name for name in self.titles if "rate" in self._kinds[name]]
        spreads = [name for name in rates if name.endswith("spread")]
        unsaid = [name for name in rates if not (self._settings.unit or self.titles[name].unit)]
        names = [name for name in unsaid if name not in spreads]
        parsed = {cell: numeral(cell) for name in names for cell in set(self.cells[name])}
        bare = {cell: abs(float(cell)) for cell, found in parsed.items() if found and not found.suffix and float(cell)}
        said = {*map(unit_in, self.table.captions), *(self.titles[name].unit for name in rates if name not in spreads)}
        is_percent, has_percent = False, not said.isdisjoint({"%", "bp"})
        if bare:
            sizes = np.array(list(bare.values()))
            is_uniform = not any(found and found.suffix for found in parsed.values()) and "bp" not in said
            is_percent = is_uniform and shows_percent(sizes) and sizes.min() >= _SMALLEST_BARE_PERCENT
            if is_percent:
                self.warnings.append(
                    f"{self.table.name}: rates have no unit, and are read as percent since some exceed "
                    f'{LARGEST_DECIMAL}. Set unit to "%" to confirm it.'
                )
            elif sizes.max() <= _LARGEST_BARE_DECIMAL and not has_percent:
                notes = self.warnings if sizes.max() > _LARGEST_USUAL_DECIMAL else self.facts
                notes.append(f"Rates without a unit are decimals: {sizes.max():g} is {sizes.max():.2%}")

        def with_unit(cell: str) -> str:
            if cell not in bare:
                return cell
            if not is_percent and (has_percent or bare[cell] > _LARGEST_BARE_DECIMAL):
                raise CellError(cell, f'has no unit. Write it as "{cell}%". {SET_UNIT.replace("Set", "Or set")}')
            return f"{cell}%" if is_percent else cell

        def spread(cell: str) -> str:
            found = numeral(cell)
            size = abs(float(found.value("."))) if found else 0
            is_doubtful = (
                found and not found.unit and size and (is_percent or has_percent or size > _LARGEST_BARE_SPREAD)
            )
            if is_doubtful:
                raise CellError(cell, 'has no unit. Write % or bp after it, or in the title, as in "Spread (bp)".')
            return cell

        for name in names:
            self.convert(name, with_unit)
        for name in spreads:
            if name in unsaid:
                self.convert(name, spread)
            elif not self.titles[name].unit and any(c.strip("0.") and c[-1].isdigit() for c in self._given(name)):
                text, unit = self.titles[name].text, self._settings.unit
                self.warnings.append(f'{self.table.name}: "{text}" is read in {unit}, as unit is set for the rates.')

    def _read_notionals(self) -> None:
        def positive(cell: str) -> str:
            if cell.startswith("-") and numeral(cell):
                raise CellError(cell, "is negative. Give its size, and let direction say who pays.")
            return cell

        multiples = {name: heading.multiple for name, heading in self.titles.items()}
        is_scaled = max(multiples.get("notional", 1), multiples.get("pay_notional", 1)) > 1

        def steps(cell: str) -> str:
            if key(cell) in ("bullet", "no", "n", "none"):
                return ""
            if key(cell) == "straightline":
                return "linear"
            return re.sub(r"(?<==)[^|]*", lambda amount: _step_amount(cell, amount[0].strip(), is_scaled), cell)

        self.convert("notional", positive)
        self.convert("pay_notional", lambda cell: cell.removeprefix("-"))
        self.convert("amortisation", steps)
        if is_scaled and multiples.get("final_notional") == 1 and any(self.cells["final_notional"]):
            raise InputError(f"{self.table.name}: the notional's title has a unit, so final_notional needs one.")


def _label(cell: str) -> str:
    if cell[0] == "#" and re.fullmatch(r"#(REF!|VALUE!|NAME\?|DIV/0!|NUM!|NULL!|formula .*)", cell):
        raise CellError(cell, "is a spreadsheet's error.")
    return " ".join(cell.split())


def _sizes(cell: str) -> set[Decimal]:
    """What a number could be, under either decimal mark."""
    return {found.value(mark) for mark in found.readings} if (found := numeral(cell)) else set()


def _step_amount(cell: str, amount: str, needs_multiple: bool) -> str:
    found, values = numeral(amount), _sizes(amount)
    is_unclear = not found or len(values) != 1 or found.suffix == "m" or found.unit
    if is_unclear or (needs_multiple and found and not found.suffix and any(values)):
        raise CellError(cell, f'has the unclear amount "{amount}". Write it with k or mm, as in 8mm.')
    return f"{values.pop():f}"
