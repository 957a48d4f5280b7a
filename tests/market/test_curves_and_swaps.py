from datetime import date

import numpy as np
import pytest
import QuantLib as ql

from support import SLOPED, market_of, write_book
from tenorcube import InputError
from tenorcube.valuation.today import TodaysBook

TODAY = ql.Date(24, 10, 2014)
QUOTES = {"1M": -0.0039, "6M": 0.004, "1Y": 0.006, "2Y": 0.009, "5Y": 0.017, "10Y": 0.025, "30Y": 0.03}
LONDON, BOND_BASIS = ql.UnitedKingdom(ql.UnitedKingdom.Exchange), ql.Thirty360(ql.Thirty360.BondBasis)
MARKETS = {
    "USD": (
        ql.USDLibor,
        "3M",
        "6M",
        BOND_BASIS,
        ql.JointCalendar(ql.UnitedStates(ql.UnitedStates.Settlement), LONDON),
    ),
    "EUR": (ql.Euribor, "6M", "1Y", BOND_BASIS, ql.TARGET()),
    "GBP": (ql.GBPLibor, "6M", "6M", ql.Actual365Fixed(), LONDON),
    "JPY": (ql.JPYLibor, "6M", "6M", ql.Actual365Fixed(), ql.JointCalendar(ql.Japan(), LONDON)),
}


def handle(curve):
    dates = [TODAY + round(365 * time) for time in curve.times]
    twin = ql.DiscountCurve(dates, np.exp(curve.log_discounts).tolist(), ql.Actual365Fixed())
    twin.enableExtrapolation()
    return ql.YieldTermStructureHandle(twin)


def quantlib_swap(market, start, end, rate):
    ql.Settings.instance().evaluationDate = TODAY
    family, floating, fixed, day_count, calendar = MARKETS[market.currency]
    index = family(ql.Period(floating), handle(market.projection))
    rule = calendar, ql.ModifiedFollowing, ql.ModifiedFollowing, ql.DateGeneration.Backward, False
    legs = [ql.Schedule(start, end, ql.Period(tenor), *rule) for tenor in (fixed, floating)]
    index.clearFixings()
    for day in legs[1]:
        if index.fixingDate(day) < TODAY:
            index.addFixing(index.fixingDate(day), 0.005)
    swap = ql.VanillaSwap(ql.Swap.Payer, 1e6, legs[0], rate, day_count, legs[1], index, 0.0, index.dayCounter())
    swap.setPricingEngine(ql.DiscountingSwapEngine(handle(market.discount)))
    return swap


def values(market):
    return TodaysBook.on_market(market.portfolio.flows, market).values()


@pytest.mark.parametrize("two_curves", [False, True])
@pytest.mark.parametrize("currency", MARKETS)
def test_curves_reprice_their_quotes_and_swaps_match_quantlib(tmp_path, currency, two_curves):
    terms = [
        (date(2012, 5, 31), date(2022, 5, 31)),
        (date(2015, 7, 4), date(2040, 7, 4)),
        (date(2014, 8, 1), date(2016, 3, 15)),
    ]
    trades = [{"start": a, "maturity": b, "fixing": "0.5%", "netting_set": n} for n, (a, b) in enumerate(terms)]
    trades += [{"maturity": tenor, "rate": "par", "netting_set": "par"} for tenor in ("1Y", "10Y", "30Y")]
    curves = {"curve": {"kind": "swap", "quotes": QUOTES}}
    curves |= {"discount": {"kind": "ois", "quotes": {t: q - 0.003 for t, q in QUOTES.items()}}} if two_curves else {}
    market = market_of(SLOPED | {"currency": currency, "market": curves, "portfolio": write_book(tmp_path, *trades)})
    expected = [quantlib_swap(market, *map(ql.Date.from_date, dates), 0.03).NPV() for dates in terms]
    np.testing.assert_allclose(values(market), [*expected, 0.0], atol=1.0)  # 0.01bp of notional
    np.testing.assert_allclose([trade.rate for trade in market.portfolio.trades[3:]], [0.006, 0.025, 0.03], atol=1e-9)


@pytest.mark.parametrize(("currency", "family"), [("USD", ql.Sofr), ("EUR", ql.Estr), ("GBP", ql.Sonia)])
def test_a_seasoned_overnight_swap_matches_quantlib(tmp_path, currency, family):
    calendar = family().fixingCalendar()
    days = calendar.businessDayList(ql.Date(1, 1, 2014), TODAY - 1)
    rates = 0.01 + 0.005 * np.sin(np.arange(len(days)) / 9)
    (tmp_path / "on.csv").write_text(
        "date,ON\n" + "".join(f"{d.ISO()},{r:.17g}\n" for d, r in zip(days, rates, strict=True))
    )
    history = {"files": [str(tmp_path / "on.csv")], "kind": "ois", "unit": "decimal"}
    book = write_book(tmp_path, {"start": "2013-03-12", "maturity": "2020-03-12"})
    curves = {"curve": {"kind": "ois", "quotes": QUOTES}, "fixings": "on"}
    market = market_of(
        SLOPED | {"currency": currency, "histories": {"on": history}, "market": curves, "portfolio": book}
    )

    ql.Settings.instance().evaluationDate = TODAY
    index = family(handle(market.discount))
    index.addFixings(days, rates.tolist(), True)
    rule = calendar, ql.ModifiedFollowing, ql.ModifiedFollowing, ql.DateGeneration.Backward, False
    dates = ql.Schedule(ql.Date(12, 3, 2013), ql.Date(12, 3, 2020), ql.Period("1Y"), *rule)
    swap = ql.OvernightIndexedSwap(ql.Swap.Payer, 1e6, dates, 0.03, index.dayCounter(), index)
    swap.setPricingEngine(ql.DiscountingSwapEngine(handle(market.discount)))
    assert values(market)[0] == pytest.approx(swap.NPV(), abs=0.01)


def test_an_amortising_swap_is_a_stack_of_plain_ones(tmp_path):
    stack = [{"notional": 2.5e5, "maturity": f"{years}Y", "fixed_frequency": "1Y"} for years in (1, 2, 3, 4)]
    whole = {"maturity": "4Y", "fixed_frequency": "1Y"}
    linear, steps = {"amortisation": "linear"}, {"amortisation": "1Y=750000 | 2016-10-28=500000 | 3Y=250000"}
    book = write_book(tmp_path, *stack, whole | linear | {"netting_set": "x"}, whole | steps | {"netting_set": "y"})
    found = values(market_of(SLOPED | {"portfolio": book}))
    np.testing.assert_allclose(found, found[0], rtol=1e-12)


def test_the_running_coupon_takes_the_last_quote_on_or_before_its_fixing(tmp_path):
    (tmp_path / "h.csv").write_text("date,3M,5Y\n2014-08-26,0.7,2\n2014-08-29,9,2\n2014-10-24,0.9,2\n")
    settings = SLOPED | {
        "histories": {"h": {"files": str(tmp_path / "h.csv"), "kind": "swap"}},
        "market": {"curve": "h"},
    }
    book = write_book(
        tmp_path, {"start": "2014-09-02"}, {"start": "2014-09-02", "fixing": "0.7%", "netting_set": "given"}
    )
    # 2 September less two London business days is 29 August; a day earlier it is 28 August, which has no quote.
    assert np.diff(values(market_of(settings | {"portfolio": book})))[0] < -20_000
    book = write_book(
        tmp_path, {"start": "2014-08-29"}, {"start": "2014-08-29", "fixing": "0.7%", "netting_set": "given"}
    )
    assert np.diff(values(market_of(settings | {"portfolio": book})))[0] == 0


def test_all_bad_trades_are_named_at_once(tmp_path):
    trades = {"start": "2014-05-01", "maturity": "2013-05-01"}, {}, {"start": "2014-05-01"}, {"id": "T1"}
    with pytest.raises(InputError) as error:
        _ = market_of(SLOPED | {"portfolio": write_book(tmp_path, *trades)}).portfolio
    first, second, third = str(error.value).splitlines()
    assert first.endswith("book.csv, row 2 (T0): maturity 2013-05-01 is before start 2014-05-01.")
    assert "row 4 (T2): the 3M rate that fixed on 2014-07-30 is in no history" in second
    assert "row 5 (T1): the id is also that of" in third


def test_quantlibs_global_date_is_left_alone():
    ql.Settings.instance().evaluationDate = ql.Date(3, 3, 2003)
    assert market_of(SLOPED).discount.discount(1.0) < 1
    assert ql.Settings.instance().evaluationDate == ql.Date(3, 3, 2003)


@pytest.mark.parametrize("kind", ["swap", "ois", "par", "deposit", "zero"])
def test_a_historys_zero_rates_are_those_of_the_dated_bootstrap(tmp_path, kind):
    quotes = {tenor: rate for tenor, rate in QUOTES.items() if kind != "deposit" or tenor in ("1M", "6M", "1Y")}
    (tmp_path / "h.csv").write_text(f"date,{','.join(quotes)}\n2014-10-24,{','.join(map(str, quotes.values()))}\n")
    history = {"files": str(tmp_path / "h.csv"), "kind": kind, "unit": "decimal"}
    market = market_of(SLOPED | {"histories": {"h": history}, "market": {"curve": "h", "conventions": "plain"}})
    curves = market.zero_history(market.history("h"))
    np.testing.assert_allclose(curves.rates[0], -market.discount.log_discount(curves.years) / curves.years, atol=1e-10)


def test_gaps_are_interpolated_and_days_without_an_end_are_dropped(tmp_path):
    rows = [
        "date,1Y,2Y,5Y",
        "2014-10-20,1,2,5",
        "2014-10-21,1,,5",
        "2014-10-22,1,2,",
        "2014-10-23,,,",
        "2014-10-25,1,2,5",
    ]
    (tmp_path / "h.csv").write_text("\n".join(rows))
    market = market_of(SLOPED | {"histories": {"h": {"files": str(tmp_path / "h.csv"), "kind": "zero"}}})
    curves = market.zero_history(market.history("h"))
    np.testing.assert_allclose(curves.rates, [[0.01, 0.02, 0.05]] * 2)
    assert (curves.interpolated, list(curves.dropped.day)) == (1, [22])
    assert len(market.zero_history(market.history("h"), needed=(0, 2)).days) == 3
