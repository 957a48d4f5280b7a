"""Paths between their stored dates, against closed forms."""

import numpy as np
import pytest
from scipy.stats import norm

from support import FLAT, HULL_WHITE, LMM, SLOPED, VASICEK, blocks, mean_and_error, over_paths, scenario_set
from tenorcube.market.cashflows import OptionTerms
from tenorcube.models.black import black
from tenorcube.models.nodes import RateOptions, split
from tenorcube.models.quoted_rates import RateLegs
from tenorcube.schemas.errors import SettingError

SHORT = {"horizon": "2Y", "paths": 32_768}
STEPS = pytest.mark.parametrize("step", ["3M", "1Y"])
MODELS = pytest.mark.parametrize("model", [HULL_WHITE, VASICEK, LMM], ids=lambda model: model["model"])
TIMES = np.array([0.01, 1 / 24, 0.3, 7 / 12, 1.0, 1.37, 1.999, 2.1, 2.25])
"""On sub-dates and off them, on the grid, and beyond the horizon."""
ALMOST_GAUSSIAN = LMM | {"factors": 1, "displacement": "90%", "volatility": 0.01 / 0.9305}
"""A normal volatility of 1% on the flat curve."""


def within(samples, expected, errors=4.0, allowance=1e-7):
    mean, error = mean_and_error(samples)
    np.testing.assert_array_less(np.abs(mean - expected), errors * error + allowance)


@MODELS
def test_on_grid_dates_the_bridge_is_the_stored_path(model):
    _, rates = scenario_set(SLOPED, model | {"paths": 100, "horizon": "3Y"})
    paths, maturities = next(blocks(rates)).paths, np.array([3.0, 3.1, 3.25])
    np.testing.assert_array_equal(paths.numeraire_at(rates.grid.times), paths.numeraire)
    for date in (0, 5, 12):
        bonds = paths.bonds_at(np.full(3, date / 4), maturities)
        np.testing.assert_allclose(bonds, paths.bonds(date, maturities), rtol=1e-13)
        assert bonds.flags.c_contiguous


@MODELS
@pytest.mark.parametrize("measure", [{}, {"market_price_of_risk": -0.5, "sampling": "sobol"}])
def test_paths_are_continuous_at_the_stored_dates(model, measure):
    _, rates = scenario_set(SLOPED, model | measure | {"paths": 100, "horizon": "3Y"})
    paths, dates = next(blocks(rates)).paths, rates.grid.times[1:]
    for at in (paths.numeraire_at, paths.account_at, lambda times: paths.bonds_at(times, dates + 1.1)):
        for nudge in (-1e-8, 1e-8):
            np.testing.assert_allclose(at(dates + nudge), at(dates), rtol=2e-5)


@MODELS
def test_a_value_depends_on_the_path_and_the_time_alone(model):
    few, many = (scenario_set(SLOPED, model | {"paths": paths})[1] for paths in (70, 200))
    whole = next(blocks(many)).paths.bonds_at(TIMES, TIMES + 1)
    paths = next(blocks(few)).paths
    for n in range(len(TIMES))[::-1]:
        np.testing.assert_array_equal(paths.bonds_at(TIMES[[n]], TIMES[[n]] + 1)[0], whole[n, :70])


def test_antithetic_paths_mirror_each_other_between_dates():
    _, rates = scenario_set(FLAT, HULL_WHITE | {"paths": 64, "sampling": "antithetic", "horizon": "2Y"})
    logs = np.log(next(blocks(rates)).paths.numeraire_at(TIMES))
    assert np.ptp(logs[:, ::2] + logs[:, 1::2], axis=1).max() < 1e-12 < logs.std(axis=1).min()


@MODELS
@STEPS
def test_deflated_bonds_and_the_account_are_martingales(model, step):
    longer = {"maturity": "6Y", "volatility": "25%"} if model is LMM else {"volatility": "2%"}
    _, rates = scenario_set(SLOPED, model | SHORT | longer | {"step": step, "sampling": "antithetic"})
    times = np.tile(TIMES, 4)
    maturities = times + np.repeat([0.0, 0.1, 0.9, 3.3], len(TIMES))

    def deflated(block):
        assets = np.vstack([block.paths.bonds_at(times, maturities), block.paths.account_at(TIMES)])
        assets /= block.paths.numeraire_at(np.append(times, TIMES))
        return (assets[:, ::2] + assets[:, 1::2]) / 2

    within(over_paths(rates, deflated), np.append(rates.model.discount(maturities), np.ones(len(TIMES))))


@STEPS
@pytest.mark.parametrize(("speed", "price_of_risk"), [(0.0, 0.0), (0.03, -0.8), (3.0, 0.0)])
def test_the_gaussian_rate_and_its_integral_have_their_exact_joint_law(step, speed, price_of_risk):
    """Against sums over a fine grid of the two integrals of dW that they are. No two times share a piece."""
    settings = HULL_WHITE | SHORT | {"step": step, "speed": speed, "market_price_of_risk": price_of_risk}
    _, rates = scenario_set(FLAT, settings)
    times, model = TIMES[1:], rates.model
    intercept, slope = model.bond_exponents(times, times + 1)

    def states(block):
        x = (intercept[:, None] - np.log(block.paths.bonds_at(times, times + 1))) / slope[:, None]
        return np.vstack([x, np.log(block.paths.numeraire_at(times)) - model.mean_integral_at(times)[:, None]])

    width = 1 / 24_000
    ages = times[:, None] - np.arange(width / 2, times[-1], width)
    response = 0.01 * np.exp(-speed * ages) * (ages > 0)
    integrated = 0.01 * (-np.expm1(-speed * ages) / speed if speed else ages) * (ages > 0)
    responses = np.vstack([response, integrated])
    mean, covariance = price_of_risk * width * responses.sum(axis=1), width * responses @ responses.T
    deviations = np.sqrt(covariance.diagonal())
    scores = (over_paths(rates, states) - mean[:, None]) / deviations[:, None]
    within(scores, 0.0)
    within(scores > norm.ppf(0.99), 0.01)
    within(scores[:, None] * scores, covariance / np.outer(deviations, deviations), errors=4.5)


@STEPS
def test_the_market_models_short_rates_and_account_have_the_gaussian_tails(step):
    """A 3M rate on its own date, and the overnight rate compounded over half a year: Ho and Lee's deviations."""
    _, rates = scenario_set(FLAT, ALMOST_GAUSSIAN | SHORT | {"step": step})
    starts = TIMES[TIMES < 1.7]

    def logs(block):
        paths = block.paths
        growth = paths.account_at(starts + 0.5) / paths.account_at(starts)
        return np.log(np.vstack([1 / paths.bonds_at(TIMES, TIMES + 0.25), growth]))

    volatility = 0.01 / (1 + 0.03 * rates.grid.step)
    expected = volatility * np.append(0.25 * np.sqrt(TIMES), 0.5 * np.sqrt(starts + 0.5 / 3))
    samples = over_paths(rates, logs)
    np.testing.assert_allclose(samples.std(axis=1), expected, rtol=0.02)
    low, high = np.quantile(samples, [0.05, 0.95], axis=1)
    np.testing.assert_allclose((high - low) / 2, norm.ppf(0.95) * expected, rtol=0.03)


def test_exploding_paths_stay_finite_between_dates():
    _, rates = scenario_set(FLAT, LMM | {"displacement": 0, "volatility": "70%", "horizon": "30Y", "paths": 100})
    paths, dates = next(blocks(rates)).paths, rates.grid.sub_dates
    assert paths.numeraire.max() > 1e30
    for values in (paths.bonds_at(dates, dates + 1), paths.numeraire_at(dates), paths.account_at(dates)):
        assert ((values > 0) & (values < np.inf)).all()


def test_the_market_models_curve_goes_on_for_a_step_and_a_year():
    _, rates = scenario_set(SLOPED, LMM | {"paths": 64, "horizon": "2Y"})
    paths, today = next(blocks(rates)).paths, rates.model.discount
    maturities = np.array([2.0, 2.25, 3.25, 3.5])
    moved = paths.bonds_at(np.full(4, 1.4), maturities) / today(maturities)[:, None]
    np.testing.assert_allclose(moved[2] / moved[3], moved[0] / moved[1], rtol=1e-12)
    with pytest.raises(SettingError, match=r"forwards end at 2\.25"):
        paths.bonds_at(np.array([1.4]), np.array([4.0]))


def options_on(model, expiries, legs, strikes):
    nodes, holdings = model.nodes(6.0), []
    for own in legs:
        at = split(own.maturities, nodes, model.discount)
        both = [np.bincount(at.nodes.ravel(), (at.amounts * leg).ravel(), len(nodes)) for leg in own.holdings]
        holdings.append(np.vstack([np.arange(len(nodes)), *both])[:, np.unique(at.nodes)])
    ends, ones = np.cumsum([own.shape[1] for own in holdings]), np.ones(len(legs))
    node, floating, annuity = np.hstack(holdings)
    terms = OptionTerms(np.arange(len(legs)), expiries, strikes, ones, ones, expiries)
    return RateOptions(
        terms, nodes, np.column_stack([np.append(0, ends[:-1]), ends]), node.astype(int), floating, annuity
    )


class Swap(RateLegs):
    @classmethod
    def of(cls, start, periods, period):
        floating = np.zeros(periods + 1)
        floating[[0, -1]] = 1, -1
        return cls(start + period * np.arange(periods + 1), floating, np.append(0, np.full(periods, period)))

    @property
    def holdings(self):
        return self.floating, self.annuity


@pytest.mark.parametrize("model", [HULL_WHITE, LMM | {"maturity": "6Y"}], ids=lambda model: model["model"])
@STEPS
def test_an_options_value_is_a_martingale_up_to_its_payoff(model, step):
    """Caplets and swaptions out of the money, that expire off the grid, and beyond the horizon."""
    _, rates = scenario_set(FLAT, model | SHORT | {"step": step})
    expiries = np.array([7 / 12, 1.0, 1.37, 2.2, 0.3, 1.37, 2.2])
    legs = [Swap.of(expiry, *((1, 0.25) if n < 4 else (3, 1.0))) for n, expiry in enumerate(expiries)]
    strikes = 0.03 + 0.008 * np.sqrt(expiries)
    options, simulated = options_on(rates.model, expiries, legs, strikes), list(blocks(rates))
    for n, own in enumerate(legs):
        times = expiries[n] * np.array([0, 0.6, 1])
        shift, variance = (each[n] for each in rates.model.option_dynamics(options, times))
        assert variance[0] > variance[1] > variance[2] == 0
        bonds = rates.model.discount(own.maturities)
        price = own.annuity @ bonds * black(own.rate(bonds) + shift, strikes[n] + shift, variance[0] ** 0.5)

        def deflated(block, time, deviation, own=own, shift=shift, strike=strikes[n]):
            bonds = block.paths.bonds_at(np.full(len(own.maturities), time), own.maturities)
            d = np.log((own.rate(bonds) + shift) / (strike + shift)) / deviation + deviation / 2
            value = (own.rate(bonds) + shift) * norm.cdf(d) - (strike + shift) * norm.cdf(d - deviation)
            return own.annuity @ bonds * value / block.paths.numeraire_at(np.array([time]))[0]

        for time, left in zip(times[1:], variance[1:], strict=True):
            within(np.concatenate([deflated(block, time, left**0.5 + 1e-12) for block in simulated]), price)


def test_a_set_in_one_currency_names_the_remedy_for_another():
    _, rates = scenario_set(FLAT, HULL_WHITE | {"paths": 64})
    paths = next(blocks(rates)).paths
    assert rates.model.of("USD") is rates.model.of("") is rates.model
    assert (paths.of("USD").fx_at("USD", TIMES) == np.ones((len(TIMES), 64))).all()
    with pytest.raises(SettingError, match=r"simulates only USD.*currencies\.EUR"):
        paths.of("EUR")
