"""The one-pass means, against NumPy."""

import numpy as np
import pytest

from tenorcube.models.estimates import IndependentMean, stacked
from tenorcube.models.sampling import sampling_for

METHODS = ["pseudo", "antithetic", "sobol"]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("part", "sign"), [(None, 0), ("positive", 1), ("negative", -1)])
def test_the_mean_of_a_weighted_part(method, part, sign):
    random = np.random.default_rng(1)
    values, weights = random.normal(size=(2, 3, 192)), random.uniform(size=192)
    samples = (np.maximum(sign * values, 0) if sign else values) * weights
    independent = {
        "pseudo": samples,
        "antithetic": samples.reshape(2, 3, 96, 2).mean(axis=-1),
        "sobol": samples.reshape(2, 3, 6, 32).mean(axis=-2),
    }[method]
    sampling = sampling_for(method, 1, 1, 1)
    mean = stacked([sampling.mean(values[:, date], part, weights) for date in range(3)])
    assert mean.value == pytest.approx(samples.mean(axis=-1), rel=1e-12)
    assert mean.error == pytest.approx(independent.std(axis=-1, ddof=1) / np.sqrt(independent.shape[-1]), rel=1e-12)


@pytest.mark.parametrize("method", METHODS)
def test_a_constant_has_no_error(method):
    mean = sampling_for(method, 1, 1, 1).mean(np.full(70, -0.1), "negative", np.full(70, 0.7))
    assert (mean.value, mean.error) == (0.1 * 0.7, 0)


def test_a_far_first_sample_or_a_large_mean_loses_no_accuracy():
    samples = np.random.default_rng(2).normal(size=(2, 2001))
    samples[0, 0], samples[1] = 1e9, samples[1] + 1e9
    assert IndependentMean.of(samples).error == pytest.approx(samples.std(axis=-1, ddof=1) / np.sqrt(2001), rel=1e-10)
