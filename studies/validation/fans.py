"""The spread of quoted rates through time, as in Figures 3 and 4 of Bouyé and Wang."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from tenorcube.models.estimates import Mean
from tenorcube.models.model import Paths, RateModel
from tenorcube.models.quoted_rates import QuotedRates
from tenorcube.models.tails import Tails
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.charts import YEARS, Axis, Band, Chart, Line
from tenorcube.schemas.cube import SAME_TIME
from tenorcube.schemas.units import Period
from tenorcube.studies.sections import Section
from tenorcube.studies.validation.holdings import Holding, Holdings, spread_dates

TENORS = tuple(map(Period.parse, ("6M", "2Y", "5Y", "10Y")))
LEVELS = {"q05": 0.05, "q25": 0.25, "median": 0.5, "q75": 0.75, "q95": 0.95}

_MOST_DATES = 30


@dataclass(frozen=True)
class RatesOnDates:
    legs: Holdings
    """Each rate's floating leg, then its annuity."""
    today: pd.DataFrame
    """Each rate's tenor, time and forward."""

    @classmethod
    def of(cls, model: RateModel, rates: QuotedRates, wanted: Sequence[tuple[Period, int]]) -> Self:
        holdings, rows = [], []
        for tenor, date in wanted:
            legs = rates.legs(time := model.grid.times[date], tenor.years)
            holdings += [Holding(date, legs.maturities, amounts) for amounts in (legs.floating, legs.annuity)]
            rows.append((tenor.label, time, float(legs.rate(model.discount(legs.maturities)))))
        return cls(Holdings.of(holdings), pd.DataFrame(rows, columns=["tenor", "time", "forward"]))

    def values(self, paths: Paths) -> Floats:
        """(rate, path)."""
        legs = self.legs.values(paths)
        return np.asarray(legs[::2] / legs[1::2])


def fan_rates(model: RateModel, rates: QuotedRates) -> RatesOnDates:
    """Each tenor for as long as the model's curves reach its end."""
    dates, times = [0, *spread_dates(model.grid.steps, _MOST_DATES)], model.grid.times
    wanted = [
        (tenor, date) for tenor in TENORS for date in dates if times[date] + tenor.years < model.reach + SAME_TIME
    ]
    return RatesOnDates.of(model, rates, wanted)


def fans(rates: RatesOnDates, mean: Mean, negative: Mean, tails: Tails, horizon: float) -> Section:
    quantiles = {name: tails[level].quantile for name, level in LEVELS.items()}
    shares = {"negative_share": negative.value, "negative_share_se": negative.error}
    table = rates.today.assign(mean=mean.value, mean_se=mean.error, **quantiles, **shares)
    drawn = {str(tenor): rows for tenor, rows in table.groupby("tenor", sort=False) if len(rows) > 1}
    missing = [tenor.label for tenor in TENORS if tenor.label not in drawn]
    note = f"There is no fan chart of the {' or '.join(missing)} rate, as the set's forwards end too soon."
    return Section(
        tables={"fans": table},
        charts=[_chart(tenor, rows, horizon) for tenor, rows in drawn.items()],
        notes=[f"{note} {_extension(horizon, TENORS[-1])}"] if missing else [],
        scales=dict.fromkeys(["forward", "mean", *LEVELS, "negative_share"], "percent"),
    )


def _chart(tenor: str, rows: pd.DataFrame, horizon: float) -> Chart:
    marks: list[Band | Line] = [
        Band("5% to 95%", rows.time, rows.q05, rows.q95, "Middle 50% and 90% of paths"),
        Band("25% to 75%", rows.time, rows.q25, rows.q75, "Middle 50% and 90% of paths"),
        Line("Median", rows.time, rows["median"]),
        Line("Today's forward", rows.time, rows.forward, "dashed"),
    ]
    note = f"It ends where the set's forwards do. {_extension(horizon, Period.parse(tenor))}"
    return Chart(f"The {tenor} rate", YEARS, Axis("Rate", "percent"), marks, note if rows.time.max() < horizon else "")


def _extension(horizon: float, tenor: Period) -> str:
    return f'With maturity = "{math.ceil(horizon + tenor.years - SAME_TIME)}Y" it would run to the horizon.'
