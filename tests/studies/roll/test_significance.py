import numpy as np
import pytest
from scipy.stats import ttest_1samp

from tenorcube.studies.roll.significance import efficiency_interval, mean_test


def overlapping(random, size, window):
    """Means of noise over overlapping windows, as weekly start dates give."""
    return np.convolve(random.normal(size=size + window - 1), np.ones(window) / window, "valid")


def test_the_t_statistics_are_students_and_newey_and_wests():
    series = 0.1 + overlapping(np.random.default_rng(1), 600, 52)
    found, centred = mean_test(series, 52), series - series.mean()
    variance = centred @ centred + 2 * sum((1 - lag / 53) * (centred[lag:] @ centred[:-lag]) for lag in range(1, 53))
    assert (found.t_stat, found.p_value) == pytest.approx(tuple(ttest_1samp(series, 0)))
    assert found.t_stat_hac == pytest.approx(series.sum() / np.sqrt(variance))


def test_a_saving_that_never_varies_has_no_t():
    assert np.isnan([mean_test(np.full(100, 0.001), 52).t_stat, mean_test(np.zeros(100), 52).t_stat_hac]).all()


@pytest.mark.slow
def test_the_efficiencys_interval_covers_the_truth_where_single_dates_would_not():
    def covers(seed, block):
        random = np.random.default_rng(seed)
        attainable = 2 + overlapping(random, 240, 6)
        low, high = efficiency_interval(0.5 * attainable + overlapping(random, 240, 6), attainable, block)
        return low < 0.5 < high

    # With only twelve blocks, a 95% interval covers about nine times in ten.
    assert (
        np.mean([covers(seed, 1) for seed in range(15)]) < 0.8 < np.mean([covers(seed, 20) for seed in range(100)]) < 1
    )


def test_one_block_gives_no_interval():
    assert np.isnan(efficiency_interval(np.arange(60.0), np.full(60, 60.0), 52)).all()
