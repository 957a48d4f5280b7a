"""The portfolio's trades on the market's curves and volatilities, or on a scenario set's model."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Self

import numpy as np

from tenorcube.market.curves import Discount
from tenorcube.market.inputs import Market
from tenorcube.market.shifts import BASIS_POINT, Shifts, ZeroShift
from tenorcube.market.shocked import ShockedMarket
from tenorcube.models.model import Model
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.studies.valuation import Settings
from tenorcube.studies.inputs import Inputs
from tenorcube.valuation.today import TodaysBook, of_market, of_model, present_values
from tenorcube.valuation.today_options import Dynamics, gearings_of, model_dynamics, quoted_dynamics


@dataclass(frozen=True)
class Pricing:
    market: Market
    scenarios: str | None
    model: Model | None
    dynamics: Dynamics
    quoted: Dynamics | None
    """Beside a model's: the market's own, with NaN where it has no quotes."""
    warnings: Sequence[str]

    @classmethod
    def of(cls, settings: Settings, inputs: Inputs) -> Self:
        market, flows = inputs.market, inputs.market.portfolio.by_trade
        source, gearings = of_market(market), gearings_of(market.portfolio)
        model, warnings = None, []
        if settings.scenarios is not None:
            scenarios = inputs.rate_scenarios(settings.scenarios)
            model, warnings = scenarios.model, inputs.curve_warnings(scenarios, flows.last_time)
            source = of_model(model)
        for place in np.union1d(flows.fixed.currency, flows.floating.currency):
            source(flows.currencies[place])  # A curve that is lacking is refused now, before anything runs.
        if model is None:
            return cls(market, None, None, quoted_dynamics(flows, market, gearings=gearings), None, warnings)
        quoted = quoted_dynamics(flows, market, may_lack=True, gearings=gearings) if market.has_curve else None
        return cls(market, settings.scenarios, model, model_dynamics(flows, model), quoted, warnings)

    @cached_property
    def book(self) -> TodaysBook:
        """As one row."""
        return TodaysBook.of(self.market.portfolio.by_trade, self._today, self.dynamics).whole()

    @cached_property
    def values(self) -> Floats:
        return present_values(self.market.portfolio.by_trade, self._today, self.dynamics)

    def market_values(self) -> Floats:
        if self.quoted is None:
            return np.full(len(self.values), np.nan)
        return present_values(self.market.portfolio.by_trade, of_market(self.market), self.quoted)

    def dv01(self) -> Floats:
        """Coupons are projected anew, since an average or an FRA's discounting follows a shift only to first order."""
        raised = ShockedMarket(
            self.market, Shifts(1, dict.fromkeys(self.market.currencies, ZeroShift.parallel(BASIS_POINT)))
        )

        def today(currency: str) -> tuple[Discount, float]:
            discount, spot = self._today(currency)
            return partial(_raised, discount), spot

        return present_values(raised.portfolio.by_trade, today, self.dynamics) - self.values

    def _today(self, currency: str) -> tuple[Discount, float]:
        return (of_market(self.market) if self.model is None else of_model(self.model))(currency)


def _raised(discount: Discount, times: Floats) -> Floats:
    return discount(times) * np.exp(-BASIS_POINT * times)
