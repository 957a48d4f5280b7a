"""Earnings at risk, against closed forms and projections by hand."""

import pickle

import numpy as np
import pytest
from scipy.stats import norm

from support import FLAT, HULL_WHITE, SLOPED, findings, write_book
from tenorcube.flows.plan import make_plan
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.loading import load_run

BOND = {"type": "bond", "direction": "long", "fixed_frequency": "1Y", "netting_set": ""}
FLOATER = {"type": "loan", "direction": "long", "rate": "", "index": "term", "float_frequency": "3M", "netting_set": ""}
ACCOUNT = {"type": "deposit", "direction": "short", "rate": "1%", "maturity": "", "behaviour": "b", "netting_set": ""}
STILL = HULL_WHITE | {"paths": 64, "volatility": 1e-10}
HO_LEE = HULL_WHITE | {"speed": 1e-4, "horizon": "5Y"}


def run_of(folder, trades, scenarios, run=FLAT, **settings):
    studies = {"irrbb": {"type": "irrbb", "scenarios": "rates", **settings}}
    return run | {"portfolio": write_book(folder, *trades), "scenarios": {"rates": scenarios}, "studies": studies}


def tables(*arguments, book="with hedges", **settings):
    found = findings(run_of(*arguments, **settings), only="irrbb")["irrbb"].tables
    return (found[name].set_index("book").loc[[book]] for name in ("earnings", "economic_value"))


def test_without_volatility_income_is_the_forward_projection(tmp_path):
    trades = [
        BOND | {"maturity": "2Y"},
        FLOATER | {"spread": "1%", "maturity": "18M", "floor": "2.4%"},
        FLOATER | {"index": "SOFR", "maturity": "3Y", "direction": "short"},
        ACCOUNT,
        {"maturity": "3Y", "start": "6M"},
    ]
    behaviour = {"b": {"category": "wholesale", "core": "50%", "run_off": "3Y"}}
    earnings, _ = tables(tmp_path, trades, STILL, run=SLOPED, behaviour=behaviour)
    assert earnings["mean"].to_numpy() == pytest.approx(earnings.forward.to_numpy(), abs=0.01)
    assert earnings.at_risk.to_numpy() == pytest.approx(0, abs=0.01)


def test_what_matures_is_renewed_at_the_forward_par_rate_and_its_margin(tmp_path):
    run = FLAT | {"market": {"conventions": "plain", "curve": {"kind": "zero", "quotes": {"2Y": "2%", "4Y": "3%"}}}}
    bond = BOND | {"maturity": "2Y", "rate": "5%", "commercial_margin": "1%"}
    earnings, values = tables(tmp_path, [bond], STILL, run=run, horizon="4Y")
    curve = make_plan(load_run(run_of(tmp_path, [bond], STILL, run))).scenarios["rates"].model.discount(np.arange(5.0))
    par = (curve[2] - curve[4]) / (curve[3] + curve[4])
    assert earnings["mean"].to_numpy() == pytest.approx(1e6 * np.array([0.05, 0.05, par + 0.01, par + 0.01]))
    expected = [1.05 * curve[2] / curve[1], 1, (1 + par) * curve[4] / curve[3], 1]
    assert values["mean"].to_numpy() == pytest.approx(1e6 * np.array(expected))


def test_behaviour_keeps_the_balance_sheet_constant(tmp_path):
    """At the par rate of a flat curve, new business earns what the old did."""
    loan = BOND | {"type": "loan", "rate": np.expm1(0.03), "behaviour": "loan", "amortisation": "linear"}
    behaviour = {"loan": {"prepayment": "20%"}, "b": {"category": "wholesale", "core": "40%", "run_off": "4Y"}}
    earnings, values = tables(tmp_path, [loan, ACCOUNT], STILL, behaviour=behaviour)
    # The overnight rate is quoted simply, and earned continuously: 0.01bp apart.
    assert earnings["mean"].to_numpy() == pytest.approx(1e6 * (np.expm1(0.03) - 0.01), abs=1)
    # New business with under a year left is marked against a simple rate: within 0.1bp.
    assert values["mean"].iloc[-1] == pytest.approx(0, abs=10)


def test_a_matched_book_has_no_risk_after_its_maturity_either(tmp_path):
    swap = {"fixed_frequency": "1Y", "float_frequency": "3M", "maturity": "2Y"}
    trades = [BOND | {"maturity": "2Y"}, swap, FLOATER | {"direction": "short", "maturity": "2Y"}]
    scenarios = HULL_WHITE | {"paths": 256}
    for table in tables(tmp_path, trades, scenarios):
        assert table[["mean", "at_risk"]].to_numpy() == pytest.approx(0, abs=1e-4)
    for table in tables(tmp_path, trades, scenarios, book="without hedges"):
        assert table.at_risk.iloc[2] > 5000


def test_earnings_at_risk_of_overnight_money_are_those_of_an_integrated_brownian_motion(tmp_path):
    lent = ACCOUNT | {"rate": "3%"}
    earnings, _ = tables(tmp_path, [lent], HO_LEE, behaviour={"b": {"category": "financial", "core": 0}})
    expected = 1e6 * 0.01 * np.sqrt(np.arange(5) + 1 / 3) * norm.ppf(0.95)
    assert (abs(earnings.at_risk - expected) < 4 * earnings.at_risk_se).all()


def test_resets_between_the_sets_dates(tmp_path):
    loan = FLOATER | {"start": "2016-01-05", "maturity": "2021-01-05", "fixing": "3%"}
    earnings, _ = tables(tmp_path, [loan], HO_LEE | {"paths": 16384}, horizon="2Y")
    resets = np.arange(2, 24, 3) / 12
    for year, row in enumerate(earnings.itertuples()):
        weights = np.clip(resets + 0.25, year, year + 1) - np.clip(resets, year, year + 1)
        deviation = 1e4 * np.exp(0.0075) * np.sqrt(weights @ np.minimum.outer(resets, resets) @ weights)
        assert abs(row.at_risk - deviation * norm.ppf(0.95)) < 4 * row.at_risk_se


def test_a_floor_bounds_a_loans_income_and_adds_its_mean_payoff(tmp_path):
    loan = FLOATER | {"start": "1Y", "maturity": "1Y", "float_frequency": "1Y", "floor": "3%", "type": "bond"}
    earnings, _ = tables(tmp_path, [loan], HO_LEE, horizon="2Y")
    second, forward, deviation = earnings.iloc[1], np.exp(0.03 + 1.5e-4) * np.exp(0.5e-4) - 1, 0.01 * np.exp(0.03)
    gap = (0.03 - forward) / deviation
    assert second["quantile"] == pytest.approx(30_000, abs=10)
    assert (
        abs(second["mean"] - 1e6 * (forward + deviation * (gap * norm.cdf(gap) + norm.pdf(gap)))) < 4 * second.mean_se
    )


def test_a_strategy_locks_the_income_of_a_floater_on_real_world_paths(tmp_path):
    scenarios = HULL_WHITE | {"paths": 256, "market_price_of_risk": 0.2}
    overlay = {"notional": 1e6, "strategies": {"lock": {"kind": "swap", "tenor": "5Y"}}}
    earnings, values = tables(tmp_path, [FLOATER], scenarios, book="lock", **overlay)
    assert earnings["mean"].to_numpy() == pytest.approx(2e6 * np.expm1(0.015))
    assert earnings.at_risk.to_numpy() == pytest.approx(0, abs=1e-4)
    assert values.at_risk.iloc[0] > 40_000


def test_what_workers_get_does_not_grow_with_the_loans(tmp_path):
    def size(count):
        loans = [BOND | {"notional": 1000 + number} for number in range(count)]
        return len(pickle.dumps(make_plan(load_run(run_of(tmp_path, loans, STILL))).jobs["irrbb"].work))

    assert size(300) < 1.01 * size(3)


def test_a_horizon_beyond_the_set_is_refused(tmp_path):
    with pytest.raises(InputError, match="allows 10 whole years"):
        list(tables(tmp_path, [BOND], STILL, horizon="12Y"))
