"""Where the 1M rate is heading, as (date, path). Each date's figure uses that date and earlier ones alone."""

import numpy as np

from tenorcube.kernels import roll as kernels
from tenorcube.models.motions import decayed, integral_variance
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.studies.roll import Ewma, Kalman
from tenorcube.studies.roll.funding import Curves


def steady(years: Floats) -> Floats:
    """The shift of a curve whose gradient is one, and lasts."""
    return years


def raw_gradient(curves: Curves, decay: float) -> Floats:
    """The exponentially weighted mean of the rate's change a year."""
    gaps = np.diff(curves.times)
    return kernels.smoothed(np.diff(curves.short, axis=0) / gaps[:, None], np.exp(-gaps / decay))


def momentum(curves: Curves, ewma: Ewma) -> Floats:
    """The paper's gradient (section 2.3), before the floor."""
    gradient = raw_gradient(curves, ewma.decay.years)
    return np.where(np.abs(gradient) > ewma.threshold, ewma.scale * gradient, 0.0)


def kalman_trend(curves: Curves, model: Kalman) -> Floats:
    """The filtered g in dr = g dt + σ dW, dg = -g dt / persistence + η dZ, stepped exactly over each gap."""
    gaps, speed = np.diff(curves.times), 1 / model.persistence.years
    carry = decayed(speed, gaps)
    shocks = (
        2 * speed * model.trend**2 * np.array([integral_variance(speed, gaps), carry**2 / 2, decayed(2 * speed, gaps)])
    )
    shocks[0] += model.volatility**2 * gaps
    return kernels.filtered_trend(curves.short, carry, np.exp(-speed * gaps), shocks, model.noise**2, model.trend**2)


def volatility(curves: Curves, decay: float) -> Floats:
    """The root of the exponentially weighted mean of squared changes a year; zero on the first date."""
    gaps = np.diff(curves.times)
    variance = kernels.smoothed(np.diff(curves.short, axis=0) ** 2 / gaps[:, None], np.exp(-gaps / decay))
    # The weights so far add up to less than one, which would understate a young history's risk.
    variance[1:] /= -np.expm1(-np.cumsum(gaps) / decay)[:, None]
    return np.sqrt(variance)
