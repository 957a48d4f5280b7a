"""A constant balance sheet's income, year by year: what forward rates give, and how it depends on later rates.

Whatever is repaid is lent or borrowed again for its original term, at that day's par rate and its margin. However
many trades there are, what is left is a few arrays by year, date and tenor.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from tenorcube.market.coupons import Legs
from tenorcube.market.curves import Curve
from tenorcube.market.forward_rates import Forwards, amounts, embedded_options, option_payoffs
from tenorcube.schemas.arrays import Bools, Floats, Ints
from tenorcube.schemas.cube import SAME_TIME
from tenorcube.studies.irrbb import repricing
from tenorcube.studies.irrbb.balance_sheet import HEDGES, BalanceSheet, accrual_in_a_year
from tenorcube.studies.irrbb.rates import OVERNIGHT, TENORS, forward_par_rates, lengths, nearest_tenor, rates_today

PARTS = 2
"""The positions, and then the hedges."""

_STRIKE_DIGITS = 5
_CAPLET_KEYS = ["part", "year", "date", "tenor", "side", "distance"]


class Caplets(NamedTuple):
    """Each adds amount × (side × (the rate's departure from its forward - distance))⁺ to a year's income."""

    part: Ints
    year: Ints
    date: Ints
    tenor: Ints
    side: Floats
    distance: Floats
    amount: Floats


@dataclass(frozen=True)
class Projection:
    """In one currency. The first two axes are the part and the year."""

    forward: Floats
    """Income if rates follow the forward curve."""
    exposure: Floats
    """(..., date, tenor): more income for each unit by which that rate is above its forward, without the caplets."""
    renewed: Floats
    """(..., date, tenor): the new business that is held at the year's end, by when it was written."""
    caplets: Caplets

    @classmethod
    def of(cls, sheet: BalanceSheet, currency: str, curve: Curve, dates: Floats) -> Self:
        """`dates` are evenly spaced from today, and every anniversary is one."""
        built = _Builder(sheet, curve, dates)
        for legs, rates in repricing.legs_of(sheet, currency):
            if rates is None:
                built.add_fixed(legs)
            else:
                built.add_floating(legs, rates)
        built.add_exchanges(repricing.fx_exchanges(sheet, currency))
        built.roll()
        return cls(built.forward, built.exposure, built.renewed, built.merged_caplets())


class _Builder:
    def __init__(self, sheet: BalanceSheet, curve: Curve, dates: Floats) -> None:
        self.sheet, self.curve, self.dates, self.years = sheet, curve, dates, round(dates[-1])
        self.today, self.times = sheet.context.today, sheet.context.times
        self.parts, self.rates_today = (sheet.sides == HEDGES).astype(int), rates_today(curve.discount)
        self.forward = np.zeros((PARTS, self.years))
        self.exposure, self.renewed = np.zeros((2, PARTS, self.years, len(dates), len(TENORS)))
        self.caplets = [pd.DataFrame(np.zeros((0, len(Caplets._fields))), columns=Caplets._fields)]
        days = int(self.times.searchsorted(self.years + SAME_TIME)) - self.today
        self.repaid = np.zeros((PARTS, len(TENORS), days))
        """By the tenor that it is renewed for, and the day from today."""
        self.overnight = np.zeros((PARTS, days))
        """Changes in the notional of the contracts' coupons on overnight rates."""

    def add_fixed(self, legs: Legs) -> None:
        sheet, trades, surviving = self.sheet, legs.trade[legs.leg], self.sheet.surviving(legs, 0)
        self._accrue(trades, legs.start, legs.end, amounts(legs, None) * surviving)
        tenors, on_demand = nearest_tenor(sheet.terms[legs.trade]), sheet.on_demand[legs.trade]

        def margins(tenors: Ints) -> Floats:
            # A deposit without maturity keeps its distance from the market's rate.
            distance = legs.rate * accrual_in_a_year(legs) - self.rates_today[tenors]
            return np.where(on_demand, distance, sheet.new_margins[legs.trade])

        self._renew_leg(
            legs, legs.sign[legs.leg] * legs.notional * surviving, tenors[legs.leg], margins(tenors)[legs.leg]
        )
        if sheet.behaves(legs):
            first, tenors = repricing.firsts(legs), np.where(on_demand, OVERNIGHT, tenors)
            leg, days = legs.leg[first], sheet.table.settlement[trades[first]]
            gone = legs.sign[leg] * legs.notional[first] * (1 - surviving[first])
            self._renew(trades[first], days, gone, tenors[leg], gone * margins(tenors)[leg])
            # A leg that starts later is funded in full, and `_renew_leg` has funded only what survives.
            self._renew(trades[first], days, -gone * self._is_funded(legs)[first], OVERNIGHT, 0 * gone)

    def add_floating(self, legs: Legs, rates: Forwards) -> None:
        floating, trades, times = legs.terms.floating, legs.trade[legs.leg], self.times
        assert floating is not None
        paid = repricing.without_open_options(legs, rates) + rates.is_open * option_payoffs(legs, rates.rate)
        self._accrue(trades, legs.start, legs.end, paid)
        first, last = np.maximum(legs.start, self.today), np.maximum(legs.end, self.today)
        start, end, notionals = times[first], times[last], repricing.floating_notionals(legs, rates)
        tenors = np.maximum(nearest_tenor(end - start), 1)
        if floating.is_overnight:
            grown = notionals * (1 + rates.rate * rates.fraction)
            for days, change in ((first, grown), (last, -grown)):
                near = days - self.today < self.overnight.shape[1]
                np.add.at(self.overnight, (self.parts[trades[near]], days[near] - self.today), change[near])
            # A compounded rate varies as a term rate does that fixes a third of the way through its period.
            fixing, tenor = start + (end - start) / 3, OVERNIGHT
        else:
            period = floating.index.tenor or legs.terms.frequency
            fixing, tenor = start, int(nearest_tenor(np.array(period.years if period else 1.0)))
            self._expose(self.parts[trades], tenors, start, end, notionals)
        for side, strikes, positions in embedded_options(legs):
            years, gearing = np.maximum(end - start, SAME_TIME), legs.gearing[legs.leg]
            distance = ((strikes - legs.spread)[legs.leg] / gearing - rates.rate) * rates.fraction / years
            amount = positions[legs.leg] * np.abs(gearing) * legs.notional * legs.fraction / rates.fraction
            columns = {"part": self.parts[trades], "tenor": tenors, "side": side * np.sign(gearing), "amount": amount}
            frame = pd.DataFrame(
                columns | {"distance": distance.round(_STRIKE_DIGITS), "start": start, "end": end, "fixing": fixing}
            )
            self._add_caplets(frame[rates.is_open & ~np.isnan(distance) & (start < self.years)])
        if legs.terms.payoff == "coupons":
            per_year = legs.fraction / np.maximum(times[legs.end] - times[legs.start], SAME_TIME)
            margins, notionals = legs.spread[legs.leg] * per_year, legs.sign[legs.leg] * legs.notional
            self._renew_leg(legs, notionals, np.full(len(trades), tenor), margins, legs.gearing[legs.leg])

    def add_exchanges(self, flows: repricing.Flows) -> None:
        """Each amount of an FX trade is a zero-coupon bond."""
        interest = flows.amount * (1 - self.curve.discount(self.times[flows.day]))
        self._accrue(flows.trade, np.full(len(interest), self.today), flows.day, interest)
        self._renew(flows.trade, flows.day, flows.amount, nearest_tenor(self.sheet.terms[flows.trade]), 0 * interest)

    def roll(self) -> None:
        """Renew what was repaid, again and again."""
        days = self.times[self.today : self.today + self.overnight.shape[1]]
        parts, starts = np.repeat(np.arange(PARTS), len(days)), np.tile(days, PARTS)
        ends, balances = (
            np.tile(np.append(days[1:], self.years), PARTS),
            self.repaid[:, OVERNIGHT].cumsum(axis=1).ravel(),
        )
        self._expose(
            parts, np.full(len(parts), OVERNIGHT), starts, ends, balances + self.overnight.cumsum(axis=1).ravel()
        )
        growth = self.curve.log_discount(starts) - self.curve.log_discount(np.maximum(ends, starts))
        self._earn(parts, starts, ends, balances * growth / np.maximum(ends - starts, SAME_TIME))
        for tenor in range(1, len(TENORS)):
            parts, places = np.nonzero(self.repaid[:, tenor])
            starts, principal, tenors = days[places], self.repaid[parts, tenor, places], np.full(len(parts), tenor)
            while (starts <= self.years + SAME_TIME).any():
                ends, rates = (
                    starts + TENORS[tenor],
                    forward_par_rates(self.curve.discount, starts, lengths(tenor))[tenor],
                )
                self._earn(parts, starts, ends, principal * rates)
                self._expose(parts, tenors, starts, ends, principal)
                for year in range(self.years):
                    is_held = (starts <= year + 1 + SAME_TIME) & (ends > year + 1 + SAME_TIME)
                    self._share_out(self.renewed[:, year], parts, tenors, starts, principal * is_held)
                starts = ends

    def merged_caplets(self) -> Caplets:
        frame = pd.concat(self.caplets).groupby(_CAPLET_KEYS, as_index=False).sum()
        return Caplets(
            *(frame[name].to_numpy(int if place < 4 else float) for place, name in enumerate(Caplets._fields))
        )

    def _add_caplets(self, frame: pd.DataFrame) -> None:
        for year in range(self.years):
            own = frame.assign(year=year, amount=frame.amount * _overlap(frame.start, frame.end, year))
            own = own[own.amount != 0]
            date, later = self._between(own.fixing.to_numpy())
            for shared in (
                own.assign(date=date, amount=own.amount * (1 - later)),
                own.assign(date=date + 1, amount=own.amount * later),
            ):
                self.caplets.append(shared.groupby(_CAPLET_KEYS, as_index=False).amount.sum())

    def _is_funded(self, legs: Legs) -> Bools:
        """By period: whether a notional that starts with it is still to be paid out, or else matched by another leg."""
        return np.asarray((legs.start > self.today) & (not legs.terms.is_position or legs.terms.exchange == "both"))

    def _renew_leg(
        self, legs: Legs, notionals: Floats, tenors: Ints, margins: Floats, gearing: Floats | float = 1.0
    ) -> None:
        """A fall in a leg's notional is renewed. A rise, or a later start, is funded overnight."""
        trades, is_first = legs.trade[legs.leg], repricing.firsts(legs)
        repaid = notionals - np.where(np.roll(is_first, -1), 0.0, np.roll(notionals, -1))
        falls, ends = repaid * legs.sign[legs.leg] > 0, np.maximum(legs.end, self.today)
        self._renew(trades, ends, repaid * np.where(falls, gearing, 1.0), tenors * falls, repaid * margins * falls)
        self._renew(trades, legs.start, -notionals * (is_first & self._is_funded(legs)), OVERNIGHT, 0 * notionals)

    def _renew(self, trades: Ints, days: Ints, principal: Floats, tenors: Ints | int, margins: Floats) -> None:
        """`margins` are amounts a year."""
        near = (days - self.today < self.repaid.shape[2]) & (principal != 0)
        parts, days = self.parts[trades[near]], days[near]
        np.add.at(self.repaid, (parts, np.broadcast_to(tenors, near.shape)[near], days - self.today), principal[near])
        self._earn(parts, self.times[days], np.full(len(days), self.years), margins[near])

    def _accrue(self, trades: Ints, first: Ints, last: Ints, interest: Floats) -> None:
        """Evenly over each period. One of no length, as 30/360 makes of the 31st, earns nothing."""
        near = self.times[first] < self.years
        start, end = self.times[first[near]], self.times[last[near]]
        self._earn(self.parts[trades[near]], start, end, interest[near] / np.maximum(end - start, SAME_TIME))

    def _earn(self, parts: Ints, start: Floats, end: Floats, per_year: Floats) -> None:
        for year in range(self.years):
            self.forward[:, year] += np.bincount(parts, per_year * _overlap(start, end, year), PARTS)

    def _expose(self, parts: Ints, tenors: Ints, start: Floats, end: Floats, notionals: Floats) -> None:
        """Notionals that earn from `start` to `end` the rate of their tenor at `start`."""
        for year in range(self.years):
            own = (start < year + 1) & (end > year)
            earning = notionals[own] * _overlap(start[own], end[own], year)
            self._share_out(self.exposure[:, year], parts[own], tenors[own], start[own], earning)

    def _share_out(self, totals: Floats, parts: Ints, tenors: Ints, times: Floats, values: Floats) -> None:
        """Between the dates either side. An overnight rate is that of its whole step."""
        date, later = self._between(times)
        later = later * (tenors != OVERNIGHT)
        np.add.at(totals, (parts, date, tenors), values * (1 - later))
        np.add.at(totals, (parts, date + 1, tenors), values * later)

    def _between(self, times: Floats) -> tuple[Ints, Floats]:
        steps = np.minimum(times, self.years) / self.dates[1]
        date = np.minimum((steps + SAME_TIME).astype(int), len(self.dates) - 2)
        return date, np.clip(steps - date, 0.0, 1.0)


def _overlap(start: Floats, end: Floats, year: int) -> Floats:
    return np.asarray(np.clip(end, year, year + 1) - np.clip(start, year, year + 1))
