"""A swaption's market, today or on past days, and the collar that it allows."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import erf, erfinv, ndtr

from tenorcube.models.black import NORMAL_LIMIT
from tenorcube.schemas.arrays import Bools, Floats
from tenorcube.schemas.errors import SettingError
from tenorcube.schemas.strikes import Strike
from tenorcube.schemas.studies.collars import Settings
from tenorcube.schemas.units import Period
from tenorcube.valuation.option_strips import Underlying


@dataclass(frozen=True)
class Swaption:
    """Arrays have one entry a day."""

    expiry: Period
    tenor: Period
    time: float
    """To expiry."""
    days: pd.DatetimeIndex
    spot: Floats
    rates: Underlying

    def __str__(self) -> str:
        return name_of(self.expiry, self.tenor)

    def lower(self, given: Strike) -> Floats:
        return self.rates.strike(given, -1.0, self.spot)


def name_of(expiry: Period, tenor: Period) -> str:
    return expiry.label + tenor.label


def displacement_of(settings: Settings) -> float:
    return NORMAL_LIMIT if settings.displacement == "normal" else settings.displacement


def matching_deviation(
    forward: Floats, quoted: Floats, shift: float | None, displacement: float, place: Callable[[int], str]
) -> Floats:
    """The deviation of log(rate + displacement) that gives the at-the-money premium of a quote.

    `quoted` is volatility × √time: Black's with a `shift`, or normal with None. `place` names an entry for errors.
    """
    if shift is None:
        premium = quoted / np.sqrt(2 * np.pi)
    else:
        if (at := _first(forward + shift <= 0)) is not None:
            cause = f"a Black volatility has no meaning for the forward of {forward[at]:.3%} in {place(at)}."
            raise SettingError("", f"{cause} Use normal quotes, or shifted_black ones with a larger shift.")
        premium = (forward + shift) * erf(quoted / np.sqrt(8))
    if (at := _first(premium >= forward + displacement)) is not None:
        cause = f"no rate that stays above {-displacement:z.2%} has the forward and premium of {place(at)}."
        raise SettingError(
            "displacement", f'{cause} Set it well above {premium[at] - forward[at]:.2%}, or to "normal".'
        )
    return np.asarray(np.sqrt(8) * erfinv(premium / (forward + displacement)))


def _first(faults: Bools) -> int | None:
    return int(faults.argmax()) if faults.any() else None


def collar(given: Strike, swaption: Swaption) -> pd.DataFrame:
    """A row a day. On a day without a zero-cost strike, `upper` and its probability are empty."""
    rates, lower = swaption.rates, swaption.lower(given)
    forward, shift, deviation = rates.forward, rates.displacement[0], rates.deviation[0]
    exists = rates.has_zero_cost(lower)
    upper = np.where(exists, rates.zero_cost_upper(np.where(exists, np.minimum(lower, forward), forward)), np.nan)

    def score(strike: Floats) -> Floats:
        return np.asarray(np.log(np.maximum((strike + shift) / (forward + shift), 1e-300)) / deviation + deviation / 2)

    at_the_money = rates.value(forward, 1.0)
    return pd.DataFrame(
        {
            "expiry": swaption.expiry.label,
            "tenor": swaption.tenor.label,
            "date": swaption.days,
            "forward": forward,
            "atm_premium": at_the_money,
            "lower": lower,
            "upper": upper,
            "spot": swaption.spot,
            "premium": rates.value(lower, -1.0),
            "lower_probability": ndtr(score(lower)),
            "upper_probability": ndtr(-score(upper)),
            "normal_volatility": at_the_money / rates.annuity[0] * np.sqrt(2 * np.pi / swaption.time),
        }
    )
