"""Counterparty capital today, from trades to totals."""

import math

import numpy as np
import pytest
from scipy.stats import norm

from capital_support import RATES, abroad, fx_trade, run_of
from support import findings, write_book
from tenorcube import InputError
from tenorcube.rules.capital import capital_rules
from tenorcube.rules.capital.netting import Treatment
from tenorcube.schemas.counterparties import Counterparty
from tenorcube.schemas.netting_sets import NettingSet

SWAPTION = {"type": "swaption", "position": "long", "expiry": "1Y"}


def study(run, **settings):
    if "scenarios" in run:
        settings = {"scenarios": "rates", "quantiles": []} | settings
    return findings(run | {"studies": {"c": {"type": "counterparty_capital", **settings}}}, only="c")["c"]


def duration(start, end):
    return (math.exp(-0.05 * start) - math.exp(-0.05 * end)) / 0.05


def figures(value, margin, add_on, rules="basel", **terms):
    """The EAD and leverage exposure of a set whose unmargined add-on has no maturity factor."""
    row = NettingSet(**{"netting_set": "a", "counterparty": "A", "collateral": "csa"} | terms)
    name = Counterparty(**{"counterparty": "A", "class": "ccp"})
    treatment = Treatment.of([Treatment.row(row, name, 1, capital_rules(rules))])
    arrays, add_ons = np.array([[value], [margin]], float), add_on * np.array([[1.0], treatment.margined_factor])
    unmargined, margined = (each.ead[0] for each in treatment.exposures(*arrays, np.zeros(1), add_ons, 0.05))
    ead = min(unmargined, margined) if treatment.is_margined[0] else unmargined
    return ead, margined, 1.4 * sum(treatment.leverage(*arrays, np.zeros(1), add_ons))[0]


def test_the_trades_of_the_first_example_of_cre99(tmp_path):
    trades = [
        {"notional": 10_000, "maturity": "10Y"},
        {"notional": 10_000, "maturity": "4Y", "direction": "receive"},
        SWAPTION | {"notional": 4_000, "currency": "EUR", "direction": "receive", "rate": "5%", "maturity": "10Y"},
    ]
    (tmp_path / "vols.csv").write_text("expiry,1Y,10Y\n1Y,80,80\n5Y,80,80\n")
    markets = abroad(EUR=math.log(1.06))
    markets["EUR"]["swaption_vols"] = {"file": str(tmp_path / "vols.csv"), "quote": "normal", "unit": "bp"}
    tables = study(run_of(tmp_path, trades, markets=markets)).tables
    assert tables["trades"].adjusted_notional.round().tolist() == [78_694, 36_254, 37_428]
    assert tables["trades"].delta.round(4).tolist() == [1, -1, -0.2694]
    assert tables["ead"].add_on[0] == pytest.approx(346.7644, abs=5e-5) == tables["hedging_sets"].add_on.sum()


def test_the_cap_and_the_leverage_exposure_of_that_example():
    add_on = 346.7644
    assert figures(60, 0, add_on, threshold=1000)[:2] == pytest.approx((569.47, 1545.64), abs=0.005)
    assert [figures(-1000, -1000, add_on, rules)[0] for rules in ("eu", "us")] == pytest.approx(
        [125.37, 145.64], abs=0.005
    )
    assert figures(60, 50, add_on)[2] == pytest.approx(159.64, abs=0.005)
    # The EU keeps the minimum transfer; securities, or a weekly call, lower nothing.
    assert figures(60, 50, add_on, "eu", minimum_transfer=25)[2] == pytest.approx(159.64 + 1.4 * 15, abs=0.005)
    assert figures(60, 50, add_on, collateral_kind="level_1")[2] == pytest.approx(159.64 + 1.4 * 50, abs=0.005)
    # Where only the bank posts, what it has posted is at risk in Basel, and out of the EU's cap.
    one_way = [figures(-1000, -1000, add_on, rules, posted_by="bank")[0] for rules in ("basel", "eu")]
    assert one_way == pytest.approx([1.4 * add_on, 125.37], abs=0.005)


def test_fx_forwards_as_creditriskengine_has_them(tmp_path):
    trades = [
        fx_trade(("EUR", 8_000), ("USD", 99_000), "3M"),
        fx_trade(("USD", 1), ("EUR", 16_000), "4Y"),
        fx_trade(("USD", 5_000), ("GBP", 3_125), "2Y"),
    ]
    free, margined = (
        study(run_of(tmp_path, trades, f"book,B,{kind}", markets=abroad())).tables for kind in ("none", "csa")
    )
    assert free["hedging_sets"].set_index("hedging_set").add_on.to_dict() == pytest.approx(
        {"EURUSD": 600, "GBPUSD": 200}
    )
    assert [figures(value, 0, 800, collateral="none")[0] for value in (60, -300)] == pytest.approx(
        [1204, 929.425], abs=5e-4
    )
    assert figures(60, 50, margined["ead"].add_on[0] / 0.3, minimum_transfer=5)[0] == pytest.approx(266)


def test_each_kind_of_trade_has_the_size_that_the_rule_gives_it(tmp_path):
    by_leg = {"direction": "", "rate": "", "pay_index": "USD-LIBOR-3M", "receive_index": "SOFR"}
    cross = {"receive_rate": "2%", "pay_rate": "3%"}
    trades = [
        {"amortisation": "1Y=500000", "maturity": "4Y"},
        {"gearing": 2, "start": "1Y", "maturity": "2Y"},
        {"type": "fra", "start": "6M", "maturity": "6M"},
        by_leg,
        by_leg | {"pay_index": "SOFR", "receive_index": "USD-LIBOR-3M", "notional": 4e5},
        fx_trade(("EUR", 8e5), ("USD", 1e6), "3Y", "swap", start="1Y", **cross),
        fx_trade(("EUR", 1e6), ("GBP", 1e6), "2Y"),
        fx_trade(("USD", 1e6), ("GBP", 5e5), "1Y", "fx_swap", start="3M"),
        {"type": "loan", "direction": "long", "netting_set": ""},
    ]
    tables = study(run_of(tmp_path, trades, markets=abroad())).tables
    expected = [
        625_000 * duration(0, 4),
        2e6 * duration(1, 3),
        1e6 * duration(0.5, 1) * 0.5**0.5,
        1e6 * duration(0, 5),
        -4e5 * duration(0, 5),
        2e6,
        1.6e6,
        8e5 * 0.5,
        -8e5,
    ]
    assert tables["trades"].effective_notional.tolist() == pytest.approx(expected)
    basis = tables["hedging_sets"].query("asset_class == 'basis'")
    assert basis.add_on.tolist() == pytest.approx([0.0025 * 6e5 * duration(0, 5)])


def test_a_cap_is_its_caplets_and_negative_rates_are_shifted(tmp_path):
    cap = {"type": "cap", "direction": "short", "rate": "1%", "start": "1Y", "maturity": "1Y", "float_frequency": "1Y"}
    run = run_of(
        tmp_path,
        [cap, cap | {"type": "floor", "direction": "long", "rate": "-2%"}],
        rate=math.log(0.995),
        scenarios={"rates": RATES},
    )

    def x(strike, shift):
        return (math.log((shift - 0.005) / (strike + shift)) + 0.125) / 0.5

    for rules, shift in (("us", 0.021), ("eu", 0.006)):
        rows = study(run, rules=rules).tables["trades"]
        assert rows.delta.tolist() == pytest.approx([-norm.cdf(x(0.01, shift)), -norm.cdf(-x(-0.02, 0.021))])
        assert rows.adjusted_notional.tolist() == pytest.approx([1e6 * duration(1, 2)] * 2)


def test_sold_options_alone_are_exempt_in_the_us(tmp_path):
    run = run_of(tmp_path, [SWAPTION | {"position": "short", "maturity": "2Y"}], scenarios={"rates": RATES})
    basel, us = (study(run, rules=rules).tables for rules in ("basel", "us"))
    assert (us["ead"].ead[0], us["ead"].basis[0]) == (0, "exempt")
    assert us["leverage"].leverage_exposure[0] == basel["leverage"].leverage_exposure[0] > 0
    assert us["profile"].ead.tolist() == pytest.approx(np.where(us["profile"].time > 1, basel["profile"].ead, 0))


@pytest.mark.parametrize("more", [{}, {"scenarios": {"rates": RATES}}])
def test_initial_margin_counts_where_it_is_held_or_at_risk(tmp_path, more):
    sets = "held,A,csa,schedule,schedule\nnet,A,csa,,net_schedule\nposted,C,cleared,30000,"
    trades = [{"netting_set": name, "rate": "par", "maturity": "3Y"} for name in ("held", "net", "posted")]
    names = "counterparty,class,sector,rating\nA,bank,financial,A\nC,ccp,,"
    run = run_of(tmp_path, trades, sets, ",initial_margin,initial_margin_held", names, **more)
    add_on, found = 0.005 * 0.3 * 1e6 * duration(0, 3), study(run).tables
    held = 1.4 * add_on * (0.05 + 0.95 * math.exp(-20_000 / 1.9 / add_on))
    assert found["ead"].ead.tolist() == pytest.approx([held, held, 1.4 * (30_000 + add_on)])
    assert found["ead"].risk_weight.tolist() == [0.3, 0.3, 0.02] and found["cva"].scva[2] == 0
    assert study(run, rules="us").tables["ead"].rwa[2] == pytest.approx(0.02 * (30_000 + 1.4 * add_on))


def test_new_trades_add_what_booking_them_would(tmp_path):
    booked, added = (
        [{}, {"netting_set": "other"}],
        [{"id": "N1", "direction": "receive", "maturity": "2Y"}, {"id": "N2", "netting_set": "new"}],
    )
    sets = "book,B,none\nother,A,csa\nnew,A,none"
    whole = study(run_of(tmp_path, booked + added, sets)).tables["capital"]
    found = study(run_of(tmp_path, booked, sets), new_trades=write_book(tmp_path, *added, name="new.csv")).tables
    assert found["increment"].after.tolist() == pytest.approx(whole.loc[0, found["increment"].figure].tolist())
    assert found["increment_by_netting_set"].netting_set.tolist() == ["book", "new"]


@pytest.mark.parametrize(
    ("row", "sets", "message"),
    [
        ("B,,industrial,BB", "book,B,none,", r"names.csv, row 2 \(B\): class is needed"),
        ("B,corporate,,BB", "book,B,none,", "sector is needed"),
        ("B,corporate,industrial,", "book,B,none,", "rating is needed"),
        ("B,bank,financial,NR", "book,B,none,", "grade is needed"),
        ("B,bank,financial,A", "book,B,cleared,", "give the set a clearing_role"),
        ("B,bank,financial,A", "book,B,csa,level_1", "haircut is needed"),
        ("B,bank,financial,A", "other,B,none,", 'has no netting set "book", .* Give the set a row'),
    ],
)
def test_what_a_rule_needs_must_be_given(tmp_path, row, sets, message):
    with pytest.raises(InputError, match=message):
        study(run_of(tmp_path, [{}], sets, ",collateral_kind", f"counterparty,class,sector,rating\n{row}"))


def test_unchecked_parameters_and_assumptions_are_warnings(tmp_path):
    run = run_of(tmp_path, [{}])
    assert study(run).warnings == []
    assert "corporate_weights" in study(run, rules="uk").warnings[-1]
    assert "not to be commercial end-users" in study(run, rules="us").warnings[0]


def test_a_cap_in_its_last_period_has_a_replacement_cost_and_no_add_on(tmp_path):
    cap = {"type": "cap", "direction": "long", "start": "2023-12-15", "maturity": "3M", "fixing": "4%"}
    tables = study(run_of(tmp_path, [cap], scenarios={"rates": RATES}), cost="10%").tables
    assert tables["ead"].ead[0] == pytest.approx(1.4 * 2500 * math.exp(-0.03 / 6)) == tables["profile"].ead[0]
    assert tables["trades"].empty and tables["kva"].ccr_kva[0] == pytest.approx(
        0.008 * tables["ead"].ead[0] / 6, rel=0.01
    )


@pytest.mark.parametrize(("rules", "expected"), [("basel", 1.2), ("eu", 1.2), ("us", 1.0)])
def test_a_given_alpha_is_an_end_users_too_where_the_rules_have_only_one(tmp_path, rules, expected):
    run = run_of(tmp_path, [{}], names="counterparty,class,sector,rating,end_user\nB,corporate,industrial,BB,yes")
    assert study(run, rules=rules, parameters={"alpha": 1.2}).tables["ead"].alpha[0] == expected


def test_a_bank_is_no_end_user(tmp_path):
    run = run_of(tmp_path, [{}], names="counterparty,class,sector,rating,end_user\nB,bank,financial,A,yes")
    with pytest.raises(InputError, match=r"row 2 \(B\): end_user is yes, but a bank"):
        study(run, rules="us")


@pytest.mark.parametrize(("exempt", "is_asked"), [("", True), ("no", False)])
def test_the_eu_asks_whether_a_sovereign_bears_cva_capital(tmp_path, exempt, is_asked):
    run = run_of(tmp_path, [{}], names=f"counterparty,class,sector,rating,cva_exempt\nB,sovereign,sovereign,A,{exempt}")
    assert any("exempts most public bodies" in text for text in study(run, rules="eu").warnings) == is_asked


def test_gearing_sizes_a_swaption_and_two_legs_on_one_index_net(tmp_path):
    legs = {"direction": "", "rate": "", "pay_index": "SOFR", "receive_index": "SOFR", "pay_gearing": 0.7}
    trades = [legs | {"notional": 1e6}, SWAPTION | {"notional": 1e6, "gearing": 2, "maturity": "3Y"}]
    found = study(run_of(tmp_path, trades, scenarios={"rates": RATES})).tables["trades"]
    assert found.notional.tolist() == pytest.approx([3e5, 2e6])
    assert found.delta[0] == 1


def test_a_set_that_neither_file_has_is_reported_as_missing_from_the_netting_sets(tmp_path):
    run = run_of(tmp_path, [{"netting_set": "Oak CSA"}], "Oak CAS,A,csa")
    with pytest.raises(InputError, match=r'sets.csv: has no netting set "Oak CSA".* Did you mean "Oak CAS"'):
        study(run)
