from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql
import tomli_w
from nsfr_support import RATES, SPREADS, SWAP, Plainly, asf_weight, fva, on_paths, run_of, study

from support import FLAT, LMM, SLOPED, blocks, command, findings, table_bytes, totals_of, write_book
from tenorcube.flows.plan import make_plan
from tenorcube.schemas.loading import load_run
from tenorcube.studies.nsfr_fva.adaptive import DecisionRule, adaptive_policy, fold_of

PARTS = ["fca", "fva1", "fva2", "mva"]
YEARS = {"6M": 0.5, "1Y": 1.0, "2Y": 2.0}


@pytest.mark.parametrize("weights", ["at_issue", "residual"])
@pytest.mark.parametrize("bid_ask", [1, 0.9, 0])
@pytest.mark.parametrize("spreads", [(40, 50, 65), (20, 45, 46), (-10, -5, 3)])
def test_the_shortest_path_and_the_bound_are_the_best_of_all_enumerated_policies(tmp_path, weights, bid_ask, spreads):
    book, rates = write_book(tmp_path, SWAP | {"maturity": "3Y", "rate": "2%"}), {"paths": 100}
    quoted = {tenor: spread / 1e4 for tenor, spread in zip(YEARS, spreads, strict=True)}
    tables = study(book, rates, weights=weights, bid_ask=bid_ask, spreads=quoted).tables
    ours, (values, numeraire) = tables["fva"].set_index("policy"), on_paths(book, rates)
    plainly = Plainly(values[0], numeraire, {YEARS[tenor]: quoted[tenor] for tenor in YEARS}, weights, bid_ask)
    costs = np.array([cost for _, cost in plainly.every_policy(0, 6)])
    assert ours.total["optimal"] == pytest.approx(costs.mean(axis=1).min(), rel=1e-9)
    assert ours.total["perfect"] == pytest.approx(costs.min(axis=0).mean(), rel=1e-9)
    for tenor in ours.index[ours.feasible][:-3]:
        np.testing.assert_allclose(ours.loc[tenor, PARTS].astype(float), plainly.fixed(YEARS[tenor], 6).mean(axis=1))

    plan = tables["plan"]
    starts = np.flatnonzero(plan.action == "issue")
    arcs = [plainly.arc(YEARS[plan.tenor[a]], a, b) for a, b in zip(starts, [*starts[1:], 6], strict=True)]
    np.testing.assert_allclose(ours.loc["optimal", PARTS].astype(float), sum(arcs).mean(axis=1))


def test_fca_is_a_strip_of_vasicek_swaptions(tmp_path):
    twin, strip = ql.Vasicek(0.02, 0.2, 0.03, 0.01), 0.0
    for expiry in np.arange(1, 10) / 2:
        payments = np.arange(expiry + 0.5, 5.01, 0.5)
        coupons = 0.0125 + (payments == 5)

        def swap(rate, expiry=expiry, payments=payments, coupons=coupons):
            return 1 - coupons @ [twin.discountBond(expiry, payment, rate) for payment in payments]

        rate = ql.Brent().solve(swap, 1e-13, 0.02, 0.01)
        puts = [twin.discountBondOption(ql.Option.Put, twin.discountBond(expiry, t, rate), expiry, t) for t in payments]
        strip += 0.005 * 0.5 * np.exp(-0.005 * expiry) * 1e8 * (coupons @ puts)
    ours = fva(write_book(tmp_path, SWAP), {"paths": 2**15, "sampling": "sobol"}).loc["1Y"]
    assert abs(ours.fca - strip) < 4 * ours.fca_se < 0.005 * strip


@pytest.mark.parametrize("weights", ["at_issue", "residual"])
@pytest.mark.parametrize("bid_ask", [1, 0.5])
@pytest.mark.parametrize(
    "model", [RATES | {"sampling": "antithetic"}, LMM | {"horizon": "5Y", "paths": 1024}], ids=["vasicek", "lmm"]
)
def test_more_information_never_costs_more_and_the_ratio_holds(tmp_path, weights, bid_ask, model):
    book = write_book(tmp_path, SWAP, {"direction": "receive", "notional": 4e7, "maturity": "3Y", "netting_set": "b"})
    run = run_of(book, top=SLOPED, weights=weights, bid_ask=bid_ask, target=1.1)
    tables = findings(run | {"scenarios": {"rates": model}})["f"].tables
    ours = tables["fva"].query("feasible").set_index("policy")
    assert ours.total["perfect"] <= ours.total["adaptive"] * (1 + 1e-12)
    assert ours.saving["adaptive"] > -2 * ours.saving_se["adaptive"] - 1e-9
    assert ours.total["optimal"] <= ours.total[:-3].min() * (1 + 1e-12)
    assert (ours.lowest_nsfr >= 1.1).all()
    np.testing.assert_allclose(ours.nsfr_cost, ours.total - ours.fca - ours.mva, atol=1e-6)
    plan = tables["plan"]
    held_for = plan.time + plan.time[1] - plan.time.where(plan.action == "issue").ffill()
    counted = plan.tenor.map(YEARS) - held_for * (weights == "residual")
    assert list(plan.weight) == [asf_weight(years) for years in counted]


def test_with_a_buy_back_cost_the_adaptive_policy_gains_on_the_plan_but_stays_short_of_foresight(tmp_path):
    ours = fva(write_book(tmp_path, SWAP), {"paths": 8000}, bid_ask=0.5)
    assert ours.saving["adaptive"] > 10 * ours.saving_se["adaptive"]
    assert ours.saving["perfect"] > ours.saving["adaptive"] + 4 * ours.saving_se["perfect"]
    assert ours.buy_back["2Y"] > ours.buy_back["optimal"] > 0


def test_without_a_buy_back_cost_the_adaptive_policy_is_perfect(tmp_path):
    ours = fva(write_book(tmp_path, SWAP), weights="at_issue")
    assert ours.total["adaptive"] == pytest.approx(ours.total["perfect"], rel=1e-12)
    assert ours.total["adaptive"] < ours.total["optimal"]


def test_without_randomness_the_adaptive_policy_is_the_shortest_path(tmp_path):
    ours = fva(write_book(tmp_path, SWAP | {"rate": "1%"}), {"volatility": "1e-9", "paths": 256}, bid_ask=0.3)
    assert ours.total["adaptive"] == pytest.approx(ours.total["optimal"], rel=1e-6)
    assert ours.total["optimal"] < 0.95 * ours.total[:3].min()


@pytest.fixture
def fitted(tmp_path):
    """The first pass's training paths and the rules fitted on them, with the block's need."""
    plan = make_plan(load_run(run_of(write_book(tmp_path, SWAP), bid_ask=0.5)))
    (block,), job = blocks(plan.scenarios["rates"]), plan.jobs["f"]
    (value,), sums = job.book.values(block.paths), totals_of(job, plan.scenarios["rates"]).sums
    ((tariff, requirement),) = job.work.args[0].requirements(block, {"unfunded": value, "owed": np.maximum(-value, 0)})
    training = [sums[f"training 0 {fold}"] for fold in (0, 1)]
    return tariff, requirement.need, training, [DecisionRule.fit(tariff, paths) for paths in training]


def test_no_path_is_valued_with_a_rule_that_was_fitted_on_it(fitted):
    tariff, need, training, rules = fitted
    blind, held = DecisionRule.fit(tariff, []), adaptive_policy(rules, tariff, need, 0)
    changed = (adaptive_policy([blind, rules[1]], tariff, need, 0) != held).any(axis=0)
    assert changed.sum() > 100
    assert not np.isin(need.value[1, changed], training[0][0].value[1]).any()
    paths = np.arange(256)
    assert (fold_of(paths) == fold_of(paths ^ 1)).all()
    assert (fold_of(paths) == fold_of(paths % 32)).all()


def test_an_adaptive_decision_does_not_depend_on_the_future(fitted):
    tariff, need, _, rules = fitted
    swapped = {name: getattr(need, name).copy() for name in ("value", "margin", "shortfall", "deflator")}
    for array in swapped.values():
        array[5:] = array[5:, ::-1]
    before, after = (adaptive_policy(rules, tariff, paths, 0) for paths in (need, replace(need, **swapped)))
    assert (before[:5] == after[:5]).all()
    assert (before[5:] != after[5:]).any()


def test_a_target_above_one_scales_the_requirement(tmp_path):
    book = write_book(tmp_path, SWAP)
    values, numeraire = on_paths(book)
    expected = Plainly(values[0], numeraire, SPREADS, target=1.2).fixed(1.0, 10)
    ours = fva(book, weights="at_issue", target="120%").loc["1Y"]
    np.testing.assert_allclose(ours[PARTS].astype(float), expected.mean(axis=1))
    assert ours.total_se == pytest.approx((expected[1] + expected[2]).std(ddof=1) / np.sqrt(2000))


def test_funding_stops_with_the_last_payment_between_grid_dates(tmp_path):
    """With g = 0 and a swap that is never an asset, the stable debt is 0.85 IM throughout, and all debt IM."""
    book = write_book(tmp_path, {"rate": "50%", "maturity": "14M"})
    rates = {"volatility": "1e-9", "start": "3%", "paths": 64}
    settings = {"capital": 0, "gross_liability_factor": 0, "spreads": {"2Y": "1%"}, "bid_ask": 0.5}
    ours = fva(book, rates, weights="at_issue", **settings).loc["optimal"]
    carry = 0.5 + 0.5 * np.exp(-0.02) + np.exp(-0.04) / 6
    buy_back = 0.5 * (2 - 14 / 12) * np.exp(-0.04 * 14 / 12)
    assert (ours.total, ours.buy_back) == pytest.approx((10_000 * carry + 8500 * buy_back, 8500 * buy_back), rel=1e-6)


@pytest.mark.parametrize("model", [LMM, {"model": "hull_white", "speed": 0.03, "volatility": "1%", "seed": 1}])
def test_a_real_thirty_year_swap_runs_on_a_thirty_year_set(tmp_path, model):
    run = run_of(write_book(tmp_path, {"maturity": "30Y", "rate": "par"}), top=SLOPED, bid_ask=0.8, capital=0)
    run["scenarios"]["rates"] = model | {"paths": 128, "horizon": "30Y", "step": "6M"}
    tables = findings(run)["f"].tables
    assert tables["plan"].time.iloc[-1] == 30
    assert str(tables["plan"].date.iloc[-1].date()) == "2044-10-24"
    assert (tables["fva"].query("feasible").total > 0).all()


@pytest.mark.slow
def test_tables_are_the_same_bytes_on_any_number_of_workers(tmp_path):
    book, new = write_book(tmp_path, SWAP), write_book(tmp_path, {"id": "N", "netting_set": "b"}, name="new.csv")
    run = run_of(book, {"paths": 40_000}, FLAT, bid_ask=0.5, new_trades=new, initial_margin="net_schedule")
    (tmp_path / "run.toml").write_text(tomli_w.dumps(run))
    for workers in (1, 2):
        done = command("run", tmp_path / "run.toml", "--direct", "--workers", workers, "--out", tmp_path / str(workers))
        assert done.returncode == 0, done.stderr
    assert table_bytes(tmp_path / "1") == table_bytes(tmp_path / "2") != {}
