"""Quantiles folded block by block, against a sort of all the paths."""

import math
import operator
import pickle
from dataclasses import astuple
from functools import reduce

import numpy as np
import pytest
from scipy.stats import hypergeom

from tenorcube.models.brackets import BracketMiss, Brackets, _window_ranks
from tenorcube.models.sampling import sampling_for
from tenorcube.models.tails import needed_ranks, tails_of

METHODS = ["pseudo", "antithetic", "sobol"]
LEVELS = [0.001, 0.05, 0.5, 0.95, 0.9999]


def awkward_samples(sampling, paths):
    """(2, 5, path): smooth, skewed, tied at zero, tied throughout, constant, and far from zero."""
    x, y = sampling.normals(0, -(-paths // 64) * 64)[:2, :paths]
    cells = [x, np.exp(3 * y), np.maximum(x - 1.64, 0), np.maximum(y - 3, 0), np.round(4 * x), np.minimum(x, 1.6)]
    return np.array([*cells, 0 * x + 0.1, 1e9 + y, x * y, np.where(abs(x - 1.64) < 0.02, 1.64, x)]).reshape(2, 5, -1)


def folded(samples, levels, sampling, block, **options):
    firsts = range(0, samples.shape[-1], block)
    parts = (Brackets.of(samples[..., first : first + block], levels, sampling, first, **options) for first in firsts)
    return reduce(operator.add, (pickle.loads(pickle.dumps(part)) for part in parts))


def assert_same(found, wanted):
    for level, tail in wanted.items():
        np.testing.assert_array_equal(found[level].quantile, tail.quantile)
        np.testing.assert_allclose(astuple(found[level]), astuple(tail), rtol=1e-9, atol=1e-13)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("paths", "block"), [(2, 64), (20, 64), (129, 64), (2048, 2048), (4097, 2048), (20000, 512)])
@pytest.mark.parametrize("width", [1.0, 3.0, math.inf])
def test_folded_blocks_give_the_tails_of_all_paths(method, paths, block, width):
    sampling = sampling_for(method, 3, 2, 1)
    samples = awkward_samples(sampling, paths)
    found = folded(samples, LEVELS, sampling, block, width=width).tails()
    assert_same(found, tails_of(samples, LEVELS, sampling))
    assert (found[0.5].quantile == np.quantile(samples, 0.5, axis=-1, method="inverted_cdf")).all()


@pytest.mark.parametrize("method", METHODS)
def test_dates_stack_along_a_last_axis(method):
    sampling = sampling_for(method, 4, 2, 1)
    samples = awkward_samples(sampling, 3000)
    blocks = [
        Brackets.stacked(
            [
                Brackets.of(samples[:, date, first : first + 1024], [0.95], sampling, first, shortfall=False)
                for date in range(5)
            ]
        )
        for first in (0, 1024, 2048)
    ]
    found, wanted = reduce(operator.add, blocks).tails()[0.95], tails_of(samples, [0.95], sampling)[0.95]
    assert (found.quantile == wanted.quantile).all()
    assert found.quantile_error == pytest.approx(wanted.quantile_error)
    assert np.isnan([found.shortfall, found.shortfall_error]).all()


def test_narrow_windows_miss_or_are_right():
    random, misses = np.random.default_rng(6), 0
    for _ in range(200):
        samples = np.round(random.normal(size=640), random.integers(1, 4))
        try:
            assert_same(folded(samples, [0.8], None, 128, width=0.4).tails(), tails_of(samples, [0.8]))
        except BracketMiss:
            misses += 1
    assert 20 < misses < 180


def test_blocks_that_differ_miss_until_every_path_is_kept():
    samples = np.arange(4096.0)
    with pytest.raises(BracketMiss):
        folded(samples, [0.9], None, 1024).tails()
    assert folded(samples, [0.9], None, 1024, width=math.inf).tails()[0.9].quantile == 3686


@pytest.mark.filterwarnings("ignore:invalid value")
def test_values_that_are_not_numbers_spoil_the_tail_as_in_a_sort():
    samples = np.random.default_rng(7).normal(size=(4, 2048))
    samples[0], samples[1, ::4], samples[2, 5], samples[3, 5] = np.nan, np.nan, np.nan, np.inf
    assert_same(folded(samples, [0.5, 0.95], None, 512).tails(), tails_of(samples, [0.5, 0.95]))


def test_memory_grows_as_the_root_of_the_paths_and_ties_take_none():
    samples = np.random.default_rng(8).normal(size=(2, 200_000))
    samples[1] = np.maximum(samples[1] - 2.5, 0)
    smooth, tied = folded(samples, [0.95], None, 2048).windows[0.95].sizes
    assert smooth < 20 * math.sqrt(200_000 * 0.95 * 0.05)
    assert tied == 0


@pytest.mark.parametrize("level", [0.01, 0.5, 0.95, 0.999, 0.9999])
@pytest.mark.parametrize("block", [64, 2048])
def test_a_block_rarely_leaves_out_a_needed_rank(level, block):
    """The number of a block's samples among the least k of all paths is hypergeometric."""
    first, last = _window_ranks(level, block, 1.0, 1)
    for paths in block * np.array([2, 4, 10, 30, 500]):
        low, _, high = needed_ranks(level, paths)
        assert hypergeom.cdf(first, paths, low + 1, block) + hypergeom.sf(last, paths, high, block) < 2e-9


def test_a_blocks_bounds_are_its_order_statistics_in_any_order_of_paths():
    random = np.random.default_rng(9)
    for _ in range(200):
        paths, level = int(random.integers(1, 3000)), random.uniform(0, 1) ** 0.3
        ordered = np.sort(np.round(random.standard_cauchy(paths), random.integers(0, 4)))
        samples = np.array([ordered, ordered[::-1], random.permutation(ordered)])
        window = Brackets.of(samples, [level], None, 0).windows[level]
        low, high = np.array([-np.inf, *ordered, np.inf])[np.add(_window_ranks(level, paths, 1.0, 1), 1)]
        assert (set(window.low), set(window.high), set(window.below)) == ({low}, {high}, {np.sum(ordered < low)})
        assert set(window.sizes) == {np.sum((low < ordered) & (ordered < high))}
