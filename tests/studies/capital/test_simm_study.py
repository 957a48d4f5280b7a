"""SIMM from the portfolio's own sensitivities, today and on paths."""

import numpy as np
import pytest
from scipy.stats import norm

from capital_support import RATES, WORLD, abroad, fx_trade, mixed_book, on_path, run_of
from made_up_simm import calibration_xml
from support import blocks, findings
from tenorcube import InputError
from tenorcube.flows.plan import make_plan
from tenorcube.schemas.loading import load_run
from tenorcube.studies.inputs import Inputs

YEARLY = {"fixed_frequency": "1Y", "float_frequency": "1Y", "rate": "par"}


def with_simm(folder, run, concentration=100, **settings):
    (folder / "simm.xml").write_text(calibration_xml(varied=True, threshold=concentration))
    study = {"type": "simm", "calibration": str(folder / "simm.xml"), **settings}
    return run | {"studies": run.get("studies", {}) | {"simm": study}}


def tables(folder, run, **settings):
    return findings(with_simm(folder, run, **settings), only="simm")["simm"].tables


def risks(crif):
    return (
        crif.query("abs(Amount) > 1e-4").groupby(["RiskType", "Qualifier", "Label1", "Label2"]).Amount.sum().to_dict()
    )


def test_a_par_swap_has_all_its_delta_at_its_own_tenor(tmp_path):
    found, annuity = (
        tables(tmp_path, run_of(tmp_path, [YEARLY | {"maturity": "10Y"}]), threshold=1000),
        np.exp(-0.03 * np.arange(1, 11)).sum(),
    )
    assert risks(found["crif"]) == pytest.approx({("Risk_IRCurve", "USD", "10y", "Libor3m"): 100 * annuity})
    assert found["margin"].loc[0, ["posted", "collected"]].tolist() == pytest.approx([52 * 100 * annuity - 1000] * 2)


def test_a_projection_curve_is_a_sub_curve_of_its_own(tmp_path):
    run = run_of(tmp_path, [YEARLY | {"rate": "5%"}])
    run["market"]["discount"] = {"kind": "ois", "quotes": {"1Y": "3%", "30Y": "3%"}}
    by_curve = tables(tmp_path, run)["crif"].groupby("Label2").Amount.sum()
    discounts = 1.03 ** -np.arange(1, 6)
    duration = (np.arange(1, 6) * discounts).sum() / 1.03
    assert by_curve.to_dict() == pytest.approx(
        {"Libor3m": 100 * discounts.sum(), "OIS": 100 * (1.05 - np.exp(0.03)) * duration}, rel=2e-3
    )


def test_the_vegas_and_fx_deltas_of_options_at_the_money(tmp_path):
    (tmp_path / "vols.csv").write_text("expiry,1Y,10Y\n1Y,80,80\n5Y,80,80\n")
    forward = 1.25 * np.exp(0.005)
    trades = [
        YEARLY | {"type": "swaption", "position": "long", "expiry": "4Y", "maturity": "1Y"},
        fx_trade(("EUR", 1e6), ("USD", 1e6 * forward), "1Y", "fx_option", expiry="1Y", position="short"),
    ]
    run = run_of(tmp_path, trades, markets=abroad())
    run["market"]["swaption_vols"] = {"file": str(tmp_path / "vols.csv"), "quote": "normal", "unit": "bp"}
    found, premium, euros = (
        risks(tables(tmp_path, run)["crif"]),
        1e6 * np.exp(-0.15) * 0.016 * norm.pdf(0),
        1.25e6 * np.exp(-0.025),
    )
    assert [found["Risk_IRVol", "USD", tenor, ""] for tenor in ("3y", "5y")] == pytest.approx([premium / 2] * 2)
    assert found["Risk_FXVol", "EURUSD", "1y", ""] == pytest.approx(-0.01 * euros * norm.pdf(0.04))
    assert found["Risk_FX", "EUR", "", ""] == pytest.approx(-0.01 * euros * norm.cdf(0.04), rel=1e-4)


def test_a_floating_cross_currency_swap_has_basis_risk_and_no_rate_risk(tmp_path):
    swap = fx_trade(("EUR", 8e5), ("USD", 1e6), "5Y", "swap", start="1Y", pay_frequency="1Y", receive_frequency="1Y")
    swap |= {"pay_index": "term", "receive_index": "term"}
    found = risks(tables(tmp_path, run_of(tmp_path, [swap], markets=abroad()))["crif"])
    assert found == pytest.approx(
        {("Risk_XCcyBasis", "EUR", "", ""): -100 * np.exp(-0.025 * np.arange(2, 7)).sum()}, rel=2e-3
    )


def test_our_crif_reads_back_to_the_same_margins(tmp_path):
    run = run_of(tmp_path, mixed_book(), "a,B,csa\nb,A,cleared", markets=abroad(), scenarios={"rates": WORLD})
    own = tables(tmp_path, run, scenarios="rates", quantiles=[])
    own["crif"].to_csv(tmp_path / "crif.csv", index=False)
    again = tables(tmp_path, {"currency": "USD"}, crif=str(tmp_path / "crif.csv"))["margin"]
    assert again.netting_set.tolist() == own["margin"].netting_set.tolist() == ["a"]
    assert again.iloc[0, 1:].tolist() == pytest.approx(own["margin"].iloc[0, 1:].tolist(), rel=1e-12)


@pytest.mark.parametrize("concentration", [pytest.param(100, marks=pytest.mark.slow), 1e-4])
def test_the_margin_on_a_path_is_that_of_a_run_made_on_that_day(tmp_path, concentration):
    trades = [trade for trade in mixed_book() if trade["netting_set"] == "a"]
    run = run_of(tmp_path, trades, "a,B,csa", markets=abroad(), scenarios={"rates": WORLD})
    run = with_simm(tmp_path, run, concentration, scenarios="rates")
    plan = make_plan(load_run(run))
    paths, source = (
        next(blocks(plan.scenarios["rates"])).paths,
        Inputs(plan.market, plan.scenarios).margin_source("simm", ""),
    )
    first, later = source.on(plan.jobs["simm"].book, np.array([0.0, 1.5])).along(paths)

    def delta_margin(of_run):
        today = make_plan(load_run(of_run)).jobs["simm"].combine.args[0].today
        rows = today.sensitivities[today.sensitivities.risk_type.isin(["Risk_IRCurve", "Risk_FX"])]
        return type(today)(today.simm, 0, ["a"], rows).margins().posted[0]

    assert first[0, 0] == pytest.approx(delta_margin(run), rel=1e-4)
    expected = [delta_margin(on_path(tmp_path, run, trades, paths, 1.5, path)) for path in range(3)]
    assert later[0, :3] == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    "model", [RATES, {"model": "lmm", "paths": 256, "seed": 1, "horizon": "6Y", "step": "3M", "volatility": "12%"}]
)
@pytest.mark.slow
def test_a_profile_starts_from_today_and_other_studies_can_use_it(tmp_path, model):
    trades = [{"start": "17D", "maturity": "4Y"}, {"direction": "receive", "maturity": "7M"}]
    studies = {
        "capital": {"type": "counterparty_capital", "scenarios": "rates"},
        "today": {"type": "counterparty_capital"},
    }
    run = run_of(
        tmp_path, trades, "book,A,csa,simm", ",initial_margin_held", scenarios={"rates": model}, studies=studies
    )
    run = with_simm(tmp_path, run, scenarios="rates", funding_spread="1%")
    simm, capital, today = (findings(run, only=name)[name] for name in ("simm", *studies))
    margin, profile = simm.tables["margin"].posted[0], simm.tables["profile"]
    assert [profile.margin[0], capital.tables["ead"].nica[0], today.tables["ead"].nica[0]] == pytest.approx(
        [margin] * 3, rel=1e-4
    )
    assert capital.tables["profile"].ead[0] == pytest.approx(capital.tables["ead"].ead[0]) and not simm.warnings
    plan, times = make_plan(load_run(run)), (np.arange(200) + 0.5) / 48
    paths, source = (
        next(blocks(plan.scenarios["rates"])).paths,
        Inputs(plan.market, plan.scenarios).margin_source("simm", ""),
    )
    weekly = np.concatenate(list(source.on(plan.jobs["simm"].book, times).along(paths))) / paths.numeraire_at(times)
    assert simm.tables["mva"].mva[0] == pytest.approx(
        0.01 * np.exp(-0.01 * times) @ weekly.mean(axis=1) / 48, rel=0.005
    )


def test_another_reporting_currency_needs_the_dollar(tmp_path):
    with pytest.raises(InputError, match="usd_spot: is needed"):
        tables(tmp_path, run_of(tmp_path, [{}], currency="EUR"))


def test_a_sub_curve_that_simm_does_not_have_is_a_warning(tmp_path):
    rows = [f"Risk_IRCurve,USD,5y,{name},100" for name in ("ois", "Libor3m", "OSI")]
    (tmp_path / "crif.csv").write_text("\n".join(["RiskType,Qualifier,Label1,Label2,AmountUSD", *rows]))
    (warning,) = findings(with_simm(tmp_path, {"currency": "USD"}, crif=str(tmp_path / "crif.csv")))["simm"].warnings
    assert "Label2 has OSI, where" in warning
