from datetime import date

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import tenorcube
from support import VASICEK, findings, reference, table_bytes
from tenorcube.flows.plan import make_plan
from tenorcube.models.cir import Cir
from tenorcube.schemas.errors import RunError
from tenorcube.schemas.loading import load_run
from tenorcube.studies.fair_basis import sensitivities
from tenorcube.studies.fair_basis.closed_form import par_spread
from tenorcube.studies.fair_basis.intensity_fit import Issuer

INTENSITY = {"start": "2%", "level": "2%", "speed": 0.5, "volatility": 0.1}
COSTS = {"haircut": "10%", "repo_spread": "15bp", "unsecured_spread": "140bp", "cost_of_capital": "10%"}
IG = {"maturity": "10Y", "rate": "2%", "coupon": "3.2%", "cds_premium": "1.2%", "intensity": INTENSITY, **COSTS}
HY = IG | {"maturity": "5Y", "coupon": "7%", "cds_premium": "5%", "haircut": "20%", "repo_spread": "20bp"}
HY |= {
    "unsecured_spread": "1%",
    "intensity": {"start": 0.05 / 0.6, "level": 0.05 / 0.6, "speed": 0.5, "volatility": 0.2},
}
CIR = {"model": "cir", "paths": 8192, "seed": 0, "horizon": "10Y", "step": "3M", **INTENSITY}
BONDS = """\
ISIN,Maturity,Coupon (%),Frequency,Clean price,5Y CDS (bp),Rating
A,2021-02-05,3.5,Semi-annual,99.0,100,BBB
B,2023-08-05,7,Annual,97.0,420,B
C,2019-02-05,2.5,Semi-annual,100.9,40,A
D,2026-02-05,4,Annual,,150,BBB
"""


def run_of(settings, **top):
    study = {key: value for key, value in settings.items() if value is not None}
    return {"as_of": date(2016, 2, 5), **top, "studies": {"basis": {"type": "fair_basis", **study}}}


def study(settings, **top):
    return findings(run_of(settings, **top))["basis"]


def of_file(folder, text=BONDS):
    (folder / "bonds.csv").write_text(text)
    return {"bonds": str(folder / "bonds.csv"), "rate": "2%", "intensity": {"speed": 0.5, "volatility": 0.1}, **COSTS}


@pytest.fixture
def few_cases(monkeypatch):
    """Spares the solves behind the charts."""
    monkeypatch.setattr(sensitivities, "cases", lambda costs: [sensitivities.Case("own", True, costs)])


def test_the_reference_run_file():
    found = findings(reference("acceptance/fair-basis.toml"))
    linear, full = (found[name].tables["prices"].iloc[0] for name in ("linear", "full"))
    assert (linear.risk_neutral_price, linear.funded_price) == pytest.approx((1.001291, 0.968447), abs=2e-6)
    assert linear.fair_basis == pytest.approx(39.81e-4, abs=1e-6)
    assert linear.fva < full.fva == full.xva < linear.xva
    assert "No capital is held today" in found["full"].notes[0]


@pytest.mark.parametrize(
    ("settings", "documented"),
    [
        (IG, [39.9, 32.7, 27.2]),
        pytest.param(IG | {"cds_premium": 0}, [39.8, 32.6, 29.2], marks=pytest.mark.slow),
        pytest.param(HY, [48.6, 43.4, 35.9], marks=pytest.mark.slow),
        (HY | {"cds_premium": 0}, [48.6, 43.3, 45.6]),
    ],
)
def test_the_papers_cases_are_as_the_docs_give_them_and_the_charts_pass_through_them(settings, documented):
    tables = study(settings).tables
    modes, balances = tables["by_capital"].set_index("mode").fair_basis, tables["by_balance"]
    assert list(modes[:3] * 1e4) == pytest.approx(documented, abs=0.05)
    assert modes.variable_exposure == tables["prices"].fair_basis[0]
    np.testing.assert_allclose(balances[balances.balance == 0].fair_basis, modes)
    assert (balances.groupby("mode").fair_basis.diff().dropna() < 1e-7).all()
    spreads = tables["by_unsecured_spread"]
    assert (np.diff(spreads.funding_basis) > 5 * np.abs(np.diff(spreads.capital_basis))).all()


@pytest.mark.parametrize(
    ("changes", "model"),
    [
        ({"cds_premium": 0}, {}),
        ({"cds_premium": 0}, {"speed": 0.1, "volatility": 0.3}),
        ({"coupon": 0, "cds_premium": "5%", "overdraft_spread": "10%", "maturity": date(2023, 6, 20)}, {"level": "8%"}),
        ({"coupon": "9%", "capital": {"mode": "cs01"}, "maturity": "3Y"}, {"start": "20%", "sampling": "antithetic"}),
    ],
)
def test_monte_carlo_along_the_solution_gives_its_prices_and_a_hedging_error_of_mean_zero(changes, model, few_cases):
    settings = IG | changes | {"intensity": None, "scenarios": "issuer", "confidence": 0.99}
    found = study(settings, scenarios={"issuer": CIR | model | {"step": "1M"}})
    rows, error = found.tables["monte_carlo"], found.tables["hedging_error"].iloc[0]
    assert (abs(rows.simulated - rows.solver) < 4 * rows.simulated_se).all()
    assert abs(error["mean"]) < 4 * error.mean_se
    assert not found.warnings


def test_the_hedging_errors_var_is_the_loss_at_the_default_times_quantile_when_the_intensity_is_still(few_cases):
    """Without reversion Z = exp(-kτ) and A = (1 - Z) / k for k = r + λ, so the loss on default is explicit."""
    still = CIR | {"paths": 32_768, "start": "5%", "speed": 0, "volatility": 1e-4, "horizon": "5Y"}
    free = {"repo_spread": 0, "unsecured_spread": 0, "cost_of_capital": "2%"}
    bond = {"maturity": "5Y", "coupon": "8%", "cds_premium": 0, "intensity": None}
    tables = study(IG | free | bond | {"scenarios": "issuer", "confidence": 0.9}, scenarios={"issuer": still}).tables

    def loss(life):
        zero, annuity = np.exp(-0.07 * life), -np.expm1(-0.07 * life) / 0.07
        zero_delta, annuity_delta = -life * zero, (life * zero - annuity) / 0.07
        ratio = (0.6 * zero_delta + 0.072 * annuity_delta) / (0.6 * zero_delta + 0.012 * annuity_delta)
        return 0.6 * zero + 0.072 * annuity - ratio * (0.6 * zero + 0.012 * annuity), ratio

    times = np.linspace(0, -np.log(0.9) / 0.05, 1001)
    discounted, found = np.exp(-0.02 * times) * loss(5 - times)[0], tables["hedging_error"].iloc[0]
    assert abs(found["var"] - (discounted[-1] - 0.05 * np.trapezoid(discounted, times))) < 4 * found.var_se
    assert tuple(tables["hedges"].loc[0, ["jump_to_default_loss", "hedge_ratio"]]) == pytest.approx(loss(5), 1e-4)


def test_too_few_paths_or_too_long_a_step_are_pointed_out(few_cases):
    coarse = CIR | {"paths": 64, "step": "10Y", "start": "50%", "speed": 2, "volatility": 0}
    warnings = study(IG | {"intensity": None, "scenarios": "issuer"}, scenarios={"issuer": coarse}).warnings
    assert ["disagree" in warnings[0], "Fewer than 10 paths" in warnings[1]] == [True, True]


@pytest.mark.parametrize(
    ("known", "maturities"),
    [(["volatility"], [1, 3, 5, 10]), (["volatility", "speed"], [1, 5]), (["volatility", "speed", "level"], [5])],
)
def test_a_fit_finds_the_intensity_that_made_the_quotes(known, maturities):
    true = Cir(0.008, 0.045, 0.17, 0.2)
    quotes = {maturity: par_spread(true, 0.02, 0.4, maturity) for maturity in maturities}
    fitted = Issuer({name: getattr(true, name) for name in known}, quotes).intensity(0.02, 0.4)
    assert vars(fitted) == pytest.approx(vars(true), rel=1e-6 if "speed" in known else 0.01)


def test_a_flat_curve_leaves_the_speed_at_its_usual_value():
    fitted = Issuer({"volatility": 0.0}, dict.fromkeys([1, 5, 10], 0.012)).intensity(0.02, 0.4)
    assert vars(fitted) == pytest.approx(vars(Cir(0.02, 0.02, 0.5, 0.0)))


def test_market_quotes_and_real_coupons_are_priced_as_quantlib_prices_them(few_cases):
    bond = {"maturity": date(2021, 6, 20), "coupon": "7%", "coupon_frequency": "6M", "rate": "4%", "cds_premium": None}
    credit = {"cds_quotes": {"1Y": "2%", "5Y": "4%"}, "intensity": {"speed": 0.5, "volatility": 0.2}}
    tables = study(IG | bond | credit | {"cds_convention": "quarterly_act360"}).tables
    process = Cir(*tables["intensities"].loc[0, ["start", "level", "speed", "volatility"]])

    ql.Settings.instance().evaluationDate = today = ql.Date(5, 2, 2016)
    days, axis = np.arange(0, 2100, 5), ql.Actual365Fixed()
    survival = ql.SurvivalProbabilityCurve([today + int(n) for n in days], list(process.survival(days / 365)), axis)
    curves = (
        ql.DefaultProbabilityTermStructureHandle(survival),
        0.4,
        ql.YieldTermStructureHandle(ql.FlatForward(today, 0.04, axis)),
    )

    def schedule(start, end, period):
        rules = ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, False
        return ql.Schedule(start, end, ql.Period(period), *rules)

    for years, quote in ((1, 0.02), (5, 0.04)):
        premiums = schedule(today, today + 365 * years, "3M"), ql.Unadjusted, ql.Actual360()
        cds = ql.CreditDefaultSwap(ql.Protection.Buyer, 1.0, quote, *premiums)
        cds.setPricingEngine(ql.MidPointCdsEngine(*curves))
        # QuantLib rebates a day's premium, and puts defaults in the middle of a quarter.
        assert cds.fairSpread() == pytest.approx(quote, abs=7e-5)
    twin = ql.FixedRateBond(0, 1.0, schedule(ql.Date(20, 12, 2015), ql.Date(20, 6, 2021), "6M"), [0.07], axis)
    twin.setPricingEngine(ql.RiskyBondEngine(*curves))
    assert tables["prices"].risk_neutral_price[0] == pytest.approx(twin.cleanPrice() / 100, abs=1e-4)


def test_a_curve_that_the_model_cannot_follow_is_pointed_out(few_cases):
    humped = {"cds_quotes": {"1Y": "100bp", "5Y": "130bp", "10Y": "100bp"}, "intensity": {"volatility": 0.05}}
    assert "misses CDS quotes by up to" in study(IG | humped).warnings[0]


def test_bonds_are_ranked_by_market_basis_above_fair_and_each_is_valued_as_if_alone(tmp_path, few_cases):
    found = study(settings := of_file(tmp_path))
    ranks, prices = found.tables["ranking"], found.tables["prices"].set_index("bond")
    assert (list(ranks.bond), list(ranks["rank"]), list(prices.index)) == (["B", "A", "C"], [1, 2, 3], list("ABCD"))
    assert list(ranks.excess_basis > 0) == list(ranks.market_price < ranks.funded_price) == [True, True, False]
    assert found.warnings == []
    assert "Not ranked, for want of a price: D." in found.notes
    terms = {"maturity": date(2023, 8, 5), "coupon": "7%", "coupon_frequency": "1Y", "cds_quotes": {"5Y": "420bp"}}
    alone = study(settings | terms | {"bonds": None, "price": 100 * prices.funded_price["B"]}).tables
    assert list(alone["prices"].iloc[0, 1:]) == list(prices.loc["B"])
    assert alone["ranking"].market_basis[0] == pytest.approx(prices.fair_basis["B"])


def test_the_order_and_the_spelling_of_a_file_change_nothing(tmp_path, few_cases):
    header, *rows = BONDS.replace(",", ";").replace(".", ",").splitlines()
    tables = [study(of_file(tmp_path, text)).tables for text in (BONDS, "\r\n".join([header, *rows[::-1]]))]
    for name in tables[0]:
        pd.testing.assert_frame_equal(tables[0][name], tables[1][name], check_exact=True)


def test_what_a_file_leaves_in_doubt_is_pointed_out(tmp_path, few_cases):
    text = "id,maturity,coupon,cds,price,Repo haircut\nA,5Y,0.5,1%,99,5%\nOld,2015-01-01,3%,1%,99,5%\n"
    warnings = " ".join(study(of_file(tmp_path, text)).warnings)
    for words in ("not read, and may bear on the prices: Repo haircut", "left out: Old", "coupon is above 20% for A"):
        assert words in warnings
    assert "Give coupon_frequency" in warnings


@pytest.mark.parametrize(
    "changes",
    [
        {"unsecured_spread": 0.2},
        {"overdraft_spread": 0.5, "maturity": "2Y"},
        {"cds_quotes": {"5Y": 0.9}, "intensity": {"speed": 0.5, "volatility": 0.1}},
    ],
    ids=lambda changes: next(iter(changes)),
)
def test_a_spread_that_was_meant_as_a_percentage_is_pointed_out(changes, few_cases):
    assert study(IG | changes).warnings[0].startswith(f"{next(iter(changes))} is above")


def test_a_quote_in_a_row_that_was_meant_as_a_percentage_is_pointed_out(tmp_path, few_cases):
    warnings = study(of_file(tmp_path, "id,maturity,coupon,cds_5y\nA,5Y,3%,0.9\nB,5Y,3%,0.009\n")).warnings
    assert any("cds_quotes is above 25% for A." in text for text in warnings)


def test_a_failure_names_the_doubtful_setting_behind_it():
    with pytest.raises(RunError, match=r"did not converge.*\nunsecured_spread is above"):
        study(IG | {"unsecured_spread": 0.9})


def test_every_bad_row_is_named(tmp_path):
    with pytest.raises(
        tenorcube.InputError, match=r"(?s)row 2 \(A\): coupon: is needed.*row 3 \(B\): intensity: lacks"
    ):
        study(of_file(tmp_path, "id,maturity,coupon,cds\nA,5Y,,1%\nB,5Y,3%,\n"))
    with pytest.raises(tenorcube.InputError, match=r"(?s)row 2 \(A\): price: 0.99 is not.*row 4 \(B\): the id is also"):
        study(of_file(tmp_path, "id,maturity,coupon,cds,price\nA,5Y,3%,1%,0.99\nB,5Y,3%,1%,99\nB,5Y,3%,1%,99\n"))
    with pytest.raises(tenorcube.InputError, match=r"row 2 \(A\): intensity: the best fit misses"):
        study(of_file(tmp_path, "id,maturity,coupon,cds_1y,cds_2y\nA,5Y,3%,20%,0.1%\n"))


def test_a_bond_that_does_not_converge_fails_the_study_by_name(tmp_path):
    settings = of_file(tmp_path, "id,maturity,coupon,cds\nA,5Y,3%,1%\n") | {"overdraft_spread": 0, "tolerance": 1e-14}
    with pytest.raises(tenorcube.RunError, match=r"row 2 \(A\): the funding solver did not converge"):
        study(settings)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"recovery": 1}, "recovery: should be less than 1"),
        ({"haircut": "120%"}, "haircut: should be less than or equal to 1"),
        ({"coupon": 3.2}, "coupon: 3.2 would be 320"),
        ({"leverage": 0}, "leverage: should be greater"),
        ({"intensity": INTENSITY | {"start": "-1%"}}, "intensity.start: should be greater"),
        ({"intensity": INTENSITY | {"volatility": -0.1}}, "intensity.volatility: should be greater"),
        ({"capital": {"mode": "fixed"}}, "capital.amount is needed"),
        ({"capital": {"mode": "variable"}}, 'Did you mean "variable_exposure"'),
        ({"maturity": "0D"}, "maturity: 0D leaves the bond no life"),
        ({"maturity": date(2010, 1, 1)}, "leaves the bond no life"),
        ({"cost_of_capital": None}, "cost_of_capital: is needed"),
        ({"intensity": None}, "intensity: lacks start and level and speed"),
        ({"cds_quotes": {"5Y": "1%"}}, "would go unused"),
        ({"cds_quotes": {"5Y": "1%"}, "intensity": {"speed": 1}}, "lacks volatility"),
        ({"cds_quotes": {"5Y": "1%"}, "intensity": {"volatility": 0.1}}, "lacks speed, which takes 3 CDS quotes"),
        ({"overdraft_spread": 0, "leverage": 10}, "not both"),
        ({"rate": "-5%", "cds_premium": 0, "intensity": INTENSITY | {"level": "90%"}}, "cannot hedge the bond"),
        ({"scenarios": "rates"}, "a cir set of default intensities is needed"),
        ({"scenarios": "issuer", "maturity": "11Y"}, "Lengthen its horizon"),
        ({"scenarios": "issuer", "intensity": {"speed": 0.4}}, "intensity.speed: differs from that of the set"),
    ],
)
def test_bad_settings_are_refused_before_any_work(changes, words):
    with pytest.raises(tenorcube.InputError, match=f"studies.basis.*{words}"):
        make_plan(load_run(run_of(IG | changes, scenarios={"rates": VASICEK, "issuer": CIR})))


@pytest.mark.parametrize("changes", [{}, {"overdraft_spread": 0}])
def test_settings_with_their_defaults_spelled_out_mean_the_same(changes):
    settings = load_run(run_of(IG | changes)).settings.studies["basis"]
    assert type(settings).model_validate(settings.model_dump(mode="json")).model_dump() == settings.model_dump()


@pytest.mark.slow
def test_tables_are_the_same_bytes_on_any_cluster_and_the_set_is_stored(tmp_path):
    text = "id,maturity,coupon,cds,price\nA,5Y,6%,,99\nB,7Y,3%,2%,95\nC,10Y,4%,,101\n"
    settings = of_file(tmp_path, text) | {"scenarios": "issuer"}
    run = run_of(settings, scenarios={"issuer": CIR | {"paths": 10_000}})
    results = [tenorcube.run(run, tmp_path / str(workers), direct=True, workers=workers) for workers in (1, 2)]
    assert table_bytes(tmp_path / "1") == table_bytes(tmp_path / "2")
    assert list(pd.read_csv(tmp_path / "1/tables/basis/hedging_error.csv").bond) == ["A", "C"]
    assert set(results[0].scenarios["issuer"].data_vars) == {"intensity", "survival"}


def test_equation_23_is_over_libor_which_moves_nothing_else():
    fixed = IG | {"capital": {"mode": "fixed", "amount": "1.6%"}}
    over_r, over_libor = study(fixed).tables, study(fixed | {"libor_spread": "25bp"}).tables
    financing, libor = 0.02 + 0.9 * 0.0015 + 0.1 * 0.014, 0.0225
    assert over_libor["prices"].pop("break_even_basis")[0] == pytest.approx(financing - libor + 0.08 * 0.016)
    assert over_r["prices"].pop("break_even_basis")[0] == pytest.approx(financing - 0.02 + 0.08 * 0.016)
    for name in ("prices", "hedges"):
        pd.testing.assert_frame_equal(over_r[name], over_libor[name])


def test_a_bank_that_funds_at_the_risk_free_rate_has_no_basis():
    found = study(HY | {"repo_spread": 0, "unsecured_spread": 0, "cost_of_capital": "2%", "libor_spread": 0})
    assert [each.value for each in found.headlines] == [0, 0, 0, 0]


def test_the_papers_range_is_that_of_a_sweep_of_the_unsecured_rate():
    fixed = HY | {"capital": {"mode": "fixed", "amount": "1.6%"}}
    ends = [study(fixed | {"unsecured_spread": spread}).headlines[0].value for spread in ("159bp", "470bp")]
    assert ends == pytest.approx([0.006, 0.012], abs=1e-4)
