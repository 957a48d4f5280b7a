"""Parameters from histories: the correlation of forwards, and Vasicek's dynamics."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from support import FLAT, LMM, VASICEK, scenario_set
from tenorcube import InputError
from tenorcube.models.vasicek.estimation import WEEKDAYS_A_YEAR, maximum_likelihood

FROM_HISTORY = {key: VASICEK[key] for key in ("model", "paths", "seed", "horizon", "step")} | {"history": "past"}


def with_history(folder, columns, kind, last="2016-02-05"):
    table = pd.DataFrame(columns)
    table.index = pd.bdate_range(end=last, periods=len(table), name="date")
    table.to_csv(folder / "past.csv")
    return FLAT | {"histories": {"past": {"files": [str(folder / "past.csv")], "kind": kind, "unit": "decimal"}}}


def zero_curves(long_run, decay, days, seed=0):
    """Annual forwards that walk with equation 5's correlation."""
    years = np.arange(1, 16)
    covariance = 1e-7 * (long_run + (1 - long_run) * np.exp(-decay * np.abs(years[:, None] - years)))
    forwards = 0.03 + np.random.default_rng(seed).multivariate_normal(0 * years, covariance, days).cumsum(axis=0)
    return pd.DataFrame(forwards.cumsum(axis=1) / years, columns=[f"{year}Y" for year in years])


def test_correlation_is_recovered_from_the_days_up_to_as_of_or_in_the_window(tmp_path):
    early, late = zero_curves(0.4, 0.3, 4000), zero_curves(0.8, 1.0, 1500, seed=1)
    run = with_history(
        tmp_path, pd.concat([early, late]), "zero", last=pd.Timestamp("2016-02-05") + pd.offsets.BDay(1500)
    )
    # Over seeds, the two estimates scatter by about 0.03 and by a twentieth or, on the shorter window, a tenth.
    found = scenario_set(run, LMM | {"correlation": "past"})[1].attributes["correlation"]
    assert found == {"long_run": pytest.approx(0.4, abs=0.09), "decay": pytest.approx(0.3, rel=0.2)}
    window = {"history": "past", "window": [date(2016, 2, 8), date(2030, 1, 1)]}
    found = scenario_set(run, LMM | {"correlation": window})[1].attributes["correlation"]
    assert found == {"long_run": pytest.approx(0.8, abs=0.05), "decay": pytest.approx(1.0, rel=0.3)}


def test_the_variance_kept_is_that_of_the_leading_components():
    def kept(factors, **correlation):
        return scenario_set(FLAT, LMM | {"factors": factors, "correlation": correlation})[1].attributes["variance_kept"]

    # Forty equally correlated forwards have one eigenvalue of 1 + 39 ρ.
    assert kept(1, long_run=0.6, decay=1000) == pytest.approx((1 + 39 * 0.6) / 40)
    assert kept(40, long_run=0.3, decay=0.1) == 1


@pytest.mark.parametrize(
    ("curves", "message"),
    [
        (zero_curves(0.4, 0.3, 100)[["1Y", "2Y"]], "needs 3 tenors"),
        (zero_curves(0.4, 0.3, 20), "has 15 changes .* needs 30"),
        (zero_curves(0.4, 0.3, 100).assign(**{"1Y": 0.01}), "ends at 1Y never moves"),
    ],
)
def test_a_history_that_shows_no_correlation_is_refused(tmp_path, curves, message):
    with pytest.raises(InputError, match=rf"rates\.correlation: .*{message}"):
        scenario_set(with_history(tmp_path, curves, "zero"), LMM | {"correlation": "past"})


def transition(before, gaps, speed, level, volatility):
    decay = np.exp(-speed * gaps)
    return level + (before - level) * decay, volatility * np.sqrt((1 - decay**2) / (2 * speed))


def short_rates(gaps, histories=1, speed=1.5):
    rates, generator = [np.full(histories, 0.01)], np.random.default_rng(0)
    for gap in gaps:
        rates.append(generator.normal(*transition(rates[-1], gap, speed, 0.03, 0.01)))
    return np.array(rates).T


def test_on_uneven_dates_the_estimate_is_the_brute_force_maximum_and_its_errors_the_spread():
    gaps = np.random.default_rng(1).choice([0.02, 0.1, 1.0], 400)
    histories = short_rates(gaps, 200)
    estimates = [maximum_likelihood(rates, gaps) for rates in histories]

    def unlikelihood(logs):
        return -stats.norm.logpdf(histories[0, 1:], *transition(histories[0, :-1], gaps, *np.exp(logs))).sum()

    brute = optimize.minimize(unlikelihood, np.log([1, 0.02, 0.02]), method="Nelder-Mead", tol=1e-8)
    np.testing.assert_allclose(estimates[0].values, np.exp(brute.x), rtol=1e-5)
    scores = np.array([(estimate.values - [1.5, 0.03, 0.01]) / estimate.errors for estimate in estimates])
    np.testing.assert_allclose(scores.std(axis=0), 1, atol=4 / np.sqrt(2 * 200))


DAILY = short_rates(np.full(3000, 1 / WEEKDAYS_A_YEAR))[0]


def test_on_even_dates_the_estimate_is_the_autoregression_and_paths_start_from_the_last_rate(tmp_path):
    model = scenario_set(with_history(tmp_path, {"rate": DAILY}, "series"), FROM_HISTORY)[1].model
    line = stats.linregress(DAILY[:-1], DAILY[1:])
    speed, residuals = -np.log(line.slope) * WEEKDAYS_A_YEAR, DAILY[1:] - line.intercept - line.slope * DAILY[:-1]
    expected = {
        "start": DAILY[-1],
        "level": line.intercept / (1 - line.slope),
        "speed": speed,
        "volatility": residuals.std() * np.sqrt(2 * speed / (1 - line.slope**2)),
    }
    assert model.parameters == pytest.approx(expected, rel=5e-4)
    assert model.fitted.errors["speed"] == pytest.approx(line.stderr / line.slope * WEEKDAYS_A_YEAR, rel=2e-3)


def test_deposit_quotes_are_read_as_continuous_rates(tmp_path):
    run = with_history(tmp_path, {"3M": 4 * np.expm1(DAILY / 4), "6M": DAILY[::-1]}, "deposit")
    quoted, other = (scenario_set(run, FROM_HISTORY | more)[1].model.parameters for more in ({}, {"series": "0.5Y"}))
    direct = scenario_set(with_history(tmp_path, {"rate": DAILY}, "series"), FROM_HISTORY)[1].model.parameters
    assert quoted == direct
    assert other["start"] == pytest.approx(2 * np.log1p(0.005), abs=1e-8)


def test_with_a_price_of_risk_the_paths_keep_the_estimated_dynamics_and_the_curves_move(tmp_path):
    run = with_history(tmp_path, {"rate": DAILY}, "series")
    plain, priced = (scenario_set(run, FROM_HISTORY | more)[1] for more in ({}, {"market_price_of_risk": -0.3}))
    np.testing.assert_allclose(*(rates.simulate(0).chunks["short_rate"] for rates in (plain, priced)), atol=1e-13)
    assert priced.model.discount(np.array(10.0)) < plain.model.discount(np.array(10.0))


@pytest.mark.parametrize(
    ("columns", "change", "message"),
    [
        ({"rate": 0.01 * 1.002 ** np.arange(500)}, {}, r"rates\.history: shows no pull towards any level"),
        ({"rate": DAILY[:10]}, {}, "has 10 rates"),
        ({"rate": np.full(100, 0.01)}, {}, "1 different values"),
        ({"rate": 100 * DAILY}, {}, "is no short rate. Set its unit"),
        ({"sofr": DAILY, "effr": DAILY}, {}, r"rates\.series: is needed"),
        ({"sofr": DAILY}, {"series": "sofa"}, 'Did you mean "sofr"'),
        ({"rate": DAILY}, {"speed": 0.1}, "speed is estimated from the history"),
        ({"rate": DAILY}, {"history": None}, "start is needed, or a history"),
        ({"rate": DAILY}, {"window": ["2015-01-01", "2014-01-01"]}, "must end after it starts"),
    ],
)
def test_an_estimate_that_cannot_be_had_says_why(tmp_path, columns, change, message):
    with pytest.raises(InputError, match=message):
        scenario_set(with_history(tmp_path, columns, "series"), FROM_HISTORY | change)


def test_a_series_is_known_by_its_title_as_by_its_tenor(tmp_path):
    run = with_history(tmp_path, {"sofr": DAILY}, "series")
    by_title, by_tenor = (scenario_set(run, FROM_HISTORY | {"series": name})[1].key for name in ("sofr", "ON"))
    assert by_title == by_tenor
