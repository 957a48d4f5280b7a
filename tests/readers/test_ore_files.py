"""ORE's portfolio XML, valued as ORE 1.8.17 values it. benchmarks/peers/ore_values.py prints its figures."""

from datetime import date, timedelta

import pytest
from ore_portfolio import EURIBOR, TRADES, leg, portfolio, swap, tags, trade

from made_files import trades_of
from support import findings, reference
from tenorcube.readers import xml_files
from tenorcube.schemas.errors import InputError

AS_OF = date(2025, 2, 10)
MADE_UP = {
    "amortising": -1867420.13,
    "back_stub": -2735592.76,
    "basis": 1592477.08,
    "currencies": -6963855.40,
    "cutoff": -3499114.84,
    # ORE's value of the same two payments booked as a Swap. As an FxForward it gives 5,020,807.74.
    "forward": 5029660.30,
    "front_stub": -1378907.50,
    "geared": -4874812.98,
    "lagged": 1471900.64,
    "lookback": -3488713.36,
    "one_leg": 16957883.14,
    "shifted": -3488663.59,
    "unadjusted": -1181654.48,
    "vanilla": -2438377.40,
}
SAMPLES = {
    "Bond_Amortizing_FixedAmount": (1e7, 11235717.87),
    "Bond_Amortizing_Percentage_Initial": (1e7, 11699063.29),
    "Bond_Amortizing_Percentage_Previous": (1e7, 11754522.31),
    "Bond_Fixed": (1e7, 12162408.70),
    "Bond_Fixed_using_BMBond_curve_Pricing": (1e7, 12162408.70),
    "Bond_Floating": (1e7, 10878895.90),
    "FRA": (1e8, 953469.62),
    "Swap_20y": (1e7, -515829.89),
    "XCCY_Swap_EUR_USD_using_CrossCurrencySwap": (3e7, 570448.45),
    "XCCY_Swap_EUR_USD_using_Swap": (3e7, 570448.45),
}
TOLERANCE = 0.05e-4
"""Of the notional."""


def values(folder, files):
    days = [AS_OF - timedelta(back) for back in range(1, 500)]
    markets, histories = {}, {}
    for currency, zero, titles in (("EUR", "2.5%", "ESTR,3M,6M"), ("USD", "4%", "SOFR,3M,6M")):
        (path := folder / f"{currency}.csv").write_text(f"date,{titles}\n" + "".join(f"{d},3,3,3\n" for d in days))
        histories[currency] = {"files": str(path), "kind": "deposit", "currency": currency, "unit": "%"}
        markets[currency] = {"curve": {"kind": "zero", "quotes": {"1Y": zero, "70Y": zero}}, "fixings": currency}
    run = {"as_of": AS_OF, "currency": "EUR", "histories": histories, "market": markets["EUR"]}
    run["markets"] = {"USD": markets["USD"] | {"fx": {"pair": "EURUSD", "spot": 1.1}}}
    run["portfolio"] = [{"file": str(file), "unsupported": "leave_out"} for file in files]
    table = findings(run | {"studies": {"mtm": {"type": "valuation"}}})["mtm"].tables["trades"]
    return dict(zip(table["id"], table["value"], strict=True))


def test_trades_are_worth_what_ore_says(tmp_path):
    (path := tmp_path / "book.xml").write_text(portfolio())
    found = values(tmp_path, [path])
    # For an average, ORE takes the logarithm of the compounded rate, which is about r² / 720 a year too low.
    assert found.pop("averaged") == pytest.approx(-3544974.36, abs=2 * TOLERANCE * 1e8)
    assert found == pytest.approx(MADE_UP, abs=1)


def test_ores_examples_are_worth_what_ore_says(tmp_path):
    names = "Cash_Bonds", "IR_FRA", "IR_Swap_Vanilla", "IRFX_Cross_Currency_Swap_non_rebalancing"
    found = values(tmp_path, [reference(f"data/trades/ore/{name}.xml") for name in names])
    assert found == {name: pytest.approx(value, abs=TOLERANCE * size) for name, (size, value) in SAMPLES.items()}


EXAMPLES = {
    "FX_Forward": "SettlementData",
    "FX_Option_European": None,
    "IRFX_Cross_Currency_Swap_rebalancing": "resets to the FX rate",
    "IR_Basis_Swap_Single_Currency": "IsInArrears",
    "IR_Callable_Swap_Bermudan": "CallableSwap",
    "IR_Cap_on_IBOR": None,
    "IR_OIS_Swap": "IsInArrears",
    "IR_OIS_capped_floored": "IncludeSpread",
    "IR_Swap_Amortising": "Spreads",
    "IR_Swap_CMS": "CMS",
    "IR_Swaption_Bermudan": None,
    "IR_Swaption_European": None,
}


@pytest.mark.parametrize(("name", "cause"), EXAMPLES.items())
def test_each_other_example_is_read_or_refused_by_name(name, cause):
    file = trades_of(reference(f"data/trades/ore/{name}.xml").read_bytes(), AS_OF, "EUR")
    assert cause in file.faults[0] if cause else (len(file.records), file.faults) == (1, [])


def test_an_options_holder_pays_its_premium_and_a_put_sells_what_is_bought():
    premiums = tags(Premium=tags(Amount=500, Currency="EUR", PayDate="20250601"))
    option = tags(LongShort="Long", OptionType="Put", Style="European", Premiums=premiums)
    option += tags(ExerciseDates=tags(ExerciseDate="2026-03-16"))
    amounts = tags(BoughtCurrency="EUR", BoughtAmount=100, SoldCurrency="USD", SoldAmount=110)
    (record,) = trades_of(portfolio(trade("P", "FxOption", tags(OptionData=option) + amounts))).records
    assert (record.item.pay_currency, record.item.pay_notional, record.item.fee) == ("EUR", 100, -500)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (swap("S", EURIBOR | {"Kicker": 0.01}), "Kicker may change its cash flows"),
        (swap("S", EURIBOR, Indexings=tags(Indexing="EQ")), "Indexings may change"),
        (swap("S", EURIBOR | {"Spreads": tags(Spread=0.01) + tags(Spread=0.02)}), "changes in steps"),
        (swap("S", EURIBOR, "3M"), "EURIBOR-6M cannot be valued on periods of 3M"),
        (swap("S", EURIBOR, fixed={"end": "2032-03-15"}), "differ in their maturity"),
        (swap("S", EURIBOR, fixed={"notionals": [1e8, 5e7]}), "do not change in step"),
        (swap("S", EURIBOR, fixed={"rules": {"Convention": "U"}}), "no one calendar"),
        (swap("S", EURIBOR, start="2023-02-30"), "StartDate"),
        (trade("S", "Swap", leg(True, 0.01, "1Y") + leg(True, EURIBOR, "6M")), "one leg that is paid and one"),
    ],
    ids=lambda value: value[:20],
)
def test_what_is_not_understood_refuses_that_trade_alone(text, cause):
    file = trades_of(portfolio(text, TRADES["vanilla"]))
    assert ([record.item.id for record in file.records], file.refused[0].notional) == (["vanilla"], 1e8)
    assert "line 2 (S)" in file.faults[0]
    assert cause in file.faults[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('<!DOCTYPE p [<!ENTITY a SYSTEM "other.xml">]><Portfolio>&a;</Portfolio>', "has a DOCTYPE"),
        ('<!DOCTYPE p [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><Portfolio>&b;</Portfolio>', "has a DOCTYPE"),
        ("<a>" * 65 + "</a>" * 65, "deeper than the limit of 64"),
        ("<Portfolio>" + "<a/>" * 1000 + "</Portfolio>", "more elements than the limit of 1,000"),
        ("<Portfolio>\n<Trade>", "line 2: is not well-formed XML"),
        ("<html><body/></html>", "neither FpML 5 nor ORE's Portfolio"),
    ],
    ids=lambda value: value[:20],
)
def test_xml_has_limits_and_no_entities(text, cause, monkeypatch):
    monkeypatch.setattr(xml_files, "MOST_ELEMENTS", 1000)
    with pytest.raises(InputError, match=cause):
        trades_of(text)
