"""The checks of a set's exchange rates: forwards and options on its paths, and its pairs' quotes beside the model's."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from tenorcube.market.fx import FxVols
from tenorcube.market.inputs import Market
from tenorcube.models.black import black
from tenorcube.models.joint.loadings import SimulatedPair
from tenorcube.models.joint.model import JointModel
from tenorcube.models.lmm.model import ForwardModel
from tenorcube.models.model import Paths
from tenorcube.schemas.arrays import Floats, Ints
from tenorcube.schemas.charts import Axis, Chart, Line
from tenorcube.schemas.cube import SAME_TIME
from tenorcube.studies.sections import Section
from tenorcube.studies.validation.holdings import spread_dates
from tenorcube.studies.validation.martingales import ALLOWANCES

_MOST_DATES = 10
_BRIDGE_ALLOWANCE = 2e-4
"""Of a price between two dates, for each year of the step: a volatility that changes there is bridged approximately."""


@dataclass(frozen=True)
class FxMartingales:
    """One unit of a currency, and the at-the-money call on it, priced in the other currency of its pair."""

    currency: str
    other: str
    other_spot: float
    times: Floats
    dates: Ints
    """The first grid date at or after each time."""
    forwards: Floats
    claims: pd.DataFrame

    @classmethod
    def of(cls, model: JointModel, pair: SimulatedPair, last: int) -> Self:
        """Up to grid date `last`: on some dates of the grid, and between them where the volatility changes."""
        grid, currency, other = model.grid.times, pair.currency, pair.other
        changes = pair.motion.changes[pair.motion.changes < grid[last]]
        times = np.unique(np.append(changes, grid[spread_dates(last, _MOST_DATES)]).round(9))
        discounts = model.of(other).discount(times)
        units = model.spot(currency) / model.spot(other) * model.of(currency).discount(times)
        deviations = np.sqrt(model.fx_variance(currency, other, times, times, np.zeros(1))[:, 0])
        calls = units * [black(1.0, 1.0, deviation) for deviation in deviations]
        dates = np.searchsorted(grid, times - SAME_TIME)
        approximate = float(any(isinstance(model.of(each), ForwardModel) for each in (currency, other)))
        between = _BRIDGE_ALLOWANCE * model.grid.step * (grid[dates] > times + SAME_TIME)
        kinds = {
            "fx_forward": (units, approximate * ALLOWANCES["bond"] * times + between),
            "fx_option": (calls, approximate * ALLOWANCES["fx_option"] + between),
        }
        tables = [
            pd.DataFrame({"currency": currency, "instrument": name, "time": times, "tenor": 0.0}).assign(
                expected=prices, allowance=share * prices
            )
            for name, (prices, share) in kinds.items()
        ]
        return cls(currency, other, model.spot(other), times, dates, units / discounts, pd.concat(tables))

    def deflated(self, paths: Paths, weights: Floats | None) -> Floats:
        deflator = (1.0 if weights is None else weights[self.dates]) / paths.numeraire_at(self.times) / self.other_spot
        own, other = (paths.fx_at(currency, self.times) * deflator for currency in (self.currency, self.other))
        return np.vstack([own, np.maximum(own - self.forwards[:, None] * other, 0.0)])


def described(model: JointModel, market: Market) -> Section:
    names, matrix = model.loadings.names, model.loadings.correlations
    first, second = np.triu_indices(len(names), 1)
    columns = {"first": np.take(names, first), "second": np.take(names, second), "correlation": matrix[first, second]}
    tables, notes, charts, compared = {"correlations": pd.DataFrame(columns)}, list(model.fitted.notes), [], []
    for pair in model.loadings.pairs.values():
        quotes = market.pairs[pair.currency].volatility
        if quotes is None or quotes.is_of_spot:
            continue
        if len(table := _compared(model, pair, quotes)):
            compared.append(table)
            charts.append(_chart(pair.name, table))
        if beyond := len(quotes.times) - len(table):
            notes.append(f"{beyond} of the {pair.name} options expire beyond the paths, and are not repriced.")
        elif quotes.times[-1] < model.grid.horizon - model.grid.step:
            notes.append(
                f"The last {pair.name} option expires in {quotes.times[-1]:.1f} years. From then on, spot keeps its "
                f"volatility of {pair.motion.volatilities[-1]:.2%}."
            )
    answer = ""
    if compared:
        tables["fx_quotes"] = table = pd.concat(compared, ignore_index=True)
        gap = 100 * (table.model_volatility - table.market_volatility).abs().max()
        answer = f"The model reprices {len(table)} FX volatilities to within {max(gap, 1e-4):.4f} points."
    return Section(
        answer,
        tables,
        charts=charts,
        notes=notes,
        method="Other currencies' claims, and FX forwards and options, are converted and deflated in the reporting "
        "currency.",
        scales={"spot_volatility": "percent", "market_volatility": "percent", "model_volatility": "percent"},
    )


def _compared(model: JointModel, pair: SimulatedPair, quotes: FxVols) -> pd.DataFrame:
    times = quotes.times[is_reached := quotes.times < model.grid.sub_dates[-1] + SAME_TIME]
    variances = model.fx_variance(pair.currency, pair.other, times, times, np.zeros(1))[:, 0]
    return pd.DataFrame({"pair": pair.name, "time": times}).assign(
        market_volatility=quotes.values[is_reached],
        model_volatility=np.sqrt(variances / times),
        spot_volatility=pair.motion.volatility(times),
    )


def _chart(name: str, table: pd.DataFrame) -> Chart:
    marks = [
        Line("Market", table.time, table.market_volatility, "points"),
        Line("Model", table.time, table.model_volatility),
        Line("Spot, up to each expiry", table.time, table.spot_volatility, "dashed"),
    ]
    note = "Spot's volatility is what the options leave once the two currencies' rates have added theirs."
    return Chart(f"{name} options", Axis("Years to expiry", "years"), Axis("Volatility", "percent"), marks, note)
