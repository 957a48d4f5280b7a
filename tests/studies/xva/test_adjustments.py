"""The value adjustments, against closed forms and against each other."""

import numpy as np
import pandas as pd
import pytest
from collateral_runs import run_of, study
from scipy.integrate import quad
from scipy.stats import norm

from support import HULL_WHITE, LMM, write_book
from tenorcube import InputError
from tenorcube.studies.xva import allocation
from tenorcube.valuation import book

NONE = {"collateral": "none"}
FIGURES = ["cva", "dva", "fca", "fba", "colva", "mva", "fva", "total"]
SWAPTION = {"type": "swaption", "position": "long", "start": "2Y", "maturity": "3Y"}
CAP = {"type": "cap", "direction": "long", "maturity": "3Y"}


def xva(run, **settings):
    return study(run, "xva", **{"funding_spread": "50bp", "bank": "Us"} | settings)


def by_set(run, **settings):
    return xva(run, allocation=False, **settings).tables["xva"].set_index("netting_set")


def annuity(rate, years):
    return -np.expm1(-rate * years) / rate


@pytest.mark.parametrize(
    ("maturity", "years"), [("2016-02-08", 3 / 360), ("2016-06-16", 131 / 360), ("2020-09-21", 4.628)]
)
def test_a_sum_that_is_owed_costs_its_value_times_the_chance_of_loss(tmp_path, maturity, years):
    """Its discounted value is the same until it is paid, so each integral has a closed form."""
    owed = {"type": "fra", "direction": "receive", "rate": "90%", "start": maturity, "maturity": "2020-12-31"}
    sets = {
        "none": NONE,
        "full": {"collateral_spread": "20bp", "initial_margin": 1000, "margin_period": 0},
        "locked": {"reusable": "no", "margin_period": 0},
    }
    run = run_of(tmp_path, sets, [owed], rates={"volatility": "0.0001%", "paths": 64})
    value, table = study(run, "exposure").tables["summary"].value[0], by_set(run, margin_spread="1%")
    assert table.cva["none"] == pytest.approx(
        0.6 * value * -np.expm1(-0.02 * years), rel=0.02 if years < 0.1 else 0.005
    )
    assert table.fca["none"] == pytest.approx(
        table.cva["none"] / 0.6 * annuity(0.005, years) / annuity(0.02, years) / 4, rel=1e-3
    )
    assert table.fca["locked"] == table.fca["none"] and not table.loc["full", ["cva", "dva", "fca", "fba"]].any()
    assert table.colva["full"] == pytest.approx(table.fca["none"] * 0.4 * years / annuity(0.005, years), rel=1e-3)
    assert table.mva["full"] == pytest.approx(10 * annuity(0.04, years), rel=0.02)
    assert list(table.total) == pytest.approx(list(table.cva + table.fca - table.fba + table.colva + table.mva))

    curve = by_set(run, funding_spread={"1Y": "20bp", "3Y": "1%"}).fca["none"]
    cost = {True: 0.002 * years, False: 0.01 * years}[years < 1]
    assert curve == pytest.approx(value * -np.expm1(-cost), rel=0.02)
    first = by_set(run, first_to_default=True).cva["none"]
    assert first / table.cva["none"] == pytest.approx(annuity(0.03, years) / annuity(0.02, years), rel=1e-3)


def test_a_short_fx_forward_against_the_integral_of_blacks_formula(tmp_path):
    forward = {"type": "fx_forward", "direction": "", "notional": "", "rate": "", "maturity": "4M"}
    forward |= {"pay_currency": "USD", "pay_notional": 1.1e6, "receive_currency": "EUR", "receive_notional": 1e6}
    still = {"speed": 0.05, "volatility": "0.0001%"}
    rates = still | {"paths": 4096, "horizon": "1Y", "currencies": {"EUR": {"model": "hull_white", **still}}}
    run = run_of(tmp_path, {"A": NONE | {"initial_margin": "schedule"}}, [forward], rates=rates)
    run["markets"] = {"EUR": run["market"] | {"fx": {"pair": "EURUSD", "spot": 1.1, "volatility": "8%"}}}
    cva = quad(lambda t: 0.012 * np.exp(-0.02 * t - 0.01) * 1.1e6 * (2 * norm.cdf(0.04 * t**0.5) - 1), 0, 1 / 3)[0]
    found = study(run, "xva", funding_spread="50bp")
    row = found.tables["xva"].iloc[0]
    assert row.cva == pytest.approx(cva, abs=4 * row.cva_se)
    assert row.mva == pytest.approx(0.06 * 1.1e6 * 0.005 / 3, rel=0.02)


def test_the_other_side_has_the_mirror_figures_and_mirrors_need_no_funding(tmp_path):
    trades = [{"netting_set": "A"}, {"netting_set": "B", "direction": "receive"}]
    sets = {"A": {"threshold": 9000, "own_threshold": 4000}, "B": {"threshold": 4000, "own_threshold": 9000}}
    sets["A"]["initial_margin_held"] = sets["B"]["initial_margin"] = 3000
    found = xva(run_of(tmp_path, sets, trades), bank="Alder")
    (_, a), (_, b) = found.tables["xva"].iterrows()
    assert [a.cva, a.dva, a.fca, a.fba] == pytest.approx([b.dva, b.cva, b.fba, b.fca])
    total, alder = found.tables["total"].iloc[0], found.tables["counterparties"].iloc[0]
    assert total.netted_fca == pytest.approx(0, abs=1e-9) and total.fca == pytest.approx(a.fca + b.fca)
    assert alder.cva == pytest.approx(total.cva)


@pytest.mark.parametrize("days", [2, 5, 10, 30])
def test_a_margin_period_has_its_whole_variance_between_the_grids_dates(tmp_path, days):
    """An FRA's value is a Brownian motion until it fixes, so its exposure is σ √δ φ(0) on any date."""
    fra = {"type": "fra", "start": "53M", "maturity": "3M", "rate": "par"}
    row = by_set(run_of(tmp_path, {"A": {"margin_period": days}}, [fra], rates={"speed": 1e-4})).loc["A"]
    years, period = 53 / 12, days / 250
    exposure = 1e6 * 0.25 * np.exp(-0.03 * years) * 0.01 * period**0.5 * norm.pdf(0)
    assert row.cva == pytest.approx(0.012 * exposure * annuity(0.02, years - period / 3), abs=4 * row.cva_se)


def test_paid_flows_add_a_spike_for_each_payment(tmp_path):
    """With still rates, only the payments of 10,000 a half-year are ever lost, each over one margin period."""
    run = run_of(
        tmp_path,
        {"A": {}},
        [{"rate": "5%", "maturity": "2Y", "float_frequency": "6M"}],
        rates={"volatility": "0.0001%", "paths": 64},
    )
    flow, times = 25_000 - 1e6 * np.expm1(0.015), np.arange(1, 5) / 2
    spikes = 0.6 * 0.02 * 0.04 * flow * np.exp(-0.05 * times).sum()
    assert by_set(run).cva["A"] < 1e-3 * spikes
    with pytest.raises(InputError, match="a step of at most 14 days"):
        by_set(run, margin_period_flows="paid")
    run["scenarios"]["rates"] |= {"horizon": "112W", "step": "2W"}
    assert by_set(run, margin_period_flows="paid").cva["A"] == pytest.approx(spikes, rel=0.02)


@pytest.mark.parametrize("model", [HULL_WHITE, LMM], ids=["hull_white", "lmm"])
def test_a_share_is_the_derivative_in_the_trades_size(tmp_path, monkeypatch, model):
    monkeypatch.setattr(book, "GROUP_SIZE", 2)
    monkeypatch.setattr(allocation, "_OPTIONS_AT_ONCE", 5)
    monkeypatch.setattr(allocation, "_ENTRIES_AT_ONCE", 250)
    trades = [
        {},
        {"direction": "receive", "maturity": "2019-07-19", "index": "overnight", "rate": "3.2%"},
        SWAPTION,
        CAP,
    ]
    sets = {"none": NONE, "full": {}, "they_post": {"posted_by": "counterparty", "margin_period": 5}}

    def found(larger=None, **settings):
        own = [trade | {"notional": 1e6 + 10 * (number == larger)} for number, trade in enumerate(trades)]
        return xva(run_of(tmp_path, sets, own) | {"scenarios": {"rates": model | {"paths": 100}}}, **settings).tables

    base, shared = found(), ["cva", "dva", "fva"]
    for number in (1, 2, 3):
        slopes = (found(number, allocation=False)["xva"][shared] - base["xva"][shared]) * 1e5
        shares = base["allocation"][base["allocation"].id.str[1:].astype(int) % 4 == number].sort_values("netting_set")
        np.testing.assert_allclose(shares[shared], slopes, rtol=0.01, atol=0.05)


def test_shares_add_up_under_any_agreement(tmp_path):
    sets = {
        "threshold": {"threshold": 5000, "minimum_transfer": 3000, "balance": 100},
        "held": {"initial_margin_held": "net_schedule", "initial_margin": 2000},
        "posted": {"independent_amount": -50_000, "margin_period": 0},
    }
    tables = xva(run_of(tmp_path, sets, [{}, {"direction": "receive", "maturity": "2Y"}, CAP])).tables
    sums = tables["allocation"].groupby("netting_set")[["cva", "dva", "fva"]].sum()
    pd.testing.assert_frame_equal(sums, tables["xva"].set_index("netting_set")[list(sums)], atol=1e-9)
    assert sums.cva["posted"] > sums.cva["threshold"] > sums.cva["held"]


def test_new_trades_cost_what_booking_them_adds(tmp_path):
    sets = {"A": {"threshold": 9000, "minimum_transfer": 2000, "initial_margin": "schedule"}, "B": NONE}
    new = [
        {"id": "N1", "netting_set": "A", "direction": "receive"},
        {"id": "N2", "netting_set": "Us", "maturity": "2Y"},
    ]
    run, file = run_of(tmp_path, sets, [{"maturity": "3Y"}]), write_book(tmp_path, *new, name="new.csv")
    before, after = xva(run, new_trades=file).tables, by_set(run | {"portfolio": [run["portfolio"], file]})
    rise = after[FIGURES].sub(before["xva"].set_index("netting_set")[FIGURES], fill_value=0)
    np.testing.assert_allclose(before["new_trades"][FIGURES], rise.loc[["A", "Us"]], atol=1e-7)


def test_wrong_way_risk_tilts_the_rates_at_default(tmp_path):
    """With a small hazard rate, λ ∝ exp(b x) moves the mean of x by b × its variance, and leaves a sure claim alone."""
    names = {"Up": {"rate_correlation": "60%", "hazard_rate": "0.1%"}, "Flat": {"hazard_rate": "0.1%"}}
    names["Shaky"] = {"rate_correlation": "-90%", "hazard_rate": "20%"}
    sets = {"up": NONE | {"counterparty": "Up"}, "flat": NONE | {"counterparty": "Flat"}}
    sets["sure"] = {"counterparty": "Shaky", "independent_amount": -1000, "margin_period": 0}
    fra = {"type": "fra", "start": "4Y", "maturity": "3M", "rate": "par"}
    rates = {"paths": 4096, "speed": 1e-4, "sampling": "sobol"}
    table = by_set(run_of(tmp_path, sets, [fra], names, rates))

    def cva(tilt):
        return quad(lambda t: t**0.5 * (norm.pdf(tilt * t**0.5) + tilt * t**0.5 * norm.cdf(tilt * t**0.5)), 0, 4)[0]

    assert table.cva["up"] / table.cva["flat"] == pytest.approx(cva(0.6 * 0.5) / cva(0), rel=0.02)
    assert table.cva["sure"] == pytest.approx(600 * 0.2 * annuity(0.23, 4), rel=0.005)


def test_what_is_not_priced_is_said(tmp_path):
    found = study(run_of(tmp_path, {"A": {"initial_margin": 5}}, rates={"paths": 64}), "xva")
    assert [each.key for each in found.headlines] == ["cva", "total"]
    assert [text.split()[0] for text in found.warnings] == ["DVA", "FCA", "MVA"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"bank": "Uss"}, 'bank.*has no counterparty "Uss"'),
        ({"first_to_default": True}, "first_to_default needs bank"),
        ({"funding_spread": {"1Y": "3%", "2Y": "1%"}}, "makes the forward spread from 1Y negative"),
    ],
)
def test_bad_settings_are_refused(tmp_path, settings, message):
    with pytest.raises(InputError, match=message):
        study(run_of(tmp_path, {"A": {}}), "xva", **settings)


def test_an_outstanding_call_is_met_at_once_unless_it_is_under_the_minimum_transfer(tmp_path):
    stale = {"balance": -100_000}
    sets = {"met": {}, "stale": stale, "small": stale | {"minimum_transfer": 1e7}}
    cva = by_set(run_of(tmp_path, sets, [{"maturity": "2Y"}], rates={"paths": 64})).cva
    assert cva["stale"] == pytest.approx(cva["met"], rel=1e-9)
    assert cva["small"] > 0.9 * 0.6 * 100_000 * 0.02 * 2


def test_a_bank_that_is_one_of_its_own_counterparties_is_a_warning(tmp_path):
    run = run_of(tmp_path, {"none": NONE | {"counterparty": "Us"}}, [{}], rates={"paths": 64})
    assert any("also the counterparty of none" in text for text in xva(run, allocation=False).warnings)
