"""Sets in several currencies, against closed forms."""

import re
import tomllib
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.integrate import quad
from scipy.stats import norm

from support import FLAT, HULL_WHITE, LMM, blocks, findings, mean_and_error, over_paths, scenario_set
from tenorcube.models.joint.noise import StepNoise
from tenorcube.schemas.errors import InputError
from tenorcube.store.objects import Objects
from tenorcube.store.sets import SetInStore


def flat(rate, **fx):
    market = {"conventions": "plain", "curve": {"kind": "zero", "quotes": {"1Y": rate, "30Y": rate}}}
    return market | ({"fx": fx} if fx else {})


def run(volatility="8%", **markets):
    euro = flat("2.5%", pair="EURUSD", spot=1.09, volatility=volatility)
    return FLAT | {"market": flat("4%"), "markets": {"EUR": euro, **markets}}


def correlated(*values):
    return {"correlations": dict(zip(("USD/EUR", "USD/EURUSD", "EUR/EURUSD"), values, strict=True))}


EURO = {"model": "hull_white", "speed": 0.05, "volatility": "0.8%"}
EURO_LMM = {"model": "lmm", "displacement": "5%", "volatility": "12%", "maturity": "6Y"}
TWO = HULL_WHITE | {"step": "6M", "currencies": {"EUR": EURO}} | correlated(0.6, -0.2, 0.3)
TWO_MARKET_MODELS = {"currencies": {"EUR": EURO_LMM}} | correlated(0.2, -0.6, 0.5)
QUOTES = {"1W": "5.5%", "1M": "7%", "3M": "6.5%", "1Y": "8%", "2Y": "9%", "5Y": "10%"}
CROSSES = {
    "GBP": flat("5%", pair="EURGBP", spot=0.85, volatility="12%"),
    "JPY": flat("0.5%", pair="USDJPY", spot=150, volatility=QUOTES),
}
TIMES = np.array([0.02, 1 / 24, 0.3, 1.0, 1.37, 2.0, 2.2])


def within(samples, expected, allowance=1e-7):
    mean, error = mean_and_error(samples)
    np.testing.assert_array_less(np.abs(mean - expected), 4 * error + allowance)


def variance(start, expiry, payment, rates, dollar, euro):
    """Of the log forward rate under the two Hull-White models, for the three correlations."""

    def rate(t):
        home, away = (size * (1 - np.exp(-a * (payment - t))) / a for a, size in ((0.03, 0.01), (0.05, 0.008)))
        return 0.08**2 + home**2 + away**2 - 2 * rates * home * away + 0.16 * (dollar * home - euro * away)

    return quad(rate, start, expiry)[0]


def black(forward, strike, variance):
    d = np.log(forward / strike) / np.sqrt(variance) + np.sqrt(variance) / 2
    return forward * norm.cdf(d) - strike * norm.cdf(d - np.sqrt(variance))


def forward_values(block, times):
    """Deflated, of 100m euros against 125m dollars in ten years."""
    paths, ends = block.paths, np.full(len(times), 10.0)
    euros = paths.fx_at("EUR", times) * paths.of("EUR").bonds_at(times, ends)
    return (100e6 * euros - 125e6 * paths.bonds_at(times, ends)) / paths.numeraire_at(times)


@pytest.mark.parametrize("signs", [(1, 1, 1), (-1, 1, 1), (1, -1, 1), (1, 1, -1), (-1, -1, -1)])
def test_a_forwards_exposure_is_its_closed_form_under_each_sign_of_the_correlations(signs):
    values, times = np.multiply(signs, [0.6, -0.2, 0.3]), np.array([0.3, 1.0, 5.0, 7.77, 9.0])
    _, rates = scenario_set(run(), TWO | correlated(*values) | {"paths": 16_384, "sampling": "sobol"})
    variances = np.array([variance(0, time, 10, *values) for time in times])
    np.testing.assert_allclose(
        rates.model.fx_variance("EUR", "", times, np.full(5, 10.0), np.zeros(1))[:, 0], variances
    )
    exact = black(109e6 * np.exp(-0.25), 125e6 * np.exp(-0.4), variances)
    if signs == (1, 1, 1):
        np.testing.assert_allclose(exact[[1, 2, 4]], [3_048_077, 5_836_857, 7_668_629], atol=1)
    exposure = rates.sampling.mean(np.maximum(over_paths(rates, lambda block: forward_values(block, times)), 0))
    np.testing.assert_array_less(np.abs(exposure.value - exact), np.minimum(4.5 * exposure.error, 0.02 * exact))


@pytest.mark.filterwarnings("error")
def test_a_currency_whose_rate_reverts_at_once_adds_no_variance():
    model = scenario_set(
        run(), TWO | {"speed": 100, "currencies": {"EUR": EURO | {"speed": 100}}} | correlated(0, 0, 0)
    )[1].model
    np.testing.assert_allclose(model.fx_variance("EUR", "", TIMES, TIMES, np.zeros(1))[:, 0], 0.08**2 * TIMES, 1e-5)


def test_the_variance_that_remains_runs_from_each_time_to_each_expiry():
    model = scenario_set(run(), TWO)[1].model
    expiries, payments, times = np.array([0.7, 3.21]), np.array([0.71, 8.0]), np.array([0.0, 0.33, 0.7, 3.0])
    exact = [
        [variance(min(t, e), e, p, 0.6, -0.2, 0.3) for t in times] for e, p in zip(expiries, payments, strict=True)
    ]
    np.testing.assert_allclose(model.fx_variance("USD", "EUR", expiries, payments, times), exact, atol=1e-12)


@pytest.mark.parametrize("step", ["3M", "1Y"])
@pytest.mark.parametrize("own", [HULL_WHITE, LMM | {"maturity": "6Y"}], ids=["hull_white", "lmm"])
def test_every_currencys_bonds_account_and_options_are_martingales(own, step):
    """Sterling is priced through the euro, and the yen is quoted the other way up, with a term structure."""
    currencies = {"EUR": EURO_LMM, "GBP": EURO | {"speed": 0.5, "volatility": "2%"}, "JPY": EURO_LMM | {"factors": 1}}
    given = {"EUR/EURUSD": 0.5, "GBP/EURGBP": -0.5, "JPY/USDJPY": 0.6, "USD/USDJPY": -0.4, "EURUSD/EURGBP": 0.4}
    settings = {"horizon": "2Y", "step": step, "paths": 16_384, "sampling": "antithetic"}
    _, rates = scenario_set(run(**CROSSES), own | settings | {"currencies": currencies, "correlations": given})
    model, ends = rates.model, TIMES + 3

    def deflated(block):
        paths, assets = block.paths, []
        for currency in currencies:
            own, fx = paths.of(currency), paths.fx_at(currency, TIMES) / model.spot(currency)
            bonds = fx * own.bonds_at(TIMES, ends) / model.of(currency).discount(ends)[:, None]
            option = np.maximum(bonds - paths.bonds_at(TIMES, ends) / model.discount(ends)[:, None], 0)
            assets.append([bonds, fx * own.account_at(TIMES), option] / paths.numeraire_at(TIMES))
        return (np.array(assets)[..., ::2] + np.array(assets)[..., 1::2]) / 2

    samples = over_paths(rates, deflated)
    within(samples[:2, :2], 1.0)
    # Where a pair's volatility changes inside a step, its bridge's covariance with the others is approximate.
    within(samples[2, :2], 1.0, allowance=5e-5)
    variances = [model.fx_variance(currency, "USD", TIMES, ends, np.zeros(1))[:, 0] for currency in currencies]
    within(samples[:, 2], black(1.0, 1.0, np.array(variances)))


def test_exchange_rates_are_continuous_and_the_stored_ones_on_the_grid():
    _, rates = scenario_set(run(QUOTES), LMM | TWO_MARKET_MODELS | {"paths": 100, "horizon": "3Y"})
    paths, dates = next(blocks(rates)).paths, rates.grid.times[1:]
    stored = rates.simulate(0).chunks["fx_EUR"][0, 1:, :100]
    np.testing.assert_array_equal(paths.fx_at("EUR", np.append(dates, 0.1))[:-1], stored)
    for nudge in (-1e-8, 1e-8):
        np.testing.assert_allclose(paths.fx_at("EUR", dates + nudge), stored, rtol=1e-4)


def test_one_volatility_is_that_of_spot_under_market_models_too():
    """Two all but Gaussian market models with a yearly step have the variances of two Ho-Lee models."""
    gaussian = {"model": "lmm", "factors": 1, "displacement": "90%", "volatility": 0.01 * 1.04 / 0.94}
    joint = {"step": "1Y", "currencies": {"EUR": gaussian}} | correlated(0.2, -0.6, 0.5)
    ho_lee = {"model": "hull_white", "speed": 0.0, "volatility": "1%"}
    sets = LMM | gaussian | joint, HULL_WHITE | ho_lee | joint | {"currencies": {"EUR": ho_lee}}
    years = np.array([1.0, 2.0, 5.0])
    both = [scenario_set(run(), own)[1].model.fx_variance("EUR", "USD", years, years, np.zeros(1)) for own in sets]
    np.testing.assert_allclose(*np.sqrt(both), rtol=0.004)


@pytest.mark.parametrize("settings", [TWO, LMM | TWO_MARKET_MODELS], ids=["hull_white", "lmm"])
def test_option_quotes_are_repriced_on_the_paths(settings):
    market, rates = scenario_set(run(QUOTES), settings | {"paths": 16_384, "horizon": "5Y", "step": "1Y"})
    quotes = market.pairs["EUR"].volatility
    times, variances = quotes.times, quotes.values**2 * quotes.times
    np.testing.assert_allclose(rates.model.fx_variance("EUR", "USD", times, times, np.zeros(1))[:, 0], variances, 1e-6)
    forwards = 1.09 * np.exp(0.015 * times)

    def payoffs(block):
        return np.maximum(block.paths.fx_at("EUR", times) - forwards[:, None], 0) / block.paths.numeraire_at(times)

    within(over_paths(rates, payoffs), np.exp(-0.04 * times) * black(forwards, forwards, variances))


def test_reporting_in_the_other_currency_gives_the_same_exposure():
    dollar = flat("4%", pair="EURUSD", spot=1.09, volatility="8%")
    in_euros = FLAT | {"currency": "EUR", "market": flat("2.5%"), "markets": {"USD": dollar}}
    models = EURO | {"currencies": {"USD": {"model": "hull_white", "speed": 0.03, "volatility": "1%"}}}
    _, rates = scenario_set(in_euros, TWO | models | {"paths": 16_384, "sampling": "sobol"})
    times, ends = np.array([1.0, 5.0, 9.0]), np.full(3, 10.0)

    def exposure(block):
        paths = block.paths
        dollars = paths.fx_at("USD", times) * paths.of("USD").bonds_at(times, ends)
        return np.maximum(100e6 * paths.bonds_at(times, ends) - 125e6 * dollars, 0) / paths.numeraire_at(times)

    mean = rates.sampling.mean(1.09 * over_paths(rates, exposure))
    np.testing.assert_array_less(np.abs(mean.value - [3_048_077, 5_836_857, 7_668_629]), 4.5 * mean.error)


def test_a_price_of_risk_moves_the_other_factors_by_their_correlations():
    small = TWO | {"paths": 64, "horizon": "2Y"}
    neutral, real = (
        scenario_set(run(), small | own)[1].simulate(0).chunks for own in ({}, {"market_price_of_risk": 1})
    )
    for name, speed, size in (("short_rate", 0.03, 0.01), ("short_rate_EUR", 0.05, 0.6 * 0.008)):
        np.testing.assert_allclose((real[name] - neutral[name])[0, -1], size * -np.expm1(-2 * speed) / speed, rtol=1e-6)


def test_the_key_follows_the_model_and_not_its_spelling():
    def key(settings, market=None):
        return scenario_set(market or run(), settings)[1].key

    assert key(TWO) == key(TWO | {"correlations": {"usdeur/eur": -0.3, "EUR/USD": "60%", "USD/EURUSD": -0.2}})
    assert len({key(TWO), key(TWO | correlated(0.6, -0.2, 0.31)), key(TWO, run("9%"))}) == 3
    assert key(HULL_WHITE) == key(HULL_WHITE, FLAT | {"market": flat("4%")})


def test_a_matrix_that_is_not_positive_definite_is_refused_with_the_nearest():
    """Higham's own example, whose nearest matrix has 0.7607 and 0.1573."""
    with pytest.raises(InputError, match=r"scenarios\.rates\.correlations: the matrix is not positive") as error:
        scenario_set(run(), TWO | correlated(1, 0, 1))
    offered = tomllib.loads(re.search(r"correlations = \{.*\}", str(error.value))[0])
    np.testing.assert_allclose(list(offered["correlations"].values()), [0.7607, 0.1573, 0.7607], atol=0.002)
    scenario_set(run(), TWO | offered)


@pytest.mark.parametrize(
    ("market", "change", "message"),
    [
        (run(), {"currencies": {"CHF": EURO}}, r"currencies\.CHF: CHF has no market"),
        (run(), {"currencies": {"USD": EURO}}, "that is the reporting currency"),
        (run(**CROSSES), {"currencies": {"GBP": EURO}}, r"priced through EURGBP.*Add currencies\.EUR"),
        (run(None), {}, r"markets\.EUR\.fx\.volatility is needed"),
        (run({"1Y": "10%", "2Y": "5%"}), {}, r"fx\.volatility: EURUSD options of 2\.00 years are at 5\.00%"),
        (run(), {"currencies": {"EUR": EURO | {"paths": 5}}}, r"currencies\.EUR\.paths is not a setting"),
        (run(), {"currencies": {"EUR": EURO | {"volatility": "90%"}}}, r"currencies\.EUR\.volatility: at 90"),
        (run(), {"correlations": {"USD/GBP": 0.1}}, "names GBP.*Choose from: USD, EUR, EURUSD"),
        (run(), {"correlations": {"USD/EUR": 0.1, "EUR/USD": 0.2}}, "are one correlation"),
        (run(), {"correlations": {"EURUSD": 0.1}}, "must name two currencies or pairs"),
        (run(), {"correlations": {"USD/EUR": 60}}, "correlations.USD/EUR"),
        (run(), {"correlations": "historical"}, r"correlations\.histories\.USD: is needed"),
        (run(), {"currencies": {}}, "the set has only one"),
    ],
)
def test_bad_settings_are_named(market, change, message):
    with pytest.raises(InputError, match=message):
        scenario_set(market, TWO | change)


def test_a_pegged_pair_moves_by_the_rates_alone():
    _, rates = scenario_set(run("0%"), TWO | {"paths": 64})
    paths = next(blocks(rates)).paths
    carry = paths.account_at(TIMES) / paths.of("EUR").account_at(TIMES)
    np.testing.assert_allclose(paths.fx_at("EUR", TIMES), 1.09 * carry, rtol=1e-6)


def test_correlations_are_recovered_from_histories_with_different_holidays(tmp_path):
    true = np.array([[1, 0.6, -0.2], [0.6, 1, 0.3], [-0.2, 0.3, 1]])
    days = pd.bdate_range(end=date(2016, 2, 5), periods=4000, name="Date")
    walks = np.cumsum(np.random.default_rng(1).multivariate_normal(np.zeros(3), true, len(days)), axis=0)
    walks -= walks[-1]
    for place, name in enumerate(("usd", "eur")):
        rates = 4 + 0.02 * walks[:, place]
        pd.DataFrame({"1Y": rates, "10Y": rates}, days).drop(days[50 + place :: 97]).to_csv(tmp_path / f"{name}.csv")
    pd.DataFrame({"EURUSD": 1.09 * np.exp(0.004 * walks[:, 2])}, days).to_csv(tmp_path / "fx.csv")
    histories = {
        name.lower(): {"files": [str(tmp_path / f"{name.lower()}.csv")], "kind": "zero", "unit": "%", "currency": name}
        for name in ("USD", "EUR")
    }
    market = run() | {"histories": histories | {"fx": {"files": [str(tmp_path / "fx.csv")], "kind": "series"}}}
    market["markets"]["EUR"]["fx"]["history"] = "fx"
    model = scenario_set(market, TWO | {"correlations": {"histories": {"USD": "usd", "EUR": "eur"}}})[1].model
    # 800 independent weeks give a standard error of 0.035 at most.
    np.testing.assert_allclose(model.loadings.correlations, true, atol=0.1)
    assert "82 days were left out" in model.fitted.notes[0]


def validation(market, scenarios):
    return findings(market | {"scenarios": {"rates": scenarios}})["validation.rates"]


@pytest.mark.parametrize("measure", [{}, {"market_price_of_risk": -0.2}])
def test_a_sound_set_passes_its_own_tests_in_every_currency(measure):
    currencies = {"EUR": EURO_LMM, "GBP": EURO, "JPY": EURO}
    found = validation(run(**CROSSES), TWO | measure | {"horizon": "5Y", "currencies": currencies})
    assert not found.warnings
    tested = found.tables["summary"].groupby("currency").instrument.agg(" ".join)
    assert tested.to_dict() == dict.fromkeys(currencies, "bond caplet fx_forward fx_option swaption") | {
        "USD": "bond caplet swaption"
    }
    quotes = found.tables["fx_quotes"]
    np.testing.assert_allclose(quotes.model_volatility, [0.055, 0.07, 0.065, 0.08, 0.09, 0.1], atol=1e-7)


def test_a_missing_quanto_drift_is_a_warning(monkeypatch):
    of = StepNoise.of
    monkeypatch.setattr(StepNoise, "of", lambda loadings: replace(own := of(loadings), shifts=0 * own.shifts))
    found = validation(run(), TWO | {"sampling": "sobol"})
    assert re.search("The paths fail .* The worst is the EUR ", found.warnings[0])


def test_plain_xarray_opens_the_set(tmp_path):
    currencies = {"EUR": EURO_LMM, "GBP": EURO, "JPY": EURO_LMM | {"maturity": None}}
    _, rates = scenario_set(run(**CROSSES), LMM | {"paths": 100, "horizon": "2Y", "currencies": currencies})
    stored = SetInStore(rates, Objects.at(str(tmp_path)))
    paths = rates.block(0, stored.compute(0)[0]).paths
    stored.describe()
    cube = xr.open_zarr(stored.folder.url)
    np.testing.assert_array_equal(cube.fx_JPY, paths.fx_at("JPY", rates.grid.times))
    np.testing.assert_allclose(cube.fx_GBP.sel(time=0), 1.09 / 0.85)
    np.testing.assert_array_equal(cube.numeraire_GBP, paths.of("GBP").numeraire)
    assert (cube.forward_JPY.dims[1], cube.forward_EUR.dims[1], cube.start_EUR[-1]) == ("start", "start_EUR", 6.0)
    assert cube.attrs["currencies"]["GBP"]["fx"]["pair"] == "EURGBP"
