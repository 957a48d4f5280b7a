"""The valuation study, against closed forms and against markets that are built again from moved quotes."""

import copy
from datetime import date

import numpy as np
import pytest
import QuantLib as ql

from support import FLAT, HULL_WHITE, VASICEK, findings, market_of, reference, write_book
from tenorcube import InputError
from tenorcube.market.shifts import Shifts, ZeroShift
from tenorcube.market.shocked import ShockedMarket
from tenorcube.models.scenario_set import build_scenario_set
from tenorcube.valuation.today import TodaysBook

FX = {"pair": "EURUSD", "spot": 1.09, "volatility": {"1Y": "6%", "5Y": "8%"}}
WORLD = {
    "as_of": date(2024, 6, 3),
    "currency": "USD",
    "market": {"curve": {"kind": "ois", "quotes": {"1Y": 0.051, "3Y": 0.045, "10Y": 0.04}}},
    "markets": {
        "EUR": {
            "curve": {"kind": "ois", "quotes": {"1Y": 0.0345, "4Y": 0.028, "10Y": 0.027}},
            "indices": {"EURIBOR-3M": {"kind": "swap", "quotes": {"3M": 0.0378, "2Y": 0.0328, "10Y": 0.028}}},
            "fx": FX | {"forward_points": {"6M": 93.0, "1Y": 187.0}, "basis": {"3Y": -0.0008, "10Y": -0.0013}},
        }
    },
}
BY_LEG = {"direction": "", "notional": "", "rate": "", "pay_currency": "USD", "receive_currency": "EUR"}
EXCHANGE = BY_LEG | {"pay_notional": 1.15e6, "receive_notional": 1e6}
MIXED = [
    {"index": "SOFR", "maturity": "7Y"},
    {"index": "EURIBOR-3M", "direction": "receive", "maturity": "6Y", "notional": 3e6},
    {"type": "bond", "direction": "long", "currency": "EUR", "netting_set": ""},
    EXCHANGE | {"type": "fx_forward", "maturity": "9M"},
    EXCHANGE | {"pay_index": "SOFR", "receive_index": "ESTR", "float_frequency": "3M", "maturity": "8Y"},
]


def value(folder, run, *trades, **study):
    settings = run | {"portfolio": write_book(folder, *trades), "studies": {"mtm": {"type": "valuation", **study}}}
    return findings(settings, only="mtm")["mtm"]


def with_vols(folder, run, volatility="100", quote="normal", unit="bp"):
    (folder / "vols.csv").write_text(f"Expiry,1Y,10Y\n1Y,{volatility},{volatility}\n10Y,{volatility},{volatility}\n")
    vols = {"file": str(folder / "vols.csv"), "quote": quote, "unit": unit}
    return run | {"market": run["market"] | {"swaption_vols": vols}}


def test_the_sofr_book_has_quantlibs_values_and_dv01s():
    file = reference("acceptance/sofr.toml")
    rows = [line[1:].replace(",", "").split() for line in file.read_text().splitlines()[2:12]]
    trades = findings(file)["valuation"].tables["trades"].set_index("id")
    assert len(trades) == len(rows)
    for name, expected, dv01 in rows:
        assert (trades.value[name], trades.dv01[name]) == pytest.approx((float(expected), float(dv01)), abs=1)


def test_a_bond_on_a_flat_curve(tmp_path):
    bond = {"type": "bond", "direction": "long", "rate": "4%", "start": "2015-11-05", "maturity": "2018-11-05"}
    found = value(tmp_path, FLAT, bond | {"netting_set": ""})
    times, amounts = np.arange(0.25, 3, 0.5), np.array([2e4] * 5 + [1.02e6])
    (trade,) = found.tables["trades"].itertuples()
    assert trade.value == pytest.approx(amounts @ np.exp(-0.03 * times))
    assert trade.dv01 == pytest.approx(amounts @ (np.exp(-0.0301 * times) - np.exp(-0.03 * times)))
    assert trade.accrued == pytest.approx(1e4)
    assert found.tables["payments"].net.tolist() == pytest.approx(amounts)
    assert {headline.key: headline.value for headline in found.headlines} == {"value": trade.value, "dv01": trade.dv01}


def test_the_tables_of_a_book_in_two_currencies_add_up(tmp_path):
    tables = value(tmp_path, WORLD, *MIXED).tables
    trades = tables["trades"].set_index("id")
    assert tables["cash_flows"].groupby("id").present_value.sum().to_dict() == pytest.approx(trades.value.to_dict())
    for table in ("netting_sets", "currencies"):
        assert tables[table][["value", "dv01"]].sum().tolist() == pytest.approx(
            trades[["value", "dv01"]].sum().tolist()
        )
    assert tables["key_rates"].delta.sum() == pytest.approx(trades.dv01.sum(), abs=1e-3 * trades.dv01.abs().sum())
    euros = tables["currencies"].set_index("currency").loc["EUR"]
    assert euros.fx_delta == pytest.approx(euros.value / 100)
    assert tables["quotes"].error.abs().max() < 1e-11
    assert tables["forward_points"].repriced_points.tolist() == pytest.approx([93, 187])
    assert tables["legs"].query("id == 'T4'").payment_lag.tolist() == [2, 1]


def test_trades_at_the_quotes_are_worth_nothing(tmp_path):
    basis = BY_LEG | {"pay_index": "SOFR", "receive_index": "ESTR", "float_frequency": "3M", "receive_spread": "-13bp"}
    trades = [
        EXCHANGE | {"type": "fx_forward", "pay_notional": 1_108_700, "maturity": "1Y"},
        basis | {"pay_notional": 1.09e6, "receive_notional": 1e6, "maturity": "10Y"},
    ]
    forward, swap = value(tmp_path, WORLD, *trades).tables["trades"].value
    # The quoted basis swap resets its dollar notional, and this one does not.
    assert abs(forward) < 1e-4 and abs(swap) < 20
    euros = WORLD | {"markets": {"EUR": WORLD["markets"]["EUR"] | {"fx": FX}}}
    euribor = {"index": "EURIBOR-3M", "rate": "2.8%", "maturity": "10Y"}
    assert abs(value(tmp_path, euros, euribor).tables["trades"].value[0]) < 1e-4


@pytest.mark.parametrize(
    ("keys", "row", "size"),
    [
        (("market", "curve", "quotes", "3Y"), ("USD", "curve", "3Y"), 1e-4),
        (("markets", "EUR", "curve", "quotes", "4Y"), ("EUR", "curve", "4Y"), 1e-4),
        (("markets", "EUR", "indices", "EURIBOR-3M", "quotes", "10Y"), ("EUR", "EURIBOR-3M", "10Y"), 1e-4),
        (("markets", "EUR", "fx", "basis", "10Y"), ("EUR", "FX-implied discount", "10Y"), 1e-4),
        (("markets", "EUR", "fx", "forward_points", "6M"), ("EUR", "FX-implied discount", "6M"), 1.0),
    ],
)
def test_a_par_delta_is_the_change_when_the_curves_are_built_again(tmp_path, keys, row, size):
    deltas = value(tmp_path, WORLD, *MIXED).tables["par_deltas"].set_index(["currency", "curve", "tenor"]).delta
    values = []
    for change in (0.0, size):
        table = run = copy.deepcopy(WORLD)
        for key in keys[:-1]:
            table = table[key]
        table[keys[-1]] += change
        market = market_of(run | {"portfolio": str(tmp_path / "book.csv")})
        values.append(TodaysBook.on_market(market.portfolio.by_trade, market).values().sum())
    # The curves follow the quote to first order, which leaves a basis point times the years.
    assert deltas[row] == pytest.approx(values[1] - values[0], rel=2e-3, abs=0.05)


def test_a_shocked_market_values_trades_as_the_shifted_book_does(tmp_path):
    market = market_of(WORLD | {"portfolio": write_book(tmp_path, *MIXED, {"rate": "par"})})
    twist, wider = ZeroShift(np.array([1.0, 5.0]), np.array([[-0.01], [0.02]])), ZeroShift.parallel(0.003)
    shifts = Shifts(1, {"EUR": twist, "USD": wider}, {("EUR", "EURIBOR-3M"): wider}, {"EUR": np.log([0.85])})
    book, shocked = TodaysBook.on_market(market.portfolio.by_trade, market), ShockedMarket(market, shifts)
    expected = book.values() + book.changes(shifts)[:, 0]
    assert TodaysBook.on_market(shocked.portfolio.by_trade, shocked).values() == pytest.approx(expected, abs=1e-6)
    assert expected[-1] > 10_000 and shocked.of("EUR").of("USD").discount is shocked.projection

    run = FLAT | {"scenarios": {"rates": HULL_WHITE}}
    shocked = ShockedMarket(market_of(run), Shifts(1, {"USD": wider}))
    model = build_scenario_set("rates", shocked.settings.scenarios["rates"], shocked).model
    assert model.discount(np.array([7.3])) == pytest.approx(np.exp(-0.033 * 7.3))
    assert shocked.discount.instantaneous_forward([2.5]) == pytest.approx(0.033)


@pytest.mark.parametrize(("quote", "gearing", "spread"), [("normal", 1, 0), ("normal", 2, 0.01), ("black", 2, 0.01)])
def test_a_swaption_has_bacheliers_or_blacks_value(tmp_path, quote, gearing, spread):
    run = with_vols(tmp_path, FLAT) if quote == "normal" else with_vols(tmp_path, FLAT, "30", "black", "%")
    terms = {"type": "swaption", "position": "long", "expiry": "2Y", "gearing": gearing, "spread": f"{spread:.2%}"}
    found = value(tmp_path, run, terms | {"rate": "6%", "float_frequency": "6M"})
    annuity, forward = 0.5e6 * np.exp(-0.03 * np.arange(2.5, 7.1, 0.5)).sum(), 2 * np.expm1(0.015)
    formula, volatility = (ql.bachelierBlackFormula, 0.01) if quote == "normal" else (ql.blackFormula, 0.3)
    expected = gearing * annuity * formula(ql.Option.Call, (0.06 - spread) / gearing, forward, volatility * 2**0.5)
    assert found.tables["trades"].value[0] == pytest.approx(expected, rel=3e-4)
    assert "the smile is left out" in found.warnings[0]


def test_an_overnight_caplet_loses_variance_as_its_rate_fixes(tmp_path):
    cap = {"type": "cap", "direction": "long", "index": "overnight", "float_frequency": "1Y"}
    trades = cap | {"start": "2Y", "maturity": "1Y"}, cap | {"start": "2015-08-05", "maturity": "1Y", "fixing": "3%"}
    values = value(tmp_path, with_vols(tmp_path, FLAT), *trades).tables["trades"].value
    # Lyashenko and Mercurio: the volatility falls linearly to nothing over the period.
    caplets = (3, np.expm1(0.03), 2 + 1 / 3), (0.5, 1.015 * np.exp(0.015) - 1, 0.5**3 / 3)
    expected = [
        1e6 * np.exp(-0.03 * end) * ql.bachelierBlackFormula(ql.Option.Call, 0.03, rate, 0.01 * time**0.5)
        for end, rate, time in caplets
    ]
    assert values.tolist() == pytest.approx(expected, rel=1e-4)


def test_an_fx_option_has_garman_and_kohlhagens_value(tmp_path):
    run = FLAT | {"markets": {"EUR": {"curve": {"kind": "zero", "quotes": {"9Y": "1%"}}, "fx": FX}}}
    call = EXCHANGE | {"type": "fx_option", "position": "long", "maturity": "3Y"}
    put = call | {"pay_currency": "EUR", "receive_currency": "USD", "pay_notional": 1e6, "receive_notional": 1.15e6}
    terms = 1.15, 1.09 * np.exp(0.06), ((0.06**2 + 5 * 0.08**2) / 2) ** 0.5, np.exp(-0.09)
    expected = [1e6 * ql.blackFormula(side, *terms) for side in (ql.Option.Call, ql.Option.Put)]
    assert value(tmp_path, run, call, put).tables["trades"].value.tolist() == pytest.approx(expected)


def test_with_scenarios_the_value_is_the_models_and_the_markets_is_beside_it(tmp_path):
    trades = {}, {"type": "cap", "direction": "long", "start": "2Y", "maturity": "3M"}
    run = FLAT | {"scenarios": {"rates": HULL_WHITE}}
    found = value(tmp_path, run, *trades, scenarios="rates")
    curve = ql.YieldTermStructureHandle(ql.FlatForward(0, ql.NullCalendar(), 0.03, ql.Actual365Fixed()))
    put = ql.HullWhite(curve, 0.03, 0.01).discountBondOption(ql.Option.Put, 1 / 1.0075, 2.0, 2.25)
    table = found.tables["trades"]
    assert table.value.tolist() == pytest.approx([table.market_value[0], 1.0075e6 * put])
    assert np.isnan(table.market_value[1]) and "no volatilities for T1" in found.warnings[0]
    quoted = value(tmp_path, with_vols(tmp_path, run), *trades, scenarios="rates").tables["trades"]
    assert quoted.market_value[1] == value(tmp_path, with_vols(tmp_path, FLAT), *trades).tables["trades"].value[1]
    with pytest.raises(InputError, match=r"studies\.mtm\.scenarios: is needed, or market\.swaption_vols"):
        value(tmp_path, FLAT, *trades)


def test_a_vasicek_set_needs_no_curve(tmp_path):
    run = FLAT | {"market": {"conventions": "plain"}, "scenarios": {"rates": VASICEK}}
    loan = {"type": "deposit", "direction": "long", "rate": "0%", "start": "2015-02-05", "maturity": "2021-02-05"}
    tables = value(tmp_path, run, loan | {"netting_set": ""}, scenarios="rates").tables
    assert tables["trades"].value[0] == pytest.approx(1e6 * ql.Vasicek(0.02, 0.2, 0.03, 0.01).discountBond(0, 5, 0.02))
    assert tables["key_rates"].delta.sum() == pytest.approx(tables["trades"].dv01[0])


def test_the_reconciliation_lists_the_breaks_first_and_offers_their_cause(tmp_path):
    swap = {"start": "2015-10-05", "rate": "1%", "fixing": "6%"}
    (own,) = value(tmp_path, FLAT, swap).tables["trades"].itertuples()
    marks = own.value + 99, own.value - own.accrued, "", -own.value, own.value - 101
    found = value(tmp_path, FLAT, *(swap | {"mark": mark} for mark in marks))
    table = found.tables["reconciliation"]
    assert table.id.tolist() == ["T3", "T1", "T4", "T0"] and table.is_break.tolist() == [True, True, True, False]
    assert "sign" in table.agrees_if[0] and "accrued" in table.agrees_if[1] and not table.agrees_if[2]
    assert "3 of 4 marks differ by more than 1.0bp of notional; the largest break is T3" in found.answer


def test_cash_flows_can_be_asked_for_by_trade_and_a_curve_that_ends_early_is_warned_of(tmp_path):
    found = value(tmp_path, FLAT, {}, {"maturity": "40Y"}, cash_flows="T0")
    assert set(found.tables["cash_flows"].id) == {"T0"} and "the USD curve end at 30.0" in found.warnings[0]
    with pytest.raises(InputError, match='cash_flows: "T7" is not the id of a live trade'):
        value(tmp_path, FLAT, {}, cash_flows=["T7"])


def test_a_term_rate_on_an_overnight_curve_is_warned_of(tmp_path):
    (warning,) = value(tmp_path, WORLD, {"index": "EURIBOR-6M"}, {"index": "EURIBOR-3M"}).warnings
    assert warning.startswith("EURIBOR-6M projects on the EUR curve, which is of overnight rates")


def test_the_reconciliation_knows_marks_in_currency_and_prices_and_names_matured_trades(tmp_path):
    euro = {"index": "EURIBOR-3M", "start": "2024-04-15", "rate": "1%", "fixing": "4%"}
    bond = {"type": "bond", "direction": "short", "netting_set": "", "start": "2024-01-15", "price": 97}
    swap, _ = value(tmp_path, WORLD, euro, bond).tables["trades"].itertuples()
    spot, dead = swap.notional / 1e6, {"start": "2019-01-15", "index": "SOFR"}
    marks = euro | {"mark": swap.value / spot}, euro | {"mark": swap.accrued - swap.value}, bond | {"mark": 97}
    found = value(tmp_path, WORLD, *marks, dead | {"mark": 5_000}, dead | {"mark": 0})
    assert found.tables["reconciliation"].sort_values("id").agrees_if.tolist() == [
        "the mark is in the trade's currency",
        "the mark leaves out accrued interest and has the other side's sign",
        "the mark is a clean price per 100",
    ]
    assert found.warnings[-1].endswith("yet have a mark, which is not reconciled: T3.")


def test_a_price_that_is_likelier_a_fraction_is_warned_of(tmp_path):
    bond = {"type": "bond", "direction": "long", "netting_set": ""}
    market = market_of(FLAT | {"portfolio": write_book(tmp_path, bond | {"price": 0.98}, bond | {"price": 98})})
    assert market.portfolio.warnings[-1].endswith("Write 98 for 98% of the notional: T0.")
