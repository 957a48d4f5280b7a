"""No trade is valued on terms that it does not have. Values are QuantLib 1.44's, on log-linear discount factors."""

import random
import re
import tomllib
from datetime import date

import pandas as pd
import pytest

from made_files import trades_of
from support import findings, market_of
from tenorcube._cli import main
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.trades import Trade

QUOTES = {"1M": "4.33%", "6M": "4.25%", "1Y": "4.18%", "2Y": "4.08%", "5Y": "4.04%", "10Y": "4.07%"}
RUN = {"as_of": date(2024, 12, 31), "currency": "USD", "market": {"curve": {"kind": "ois", "quotes": QUOTES}}}
PLAIN = {"id": "S1", "direction": "pay", "notional": "100mm", "rate": "4%", "start": "2025-02-18"}
PLAIN |= {"maturity": "2030-02-18", "netting_set": "Alder"}


def blotter(*changes):
    """One trade for each dict of changes to a plain swap. None takes a column out."""
    rows = [PLAIN | {"id": f"S{number}"} | change for number, change in enumerate(changes, start=1)]
    titles = [text for text in dict.fromkeys(text for row in rows for text in row) if rows[0].get(text, "") is not None]
    return "\n".join(
        ",".join(f'"{cell or ""}"' for cell in cells) for cells in (titles, *(map(r.get, titles) for r in rows))
    )


@pytest.fixture
def run(tmp_path):
    def settings(text, **more):
        (path := tmp_path / "book.csv").write_text(text, encoding="utf-8")
        return RUN | {"portfolio": {"file": str(path), **more}}

    return settings


def terms_of(change, **settings):
    file = trades_of(blotter(change), RUN["as_of"], **settings)
    assert not file.faults
    return {name: str(getattr(file.records[0].item, name)) for name in file.records[0].item.given}


LAGLESS = {"payment_lag": "0"}
VALUED = {
    "plain": ({"index": "SOFR"} | LAGLESS, 145_493),
    "a spread in the index's name": ({"index": "SOFR + 26.161bp"} | LAGLESS, 1_317_283),
    "a spread with a leg's number": ({"LEG2_SPREAD": "0.26161%"}, 1_317_283),
    "a spread on the leg received": ({"Rec Spread": "0.26161%"}, 1_317_283),
    "a spread adjustment": ({"Spread Adjustment (bp)": "26.161"}, 1_317_283),
    "a daily reset": ({"Float Index": "SOFR", "Reset Frequency": "Daily"} | LAGLESS, 145_493),
    "an index tenor of a day": ({"Float Index": "USD-SOFR-COMPOUND", "Index Tenor": "1D"} | LAGLESS, 145_493),
    "a day count": ({"Float Index": "CME Term SOFR 1M", "Fixed Freq": "1M", "Fixed Day Count": "ACT/360"}, -187_227),
    "payment at term": (
        {"rate": "4.2%", "start": "2025-01-29", "maturity": "2025-03-19", "Fixed Freq": "1T", "Float Freq": "1T"},
        1_009,
    ),
    "a rate and a date that are no terms": ({"Floating Rate": "4.3%", "Settlement Date": "2025-01-02"}, 145_493),
    "an original notional": ({"notional": None, "Original Notional": "100000000"}, 145_493),
}


def test_each_way_to_write_a_term_gives_its_value(run):
    for name, (change, value) in VALUED.items():
        table = findings(run(blotter(change)) | {"studies": {"mtm": {"type": "valuation"}}})["mtm"].tables["trades"]
        assert table["value"][0] == pytest.approx(value, abs=500), name  # 0.05bp of the notional


@pytest.mark.parametrize("column", [{"Index Tenor": "1D"}, {"Last Fixing": "4.30%"}], ids=str)
def test_a_seasoned_overnight_swap_keeps_its_accrued_interest(run, tmp_path, column):
    steps = {"2024-02-15": 5.31, "2024-09-19": 4.82, "2024-11-08": 4.58, "2024-12-19": 4.3}
    rates = pd.Series(steps.values(), pd.to_datetime(list(steps)), name="SOFR").rename_axis("date")
    rates.reindex(pd.bdate_range("2024-02-15", "2024-12-30", name="date"), method="ffill").to_csv(tmp_path / "sofr.csv")
    seasoned = {"start": "2023-02-15", "maturity": "2028-02-15", "Float Index": "USD-SOFR-COMPOUND"}
    settings = run(blotter(seasoned | LAGLESS | column)) | {"studies": {"mtm": {"type": "valuation"}}}
    history = {"files": str(tmp_path / "sofr.csv"), "kind": "series", "unit": "%"}
    table = findings(settings, {"histories.sofr": history, "market.fixings": "sofr"})["mtm"].tables["trades"]
    assert table["value"][0] == pytest.approx(1_259_844, abs=500)


OPTION = {"Product": "Swaption", "expiry": "2025-02-13", "Buy/Sell": "Buy"}
UNDERSTOOD = [
    ({"index": "67% of USD-LIBOR-BBA 1M - 5bp"}, "index=USD-LIBOR-1M gearing=0.67 spread=-0.0005"),
    ({"index": "Daily Simple SOFR"}, "index=SOFR averaging=True"),
    ({"index": "USD-Federal Funds-H.15"}, "index=FED-FUNDS averaging=True"),
    ({"index": "SOFR Compounded in Arrears"}, "index=SOFR"),
    ({"index": "Euribor", "Index Tenor": "3M"}, "index=EURIBOR-3M currency=EUR"),
    (
        {"Frequency": "6M/3M", "Day Count": "30/360 vs A360"},
        "fixed_frequency=6M float_frequency=3M float_day_count=ACT/360",
    ),
    ({"Holidays": "USNY, GBLO", "BDC": "NONE", "Pay Delay": "2D"}, "calendar=new_york+london adjustment=unadjusted"),
    ({"Roll Convention": "IMM", "Stub": "ShortFinal"}, "roll=IMM stub=short_back"),
    ({"index": "SOFR", "Obs Shift": "5D", "Rate Cutoff": "2"}, "lookback=5 observation_shift=True lockout=2"),
    ({"Floor": "0", "Multiplier": "150%", "Cancellable": "No"}, "floor=0.0 gearing=1.5"),
    (OPTION | {"Exercise Style": "Bermudan"}, "type=swaption exercise=bermudan position=long"),
    (OPTION | {"Product": "Bermudan Swaption"}, "exercise=bermudan"),
    (OPTION | {"Premium": "250k", "Premium Date": "2025-01-06"}, "fee=-250000.0 fee_date=2025-01-06"),
    ({"Product": "Cap", "direction": "", "Buy/Sell": "Buy", "rate": None, "Strike": "4%"}, "direction=long rate=0.04"),
    ({"Product": "Collar", "direction": "Buy", "rate": None, "Strike (%)": "3.00/5.00"}, "floor=0.03 cap=0.05"),
    ({"Product": "FRA", "direction": "Buy", "maturity": "3M"}, "type=fra direction=pay"),
    ({"Product": "Loan", "direction": "Asset", "rate": "SOFR + 1.5%"}, "direction=long index=SOFR spread=0.015"),
    (
        {"direction": None, "rate": None, "Pay Leg": "3.5%", "Receive Leg": "SOFR+10bp"},
        "pay_rate=0.035 receive_spread=0.001",
    ),
    ({"notional": "€5mm"}, "currency=EUR notional=5000000.0"),
]


@pytest.mark.parametrize(("change", "terms"), UNDERSTOOD, ids=[terms for _, terms in UNDERSTOOD])
def test_a_cell_is_understood_whole(change, terms):
    assert dict(pair.split("=") for pair in terms.split()).items() <= terms_of(change).items()


def test_a_spreads_own_unit_comes_before_that_of_the_rates():
    assert (
        terms_of({"rate": "4", "Spread (bp)": "15"}, unit="%").items() >= {"rate": "0.04", "spread": "0.0015"}.items()
    )


def test_the_last_overnight_fixing_is_not_the_rate_compounded_so_far():
    assert "fixing" not in terms_of({"index": "SOFR", "Last Fixing": "4.30%"})
    assert terms_of({"index": "USD-LIBOR-3M", "Last Fixing": "4.30%"})["fixing"] == "0.043"


REFUSED = [
    ({"index": "USD-SOFR ICE Swap Rate 10Y"}, "is not a known index"),
    ({"index": "SOFR + 150"}, "a spread without its unit"),
    ({"index": "SOFR floored at 0"}, "is not a known index"),
    ({"index": "30-Day Average SOFR"}, "index"),
    ({"index": "SOFR (LIBOR fallback)"}, "needs its spread"),
    ({"index": "SOFR+10bp", "spread": "20bp"}, "makes the spread 10bp"),
    ({"index": "SOFR", "Index Tenor": "3M"}, "not a tenor of SOFR"),
    ({"index": "EURIBOR 6M", "Ccy": "USD"}, "is an index in EUR"),
    ({"rate": "4% stepping to 5%"}, "is not a rate"),
    ({"Pay Spread": "10bp"}, "is on the fixed leg"),
    ({"Product": "Callable swap"}, "is not a product"),
    ({"Product": "Amortising Swap"}, "needs an amortisation"),
    ({"Product": "OIS", "index": "USD-LIBOR-3M"}, "needs an overnight index"),
    ({"type": "swap", "Product": "Swaption"}, "is not the type"),
    ({"Cancellable": "Y"}, "seems to hold a term"),
    ({"Early Termination Date": "2027-02-18"}, "a termination before maturity"),
    ({"Comment": "callable after 2Y"}, "seems to hold a term"),
    ({"Next Call Date": "2027-02-18"}, "seems to hold a term"),
    ({"Unwind Date": "yes"}, "is not a date"),
    ({"Extra": "25bp"}, "seems to hold a term"),
    ({"Leg B": "SONIA"}, "is not the index"),
    ({"Stage": "Terminated"}, "seems to say that the trade is closed"),
    ({"notional": None, "Amount": "1mm", "Size": "2mm"}, "both mean notional"),
    ({"notional": None, "Current Notional": "5mm", "amortisation": "linear"}, "has no column notional"),
    ({"netting_set": None, "CSA": "Yes"}, "has no column netting_set"),
]


@pytest.mark.parametrize(("change", "cause"), REFUSED, ids=[str(change) for change, _ in REFUSED])
def test_what_is_not_understood_is_an_error(change, cause):
    assert cause in "\n".join(trades_of(blotter(change), RUN["as_of"]).faults)


def test_columns_that_describe_a_trade_are_named_and_stop_nothing():
    others = {"Trader": "desk 1", "DV01": "45,210", "Next Reset Date": "2025-05-19", "Hedged Item": "Callable notes"}
    others |= {
        "Description": "5Y pay 4% vs SOFR",
        "Initial Margin": "1.2mm",
        "Break Clause": "None",
        "Hedge Ratio": "10%",
    }
    others |= {"Cleared Flag": "Y", "Controller": "desk 2", "Index Source": "Bloomberg", "Rate Type": "Fixed"}
    file = trades_of(blotter(others), columns={"trader": "ignore"})
    assert not file.faults
    assert (
        f"not read: {', '.join(text for text in others if text not in ('Trader', 'Break Clause'))}." in file.warnings[0]
    )


@pytest.mark.parametrize(
    ("flags", "sets"),
    [(("Yes", "Yes"), ["North", "South"]), (("ISDA-1", "ISDA-1"), ["North", "South"]), (("N-1", ""), ["N-1", "South"])],
)
def test_an_agreement_is_the_netting_set_only_if_it_has_one_counterparty(flags, sets):
    rows = (
        {"netting_set": None, "Counterparty": name, "CSA": flag}
        for name, flag in zip(("North", "South"), flags, strict=True)
    )
    assert [record.item.netting_set for record in trades_of(blotter(*rows)).records] == sets


def test_a_failed_lookup_is_not_silently_a_trade_without_the_term():
    assert trades_of(blotter({"spread": "#N/A"}, {"spread": "N/A"})).warnings == [
        'book: "spread" is #N/A, and taken as empty, in rows 2.'
    ]


def test_a_row_with_known_words_is_not_the_header():
    text = "KEY,OUR_SIDE,ENTITY,EFFECTIVE_DATE,END_DATE,AMOUNT_1,PRICE,EVENT,LEG_A,SEGMENT\n"
    text += "S1,pay,Alder,2025-02-18,2030-02-18,10000000,4.0,Trade,FIXED,Client"
    columns = {"KEY": "id", "OUR_SIDE": "direction", "ENTITY": "netting_set", "AMOUNT_1": "notional", "PRICE": "rate"}
    assert trades_of(text, unit="%", columns=columns).records[0].item.rate == 0.04


def test_last_quarter_can_be_run_from_todays_blotter(run):
    text = blotter(
        {"Status": "Live", "Trade Date": "2024-12-31"},
        {"Status": "Live", "Trade Date": "2025-01-02"},
        {"Status": "Closed", "index": "CMS 10Y"},
        {"Status": "Inactive"},
        {"Status": "Terminated", "Unwind Date": "2025-03-03"},
        {"Status": "Terminated", "Unwind Date": "2024-12-02"},
        {"Status": "Matured", "maturity": "2025-03-18"},
        {"Status": "BO_OK"},
    )
    portfolio = market_of(run(text, words={"bo ok": "live"})).portfolio
    assert [each.trade.id for each in portfolio.trades] == ["S1", "S5", "S7", "S8"]
    assert portfolio.warnings[:2] == ["Dealt after as_of and left out: S2.", "Closed and left out: S3, S4, S6."]


def test_trades_that_cannot_be_valued_stop_the_run_unless_it_may_leave_them_out(run):
    text = blotter({}, {"index": "CMS 10Y"}, {"start": "2024-02-15", "notional": "25mm"})
    with pytest.raises(InputError, match=r'(?s)row 3 \(S2\).*row 4 \(S3\).*unsupported = "leave_out"'):
        _ = market_of(run(text)).portfolio
    first = market_of(run(text, unsupported="leave_out")).portfolio.describe().warnings[0]
    assert first == "Every figure leaves out 2 trades that cannot be valued, with a notional of USD 125.00m: S2, S3."


def test_rows_with_one_cause_share_a_line_and_the_columns_table_can_be_pasted(run):
    odd = {
        "direction": None,
        "notional": None,
        "Way": "Pay",
        "Qty": "5000000",
        "Call Flag": "Y",
        "fixed_frequncy": "6M",
    }
    text = blotter(*[odd] * 30)
    with pytest.raises(InputError) as caught:
        _ = market_of(run(text)).portfolio
    assert len(str(caught.value).splitlines()) == 4
    assert re.search(r"rows 2 \(S1\), 3 \(S2\), .* and 10 more: Call Flag", str(caught.value))
    table = tomllib.loads(re.search("then set: (.*)", str(caught.value))[1])
    assert table["columns"] == {
        "fixed_frequncy": "fixed_frequency",
        "Way": "direction",
        "Qty": "notional",
        "Call Flag": "ignore",
    }
    assert len(market_of(run(text, **table)).portfolio.trades) == 30


def test_read_prints_trades_that_read_back_as_themselves(tmp_path, capsys):
    rows = [{"rate": "-0.1%", "Float Index": "SOFR - 5bp", "amortisation": "2Y=8mm | 2029-02-19=5mm", "Obs Shift": "2"}]
    (path := tmp_path / "book.csv").write_text(text := blotter(*rows, OPTION | {"id": "=1+1", "Calendar": "NYC+LON"}))
    assert main(["read", "--trades", str(path), "--currency", "usd"]) == 0
    printed = capsys.readouterr().out
    assert "\n'=1+1,swaption," in printed
    assert [r.item for r in trades_of(printed).records] == [r.item for r in trades_of(text).records]


def test_rows_that_differ_only_in_their_figures_keep_their_own():
    rows = [
        {"notional": f"{n}mm", "rate": f"{n}%", "start": f"2025-03-0{n}", "netting_set": f"N{n}"} for n in (1, 2, 3)
    ]
    rows += [rows[0] | {"rate": "par"}, rows[1] | {"start": ""}, rows[2] | {"index": "SOFR+1bp"}]
    together = [record.item for record in trades_of(blotter(*rows)).records]
    alone = [trades_of(blotter(row | {"id": f"S{n}"})).records[0].item for n, row in enumerate(rows, start=1)]
    assert together == alone == [Trade.model_validate(trade.model_dump(exclude_none=True)) for trade in alone]


TERMS = {
    "spread|margin|add on|markup|kicker|adj": ["25bp", "0.25%", "25", "0.0025", "+25 bps", "(10)"],
    "floor|min rate|minimum|cap|max rate|ceiling": ["0%", "1.5%", "0.02", "Y", "5"],
    "gearing|multiplier|factor|leverage|participation": ["0.67", "2x", "150%"],
    "day count|basis|dcf|accrual": ["30/360", "ACT/365L", "BUS/252", "Bond"],
    "freq|frequency|period|pay every": ["Quarterly", "3M", "4", "monthly"],
    "lag|delay|lookback|lockout|shift|notice": ["5", "5D", "T+5", "five days"],
    "callable|break|cancel right|extendible|option": ["Y", "2027-02-18", "Bermudan", "mutual"],
    "amort|notional steps|reduces by|profile": ["linear", "10% p.a.", "annuity", "yes"],
    "status|state|stage|event": ["Terminated", "Unwound", "PARKED", "Closed-out"],
    "stub|roll|first period": ["long front", "EOM", "2025-05-19", "IMM"],
}
ADDITIONS = [
    "+ 25bp",
    "+0.25",
    "x 2",
    "floored",
    "capped at 5%",
    "in advance",
    "3M",
    "(callable)",
    "30-day avg",
    "?",
    "* 0.7",
]


def test_a_random_term_in_random_words_never_gives_the_plain_trade_without_a_warning():
    dice, base = random.Random(18), {"type": "swap", "index": "SOFR"}
    plain = trades_of(blotter(base)).records[0].item
    for _ in range(250):
        if dice.random() < 0.3:
            text = dice.choice(["type", "direction", "notional", "rate", "maturity", "index"])
            parts = [(PLAIN | base)[text], dice.choice(ADDITIONS)]
            change = {text: dice.choice([" ", ""]).join(parts if dice.random() < 0.8 else parts[::-1])}
        else:
            names, cells = dice.choice(list(TERMS.items()))
            words = [
                dice.choice(["", "", "float", "leg 2", "rec", "index", "swap", "xq"]),
                dice.choice(names.split("|")),
            ]
            words = " ".join([*words, dice.choice(["", "", "", "rate", "type", "1", "(bp)"])]).split()
            text = dice.choice([" ", "_", ""]).join(map(dice.choice([str.upper, str.title, str.lower]), words))
            change = {text: dice.choice(cells)}
        file = trades_of(blotter(base | change), RUN["as_of"])
        is_plain = not file.faults and [record.item for record in file.records] == [plain]
        assert not is_plain or any(text in warning for warning in file.warnings), change
