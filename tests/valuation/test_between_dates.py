"""Tails of what happens between grid dates, against Hull-White paths in steps of five days."""

from functools import cache

import numpy as np
import pytest

from support import FLAT, HULL_WHITE, LMM, findings, mean_and_error, over_paths, scenario_set, write_book
from tenorcube.valuation.book import Book

PATHS, DAY = 60_000, 1 / 360
GAUSSIAN_LMM = LMM | {"factors": 1, "displacement": "50%", "volatility": "1.88%"}
"""A normal volatility of 1%, and no mean reversion."""


class Daily:
    """On a flat 3% curve with a volatility of 1%. Times are days of a 30/360 year."""

    def __init__(self, speed):
        self.speed, self.x, self.integral = speed, {0: np.zeros(PATHS)}, {0: np.zeros(PATHS)}
        random, step = np.random.default_rng(1), 5 * DAY
        for day in range(0, 720, 5):
            x = self.x[day]
            self.x[day + 5] = x * np.exp(-speed * step) + 0.01 * np.sqrt(step) * random.standard_normal(PATHS)
            self.integral[day + 5] = self.integral[day] + step * (x + self.x[day + 5]) / 2

    def decayed(self, days, times=1):
        return -np.expm1(-times * self.speed * days * DAY) / (times * self.speed)

    def bond(self, day, maturity):
        slope = self.decayed(maturity - day)
        convexity = slope**2 * self.decayed(day, 2) + slope * self.decayed(day) ** 2
        return np.exp(-0.03 * (maturity - day) * DAY - slope * self.x[day] - 0.5e-4 * convexity)

    def account(self, day):
        return np.exp(0.03 * day * DAY + 1e-4 * (day * DAY) ** 3 / 6 + self.integral[day])

    def payer(self, day, start, end, fixed, floating):
        paid = range(start + fixed, end + 1, fixed)
        value = -sum(0.03 * fixed * DAY * self.bond(day, each) for each in paid if each > day)
        for fixing in range(start, end, floating):
            if fixing + floating > day:
                known = min(day, fixing)
                rate = self.bond(known, fixing) / self.bond(known, fixing + floating) - 1
                value = value + rate * self.bond(day, fixing + floating)
        return value


daily = cache(Daily)
QUARTERLY = {"fixed_frequency": "3M", "float_frequency": "3M"}
YEARLY_OVERNIGHT = {"index": "overnight", "fixed_frequency": "1Y", "float_frequency": "1Y"}
CASES = {
    "FRA": ({"start": "10M", "maturity": "3M", **QUARTERLY}, lambda on: on.payer(360, 300, 390, 90, 90)),
    "FRA off the sub-dates": (
        {"start": "2016-02-25", "maturity": "1Y", "fixed_frequency": "1Y", "float_frequency": "1Y"},
        lambda on: on.payer(360, 20, 380, 360, 360),
    ),
    "swap": ({"start": "1M", "maturity": "2Y"}, lambda on: on.payer(360, 30, 750, 180, 90)),
    "cap": (
        {"type": "cap", "direction": "long", "start": "2M", "maturity": "1Y", "float_frequency": "6M"},
        lambda on: np.maximum(on.payer(360, 240, 420, 180, 180), 0),
    ),
    "swaption": (
        {"type": "swaption", "position": "long", "expiry": "2016-03-15", "start": "2016-03-15", "maturity": "3Y"},
        lambda on: on.payer(360, 40, 1120, 180, 90) * (on.payer(40, 40, 1120, 180, 90) > 0),
    ),
    "overnight": (
        {"start": "1M", "maturity": "1Y", **YEARLY_OVERNIGHT},
        lambda on: on.account(360) / on.account(30) - 1.03 * on.bond(360, 390),
    ),
}


@pytest.mark.parametrize("step", ["3M", "1Y"])
@pytest.mark.parametrize(("model", "speed"), [(HULL_WHITE, 0.03), (GAUSSIAN_LMM, 1e-4)], ids=["hull_white", "lmm"])
def test_pfe_and_epe_are_those_of_fixing_and_exercising_on_the_day(tmp_path, model, speed, step):
    book = write_book(tmp_path, *(trade | {"netting_set": name} for name, (trade, _) in CASES.items()))
    rates = model | {"step": step, "horizon": "4Y", "paths": 32_768}
    run = FLAT | {
        "portfolio": book,
        "scenarios": {"r": rates},
        "studies": {"e": {"type": "exposure", "scenarios": "r"}},
    }
    found = findings(run, only="e")["e"].tables["profile"].query("time == 1").set_index("netting_set")
    for name, (_, value) in CASES.items():
        exposure, row = 1e6 * np.maximum(value(daily(speed)), 0), found.loc[name]
        # Both samples err. The LMM's volatility is normal only to about 1%.
        errors, slack = 4 * np.sqrt(1 + 32_768 / PATHS), 0.01 * (model is GAUSSIAN_LMM)
        assert abs(row.pfe - np.quantile(exposure, 0.95)) < errors * row.pfe_se + slack * row.pfe, name
        assert abs(row.epe - exposure.mean()) < errors * row.epe_se + slack * row.epe, name


@pytest.mark.parametrize("model", [HULL_WHITE, LMM], ids=["hull_white", "lmm"])
def test_a_caplet_on_an_overnight_rate_is_a_martingale_while_the_rate_compounds(tmp_path, model):
    """Its last value is its payoff on the path's own account, so this tests the variance on every earlier date."""
    trade = {"type": "cap", "direction": "long", "start": "4M", "maturity": "1Y", **YEARLY_OVERNIGHT}
    del trade["fixed_frequency"]
    settings = model | {"horizon": "2Y", "paths": 60_000}
    market, rates = scenario_set(FLAT | {"portfolio": write_book(tmp_path, trade)}, settings)
    times = np.array([0, 0.25, 0.5, 0.9, 1.2, 4 / 3])
    valuation = Book.on_model(market.portfolio.flows, rates.model).at(times, np.minimum(times, 1.3))
    deflated = over_paths(
        rates, lambda block: [each.values[0] / each.numeraire for each in valuation.along(block.paths)]
    )
    mean, error = mean_and_error(deflated)
    assert (np.abs(mean - mean[0]) < 4 * error + 0.003 * mean[0]).all()
    assert 0.4 < (deflated[-1] == 0).mean() < 0.6
