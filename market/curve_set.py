"""The curves of one currency, each built from its quotes when it is first asked for."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from tenorcube.market.bootstrap import bootstrap
from tenorcube.market.conventions import Index, conventions_of
from tenorcube.market.curve_fit import fit_curve
from tenorcube.market.curve_quotes import CurveQuotes, Quoting, dated_instruments
from tenorcube.market.curves import CubicCurve, Curve
from tenorcube.market.dates import Timeline
from tenorcube.market.fx import fx_instruments
from tenorcube.market.fx_quotes import check_forward
from tenorcube.market.instruments import CurveKey, Instrument
from tenorcube.readers.snapshots import read_snapshot
from tenorcube.schemas.errors import InputError, SettingError
from tenorcube.schemas.indices import RateIndex
from tenorcube.schemas.market import CurveFile, CurveSource, OtherMarketSettings
from tenorcube.schemas.results import InputNote

if TYPE_CHECKING:
    from tenorcube.market.inputs import Market

IMPLIED = "fx"
"""The name of the curve that forward points and cross-currency basis imply."""
_LARGEST_USUAL_ZERO_RATE = 0.2


@dataclass(frozen=True)
class QuotedCurve:
    curve: Curve
    dated: Callable[[], Sequence[Instrument]]
    """Its instruments, one for each pillar."""
    built_on: Mapping[CurveKey, Curve]
    """The other curves that those are valued on."""
    facts: Sequence[str] = ()
    warnings: Sequence[str] = ()


class CurveSet:
    """Curves go by the names `discount`, `curve`, those of `indices`, and `IMPLIED`."""

    def __init__(self, market: "Market") -> None:
        self._market, self._settings = market, market.settings.market
        self._built: dict[str, QuotedCurve] = {}
        self._building: list[str] = []
        self.own_discount = "curve" if self._settings.discount is None else "discount"
        """The name of the curve that discounts what is collateralised in this currency."""
        fx = self._settings.fx if isinstance(self._settings, OtherMarketSettings) else None
        self.discount = IMPLIED if fx and (fx.forward_points or fx.basis) else self.own_discount
        """The name of the curve that discounts in the run."""

    @cached_property
    def sources(self) -> dict[str, CurveSource]:
        found = {key: source for key in ("discount", "curve") if (source := getattr(self._settings, key)) is not None}
        for spelling, source in self._settings.indices.items():
            if (name := self._index(spelling, "indices").name) in found:
                raise SettingError("indices", f"{name} is given twice.").within(
                    self._market.run_name, self._market.table
                )
            found[name] = source
        return found

    @property
    def names(self) -> list[str]:
        return [*self.sources, *([IMPLIED] if self.discount == IMPLIED else [])]

    @property
    def indices(self) -> list[str]:
        return [name for name in self.sources if name not in ("discount", "curve")]

    def __getitem__(self, name: str) -> QuotedCurve:
        if name not in self._built:
            market = self._market
            if name not in self.names:
                raise market.needed(f"{market.table}.{name}", "to value on today's curve")
            if name in self._building:
                cause = f"is quoted against a curve that is built on it ({' on '.join([*self._building, name])})."
                raise SettingError(self._key(name), cause).within(market.run_name, market.table)
            self._building.append(name)
            try:
                with market.blaming(market.table):
                    self._built[name] = self._implied() if name == IMPLIED else self._quoted(name)
            finally:
                self._building.pop()
        return self._built[name]

    def projecting(self, index: RateIndex) -> str:
        """Beside a curve of term rates, `discount` projects overnight rates; it stands for `curve` if there is none."""
        tenor = index.tenor or index.terms.float_frequency
        for spelling in (index.name, index.with_tenor(tenor).name, index.family):
            if spelling in self._curve_of:
                return self._curve_of[spelling]
        return "discount" if index.kind == "overnight" and self.index_kind("curve") != "overnight" else "curve"

    def index_kind(self, name: str) -> Index:
        """Of the index that a curve's quotes are on."""
        index = self._named_index(name)
        return "overnight" if self.kind_of(name) == "ois" or (index and index.kind == "overnight") else "term"

    def kind_of(self, name: str) -> str:
        source = self.sources.get(name)
        found = self._market.settings.histories.get(source) if isinstance(source, str) else source
        return found.kind if found else "swap"

    def title(self, name: str) -> str:
        """What reports call a curve."""
        return {IMPLIED: "FX-implied discount"}.get(name, name)

    def describe(self, prefix: str) -> list[InputNote]:
        subjects = {"curve": "Curve", "discount": "Discount curve", IMPLIED: "Discount curve implied by FX"}
        names = sorted(self.names, key=lambda name: name != "curve")
        return [_describe(subjects.get(name, f"Curve of {name}"), prefix, self[name]) for name in names]

    def _key(self, name: str) -> str:
        return f"indices.{name}" if name in self.indices else name

    def _index(self, spelling: str, key: str) -> RateIndex:
        market = self._market
        with market.blaming(market.table):
            try:
                index = market.indices.resolve(spelling, market.currency)
            except InputError as error:
                raise SettingError(key, str(error)) from None
            if not index.is_named:
                raise SettingError(key, f'"{spelling}" projects on curve or discount. Name an index, as in "SOFR".')
            if index.currency != market.currency:
                raise SettingError(key, f"{index.name} is an index of {index.currency}, not of {market.currency}.")
        return index

    def _named_index(self, name: str) -> RateIndex | None:
        source = self.sources.get(name)
        spelling = getattr(source, "index", None) if not isinstance(source, str) else None
        if spelling is None and name not in self.indices:
            return None
        return self._index(spelling or name, f"{self._key(name)}.index")

    @cached_property
    def _curve_of(self) -> dict[str, str]:
        """By the name of each index that has a curve."""
        named = {index.name: key for key in ("discount", "curve") if (index := self._named_index(key))}
        return named | {name: name for name in self.indices}

    def _quoting(self, name: str) -> Quoting:
        market, index, kind = self._market, self._named_index(name), self.index_kind(name)
        if index and index.kind == kind:
            timeline = Timeline(market.as_of, conventions_of(index, self._settings.conventions))
        else:
            timeline = market.timeline(kind)
        discount = name if self.kind_of(name) in ("zero", "par") else self.own_discount
        return Quoting((market.currency, name), (market.currency, discount), timeline, kind == "overnight")

    def _cross_currency_quoting(self) -> Quoting:
        """A leg of a basis swap pays the rate of its currency's own discount curve, with that index's payment lag."""
        market, own = self._market, self._quoting(self.own_discount)
        if own.is_overnight and not self._named_index(self.own_discount):
            families = market.indices.families.items()
            names = [name for name, terms in families if (terms.currency, terms.kind) == (market.currency, "overnight")]
            for name in names[:1]:
                conventions = conventions_of(market.indices.resolve(name), self._settings.conventions)
                own = replace(own, timeline=Timeline(market.as_of, conventions))
        return replace(own, discount=(market.currency, self.discount))

    def _quotes(self, name: str) -> CurveQuotes:
        source, market, key = self.sources[name], self._market, self._key(name)
        if isinstance(source, str):
            history = market.curve_history(source, key)
            rates = history.curve_on(market.as_of, market.settings.histories[source].unchanged_on)
            return CurveQuotes.of_tenors(history.kind, rates)
        if not isinstance(source, CurveFile):
            return CurveQuotes.of_tenors(source.kind, source.quotes)
        try:
            return CurveQuotes.of_snapshot(
                source.kind, read_snapshot(market.files.one(source.file), source, market.as_of)
            )
        except SettingError as error:
            raise SettingError(f"{key}.{error.key}", error.cause) from None

    def _against(self, name: str, quotes: CurveQuotes) -> str | None:
        """The name of the curve on the other leg of its basis swaps."""
        source, key = self.sources[name], f"{self._key(name)}.against"
        spelling = None if isinstance(source, str) else source.against
        if quotes.kind != "basis" and not any(term.instrument == "basis" for term in quotes.rates):
            if spelling:
                raise SettingError(key, "is for basis swaps, and this curve has none.")
            return None
        if spelling is None:
            return None if name == self.own_discount else self.own_discount
        if spelling in ("curve", "discount") and spelling in self.sources:
            other = spelling
        else:
            index = self._index(spelling, key)
            other = self.projecting(index)
            other = self.own_discount if other == "discount" else other
            if self.index_kind(other) != index.kind:
                raise SettingError(key, f"{index.name} has no curve. Give it one in indices.")
        if other == name:
            raise SettingError(key, f'"{spelling}" projects on this very curve. Name the index of the other leg.')
        return other

    def _quoted(self, name: str) -> QuotedCurve:
        quotes, own = self._quotes(name), self._quoting(name)
        other = self._against(name, quotes)
        against = self._quoting(other) if other else None
        keys = {own.discount, *([against.projection] if against else [])} - {own.projection}
        known = {key: self[key[1]].curve for key in sorted(keys)}
        is_usual = (
            not (self._named_index(name) or own.timeline.conventions.payment_lag) and self._interpolation is Curve
        )
        try:
            if is_usual and (tenors := quotes.by_tenor):
                curve = bootstrap(quotes.kind, tenors, own.timeline, own.projection[0], known.get(own.discount))
                return QuotedCurve(curve, partial(_instruments, quotes, own), known, quotes.facts, quotes.warnings)
            dated, warnings = dated_instruments(quotes, own, against)
            curve = fit_curve(own.projection, dated, known, own.timeline, self._interpolation)
        except InputError as error:
            raise SettingError(self._key(name), str(error)) from None
        return QuotedCurve(curve, dated.copy, known, quotes.facts, [*quotes.warnings, *warnings])

    def _implied(self) -> QuotedCurve:
        market = self._market
        pair, quotes, key = market.pairs[market.currency], market.fx.quotes[market.currency], (market.currency, IMPLIED)
        sets = {currency: market.of(currency).curves for currency in (pair.base, pair.quote)}
        sides = {currency: curves._cross_currency_quoting() for currency, curves in sets.items()}
        keys = {other for side in sides.values() for other in (side.projection, side.discount)} - {key}
        known = {other: sets[other[0]][other[1]].curve for other in sorted(keys)}
        timeline, warnings = sides[pair.currency].timeline, []
        try:
            dated, facts = fx_instruments(pair, quotes.points, quotes.basis, sides)
            if forwards := [
                each for each in dated if each.kind == "forward points" and each.last_day > pair.spot_day + 27
            ]:
                last, own = forwards[-1], {currency: known[side.projection] for currency, side in sides.items()}
                warnings = check_forward(pair, last.label, timeline.time(last.last_day), last.quote, own)
            curve = fit_curve(key, dated, known, timeline, self._interpolation)
        except SettingError as error:
            raise SettingError(f"fx.{error.key}", error.cause) from None
        except InputError as error:
            raise SettingError("fx", str(error)) from None
        return QuotedCurve(curve, dated.copy, known, facts, warnings)

    @property
    def _interpolation(self) -> type[Curve]:
        return CubicCurve if self._settings.interpolation == "log_cubic" else Curve


def _instruments(quotes: CurveQuotes, own: Quoting) -> list[Instrument]:
    return dated_instruments(quotes, own, None)[0]


def _describe(subject: str, prefix: str, quoted: QuotedCurve) -> InputNote:
    curve, years = quoted.curve, np.array([1.0, 5.0, 10.0, 30.0])
    zeros = ", ".join(f"{t:g}Y {rate:.3%}" for t, rate in zip(years, -curve.log_discount(years) / years, strict=True))
    facts = [f"{len(curve.times) - 1} pillars to {curve.times[-1]:.1f} years", f"Zero rates: {zeros}", *quoted.facts]
    largest = max(-curve.log_discounts[1:] / curve.times[1:], key=abs)
    name = subject[0].lower() + subject[1:]
    doubt = f'A zero rate of the {name} is {largest:.1%}. Check the unit: 0.25 is 25%, unlike "0.25%".'
    doubts = [doubt] if abs(largest) > _LARGEST_USUAL_ZERO_RATE else []
    return InputNote(f"{prefix} {name}" if prefix else subject, facts, [*quoted.warnings, *doubts])
