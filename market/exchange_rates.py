"""A run's currency pairs, and the price of each currency that follows from them."""

from collections.abc import Iterator, Mapping
from datetime import date
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from tenorcube.market.fx import FxVols, Pair, spot_day
from tenorcube.market.fx_quotes import FxQuotes, check_history, check_spot, past_rates, read_fx_quotes, spike_warnings
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.results import InputNote

if TYPE_CHECKING:
    from tenorcube.market.inputs import Market

_NEXT_DAY = ({"USD", "CAD"}, {"USD", "TRY"}, {"USD", "PHP"}, {"USD", "RUB"})


class ExchangeRates:
    """All is by the currency whose market gives the pair."""

    def __init__(self, market: "Market") -> None:
        self._market = market
        self._settings = {currency: own.fx for currency, own in sorted(market.settings.markets.items())}
        self._histories: dict[str, pd.Series | None] = {}

    @cached_property
    def quotes(self) -> Mapping[str, FxQuotes]:
        found = {}
        for currency, settings in self._settings.items():
            with self._market.blaming(f"markets.{currency}.fx"):
                found[currency] = read_fx_quotes(settings, self._market.files, self._market.as_of)
        return found

    @cached_property
    def pairs(self) -> Mapping[str, Pair]:
        return {currency: self._pair(currency) for currency in self._settings}

    def chain(self, currency: str) -> Iterator[Pair]:
        """The pairs that lead from a currency to the reporting one."""
        while self._market.of(currency) is not self._market:
            yield self.pairs[currency]
            currency = self.pairs[currency].other

    def today(self, currency: str) -> float:
        """The quoted spots are for their spot dates, and the two discount curves bring each back to today."""
        price = 1.0
        for pair in self.chain(currency):
            rate = pair.spot
            if pair.spot_time:
                base, quote = (self._market.of(each).discount for each in (pair.base, pair.quote))
                rate *= float(quote.discount(pair.spot_time) / base.discount(pair.spot_time))
            price = price * rate if pair.currency == pair.base else price / rate
        return price

    def forwards(self, currency: str, times: Floats) -> Floats:
        """Units of the reporting currency for one unit, both delivered at each time."""
        own, reporting = self._market.of(currency).discount, self._market.discount
        return self._market.spot(currency) * np.exp(own.log_discount(times) - reporting.log_discount(times))

    def history(self, currency: str) -> pd.Series | None:
        """The past rates of a currency's pair, as that is quoted."""
        if (name := self._settings[currency].history) is None:
            return None
        with self._market.blaming(f"markets.{currency}.fx"):
            return past_rates(self.pairs[currency], self._market.history(name))

    def past(self, currency: str, unit: str, day: date) -> float | None:
        """The price of `currency` in `unit` on that very day, if each pair between them has it in its history."""
        if not {currency, unit} <= set(self._market.currencies):
            return None
        up, down = ({pair.currency for pair in self.chain(each)} for each in (currency, unit))
        price = 1.0
        for name in sorted(up ^ down):
            if name not in self._histories:
                self._histories[name] = self.history(name)
            if (rates := self._histories[name]) is None or (rate := rates.get(pd.Timestamp(day))) is None:
                return None
            price *= float(rate) if (name == self.pairs[name].base) == (name in up) else 1 / float(rate)
        return price

    def describe(self) -> list[InputNote]:
        notes, market = [], self._market
        for currency, pair in self.pairs.items():
            quotes, past = self.quotes[currency], self.history(currency)
            with market.blaming(f"markets.{currency}.fx"):
                warnings = [] if past is None else check_history(pair, past, market.as_of) + spike_warnings(pair, past)
            counts = len(quotes.points), len(quotes.basis), len(quotes.volatilities)
            facts = [
                f"Spot {pair.spot:g} {pair.quote} for one {pair.base}, on {pair.spot_date}",
                f"One {currency} is worth {market.spot(currency):.6g} {market.currency} today",
                *(
                    f"{n} {name}"
                    for n, name in zip(counts, ("forward points", "basis swaps", "volatilities"), strict=True)
                    if n
                ),
            ]
            notes.append(InputNote(f"FX {pair.name}", [*facts, *quotes.facts], [*quotes.warnings, *warnings]))
        return notes

    def _pair(self, currency: str) -> Pair:
        market, settings = self._market, self._settings[currency]
        both, is_plain = (settings.pair[:3], settings.pair[3:]), market.settings.market.conventions == "plain"
        calendars = {each: market.of(each).conventions("overnight").calendar for each in both}
        # Dollars settle when the Federal Reserve is open, and crosses settle through dollars.
        holidays: dict[str, str] = {**calendars, "USD": "none" if is_plain else "new_york"}
        usual = 0 if is_plain else 1 if set(both) in _NEXT_DAY else 2
        day = spot_day(market.as_of, holidays, usual if settings.spot_days is None else settings.spot_days)
        timeline, volatility = market.of(currency).timeline("overnight"), None
        if isinstance(settings.volatility, float):
            volatility = FxVols(np.ones(1), np.array([settings.volatility]), is_of_spot=True)
        elif quoted := self.quotes[currency].volatilities:
            days = {
                timeline.adjusted(timeline.shifted(timeline.today, tenor)): quoted[tenor] for tenor in sorted(quoted)
            }
            times = np.maximum(timeline.times(np.array(list(days))), 1 / 365)
            volatility = FxVols(times, np.array(list(days.values())))
        joint = "+".join(dict.fromkeys(holidays.values()))
        pair = Pair(settings.pair, currency, settings.spot, day, timeline.time(day), joint, volatility)
        with market.blaming(f"markets.{currency}.fx"):
            check_spot(pair)
        return pair
