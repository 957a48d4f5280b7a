import numpy as np
import pytest
import QuantLib as ql

from support import FLAT, HULL_WHITE, SLOPED, VASICEK, blocks, mean_and_error, over_paths, scenario_set
from tenorcube import InputError
from tenorcube.models.estimates import IndependentMean
from tenorcube.models.vasicek import VasicekCurve


@pytest.mark.parametrize("speed", [1e-8, 0.0])
def test_the_vasicek_bond_keeps_its_digits_without_mean_reversion(speed):
    assert np.exp(VasicekCurve(0.05, 0.03, speed, 0.01).log_discount(10.0)) == pytest.approx(0.6167242, abs=5e-8)


def test_bonds_on_a_path_are_quantlibs():
    flat = ql.YieldTermStructureHandle(ql.FlatForward(ql.Date(5, 2, 2016), 0.03, ql.Actual365Fixed()))
    for settings, twin in (
        (VASICEK, ql.Vasicek(0.02, 0.2, 0.03, 0.01)),
        (HULL_WHITE, ql.HullWhite(flat, 0.03, 0.01)),
    ):
        paths = next(blocks(scenario_set(FLAT, settings | {"paths": 4})[1])).paths
        expected = [[twin.discountBond(3.0, end, rate) for rate in paths.short_rate[12]] for end in (3.1, 8.0, 40.0)]
        np.testing.assert_allclose(paths.bonds(12, np.array([3.1, 8.0, 40.0])), expected, rtol=1e-9)


@pytest.mark.parametrize("settings", [VASICEK, HULL_WHITE], ids=["vasicek", "hull_white"])
def test_the_numeraire_has_no_step_bias(settings):
    _, rates = scenario_set(SLOPED, settings | {"paths": 200_000, "step": "5Y", "volatility": "2%"})

    def deflated(block):
        return np.array(
            [
                1 / block.paths.numeraire[2],
                block.paths.bonds(1, np.array([20.0]))[0] / block.paths.numeraire[1],
            ]
        )

    mean, error = mean_and_error(over_paths(rates, deflated))
    assert (np.abs(mean - rates.model.discount(np.array([10.0, 20.0]))) < 4 * error).all()


def test_means_merged_by_block_are_those_of_the_whole_sample():
    samples = 1e9 + np.random.default_rng(0).normal(size=(3, 1000))
    merged = (
        IndependentMean.of(samples[:, :1])
        + IndependentMean.of(samples[:, 1:700])
        + IndependentMean.of(samples[:, 700:])
    )
    np.testing.assert_allclose([merged.value, merged.error], mean_and_error(samples), rtol=1e-7)


@pytest.mark.parametrize("settings", [VASICEK, HULL_WHITE], ids=["vasicek", "hull_white"])
def test_a_black_volatility_given_for_a_normal_one_is_refused(settings):
    with pytest.raises(InputError, match=r"rates\.volatility: at 40\.00% a year, .* not relative"):
        scenario_set(FLAT, settings | {"volatility": "40%", "speed": 0.03, "horizon": "30Y"})
