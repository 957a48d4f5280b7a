"""Swaps on each day of a history of curves."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Self

import numpy as np
import pandas as pd

from tenorcube.market.dropped_days import dropped_warnings
from tenorcube.market.inputs import Market
from tenorcube.market.zero_history import ZeroHistory
from tenorcube.models.quoted_rates import QuotedRates
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.cube import SAME_TIME
from tenorcube.schemas.errors import SettingError


@dataclass(frozen=True)
class PastCurves:
    """One curve both projects and discounts, on nominal dates and in the conventions of the history's currency."""

    zeros: ZeroHistory
    rates: QuotedRates
    warnings: Sequence[str]

    @classmethod
    def read(
        cls,
        market: Market,
        name: str,
        window: tuple[date, date] | None,
        needed: tuple[float, float],
        any_currency: bool,
    ) -> Self:
        """The days whose curves reach the longest of the `needed` maturities: none is extended."""
        history = market.curve_history(name, of_run_currency=not any_currency)
        zeros = market.zero_history(history, window or (None, None), (min(needed[0], 1.0), needed[1]))
        if zeros.years[-1] < needed[1] - SAME_TIME:
            cause = (
                f'rates are needed out to {needed[1]:g} years, but the curves of "{name}" end at {zeros.tenors[-1]}.'
            )
            raise SettingError("history", f"{cause} Add a longer quote, or ask for shorter swaps.")
        if len(zeros.days) < 2:
            span = f"{zeros.tenors[0]} to {zeros.tenors[-1]}"
            raise SettingError("history", f'"{name}" has quotes from {span} on fewer than two days of the window.')
        return cls(
            zeros,
            QuotedRates(market.history_conventions(history), None),
            dropped_warnings(history, zeros, "the past rates"),
        )

    @property
    def days(self) -> pd.DatetimeIndex:
        return self.zeros.days

    def legs(self, start: float, tenor: float) -> tuple[Floats, Floats]:
        """On each day, the values of the floating leg and of the annuity of a swap that starts `start` years later."""
        legs = self.rates.legs(start, tenor)
        bonds = np.exp(self.zeros.log_discounts(legs.maturities))
        return bonds @ legs.floating, bonds @ legs.annuity

    def par_rate(self, tenor: float) -> Floats:
        return np.asarray(np.divide(*self.legs(0.0, tenor)))
