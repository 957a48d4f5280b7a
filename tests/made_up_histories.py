"""Made-up histories, and a run that measures a book on them."""

from datetime import date

import numpy as np
import pandas as pd

from support import FLAT, write_book

TENORS = {"1Y": 1.0, "2Y": 2.0, "5Y": 5.0, "10Y": 10.0}
DAYS = pd.bdate_range("2012-01-02", "2016-02-05")
YEAR = [date(2013, 1, 1), date(2013, 12, 31)]


def random_curves(seed=1, level=0.03, volatility=0.012):
    """Lognormal rates that mostly move together."""
    random = np.random.default_rng(seed)
    steps = volatility * (random.normal(size=(len(DAYS), 1)) + 0.4 * random.normal(size=(len(DAYS), len(TENORS))))
    return pd.DataFrame(level * np.exp(steps.cumsum(axis=0)), DAYS, list(TENORS)).round(8)


def write_history(folder, quotes, name="past", kind="zero", **settings):
    """The run file's `histories` entry."""
    quotes.rename_axis("date").to_csv(folder / f"{name}.csv", float_format="%.10f")
    return {name: {"files": str(folder / f"{name}.csv"), "kind": kind, "unit": "decimal", **settings}}


def risk_run(folder, quotes, *trades, **study):
    """A historical_risk study called `risk`, on a flat 3% curve under plain conventions."""
    return {
        "as_of": date(2016, 2, 5),
        "currency": "USD",
        "market": {"conventions": "plain", "curve": {"kind": "zero", "quotes": dict.fromkeys(TENORS, "3%")}},
        "portfolio": write_book(folder, *(trades or [{}])),
        "histories": write_history(folder, quotes),
        "studies": {"risk": {"type": "historical_risk", "history": "past", **study}},
    }


def ramp_run(folder, *trades, **studies):
    """A receiver of 100m on a flat 3% curve, with a year whose worst ten days are +50bp and -100bp, in parallel."""
    days = pd.bdate_range("2015-01-15", "2016-01-15")
    rates = np.interp(np.arange(len(days)), [28, 58, 118, 133], [0.03, 0.045, 0.045, 0.03])
    receiver = {"direction": "receive", "notional": 1e8, "fixed_frequency": "6M", "float_frequency": "3M"}
    return FLAT | {
        "as_of": date(2016, 1, 15),
        "portfolio": write_book(folder, *(receiver | trade for trade in trades or [{}])),
        "histories": write_history(folder, pd.DataFrame({"1Y": rates, "30Y": rates}, days)),
        "studies": studies,
    }


def receiver_loss(move):
    """Of that receiver, when all rates move."""
    times = np.arange(1, 11) / 2
    before, after = (0.015 * np.exp(-rate * times).sum() + np.exp(-5 * rate) for rate in (0.03, 0.03 + move))
    return 1e8 * (before - after)
