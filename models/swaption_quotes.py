"""The market's at-the-money swaptions as instruments, and how well a model prices them.

A premium here is a price over its swap's annuity. Each swaption is resolved as a portfolio's would be,
so it has the market's dates, day counts and spread between two curves.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from tenorcube.market.inputs import Market
from tenorcube.market.portfolio import flows_of
from tenorcube.market.volatilities import SwaptionVols
from tenorcube.models.black import black
from tenorcube.models.model import RateModel
from tenorcube.models.nodes import RateOptions
from tenorcube.models.quoted_rates import RateLegs
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.cube import SAME_TIME
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.trades import Trade
from tenorcube.schemas.units import Period

_NORMAL = NormalDist()
NOT_POSITIVE = "a Black quote on a forward that is not positive"


@dataclass(frozen=True)
class Quote:
    expiry: Period
    tenor: Period
    volatility: float
    shift: float | None
    """Of a Black quote; None for a normal one."""
    time: float
    """To expiry."""
    legs: RateLegs
    forward: float

    def __str__(self) -> str:
        return f"{self.expiry.label}{self.tenor.label}"

    @property
    def premium(self) -> float:
        deviation = self.volatility * math.sqrt(self.time)
        if self.shift is None:
            return deviation * _NORMAL.pdf(0)
        return black(self.forward + self.shift, self.forward + self.shift, deviation)

    @property
    def elasticity(self) -> float:
        """∂ log volatility / ∂ log premium, which turns an error in the one into an error in the other."""
        if self.shift is None:
            return 1.0
        return 1 / premium_elasticity(self.volatility * math.sqrt(self.time))

    def implied(self, premium: float) -> float:
        """The volatility of a premium in this quote's convention; NaN for one that no Black volatility reaches."""
        if self.shift is None:
            return self.volatility * premium / self.premium
        level = 0.5 + 0.5 * premium / (self.forward + self.shift)
        return 2 * _NORMAL.inv_cdf(level) / math.sqrt(self.time) if level < 1 else math.nan


def premium_elasticity(deviation: float) -> float:
    """∂ log premium / ∂ log deviation, in Black's formula at the money."""
    return deviation * _NORMAL.pdf(deviation / 2) / black(1.0, 1.0, deviation)


@dataclass(frozen=True)
class SwaptionQuotes:
    vols: SwaptionVols
    used: Sequence[Quote]
    unused: Mapping[tuple[Period, Period], str]
    """The reason, by expiry and tenor."""

    def implied_by(self, model: RateModel) -> Floats:
        """The model's volatility for each used quote."""
        return np.array([quote.implied(model.premium(quote.time, quote.legs)) for quote in self.used])

    def errors(self, model: RateModel) -> Floats:
        """Relative to each used quote. A premium beyond any Black volatility counts as double the quote."""
        return np.nan_to_num(self.implied_by(model) / [quote.volatility for quote in self.used] - 1, nan=1.0)


def root_mean_square(values: Floats) -> float:
    return math.sqrt(np.mean(values**2))


def describe_errors(quotes: Sequence[object], errors: Floats) -> str:
    worst = int(np.abs(errors).argmax())
    return f"{root_mean_square(errors):.1%} RMS, and at worst {errors[worst]:+.0%} at {quotes[worst]}"


def swaption_quotes(market: Market, model: RateModel) -> SwaptionQuotes:
    """The market's grid, parted into the quotes that the model's dates can and cannot price."""
    vols, grid = market.swaption_vols, model.grid
    used, unused = [], {}
    for row, column in np.argwhere(~np.isnan(vols.values)):
        key = expiry, tenor = vols.expiries[row], vols.tenors[column]
        if min(expiry.years, tenor.years) < grid.step - SAME_TIME:
            unused[key] = "shorter than a step"
        elif expiry.years > grid.horizon + SAME_TIME:
            unused[key] = "expires beyond the horizon"
        # The last forward is there for the days by which real dates overrun nominal ones.
        elif expiry.years + tenor.years > model.reach - grid.step + SAME_TIME:
            unused[key] = "ends beyond the last forward"
        else:
            time, legs = instrument(expiry, tenor, market)
            forward = float(legs.rate(market.discount.discount(legs.maturities)))
            shift = None if vols.quote == "normal" else vols.shift
            if legs.maturities[-1] > model.reach:
                unused[key] = "ends beyond the last forward"
            elif shift is not None and forward + shift <= 0:
                unused[key] = NOT_POSITIVE
            else:
                used.append(Quote(expiry, tenor, float(vols.values[row, column]), shift, time, legs, forward))
    return SwaptionQuotes(vols, used, unused)


def instrument(expiry: Period, tenor: Period, market: Market) -> tuple[float, RateLegs]:
    """A swaption on real dates: the years to its expiry, and its swap's legs."""
    terms = {"type": "swaption", "direction": "pay", "position": "long", "notional": 1.0, "rate": 0.0}
    trade = Trade.model_validate({"id": "", "netting_set": "quotes", "expiry": expiry, "maturity": tenor, **terms})
    _, flows = flows_of([trade], market.trade_context)
    options = RateOptions.gather(flows.options, flows.times(), market.discount.discount)
    return float(options.terms.expiry[0]), RateLegs.of_option(options, 0)


def quotes_to_fit(market: Market, model: RateModel) -> SwaptionQuotes:
    """For a calibration, which may not pass over bad ones."""
    quotes = swaption_quotes(market, model)
    if bad := [expiry.label + tenor.label for (expiry, tenor), why in quotes.unused.items() if why == NOT_POSITIVE]:
        limit = f"minus the shift of {quotes.vols.shift:.2%}" if quotes.vols.shift else "zero"
        raise InputError(
            f"{quotes.vols.file}: a Black volatility has no meaning for {', '.join(bad[:5])}"
            f"{f' and {len(bad) - 5} more' if len(bad) > 5 else ''}, where the forward swap rate is at or below "
            f"{limit}. Use normal quotes or shifted_black ones with a larger shift, or leave those cells empty."
        )
    return quotes
