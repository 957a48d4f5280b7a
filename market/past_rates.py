"""The rates that a portfolio's coupons have fixed at, and one account of the fixings that were missing."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cache

import numpy as np

from tenorcube.market.business_days import business_days, shifted
from tenorcube.market.dates import day_of
from tenorcube.market.fixings import Found
from tenorcube.market.leg_terms import Floating
from tenorcube.market.overnight import Observations
from tenorcube.market.trade_context import TradeContext
from tenorcube.schemas.arrays import Bools, Floats, Ints
from tenorcube.schemas.indices import RateIndex
from tenorcube.schemas.units import Period
from tenorcube.schemas.wording import listed

_LONGEST_CARRY = 10
"""Days for which an overnight rate may stand in for missing ones."""
_SAME_LENGTH = 7
"""Days by which a stub may differ from a tenor and take its rate without a warning."""
_SAME_RATE = 1e-4


class PastRates:
    """Trades go by their numbers, and days are serial numbers."""

    def __init__(self, context: TradeContext) -> None:
        self._context = context
        self._stub = cache(self._stub_rate)
        self._filled: dict[RateIndex, dict[int, str]] = defaultdict(dict)
        self._missing: dict[tuple[RateIndex, str], tuple[set[int], set[int]]] = defaultdict(lambda: (set(), set()))
        self._sources: dict[tuple[str, str], set[str]] = defaultdict(set)
        self._uninterpolated: set[int] = set()
        self._overruled: set[int] = set()

    def term(
        self, terms: Floating, trades: Ints, days: Ints, stubs: Ints, starts: Ints, given: Floats, is_next: Bools
    ) -> Floats:
        """The rates that fixed on `days`, where none is `given`. `stubs` has a stub's length in days, or zero."""
        rates, tenors = given.copy(), np.full(len(days), terms.index.tenor, object)
        for place in np.flatnonzero(np.isnan(given) & (stubs > 0)).tolist():
            rates[place], tenors[place], is_apt = self._stub(terms, *(int(x[place]) for x in (days, starts, stubs)))
            self._uninterpolated.update([] if is_apt else [int(trades[place])])
        for tenor in set(tenors[np.isnan(rates)]):
            index, wanted = terms.index.with_tenor(tenor), np.isnan(rates) & (tenors == tenor)
            found = self._context.fixings[index.currency].on(index, days[wanted])
            self._note(index, days[wanted], found, found.quoted > 0)
            rates[wanted] = found.rates
            for column, these in (("next_fixing", is_next), ("fixing", ~is_next)):
                if (lacking := wanted & these & np.isnan(rates)).any():
                    self._lack(index, column, days[lacking], trades[lacking])
        return np.nan_to_num(rates)

    def _stub_rate(self, terms: Floating, day: int, start: int, length: int) -> tuple[float, Period, bool]:
        """Linear in days between the two tenors around it, as ISDA's definitions have it.

        Failing that: NaN, the nearest tenor, and whether that is about as long as the stub.
        """
        fixings, adjusted = self._context.fixings[terms.index.currency], business_days(terms.calendar).adjusted
        tenors = fixings.tenors(terms.index) or [terms.index.tenor or Period(max(round(length / 30.4), 1), "M")]
        lengths = np.array([adjusted("modified_following")[shifted(start, tenor)] - start for tenor in tenors])
        found = [fixings.on(terms.index.with_tenor(tenor), np.array([day])) for tenor in tenors]
        is_quoted = np.array([not each.is_filled[0] for each in found])
        if is_quoted.any() and lengths[is_quoted].min() <= length <= lengths[is_quoted].max():
            rates = np.concatenate([each.rates for each in found])
            return float(np.interp(length, lengths[is_quoted], rates[is_quoted])), tenors[0], True
        nearest = min(range(len(tenors)), key=lambda place: (not is_quoted[place], abs(lengths[place] - length)))
        return np.nan, tenors[nearest], bool(abs(lengths[nearest] - length) <= _SAME_LENGTH)

    def overnight(self, nights: Observations, trades: Ints, given: Floats) -> tuple[Floats, Floats]:
        """Each coupon's `total` over the rates that have fixed, and its rate up to today.

        `given` is the trade's own figure for the rate so far. A history that has every day overrules it.
        """
        index, today, days = nights.terms.index, self._context.today, nights.days
        found = self._context.fixings[index.currency].on(index, days)
        is_past, is_usable = days < today, days - found.quoted <= _LONGEST_CARRY
        rates, fixed = np.where(is_past & is_usable, found.rates, 0.0), nights.fixed_before(today)
        totals, accruing = nights.total(rates), nights.until(today)

        since, until = nights.first - nights.lookback, nights.last - nights.lookback + 1

        def any_of(marked: Bools) -> Bools:
            before = np.concatenate(([0], np.cumsum(marked & is_past)))
            return np.asarray(before[until] > before[since])

        is_overruled = ~any_of(found.is_filled) & (np.abs(fixed.rate(totals) - given) > _SAME_RATE)
        self._overruled.update(trades[is_overruled].tolist())
        is_given = ~np.isnan(given) & ~is_overruled
        opened, closed = (np.bincount(places[~is_given], minlength=len(days)) for places in (since, until))
        is_needed = is_past & (np.cumsum(opened - closed) > 0)
        self._note(index, days, found, is_needed & is_usable)
        if (is_needed & ~is_usable).any():
            self._lack(index, "fixing", days[is_needed & ~is_usable], trades[any_of(~is_usable) & ~is_given])
        so_far = accruing.rate(accruing.total(rates))
        return np.where(is_given, fixed.total_at(given), totals), np.where(is_given, given, so_far)

    def _note(self, index: RateIndex, days: Ints, found: Found, is_used: Bools) -> None:
        series = self._context.fixings[index.currency].series(index)
        for number in np.unique(found.series[is_used]).tolist() if index.is_named else ():
            self._sources[series[number].history, series[number].label].add(index.family)
        for place in np.flatnonzero(is_used & found.is_filled).tolist():
            source = f'{day_of(found.quoted[place])} in "{series[found.series[place]].history}"'
            self._filled[index][int(days[place])] = f"{found.rates[place] * 100:g}%, the quote of {source}"

    def _lack(self, index: RateIndex, column: str, days: Ints, trades: Ints) -> None:
        for known, more in zip(self._missing[index, column], (days, trades), strict=True):
            known.update(more.tolist())

    def faults(self) -> Iterator[tuple[list[int], str]]:
        """For each index that lacks fixings: the trades that need them, and the cause."""
        for (index, column), (days, trades) in self._missing.items():
            name, series = _name(index), self._context.fixings[index.currency].series(index)
            latest = max(series, key=lambda each: each.days[-1], default=None)
            mend = f"in the column {column}, or name a history that has it in market.fixings."
            if index.kind == "term":
                whose = " for the next coupon" * (column == "next_fixing")
                cause = f"the {name} rate that fixed on {_dates(days)}{whose} is in no history. Give it {mend}"
            elif latest and latest.days[-1] < min(days):
                need = "1 trade needs" if len(trades) == 1 else f"{len(trades):,} trades need"
                cause = (
                    f'history "{latest.history}" ends on {day_of(latest.days[-1])}, and {need} its {name} rate up '
                    f"to {self._context.as_of}. Bring it up to date, or give the rate compounded so far in the "
                    "column fixing."
                )
            else:
                cause = f"no history has the {name} rate {_span(days)}. Give the rate compounded so far {mend}"
            yield sorted(trades), cause

    def warnings(self, ids: Sequence[str]) -> Iterator[str]:
        for index, filled in self._filled.items():
            by_rate: dict[str, list[int]] = defaultdict(list)
            for day in sorted(filled):
                by_rate[filled[day]].append(day)
            used = [f"{_span(days)} it is taken as {rate}" for rate, days in by_rate.items()]
            more = f"; and so on {len(used) - 8:,} more times" * (len(used) > 8)
            yield f"The {_name(index)} fixing is missing: {'; '.join(used[:8])}{more}."
        for (history, label), families in self._sources.items():
            if len(families) > 1:
                yield (
                    f'The series {label} of "{history}" gives the fixings of {" and ".join(sorted(families))} alike. '
                    "Give each index a history that is named for it."
                )
        if self._uninterpolated:
            yield (
                "No history has tenors on both sides of these trades' running stubs, which take the nearest tenor's "
                f"fixing: {listed(ids[trade] for trade in sorted(self._uninterpolated))}."
            )
        if self._overruled:
            yield (
                "On an overnight leg, fixing is the rate compounded so far. The history has every day and gives "
                f"another, which is used for: {listed(ids[trade] for trade in sorted(self._overruled))}."
            )


def _name(index: RateIndex) -> str:
    return index.name if index.is_named or index.tenor is None else index.tenor.label


def _dates(days: Iterable[int]) -> str:
    return listed(map(day_of, sorted(days)), 6)


def _span(days: Sequence[int] | set[int]) -> str:
    if len(days) <= 3:
        return f"on {_dates(days)}"
    return f"on {len(days):,} days from {day_of(min(days))} to {day_of(max(days))}"
