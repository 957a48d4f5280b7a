"""The ratio on every path, netting sets, new trades and initial margin."""

import numpy as np
import pandas as pd
import pytest
from nsfr_support import RATES, SPREADS, SWAP, Plainly, fva, on_paths, run_of, study

from support import FLAT, blocks, findings, write_book
from tenorcube.example.synthetic import synthetic_history
from tenorcube.flows.plan import make_plan
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.loading import load_run
from tenorcube.studies.inputs import Inputs

COSTS = ["fca", "fva1", "fva2", "mva", "total"]
OTHER = {"id": "other", "direction": "receive", "notional": 6e7, "rate": "2%", "maturity": "3Y", "netting_set": "b"}


def test_the_ratio_under_standard_funding_and_its_parts(tmp_path):
    book = write_book(tmp_path, SWAP)
    tables = study(book, weights="at_issue", rsf_floor=1e6, target=1.05, quantiles=[0.1, 0.9]).tables
    value = on_paths(book)[0][0, :10]
    posted = np.maximum(value, 0)
    rsf = posted + 0.2 * abs(value) + 850_000
    assert (rsf < 1e6).any()
    for tenor, weight in (("6M", 0.5), ("1Y", 1), ("2Y", 1)):
        ratio, rows = (
            (1.2e6 + weight * (posted + 1e6)) / np.maximum(rsf, 1e6),
            tables["nsfr"].query(f"tenor == '{tenor}'"),
        )
        np.testing.assert_allclose([rows["mean"], rows.breach_probability], [ratio.mean(1), (ratio < 1.05).mean(1)])
        quantiles = tables["nsfr_quantiles"].query(f"tenor == '{tenor}'").nsfr
        np.testing.assert_allclose(quantiles, np.quantile(ratio, [0.1, 0.9], 1, method="inverted_cdf").T.ravel())
        ever = tables["breaches"].set_index("tenor").breach_probability[tenor]
        assert ever == pytest.approx((ratio < 1.05).any(axis=0).mean())
        debt, rows = np.maximum(1.05 * rsf - 1.2e6, 0) / weight, tables["debt"].query(f"policy == '{tenor}'")
        expected = np.mean([posted + 1e6, np.maximum(debt, posted + 1e6), debt], axis=-1)
        np.testing.assert_allclose(rows[["without_nsfr", "with_nsfr", "stable_debt"]].T, expected)
    heat = tables["nsfr_histogram"].query("time == 2")
    np.testing.assert_allclose(heat.share, np.histogram(ratio[4], [*heat.lower, np.inf])[0] / 2000)
    assert (heat.share > 0).sum() > 5
    parts = tables["rsf"][["net_derivative_assets", "gross_derivative_liabilities", "initial_margin", "total"]]
    np.testing.assert_allclose(parts.T, np.mean([posted, 0.2 * abs(value), 0 * rsf + 850_000, rsf], axis=-1))


def test_a_book_that_needs_nothing_has_a_ratio_at_the_floor_and_no_cost(tmp_path):
    found = study(write_book(tmp_path, SWAP, SWAP | {"direction": "receive"}), initial_margin=0)
    np.testing.assert_allclose(found.tables["nsfr"]["mean"], 1.2e6 / 20_000)
    assert found.tables["fva"].total.max() < 1e-6
    assert found.tables["fva"].lowest_nsfr.isna().all()
    assert "nothing is due to the NSFR" in found.answer


@pytest.mark.parametrize("paths", [2, 3, 70])
def test_a_handful_of_paths_is_enough(tmp_path, paths):
    ours = fva(write_book(tmp_path, SWAP | {"rate": "1%"}), {"paths": paths}, bid_ask=0.5)
    assert 0 < ours.total["perfect"] <= ours.total["adaptive"] * (1 + 1e-12)


@pytest.mark.parametrize("margin", [1e6, "schedule"])
def test_a_netting_set_costs_what_it_would_as_the_only_one(tmp_path, margin):
    sets = study(write_book(tmp_path, SWAP, OTHER), bid_ask=0.6, initial_margin=margin).tables["netting_sets"]
    for name, trade, share in (("book", SWAP, 0.625), ("b", OTHER, 0.375)):
        own = {"capital": 1.2e6 * share, "initial_margin": margin if margin == "schedule" else margin * share}
        alone = fva(write_book(tmp_path, trade, name=f"{name}-alone.csv"), bid_ask=0.6, **own)
        columns = [*COSTS, "total_se"]
        pd.testing.assert_frame_equal(sets[sets.netting_set == name].set_index("policy")[columns], alone[columns][:-2])


def test_gross_liabilities_net_across_sets_only_by_default_and_with_a_warning(tmp_path):
    book = write_book(tmp_path, SWAP, OTHER)
    values = on_paths(book)[0][:, :10]
    netted, gross = study(book), study(book, gross_liabilities="netting_sets")
    owed = np.maximum(-values, 0).sum(axis=0) + np.maximum(values.sum(axis=0), 0)
    np.testing.assert_allclose(gross.tables["rsf"].gross_derivative_liabilities, 0.2 * owed.mean(axis=1))
    np.testing.assert_allclose(netted.tables["rsf"].gross_derivative_liabilities, 0.2 * abs(values.sum(0)).mean(axis=1))
    assert "set by set" in netted.warnings[0]
    assert not gross.warnings


@pytest.mark.parametrize("margin", [1e6, "net_schedule"])
@pytest.mark.parametrize("netting_set", ["book", "a"])
def test_the_increment_is_the_difference_of_two_runs_on_the_same_paths(tmp_path, margin, netting_set):
    longer = SWAP | {"id": "new", "notional": 1e7, "netting_set": netting_set}
    booked, settings = [SWAP | {"maturity": "4Y"}, OTHER], {"bid_ask": 0.7, "initial_margin": margin}
    settings["gross_liabilities"] = "netting_sets"
    tables = study(
        write_book(tmp_path, *booked), new_trades=write_book(tmp_path, longer, name="n.csv"), **settings
    ).tables
    before, increment = tables["fva"].set_index("policy"), tables["increment"].set_index("policy")
    after = fva(write_book(tmp_path, *booked, longer, name="both.csv"), **settings)
    pd.testing.assert_frame_equal(increment[COSTS], after[COSTS] - before[COSTS], rtol=1e-4)
    assert increment.total_se["optimal"] < 0.5 * after.total_se["optimal"]


def margin_profile(book, top=FLAT, margin="schedule"):
    return study(book, {"horizon": "8Y", "paths": 200}, top, initial_margin=margin).tables["rsf"].initial_margin / 0.85


def test_the_schedule_steps_down_with_maturity_and_notional(tmp_path):
    assert list(margin_profile(write_book(tmp_path, {"maturity": "6Y"}))) == pytest.approx(
        [40_000] * 3 + [20_000] * 6 + [10_000] * 3
    )
    amortising = {"maturity": "3Y", "amortisation": "1Y=600000 | 2Y=200000"}
    expected = pytest.approx([20_000, 20_000, 12_000, 6000, 2000, 2000])
    assert list(margin_profile(write_book(tmp_path, amortising))) == expected
    assert list(margin_profile(write_book(tmp_path, amortising | {"type": "cap", "direction": "long"}))) == expected
    swaption = {"type": "swaption", "position": "long", "expiry": "1Y", "settlement": "cash"}
    assert list(margin_profile(write_book(tmp_path, swaption))) == pytest.approx([40_000] * 2)


def test_the_net_schedule_takes_each_paths_net_to_gross_ratio(tmp_path):
    trades = [{"netting_set": "x"}, {"direction": "receive", "notional": 5e5, "rate": "2.5%", "netting_set": "y"}]
    values = on_paths(write_book(tmp_path, *trades), {"horizon": "8Y", "paths": 200}, FLAT)[0][:, :10]
    replacement, gross = np.maximum(values, 0).sum(axis=0), 1.5e6 * np.array([0.04] + [0.02] * 6 + [0.01] * 3)
    ratio = np.where(replacement > 0, np.maximum(values.sum(axis=0), 0) / np.maximum(replacement, 1e-9), 1)
    together = write_book(tmp_path, *(trade | {"netting_set": "x"} for trade in trades))
    assert 0.1 < ratio.mean() < 0.9
    np.testing.assert_allclose(
        margin_profile(together, margin="net_schedule"), gross * (0.4 + 0.6 * ratio.mean(axis=1))
    )


@pytest.fixture
def with_lifetime_risk(tmp_path):
    (tmp_path / "history.csv").write_text(synthetic_history())
    run = run_of(write_book(tmp_path, SWAP, OTHER), {"paths": 128}, FLAT, initial_margin="life", weights="at_issue")
    life = {"type": "lifetime_risk", "scenarios": "rates", "history": "usd", "data_models": ["absolute"]}
    run["studies"]["life"] = life | {"window": ["2008-09-01", "2009-08-31"]}
    return run | {"histories": {"usd": {"files": [str(tmp_path / "history.csv")], "kind": "swap", "unit": "%"}}}


def test_margin_is_that_of_the_mirrored_book_path_by_path(with_lifetime_risk, tmp_path):
    hedges = SWAP | {"direction": "receive"}, OTHER | {"direction": "pay"}
    mirrored = {"portfolio": write_book(tmp_path, *hedges, name="hedges.csv")}
    plan = make_plan(load_run(with_lifetime_risk | mirrored))
    (block,) = blocks(plan.scenarios["rates"])
    source, book = Inputs(plan.market, plan.scenarios).margin_source("life", ""), plan.jobs["life"].book
    margin, (netted,) = (
        np.stack(list(source.on(each, block.grid.times).along(block.paths)), axis=1) for each in (book, book.merged())
    )
    values, numeraire = on_paths(with_lifetime_risk["portfolio"], {"paths": 128}, FLAT)
    tables = findings(with_lifetime_risk)["f"].tables
    assert margin[:, 2].std(axis=1).min() > 1000
    expected = Plainly(values.sum(axis=0), numeraire, SPREADS, margin=netted).fixed(1.0, 10).mean(axis=1)
    np.testing.assert_allclose(tables["fva"].set_index("policy").loc["1Y", COSTS[:4]].astype(float), expected)
    alone = Plainly(values[0], numeraire, SPREADS, margin=margin[0], capital=450_000).fixed(1.0, 6)[1].mean()
    assert tables["netting_sets"].set_index(["netting_set", "policy"]).fva1["b", "1Y"] == pytest.approx(alone)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"studies.f.initial_margin": "lfe"}, 'initial_margin: there is no other study "lfe". Did you mean "life"'),
        ({"studies.life": {"type": "exposure", "scenarios": "rates"}}, "Name a lifetime_risk or simm study"),
        ({"scenarios.more": RATES, "studies.life.scenarios": "more"}, 'initial_margin: "life" runs on the set "more"'),
    ],
)
def test_a_margin_study_that_does_not_fit_is_refused(with_lifetime_risk, changes, message):
    with pytest.raises(InputError, match=message):
        make_plan(load_run(with_lifetime_risk, changes))


@pytest.mark.parametrize(
    ("rates", "settings", "message"),
    [
        ({}, {"spreads": {"6M": "1%"}}, "f.spreads: no tenor is feasible: none of 6M .* left after a step of 6M"),
        ({"step": "3M"}, {"spreads": {"3M": "1%"}, "weights": "at_issue"}, "Add a tenor of six months or more"),
        ({}, {"factors": {"issued_securities": 0}}, "no tenor is feasible.* factors.issued_securities"),
        ({}, {"spreads": {"9M": "1%", "2Y": "1%"}}, "f.spreads: 9M is not a whole number of steps of 6M"),
        ({"horizon": "4Y"}, {}, "f.scenarios: the trades last 5.00 years"),
        ({"market_price_of_risk": 0.1}, {}, "is a real-world set"),
        ({}, {"target": 110}, 'f.target: .* as in "110%"'),
        ({}, {"target": "5%"}, "f.target: 5% is under 10%. Give the whole ratio"),
        ({}, {"target": 0}, "f.target: should be greater than 0"),
        ({}, {"initial_margin": -1}, "f.initial_margin: should be greater than or equal to 0"),
        ({}, {"rules": "bale"}, 'Did you mean "basel"'),
        ({}, {"factors": {"level1": 0}}, 'f.factors.level1: .* Did you mean "level_1"'),
        ({}, {"factors": {"level_1": [0, 1]}}, "f.factors.level_1: has 2 factors"),
        ({}, {"factors": {"initial_margin": [0, 1, 1]}}, "does not depend on maturity"),
        ({}, {"factors": {"gross_derivative_liabilities": 0}, "gross_liability_factor": 0}, "are one factor"),
    ],
)
def test_bad_settings_are_refused_before_any_path(tmp_path, rates, settings, message):
    with pytest.raises(InputError, match=message):
        make_plan(load_run(run_of(write_book(tmp_path, SWAP), rates, **settings)))


@pytest.mark.parametrize(
    ("trade", "message"),
    [
        ({}, "new_trades: .* already has T0"),
        ({"id": "new", "maturity": "7Y"}, "new_trades: the trades last 7.00 years"),
        ({"id": "new", "netting_set": "Book"}, "differ only in letter case"),
    ],
)
def test_new_trades_that_do_not_fit_are_refused(tmp_path, trade, message):
    with pytest.raises(InputError, match=message):
        make_plan(load_run(run_of(write_book(tmp_path, SWAP), new_trades=write_book(tmp_path, trade, name="new.csv"))))
