import numpy as np
import pandas as pd
import pytest
from scipy.linalg import expm
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

from roll_by_hand import Terms
from tenorcube.models.tails import tails_of
from tenorcube.schemas.studies.roll import Ewma, Kalman, Settings
from tenorcube.studies.roll import predictors
from tenorcube.studies.roll.funding import Curves, Funding
from tenorcube.studies.roll.plans import MONTH, Plans
from tenorcube.studies.roll.strategies import Signals, decisions

RANDOM = np.random.default_rng(3)
TIMES = np.cumsum(RANDOM.choice([1, 1, 1, 1, 3, 10], 400)) / 365
SHORT = 0.02 + 0.01 * TIMES + np.cumsum(RANDOM.normal(0, 3e-4, 400))


def flat(times, short):
    return Curves(times, np.array([1 / 12]), short.reshape(1, len(times), -1))


def test_on_even_dates_the_gradient_is_pandas_ewma_of_the_changes():
    changes = pd.Series(SHORT).diff().fillna(0.0) * 365
    expected = changes.ewm(alpha=1 - np.exp(-1 / 90), adjust=False).mean()
    np.testing.assert_allclose(predictors.raw_gradient(flat(np.arange(400) / 365, SHORT), 90 / 365)[:, 0], expected)


def test_a_steady_trend_is_found_whatever_the_gaps_and_counts_once_past_the_threshold():
    raw = 0.02 * -np.expm1(-(TIMES - TIMES[0]) * 365 / 90)
    found = predictors.momentum(flat(TIMES, 0.02 * TIMES), Ewma())[:, 0]
    np.testing.assert_allclose(found, np.where(raw > 0.005, 0.3 * raw, 0.0))


def test_the_kalman_trend_is_statsmodels_filter_on_van_loans_discretisation():
    model, drift = Kalman(persistence="6M"), np.array([[0.0, 1.0], [0.0, -2.0]])
    diffusion = np.diag([model.volatility**2, 4 * model.trend**2])
    blocks = [expm(np.block([[-drift, diffusion], [np.zeros((2, 2)), drift.T]]) * gap) for gap in np.diff(TIMES)]
    moves, shocks = [b[2:, 2:].T for b in blocks], [b[2:, 2:].T @ b[:2, 2:] for b in blocks]
    twin = KalmanFilter(1, 2, design=[[1.0, 0.0]], obs_cov=[[model.noise**2]], selection=np.eye(2), tolerance=0)
    twin.bind(np.append(np.nan, SHORT[1:]))
    twin["transition"], twin["state_cov"] = (np.stack([*steps, steps[-1]], axis=-1) for steps in (moves, shocks))
    twin.initialize_known(np.array([SHORT[0], 0.0]), np.diag([model.noise**2, model.trend**2]))
    found = predictors.kalman_trend(flat(TIMES, SHORT), model)[:, 0]
    np.testing.assert_allclose(found, twin.filter().filtered_state[1], atol=1e-10)


def test_the_variance_is_unbiased_from_the_second_date():
    steps = np.random.default_rng(4).normal(size=(50, 20_000)) * 0.01 * np.sqrt(np.diff(TIMES[:51]))[:, None]
    variance = predictors.volatility(flat(TIMES[:51], np.pad(steps.cumsum(axis=0), ((1, 0), (0, 0)))), 1.0)[1:] ** 2
    assert (abs(variance.mean(axis=1) - 1e-4) < 4 * variance.std(axis=1) / np.sqrt(20_000)).all()


def decide(strategy, trend=0.0, volatility=0.0, **given):
    settings, tenors = Settings(type="roll", histories=["any"], **given), np.array([0.0, 1.0])
    curves = Curves(np.zeros(1), tenors, (0.01 + 0.01 * tenors)[:, None, None])
    signals = Signals(np.zeros((1, 1)), np.full((1, 1), trend), np.full((1, 1), volatility), None)
    funding = Funding.of(settings, Plans.fixed(settings, MONTH), curves)
    return next(found for found in decisions(funding, signals, np.array([0])) if found.strategy == strategy)


@pytest.mark.parametrize("trend", [0.02, -0.005, -0.5])
def test_kalman_expects_its_trend_to_fade_and_stops_at_the_floor(trend):
    reach = max(trend, -(0.01 + 0.01 / 12) / -np.expm1(-1))
    expected = Terms().costs(lambda time, tenor: 0.01 + 0.01 * tenor - reach * np.expm1(-float(time)))
    np.testing.assert_allclose(decide("kalman", trend).expected.ravel(), list(expected.values()))


def test_mean_plus_es_chooses_as_a_simulation_of_a_brownian_level_does():
    levels = np.random.default_rng(5).normal(0, 0.01 / 12**0.5, (12, 200_000)).cumsum(axis=0)
    costs = Terms().costs(lambda time, tenor: 0.01 + 0.01 * tenor + (levels[int(12 * time) - 1] if time else 0.0))
    costs = np.array([np.broadcast_to(cost, 200_000).astype(float) for cost in costs.values()])
    shortfalls, weights = tails_of(costs, [0.975])[0.975].shortfall, (0, 0.25, 0.6, 3)
    expected = [(costs.mean(axis=1) + weight * shortfalls).argmin() for weight in weights]
    assert [decide("mean_es", volatility=0.01, mean_es={"weight": weight}).roll for weight in weights] == expected
    assert len(set(expected)) > 2
