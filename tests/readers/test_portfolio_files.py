"""Portfolios in the words that desks use, and all that can be wrong with them."""

import re
from datetime import date

import pytest

from made_files import workbook
from support import SLOPED, market_of
from tenorcube.readers.trades import trade_files
from tenorcube.schemas.errors import InputError

HEADER = "id,type,direction,notional,rate,start,maturity,netting_set"
FIRST = "A,swap,pay,10000000,2.5%,2015-01-15,2020-01-15,Bank"
SECOND = "B,swap,receive,2500000,1.75%,2015-03-20,2025-03-20,Fund"
CLEAN = f"{HEADER}\n{FIRST}\n{SECOND}\n"
TERMS = [
    ("A", "pay", 10_000_000, 0.025, date(2015, 1, 15), date(2020, 1, 15), "Bank"),
    ("B", "receive", 2_500_000, 0.0175, date(2015, 3, 20), date(2025, 3, 20), "Fund"),
]


@pytest.fixture
def read(tmp_path):
    def portfolio(content, **settings):
        (path := tmp_path / "book.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return market_of(SLOPED | {"portfolio": {"file": str(path), **settings}}).portfolio

    return portfolio


def terms(portfolio):
    return [
        (r.trade.id, r.trade.direction, r.notional, r.rate, r.start, r.maturity, r.trade.netting_set)
        for r in portfolio.trades
    ]


def with_column(title, first, second):
    return f"{HEADER},{title}\n{FIRST},{first}\n{SECOND},{second}\n"


BLOTTERS = {
    "clean": CLEAN,
    "a desk's": """Swap blotter\nAs of,24-Oct-14\n
Trade ID,Product,Pay/Rec,Notional,Ccy,Fixed Rate,Trade Date,Effective Date,Maturity Date,Counterparty,Book,Trader
A,IRS,Payer,10mm,USD,2.50%,01-Oct-14,15-Jan-15,15-Jan-20,Bank,ALM,desk 1
B,IRS,Rec,2.5MM,usd,175bp,02-Oct-14,20-Mar-15,20-Mar-25,Fund,ALM,desk 2\nTotal,,,12.5mm,,,,,,,,\n2 trades""",
    "units in titles": """Deal;Side;Notional (USD mm);Coupon (%);Start Date;End Date;Cpty
A;P;10;2,5;15.01.2015;15.01.2020;Bank\nB;R;2,5;1,75;20.03.2015;20.03.2025;Fund""",
    "a tenor beside the maturity": """Ref,Type,Nominal,Rate,Start,Tenor,Maturity,Netting Set,Counterparty
A,Payer,"$10,000,000.00",0.025,1/15/2015,5Y,1/15/2020,Bank,X\nB,Receiver,2500k,0.0175,3/20/2015,10Y,3/20/2025,Fund,Y""",
    "years": """TradeId,PayReceive,Notional,FixedRate,StartDate,Tenor (years),NettingSetId
A,Pay Fixed,1e7,2.5,2015-01-15,5,Bank\nB,Pay Float,2.5E+06,1.75,2015-03-20,10,Fund""",
    "no ids": CLEAN.replace("id,", "No.,"),
    "a workbook": workbook(
        Cover=[["Quarterly book"]],
        Trades=[
            HEADER.split(","),
            *([name, "Swap", side, size, (rate, "0.000%"), *rest] for name, side, size, rate, *rest in TERMS),
            ["Total", None, None, 12_500_000],
        ],
    ),
}


@pytest.mark.parametrize("content", BLOTTERS.values(), ids=BLOTTERS)
def test_each_blotter_gives_the_trades_of_a_clean_file(read, content):
    assert terms(read(content)) == TERMS


def test_the_notes_say_what_was_understood_and_what_was_skipped(read):
    facts = "\n".join(read(BLOTTERS["a desk's"]).describe().facts)
    for expected in (
        "Counterparty is netting_set",
        "Rows skipped above the header: 1, 2",
        '7 ("Total"), 8 ("2 trades")',
    ):
        assert expected in facts
    assert "not read: Book, Trader" in read(BLOTTERS["a desk's"]).warnings[0]


def test_a_counterparty_may_be_called_total(read):
    text = "counterparty,id,direction,notional,rate,maturity\nTotal,1,pay,1mm,2%,5Y\nSource Ltd,2,pay,1mm,2%,5Y"
    assert read(text).netting_sets == ("Source Ltd", "Total")


def test_all_bad_rows_are_reported_at_once_and_in_order(read):
    rows = [
        FIRST,
        FIRST,
        "C,swap,up,1mm,2%,,5Y,Bank",
        "D,swap,pay,ten,2%,,2020-02-30,Bank",
        "E,swap,pay,1mm,2%,2016-05-02,2015-05-01,Bank",
        "F,swap,pay,1mm,,,5Y,",
    ]
    with pytest.raises(InputError) as caught:
        read("\n".join([HEADER, *rows]))
    found = re.findall(r"^\S+, row (\d) \(\w\): (\w+)", str(caught.value), re.MULTILINE)
    assert sorted(found, key=lambda fault: fault[0]) == found
    assert {*found} == {
        *[("3", "the"), ("4", "direction"), ("5", "notional"), ("5", "maturity")],
        *[("6", "maturity"), ("7", "rate"), ("7", "netting_set")],
    }


def test_matured_trades_are_listed_and_left_out(read):
    portfolio = read(CLEAN + "Old,swap,pay,1mm,2%,2009-10-26,2014-10-24,Gone")
    assert terms(portfolio) == TERMS
    assert portfolio.netting_sets == ("Bank", "Fund")
    assert portfolio.describe().warnings == ["Matured and left out: Old."]


REFUSED = {
    "a duplicate id": (CLEAN.replace("B,", "A,"), "row 3 (A): the id is also that of"),
    "another currency": (with_column("Currency", "USD", "EUR"), "row 3 (B): EUR has no market"),
    "another currency's sign": (CLEAN.replace("2500000", "€2500000"), "EUR has no market"),
    "an unusual currency's code": (CLEAN.replace("2500000", "ZAR 2500000"), "row 3 (B): notional"),
    "another currency's title": (CLEAN.replace("notional", "Notional (GBP)"), "GBP has no market"),
    "an unusual currency's title": (CLEAN.replace("notional", "Notional (ZAR)"), "ZAR"),
    "an unknown multiple": (CLEAN.replace("notional", "Notional (lakh)"), "lakh"),
    "another currency's index": (with_column("Index", "USD-LIBOR-3M", "EURIBOR 6M"), "EUR has no market"),
    "a currency under any title": (with_column("Währung", "USD", "EUR"), "Währung: says EUR"),
    "the floating leg's direction": (CLEAN.replace("direction", "Pay/Rec (float)"), "is not understood"),
    "millions in a caption": ("Amounts in USD millions\n" + CLEAN, 'says "USD millions"'),
    "percent in a caption": ("Rates in %\n" + CLEAN.replace("2.5%", "0.05"), '"0.05" has no unit'),
    "a last row like a remark": (CLEAN + "Max 1,swap,pay,,par,,5Y,Bank", "row 4 (Max 1): notional is needed"),
    "a spread without its unit": (with_column("Spread", "0", "0.25"), 'row 3 (B): Spread: "0.25" has no unit'),
    "an unknown status": (with_column("Status", "Live", "Parked"), '"Parked" is not a known status'),
    "a mistyped title": (with_column("fixed_frequncy", "6M", "1Y"), 'Did you mean "fixed_frequency"'),
    "two notionals": (with_column("Nominal", "1", "2"), "both mean notional"),
    "an amortised notional": (with_column("Current Notional", "10mm", "2mm"), "Current Notional"),
    "a start by another name": (
        CLEAN.replace("start", "Trade Date").replace("2015-", "2013-"),
        "every trade would start at spot",
    ),
    "a start by an unknown name": (CLEAN.replace("start", "Valuta"), "every trade would start at spot"),
    "a missing column": (CLEAN.replace("direction", "Way"), "has no column direction"),
    "a negative notional": (CLEAN.replace("2500000", "-2500000"), "let direction say who pays"),
    "a thousand or one": (
        CLEAN.replace("10000000", "1.000").replace("2500000", "2.000").replace(",", ";"),
        "decimal_mark",
    ),
    "an unquoted separator": (CLEAN.replace("2500000", "2,500,000"), "row 3"),
    "a rate without its unit": (CLEAN.replace("1.75%", "0.75"), 'Write it as "0.75%"'),
    "a rate of 250%": (CLEAN.replace("2.5%", "250%"), "row 2 (A): rate"),
    "day or month first": (f"{HEADER}\nA,swap,pay,1mm,2%,03/04/2015,03/04/2020,Bank", "date_order"),
    "a netting set in two spellings": (CLEAN.replace("Fund", "BANK"), "differ only in letter case"),
    "another product": (CLEAN.replace("B,swap", "B,CMS swap"), "row 3 (B): type"),
    "a last row cut short": (CLEAN[:-21], "row 3 (B)"),
    "no trades": (HEADER, "has no live trades"),
}


@pytest.mark.parametrize(("text", "cause"), REFUSED.values(), ids=REFUSED)
def test_a_trade_that_could_be_valued_wrongly_is_refused(read, text, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        read(text)


def test_a_row_with_too_many_cells_does_not_hide_the_other_faults(read):
    with pytest.raises(InputError, match=r"(?s)row 2.*quotation marks.*row 3 \(B\): direction"):
        read(CLEAN.replace("10000000", "10,000,000").replace("receive", "up"))


def test_settings_settle_what_the_file_leaves_open(read):
    text = "id;Way;notional;rate;start;maturity;netting_set;Margin\nA;pay;1.000;25;03/04/2017;03/04/2020;Bank;5"
    columns = {"way": "direction", "margin": "ignore"}
    portfolio = read(text, columns=columns, date_order="dmy", decimal_mark=",", unit="bp")
    assert terms(portfolio) == [("A", "pay", 1000, 0.0025, date(2017, 4, 3), date(2020, 4, 3), "Bank")]


def test_a_day_count_without_its_leg_is_the_fixed_legs_and_says_so(read):
    portfolio = read(with_column("Day Count", "ACT/360", "30/360"))
    assert [each.trade.fixed_day_count for each in portfolio.trades] == ["ACT/360", "30/360"]
    assert "taken for the fixed leg alone" in portfolio.warnings[0]


def test_an_index_gets_our_spelling(read):
    trades = [resolved.trade for resolved in read(with_column("Float Index", "USD LIBOR 6M", "SOFR")).trades]
    assert [trade.index for trade in trades] == ["USD-LIBOR-6M", "SOFR"]


def test_the_limit_on_trades_is_stated(read, monkeypatch):
    monkeypatch.setattr(trade_files, "MOST_TRADES", 1)
    with pytest.raises(InputError, match="has 2 trades, and the limit is 1"):
        read(CLEAN)


def test_a_row_of_units_below_the_header_counts_as_part_of_it(read):
    rows = [
        HEADER,
        ",,,USD mm,bp,,,",
        FIRST.replace("10000000,2.5%", "10,250"),
        SECOND.replace("2500000,1.75%", "2.5,175"),
    ]
    assert terms(read("\n".join(rows))) == TERMS


def test_netting_by_book_is_warned_of(read):
    assert 'trades net by "Book"' in read(CLEAN.replace("netting_set", "Book")).warnings[0]
