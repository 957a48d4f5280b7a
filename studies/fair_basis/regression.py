"""A history of the basis regressed on Libor-OIS and VIX: the paper's Table 3."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tenorcube.market.inputs import Market
from tenorcube.schemas.charts import Axis, Chart, Line
from tenorcube.schemas.errors import SettingError, suggestion
from tenorcube.schemas.results import Headline
from tenorcube.schemas.studies.fair_basis import Regression
from tenorcube.studies.newey_west import ordinary_and_robust
from tenorcube.studies.sections import Section

_TERMS = "intercept", "libor_ois", "vix"
_FEWEST_DAYS = 10
_LINGERING = 0.3
"""An autocorrelation of the residuals that Newey-West errors should not leave beyond their last lag."""


@dataclass(frozen=True)
class Sample:
    name: str
    days: pd.DataFrame
    """`basis`, `libor_ois` and `vix`, on the trading days that have all three."""
    left_out: int
    """Days that have the basis but not both of the others."""
    lags: int
    drivers: tuple[str, str]
    """The names of the series that stand for funding and for capital."""


def samples(settings: Regression, market: Market) -> list[Sample]:
    drivers = {key: _series(getattr(settings, key), key, market) for key in _TERMS[1:]}
    window = slice(*(pd.Timestamp(day) if day else None for day in (settings.start, settings.end)))
    found = []
    for name in settings.basis:
        basis = _series(name, "basis", market).loc[window]
        days = pd.DataFrame({"basis": basis, **drivers}).dropna()
        if len(days) < _FEWEST_DAYS:
            cause = (
                f'"{name}", Libor-OIS and VIX share {len(days)} of the days asked for, and {_FEWEST_DAYS} are needed.'
            )
            raise SettingError("regression", cause)
        for key in days.columns[days.nunique() == 1]:
            raise SettingError(f"regression.{key}", f'never changes on the days of "{name}".')
        if abs(days.libor_ois.corr(days.vix)) > 1 - 1e-10:
            raise SettingError("regression", "libor_ois and vix move as one, so their effects cannot be told apart.")
        lags = math.floor(4 * (len(days) / 100) ** (2 / 9)) if settings.lags is None else settings.lags
        if lags >= len(days):
            raise SettingError("regression.lags", f'must be fewer than the {len(days):,} days of "{name}".')
        found.append(Sample(name, days, len(basis) - len(days), lags, (settings.libor_ois, settings.vix)))
    return found


def _series(name: str, key: str, market: Market) -> pd.Series:
    history, _, column = name.partition(".")
    quotes = market.history(history, f"regression.{key}").trading_days()
    if not column and quotes.shape[1] > 1:
        cause = f'"{history}" has {quotes.shape[1]} series. Name one, as in "{history}.{quotes.columns[-1]}".'
        raise SettingError(f"regression.{key}", cause)
    if column and column not in quotes:
        cause = f'"{history}" has no series "{column}". {suggestion(column, quotes.columns)}'
        raise SettingError(f"regression.{key}", cause)
    return quotes[column or quotes.columns[0]].dropna()


def regression_section(found: Sequence[Sample]) -> Section:
    terms, fits, charts, warnings = [], [], [], []
    drivers = " and ".join(found[0].drivers)
    for sample in found:
        days = sample.days
        regressors = days.assign(intercept=1.0)[list(_TERMS)].to_numpy()
        plain, robust = ordinary_and_robust(days.basis.to_numpy(), regressors, sample.lags)
        columns = {"coefficient": plain.params, "error": plain.bse, "error_hac": robust.bse}
        terms.append(pd.DataFrame({"series": sample.name, "term": _TERMS, **columns}))
        first, last = (day.date().isoformat() for day in days.index[[0, -1]])
        fits.append((sample.name, plain.rsquared, len(days), sample.left_out, sample.lags, first, last))
        lines = [Line("Basis", days.index, days.basis), Line("Fitted", days.index, plain.fittedvalues)]
        charts.append(Chart(f"{sample.name} on {drivers}", Axis("Date", "date"), Axis("Basis, as read"), lines))
        if sample.left_out:
            warnings.append(
                f"{sample.left_out:,} days of {sample.name} were left out of its regression, because libor_ois or vix "
                "has no quote on them. Longer files bring them back, and a history's clean setting fills short gaps."
            )
        residuals, beyond = plain.resid, sample.lags + 1
        if (lingering := residuals[beyond:] @ residuals[:-beyond] / max(plain.ssr, 1e-300)) > _LINGERING:
            warnings.append(
                f"The residuals of {sample.name} still have an autocorrelation of {lingering:.2f} after {sample.lags} "
                "lags, so even the Newey-West errors are too small. Raise regression.lags."
            )
    table = pd.concat(terms, ignore_index=True)
    for suffix in ("", "_hac"):
        table[f"t_stat{suffix}"] = table.coefficient / table[f"error{suffix}"].replace(0.0, np.nan)
    fit = pd.DataFrame(fits, columns=["series", "r_squared", "observations", "left_out", "lags", "first", "last"])
    shares = " and ".join(f"{row.r_squared:.0%} of the variance of {row.series}" for row in fit.itertuples())
    return Section(
        answer=f"The series {drivers} explain {shares}.",
        method="The basis is regressed on a series for the cost of funding (the paper's is Libor-OIS) and one for "
        "that of capital (VIX) by least squares, on the days that have all three, with "
        "ordinary and Newey-West errors. Coefficients are in the units and the sign of the series as read.",
        tables={"regression": table, "regression_fit": fit},
        headlines=[Headline("r_squared", f"R² of {fit.series[0]}", fit.r_squared[0], "percent")],
        charts=charts,
        warnings=warnings,
        scales={"r_squared": "percent"},
    )
