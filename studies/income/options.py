"""A strategy's options: a long put on a rate at `lower`, a short call at `upper`, or both."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from tenorcube.market.cashflows import OptionTerms
from tenorcube.models.model import Model
from tenorcube.models.nodes import RateOptions, split
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.strategies import Unexercised
from tenorcube.schemas.strikes import Strike
from tenorcube.studies.income.schedule import Curves
from tenorcube.valuation.option_strips import Underlying


@dataclass(frozen=True)
class Dynamics:
    """The model's displaced lognormal law for the rates of one tenor, by their expiry date."""

    displacement: Floats
    deviation: Floats
    """(expiry, date): of the displaced rate's log, from the date to expiry."""

    @classmethod
    def of(cls, model: Model, legs: Mapping[int, Floats]) -> Self:
        """`legs` has each rate's holdings of the bonds from its expiry on, as `Schedule.swap` gives them."""
        expiries, holdings = np.array(list(legs)), np.hstack(list(legs.values()))
        sizes = np.array([own.shape[1] for own in legs.values()])
        dates = np.concatenate([expiry + np.arange(size) for expiry, size in zip(expiries, sizes, strict=True)])
        times = model.grid.extended(int(dates.max()))
        nodes, starts = model.nodes(times[-1]), np.cumsum(sizes) - sizes
        floating, annuity = np.add.reduceat(holdings * model.discount(times)[dates], starts, axis=1)
        ones = np.ones(len(legs))
        terms = OptionTerms(np.arange(len(legs)), times[expiries], floating / annuity, ones, ones, np.nan * ones)
        node = split(times, nodes, model.discount).nodes[0, dates]
        options = RateOptions(terms, nodes, np.column_stack([starts, starts + sizes]), node, *holdings)
        displacement, variance = np.zeros(len(times)), np.zeros((len(times), model.grid.steps + 1))
        displacement[expiries], variance[expiries] = model.option_dynamics(options)
        return cls(displacement, np.sqrt(variance))


@dataclass(frozen=True)
class Protection:
    """The terms on which options are bought, on whatever date. Lengths are in steps."""

    expiry: int
    """Zero for caps and floors."""
    tenor: int
    lower: Strike | None
    upper: Strike | Literal["zero_cost"] | None
    unexercised: Unexercised
    dynamics: Dynamics

    def underlying(self, curves: Curves, bought: int) -> Underlying:
        start, end = bought + self.expiry, bought + self.expiry + self.tenor
        if self.expiry:
            expiries, (floating, annuity) = slice(start, start + 1), curves.swap(start, end)[:, None]
        else:
            expiries, (floating, annuity) = slice(curves.date, end), curves.caplets(end)
        deviation = np.repeat(self.dynamics.deviation[expiries, curves.date, None], floating.shape[1], axis=1)
        return Underlying(floating, annuity, self.dynamics.displacement[expiries], deviation)

    def strike(self, given: Strike, sign: float, curves: Curves) -> Floats:
        """One strike as the user gave it, for options bought on these curves."""
        rates = self.underlying(curves, curves.date)
        spot = curves.par_rate(curves.date + self.tenor) if self.expiry else rates.floating[0] / rates.annuity[0]
        return rates.strike(given, sign, spot)

    def strikes(self, curves: Curves) -> tuple[Floats | None, Floats | None]:
        """Lower and upper. They never cross: a zero-cost collar whose lower would pass the forward has both there."""
        if self.lower is None:
            assert self.upper is not None and self.upper != "zero_cost"
            return None, self.strike(self.upper, 1.0, curves)
        lower = self.strike(self.lower, -1.0, curves)
        if self.upper is None:
            return lower, None
        if self.upper != "zero_cost":
            return lower, np.maximum(self.strike(self.upper, 1.0, curves), lower)
        rates = self.underlying(curves, curves.date)
        lower = np.minimum(lower, rates.forward)
        return lower, rates.zero_cost_upper(lower)
