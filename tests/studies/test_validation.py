from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql
from scipy import stats

from support import FLAT, HULL_WHITE, LMM, SLOPED, VASICEK, findings, over_paths, scenario_set
from tenorcube.models.gaussian.model import ShortRateModel
from tenorcube.models.lmm.model import ForwardModel
from tenorcube.models.real_world import ChangeOfMeasure
from tenorcube.studies.validation.martingales import error_limit

MODELS = pytest.mark.parametrize("model", [LMM, HULL_WHITE], ids=["lmm", "hull_white"])
TWO_CURVES = SLOPED | {"market": SLOPED["market"] | {"discount": {"kind": "ois", "quotes": {"10Y": "1.5%"}}}}
ANNUAL = {"horizon": "20Y", "step": "1Y"}


def validation(scenarios, run=FLAT):
    return findings(run | {"scenarios": {"rates": scenarios}})["validation.rates"]


def failures(found):
    return found.tables["summary"].set_index("instrument").failed


@MODELS
@pytest.mark.parametrize("sampling", ["pseudo", "antithetic", "sobol"])
def test_sound_paths_pass_every_test(model, sampling):
    found = validation(model | ANNUAL | {"sampling": sampling}, TWO_CURVES)
    assert failures(found).to_dict() == {"bond": 0, "caplet": 0, "swaption": 0}
    assert not found.warnings
    assert not found.tables["martingales"].duplicated(["instrument", "time", "tenor"]).any()
    assert {f"The {tenor} rate" for tenor in ("6M", "2Y", "5Y", "10Y")} < {chart.title for chart in found.charts}


def test_the_prices_that_paths_are_held_to_are_quantlibs():
    tests = validation(LMM).tables["martingales"]
    bonds, caplets = (tests[tests.instrument == name] for name in ("bond", "caplet"))
    np.testing.assert_allclose(bonds.expected, np.exp(-0.03 * (bonds.time + bonds.tenor)))
    forward = 4 * np.expm1(0.0075)
    for row in caplets.itertuples():
        terms = forward, forward, 0.12 * row.time**0.5, 0.25 * np.exp(-0.03 * (row.time + 0.25)), 0.05
        assert row.expected == pytest.approx(ql.blackFormula(ql.Option.Call, *terms))


@pytest.mark.parametrize(("model", "kind"), [(LMM, ForwardModel), (HULL_WHITE, ShortRateModel)])
@pytest.mark.parametrize(("scale", "shift", "instrument"), [(1.05, 0.0, "swaption"), (1.0, 0.005, "bond")])
def test_a_wrong_volatility_or_drift_is_a_warning(monkeypatch, model, kind, scale, shift, instrument):
    simulate = kind.simulate
    monkeypatch.setattr(kind, "simulate", lambda self, normals: simulate(self, scale * normals + shift))
    found = validation(model | {"sampling": "sobol"})
    assert failures(found)[instrument] > 0
    assert found.warnings[0].startswith(f"The paths fail {failures(found).sum()} of")


@pytest.mark.parametrize(("tests", "samples"), [(1, 32), (300, 32), (100, 256), (50, 16_384)])
def test_the_limit_is_bonferronis_on_students_t(tests, samples):
    assert error_limit(tests, samples) == pytest.approx(stats.t.isf(0.0005 / tests, samples - 1), rel=2e-3)


@pytest.mark.slow
@MODELS
@pytest.mark.parametrize("sampling", ["pseudo", "antithetic", "sobol"])
def test_false_alarms_are_rare_even_on_the_fewest_paths(model, sampling):
    settings = model | {"horizon": "30Y", "step": "1Y", "paths": 512, "sampling": sampling}
    assert sum(bool(validation(settings | {"seed": seed}).warnings) for seed in range(100)) <= 2


def test_vasiceks_fan_is_its_normal_law():
    fan = validation(VASICEK, {}).tables["fans"].query("tenor == '6M' and time == 10").iloc[0]
    short_rate = stats.norm(0.03 - 0.01 * np.exp(-2), 0.01 * np.sqrt(-np.expm1(-4) / 0.4))
    twin = ql.Vasicek(0.02, 0.2, 0.03, 0.01)
    for name, level in {"q05": 0.05, "q25": 0.25, "median": 0.5, "q75": 0.75, "q95": 0.95}.items():
        quantile = short_rate.ppf(level)
        error = np.sqrt(level * (1 - level) / 4096) / short_rate.pdf(quantile)
        assert abs(fan[name] - 2 * (1 / twin.discountBond(10, 10.5, quantile) - 1)) < 4 * error


def test_negative_and_exploding_paths_are_counted_as_brute_force_counts_them():
    settings = LMM | ANNUAL | {"volatility": "30%", "displacement": "1%", "paths": 1000}
    shares = validation(settings).tables["paths"].set_index("condition").share
    rates = scenario_set(FLAT, settings)[1]
    numeraire = over_paths(rates, lambda block: block.paths.numeraire)
    flagged = next(iter(rates.simulate(0).flags.values()))[:1000]
    assert shares["negative"] == pytest.approx((np.diff(numeraire, axis=0) < 0).any(axis=0).mean())
    assert shares["exploding"] == pytest.approx(flagged.mean())
    assert shares.between(0.05, 0.95).all()


@MODELS
def test_real_world_paths_pass_once_weighted_back_and_only_then(monkeypatch, model):
    settings = model | {"market_price_of_risk": -0.15}
    assert not validation(settings, SLOPED).warnings
    weights = ChangeOfMeasure.weights
    monkeypatch.setattr(
        ChangeOfMeasure, "weights", lambda self, normals: weights(replace(self, shifts=0 * self.shifts), normals)
    )
    assert failures(validation(settings, SLOPED))["bond"] > 0


def test_a_view_is_set_beside_the_paths_mean():
    found = validation(HULL_WHITE | {"view": {"at": "2Y", "tenor": "5Y", "rate": "2.5%"}}, SLOPED)
    (row,) = found.tables["views"].itertuples()
    assert row.passed
    assert abs(row.mean - 0.025) < 4 * row.mean_se < row.forward - 0.025


def test_a_price_of_risk_beyond_belief_is_a_warning_and_no_false_alarm():
    found = validation(HULL_WHITE | {"market_price_of_risk": 3})
    assert "martingales" not in found.tables
    assert ["hard to believe" in warning for warning in found.warnings] == [True]


def test_quotes_are_set_beside_the_models_and_a_poor_fit_is_a_warning(tmp_path):
    (tmp_path / "vols.csv").write_text("expiry,1Y,5Y\n1M,80,80\n1Y,60,100\n2Y,100,\n5Y,100,70\n")
    vols = {"file": str(tmp_path / "vols.csv"), "quote": "normal", "unit": "bp"}
    run = FLAT | {"market": FLAT["market"] | {"swaption_vols": vols}}
    found = validation(HULL_WHITE | {"volatility": "calibrated"}, run)
    quotes = found.tables["quotes"]
    np.testing.assert_allclose(quotes.market, [0.006, 0.01, 0.01, 0.01, 0.007])
    np.testing.assert_allclose(quotes.relative_error, quotes.model / quotes.market - 1)
    assert found.tables["unused_quotes"].reason.tolist() == ["shorter than a step"] * 2
    cells = next(chart for chart in found.charts if chart.title == "Model against market").marks[0]
    np.testing.assert_array_equal(cells.z, np.insert(quotes.relative_error, 3, np.nan).reshape(3, 2))
    assert found.warnings[0].startswith("The calibration misses")
    assert not validation(HULL_WHITE, run).warnings


@pytest.mark.parametrize(
    "change",
    [
        {"paths": 2},
        {"volatility": 0},
        {"horizon": "3M"},
        {"horizon": "30Y", "step": "5Y"},
        {"horizon": "8W", "step": "1W"},
    ],
    ids=str,
)
@MODELS
def test_a_degenerate_set_gives_finite_tables_and_no_warning(model, change):
    found = validation(model | {"paths": 512} | change, SLOPED)
    assert not found.warnings
    assert all(np.isfinite(table.select_dtypes("floating")).all(axis=None) for table in found.tables.values())


def test_a_missing_fan_chart_says_how_to_get_it():
    assert any("10Y rate" in note and 'maturity = "20Y"' in note for note in validation(LMM).notes)
    assert validation(LMM | {"maturity": "20Y"}).tables["fans"].query("tenor == '10Y'").time.max() == 10


def test_a_large_set_is_judged_on_its_leading_paths():
    assert "the first 16,384 paths" in validation(VASICEK | ANNUAL | {"paths": 10**9}, {}).method
