"""Counterparty capital over the life of a book, and its cost."""

import numpy as np
import pytest
from scipy.integrate import quad

from capital_support import NAMES, RATES, WORLD, abroad, mixed_book, on_path, run_of
from made_up_histories import random_curves, write_history
from support import blocks, findings, reference, write_book
from tenorcube.flows.plan import make_plan
from tenorcube.rules.capital import ba_cva, sa_ccr
from tenorcube.schemas.loading import load_run
from tenorcube.studies import counterparty_capital
from tenorcube.studies.jobs import Tile
from tenorcube.studies.tiles import GroupPlan
from tenorcube.valuation import book


def with_study(run, **settings):
    study = {"type": "counterparty_capital", "scenarios": "rates", **settings}
    return {"scenarios": {"rates": RATES}} | run | {"studies": run.get("studies", {}) | {"c": study}}


def study(run, **settings):
    return findings(with_study(run, **settings), only="c")["c"].tables


@pytest.mark.slow
def test_the_reference_run():
    tables = findings(reference("acceptance/capital.toml"), only="capital")["capital"].tables
    assert tables["ead"].ead.tolist() == pytest.approx([3_525_024, 11_539_746], abs=1)
    assert tables["capital"].loc[0, ["ccr_rwa", "cva_capital"]].tolist() == pytest.approx(
        [12_597_254, 3_240_950], abs=1
    )
    later = tables["profile"].set_index(["netting_set", "time"]).loc["corporate", 3.5]
    assert abs(later.ead - 10_607_735) < 4 * later.ead_se


@pytest.mark.parametrize("rules", ["basel", pytest.param("eu", marks=pytest.mark.slow)])
def test_a_later_date_on_a_path_is_a_run_made_on_that_day(tmp_path, rules):
    trades, columns = mixed_book(), ",threshold,own_threshold,minimum_transfer,independent_amount,haircut"
    run = run_of(tmp_path, trades, "a,B,none,,,,-5000,\nb,A,csa,20000,10000,5000,3000,2%", columns, markets=abroad())
    run = with_study(run | {"scenarios": {"rates": WORLD}}, rules=rules, quantiles=[])
    plan = make_plan(load_run(run))
    job, block = plan.jobs["c"], next(blocks(plan.scenarios["rates"]))
    sums = GroupPlan.of(job.book, {"c": job}).on(Tile(block))["c"].book
    totals = job.work(block, sums).per_path["totals"]

    def today(of_run):
        return list(make_plan(load_run(of_run)).jobs["c"].combine.args[0].today.totals.values())

    assert totals[:, 0, 0] == pytest.approx(today(run), rel=1e-6)
    counts = set()
    for path in range(4):
        later = on_path(tmp_path, run, trades, block.paths, 1.5, path)
        assert totals[:, 6, path] == pytest.approx(today(later), rel=2e-4)
        counts.add(len((tmp_path / "later.csv").read_text().splitlines()))
    assert len(counts) == 2, "Some paths should have exercised the swaption, and some not."


def yearly_capital(left):
    """Of a swap of 100m that is worth nothing: 12% of its RWA, at weights of 100% and 7%."""
    add_on = 0.005 * 1e8 * sa_ccr.supervisory_duration(0, left, 0.05) * sa_ccr.maturity_factor(left)
    ead = sa_ccr.exposure(0.0, 0.0, add_on, 1.4, 0.05).ead
    alone = ba_cva.stand_alone(0.07, ba_cva.effective_maturity(left, 1.0), ead, 1.4, 0.05)
    return 0.12 * (ead + 12.5 * ba_cva.cva_capital(alone, alone**2, 0.65, 0.5))


def test_kva_on_capital_that_is_set_yearly_and_paid_in_arrears():
    assert sum(0.1 * yearly_capital(5 - year) * np.exp(-0.04 * (year + 1)) for year in range(5)) == pytest.approx(
        247_157, abs=0.5
    )


@pytest.mark.parametrize(("years", "step", "hazard_rate"), [(5, "3M", 0), (5, "1Y", 0.03), (0.25, "6M", 0)])
def test_kva_is_the_integral_of_that_capital(tmp_path, years, step, hazard_rate):
    swap = {
        "notional": 1e8,
        "rate": "par",
        "maturity": f"{round(12 * years)}M",
        "fixed_frequency": "3M",
        "float_frequency": "3M",
    }
    names = f"counterparty,class,sector,rating,hazard_rate\nB,corporate,industrial,BB,{hazard_rate}"
    run = run_of(
        tmp_path, [swap], names=names, rate=0.04, scenarios={"rates": RATES | {"volatility": 1e-9, "step": step}}
    )
    tables = study(run, cost="10%", discount_spread="1%", parameters={"capital_ratio": "12%"})
    expected = quad(lambda t: 0.1 * yearly_capital(years - t) * np.exp(-(0.05 + hazard_rate) * t), 0, years, limit=200)[
        0
    ]
    assert tables["kva"].kva[0] == pytest.approx(expected, rel=2e-3) == tables["costs"].kva[2]


def test_groups_keep_counterparties_whole_and_change_no_figure(tmp_path, monkeypatch):
    trades = [
        {"netting_set": f"s{n}", "maturity": f"{1 + n}Y", "direction": ("pay", "receive")[n % 2]} for n in range(5)
    ]
    run = run_of(tmp_path, trades, "\n".join(f"s{n},{'AB'[n % 2]},none" for n in range(5)))
    whole = study(run, cost="10%")
    for module in (book, counterparty_capital):
        monkeypatch.setattr(module, "GROUP_SIZE", 2)
    grouped = study(run, cost="10%")
    for name in ("costs", "kva", "total", "profile", "quantiles"):
        assert grouped[name].select_dtypes("number").to_numpy() == pytest.approx(
            whole[name].select_dtypes("number").to_numpy(), nan_ok=True, abs=1e-6
        )
    assert whole["kva"].kva.sum() == pytest.approx(whole["costs"].kva[2])


def test_short_sets_that_pay_between_dates_have_their_kva_beside_a_long_one(tmp_path):
    lives = {"a": 1, "b": 7, "c": 16, "d": 49, "long": 144}
    swap = {"direction": "receive", "notional": 1e6, "rate": "3%", "fixed_frequency": "1Y"}
    trades = [swap | {"netting_set": name, "maturity": f"{months}M"} for name, months in lives.items()]
    still = RATES | {"horizon": "12Y", "step": "1Y", "paths": 64, "volatility": 1e-7}
    run = run_of(tmp_path, trades, "\n".join(f"{name},B,none" for name in lives), rate=0.0, scenarios={"rates": still})
    found = study(run, cost="10%")["kva"].set_index("netting_set").ccr_kva
    for name, months in lives.items():
        life = months / 12
        left = life * (np.arange(20_000) + 0.5) / 20_000
        value = 0.03 * np.minimum(np.ceil(left), life)
        add_on = 0.005 * np.maximum((1 - np.exp(-0.05 * left)) / 0.05, 0.04) * np.sqrt(np.clip(left, 0.04, 1))
        expected = 0.1 * 0.08 * 1.4e6 * life * (value + add_on).mean()
        assert found[name] == pytest.approx(expected, rel=0.04 if months == 1 else 0.02)


@pytest.mark.slow
def test_the_kva_of_new_trades_is_what_booking_them_adds(tmp_path):
    booked = [{"netting_set": name} for name in ("book", "same", "other")]
    added = [
        {"id": "N1", "direction": "receive", "maturity": "6Y"},
        {"id": "N2", "netting_set": "new", "maturity": "2Y"},
    ]
    sets, names = "book,B,none,\nsame,B,csa,\nother,A,none,\nnew,C,csa,schedule", f"{NAMES}\nC,sovereign,sovereign,A"
    before, after = (
        study(run_of(tmp_path, each, sets, ",initial_margin_held", names), cost="10%")
        for each in (booked, booked + added)
    )
    run = run_of(tmp_path, booked, sets, ",initial_margin_held", names)
    found = study(run, cost="10%", new_trades=write_book(tmp_path, *added, name="new.csv"))
    assert found["increment"].after[4:].tolist() == pytest.approx(after["costs"].kva.tolist())
    # The short new set halves the early intervals, which the run without it does not.
    assert found["increment"].before[4:].tolist() == pytest.approx(before["costs"].kva.tolist(), rel=2e-3)
    changes = (
        after["kva"].set_index("netting_set").ccr_kva.sub(before["kva"].set_index("netting_set").ccr_kva, fill_value=0)
    )
    assert found["increment_by_netting_set"].set_index("netting_set").ccr_kva.to_dict() == pytest.approx(
        changes[["book", "new"]].to_dict(), rel=5e-3
    )


@pytest.mark.slow
def test_market_risk_capital_stands_beside_the_others_as_its_own_study_has_it(tmp_path):
    life = {"type": "lifetime_risk", "scenarios": "rates", "history": "past", "capital": {"cost": "10%"}}
    life |= {"window": ["2013-01-01", "2013-12-31"], "data_models": ["absolute", "relative"]}
    run = run_of(tmp_path, [{}], histories=write_history(tmp_path, random_curves()), studies={"life": life})
    found = findings(with_study(run, cost="10%", discount_spread="10%", market_risk="life"))
    costs, own = found["c"].tables["costs"].set_index("requirement"), found["life"].tables["summary"]
    assert costs.loc["market risk", ["capital", "kva"]].tolist() == pytest.approx(
        [own.capital_today.max(), own.kva.max()]
    )
    assert costs.kva["total, trading book"] == pytest.approx(costs.kva[["counterparty", "cva", "market risk"]].sum())
