"""SA-CCR and BA-CVA against the worked examples of CRE99 and other implementations; and the rule sets' data."""

import numpy as np
import pytest

from tenorcube.rules.capital import ba_cva, capital_rules, sa_ccr, weights
from tenorcube.schemas.counterparties import Counterparty
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.netting_sets import NettingSet

RULES = ("basel", "eu", "uk", "us")


def terms(**given):
    return NettingSet(**{"netting_set": "a", "counterparty": "A", "collateral": "csa"} | given)


def name(kind, rating=None, **given):
    return Counterparty(counterparty="A", **{"class": kind, "rating": rating} | given)


def first_example():
    """The add-on of CRE99's first example."""
    sizes = [10_000, 10_000, 5_000] * sa_ccr.supervisory_duration([0, 0, 1], [10, 4, 11], 0.05)
    delta = sa_ccr.option_delta(0.06, 0.05, 1, 0.5, -1)
    assert (sizes.round().tolist(), delta.round(4)) == ([78_694, 36_254, 37_428], -0.2694)
    buckets = np.array([[0, 0], [-sizes[1], 0], [sizes[0], delta * sizes[2]]])
    return 0.005 * sa_ccr.effective_notional(buckets, (0.7, 0.3)).sum()


def test_the_first_and_fifth_examples_of_cre99():
    add_on = first_example()
    assert (add_on, sa_ccr.exposure(60, 0, add_on, 1.4, 0.05).ead) == pytest.approx((346.7644, 569.4701), abs=5e-5)
    add_on *= sa_ccr.margined_maturity_factor(sa_ccr.margin_days(terms(remargin="weekly"), 3, capital_rules("basel")))
    found = sa_ccr.exposure(80 - 50 - 150, 5 - 150, add_on + 1277.87, 1.4, 0.05)
    assert (add_on.round(2), found.multiplier.round(3), found.ead.round()) == (123.09, 0.958, 1879)


@pytest.mark.parametrize(
    ("value", "collateral", "nica", "threshold", "cost"),
    [(80, 90, 10, 1, 0), (80, 79.5, 0, 1, 1), (-50, -50, 0, 0, 0), (-50, -60, -10, 0, 10), (50, 80, 20, 0, 0)],
)
def test_the_replacement_costs_of_cre99(value, collateral, nica, threshold, cost):
    assert sa_ccr.exposure(value - collateral, threshold - nica, 0.0, 1.4, 0.05).replacement_cost == cost


def test_the_edges_of_the_buckets():
    ends = [0.99, 1.0, 1.01, 5.0, 5.01]
    assert sa_ccr.maturity_bucket(ends, one_year_is_short=False).tolist() == [0, 1, 1, 1, 2]
    assert sa_ccr.maturity_bucket(ends, one_year_is_short=True).tolist() == [0, 0, 1, 1, 2]


@pytest.mark.parametrize(
    ("given", "trades", "basel", "eu"),
    [
        ({}, 5000, 10, 10),
        ({}, 5001, 20, 20),
        ({"collateral": "cleared"}, 5001, 10, 10),
        ({"clearing_role": "for_client"}, 1, 5, 5),
        ({"illiquid": True, "remargin": 5}, 1, 20, 24),
        ({"disputes": 2}, 1, 10, 10),
        ({"disputes": 3, "remargin": 5}, 1, 28, 24),
        ({"margin_period": 15}, 1, 15, 15),
        ({"margin_period": "2W"}, 1, 10, 10),
        ({"margin_period": 2}, 1, 10, 10),
    ],
)
def test_the_margin_period_of_risk(given, trades, basel, eu):
    assert [sa_ccr.margin_days(terms(**given), trades, capital_rules(each)) for each in RULES[:2]] == [basel, eu]


@pytest.mark.parametrize(
    ("names", "capital"),
    [
        ([[(0.05, 10.907723, 1_690_482.55)]], 329_943.97),
        ([[(0.05, 2.613866, 223_169.97)], [(0.07, 4, 7_018_293.05)]], 830_194.98),
        ([[(0.05, 5, 100), (0.05, 1, 50)], [(0.07, 10, 200)]], 55.1185),
    ],
)
def test_cva_capital(names, capital):
    """The first two are ORE's."""
    each = np.array([sum(ba_cva.stand_alone(*row, 1.4, 0.05) for row in rows) for rows in names])
    assert ba_cva.cva_capital(each.sum(), each @ each, 0.65, 0.5) == pytest.approx(capital, rel=1e-7, abs=5e-5)


def test_weights_by_class_and_rating():
    basel, us, ratings = capital_rules("basel"), capital_rules("us"), ("AA-", "A1", "BBB-", "BB+", "B-", "CCC+")
    for kind, expected in {
        "sovereign": [0, 0.2, 0.5, 1, 1, 1.5],
        "bank": [0.2, 0.3, 0.5, 1, 1, 1.5],
        "corporate": [0.2, 0.5, 0.75, 1, 1.5, 1.5],
    }.items():
        assert [weights.risk_weight(terms(), name(kind, rating), basel) for rating in ratings] == expected
    assert weights.risk_weight(terms(), name("bank", "NR", grade="B"), basel) == 0.75
    assert weights.risk_weight(terms(), name("corporate"), us) == 1
    client = terms(collateral="cleared", clearing_role="unprotected_client"), name("bank"), basel
    assert (weights.risk_weight(*client), weights.cva_weight(*client)) == (0.04, 0)
    consumers = [name("corporate", rating, sector="consumer") for rating in ("BBB-", "BB+", "NR")]
    assert [weights.cva_weight(terms(), each, basel) for each in consumers] == [0.03, 0.085, 0.085]


def test_who_has_an_alpha_of_one():
    names = [name("corporate", sector="industrial", end_user=flag) for flag in (None, True, False)]
    found = [[weights.alpha(each, capital_rules(rules)) for each in names] for rules in RULES]
    assert found == [[1.4] * 3, [1.4] * 3, [1, 1, 1.4], [1.4, 1, 1.4]]


def test_every_rule_set_has_the_same_parameters_and_warns_of_the_unchecked_ones_that_it_used():
    assert len({tuple(capital_rules(each).parameters) for each in RULES}) == 1
    rules = capital_rules("eu", {"cva_scale": "60%"})
    assert (rules.number("alpha"), rules.number("cva_scale"), rules.warnings()) == (1.4, 0.6, [])
    rules.number("cva_correlation")
    assert "own text: cva_correlation." in rules.warnings()[0]


@pytest.mark.parametrize(
    ("given", "message"),
    [({"alfa": 1}, 'Did you mean "alpha"'), ({"fx_factor": 4}, '"4%"'), ({"margin_in_cap": 1}, "true or false")],
)
def test_a_bad_parameter_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        capital_rules("basel", given)
