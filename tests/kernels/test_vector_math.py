import numba
import numpy as np
from scipy import special, stats

from tenorcube.kernels import vector_math
from tenorcube.kernels.lanes import WIDTH, load, store
from tenorcube.kernels.normals import normals, philox


def each(function, values):
    return np.array([function(value) for value in values])


def test_exp_and_log_are_accurate_to_a_few_last_places():
    x = np.random.default_rng(1).uniform(-700, 700, 5000) * np.repeat([1, 1e-3], 2500)
    np.testing.assert_allclose(each(vector_math.exp, x), np.exp(x), rtol=1e-15)
    np.testing.assert_allclose(each(vector_math.rough_exp, x), np.exp(x), rtol=2e-7)
    np.testing.assert_allclose(each(vector_math.log, np.exp(x)), np.log(np.exp(x)), rtol=1e-15)


def in_single_lanes(function, values):
    @numba.njit
    def apply(rows):
        for row in range(len(rows)):
            store(rows, row, 0, function(load(rows, row, 0)))
        return rows.ravel()

    return apply(values.reshape(-1, WIDTH).copy())


def test_single_precision_exponentials_have_their_stated_errors():
    x = (np.random.default_rng(1).uniform(-10, 10, (3, 3200)) * [[1], [0.1], [1e-6]]).ravel().astype(np.float32)
    np.testing.assert_allclose(in_single_lanes(vector_math.single_expm1, x), np.expm1(x.astype(float)), rtol=3e-7)
    np.testing.assert_allclose(in_single_lanes(vector_math.rough_single_exp, x), np.exp(x.astype(float)), rtol=6e-5)


def test_the_single_precision_log_is_accurate_in_lanes():
    x = np.exp(np.random.default_rng(1).uniform(-80, 80, (3, 3200)) * [[1], [0.01], [1e-5]]).ravel().astype(np.float32)
    np.testing.assert_allclose(in_single_lanes(vector_math.single_lanes_log, x), np.log(x.astype(float)), rtol=4e-7)


def test_exp_stays_finite_and_keeps_nan_visible():
    assert 0 < vector_math.exp(-1e9) < vector_math.exp(1e9) < np.inf
    assert np.isnan(vector_math.exp(np.nan))


def test_normal_cdf():
    x = np.linspace(-40, 40, 4001)
    np.testing.assert_allclose(each(vector_math.normal_cdf, x), special.ndtr(x), atol=1e-15, rtol=0)


def test_philox_gives_its_authors_known_answers():
    counter = map(np.uint64, (0x243F6A88, 0x85A308D3, 0x13198A2E, 0x03707344))
    assert philox(*counter, np.uint64(0x299F31D0A4093822)) == (0xD16CFE09, 0x94FDCCEB, 0x5001E420, 0x24126EA1)
    assert philox(*[np.uint64(0)] * 5) == (0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8)


def test_normals_are_box_and_mullers_to_single_precision():
    counters = [map(np.uint64, (path, 0, 0, 0, 7)) for path in range(5000)]
    size, angle = np.array([philox(*counter)[2:] for counter in counters], dtype=np.uint32).view(np.int32).T
    square = -2 * np.log(((size & 0x7FFFFFFF) * 256.0 + (angle & 0xFF) + 0.5) / 2**39)
    turn = np.pi / 2 * (((angle >> 10) + 0.5) / 2**22 + (angle >> 8 & 3))
    z = normals(7, 0, 5000, 4)[2:]
    np.testing.assert_allclose((z**2).sum(axis=0), square, rtol=5e-7, atol=2e-7)
    np.testing.assert_allclose(z / np.hypot(*z), [np.sin(turn), np.cos(turn)], atol=2e-7)


def test_normals_have_a_normals_tails():
    z = np.abs(normals(1, 0, 20_000, 500))
    expected = 2 * z.size * special.ndtr(-np.array([2, 3, 4, 4.5]))
    assert (np.abs([(z > limit).sum() for limit in (2, 3, 4, 4.5)] - expected) < 4 * np.sqrt(expected)).all()


def test_normals_are_normal_and_uncorrelated():
    z = normals(0, 0, 50_000, 7)
    assert stats.kstest(z.ravel(), "norm").pvalue > 1e-3
    assert np.abs(np.corrcoef(z) - np.eye(7)).max() < 4 / np.sqrt(50_000)


def test_a_paths_numbers_depend_on_the_seed_and_the_path_alone():
    whole = normals(0, 0, 1000, 9)
    np.testing.assert_array_equal(normals(0, 637, 101, 5), whole[:5, 637:738])
    assert (normals(1, 0, 1000, 9) != whole).all()
