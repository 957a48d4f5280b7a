"""A currency pair: its dates, its volatilities, and the instruments that tie its two curves together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial

import numpy as np
import QuantLib as ql
from numpy.typing import ArrayLike

from tenorcube.market import instruments
from tenorcube.market.curve_quotes import Quoting
from tenorcube.market.dates import ADJUSTMENTS, Timeline, calendar, day_of, quantlib_period, serial
from tenorcube.market.instruments import CurveKey, Instrument
from tenorcube.readers.quote_labels import Term
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.errors import SettingError
from tenorcube.schemas.units import Period

_QUARTERLY = Period(3, "M")


@dataclass(frozen=True)
class FxVols:
    """At-the-money volatilities, lognormal."""

    times: Floats
    """Of the expiries, ascending."""
    values: Floats
    is_of_spot: bool = False
    """Whether the one value is the volatility of spot itself, to which rates add, rather than that of options."""

    def variance(self, times: ArrayLike) -> Floats:
        """Linear in time between the quotes, at a flat volatility outside them."""
        at = np.asarray(times, float)
        inside = np.clip(at, self.times[0], self.times[-1])
        return np.asarray(np.interp(inside, self.times, self.values**2 * self.times) * at / inside)


@dataclass(frozen=True)
class Pair:
    """The pair in the table `fx` of one currency's market."""

    name: str
    currency: str
    """The one whose market it is in."""
    spot: float
    """As quoted: units of `quote` for one of `base`, on the spot date."""
    spot_day: int
    spot_time: float
    holidays: str
    """The joint calendar of its settlement."""
    volatility: FxVols | None = None

    @property
    def base(self) -> str:
        return self.name[:3]

    @property
    def quote(self) -> str:
        return self.name[3:]

    @property
    def other(self) -> str:
        return self.quote if self.currency == self.base else self.base

    @property
    def spot_date(self) -> date:
        return day_of(self.spot_day)

    @property
    def point(self) -> float:
        return 0.01 if self.quote == "JPY" else 1e-4

    def delivery(self, tenor: Period) -> int:
        """Of a forward: modified following from the spot date, and from one month's end to another's."""
        rule = ql.Following if tenor.unit in "DW" else ADJUSTMENTS["modified_following"]
        has_ends = self.holidays != "none" and tenor.unit in "MY"
        days = calendar(self.holidays)
        end = ql.Date(self.spot_day) + quantlib_period(tenor)
        is_at_end = has_ends and days.isEndOfMonth(ql.Date(self.spot_day))
        return int((days.endOfMonth(end) if is_at_end else days.adjust(end, rule)).serialNumber())


def spot_day(as_of: date, calendars: Mapping[str, str], days: int) -> int:
    """`calendars` are by currency. A holiday in the dollar bars settlement, but counts as a day on the way to it."""
    counted = "+".join(name for currency, name in calendars.items() if currency != "USD")
    reached = calendar(counted).advance(ql.Date(serial(as_of)), days, ql.Days)
    return int(calendar("+".join(calendars.values())).adjust(reached).serialNumber())


def fx_instruments(
    pair: Pair, points: Mapping[Term, float], basis: Mapping[Period, float], sides: Mapping[str, Quoting]
) -> tuple[list[Instrument], list[str]]:
    """In the order of their last days, and facts about those left out. `sides` are by currency."""
    timeline = sides[pair.currency].timeline
    curves = sides[pair.base].discount, sides[pair.quote].discount
    forwards = [_fx_swap(pair, term, quote, curves, timeline) for term, quote in points.items()]
    swaps = [_basis_swap(pair, tenor, spread, sides) for tenor, spread in sorted(basis.items())]
    last = max((forward.last_day for forward in forwards), default=0)
    # The days between a forward and a swap of one tenor cannot bear the difference between their quotes.
    covered = [swap.label for swap in swaps if swap.last_day <= last + 7]
    facts = [f"Basis swaps left out, since forward points reach as far: {', '.join(covered)}"] if covered else []
    kept = [*forwards, *(swap for swap in swaps if swap.label not in covered)]
    return sorted(kept, key=lambda instrument: instrument.last_day), facts


def _fx_swap(pair: Pair, term: Term, points: float, curves: Sequence[CurveKey], timeline: Timeline) -> Instrument:
    def after(day: int) -> int:
        return int(calendar(pair.holidays).advance(ql.Date(day), 1, ql.Days).serialNumber())

    tomorrow = after(timeline.today)
    near, far = {
        "ON": (timeline.today, tomorrow),
        "TN": (tomorrow, after(tomorrow)),
        "SN": (pair.spot_day, after(pair.spot_day)),
    }.get(term.label) or (pair.spot_day, pair.delivery(term.tenor))
    if abs(points * pair.point) >= pair.spot and points < 0:
        raise SettingError("forward_points", f"{points:g} points at {term.label} make the forward negative.")
    times = timeline.times(np.array([pair.spot_day, near, far]))
    formula = partial(instruments.forward_points, curves[0], curves[1], pair.spot, times)
    return Instrument(term.label, "forward points", points * pair.point, far, formula, pair.point)


def _basis_swap(pair: Pair, tenor: Period, spread: float, sides: Mapping[str, Quoting]) -> Instrument:
    flat = "USD" if "USD" in sides else pair.other
    with_spread = next(currency for currency in sides if currency != flat)
    holidays = "+".join(side.timeline.conventions.calendar for side in sides.values())
    first, second = (
        replace(side, timeline=Timeline(side.timeline.as_of, replace(side.timeline.conventions, calendar=holidays)))
        for side in (sides[with_spread], sides[flat])
    )
    start, end = pair.spot_day, first.timeline.shifted(pair.spot_day, tenor)
    legs = first.leg(start, end, _QUARTERLY), second.leg(start, end, _QUARTERLY)
    formula = partial(instruments.cross_currency_spread, *legs)
    return Instrument(tenor.label, "cross-currency basis swap", spread, first.timeline.adjusted(end), formula)
