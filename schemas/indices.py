"""Floating rate indices: their conventions, and the names that they go by. The built-in ones are in indices.toml."""

import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from importlib.resources import files
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from tenorcube.schemas.conventions import Adjustment, BusinessDayCount, Calendar, Currency, DayCount
from tenorcube.schemas.errors import InputError, suggestion
from tenorcube.schemas.settings import Name, Names, Table
from tenorcube.schemas.units import Period, Tenor

IndexKind = Literal["term", "overnight"]

_UNLAGGED = ("USD", "EUR", "GBP", "JPY")
"""Where the index `overnight` pays without a lag: run files count on that."""
_TENOR = re.compile(r"(?<![\d.])(\d+)[ -]?(D|W|M|Y)(?:AYS?|EEKS?|ONTHS?|THS?|O|EARS?|R)?(?![A-Z])|\b(O/?N)\b")
_PUBLISHERS = {"BBA", "ICE", "CME", "REUTERS", "TELERATE", "BLOOMBERG", "EMMI", "JBA", "WMBA", "BBR", "H15", "RATE"}
_COMPOUNDED = {"OIS", "COMPOUND", "COMPOUNDED"}


class IndexSettings(Table):
    """A floating rate index, and the conventions of a swap on it."""

    currency: Currency
    kind: IndexKind
    """`term` if it is fixed in advance for a period; `overnight` if it is fixed daily."""
    calendar: Calendar
    """Holidays for accrual and payment dates. Join several, and further holidays, by +."""
    day_count: DayCount
    """Of the rate, and of a floating leg."""
    fixed_frequency: Tenor
    float_frequency: Tenor
    """Of a term index, also its tenor where the name gives none."""
    fixed_day_count: DayCount | None = None
    """By default `day_count`."""
    fixing_calendar: Calendar | None = None
    """The days on which it is published; by default `calendar`."""
    spot_days: BusinessDayCount = 2
    """From a trade to its start."""
    fixing_days: BusinessDayCount | None = None
    """From a term rate's fixing to its period's start; by default `spot_days`."""
    payment_lag: BusinessDayCount = 0
    """From a period's end to its payment, on both legs of a swap."""
    adjustment: Adjustment = "modified_following"
    aliases: Names = Field(default_factory=list)
    """Other names for it in files."""
    source: str = ""
    """Where these conventions come from."""


def _not_a_kind(name: str) -> str:
    if name.lower() in ("term", "overnight") or _TENOR.search(name.upper()):
        raise ValueError(f'an index cannot be called {name}. Name it without a tenor, as in "STIBOR"')
    return name


IndexName = Annotated[Name, AfterValidator(_not_a_kind)]


@dataclass(frozen=True)
class RateIndex:
    """An index of one currency. `term` and `overnight` stand for whichever of that kind the market has."""

    family: str
    """Its name without a tenor: SOFR, EURIBOR, term."""
    currency: str
    tenor: Period | None
    """Of a term index, if the name gives it."""
    terms: IndexSettings = field(compare=False, repr=False)

    @property
    def name(self) -> str:
        """The one spelling: SOFR, EURIBOR-3M, USD-LIBOR-6M."""
        return self.family if self.tenor is None else f"{self.family}-{self.tenor.label.replace('1Y', '12M')}"

    @property
    def kind(self) -> IndexKind:
        return self.terms.kind

    @property
    def is_named(self) -> bool:
        return self.family != self.kind

    def with_tenor(self, tenor: Period | None) -> "RateIndex":
        return replace(self, tenor=tenor)


@cache
def _built_in() -> dict[str, IndexSettings]:
    entries = tomllib.loads(files("tenorcube.schemas").joinpath("indices.toml").read_text(encoding="utf-8"))
    return {name: IndexSettings.model_validate(entry) for name, entry in entries.items()}


class Indices:
    """The built-in indices, and the run file's, which replace any of the same name."""

    def __init__(self, described: Mapping[str, IndexSettings] | None = None) -> None:
        self.families = _built_in() | {name.upper(): terms for name, terms in (described or {}).items()}
        self.currencies = tuple(dict.fromkeys(terms.currency for terms in self.families.values()))
        self._spellings: dict[str, dict[str, str]] = {}
        for family, terms in self.families.items():
            for name in (family, *terms.aliases):
                self._spellings.setdefault(self._parts(name)[0], {})[terms.currency] = family
        self._found: dict[tuple[str, str | None], RateIndex] = {}

    def resolve(self, name: str, currency: str | None = None) -> RateIndex:
        """The index of a name such as EUR-EURIBOR-Reuters 3M. The whole name is understood, or it is an error.

        `currency` settles only the names that several currencies share: `term`, `overnight` and LIBOR.
        """
        if (name, currency) not in self._found:
            self._found[name, currency] = self._resolve(name, currency)
        return self._found[name, currency]

    def find(self, name: str, currency: str | None = None) -> RateIndex | None:
        """As `resolve`, but None for a name that is not understood."""
        try:
            return self.resolve(name, currency)
        except InputError:
            return None

    def usual(self, currency: str, kind: IndexKind) -> RateIndex:
        """`term` or `overnight` in a currency: its first index of that kind, or else of the other."""
        own = [terms for terms in self.families.values() if terms.currency == currency]
        if not own:
            raise InputError(
                f"the currency {currency} is not built in. Describe one of its indices in the run file, under "
                f"[indices.NAME]. {suggestion(currency, self.currencies)}"
            )
        terms = next((terms for terms in own if terms.kind == kind), own[0])
        if currency in _UNLAGGED and any(terms is built_in for built_in in _built_in().values()):
            terms = terms.model_copy(update={"payment_lag": 0})
        return RateIndex(terms.kind, currency, None, terms)

    def _parts(self, name: str) -> tuple[str, set[str], set[Period], bool]:
        """A name's own letters, its currencies, its tenors, and whether it says that it is compounded."""
        text = name.upper().replace("€", "E").replace("H.15", "H15").replace("_", " ")
        tenors = {Period.parse("ON" if night else count + unit) for count, unit, night in _TENOR.findall(text)}
        # A minus sign before a number is a spread, so it stays, and no index matches.
        words = re.split(r"(?:[\s/()]|-(?![\s\d.]*(?:$|%|BP)))+", _TENOR.sub(" ", text).strip(" -"))
        codes = {word for word in words if word in self.currencies}
        letters = "".join(word for word in words if word not in codes | _PUBLISHERS | _COMPOUNDED)
        if letters[:3] in self.currencies and letters[3:] in self._spellings:
            letters, codes = letters[3:], codes | {letters[:3]}
        return letters, codes, tenors, not _COMPOUNDED.isdisjoint(words)

    def _resolve(self, name: str, currency: str | None) -> RateIndex:
        try:
            letters, codes, tenors, is_compounded = self._parts(name)
        except ValueError:
            raise self._unknown(name) from None
        if len(codes) > 1 or len(tenors) > 1:
            raise self._unknown(name)
        stated, tenor = next(iter(codes), None), next(iter(tenors), None)
        letters = letters or ("OVERNIGHT" if is_compounded or tenor == Period(1, "D") else "")
        if letters in ("TERM", "OVERNIGHT"):
            index = self.usual(stated or currency or "USD", "term" if letters == "TERM" else "overnight")
            if index.kind != letters.lower():
                raise InputError(f"{index.currency} has no {letters.lower()} index. Describe it under [indices.NAME].")
        else:
            families = self._spellings.get(letters, {})
            code = stated or (next(iter(families)) if len(families) == 1 else currency or "USD")
            if code not in families:
                raise self._unknown(name)
            index = RateIndex(families[code], code, None, self.families[families[code]])
        if index.kind == "overnight":
            if tenor not in (None, Period(1, "D")):
                raise InputError(
                    f'"{name}" gives a tenor to an overnight index. Write {index.name} with a float_frequency, or '
                    "name the term rate, as in TERM-SOFR-3M."
                )
            return index
        if is_compounded or (tenor and not 0 < tenor.years <= 1):
            raise self._unknown(name)
        return index.with_tenor(tenor)

    def _unknown(self, name: str) -> InputError:
        hint = suggestion(name.upper(), self.families)
        return InputError(f'"{name}" is not a known index. {hint} Others can be described under [indices.NAME].')
