"""Curves from files without dates, in the layouts that desks export."""

from datetime import date

import pytest

from support import market_of
from tenorcube import InputError

RUN = {"as_of": date(2024, 12, 31), "currency": "USD"}
INLINE = {"kind": "ois", "quotes": {"1M": "4.33%", "1Y": "4.18%", "5Y": "4.04%"}}


def read(folder, text, **keys):
    (folder / "curve.csv").write_text(text, encoding="utf-8")
    return market_of(RUN | {"market": {"curve": {"kind": "ois", "file": str(folder / "curve.csv"), **keys}}})


def bits(market):
    return market.discount.times.tobytes(), market.discount.log_discounts.tobytes()


@pytest.mark.parametrize(
    "text",
    [
        "term,bid,ask\n1M,4.32,4.34\n1Y,4.17,4.19\n5Y,4.03,4.05\n",
        "Tenor,Bid,Mid,Ask,Change\n1M,4.30,4.33,4.34,0.01\n12M,4.1,4.18,4.19,-0.02\n5Y,4.0,4.04,4.05,0\n",
        "USD SOFR OIS\n\nLaufzeit;Satz (%)\n5Y;4,04\n1Y;4,18\n1M;4,33\nQuelle: Handel\n",
        "1M,4.33%\n1Y,4.18%\n5Y,4.04%\n",
        "1M,1Y,5Y\n4.33,4.18,4.04\n",
        ",1M,1Y,5Y\nBid,4.32,4.17,4.03\nAsk,4.34,4.19,4.05\n",
        "Ticker,PX_LAST\nUSOSFRA Curncy,4.33\nUSOSFR1 Curncy,4.18\nUSOSFR5 Curncy,4.04\n",
        "Months,Rate (bp)\n1,433\n12,418\n60,404\n",
        "Date,Type,Tenor,Maturity,Rate\n31/12/2024,Deposit,1M,2025-02-03,4.33\n31/12/2024,OIS,1Y,2026-01-05,4.18\n"
        "31/12/2024,OIS,5Y,2030-01-03,4.04\n",
    ],
)
def test_a_snapshot_gives_the_curve_of_the_same_quotes_inline(tmp_path, text):
    assert bits(read(tmp_path, text)) == bits(market_of(RUN | {"market": {"curve": INLINE}}))


def test_a_history_without_dates_is_the_snapshot_of_as_of(tmp_path):
    (tmp_path / "curve.csv").write_text("term,bid,ask\n1M,4.32,4.34\n1Y,4.17,4.19\n5Y,4.03,4.05\n")
    histories = {"sofr": {"files": str(tmp_path / "curve.csv"), "kind": "ois"}}
    market = market_of(RUN | {"histories": histories, "market": {"curve": "sofr"}})
    assert bits(market) == bits(market_of(RUN | {"market": {"curve": INLINE}}))


def test_columns_says_which_of_two_is_the_quote(tmp_path):
    text = "Tenor,Open,Shut\n1M,4.5,4.33\n1Y,4.5,4.18\n5Y,4.5,4.04\n"
    with pytest.raises(InputError, match='"Open" and "Shut" could both be the quote'):
        read(tmp_path, text).describe()
    assert bits(read(tmp_path, text, columns={"Shut": "quote"})) == bits(market_of(RUN | {"market": {"curve": INLINE}}))


def test_gaps_and_slips_are_warned_of(tmp_path):
    text = "term,bid,ask\n1M,4.32,4.34\n6M,,\n1Y,4.17,\n2Y,4.07,4.09\n5Y,4.03,5.05\n"
    first, second, third = read(tmp_path, text).describe()[0].warnings
    assert "row 3: 6M has no quote" in first and "only one of bid and ask" in second and "1.02 apart" in third


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Tenor,Rate\n1Y,0.0418\n5Y,0.0404\n", "the unit is not stated"),
        ("Tenor,Rate\n1M,0.996\n1Y,0.96\n5Y,0.82\n", "look like discount factors"),
        ("Tenor,Rate\n1Y,4.18\n12M,4.19\n", "row 3: 1Y is given twice"),
        ("Tenor,Rate\n1Y,4.18\nlong,4.19\n", 'row 3: "long" is not a tenor'),
        ("Tenor,Rate\n1Y,4.18\n5Y,4.o4\n", 'row 3, column Rate: "4.o4" is not a number'),
        ("Tenor,Rate\n1Y,4.18\nSR3H5,4.19\n", "cannot be the price of a future"),
        ("Tenor,Rate\n3M,95.82\n1Y,4.18\n5Y,4.04\n", "row 2: 95.82% is far from"),
        ("Type,Tenor,Rate\nCap,1Y,4.18\n", '"Cap" is not an instrument'),
        ("Type,Tenor,Rate\nFRA,1Y,4.18\n", '"1Y" is not a fra'),
        ("Date,Tenor,Rate\n2024-12-30,1Y,4.18\n2024-12-30,5Y,4.04\n", "dated 2024-12-30, but as_of is 2024-12-31"),
        ("Date,Tenor,Rate\n2024-12-30,1Y,4.18\n2024-12-31,5Y,4.04\n", "dated 2024-12-30, but as_of is 2024-12-31"),
        ("Name,Rate\nshort,4.18\n", "has no column or row of tenors"),
    ],
)
def test_a_snapshot_that_cannot_be_read_is_refused_with_its_place(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text).describe()
