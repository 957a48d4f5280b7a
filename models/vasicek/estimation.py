"""Vasicek's parameters from a history of short rates, by exact maximum likelihood.

Over any gap Δ the next rate is normal, with no discretisation error:

    mean = r exp(-speed Δ) + speed level B(speed, Δ)        variance = volatility² B(2 speed, Δ)

where B(a, Δ) = (1 - exp(-a Δ)) / a. The likelihood is conditional on the first rate.
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tenorcube.market.inputs import Market
from tenorcube.models.model import Fitted
from tenorcube.models.motions import decayed
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.errors import SettingError, suggestion
from tenorcube.schemas.scenarios.vasicek import Settings
from tenorcube.schemas.units import Period

WEEKDAYS_A_YEAR = 365.25 * 5 / 7

_FEWEST_RATES = 30
_SPEEDS = np.geomspace(1e-4, 100, 61)


@dataclass(frozen=True)
class Estimate:
    """Speed, level and volatility, in that order."""

    values: Floats
    errors: Floats


def maximum_likelihood(rates: Floats, gaps: Floats) -> Estimate:
    """From rates and the years between them. Given the speed, the other two have closed forms."""
    from scipy.optimize import minimize_scalar

    before, after = rates[:-1], rates[1:]

    def best_at(speed: float) -> tuple[float, float, float]:
        """The level, the volatility, and minus the log-likelihood but for a constant."""
        pull, spread = speed * decayed(speed, gaps), decayed(2 * speed, gaps)
        moves = after - before + pull * before
        level = (pull * moves / spread).sum() / (pull**2 / spread).sum()
        variance = max(float(np.mean((moves - pull * level) ** 2 / spread)), 1e-300)
        return level, math.sqrt(variance), 0.5 * float(np.log(variance * spread).sum())

    nearest = int(np.argmin([best_at(speed)[2] for speed in _SPEEDS]))
    if nearest in (0, len(_SPEEDS) - 1):
        cause = "is all noise, with no memory of the last rate" if nearest else "shows no pull towards any level"
        raise SettingError(
            "history", f"{cause}. Use a longer window or another series, or give speed, level and volatility."
        )
    bounds = _SPEEDS[nearest - 1], _SPEEDS[nearest + 1]
    speed = float(minimize_scalar(lambda speed: best_at(speed)[2], bounds=bounds, options={"xatol": 1e-8}).x)
    level, volatility, _ = best_at(speed)

    # Fisher's information of normal variables: Σ ∇mean ∇meanᵀ / variance + ∇log variance ∇log varianceᵀ / 2.
    decay, spread, zero = np.exp(-speed * gaps), decayed(2 * speed, gaps), np.zeros(len(gaps))
    means = np.array([gaps * decay * (level - before), 1 - decay, zero]) / (volatility * np.sqrt(spread))
    variances = np.array([(gaps * decay**2 / spread - 1) / speed, zero, zero + 2 / volatility])
    covariance = np.linalg.inv(means @ means.T + 0.5 * variances @ variances.T)
    return Estimate(np.array([speed, level, volatility]), np.sqrt(np.diag(covariance)))


def estimate_from_history(name: str, settings: Settings, market: Market) -> Fitted:
    """Speed, level and volatility, and as the start the last rate up to `as_of`."""
    whole = _short_rates(name, settings.series, market)
    today = None if market.settings.as_of is None else pd.Timestamp(market.settings.as_of)
    rates = whole.loc[slice(*map(pd.Timestamp, settings.window))] if settings.window else whole.loc[:today]
    if len(rates) < _FEWEST_RATES or rates.nunique() < 3:
        raise SettingError(
            "history",
            f'"{name}" has {len(rates)} rates with {rates.nunique()} different values in the window, which by '
            f"default ends at as_of. An estimate needs {_FEWEST_RATES} rates that move.",
        )
    days = rates.index.to_numpy().astype("datetime64[D]")
    gaps = np.busday_count(days[:-1], days[1:]) / WEEKDAYS_A_YEAR
    estimate = maximum_likelihood(rates.to_numpy(), gaps)
    # Rounded, so that the last digits of another machine's arithmetic lead to the same stored set.
    values, errors = (
        {key: float(f"{number:.4g}") for key, number in zip(("speed", "level", "volatility"), numbers, strict=True)}
        for numbers in (estimate.values, estimate.errors)
    )
    notes = [
        f'From {len(rates):,} {whole.name} rates of history "{name}", {days[0]} to {days[-1]}: speed '
        f"{values['speed']:.3g} ± {errors['speed']:.2g}, level {values['level']:.2%} ± {errors['level']:.2%}, "
        f"volatility {values['volatility']:.3%} ± {errors['volatility']:.3%}. On {gaps.sum():.1f} years of data, "
        f"maximum likelihood overstates the speed by about {4 / gaps.sum():.2f}."
    ]
    warnings = []
    if values["speed"] < 2 * errors["speed"]:
        warnings.append("The estimated speed is within two standard errors of zero, so the level is poorly known.")
    if settings.start is None:
        if (known := whole.loc[:today]).empty:
            raise SettingError("start", f'is needed, since history "{name}" begins after as_of.')
        values["start"] = round(float(known.iloc[-1]), 8)
        if today is not None and (today - known.index[-1]).days > 31:
            warnings.append(f"Paths start from the rate of {known.index[-1]:%Y-%m-%d}, the last known. Give start.")
    return Fitted(values, errors, notes, warnings)


def _short_rates(name: str, series: str | None, market: Market) -> pd.Series:
    """One series on its trading days. A curve's quotes become continuous zero rates."""
    history = market.history(name)
    titles = list(history.quotes.columns)
    if series is None and len(titles) > 1 and titles[0] not in history.tenors:
        raise SettingError("series", f'is needed, since history "{name}" has several: {", ".join(titles)}.')
    title = titles[0] if series is None else series
    if title not in titles:
        title = history.labels.get(title) or _as_tenor(title)
    if title not in titles:
        advice = suggestion(title, dict.fromkeys([*titles, *history.labels]))
        raise SettingError("series", f'history "{name}" has no series "{series}". {advice}')
    rates = history.trading_days()[title].dropna()
    if history.kind != "series":
        tenor = history.tenors[title]
        zeros = market.zero_history(market.curve_history(name), needed=(min(tenor.years, 1.0), tenor.years))
        column = pd.Series(zeros.rates[:, zeros.tenors.index(tenor)], zeros.days, name=title)
        rates = column[column.index.isin(rates.index)]
    if rates.abs().max() > 1:
        raise SettingError(
            "history", f'"{name}" reaches {rates.abs().max():.0%}, which is no short rate. Set its unit to "%" or "bp".'
        )
    return rates


def _as_tenor(text: str) -> str:
    try:
        return Period.parse(text).label
    except ValueError:
        return text
