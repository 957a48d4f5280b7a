"""The market's caps as instruments, and how well a model prices them.

Each is resolved as a portfolio's cap would be. As the market quotes it, it starts at spot, and leaves out a first
caplet whose rate fixes today. Its flat volatility, put in every caplet, gives its price.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from tenorcube.market.cap_volatilities import CapVols
from tenorcube.market.inputs import Market
from tenorcube.market.portfolio import flows_of
from tenorcube.models.black import NORMAL_LIMIT, black
from tenorcube.models.model import RateModel
from tenorcube.models.nodes import RateOptions
from tenorcube.models.quoted_rates import RateLegs
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.cube import SAME_TIME
from tenorcube.schemas.trades import Trade
from tenorcube.schemas.units import Period

NOT_POSITIVE = "a Black quote on a forward or strike that is not positive"
_BUMP = 1e-3
_MOST_TIMES_THE_QUOTE = 100


@dataclass(frozen=True)
class Cap:
    """Arrays are by caplet, for a notional of one."""

    maturity: Period
    strike: float
    volatility: float
    shift: float | None
    """Of a Black quote; None for a normal one."""
    caplets: RateOptions
    forwards: Floats
    annuities: Floats

    def __str__(self) -> str:
        return f"the {self.maturity.label} cap at {self.strike:.2%}"

    @property
    def times(self) -> Floats:
        return self.caplets.terms.variance_time

    @property
    def legs(self) -> list[RateLegs]:
        return [RateLegs.of_option(self.caplets, caplet) for caplet in range(len(self.caplets))]

    def value(self, displacements: ArrayLike, deviations: Floats) -> float:
        """If each caplet's displaced rate is lognormal, with this standard deviation of its log."""
        caplets = zip(self.forwards, np.broadcast_to(displacements, deviations.shape), deviations, strict=True)
        return float(self.annuities @ [black(rate + own, self.strike + own, size) for rate, own, size in caplets])

    def at(self, volatility: float) -> float:
        """The price at a flat volatility, in this quote's convention."""
        deviations = volatility * np.sqrt(self.times)
        if self.shift is None:
            return self.value(NORMAL_LIMIT, deviations / (NORMAL_LIMIT + (self.forwards + self.strike) / 2))
        return self.value(self.shift, deviations)

    @cached_property
    def price(self) -> float:
        return self.at(self.volatility)

    @cached_property
    def vega(self) -> float:
        """∂ price / ∂ log volatility, which turns an error in the one into an error in the other."""
        return (self.at(self.volatility * (1 + _BUMP)) - self.at(self.volatility * (1 - _BUMP))) / (2 * _BUMP)

    def price_in(self, model: RateModel) -> float:
        displacements, variances = model.option_dynamics(self.caplets)
        return self.value(displacements, np.sqrt(variances[:, 0]))

    def implied(self, price: float) -> float:
        """The flat volatility of a price; NaN for one that none reaches."""
        from scipy.optimize import brentq

        most = _MOST_TIMES_THE_QUOTE * self.volatility
        if price <= self.at(0.0):
            return 0.0
        return float(brentq(lambda own: self.at(own) - price, 0.0, most)) if price < self.at(most) else math.nan


@dataclass(frozen=True)
class CapQuotes:
    vols: CapVols
    used: Sequence[Cap]
    unused: Mapping[tuple[Period, float | None], str]
    """The reason, by maturity and strike."""

    def implied_by(self, model: RateModel) -> Floats:
        return np.array([cap.implied(cap.price_in(model)) for cap in self.used])

    def errors(self, model: RateModel) -> Floats:
        """Relative to each used quote. A price beyond any volatility counts as double the quote."""
        return np.nan_to_num(self.implied_by(model) / [cap.volatility for cap in self.used] - 1, nan=1.0)


def cap_quotes(market: Market, model: RateModel) -> CapQuotes:
    """The market's caps, parted into those that the model's dates can and cannot price."""
    vols, used, unused = market.cap_vols, [], {}
    for key in sorted(vols.values, key=lambda key: (key[0], key[1] is not None, key[1])):
        if key[0].years > model.grid.horizon + SAME_TIME:
            unused[key] = "ends beyond the horizon"
        elif (cap := _resolved(*key, vols, market)) is None:
            unused[key] = "has no caplet left to fix"
        elif cap.shift is not None and min(cap.forwards.min(), cap.strike) + cap.shift <= 0:
            unused[key] = NOT_POSITIVE
        elif cap.vega < 1e-9:
            unused[key] = "is too far from the money for its price to show a volatility"
        else:
            used.append(cap)
    return CapQuotes(vols, used, unused)


def _resolved(maturity: Period, strike: float | None, vols: CapVols, market: Market) -> Cap | None:
    terms = {"type": "cap", "direction": "long", "notional": 1.0, "rate": 0.0, "maturity": maturity}
    _, flows = flows_of([Trade.model_validate({"id": "", "netting_set": "quotes", **terms})], market.trade_context)
    discount = market.discount.discount
    options = RateOptions.gather(flows.options, flows.times(), discount)
    if not (is_live := options.terms.variance_time > SAME_TIME).any():
        return None
    options = replace(options, terms=options.terms.where(is_live), bounds=options.bounds[is_live])
    _, caplet, _, *legs = options.present_values(discount)
    floating, annuities = (np.bincount(caplet, leg).astype(float) for leg in legs)
    struck = float(floating.sum() / annuities.sum()) if strike is None else strike
    options = replace(options, terms=replace(options.terms, strike=np.full(len(options), struck)))
    return Cap(maturity, struck, vols.values[maturity, strike], vols.shift, options, floating / annuities, annuities)
