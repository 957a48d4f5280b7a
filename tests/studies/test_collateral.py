"""Exposure after collateral."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from collateral_runs import run_of, study
from scipy.stats import norm

from support import HULL_WHITE, LMM, findings, reference, write_book
from tenorcube import InputError
from tenorcube.models.sampling import Pseudo
from tenorcube.valuation.collateral import Agreements

NONE = {"collateral": "none"}


def profiles(run, **settings):
    table = study(run, "exposure", **settings).tables["profile"]
    return {name: rows.drop(columns="netting_set").set_index("time") for name, rows in table.groupby("netting_set")}


def test_the_reference_run_file():
    found = findings(reference("acceptance/collateral.toml"), {"scenarios.rates.paths": 8192})
    epe = found["exposure"].tables["profile"].pivot(index="netting_set", columns="time", values="discounted_epe")
    assert list(epe.loc["none", [1, 3, 6]]) == pytest.approx([2_597_515, 3_254_205, 2_703_487], rel=0.03)
    assert list(epe.loc["full", [1, 3, 6]]) == pytest.approx([414_220, 348_355, 210_139], rel=0.03)
    assert list(epe.loc["threshold", [1, 3, 6]]) == pytest.approx([1_069_101, 968_164, 804_759], rel=0.03)
    assert found["xva"].tables["xva"].set_index("netting_set").cva["none"] == pytest.approx(272_264, rel=0.02)


def test_a_long_swap_against_quadrature(tmp_path):
    csa = {"margin_period": "2W"}
    sets = {"none": NONE, "full": csa, "part": csa | {"threshold": 50_000, "own_threshold": 50_000}}
    swap = {"rate": "2.5%", "maturity": "20Y", "fixed_frequency": "6M", "float_frequency": "3M"}
    found = profiles(run_of(tmp_path, sets, [swap], rates={"horizon": "20Y", "paths": 4096, "sampling": "sobol"}))
    chances = -np.diff(np.exp(-0.02 * np.arange(81) / 4))
    cva = [0.6 * chances @ found[name].discounted_epe.to_numpy()[1:] for name in sets]
    assert cva == pytest.approx([13_663, 882, 4_361], rel=0.02)


@pytest.mark.parametrize("model", [HULL_WHITE, LMM], ids=["hull_white", "lmm"])
def test_the_limits(tmp_path, model):
    at_once = {"margin_period": 0}
    sets = {
        "none": NONE,
        "endless": {"threshold": "infinite", "own_threshold": "infinite"},
        "perfect": at_once,
        "they_post": at_once | {"posted_by": "counterparty"},
        "capped": at_once | {"threshold": 5000},
        "covered": {"initial_margin_held": 1e6},
        "overpaid": at_once | {"independent_amount": -700},
    }
    run = run_of(tmp_path, sets) | {"scenarios": {"rates": model | {"paths": 250, "horizon": "6Y"}}}
    found = profiles(run)
    alone = profiles({key: value for key, value in run.items() if key != "netting_sets"})["none"]
    for name in ("none", "endless"):
        pd.testing.assert_frame_equal(found[name], alone)
    assert all(each["mean"].equals(alone["mean"]) for each in found.values())
    assert not found["perfect"][["epe", "ene", "pfe"]].to_numpy().any()
    assert not found["they_post"].epe.any() and found["they_post"].ene.equals(alone.ene)
    assert list(found["capped"].pfe) == pytest.approx(list(alone.pfe.clip(upper=5000)))
    assert not found["covered"].epe.any() and found["covered"].ene[1.0] > 0
    assert list(found["overpaid"].epe) == pytest.approx([700] * 20 + [0] * 5)


def test_a_margin_period_leaves_a_normal_move_and_a_payment_a_spike(tmp_path):
    """A swap that pays 2,000 net in a week. Its value moves by the bonds' volatilities times their amounts."""
    swap = {"direction": "receive", "rate": "2.6%", "start": "2015-08-12", "maturity": "2016-02-12", "fixing": "3%"}
    swap |= {"fixed_frequency": "6M", "float_frequency": "6M", "netting_set": "spike"}
    run = run_of(tmp_path, {"spike": {}, "move": {}}, [swap, {"netting_set": "move"}], rates={"paths": 8192})
    unpaid, paid = (profiles(run, margin_period_flows=flows) for flows in ("unpaid", "paid"))
    assert unpaid["spike"].pfe[0] == pytest.approx(0, abs=0.1)
    assert paid["spike"].epe[0] == pytest.approx(-paid["spike"]["mean"][0], rel=1e-3) and paid["spike"].epe[0] > 1900

    times = np.append(0.25, np.arange(1, 11) / 2)
    amounts = np.exp(-0.03 * times) * np.array([1e6 * np.exp(0.0075), *[-15_000] * 9, -1_015_000])
    deviation = abs(amounts @ (1 - np.exp(-0.03 * (times - 0.02))) / 0.03) * 0.01 * 0.2
    today = unpaid["move"].loc[0]
    assert today.epe == pytest.approx(deviation * norm.pdf(0), abs=4 * today.epe_se)
    assert today.pfe == pytest.approx(deviation * norm.ppf(0.95), abs=4 * today.pfe_se)


@pytest.mark.parametrize("threshold", [0, 10])
@pytest.mark.parametrize("least", [1, 3, 6, 12, 30])
def test_a_minimum_transfer_against_daily_calls(least, threshold):
    """The value moves by one a day, and is seen once a quarter. With no margin period, nothing hides the error."""
    paths, random = 20_001, np.random.default_rng(0)
    terms = Agreements(
        np.array([[threshold, threshold, least]], float), np.array([np.nan]), np.zeros(1), np.array([9.0])
    )
    calls, (value, daily) = (
        terms.on(SimpleNamespace(first=0, size=paths, sampling=Pseudo(1, 1))),
        np.zeros((2, 1, paths)),
    )
    calls.balances(0.0, value)
    for day in range(1, 127):
        value = value + random.normal(size=value.shape)
        called = np.maximum(value - threshold, 0) - np.maximum(-value - threshold, 0)
        daily = np.where(abs(called - daily) >= least, called, daily)
        if day % 63 == 0:
            ours, theirs = (np.maximum(value - held, 0) for held in (calls.balances(day / 250, value), daily))
            assert ours.mean() == pytest.approx(theirs.mean(), rel=0.05)
            assert np.quantile(ours, 0.95) == pytest.approx(np.quantile(theirs, 0.95), rel=0.05)


def test_todays_balance_stays_until_a_call_is_large_enough(tmp_path):
    held = {"balance": -300, "margin_period": 0}
    found = study(run_of(tmp_path, {"stuck": held | {"minimum_transfer": 1e9}, "moves": held}), "exposure")
    posted = found.tables["collateral"].set_index(["netting_set", "time"]).posted
    assert list(posted["stuck"]) == [300] * 20 + [0]
    assert posted["moves", 0] == 300 and posted["moves", 1] > 5000


def test_collateral_and_effective_epe_follow_from_the_uncollateralised_profile(tmp_path):
    trades = [{"netting_set": "none"}, {"netting_set": "full"}, {"netting_set": "mirror", "direction": "receive"}]
    found = study(run_of(tmp_path, {"none": NONE, "full": {}, "mirror": {}}, trades, rates={"paths": 501}), "exposure")
    alone = found.tables["profile"].query("netting_set == 'none'")
    full, mirror = (found.tables["collateral"].query(f"netting_set == '{name}'") for name in ("full", "mirror"))
    assert set(found.tables["collateral"].netting_set) == {"full", "mirror"}
    for column, other in ((full.received, alone.epe), (full.posted, alone.ene), (mirror.posted_quantile, alone.pfe)):
        assert list(column) == pytest.approx(list(other))
    assert found.tables["total_collateral"].outflow_quantile.abs().max() < 1e-6
    summary, sums = found.tables["summary"].set_index("netting_set"), found.tables["profile"].groupby("time").ene.sum()
    assert summary.effective_epe["none"] == pytest.approx(alone.epe.cummax().iloc[1:5].mean())
    assert list(found.tables["total"].ene) == pytest.approx(list(sums))


def test_collateral_in_another_currency_adds_its_fx_risk(tmp_path):
    """A value of 90,000 that hardly moves is covered by euros, which move by 8% × √0.04."""
    sets, swap = {"euros": {"collateral_currency": "EUR"}}, {"direction": "receive", "rate": "21%", "maturity": "6M"}
    run = run_of(tmp_path, sets, [swap], rates={"paths": 4096, "horizon": "1Y"})
    assert any("FX risk is left out of: euros" in text for text in study(run, "exposure").warnings)
    run["markets"] = {"EUR": run["market"] | {"fx": {"pair": "EURUSD", "spot": 1.1, "volatility": "8%"}}}
    run["scenarios"]["rates"]["currencies"] = {"EUR": {"model": "hull_white", "speed": 0.05, "volatility": "0.8%"}}
    today = profiles(run)["euros"].loc[0]
    assert today.epe == pytest.approx(today["mean"] * 0.016 * norm.pdf(0), abs=4 * today.epe_se)


def test_new_trades_change_exposure_as_booking_them_does(tmp_path):
    sets = {"A": {"threshold": 9000, "minimum_transfer": 2000}, "B": NONE}
    new = [{"id": "N1", "netting_set": "A", "notional": 2e6}, {"id": "N2", "netting_set": "Fresh", "maturity": "2Y"}]
    run, file = run_of(tmp_path, sets, [{"maturity": "3Y"}]), write_book(tmp_path, *new, name="new.csv")
    before, after = (
        study(run, "exposure", new_trades=file),
        study(run | {"portfolio": [run["portfolio"], file]}, "exposure"),
    )
    keys, columns = ["netting_set", "time"], ["epe", "ene", "pfe"]
    rise = after.tables["profile"].set_index(keys).sub(before.tables["profile"].set_index(keys), fill_value=0)
    given = before.tables["new_trades_profile"].set_index(keys)[[f"incremental_{name}" for name in columns]]
    np.testing.assert_allclose(given, rise.loc[["A", "Fresh"], columns], atol=1e-6)
    peaks = [{each.key: each.value for each in found.headlines} for found in (before, after)]
    assert peaks[0]["incremental_peak_pfe"] == pytest.approx(peaks[1]["peak_pfe"] - peaks[0]["peak_pfe"])


def test_what_is_left_out_or_out_of_reach_is_said(tmp_path):
    run = run_of(tmp_path, {"A": {}}, [{}, {"type": "bond", "direction": "long"}])
    assert (
        "Bonds, loans and deposits are in no netting set, and so are left out: T1." in study(run, "exposure").warnings
    )
    with pytest.raises(InputError, match='margin period of "A" ends more than a step after the horizon'):
        study(run_of(tmp_path, {"A": {"margin_period": "6M"}}), "exposure")
