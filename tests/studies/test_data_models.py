from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy.stats.mstats import hdquantiles

from made_up_histories import TENORS, YEAR, random_curves, risk_run, write_history
from support import findings, market_of
from tenorcube import InputError
from tenorcube.valuation.var.estimators import Estimator
from tenorcube.valuation.var.level_functions import fit_level_function
from tenorcube.valuation.var.shocks import historical_shocks


def shocks_of(run):
    market = market_of(run)
    return historical_shocks(market.settings.studies["risk"], market)


@pytest.mark.parametrize("count", [100, 240, 1000])
def test_estimators_are_those_of_numpy_and_scipy(count):
    losses = np.random.default_rng(count).standard_t(4, count)
    for ours, theirs in {
        "empirical": "inverted_cdf",
        "linear": "linear",
        "weibull": "weibull",
        "hazen": "hazen",
    }.items():
        assert Estimator(var_method=ours)(losses)[0] == pytest.approx(np.quantile(losses, 0.99, method=theirs))
    assert Estimator(var_method="harrell_davis")(losses)[0] == pytest.approx(hdquantiles(losses, 0.99)[0])
    assert Estimator(var_method="kth_worst")(losses)[0] == np.sort(losses)[-(count // 100)]
    levels = 0.975 + (np.arange(30_000) + 0.5) * 0.025 / 30_000
    assert Estimator()(losses)[1] == pytest.approx(np.quantile(losses, levels, method="inverted_cdf").mean())
    beyond = losses[losses >= np.quantile(losses, 0.975, method="inverted_cdf")]
    assert Estimator(es_method="tail_mean")(losses)[1] == pytest.approx(beyond.mean())


def level_of(rate, low=-1, high=1):
    rate = np.clip(rate, low, high)
    return 0.2 - 4 * rate + 30 * rate**2


QUADRATIC = {"kind": "level_quadratic", "coefficients": [0.2, -4, 30]}
DEFINITIONS = [
    ("absolute", lambda x0, x1, z: x1 - x0),
    ("relative", lambda x0, x1, z: z * (x1 / x0 - 1)),
    ({"kind": "shifted_relative", "shift": "2%"}, lambda x0, x1, z: (z + 0.02) * ((x1 + 0.02) / (x0 + 0.02) - 1)),
    (
        {"kind": "level_linear", "coefficients": [0.2, -1], "levels": [0, "10%"]},
        lambda x0, x1, z: z * (x1 / x0 - 1) * (0.2 - min(z, 0.1)) / (0.2 - x0),
    ),
    (QUADRATIC | {"extrapolation": "quadratic"}, lambda x0, x1, z: z * (x1 / x0 - 1) * level_of(z) / level_of(x0)),
    (
        QUADRATIC | {"levels": ["1%", "8%"]},
        lambda x0, x1, z: z * (x1 / x0 - 1) * level_of(z, 0.01, 0.08) / level_of(x0, 0.01, 0.08),
    ),
]


@pytest.mark.parametrize(("model", "definition"), DEFINITIONS)
def test_each_model_moves_a_rate_as_the_paper_defines(tmp_path, model, definition):
    quotes = random_curves()
    shocks = shocks_of(risk_run(tmp_path, quotes, window=YEAR, data_models=[model])).models[0].discount
    past = quotes["2Y"]["2013"].to_numpy()
    for rate in (0.005, 0.04, 0.15):
        moved = -shocks.log_factors(np.array([2.0]), np.array([-2 * rate]))[0] / 2
        np.testing.assert_allclose(moved, definition(past[:-10], past[10:], rate), atol=1e-15)


def test_a_planted_level_function_is_recovered(tmp_path):
    days, random = pd.bdate_range("1976-01-01", "2016-02-05"), np.random.default_rng(1)
    rates = np.full((len(days), len(TENORS)), 0.04)
    for day in range(1, len(days)):
        rate = rates[day - 1]
        rates[day] = rate * (1 + 0.1 * level_of(rate) * random.normal(size=4)) + 5e-4 * (0.04 - rate)
    run = risk_run(tmp_path, pd.DataFrame(rates, days, list(TENORS)), holding_days=1, data_models="level_quadratic")
    found = findings(run)["risk"]
    fit, levels = found.tables["level_functions"].iloc[0], np.array([0.02, 0.04, 0.06])
    errors = (fit.a + fit.b * levels + fit.c * levels**2) / (0.1 * level_of(levels)) - 1
    assert (np.abs(errors) < 4 * np.array([0.013, 0.007, 0.022])).all()  # Standard errors, over twelve seeds.
    bucket = found.tables["level_buckets"].query("tenor == '1Y' and 0.04 < level < 0.0425").iloc[0]
    own = np.flatnonzero((rates[:-1, 0] >= 0.04) & (rates[:-1, 0] < 0.0425))
    assert bucket.sd_relative == pytest.approx(np.std(rates[own + 1, 0] / rates[own, 0], ddof=1), rel=1e-5)
    assert len([chart for chart in found.charts if chart.title.startswith("Discount curve")]) == 3


def test_one_level_function_pools_the_single_curve_era_with_the_later_one(tmp_path):
    swaps, ois = random_curves(level=0.06), random_curves(2, 0.02)["2014":].iloc[:, :3]
    model = {"kind": "level_linear", "single_curve_history": "swaps"}
    run = risk_run(tmp_path, ois, data_models=[model])
    run["histories"] |= write_history(tmp_path, swaps, "swaps")
    buckets = findings(run)["risk"].tables["level_buckets"].query("tenor == '2Y'")
    eras = [era["2Y"] for era in (swaps[:"2013"], ois)]
    changes = pd.concat(era.pct_change(10).shift(-10).set_axis(era // 0.0025).dropna() for era in eras)
    expected = changes.groupby(level=0).agg(["size", "std"]).query("size >= 20")
    np.testing.assert_allclose(buckets[["changes", "sd_relative"]], expected)
    assert buckets.level.min() < 0.025 and buckets.level.max() > 0.05


def test_the_fit_is_a_gamma_regression():
    import statsmodels.api as sm

    levels = np.linspace(0.002, 0.08, 100)
    sizes = level_of(levels) * np.random.default_rng(1).lognormal(0, 0.3, 100)
    with pytest.warns(Warning, match="Identity link"):
        model = sm.GLM(sizes, np.vander(levels, 3, True), sm.families.Gamma(sm.families.links.Identity()))
    theirs = model.fit(tol=1e-13)
    ours = fit_level_function(pd.DataFrame({"level": levels, "sd_relative": sizes}), 2)
    np.testing.assert_allclose(ours, theirs.params, rtol=1e-5)


def test_the_spread_has_its_own_model(tmp_path):
    quotes, spreads = random_curves().iloc[:, :3], random_curves(2, 0.002).iloc[:, :3]
    model = {"kind": "absolute", "spread": "relative"}
    run = risk_run(tmp_path, quotes, window=YEAR, data_models=[model], projection_history="libor")
    run["histories"] |= write_history(tmp_path, quotes + spreads, "libor")
    with pytest.raises(InputError, match=r"today's spread .* is 0.000%\. .* spread = \{ kind"):
        shocks_of(run)
    run["market"]["discount"] = {"kind": "zero", "quotes": {"1Y": "2.8%"}}
    shocks = shocks_of(run).models[0]
    np.testing.assert_allclose(shocks.discount.moves, quotes.loc["2013"].diff(10).dropna(), atol=1e-15)
    np.testing.assert_allclose(
        shocks.curves["USD", "curve"].moves, spreads.loc["2013"].pct_change(10).dropna(), atol=1e-12
    )


def test_a_projection_history_is_the_dual_curve_bootstrap_of_each_day(tmp_path):
    swaps, ois = random_curves()[-3:].add([0, 0.003, 0.01, 0.02]), random_curves(2, 0.02)[-3:]
    run = risk_run(tmp_path, swaps)
    run["histories"] = write_history(tmp_path, swaps, "libor", "swap") | write_history(tmp_path, ois, "ois", "ois")
    market = market_of(run | {"market": {"conventions": "plain", "curve": "libor", "discount": "ois"}})
    curves = market.zero_history(market.history("libor"), discount=market.zero_history(market.history("ois")))
    np.testing.assert_allclose(
        -curves.rates[-1] * curves.years, market.projection.log_discount(curves.years), atol=1e-9
    )


def test_stressed_changes_replace_the_oldest(tmp_path):
    quotes, stress = random_curves().iloc[:, :3], [date(2012, 1, 2), date(2012, 12, 31)]
    moves = shocks_of(risk_run(tmp_path, quotes, preset="im_eu_draft", include_stress=stress)).models[0].discount.moves
    stressed, recent = quotes.loc["2012"].diff(10).dropna(), quotes["2013-02-06":].diff(10).dropna()
    np.testing.assert_allclose(moves, pd.concat([stressed, recent[len(stressed) :]]), atol=1e-15)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"window": ["2013-01-01", "2013-03-31"]}, r"risk.window: is too short: .* 54 changes .* 99% needs 100"),
        ({"window": ["2008-09-01", "2009-08-31"]}, r"risk.window: .* no quotes .* runs from 2012-01-02 to 2016-02-05"),
        ({"window": ["2011-06-01", "2012-12-31"]}, r"risk.window: .* whole curves only from 2012-01-02"),
        ({"window": ["2014-01-01", "2013-01-01"]}, r"risk.window: 2014-01-01 must come before"),
        ({"window": "wrst"}, 'Did you mean "worst"'),
        ({"window": YEAR, "data_models": "relative"}, r'through zero, and the 2Y .* -0.390% on 2013-05-06.*"2%"'),
        ({"stress_window": "worst", "data_models": "relative"}, "through zero"),
        ({"stress_window": ["2013-01-01", "2013-02-01"]}, "risk.stress_window: is too short"),
        ({"backtest": ["2012-06-01", "2013-06-01"]}, "risk.backtest: starts on 2012-06-01, but"),
        ({"backtest": ["2015-06-01", "2017-06-01"]}, "risk.backtest: .* to 2016-02-05"),
        ({"window": "worst", "look_back": ["2013-01-01", "2013-06-01"]}, "risk.look_back: needs a window of 1Y"),
        ({"data_models": ["relative", "relative"]}, 'two called "relative"'),
        ({"data_models": [{"kind": "level_linear", "coefficients": [0.1, -2]}]}, "not positive at 5.00%"),
        ({"data_models": [{"kind": "absolute", "spread": "relative"}]}, "needs projection_history"),
        ({"var": 0.01}, "are confidences"),
        ({"preset": "market_var", "var": 0.95}, "var cannot be set with the preset"),
        ({"preset": "cva_var", "holding_days": 5}, "at least 10"),
        ({"preset": "im_bcbs"}, "window is needed"),
        ({"preset": "market_svar", "window": ["2012-06-01", "2014-06-01"]}, "2.00 years long"),
        ({"multiplier": 4}, "multiplier cannot be set without stress_window"),
    ],
)
def test_refusals(tmp_path, settings, message):
    quotes = random_curves()
    quotes.loc["2013-05-06", "2Y"] = -0.0039
    with pytest.raises(InputError, match=message):
        findings(risk_run(tmp_path, quotes, **settings))
