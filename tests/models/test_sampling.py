import numpy as np
import pytest
from scipy import stats

from support import FLAT, HULL_WHITE, LMM, blocks, mean_and_error, scenario_set
from tenorcube.kernels import sobol
from tenorcube.kernels.sobol_dimensions import dimensions_for
from tenorcube.models.estimates import ReplicatedMean
from tenorcube.models.sampling import sampling_for
from tenorcube.models.tails import tails_of

METHODS = ["pseudo", "antithetic", "sobol"]


def test_each_scramble_keeps_the_strata_of_scipys_sobol_points():
    scrambled = sobol.uniforms(0, 0, 32 * 256, np.arange(40)).reshape(40, 256, 32)
    plain = stats.qmc.Sobol(40, scramble=False).random(256).T
    for digits in (1, 3, 8):
        cells, own = (plain * 2**digits).astype(int), (scrambled[:, :, 7] * 2**digits).astype(int)
        assert ((cells[:, :, None] == cells[:, None]) == (own[:, :, None] == own[:, None])).all()


def test_a_scrambled_point_is_uniform_and_two_points_differ_as_under_owens_scramble():
    first, second = sobol.uniforms(5, 0, 64, np.arange(600)).reshape(600, 2, 32).transpose(1, 0, 2).reshape(2, -1)
    assert stats.kstest(first, "uniform").pvalue > 1e-3
    assert ((first < 0.5) != (second < 0.5)).all()
    assert stats.chisquare(np.histogram2d(first % 0.5, second % 0.5, 16)[0].ravel()).pvalue > 1e-3


@pytest.mark.parametrize("steps", [1, 2, 7, 120])
def test_the_bridge_is_a_rotation_whose_first_number_settles_the_end(steps):
    rotation = sobol.bridged(np.eye(steps))
    np.testing.assert_allclose(rotation @ rotation.T, np.eye(steps), atol=1e-13)
    np.testing.assert_allclose(rotation.sum(axis=0), np.sqrt(steps) * np.eye(steps)[0], atol=1e-13)


@pytest.mark.parametrize("method", METHODS)
def test_a_paths_numbers_depend_on_the_seed_and_its_number_alone(method):
    whole = sampling_for(method, 0, 12, 3).normals(0, 1024)
    np.testing.assert_array_equal(sampling_for(method, 0, 12, 3).normals(448, 128), whole[:, 448:576])
    for seed in (1, 2**32, 2**63 - 1):
        # Numbers of single precision coincide now and then by chance.
        assert np.isin(sampling_for(method, seed, 12, 3).normals(0, 64), whole).mean() < 0.01


@pytest.mark.parametrize(("steps", "factors"), [(1, 1), (5, 2), (64, 2), (120, 3), (1000, 2), (120, 180)])
def test_no_two_numbers_share_a_sobol_dimension(steps, factors):
    dimensions = dimensions_for(steps, factors)
    assert len(set(dimensions.tolist())) == min(steps * factors, sobol.MOST_DIMENSIONS)
    assert 0 <= dimensions.min() <= dimensions.max() < sobol.MOST_DIMENSIONS


def test_the_chosen_dimensions_price_calls_on_a_brownian_path_better_than_the_first_ones():
    def error(dimensions):
        normals = stats.norm.ppf(sobol.uniforms(1, 0, 8192, dimensions)).reshape(120, 2, -1)
        calls = np.maximum(np.cumsum(sobol.bridged(normals[:, 0]), axis=0), 0)
        return np.linalg.norm(ReplicatedMean.of(calls, 32).error / np.sqrt(np.arange(1, 121)))

    assert error(dimensions_for(120, 2)) < 0.8 * error(np.arange(240))


def test_dimensions_beyond_the_direction_numbers_are_still_standard_normal():
    normals = sampling_for("sobol", 1, 120, 180).normals(0, 64)
    assert normals.shape == (21_600, 64)
    assert abs(normals.var() - 1) < 4 * np.sqrt(2 / normals.size)


def test_replicates_merged_by_block_are_those_of_the_whole_sample():
    samples = 1e6 + np.random.default_rng(0).normal(size=(3, 640))
    merged = ReplicatedMean.of(samples[:, :64], 32) + ReplicatedMean.of(samples[:, 64:], 32)
    expected = mean_and_error(samples.reshape(3, 20, 32).mean(axis=1))
    np.testing.assert_allclose([merged.value, merged.error], expected, rtol=1e-7)


@pytest.mark.parametrize("paths", [2, 31, 33, 100])
def test_any_number_of_paths_has_its_plain_mean_and_a_constant_has_no_error(paths):
    samples = np.random.default_rng(0).normal(size=paths)
    assert ReplicatedMean.of(samples, 32).value == pytest.approx(samples.mean())
    constant = ReplicatedMean.of(np.full(paths, 0.1), 32)
    assert (constant.value, constant.error) == (0.1, 0)
    if paths < 32:
        assert ReplicatedMean.of(samples, 32).error == pytest.approx(mean_and_error(samples)[1])


@pytest.mark.parametrize(("method", "paths"), [*((method, 1024) for method in METHODS), ("sobol", 1000)])
def test_the_95_percent_interval_covers_a_known_price_95_percent_of_the_time(method, paths):
    _, rates = scenario_set(FLAT, HULL_WHITE | {"horizon": "5Y", "step": "1Y"})
    model, seeds, covered = rates.model, 500, 0
    price = model.bond_option(3.0, np.array([3.0, 8.0]), np.array([-0.86, 1.0]))
    for seed in range(seeds):
        sampling = sampling_for(method, seed, 5, 2)
        own = model.paths(model.simulate(sampling.normals(0, 1024)).chunks, paths)
        mean = sampling.mean(np.maximum(own.bonds(3, np.array([8.0]))[0] - 0.86, 0) / own.numeraire[3])
        covered += abs(mean.value - price) < 1.96 * mean.error
    assert abs(covered / seeds - 0.95) < 3 * np.sqrt(0.95 * 0.05 / seeds)


@pytest.mark.parametrize("method", METHODS)
def test_the_errors_of_a_quantile_and_a_shortfall_are_their_spread_over_seeds(method):
    seeds, tails = 300, []
    for seed in range(seeds):
        sampling = sampling_for(method, seed, 4, 1)
        tails.append(tails_of(sampling.normals(0, 4096)[:3].sum(axis=0) / np.sqrt(3), [0.9], sampling)[0.9])
    quantile = stats.norm.ppf(0.9)
    for name, exact in (("quantile", quantile), ("shortfall", stats.norm.pdf(quantile) / 0.1)):
        gaps, errors = np.transpose([(getattr(tail, name) - exact, getattr(tail, f"{name}_error")) for tail in tails])
        assert np.linalg.norm(gaps) / np.linalg.norm(errors) == pytest.approx(1, abs=4 / np.sqrt(2 * seeds))


def test_sobol_paths_of_the_market_model_price_bonds_with_a_far_smaller_error():
    means = {}
    for method in ("pseudo", "sobol"):
        _, rates = scenario_set(FLAT, LMM | {"sampling": method})
        first, *rest = (block.mean(1 / block.paths.numeraire[-1]) for block in blocks(rates))
        means[method] = sum(rest, first)
    assert abs(means["sobol"].value - np.exp(-0.3)) < 4 * means["sobol"].error < means["pseudo"].error
