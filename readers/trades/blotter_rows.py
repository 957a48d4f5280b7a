"""One row of a blotter as the terms of a trade: what its cells imply of each other, and where they disagree."""

import re
from collections.abc import Callable, Mapping
from functools import cache

from tenorcube.readers.numerals import CellError, is_number
from tenorcube.readers.titles import Title, key
from tenorcube.readers.trades.drafts import Draft, Reading, Unsupported
from tenorcube.readers.trades.trade_titles import INDEX_FIELDS
from tenorcube.readers.trades.trade_words import (
    DAY_COUNTS,
    DIRECTIONS,
    READERS,
    TYPES,
    YES_OR_NO,
    Terms,
    floating_rate,
    for_both_legs,
    frequency_of,
)
from tenorcube.schemas.indices import RateIndex
from tenorcube.schemas.units import Period, parse_rate

_POSITIONS, _STRIPS = ("bond", "loan", "deposit"), ("cap", "floor", "collar")
_OTHER_SIDE = {"pay": "receive", "receive": "pay"}
_FORMULAS = {"rate": "index", "pay_rate": "pay_index", "receive_rate": "receive_index"}
_OF_FLOATING_LEG = ("index", "spread", "gearing", "cap", "floor", "fixing", "averaging")
_LARGEST_SPREAD = 0.2
_IS_FIGURE = re.compile(r"-?[0-9.]+(%|bp)?").fullmatch
_COMPARED_WITH = {"rate": "strike", "notional": "current_notional", "start": "close_date", "maturity": "close_date"}
"""Fields that a row's reading passes on untouched, unless the file has that other column or gives legs."""
_PASSED_ON = ("id", "netting_set", "trade_date", "mark", "price")
ANY = "\x00"
"""Stands for a cell whose value has no bearing on how its row is read."""


class RowReader:
    """Words are read once for each different cell."""

    def __init__(self, titles: Mapping[str, Title], words: Mapping[str, str], reading: Reading) -> None:
        self._titles, self._reading = titles, reading
        self._own_words = {key(word): meaning for word, meaning in words.items()}
        self._readers: dict[str, Callable[[str], str]] = {name: READERS[name] for name in titles if name in READERS}
        self._readers |= dict.fromkeys(titles.keys() & {"is_live", "is_closed"}, YES_OR_NO)
        for name, reader in (("frequency", frequency_of), ("day_count", DAY_COUNTS)):
            if name in titles:
                self._readers[name] = lambda cell, reader=reader: "|".join(for_both_legs(cell, reader))  # type: ignore[misc]
        if "direction" in titles and titles["direction"].name == "payfixed":
            sides = {"yes": "pay", "no": "receive"}
            self._readers["direction"] = lambda cell: sides[YES_OR_NO(cell)] if cell in YES_OR_NO else DIRECTIONS(cell)
        self._formulas = [name for name in (*_FORMULAS, *INDEX_FIELDS) if name in titles]
        self._has_legs = any(name.startswith(("pay_", "receive_")) for name in titles)
        self._word, self._formula = cache(self._word_of), cache(self._formula_of)

    def shapes(self, name: str, cells: list[str]) -> list[str]:
        """A column with `ANY` for each cell that `read` only passes on or drops."""
        is_free = name in _COMPARED_WITH and not self._has_legs and _COMPARED_WITH[name] not in self._titles
        if is_free and name == "rate":
            return [ANY if _IS_FIGURE(cell) else cell for cell in cells]
        return [cell and ANY for cell in cells] if is_free or name in _PASSED_ON else cells

    def read(self, draft: Draft) -> None:
        """Rewrite the draft's terms, and note what cannot be understood."""
        terms = draft.terms
        for name in [name for name in self._readers if name in terms]:
            word = self._word(name, terms.pop(name))
            if isinstance(word, CellError):
                draft.causes.append(f"{self._title(name)}: {word}")
            elif word:
                terms[name] = word
        self._status(draft)
        if draft.causes:
            return
        try:
            self._product(terms, hint := self._type(terms))
            self._floating_rates(draft)
            self._sides(terms)
            if self._has_legs:
                self._legs(terms)
            self._schedule(draft)
            self._amounts(draft)
            self._check_hint(terms, hint)
        except Unsupported as error:
            draft.causes.append(str(error))

    def _title(self, name: str) -> str:
        return self._titles[name].text if name in self._titles else name

    def _word_of(self, name: str, cell: str) -> str | CellError:
        try:
            if name == "observation_shift" and cell not in YES_OR_NO:
                return READERS["lookback"](cell)
            return self._readers[name](self._own_words.get(key(cell), cell))
        except CellError as error:
            if name == "status":
                return CellError(cell, f'is not a known status. Set words = {{ "{cell}" = "live" }}, or "closed".')
            return error

    def _formula_of(self, name: str, cell: str, currency: str | None) -> Terms | CellError | None:
        """None for a fixed rate."""
        if name in _FORMULAS and (is_number(cell) or cell.lower() == "par"):
            return None
        if name in INDEX_FIELDS and key(cell) in ("fixed", "fix", "none"):
            return {}
        try:
            return floating_rate(self._own_words.get(key(cell), cell), self._reading.indices, currency)
        except CellError as error:
            return CellError(cell, "is not a rate.") if name in _FORMULAS else error

    def _agree(self, terms: Terms, name: str, value: str, source: str) -> None:
        """Set a term that another column implies."""
        own = terms.setdefault(name, value)
        is_rate = name.endswith(("rate", "spread", "gearing")) and is_number(own) and is_number(value)
        if is_rate and name.endswith("spread") and not _figure(own):
            terms[name] = value
        elif _figure(own) != _figure(value) if is_rate else own != value:
            raise Unsupported(f"{self._title(source)} makes the {name} {value}, but {self._title(name)} says {own}.")

    def _status(self, draft: Draft) -> None:
        terms, as_of = draft.terms, self._reading.as_of
        if terms.pop("is_live", "yes") == "no" or terms.pop("is_closed", "no") == "yes":
            terms["status"] = "closed"
        if closed := terms.pop("close_date", None):
            if not closed[0].isdigit():
                draft.causes.append(f'{self._title("close_date")}: "{closed}" is not a date.')
            elif as_of is None or closed <= as_of.isoformat():
                terms["status"] = "closed"
            elif terms.get("status") == "closed":
                terms["status"] = "live"
                draft.doubts.append("closed only after as_of, so they are valued")
            elif closed < terms.get("maturity", "") or terms.get("maturity", "Y")[-1].isalpha():
                draft.causes.append(f"{self._title('close_date')}: a termination before maturity cannot be valued.")

    def _type(self, terms: Terms) -> str:
        terms["type"], _, hint = terms.get("type", "swap").partition(":")
        return hint

    def _product(self, terms: Terms, hint: str) -> None:
        if hint in ("european", "bermudan"):
            self._agree(terms, "exercise", hint, "type")
        if (side := terms.get("direction")) in ("long", "short") and terms["type"] in ("swaption", "fx_option"):
            self._agree(terms, "position", terms.pop("direction"), "direction")
        if hint in _OTHER_SIDE:
            self._agree(terms, "direction", hint, "type")
        if side := terms.pop("option_type", None):
            if side in DIRECTIONS and DIRECTIONS(side) in _OTHER_SIDE:
                self._agree(terms, "direction", DIRECTIONS(side), "option_type")
            elif side.lower() in ("european", "bermudan"):
                self._agree(terms, "exercise", side.lower(), "option_type")
            elif side in TYPES:
                self._agree(terms, "type", TYPES(side).partition(":")[0], "option_type")
            elif key(side) != "none":
                raise Unsupported(f'{self._title("option_type")}: "{side}" is not understood. Write payer or receiver.')
        if strike := terms.pop("strike", None):
            self._agree(terms, "rate", strike, "strike")
        kind = terms["type"]
        if kind not in ("swaption", "fx_option"):
            terms.pop("settlement", None)
        if kind != "cap" and "cap" in terms and is_number(terms["cap"]) and not _figure(terms["cap"]):
            del terms["cap"]
        if kind == "fx_forward" and self._has_legs and "maturity" not in terms and "start" in terms:
            terms["maturity"] = terms.pop("start")
        if hint == "overnight" and terms.keys().isdisjoint(INDEX_FIELDS):
            terms["index"] = "overnight"

    def _floating_rates(self, draft: Draft) -> None:
        terms = draft.terms
        for name in [name for name in self._formulas if name in terms]:
            prefix = name[: name.rfind("_") + 1]
            currency = terms.get(f"{prefix}currency") or terms.get("currency")
            if (formula := self._formula(name, terms[name], currency or self._reading.currency)) is None:
                continue
            if isinstance(formula, CellError):
                raise Unsupported(f"{self._title(name)}: {formula}")
            del terms[name]
            if name in _FORMULAS and f"{prefix}index" in terms:
                raise Unsupported(f"{self._title(name)} and {self._title(prefix + 'index')} both give a floating rate.")
            for term, value in formula.items():
                if term == "index_currency":
                    if currency not in (None, value):
                        raise Unsupported(f"{self._title(name)}: is an index in {value}, and the leg is in {currency}.")
                    if value != self._reading.currency and (prefix or not self._has_legs):
                        terms[f"{prefix}currency"] = value
                elif term == "fallback":
                    if not _figure(terms.get(f"{prefix}spread", formula.get("spread", "0"))):
                        raise Unsupported(f"{self._title(name)}: a Libor fallback needs its spread, as in 26.161bp.")
                    if "lookback" not in terms:
                        draft.doubts.append("on a Libor fallback, but valued without its observation shift of two days")
                else:
                    self._agree(terms, prefix + term, value, name)
        for name in ("spread", "pay_spread", "receive_spread"):
            if name in terms and is_number(terms[name]) and abs(_figure(terms[name])) > _LARGEST_SPREAD:
                raise Unsupported(f'{self._title(name)}: {terms[name]} cannot be a spread. Put "(bp)" in the title.')

    def _sides(self, terms: Terms) -> None:
        kind, side = terms["type"], terms.get("direction")
        if kind in _STRIPS or kind in _POSITIONS:
            if kind in _POSITIONS and side in _OTHER_SIDE:
                terms["direction"] = "long" if side == "receive" else "short"
            if position := terms.pop("position", None):
                self._agree(terms, "direction", position, "position")
        elif kind == "fra":
            bought = side if side in ("long", "short") else terms.get("position")
            terms.pop("position", None)
            if side not in _OTHER_SIDE and bought:
                terms["direction"] = "pay" if bought == "long" else "receive"
        elif kind == "swap" and side in _OTHER_SIDE:
            terms.pop("position", None)

    def _legs(self, terms: Terms) -> None:
        """Beside a direction, the pay and receive legs are the fixed and the floating one."""
        if terms["type"] not in ("swap", "swaption"):
            return
        fixed = [side for side in _OTHER_SIDE if f"{side}_rate" in terms]
        if len(fixed) == 1 and ("direction" in terms or terms["type"] == "swaption"):
            self._agree(terms, "direction", fixed[0], f"{fixed[0]}_rate")
        if (side := terms.get("direction")) not in _OTHER_SIDE:
            return
        other = _OTHER_SIDE[side]
        shared = ("currency", "notional", "payment_lag")
        if any(terms.get(f"pay_{n}", terms.get(n)) != terms.get(f"receive_{n}", terms.get(n)) for n in shared):
            if "rate" in terms:
                self._agree(terms, f"{side}_rate", terms.pop("rate"), "rate")
            del terms["direction"]
            return
        moves = {f"{leg}_{name}": name for leg in _OTHER_SIDE for name in shared} | {f"{side}_rate": "rate"}
        moves |= {f"{other}_{name}": name for name in _OF_FLOATING_LEG}
        for name in ("frequency", "day_count"):
            moves |= {f"{side}_{name}": f"fixed_{name}", f"{other}_{name}": f"float_{name}"}
        for old in [name for name in moves if name in terms]:
            self._agree(terms, moves[old], terms.pop(old), old)
        for name in (f"{side}_spread", f"{side}_gearing"):
            if name in terms and _figure(terms.pop(name)) != name.endswith("gearing"):
                raise Unsupported(f"{self._title(name)}: is on the fixed leg, since the direction is {side}.")

    def _index(self, terms: Terms) -> RateIndex | None:
        name = terms.get("index")
        return self._reading.indices.find(name, terms.get("currency", self._reading.currency)) if name else None

    def _schedule(self, draft: Draft) -> None:
        terms, index = draft.terms, self._index(draft.terms)
        is_overnight = (index.kind if index else self._reading.index_kind) == "overnight"
        self._tenors(terms, index, is_overnight)
        if (how := terms.get("compounding")) in ("compounded", "averaged") or (how and is_overnight):
            del terms["compounding"]
            if not is_overnight:
                raise Unsupported(f"{self._title('compounding')}: say how a term rate compounds: flat or straight.")
            if how in ("compounded", "averaged"):
                self._agree(terms, "averaging", "yes" if how == "averaged" else "no", "compounding")
            elif how == "straight" and _figure(terms.get("spread", "0")):
                raise Unsupported(
                    f"{self._title('compounding')}: a spread cannot be compounded with an overnight rate."
                )
        if is_overnight and terms.get("fixing_days") == "0":
            del terms["fixing_days"]
        if is_overnight and terms.pop("in_arrears", "yes") == "no":
            draft.doubts.append(f'valued as compounded in arrears, although "{self._title("in_arrears")}" says no')
        if (days := terms.get("observation_shift", "")).isdigit():
            terms["observation_shift"] = "yes"
            self._agree(terms, "lookback", days, "observation_shift")
        if last := terms.pop("last_fixing", None):
            if is_overnight:
                draft.doubts.append(f'"{self._title("last_fixing")}" is one day\'s overnight rate, so it is not used')
            else:
                terms.setdefault("fixing", last)
        kind = terms["type"]
        is_floating = kind in _STRIPS or kind == "fra" or (kind in _POSITIONS and "rate" not in terms)
        for name in ("frequency", "day_count"):
            if name not in terms:
                continue
            first, *others = terms.pop(name).split("|")
            if "direction" not in terms:
                if others:
                    raise Unsupported(f"{self._title(name)}: give each leg's in pay_{name} and receive_{name}.")
                terms |= {f"{side}_{name}": terms.get(f"{side}_{name}", first) for side in _OTHER_SIDE}
                continue
            terms.setdefault(f"float_{name}" if is_floating else f"fixed_{name}", first)
            if others or (name == "frequency" and is_overnight and kind in ("swap", "swaption")):
                terms.setdefault(f"float_{name}", (others or [first])[0])
            elif kind in ("swap", "swaption") and f"float_{name}" not in terms:
                usual = index and (index.terms.day_count if name == "day_count" else str(index.tenor))
                if usual != first:
                    draft.doubts.append(f'"{self._title(name)}" is taken for the fixed leg alone')

    def _tenors(self, terms: Terms, index: RateIndex | None, is_overnight: bool) -> None:
        """A day is how often an overnight rate is observed, never how often its leg pays."""
        for name in ("float_frequency", "index_tenor", "reset_frequency"):
            if terms.get(name) == "1D":
                if index and not is_overnight:
                    raise Unsupported(f"{self._title(name)}: a daily reset does not fit {index.name}.")
                del terms[name]
                terms.setdefault("index", "overnight")
                is_overnight = True
        for name in ("index_tenor", "reset_frequency"):
            if not (tenor := terms.pop(name, None)):
                continue
            if is_overnight and name == "index_tenor" and index and terms.get("float_frequency") != tenor:
                raise Unsupported(
                    f"{self._title(name)}: {tenor} is not a tenor of {index.name}. Name the term rate, as in "
                    "TERM-SOFR-3M, or map the column to float_frequency."
                )
            if is_overnight or tenor == "1T":
                terms.setdefault("float_frequency", tenor)
            elif index and index.is_named:
                if index.tenor not in (None, Period.parse(tenor)):
                    raise Unsupported(f"{self._title(name)}: {tenor} is not the tenor of {index.name}.")
                terms["index"] = (index := index.with_tenor(Period.parse(tenor))).name
            else:
                self._agree(terms, "float_frequency", tenor, name)

    def _amounts(self, draft: Draft) -> None:
        terms = draft.terms
        if terms["type"] not in _POSITIONS and terms.pop("price", ""):
            draft.doubts.append(f'"{self._title("price")}" is not used, since only a bond, loan or deposit has a price')
        now = terms.pop("current_notional", None)
        if now and "amortisation" not in terms and float(now) != float(terms.get("notional", now)):
            title = self._title("current_notional")
            raise Unsupported(
                f'{title}: differs from the notional. Give an amortisation, or map "{title}" to notional.'
            )
        if "fee" in terms and not _figure(terms["fee"]):
            del terms["fee"]
        elif "fee" in terms and key(self._title("fee")) != "fee":
            draft.doubts.append(f'"{self._title("fee")}" is taken as received where it is positive')
        if (premium := terms.pop("premium", None)) and _figure(premium):
            holder = terms.get("position") or terms.get("direction")
            if "fee_date" not in terms:
                draft.doubts.append(f'"{self._title("premium")}" has no date, so it is taken as paid')
            elif holder not in ("long", "short") or terms["type"] == "collar" or "fee" in terms:
                raise Unsupported(f"{self._title('premium')}: who pays it is not known. Map the column to fee.")
            else:
                terms["fee"] = "-" * (holder == "long") + premium.removeprefix("-")
        if "fee" not in terms:
            terms.pop("fee_date", None)
            terms.pop("fee_currency", None)

    def _check_hint(self, terms: Terms, hint: str) -> None:
        """The name of a product may promise terms that the row lacks."""
        if not hint:
            return
        index = self._index(terms)
        lacks = {
            "overnight": index is not None and index.kind != "overnight" and "an overnight index",
            "amortising": "amortisation" not in terms and "an amortisation",
            "forward": "start" not in terms and "a start",
            "basis": not terms.keys() >= {"pay_index", "receive_index"} and "a pay_index and a receive_index",
            "currencies": terms.get("pay_currency") == terms.get("receive_currency") and "two currencies",
            "fixed": "rate" not in terms and "a rate",
            "floating": "rate" in terms and "an index in place of a rate",
        }.get(hint)
        if lacks:
            raise Unsupported(f"{self._title('type')}: such a trade needs {lacks}.")


def _figure(text: str) -> float:
    try:
        return parse_rate(text) if text.endswith(("%", "bp")) else float(text)
    except ValueError:
        raise Unsupported(f'"{text}" is not a number.') from None
