import numpy as np
import pytest
import QuantLib as ql

from support import FLAT, LMM, mean_and_error, over_paths, scenario_set
from tenorcube import InputError


def forwards_by_numpy(model, normals):
    """Equations 7 and 8 with the full covariance matrix: (time, forward, path)."""
    step, shift = model.grid.step, model.displacement
    rates = [np.repeat(model.today[:, None], normals.shape[1], axis=1)]
    for loadings, z in zip(model.loadings, normals.reshape(model.grid.steps, model.factors, -1), strict=True):
        covariance = loadings @ loadings.T

        def drift(forwards, covariance=covariance):
            return np.tril(covariance) @ (step * (forwards + shift) / (1 + step * forwards))

        now, noise = rates[-1], loadings @ z - 0.5 * np.diag(covariance)[:, None]
        guess = (now + shift) * np.exp(drift(now) + noise) - shift
        rates.append((now + shift) * np.exp(0.5 * (drift(now) + drift(guess)) + noise) - shift)
    return np.array(rates)


@pytest.mark.parametrize("factors", [1, 3, 4, 40])
def test_the_kernel_is_the_textbook_scheme_in_single_precision(factors):
    _, rates = scenario_set(FLAT, LMM | {"paths": 64, "factors": factors, "volatility": "25%"})
    rows = rates.model.variables[0].rows
    stored = rates.simulate(0).chunks["forward"].reshape(-1, 64)[rows[rows >= 0]]
    expected = forwards_by_numpy(rates.model, rates.sampling.normals(0, 64))[rows >= 0]
    # Forty steps, each of which rounds to 6e-8, against the same steps in double precision.
    np.testing.assert_allclose(stored + rates.model.displacement, expected + rates.model.displacement, rtol=2e-6)


def test_deflated_bonds_are_martingales_and_caplets_match_displaced_black():
    _, rates = scenario_set(FLAT, LMM | {"paths": 40_000})

    def payoffs(block):
        bonds = block.paths.bonds(20, np.array([5.25, 7.1, 10.0])) / block.paths.numeraire[20]
        fixing = 4 * (block.paths.numeraire[21] / block.paths.numeraire[20] - 1)
        return np.array([*bonds, 0.25 * np.maximum(fixing - 0.035, 0) * bonds[0]])

    mean, error = mean_and_error(over_paths(rates, payoffs))
    caplet = ql.blackFormula(ql.Option.Call, 0.035, 4 * np.expm1(0.0075), 0.12 * 5**0.5, 0.25 * np.exp(-0.1575), 0.05)
    assert (np.abs(mean - [*np.exp(-0.03 * np.array([5.25, 7.1, 10])), caplet]) < 4 * error).all()


def test_exploding_paths_stay_finite_and_are_counted():
    _, rates = scenario_set(FLAT, LMM | {"paths": 512, "horizon": "30Y", "displacement": 0, "volatility": "60%"})
    simulated = rates.simulate(0)
    exploded, held = (flags.sum() for flags in simulated.flags.values())
    assert exploded >= held > 0
    assert np.isfinite(simulated.chunks["numeraire"]).all()
    assert not np.isinf(simulated.chunks["forward"]).any()


def test_negative_rates_need_only_a_displacement():
    negative = FLAT | {"market": {"curve": {"kind": "zero", "quotes": {"1Y": "-0.39%"}}}}
    _, rates = scenario_set(negative, LMM)
    mean, error = mean_and_error(over_paths(rates, lambda block: 1 / block.paths.numeraire[-1]))
    assert abs(mean - np.exp(0.039)) < 4 * error
    with pytest.raises(InputError, match=r"scenarios\.rates\.displacement: .* Raise the displacement above 0\.390%"):
        scenario_set(negative, LMM | {"displacement": 0})


def test_the_first_paths_of_a_larger_set_are_those_of_a_smaller():
    small, large = (scenario_set(FLAT, LMM | {"paths": paths})[1] for paths in (100, 5000))
    numeraires = [over_paths(rates, lambda block: block.paths.numeraire) for rates in (small, large)]
    np.testing.assert_array_equal(numeraires[0], numeraires[1][:, :100])
    assert small.key != large.key
