import numpy as np
from scipy import special, stats

from tenorcube.kernels import vector_math
from tenorcube.kernels.normals import normals, philox


def each(function, values):
    return np.array([function(value) for value in values])


def test_exp_and_log_are_accurate_to_a_few_last_places():
    x = np.random.default_rng(1).uniform(-700, 700, 5000) * np.repeat([1, 1e-3], 2500)
    np.testing.assert_allclose(each(vector_math.exp, x), np.exp(x), rtol=1e-15)
    np.testing.assert_allclose(each(vector_math.rough_exp, x), np.exp(x), rtol=2e-7)
    np.testing.assert_allclose(each(vector_math.log, np.exp(x)), np.log(np.exp(x)), rtol=1e-15)


def test_exp_stays_finite_and_keeps_nan_visible():
    assert 0 < vector_math.exp(-1e9) < vector_math.exp(1e9) < np.inf
    assert np.isnan(vector_math.exp(np.nan))


def test_sine_cosine_and_normal_cdf():
    turns = np.linspace(0, 1, 2001)
    expected = np.column_stack([np.sin(2 * np.pi * turns), np.cos(2 * np.pi * turns)])
    np.testing.assert_allclose(each(vector_math.sine_and_cosine, turns), expected, atol=1e-15)
    x = np.linspace(-40, 40, 4001)
    np.testing.assert_allclose(each(vector_math.normal_cdf, x), special.ndtr(x), atol=1e-15, rtol=0)


def test_philox_gives_its_authors_known_answers():
    counter = map(np.uint64, (0x243F6A88, 0x85A308D3, 0x13198A2E, 0x03707344))
    assert philox(*counter, np.uint64(0x299F31D0A4093822)) == (0xD16CFE09, 0x94FDCCEB, 0x5001E420, 0x24126EA1)
    assert philox(*[np.uint64(0)] * 5) == (0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8)


def test_normals_are_normal_and_uncorrelated():
    z = normals(0, 0, 50_000, 7)
    assert stats.kstest(z.ravel(), "norm").pvalue > 1e-3
    assert np.abs(np.corrcoef(z) - np.eye(7)).max() < 4 / np.sqrt(50_000)


def test_a_paths_numbers_depend_on_the_seed_and_the_path_alone():
    whole = normals(0, 0, 1000, 9)
    np.testing.assert_array_equal(normals(0, 637, 101, 5), whole[:5, 637:738])
    assert not np.isin(normals(1, 0, 1000, 9), whole).any()
