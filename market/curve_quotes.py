"""A curve's quotes as decimals, and the dated instruments that they stand for."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np
import QuantLib as ql

from tenorcube.market import instruments
from tenorcube.market.bootstrap import is_deposit, par_bond_schedule, pillar_tenors, span
from tenorcube.market.dates import Timeline, calendar, day_of
from tenorcube.market.instruments import CurveKey, Instrument, Leg
from tenorcube.readers.histories.history_units import SET_UNIT, shows_percent
from tenorcube.readers.quote_labels import Term
from tenorcube.readers.snapshots import Quoted, Snapshot
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.units import PER_UNIT, Period, RateUnit

_PRICES = (70.0, 105.0)
_CLEARLY_BASIS_POINTS = 2.0
_POSSIBLE_RATES = (-0.5, 2.0)


@dataclass(frozen=True)
class CurveQuotes:
    kind: str
    rates: Mapping[Term, float]
    """A future's is 100 less its price, less its convexity adjustment."""
    facts: Sequence[str] = ()
    warnings: Sequence[str] = ()

    @classmethod
    def of_tenors(cls, kind: str, rates: Mapping[Period, float]) -> Self:
        return cls(kind, {Term(tenor.label, tenor): rate for tenor, rate in rates.items()})

    @classmethod
    def of_snapshot(cls, kind: str, snapshot: Snapshot) -> Self:
        groups: dict[str, list[Quoted]] = {"rate": [], "spread": [], "future": []}
        for quoted in snapshot.quotes:
            instrument = quoted.term.instrument or kind
            if quoted.term.label in ("TN", "SN"):
                raise InputError(f"{quoted.place}: a {quoted.term.label} deposit is not read. Leave it out.")
            if kind in ("zero", "par") and quoted.term.instrument:
                raise InputError(f"{quoted.place}: a curve of kind {kind} cannot hold a {instrument}.")
            groups[{"basis": "spread", "future": "future"}.get(instrument, "rate")].append(quoted)
        rates: dict[Term, float] = {}
        facts, warnings = [*snapshot.facts], [*snapshot.warnings]
        for group, quotes in groups.items():
            if group == "future":
                values = list(map(_future_rate, quotes))
            else:
                values, fact = decimals(snapshot.name, quotes, is_spread=group == "spread")
                facts += fact
            for quoted, value in zip(quotes, values, strict=True):
                term = _usual(quoted.term, kind)
                if rates.setdefault(term, value) != value:
                    raise InputError(f"{quoted.place}: {term.label} is given twice, and differently.")
        if groups["future"] and not any(quoted.convexity for quoted in groups["future"]):
            warnings.append(
                f"{snapshot.name}: futures are taken as forward rates, which overstates these by about 0.5bp at one "
                "year and 2bp at two, at a volatility of 100bp. Give the adjustment in a column convexity."
            )
        return cls(kind, rates, facts, warnings)

    @property
    def by_tenor(self) -> dict[Period, float] | None:
        """None unless each is the usual instrument of its tenor."""
        is_usual = self.kind != "basis" and not any(term.instrument for term in self.rates)
        return {term.tenor: rate for term, rate in self.rates.items()} if is_usual else None


def decimals(name: str, quotes: Sequence[Quoted], is_spread: bool) -> tuple[list[float], list[str]]:
    """The quotes as decimals, and a fact if their unit had to be told from their size."""
    bare = np.array([quoted.mid.value for quoted in quotes if quoted.mid.unit is None])
    guess: RateUnit = "bp" if is_spread else "%"
    if bare.size and not (np.abs(bare).max() >= _CLEARLY_BASIS_POINTS if is_spread else shows_percent(bare)):
        raise InputError(
            f"{name}: the unit is not stated, and quotes up to {np.abs(bare).max():g} do not show it. {SET_UNIT}"
        )
    if bare.size > 2 and not is_spread and abs(bare[0] - 1) < 0.02 and bare[-1] > 0 and (np.diff(bare) < 0).all():
        raise InputError(f'{name}: its quotes look like discount factors. If they are rates, set unit to "%".')
    values = [float(np.round(quoted.mid.value / PER_UNIT[quoted.mid.unit or guess], 15)) for quoted in quotes]
    low, high = (-0.1, 0.1) if is_spread else _POSSIBLE_RATES
    for quoted, value in zip(quotes, values, strict=True):
        if not is_spread and value > _PRICES[0] / 100 > 3 * np.median(values):
            raise InputError(
                f"{quoted.place}: {value:.2%} is far from the other rates. If it is a future's price, name its "
                "contract, as in SR3H5 or Mar25."
            )
        if not low < value < high:
            what = "basis spread" if is_spread else "rate"
            raise InputError(
                f'{quoted.place}: {value:.2%} cannot be a {what}. Check the unit, or write it as "12.5bp".'
            )
    return values, [f"Unit: {guess}, by the size of the quotes, since the file states none"] if bare.size else []


def _future_rate(quoted: Quoted) -> float:
    if not _PRICES[0] < quoted.mid.value < _PRICES[1]:
        raise InputError(f"{quoted.place}: {quoted.mid.value:g} cannot be the price of a future, such as 95.125.")
    adjustment = 0.0
    if quoted.convexity and quoted.convexity.value:
        if quoted.convexity.unit is None:
            raise InputError(f'{quoted.place}: the convexity has no unit. Title its column "Convexity (bp)".')
        # Vendors differ in the sign, but a future's rate is always above the forward.
        adjustment = abs(quoted.convexity.value) / PER_UNIT[quoted.convexity.unit]
    return round((100 - quoted.mid.value) / 100 - adjustment, 15)


def _usual(term: Term, kind: str) -> Term:
    """Without its instrument, if that is the one that its kind of curve has at its tenor anyway."""
    usual = "basis" if kind == "basis" else "deposit" if is_deposit(kind, term.tenor) else "swap"
    return replace(term, instrument=None) if term.instrument == usual else term


@dataclass(frozen=True)
class Quoting:
    """The curves and the conventions under which one index's instruments are quoted."""

    projection: CurveKey
    discount: CurveKey
    timeline: Timeline
    is_overnight: bool

    def payment(self, end: int) -> int:
        """Of a period that ends on a business day."""
        terms = self.timeline.conventions
        if not terms.payment_lag:
            return end
        return int(calendar(terms.calendar).advance(ql.Date(end), terms.payment_lag, ql.Days).serialNumber())

    def leg(self, start: int, end: int, frequency: Period | None = None, is_fixed: bool = False) -> Leg:
        timeline, terms = self.timeline, self.timeline.conventions
        usual = terms.fixed_frequency if is_fixed else terms.float_frequency
        day_count = terms.fixed_day_count if is_fixed else terms.float_day_count
        periods = timeline.periods(start, end, frequency or usual, day_count)
        payments = np.array([self.payment(day) for day in periods.ends.tolist()])
        starts, ends, paid = (timeline.times(days) for days in (periods.starts, periods.ends, payments))
        return Leg(starts, ends, paid, periods.accruals, self.discount, None if is_fixed else self.projection)


def dated_instruments(quotes: CurveQuotes, own: Quoting, against: Quoting | None) -> tuple[list[Instrument], list[str]]:
    """In the order of their last days, and warnings of those left out. Basis swaps are `against` another index."""
    rates, timeline = quotes.rates, own.timeline
    if tenors := quotes.by_tenor:
        kept, _ = pillar_tenors(quotes.kind, tenors, timeline)
        rates = {term: rate for term, rate in rates.items() if term.tenor in kept}
    found, begun = [], []
    for term, rate in rates.items():
        if term.month is None:
            found.append(_instrument(term.instrument or quotes.kind, term, rate, own, against))
        elif future := _future(term, term.month, rate, own):
            found.append(future)
        else:
            begun.append(term.label)
    if not found:
        raise InputError("every one of its futures has begun to fix. Add later quotes.")
    warnings = [f"Futures that have begun to fix are left out: {', '.join(begun)}."] if begun else []
    return sorted(found, key=lambda instrument: instrument.last_day), warnings


def _instrument(kind: str, term: Term, rate: float, own: Quoting, against: Quoting | None) -> Instrument:
    timeline, curve = own.timeline, own.projection
    start, end = span(kind, term.tenor, timeline)
    if kind == "zero":
        return Instrument(term.label, kind, rate, end, partial(instruments.zero_rate, curve, timeline.time(end)))
    if kind == "par":
        days, accruals = par_bond_schedule(term.tenor, timeline, curve[0])
        times = timeline.times(days)
        formula = partial(instruments.par_yield, Leg(times[:-1], times[1:], times[1:], accruals, curve))
        return Instrument(term.label, "bond", rate, end, formula)
    if term.start is not None:
        start = timeline.adjusted(timeline.shifted(timeline.spot, term.start))
        end = timeline.adjusted(timeline.shifted(start, Period(term.tenor.count - term.start.count, "M")))
        return _forward(term.label, "fra", rate, [start, end], own)
    if kind != "basis" and term.instrument != "swap" and is_deposit(kind, term.tenor):
        is_swap = own.is_overnight and kind != "deposit" and term.label != "ON"
        single = _forward(term.label, "swap" if is_swap else "deposit", rate, [start, end], own)
        return replace(single, last_day=own.payment(end)) if is_swap else single
    end = timeline.shifted(start, term.tenor)
    if kind != "basis":
        formula = partial(instruments.swap_rate, own.leg(start, end, is_fixed=True), own.leg(start, end))
        return Instrument(term.label, "swap", rate, own.payment(timeline.adjusted(end)), formula)
    if against is None:
        raise InputError("its basis swaps need the curve of their other leg. Name its index in against.")
    with_spread, flat = _basis_legs(start, end, own, against)
    formula = partial(instruments.basis_spread, with_spread, flat)
    return Instrument(term.label, "basis swap", rate, own.payment(timeline.adjusted(end)), formula)


def _basis_legs(start: int, end: int, own: Quoting, against: Quoting) -> Iterator[Leg]:
    """First the leg with the spread: that of the shorter tenor or, between equals, the curve's own."""
    sides = sorted((own, against), key=lambda side: (not side.is_overnight, side.timeline.conventions.float_frequency))
    if all(side.is_overnight for side in sides):
        sides = [own, against]
    longer = Period(3, "M") if sides[1].is_overnight else sides[1].timeline.conventions.float_frequency
    for side in sides:
        yield replace(side, discount=own.discount).leg(start, end, longer if side.is_overnight else None)


def _forward(label: str, kind: str, rate: float, days: Sequence[int], own: Quoting) -> Instrument:
    accrual = own.timeline.accrual(days[0], days[-1], own.timeline.conventions.float_day_count)
    formula = partial(instruments.forward_rate, own.projection, own.timeline.times(np.array(days)), accrual)
    return Instrument(label, kind, rate, days[-1], formula)


def _future(term: Term, contract: tuple[str, int], rate: float, own: Quoting) -> Instrument | None:
    """None if its rate has begun to fix."""
    timeline, (digits, month) = own.timeline, contract
    last_year = timeline.as_of.year - 1
    year = last_year + (int(digits) - last_year) % 10 if len(digits) == 1 else int(digits) % 100 + 2000
    if not 1901 < year < 2150:
        raise InputError(f"the future {term.label} is beyond the year 2150.")
    if term.tenor.count == 1:
        first = ql.Date(1, month, year)
        start, end = first.serialNumber(), timeline.shifted(first.serialNumber(), term.tenor)
        holidays = calendar(timeline.conventions.fixing_calendar)
        days = [start, *(day for day in range(start + 1, end) if holidays.isBusinessDay(ql.Date(day))), end]
    else:
        start = _third_wednesday(year, month)
        end = timeline.shifted(start, term.tenor)
        days = [
            start,
            _third_wednesday(day_of(end).year, day_of(end).month) if own.is_overnight else timeline.adjusted(end),
        ]
    fixing = start if own.is_overnight else timeline.fixing_days(np.array([start]))[0]
    return None if fixing < timeline.today else _forward(term.label, "future", rate, days, own)


def _third_wednesday(year: int, month: int) -> int:
    return int(ql.Date.nthWeekday(3, ql.Wednesday, month, year).serialNumber())
