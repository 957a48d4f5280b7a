"""The LCR's derivative outflows."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from support import FLAT, HULL_WHITE, SLOPED, findings, write_book
from tenorcube.rules.lcr import window_flows
from tenorcube.schemas.errors import InputError

TODAY = FLAT["as_of"]
EUR = {"curve": {"kind": "zero", "quotes": {"1Y": "1%", "30Y": "1%"}}, "fx": {"pair": "EURUSD", "spot": 1.25}}
OWING = {"rate": "5%", "notional": 1e8}
NO_CALLS = f"date,amount\n{TODAY - timedelta(800)},0\n{TODAY},0\n"


def run_of(folder, trades, sets=None, calls=None, top=FLAT, **settings):
    run = top | {"portfolio": write_book(folder, *trades)}
    if sets:
        rows = [{"netting_set": name, "counterparty": name, "collateral": "csa"} | own for name, own in sets.items()]
        pd.DataFrame(rows).to_csv(folder / "sets.csv", index=False)
        run["netting_sets"] = str(folder / "sets.csv")
    if calls:
        (folder / "calls.csv").write_text(calls)
        settings["margin_calls"] = str(folder / "calls.csv")
    return run | {"studies": {"lcr": {"type": "lcr"} | settings}}


def study(*arguments, **settings):
    return findings(run_of(*arguments, **settings), only="lcr")["lcr"]


def headlines(found):
    return {headline.key: headline.value for headline in found.headlines}


def day(number):
    return TODAY - timedelta(730 - number)


@pytest.mark.parametrize(("inner_runs", "expected"), [(False, 60), (True, 100)])
def test_the_worked_look_back(tmp_path, inner_runs, expected):
    calls = f"date,amount\n{day(-5)},900\n{day(100)},-60\n{day(105)},100\n{day(110)},-60\n{day(731)},900\n"
    found = study(tmp_path, [{}], calls=calls, inner_runs=inner_runs)
    assert headlines(found)["look_back"] == headlines(found)["outflows"] == expected


def test_windows_agree_with_brute_force():
    daily = np.random.default_rng(1).normal(size=90)
    np.testing.assert_allclose(window_flows(daily, 30), [daily[n : n + 30].sum() for n in range(61)])
    runs = [[daily[a:b].sum() for a in range(n, n + 30) for b in range(a + 1, n + 31)] for n in range(61)]
    np.testing.assert_allclose(window_flows(daily, 30, True), [max(each, key=abs) for each in runs])


@pytest.mark.parametrize(
    ("calls", "expected"),
    [
        (f"date,amount\n{day(1)},5\n{day(30)},7\n", 12),
        (f"date,amount\n{day(1)},5\n{day(31)},7\n", 7),
        (f"Value Date;Cpty;Direction;Amount\n{day(9)};A;Pay;9,5\n{day(9)};B;Receive;2\n", 7.5),
        (f"Date,Inflow,Outflow\n{day(9)},1k,4k\n{day(10)},,500\n", 3500),
        (f"date,amount,ccy\n{day(9)},100,eur\n{day(9)},-25,USD\n", 100),
        (f"date,amount (EUR)\n{day(9)},100\n", 125),
        (f"date,amount\n{day(9)},€100\n{day(9)},-25\n", 100),
        (f"date,amount (USD),ccy\n{day(9)},100,EUR\n", 100),
        (f"date,amount,Collateral Ccy\n{day(9)},100,EUR\n", 125),
    ],
)
def test_files_of_margin_calls(tmp_path, calls, expected):
    found = study(tmp_path, [{}], calls=calls, top=FLAT | {"markets": {"EUR": EUR}})
    assert headlines(found)["look_back"] == pytest.approx(expected, rel=1e-3)
    assert any("No collateral is taken to have moved" in text for text in found.warnings)


@pytest.mark.parametrize(
    ("calls", "settings", "message"),
    [
        (None, {}, r"studies\.lcr\.margin_calls.*is needed for the look-back"),
        ("date,amount\n2001-01-01,5\n", {}, "has no row from 2014-02-06 to 2016-02-05"),
        (f"date,size\n{TODAY},5\n", {}, "has no column amount"),
        (f"date,amount\n{TODAY},five\n", {}, "row 2.*is not a number"),
        (f"date,amount,currency\n{TODAY},5,JPY\n", {}, r"row 2.*JPY has no market.*Add \[markets.JPY\]"),
        (f"date,amount,currency\n{TODAY},€5,USD\n", {}, "row 2.*in both EUR and USD"),
        (f"date,amount,Asset\n{TODAY},5,EUR\n", {}, '"Asset" holds EUR'),
        (f"date,amount,direction\n{TODAY},5,in\n{TODAY},5,\n", {}, "row 3.*has no direction"),
        (NO_CALLS, {"factors": {"lookback": 1}}, 'Did you mean "look_back"'),
    ],
)
def test_bad_input_is_named(tmp_path, calls, settings, message):
    with pytest.raises(InputError, match=message):
        study(tmp_path, [{}], {"book": {}}, calls, **settings)


def test_contractual_flows_are_the_valuations_payments_of_thirty_days(tmp_path):
    short = {"start": "2014-10-28", "fixed_frequency": "1W", "float_frequency": "1W", "maturity": "3M"}
    cap = {"type": "cap", "direction": "short", "rate": "0.1%", "netting_set": "b"}
    trades = [
        short,
        short | {"direction": "receive", "rate": "2%"},
        short | cap | {"fixed_frequency": ""},
        *({"fee": 1000, "fee_date": f"2014-11-{n}", "netting_set": "c"} for n in (21, 24)),
    ]
    run = run_of(tmp_path, trades, top=SLOPED | {"scenarios": {"hw": HULL_WHITE}}, scenarios="hw")
    run["studies"]["value"] = {"type": "valuation", "scenarios": "hw"}
    ours, payments = findings(run, only="lcr")["lcr"], findings(run, only="value")["value"].tables["cash_flows"]
    expected = payments[payments.payment <= "2014-11-23"].groupby(["id", "payment"]).amount.sum()
    pd.testing.assert_series_equal(
        ours.tables["flows"].set_index(["id", "date"]).amount.sort_index(),
        expected,
        check_names=False,
        check_index_type=False,
    )
    by_trade = ours.tables["flows"].groupby("id").amount.sum()
    # The floating legs cancel. The fixed ones have paid until 19 November, which is 21 days on 30/360.
    assert by_trade["T0"] + by_trade["T1"] == pytest.approx(-1e6 * 0.01 * 21 / 360)
    assert set(ours.tables["flows"].id) == {"T0", "T1", "T2", "T3"}
    net = ours.tables["flows"].groupby("netting_set").amount.sum()
    assert headlines(ours)["outflows"] == pytest.approx(-net[net < 0].sum())
    assert headlines(ours)["inflows"] == pytest.approx(net[net > 0].sum())


def test_options_in_the_money_are_exercised(tmp_path):
    swaption = {"type": "swaption", "position": "short", "expiry": "2W", "settlement": "cash", "rate": "2%"}
    trades = [swaption, swaption | {"rate": "4%"}, swaption | {"settlement": "physical"}, swaption | {"expiry": "2M"}]
    calm = FLAT | {"scenarios": {"hw": HULL_WHITE | {"volatility": "1bp"}}}
    trades = [trade | {"netting_set": f"s{number}"} for number, trade in enumerate(trades)]
    sets = study(tmp_path, trades, top=calm, scenarios="hw").tables["netting_sets"]
    assert sets.value[0] < -40_000
    assert list(sets.contractual_outflows) == pytest.approx([-sets.value[0] * np.exp(0.03 * 14 / 365), 0, 0, 0], 1e-4)


def test_a_payment_is_net_of_the_liquid_collateral_that_it_brings(tmp_path):
    sets = {
        "cash": {},
        "endless": {"threshold": "infinite", "own_threshold": "infinite"},
        "illiquid": {"collateral_kind": "other"},
        "segregated": {"reusable": "no"},
    }
    fee = {"fee": -1000, "fee_date": TODAY + timedelta(10), "rate": "1%"}
    table = study(tmp_path, [fee | {"netting_set": name} for name in sets], sets, NO_CALLS).tables["netting_sets"]
    assert list(table.trade_flows.abs()) == [1000] * 4
    assert list(table.contractual_outflows + table.contractual_inflows) == [0, 1000, 1000, 1000]


@pytest.mark.parametrize(("settings", "counted"), [({}, 2), ({"rules": "us"}, 3), ({"downgrade_notches": 1}, 1)])
def test_the_call_on_a_downgrade(tmp_path, settings, counted):
    sets = {
        "a": {"own_threshold": 5e6, "downgrade_notches": 1, "downgrade_threshold": 1e6},
        "b": {"collateral": "none", "downgrade_notches": 3, "downgrade_threshold": 0},
        "c": {"downgrade_notches": 4, "downgrade_amount": 7e5},
        "d": {"own_threshold": 5e6},
    }
    found = study(tmp_path, [OWING | {"netting_set": name} for name in sets], sets, NO_CALLS, **settings)
    calls = np.cumsum([4e6, -found.tables["netting_sets"].value[1], 7e5])
    assert headlines(found)["downgrade"] == pytest.approx(calls[counted - 1])
    assert list(found.tables["downgrade"].call) == pytest.approx(calls)


@pytest.mark.parametrize(("rules", "posted"), [("basel", 3e6), ("eu", 5e6)])
def test_collateral_in_excess_due_and_below_level_1(tmp_path, rules, posted):
    bonds = {"counterparty": "One", "collateral_kind": "level_2"}
    sets = {"a": bonds | {"balance": -5e6}, "b": bonds | {"balance": 2e6}, "c": {"balance": 0, "minimum_transfer": 2e7}}
    found = study(tmp_path, [OWING | {"netting_set": name} for name in sets], sets, NO_CALLS, rules=rules)
    owed, weighted = -found.tables["netting_sets"].value[0], found.tables["components"].set_index("component").weighted
    assert weighted["excess_collateral"] == 2e6
    assert weighted["collateral_due"] == pytest.approx(2 * owed - 5e6)
    assert weighted["collateral_value"] == pytest.approx(0.2 * posted)
    assert headlines(found)["outflows"] == pytest.approx(found.tables["netting_sets"].outflows.sum())


def with_history(folder, first=date(2014, 1, 2)):
    days = pd.bdate_range(first, TODAY)
    rates = pd.Series(0.03 + np.cumsum(np.random.default_rng(2).normal(0, 5e-4, len(days))), days).round(6)
    pd.DataFrame({"1Y": 100 * rates, "10Y": 100 * rates}).rename_axis("date").to_csv(folder / "zero.csv")
    return rates, FLAT | {"histories": {"past": {"files": [str(folder / "zero.csv")], "kind": "zero", "unit": "%"}}}


def test_the_replay_agrees_with_a_swap_valued_by_hand(tmp_path):
    rates, top = with_history(tmp_path)
    swap = {"notional": 1e8, "fixed_frequency": "1Y", "start": "1Y"}
    sets = {"a": {"threshold": 5e5, "own_threshold": 2e5, "minimum_transfer": 1e5}, "b": {"collateral": "none"}}
    found = study(tmp_path, [swap | {"netting_set": name} for name in sets], sets, top=top, history="past")
    rates = rates["2014-02-05":]
    bonds = np.exp(-np.outer(rates, np.arange(1, 7)))
    values = 1e8 * (bonds[:, 0] - bonds[:, -1] - 0.03 * bonds[:, 1:].sum(axis=1))
    balances = []
    for call in values - values.clip(-2e5, 5e5):
        balances.append(balances[-1] if balances and abs(call - balances[-1]) < 1e5 else call)
    daily = pd.Series(balances, rates.index).asfreq("D", method="ffill")
    assert headlines(found)["look_back"] == pytest.approx(daily.diff(30).abs().max())
    assert "is an estimate" in found.warnings[0]


def test_a_history_shorter_than_the_look_back_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"studies\.lcr\.history.*only from 2015-01-02"):
        study(tmp_path, [{}], {"book": {}}, top=with_history(tmp_path, date(2015, 1, 2))[1], history="past")


FORWARD = {"type": "fx_forward", "direction": "", "notional": "", "rate": "", "maturity": TODAY + timedelta(20)}
FORWARD |= {"receive_currency": "EUR", "receive_notional": 1e6, "pay_currency": "USD", "pay_notional": 1.2e6}


def test_currencies_are_exchanged_and_netted_at_todays_rate(tmp_path):
    top = FLAT | {"markets": {"EUR": EUR | {"fx": EUR["fx"] | {"volatility": "10%"}}}}
    option = FORWARD | {"type": "fx_option", "position": "long", "expiry": TODAY + timedelta(18)}
    flows = study(tmp_path, [FORWARD, option, option | {"pay_notional": 1.3e6}], top=top).tables["flows"]
    assert list(flows.id + flows.currency) == ["T0EUR", "T0USD", "T1EUR", "T1USD"]
    assert list(flows.amount_in_currency) == pytest.approx([1e6, -1.2e6] * 2)
    assert list(flows.amount) == pytest.approx([1.25e6, -1.2e6] * 2, rel=1e-3)


def test_the_replay_moves_other_currencies_too(tmp_path):
    rates, top = with_history(tmp_path)
    spots = (1.25 * np.exp(20 * (rates[::-1].to_numpy() - 0.03))).round(6)
    pd.DataFrame({"EURUSD": spots}, rates.index).rename_axis("date").to_csv(tmp_path / "fx.csv")
    top["histories"] |= {
        "euro": top["histories"]["past"] | {"currency": "EUR"},
        "fx": {"files": [str(tmp_path / "fx.csv")], "kind": "series"},
    }
    top["markets"] = {"EUR": EUR | {"fx": EUR["fx"] | {"history": "fx"}}}
    forward, histories = FORWARD | {"maturity": "2Y"}, {"USD": "past", "EUR": "euro"}
    found = study(tmp_path, [forward], {"book": {}}, top=top, history=histories)
    daily = (np.exp(-2 * rates) * (1e6 * spots - 1.2e6))["2014-02-05":].asfreq("D", method="ffill")
    assert headlines(found)["look_back"] == pytest.approx(daily.diff(30).abs().max(), rel=1e-3)


def test_a_gap_in_the_record_of_calls_is_warned_of(tmp_path):
    rows = [f"{day(n)},{(-1) ** n}" for n in range(1, 731)]
    for kept, gaps in ((rows, 0), (rows[:100] + rows[200:], 1)):
        found = study(tmp_path, [{}], calls="\n".join(["date,amount", *kept]))
        assert sum(f"no row between {day(100)} and {day(201)}" in text for text in found.warnings) == gaps


@pytest.mark.parametrize(("today", "due"), [("2024-01-15", ["01-31", "02-01", "02-01"]), ("2024-01-01", ["01-31"])])
def test_the_31st_and_the_1st_are_told_apart_on_30_360(tmp_path, today, due):
    fx = {"type": "fx_forward", "direction": "", "notional": "", "rate": "", "start": "", "maturity": "2024-01-31"}
    fx |= {"pay_currency": "USD", "pay_notional": 100, "receive_currency": "EUR", "receive_notional": 100}
    option = {"type": "fx_option", "position": "long", "expiry": "2024-01-29", "maturity": "2024-02-01"}
    markets = {"EUR": EUR | {"fx": EUR["fx"] | {"volatility": "8%"}}}
    top = FLAT | {"as_of": date.fromisoformat(today), "markets": markets}
    top["market"] = FLAT["market"] | {"conventions": "plain"}
    flows = study(tmp_path, [fx, fx | {"maturity": "2024-02-01"}, fx | option], top=top).tables["flows"]
    paid = flows.groupby("id").date.max().dt.strftime("%m-%d")
    assert list(paid) == due


@pytest.mark.parametrize(("balance", "warnings"), [(9e6, 1), (-9e6, 0), (0, 0)])
def test_a_balance_with_the_wrong_sign_is_warned_of(tmp_path, balance, warnings):
    found = study(tmp_path, [OWING], {"book": {"balance": balance}}, NO_CALLS)
    assert sum("wrong sign" in text for text in found.warnings) == warnings


def test_a_column_of_currencies_can_be_ignored(tmp_path):
    run = run_of(tmp_path, [{}], calls=f"date,amount,Asset\n{TODAY},5,EUR\n")
    run["studies"]["lcr"]["margin_calls"] = {"file": str(tmp_path / "calls.csv"), "columns": {"asset": "ignore"}}
    assert headlines(findings(run)["lcr"])["look_back"] == 5


def test_counterparty_capital_warns_of_the_same_wrong_sign(tmp_path):
    (tmp_path / "names.csv").write_text("counterparty,class,sector,rating\nbook,bank,financial,A\n")
    run = run_of(tmp_path, [OWING], {"book": {"balance": 9e6}}) | {"counterparties": str(tmp_path / "names.csv")}
    found = findings(run | {"studies": {"capital": {"type": "counterparty_capital"}}})["capital"]
    assert any("wrong sign" in text for text in found.warnings)
