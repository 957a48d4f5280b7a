"""Single terms and conventions, each on a trade whose value is known from QuantLib 1.44 or in closed form."""

import math
import tomllib
from datetime import date
from typing import get_args

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from pydantic import ValidationError

from made_up_trades import portfolio_of, values_of
from support import FLAT, market_of, reference, write_book
from tenorcube import InputError
from tenorcube.market.business_days import business_days
from tenorcube.market.cashflows import FX_OPTION
from tenorcube.market.curves import Curve
from tenorcube.market.dates import ADJUSTMENTS, calendar, serial
from tenorcube.schemas.conventions import CalendarName
from tenorcube.schemas.indices import Indices
from tenorcube.schemas.trades import Trade
from tenorcube.valuation.today import TodaysBook

EURIBOR = {"1M": "3.6%", "3M": "3.5%", "6M": "3.4%", "1Y": "3.1%", "2Y": "2.75%", "5Y": "2.55%", "10Y": "2.55%"}
SOFR = {"1M": "4.33%", "6M": "4.25%", "1Y": "4.18%", "2Y": "4.08%", "5Y": "4.04%", "10Y": "4.07%"}
EUR = {"currency": "EUR", "market": {"curve": {"kind": "swap", "quotes": EURIBOR}}}
USD = {"currency": "USD", "market": {"curve": {"kind": "ois", "quotes": SOFR}}}
TOLERANCE = 500
"""0.05bp of 100 million."""


def market(settings, as_of, folder=None, **histories):
    """Each history is the text of a file in percent: deposits if it has tenors, else a series."""
    tables = {}
    for name, text in histories.items():
        (folder / f"{name}.csv").write_text(text)
        kind = "deposit" if text[5].isdigit() else "series"
        tables[name] = {"files": str(folder / f"{name}.csv"), "kind": kind, "unit": "%"}
    own = {"as_of": date.fromisoformat(as_of), "histories": tables}
    return market_of(settings | own | {"market": settings["market"] | {"fixings": list(histories)}})


def daily(title, holidays, first, last, rate):
    days = calendar(holidays).businessDayList(*(ql.Date(day, "%Y-%m-%d") for day in (first, last)))
    return f"date,{title}\n" + "".join(f"{day.ISO()},{rate(day.ISO())}\n" for day in days)


def sofr(last, first="2024-02-15"):
    return daily("SOFR", "us_bond_market", first, last, lambda day: 5.31 if day < "2024-09-19" else 4.82)


def swap(rate, start, maturity, **terms):
    return {"direction": "pay", "rate": rate, "start": start, "maturity": maturity, **terms}


FORWARD = swap("4%", "2025-02-18", "2030-02-18", index="SOFR")
SEASONED = swap("4%", "2023-02-15", "2028-02-15")


@pytest.mark.parametrize(
    ("settings", "as_of", "trade", "expected"),
    [
        (USD, "2024-12-31", FORWARD, 145_493),
        (USD, "2024-12-31", FORWARD | {"spread": "26.161bp"}, 1_317_283),
        (USD, "2024-12-31", FORWARD | {"index": "CME Term SOFR 1M", "fixed_frequency": "1M"}, -187_227),
        (USD, "2024-12-31", swap("4.2%", "2025-01-29", "2025-03-19", fixed_frequency="1T", float_frequency="1T"), 1009),
        (EUR, "2024-09-30", swap("2.5%", "2022-03-16", "2029-03-21", fixing="3.4%", roll="IMM"), -928_574),
        (EUR, "2024-09-30", swap("2.5%", "2023-01-16", "2028-04-18", fixing="3.4%", stub="short_back"), -716_664),
        (EUR, "2024-09-13", swap("2.5%", "2022-09-16", "2032-09-16", fixing="3.9%", next_fixing="3.27%"), -217_162),
    ],
    ids=["SOFR", "spread", "Term SOFR", "at term", "IMM", "back stub", "two fixings"],
)
def test_a_term_gives_quantlibs_value(settings, as_of, trade, expected):
    assert values_of(market(settings, as_of), trade)[0] == pytest.approx(expected, abs=TOLERANCE)


def test_a_swap_between_month_ends_rolls_at_month_ends_unless_it_says_otherwise(tmp_path):
    own = market(EUR, "2024-12-30", tmp_path, euribor="date,6M\n2024-06-26,3.68\n2024-12-24,2.58\n2024-12-27,2.58\n")
    trades = [swap("0.1%", "2021-06-30", "2031-06-30", roll=roll) for roll in (None, "EOM", 30)]
    np.testing.assert_allclose(values_of(own, *trades), [15_915_365, 15_915_365, 14_021_267], atol=TOLERANCE)
    (warning,) = portfolio_of(own, *trades).warnings
    assert warning.endswith("taken to roll at month ends. Set roll to EOM, or to a day: T000.")


def test_a_roll_that_only_the_start_fits_puts_the_stub_at_the_back():
    trade = swap("2.5%", "2023-01-16", "2028-04-19", fixing="3.4%")
    rolled, back, front = values_of(
        market(EUR, "2024-09-30"), trade | {"roll": 16}, trade | {"stub": "short_back"}, trade
    )
    assert rolled == back != front


def test_a_step_of_the_notional_takes_the_period_that_starts_within_days_of_it():
    own = market({"currency": "USD", "market": {"curve": FLAT["market"]["curve"]}}, "2016-06-28")
    ends = pd.date_range("2016-12-31", periods=9, freq="6ME")
    steps = " | ".join(f"{day:%Y-%m-%d}={90 - 10 * number}000000" for number, day in enumerate(ends))
    trade = swap("1%", "2016-06-30", "2021-06-30", fixed_frequency="6M", float_frequency="6M")
    found = values_of(own, *(trade | {"amortisation": a, "roll": r} for r in (None, 30) for a in (steps, "linear")))
    np.testing.assert_allclose(found, [5_242_739, 5_242_739, 5_242_260, 5_242_260], atol=1)
    resolved = portfolio_of(own, trade | {"amortisation": steps}).trades[0]
    np.testing.assert_allclose(resolved.notional_at(np.array([0.0, 0.75, 4.9, 5.1])), [1e8, 9e7, 1e7, 0])


def test_a_stub_takes_the_fixing_of_its_own_length(tmp_path):
    trade = swap("2.5%", "2024-09-16", "2029-10-16")
    own = market(EUR, "2024-09-30", tmp_path, euribor="date,1M,3M,6M\n2024-09-12,3.6,3.5,3.4\n")
    assert values_of(own, trade)[0] == pytest.approx(278_931, abs=1)
    own = market(EUR, "2024-09-30", tmp_path, euribor="date,6M\n2024-09-12,3.4\n")
    assert values_of(own, trade)[0] == pytest.approx(262_291, abs=1)
    assert "take the nearest tenor's fixing: T000." in portfolio_of(own, trade).warnings[0]


def test_dated_stubs_are_those_of_quantlibs_schedule():
    days = [ql.Date(10, 1, 2025), ql.Date(3, 11, 2027), ql.Date(20, 5, 2025), ql.Date(20, 8, 2027)]
    rule = ql.TARGET(), ql.ModifiedFollowing, ql.ModifiedFollowing, ql.DateGeneration.Backward, False
    expected = [day.to_date() for day in ql.Schedule(*days[:2], ql.Period("3M"), *rule, *days[2:])]
    dates = dict(
        zip(("start", "maturity", "first_regular_date", "last_regular_date"), map(ql.Date.ISO, days), strict=True)
    )
    loan, own = {"type": "loan", "direction": "long", "index": "EURIBOR-3M", **dates}, market(EUR, "2024-09-30")
    coupons = next(portfolio_of(own, loan).coupons.frames(own.trade_context))
    assert [coupons.start[0].date(), *coupons.end.dt.date] == expected
    with pytest.raises(InputError, match="must leave whole periods"):
        portfolio_of(own, loan | {"last_regular_date": "2027-07-20"})


def test_a_coupon_that_has_ended_counts_until_its_lagged_payment(tmp_path):
    own = market(USD, "2024-11-18", tmp_path, sofr=sofr("2024-11-15", first="2023-11-15"))
    lagged, at_once = values_of(own, *(swap("1.2%", "2021-11-15", "2028-11-15", payment_lag=lag) for lag in (2, 0)))
    flows = pd.concat(
        portfolio_of(own, swap("1.2%", "2021-11-15", "2028-11-15", payment_lag=2)).coupons.frames(own.trade_context)
    )
    due = flows[flows.payment == "2024-11-19"]
    assert (len(due), due.is_fixed.all()) == (2, True)
    # The later coupons lose two or three days' interest at about 4%.
    assert lagged - (due.amount * due.discount).sum() == pytest.approx(at_once * (1 - 0.04 * 3 / 365), rel=2e-4)


def test_spot_is_the_second_business_day_after_a_saturday():
    book = portfolio_of(market(USD, "2024-08-31"), {"direction": "pay", "rate": "par", "maturity": "5Y"})
    assert (book.trades[0].start, book.trades[0].rate) == (date(2024, 9, 4), pytest.approx(0.0404, abs=1e-9))


def test_a_cap_from_spot_has_its_first_caplet():
    cap = {"type": "cap", "direction": "long", "rate": "2.5%", "maturity": "5Y"}
    expiries = portfolio_of(market(EUR, "2024-09-30"), cap).by_trade.options.terms.expiry
    assert (len(expiries), expiries[0]) == (10, 0.0)


def test_missing_overnight_fixings_are_named_once_with_the_rate_used(tmp_path):
    quotes = {"1M": "4.83%", "6M": "4.3%", "1Y": "3.85%", "2Y": "3.4%", "5Y": "3.25%"}
    settings = USD | {"market": {"curve": {"kind": "ois", "quotes": quotes}}}
    whole = market(settings, "2024-09-27", tmp_path, sofr=sofr("2024-09-26"))
    assert values_of(whole, SEASONED)[0] == pytest.approx(-1_333_669, abs=1)
    assert portfolio_of(whole, SEASONED).warnings == []
    short = market(settings, "2024-09-27", tmp_path, sofr=sofr("2024-09-16"))
    assert portfolio_of(short, *[SEASONED | {"index": "SOFR"}] * 3).warnings == [
        "The SOFR fixing is missing: on 8 days from 2024-09-17 to 2024-09-26 it is taken as 5.31%, the quote of "
        '2024-09-16 in "sofr".'
    ]


def test_a_history_that_ends_too_soon_is_one_error(tmp_path):
    own = market(USD, "2024-12-31", tmp_path, sofr=sofr("2024-09-16"))
    with pytest.raises(InputError) as error:
        portfolio_of(own, SEASONED, SEASONED, FORWARD)
    (line,) = str(error.value).splitlines()
    assert '(T000), and T001: history "sofr" ends on 2024-09-16, and 2 trades need its overnight rate up to' in line
    book = portfolio_of(own, SEASONED, SEASONED | {"fixing": "5.2%"}, leave_out=True)
    assert ([record.item.id for record, _ in book.left_out], book.by_trade.names) == (["T000"], ("T001",))


def test_a_missing_term_fixing_is_never_filled_silently(tmp_path):
    own = market(EUR, "2024-09-30", tmp_path, euribor="date,6M\n2024-09-11,3.4\n")
    assert portfolio_of(own, *[swap("2.5%", "2024-09-16", "5Y", index="EURIBOR-6M")] * 2).warnings == [
        'The EURIBOR-6M fixing is missing: on 2024-09-12 it is taken as 3.4%, the quote of 2024-09-11 in "euribor".'
    ]
    with pytest.raises(InputError, match=r"fixed on 2024-09-12 for the next coupon .* column next_fixing"):
        portfolio_of(market(EUR, "2024-09-13"), swap("2.5%", "2022-09-16", "2032-09-16", fixing="3.9%"))


def test_a_whole_history_overrules_a_last_fixing_that_is_given_as_the_rate_so_far(tmp_path):
    own = market(USD, "2024-12-31", tmp_path, sofr=sofr("2024-12-30"))
    assert np.ptp(values_of(own, SEASONED, SEASONED | {"fixing": "4.30%"})) == 0
    assert "fixing is the rate compounded so far" in portfolio_of(own, SEASONED | {"fixing": "4.30%"}).warnings[0]


def test_a_series_that_is_named_for_another_index_gives_no_fixings(tmp_path):
    period = "target", "2024-07-15", "2024-09-27"
    euribor = daily("EURIBOR", *period, lambda _: 3.2)
    estr = daily("ESTR", *period, lambda day: 3.66 if day < "2024-09-18" else 3.41)
    trade = swap("2.5%", "2024-07-15", "2029-07-15", index="overnight")
    both = market(EUR, "2024-09-30", tmp_path, first=euribor, second=estr)
    assert values_of(both, trade)[0] == pytest.approx(344_448, abs=TOLERANCE)
    with pytest.raises(InputError, match="no history has the overnight rate"):
        portfolio_of(market(EUR, "2024-09-30", tmp_path, first=euribor), trade)
    with pytest.raises(InputError, match="no history has the FED-FUNDS rate"):
        portfolio_of(market(USD, "2024-12-31", tmp_path, h=sofr("2024-12-30")), SEASONED | {"index": "Fed funds"})


def test_compounded_sofr_is_the_new_york_feds_index():
    published = pd.read_csv(reference("data/rfr/nyfed_sofr_index_2020_2026.csv"), parse_dates=["Effective Date"])
    levels = published.set_index("Effective Date")["SOFR Index"].sort_index()
    history = {"files": str(reference("data/rfr/nyfed_sofr_2018_2026.csv")), "kind": "series"}
    own = market_of(
        USD
        | {
            "as_of": levels.index[-1].date(),
            "histories": {"sofr": history},
            "market": USD["market"] | {"fixings": "sofr"},
        }
    )
    loan = {
        "type": "loan",
        "direction": "long",
        "notional": 1,
        "index": "SOFR",
        "maturity": "2030-01-02",
        "float_frequency": "1T",
    }
    book = portfolio_of(own, *(loan | {"id": f"{day:%F}", "start": day.date()} for day in levels.index[:-1]))
    np.testing.assert_allclose(
        levels.iloc[-1] / (1 + book.coupons.accrued(book.context)), levels.iloc[:-1], rtol=0, atol=1e-8
    )
    assert book.warnings == []


def test_the_sofr_book_has_quantlibs_values_and_dv01s():
    text = reference("acceptance/sofr.toml").read_text()
    rows = [line[1:].replace(",", "").split() for line in text.splitlines() if line.startswith("#   ")][1:]
    expected = pd.DataFrame(rows, columns=["id", "value", "dv01"]).set_index("id").astype(float).sort_index()
    settings = tomllib.loads(text) | {"studies": {}, "portfolio": str(reference("acceptance/sofr-book.csv"))}
    settings["histories"]["sofr"]["files"] = str(reference("data/rfr/nyfed_sofr_2018_2026.csv"))
    own = market_of(settings)

    def values(book):
        flows, logs = book.by_trade, book.context.discount("USD")
        discount = Curve(book.context.times[book.context.today :], logs[book.context.today :]).discount
        parts = flows.fixed, flows.floating.as_fixed(discount)
        return sum(np.bincount(part.row, part.amount * discount(part.time), len(flows.names)) for part in parts)

    up = own.portfolio.shocked(lambda _, __, curve: Curve(curve.times, curve.log_discounts - 1e-4 * curve.times))
    np.testing.assert_allclose(values(own.portfolio), expected.value, atol=1)
    np.testing.assert_allclose(values(up) - values(own.portfolio), expected.dv01, atol=1)


BOND = {"type": "bond", "direction": "long", "rate": "4%", "maturity": "2Y", "fixed_frequency": "1Y"}


def test_bonds_loans_and_deposits_are_in_no_netting_set():
    deposit = {"type": "deposit", "direction": "short", "rate": "2%", "maturity": "18M", "netting_set": ""}
    own, payer = (
        market_of(FLAT),
        {"direction": "pay", "rate": "3%", "maturity": "5Y", "fee": -1e5, "fee_date": "2017-02-05"},
    )
    book = portfolio_of(own, BOND, deposit, payer)
    bond, owed = 4e6 * math.exp(-0.03) + 104e6 * math.exp(-0.06), 103e6 * math.exp(-0.045)
    hedge = 1e8 * (1 - math.exp(-0.15) - 0.015 * np.exp(-0.015 * np.arange(1, 11)).sum()) - 1e5 * math.exp(-0.03)
    np.testing.assert_allclose(TodaysBook.on_market(book.flows, own).values(), [hedge])
    np.testing.assert_allclose(TodaysBook.on_market(book.with_positions, own).values(), [hedge, bond - owed])
    assert (book.gross_notionals().tolist(), book.gross_notionals(with_positions=True).tolist()) == ([1e8], [1e8, 2e8])


def test_a_shock_keeps_par_rates_and_the_spread_of_a_price():
    book = portfolio_of(market_of(FLAT), BOND | {"rate": "par"}, BOND | {"rate": 0, "price": 90})
    assert book.trades[0].rate == pytest.approx(math.expm1(0.03))
    assert book.coupons.spreads[1] == pytest.approx(-math.log(0.9) / 2 - 0.03)
    up = book.shocked(lambda _, __, curve: Curve(curve.times, curve.log_discounts - 0.01 * curve.times))
    np.testing.assert_array_equal(up.by_trade.fixed.amount, book.by_trade.fixed.amount)


def test_an_australian_fra_discounts_each_amount_at_its_own_rate():
    fra = {"type": "fra", "direction": "pay", "rate": "5%", "start": "1Y", "maturity": "6M"}
    expected = 1e8 * (1 / 1.025 - math.exp(-0.015)) * math.exp(-0.03)
    assert values_of(market_of(FLAT | {"currency": "AUD"}), fra)[0] == pytest.approx(expected)


TWO = FLAT | {
    "markets": {
        "EUR": {"curve": {"kind": "zero", "quotes": {"1Y": "1%", "30Y": "1%"}}, "fx": {"pair": "EURUSD", "spot": 1.1}}
    }
}
EXCHANGE = {"pay_currency": "USD", "pay_notional": 115e6, "receive_currency": "EUR", "receive_notional": 1e8}


def test_fx_trades_and_cross_currency_swaps_have_their_closed_forms():
    def worth(years, dollars=115e6):
        return 110e6 * math.exp(-0.01 * years) - dollars * math.exp(-0.03 * years)

    legs = EXCHANGE | {"maturity": "2Y", "pay_index": "SOFR", "receive_rate": "2%", "receive_frequency": "1Y"}
    found = values_of(
        market_of(TWO),
        EXCHANGE | {"type": "fx_forward", "maturity": "2Y"},
        EXCHANGE | {"type": "fx_swap", "start": "1Y", "maturity": "1Y", "pay_near_notional": 112e6},
        legs,
        legs | {"start": "1Y"},
        legs | {"amortisation": "linear"},
    )
    euros = 110e6 * (0.02 * math.exp(-0.01) + 1.02 * math.exp(-0.02))
    amortised = 110e6 * (0.52 * math.exp(-0.01) + 0.51 * math.exp(-0.02))
    expected = worth(2), worth(2) - worth(1, 112e6), euros - 115e6, (euros - 110e6) * math.exp(-0.01), amortised - 115e6
    np.testing.assert_allclose(found, expected, atol=1e-3)
    book = portfolio_of(market_of(TWO), legs)
    assert (book.trades[0].currency, book.gross_notionals()[0]) == ("EUR", pytest.approx(110e6))


def test_an_fx_option_is_a_call_or_a_put_on_its_foreign_notional():
    call = EXCHANGE | {"type": "fx_option", "position": "long", "expiry": "1Y", "maturity": "1Y"}
    put = call | {"pay_currency": "EUR", "pay_notional": 1e8, "receive_currency": "USD", "receive_notional": 115e6}
    options = portfolio_of(market_of(TWO), call, put | {"position": "short"}).by_trade.options
    terms = options.terms
    assert [*terms.kind, *terms.sign, *terms.position, *terms.strike] == [FX_OPTION] * 2 + [1, -1, 1, -1, 1.15, 1.15]
    assert [*options.assets.currency, *options.annuity.currency, *options.assets.amount] == [1, 1, 0, 0, 1e8, 1e8]


def test_a_currency_that_is_not_built_in_can_be_described():
    stibor = {"currency": "SEK", "kind": "term", "calendar": "stockholm+2025-03-18", "day_count": "ACT/360"}
    stibor |= {"fixed_frequency": "1Y", "fixed_day_count": "30/360", "float_frequency": "3M", "aliases": "STIBOR SIDE"}
    settings = {"currency": "SEK", "market": EUR["market"]}
    with pytest.raises(InputError, match=r"currency SEK is not built in.*\[indices.NAME\]"):
        market(settings, "2025-03-14")
    own = market(settings | {"indices": {"STIBOR": stibor}}, "2025-03-14")
    (trade,) = portfolio_of(
        own, {"direction": "pay", "rate": "par", "maturity": "5Y", "index": "SEK-STIBOR-SIDE"}
    ).trades
    assert (trade.start, trade.rate) == (date(2025, 3, 19), pytest.approx(0.0255, abs=1e-9))
    assert trade.legs[1].floating.index.name == "STIBOR-3M"


def test_a_portfolio_may_be_several_files(tmp_path):
    files = [write_book(tmp_path, {"id": name}, name=f"{name}.csv") for name in "ab"]
    assert market_of(FLAT | {"portfolio": [files[0], {"file": files[1]}]}).portfolio.by_trade.names == ("a", "b")
    with pytest.raises(InputError, match=r"c\.csv, row 2 \(a\): the id is also that of .*a\.csv"):
        _ = market_of(FLAT | {"portfolio": [files[0], write_book(tmp_path, {"id": "a"}, name="c.csv")]}).portfolio


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("USD-SOFR-OIS Compound", "SOFR"),
        ("USD-SOFR CME Term 1M", "TERM-SOFR-1M"),
        ("6 month Euribor", "EURIBOR-6M"),
        ("LIBOR3M", "GBP-LIBOR-3M"),
        ("€STR", "ESTR"),
        ("SOFR + 26bp", None),
        ("SOFR-0.25%", None),
        ("SOFR 3M", None),
        ("USD-SOFR ICE Swap Rate 10Y", None),
        ("EURIBOR 10Y", None),
        ("GBP-SOFR", None),
    ],
)
def test_an_indexs_name_is_understood_whole_or_not_at_all(name, expected):
    assert getattr(Indices().find(name, "GBP"), "name", None) == expected


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        ({"type": "swaption", "position": "long", "exercise": "bermudan"}, "a Bermudan option cannot be valued"),
        ({"index": "term", "in_arrears": True}, "in_arrears: a term rate"),
        ({"index": "term", "lookback": 2}, "lookback belongs to an overnight rate"),
        ({"index": "TERM-SOFR-1M", "float_frequency": "3M"}, "Say how in the column compounding"),
        ({"index": "TERM-SOFR-1M", "float_frequency": "1T"}, "is paid once, after more than 1M"),
        ({"index": "ESTR"}, r"EUR has no market\. Add \[markets\.EUR\]"),
        ({"currency": "EUR"}, "is an index in USD, and its leg is in EUR"),
        ({"roll": 5}, "no date of the roll 5"),
        ({"cap": "2%", "floor": "3%"}, "is below the floor"),
        ({"cap": "5%", "rate": "par"}, "cannot be solved for beside a cap"),
        ({"gearing": 0}, "a gearing of zero"),
        ({"type": "fra"}, "an FRA is on a term rate"),
        ({"type": "cap", "direction": "long", "fee": -1e5}, "fee_date is needed"),
        ({"type": "bond", "direction": "long", "index": None, "price": 1e-9}, "price: no spread gives"),
    ],
)
def test_a_trade_that_cannot_be_valued_is_refused_by_its_term(terms, cause):
    with pytest.raises(InputError, match=cause):
        portfolio_of(market(USD, "2024-12-31"), FORWARD | terms)


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        ({"price": 99}, "a swap has no price"),
        ({"type": "bond", "direction": "long"}, "a bond with a fixed rate has no index"),
        ({"pay_rate": "3%"}, "given leg by leg has no direction"),
        ({"direction": None, "rate": None, "pay_index": "term", "spread": "1%"}, "could be that of either"),
        ({"observation_shift": "yes"}, "needs a lookback"),
        ({"calendar": "londn"}, 'Did you mean "london"'),
    ],
)
def test_a_term_that_would_have_no_effect_is_an_error(terms, cause):
    with pytest.raises(ValidationError, match=cause):
        Trade.model_validate({"id": "A", "netting_set": "A", "notional": 1} | FORWARD | terms)


def test_new_york_is_open_on_the_friday_before_a_saturday_holiday():
    assert business_days("new_york").is_open[serial(date(2027, 12, 31))]


@pytest.mark.parametrize("name", [*get_args(CalendarName), "new_york+london+2031-05-05"])
def test_a_calendar_as_arrays_is_quantlibs(name):
    days, own, rules = serial(date(2019, 1, 1)) + np.arange(0, 5000, 11), business_days(name), calendar(name)
    for count, (adjustment, rule) in zip((0, 0, 0, 0, -3, 2), [*ADJUSTMENTS.items()] * 2, strict=False):
        expected = [rules.advance(ql.Date(int(day)), count, ql.Days, rule).serialNumber() for day in days]
        assert own.advance(days, count, adjustment).tolist() == expected
