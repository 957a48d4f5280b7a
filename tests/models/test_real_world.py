import numpy as np
import pytest

from support import FLAT, HULL_WHITE, LMM, SLOPED, VASICEK, market_of, mean_and_error, over_paths, scenario_set
from tenorcube import InputError
from tenorcube.models.quoted_rates import QuotedRates
from tenorcube.models.vasicek import VasicekCurve
from tenorcube.schemas.errors import SettingError
from tenorcube.studies.inputs import Inputs

MODELS = pytest.mark.parametrize("model", [LMM, VASICEK, HULL_WHITE], ids=lambda model: model["model"])


def test_a_price_of_risk_moves_vasiceks_level_exactly_on_any_step():
    _, real = scenario_set(FLAT, VASICEK | {"step": "5Y", "market_price_of_risk": -0.3})
    _, moved = scenario_set(FLAT, VASICEK | {"step": "5Y", "level": 0.03 - 0.3 * 0.01 / 0.2})
    for name, values in real.simulate(0).chunks.items():
        np.testing.assert_allclose(values, moved.simulate(0).chunks[name], atol=1e-13)
    assert real.model.curve == VasicekCurve(0.02, 0.03, 0.2, 0.01)


@MODELS
def test_reweighted_real_world_paths_price_bonds_and_plain_ones_do_not(model):
    _, rates = scenario_set(FLAT, model | {"market_price_of_risk": -0.2})

    def deflators(block):
        weights = rates.change_of_measure.weights(block.sampling.normals(block.first, block.size))
        return np.array([weights[-1], np.ones(block.size)]) / block.paths.numeraire[-1]

    mean, error = mean_and_error(over_paths(rates, deflators))
    reweighted, plain = (mean - rates.model.discount(np.array([10.0]))) / error
    assert abs(reweighted) < 4
    assert plain > 10


@MODELS
def test_the_paths_meet_each_view(model):
    views = [{"at": "5Y", "tenor": "5Y", "rate": "4%"}, {"at": "2Y", "tenor": "6M", "rate": "1.5%"}]
    _, rates = scenario_set(SLOPED, model | {"view": views, "sampling": "sobol", "seed": 9})

    def viewed(block):
        deposit = (1 / block.paths.bonds(8, np.array([2.5]))[0] - 1) * 2 * 360 / 365
        bonds = block.paths.bonds(20, 5 + np.arange(1, 11) / 2)
        return np.array([deposit, 2 * (1 - bonds[-1]) / bonds.sum(axis=0)])

    np.testing.assert_allclose(over_paths(rates, viewed).mean(axis=1), [0.015, 0.04], atol=1e-4)
    assert not rates.change_of_measure.prices_of_risk[20:].any()


def test_quoted_rates_today_are_the_quotes_of_a_market_with_two_curves():
    curves = {"curve": SLOPED["market"]["curve"], "discount": {"kind": "ois", "quotes": {"1Y": "0.5%", "10Y": "2%"}}}
    market = market_of(FLAT | {"market": {"conventions": "plain", **curves}})
    for tenor, quote in ((0.25, 0.009), (2.0, 0.016), (10.0, 0.03)):
        legs = QuotedRates.of(market).legs(0.0, tenor)
        assert legs.rate(market.discount.discount(legs.maturities)) == pytest.approx(quote, abs=1e-9)


def test_each_measure_is_a_stored_set_of_its_own():
    changes = [{}, *({"market_price_of_risk": price} for price in (0.1, -0.1, [0.1, 0.1, 0]))]
    sets = [scenario_set(FLAT, LMM | change)[1] for change in changes]
    assert len({rates.key for rates in sets}) == 4
    assert [rates.attributes["measure"] for rates in sets] == ["risk_neutral"] + 3 * ["real_world"]


def test_a_study_that_prices_refuses_a_real_world_set():
    market, rates = scenario_set(FLAT, HULL_WHITE | {"market_price_of_risk": 0.1})
    with pytest.raises(SettingError, match="real-world set, and this study prices"):
        Inputs(market, {"rates": rates}).pricing_scenarios("rates")


VIEW = {"at": "2Y", "tenor": "5Y", "rate": "3%"}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"market_price_of_risk": [0.1, 0.2]}, "market_price_of_risk: has 2 numbers for 3 factors"),
        ({"market_price_of_risk": 0.1, "view": VIEW}, "only one of the two"),
        ({"view": VIEW | {"at": "4M"}}, "whole number of steps of 3M"),
        ({"view": VIEW | {"at": "11Y"}}, "up to 10Y"),
        ({"view": [VIEW, VIEW | {"tenor": "2Y"}]}, "two views are for one date"),
        ({"view": VIEW | {"tenor": "10Y"}}, r'rates\.view: .* set its maturity to "12Y"'),
        ({"view": VIEW | {"rate": "-6%"}}, r"rates\.view: the 5Y rate cannot average -6\.00% in 2Y"),
    ],
)
def test_a_measure_that_cannot_be_had_says_why(change, message):
    with pytest.raises(InputError, match=message):
        scenario_set(FLAT, LMM | change)
