from fractions import Fraction

import numpy as np
import pytest
import QuantLib as ql

from roll_by_hand import MONTH, Terms, forward, gradients, replay
from support import FLAT, HULL_WHITE, LMM, SLOPED, VASICEK, blocks, findings, scenario_set
from tenorcube.schemas.errors import InputError


def on(scenarios, top=FLAT, **settings):
    study = {"type": "roll", "scenarios": "rates", **settings}
    return findings(top | {"scenarios": {"rates": scenarios}, "studies": {"roll": study}})["roll"]


@pytest.mark.parametrize(
    "model", [VASICEK | {"step": "1M"}, LMM, HULL_WHITE | {"step": "2M"}], ids=lambda m: m["model"]
)
def test_each_path_is_replayed_as_a_history(model):
    scenarios, terms, size = model | {"paths": 6, "horizon": "18M"}, Terms(6 * MONTH), 6
    (block,) = blocks(scenario_set(SLOPED, scenarios)[1])
    times, step = block.grid.times, Fraction(round(12 * block.grid.step), 12)
    tenors = np.arange(1, 7) / 12
    zeros = [
        -np.log(block.paths.bonds(n, np.minimum(time + tenors, 1.5))) / tenors[:, None]
        for n, time in enumerate(times[:-1])
    ]

    def one(path, start):
        rates = np.array(zeros)[:, :, path]
        rates, gradient = rates[start:], gradients(times[:-1], rates[:, 0])[start:]

        def zero(time, tenor):
            return rates[time // step, int(12 * tenor) - 1]

        found = replay(terms, zero, lambda time: gradient[time // step], lambda time: zero(time, MONTH))
        return found | {"perfect_reoptimised": terms.least(zero)}

    replays = [[one(path, start) for start in range(1 // step + 1)] for path in range(size)]
    table = on(scenarios, SLOPED, horizon="6M", var=0.8, es=0.5).tables["strategies"].set_index("strategy")
    for strategy in replays[0][0]:
        costs = np.sort([np.mean([found[strategy] for found in path]) for path in replays])
        expected = [costs.mean(), costs.std(ddof=1) / size**0.5, costs[4], costs[3:].mean()]
        assert list(table.loc[strategy, ["cost", "cost_se", "var", "es"]]) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("price_of_risk", [0.0, 0.5])
def test_a_fixed_rolls_cost_has_vasiceks_mean_var_and_es(price_of_risk):
    measure = {"market_price_of_risk": price_of_risk} if price_of_risk else {}
    found = on(VASICEK | {"paths": 20_000, "horizon": "1Y", "step": "1M"} | measure, rolls="3M")
    twin, times = ql.Vasicek(0.02, 0.2, 0.03, 0.01), np.arange(12) / 12

    def cost(short):
        return Terms().costs(lambda t, n: -np.log(twin.discountBond(0.0, float(n), short[int(12 * t)])) / n)[3 * MONTH]

    level = 0.03 + price_of_risk * 0.01 / 0.2
    means = level + (0.02 - level) * np.exp(-0.2 * times)
    weights = np.array([cost(means + unit) - cost(means) for unit in np.eye(12)])
    covariance = (
        0.01**2 / 0.4 * np.exp(-0.2 * np.add.outer(times, times)) * np.expm1(0.4 * np.minimum.outer(times, times))
    )
    deviation = np.sqrt(weights @ covariance @ weights)
    row = found.tables["strategies"].iloc[0]
    for column, deviations in (("cost", 0.0), ("var", 2.326348), ("es", 2.337803)):
        assert abs(row[column] - cost(means) - deviations * deviation) < 4 * row[f"{column}_se"]


def test_when_forwards_come_true_hedging_is_perfect():
    found = on(HULL_WHITE | {"paths": 64, "horizon": "1Y", "step": "1M", "volatility": 1e-9}, SLOPED).tables
    curve = scenario_set(SLOPED, HULL_WHITE)[0].discount
    expected = Terms().costs(forward(lambda t: -curve.log_discount(np.array([float(t)]))[0] / t if t else 0.0))
    np.testing.assert_allclose(found["roll_costs"].q, list(expected.values()))
    costs = found["strategies"].set_index("strategy").cost
    assert [costs.q, costs.perfect, costs.perfect_reoptimised] == pytest.approx([expected[1]] * 3, abs=1e-8)
    assert costs.ewma > costs.q + 1e-4


def test_the_rule_pays_where_the_curve_holds_a_premium_and_not_where_it_holds_none():
    model = VASICEK | {"paths": 1024, "horizon": "5Y", "step": "1M", "start": "1%", "level": "8%"}
    neutral, real = (on(model | measure).tables for measure in ({}, {"market_price_of_risk": -1.0}))
    assert neutral["summary"].t_stat[0] < -4 and real["summary"].t_stat[0] > 4
    for tables in (neutral, real):
        row, costs = tables["summary"].iloc[0], tables["strategies"].set_index("strategy").cost
        assert (row.q_minus_constant, row.constant_minus_ewma) == pytest.approx(
            -np.diff(costs[["q", "constant", "ewma"]])
        )
        assert (tables["strategies"].regret >= 0).all()
        assert (tables["distribution"].groupby("strategy").cost.diff().dropna() >= 0).all()


@pytest.mark.slow
def test_the_efficiencys_error_is_its_spread_over_seeds():
    model = VASICEK | {"paths": 256, "horizon": "2Y"}
    rows = [on(model | {"seed": seed}, additions=[]).tables["summary"].iloc[0] for seed in range(40)]
    spread = np.std([row.efficiency for row in rows], ddof=1)
    # The spread of 40 draws is itself known to 1 / √78.
    assert np.mean([row.efficiency_se for row in rows]) == pytest.approx(spread, rel=3 / 78**0.5)


def test_a_coarse_step_and_exploding_rates_are_warned_of():
    coarse, exploding, *_ = on(LMM | {"paths": 64, "horizon": "30Y", "volatility": "60%"}).warnings
    assert "is longer than the time between some rolls" in coarse and "Rates explode" in exploding
    assert not on(VASICEK | {"paths": 64, "step": "1M", "start": "4%"}).warnings


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"horizon": "11Y"}, 'horizon: 11Y is longer than the scenario set "rates", which ends at 10Y'),
        ({"ewma": "calibrate"}, "needs histories"),
        ({"additions": "walk_forward"}, "walk_forward needs histories"),
        ({"histories": ["a"]}, "either histories or scenarios"),
        ({"horizon": "5Y", "buffer": "10D", "additions": "reoptimised"}, 'additions: "reoptimised" cannot run'),
    ],
)
def test_bad_settings_are_refused(settings, words):
    with pytest.raises(InputError, match=f"studies.roll.*{words}"):
        on(VASICEK, **settings)
