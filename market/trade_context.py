"""What trades need of the run's markets: conventions, fixings and curves, by currency and index."""

from collections.abc import Callable
from copy import copy
from typing import TYPE_CHECKING, Self

import numpy as np

from tenorcube.market.business_days import ALL_DAYS
from tenorcube.market.conventions import Conventions, conventions_of
from tenorcube.market.curves import Curve
from tenorcube.market.dates import serial, year_fractions
from tenorcube.market.fixings import Fixings
from tenorcube.market.fx import Pair
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.indices import RateIndex

if TYPE_CHECKING:
    from tenorcube.market.inputs import Market

Shock = Callable[[str, str, Curve], Curve]
"""Given a currency, a name from `Cashflows.curves` and that curve, the curve to use in its place."""


class TradeContext:
    """Days are serial numbers, and arrays "by day" are indexed by them."""

    def __init__(self, market: "Market") -> None:
        self._market = market
        self._shock: Shock | None = None
        self.as_of, self.today = market.as_of, serial(market.as_of)
        self.indices = market.indices
        self.currency = market.currency
        """That of a trade which names none."""
        self.currencies, self.curve_names = market.currencies, market.curve_names
        self.times = year_fractions(np.full(len(ALL_DAYS), self.today), ALL_DAYS, market.conventions().time_axis)
        """Years from `as_of`, by day."""
        self.fixings = {code: Fixings(market.of(code).fixing_histories(), self.indices) for code in self.currencies}
        self._logs: dict[tuple[str, str, int], tuple[Curve, Floats]] = {}
        for code in self.currencies:
            # A fault in a curve is the run file's, and not each trade's.
            _ = self.has_curve(code) and (market.of(code).discount, market.of(code).projection)

    def shocked(self, shock: Shock) -> Self:
        other = copy(self)
        other._shock, other._logs = shock, {}
        return other

    def default_index(self, currency: str) -> RateIndex:
        return self.indices.usual(currency, self._market.of(currency).index)

    def conventions(self, index: RateIndex) -> Conventions:
        return conventions_of(index, self._market.of(index.currency).settings.market.conventions)

    def is_plain(self, currency: str) -> bool:
        return self._market.of(currency).settings.market.conventions == "plain"

    def has_curve(self, currency: str) -> bool:
        return self._market.of(currency).has_curve

    def spot(self, currency: str) -> float:
        return 1.0 if currency == self.currencies[0] else self._market.spot(currency)

    def pair(self, currencies: tuple[str, ...]) -> Pair | None:
        """The quoted pair of two currencies; None for a cross."""
        return next((p for p in self._market.pairs.values() if {p.base, p.quote} == set(currencies)), None)

    def discount(self, currency: str) -> Floats:
        """Log discount factors by day; zeros if there is no curve, as where a model brings its own."""
        if not self.has_curve(currency):
            return np.zeros(len(self.times))
        return self._by_day(currency, "discount", self._market.of(currency).discount)

    def projection(self, index: RateIndex) -> tuple[int, Floats]:
        """The curve that projects an index: its place in `curve_names`, and its log discount factors by day."""
        if not self.has_curve(index.currency):
            return int(index.kind == "term"), self.discount(index.currency)
        place, curve = self._market.of(index.currency).projection_of(index)
        return place, self._by_day(index.currency, self.curve_names[place], curve)

    def _by_day(self, currency: str, name: str, curve: Curve) -> Floats:
        if (key := (currency, name, id(curve))) not in self._logs:
            logs = np.zeros(len(self.times))
            used = self._shock(currency, name, curve) if self._shock else curve
            logs[self.today :] = used.log_discount(self.times[self.today :])
            self._logs[key] = curve, logs
        return self._logs[key][1]
