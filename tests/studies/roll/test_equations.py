"""Equations 1 to 5 and Propositions 1 and 2 of Regulatory-Optimal Funding."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from roll_by_hand import Terms, forward
from tenorcube.kernels.roll import cheapest
from tenorcube.schemas.studies.roll import Settings
from tenorcube.studies.roll.funding import Curves, Funding
from tenorcube.studies.roll.linear_fit import LinearFit
from tenorcube.studies.roll.plans import YEAR, Plans, gross_excess, label, roll_count, ticks

LEVELS, SLOPES = st.integers(1, 1000).map(lambda bp: bp / 1e4), st.integers(-1500, 1500).map(lambda bp: bp / 1e4)
LOSSY = st.integers(0, 99).map(lambda percent: percent / 100)


@st.composite
def setups(draw):
    months = draw(st.integers(2, 24))
    return {"horizon": f"{months}M", "buffer": f"{draw(st.integers(1, months - 1))}M"}


def on_line(a, b, **given):
    settings = Settings(type="roll", histories=["any"], **given)
    tenors = np.array([0.0, 1.0, 3.0])
    curves = Curves(np.zeros(1), tenors, (a + b * tenors)[:, None, None])
    return Funding.of(settings, Plans.fixed(settings, ticks(settings.buffer)), curves)


def choice(funding, costs):
    return label(funding.plans.rolls[cheapest(costs).item()])


def by_q(*line, **given):
    return choice(funding := on_line(*line, **given), funding.hedged())


def by_constant(*line, **given):
    return choice(funding := on_line(*line, **given), funding.constant)


def years(period):
    return Fraction(int(period[:-1]), {"M": 12, "D": 365}[period[-1]])


@given(st.integers(1, 400), st.integers(1, 400), st.integers(1, 2000))
def test_the_count_of_rolls_is_what_it_takes_to_cover_the_horizon(buffer, beyond, horizon):
    covered, count = buffer + beyond, 0
    while covered < horizon:
        covered, count = covered + beyond, count + 1
    assert roll_count(horizon, buffer + beyond, buffer) == count
    assert gross_excess(horizon, buffer + beyond, buffer) == pytest.approx(count * buffer / horizon)


def test_a_whole_number_of_rolls_is_not_rounded_up():
    assert np.ceil((1 - 2 / 12) / (2 / 12 - 1 / 12)) == 11
    assert on_line(0.01, 0.0).plans.counts[0].tolist() == [10, 5, 3, 2, 2, 1, 1, 1, 1, 1, 0]


@given(SLOPES, SLOPES, LOSSY, st.integers(4, 24), st.sampled_from(["0D", "10D", "45D", "1M", "3M"]), st.booleans())
def test_forecast_costs_are_equation_3_loan_by_loan(a, b, bid_ask, months, buffer, at_a_loss):
    resale = "at_a_loss" if at_a_loss else "proportional"
    funding = on_line(a, b, horizon=f"{months}M", buffer=buffer, bid_ask=bid_ask, resale=resale)
    terms = Terms(Fraction(months, 12), years(buffer), bid_ask, at_a_loss)
    hedged, constant = terms.costs(forward(lambda t: a + b * t)), terms.costs(lambda _, t: a + b * t)
    np.testing.assert_allclose(funding.hedged().ravel(), list(hedged.values()), atol=1e-13)
    np.testing.assert_allclose(funding.constant.ravel(), list(constant.values()), atol=1e-13)


def test_the_linear_fit_is_least_squares_and_its_costs_are_equation_5():
    tenors, rates = np.array([1, 2, 3, 6, 12]) / 12, np.array([0.011, 0.015, 0.016, 0.021, 0.023])
    settings, buffer = Settings(type="roll", histories=["any"]), 1 / 12
    fit, plans = LinearFit.of(settings, Curves(np.zeros(1), tenors, rates[:, None, None])), on_line(0, 0).plans
    b, a = np.polyfit(tenors, rates, 1)
    np.testing.assert_allclose(
        [fit.intercept[0], fit.slope[0], fit.r_squared[0]], [a, b, np.corrcoef(tenors, rates)[0, 1] ** 2]
    )
    for roll, count, cost in zip(plans.rolls / YEAR, plans.counts[0], fit.hedged_costs(settings, plans), strict=True):
        waits = np.arange(1, count + 1) * (roll - buffer)
        q = np.minimum(roll, 1 - waits)
        renewals = -0.75 * buffer * (a + 2 * b * waits + buffer * b) + q * (a + 2 * b * waits + q * b)
        assert cost == pytest.approx((a + b * roll) * roll + renewals.sum())


@given(LEVELS, SLOPES, setups())
def test_proposition_1_without_a_bid_ask_spread_all_rolls_cost_the_same(a, b, setup):
    expected = a + b * years(setup["horizon"])
    np.testing.assert_allclose(on_line(a, b, bid_ask=1, **setup).hedged(), expected, atol=1e-14)


@given(LEVELS, SLOPES, LOSSY, setups())
def test_proposition_1_term_funding_is_best_while_forward_rates_are_positive(a, b, bid_ask, setup):
    assume(a + 2 * b * years(setup["horizon"]) > 0)
    funding = on_line(a, b, bid_ask=bid_ask, **setup)
    assert funding.hedged().argmin() == len(funding.plans.rolls) - 1


def test_proposition_1_fails_as_stated_where_zero_rates_are_positive_and_forwards_are_not():
    assert by_q(0.02, -0.015) == "11M"


@given(LEVELS, st.integers(1001, 1300), LOSSY)
def test_proposition_1_the_shortest_roll_is_best_just_when_the_11m_zero_rate_is_negative(a, steepness, bid_ask):
    b = -a * steepness / 1000
    assert (by_q(a, b, bid_ask=bid_ask) == "2M") == (a + b * 11 / 12 < 0)


def test_proposition_1_fails_as_stated_where_only_the_end_of_the_curve_is_negative():
    assert by_q(0.02, -0.021) != "2M"


@given(LEVELS, LEVELS, setups())
def test_proposition_2_on_a_rising_curve_without_a_spread_the_shortest_roll_is_best(a, b, setup):
    assert cheapest(on_line(a, b, bid_ask=1, **setup).constant) == 0


def test_proposition_2_with_a_spread_the_best_roll_shortens_as_the_curve_steepens():
    assert [by_constant(0.02, b) for b in (0.001, 0.005, 0.01, 0.05)] == ["1Y", "5M", "4M", "2M"]


@given(LEVELS, LEVELS, LOSSY | st.just(1.0), setups())
def test_proposition_2_on_a_falling_curve_term_funding_is_best_if_the_buffers_rate_is_positive(a, fall, bid_ask, setup):
    assume(a - fall * years(setup["buffer"]) >= 0)
    funding = on_line(a, -fall, bid_ask=bid_ask, **setup)
    assert funding.constant.argmin() == len(funding.plans.rolls) - 1


def test_proposition_2_fails_as_stated_where_the_buffers_rate_is_negative():
    assert by_constant(0.001, -0.02, buffer="6M") == "7M"


@given(SLOPES, SLOPES, LOSSY, setups())
def test_reselling_at_a_loss_makes_hedged_term_funding_best_on_any_curve(a, b, bid_ask, setup):
    funding = on_line(a, b, bid_ask=bid_ask, resale="at_a_loss", **setup)
    assert cheapest(funding.hedged()) == len(funding.plans.rolls) - 1
