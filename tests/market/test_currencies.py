"""Markets in several currencies: crosses, implied discount curves, and pairs that are upside down."""

import tomllib
from datetime import date

import numpy as np
import pytest
import QuantLib as ql

from support import market_of, reference
from tenorcube import InputError
from tenorcube.market.curve_fit import implied_quotes
from tenorcube.market.dates import evaluation_date

AS_OF, TODAY = date(2024, 6, 3), ql.Date(3, 6, 2024)
POINTS, BASIS = {"1M": 14.5, "6M": 93.0, "1Y": 187.0}, {"2Y": "-7bp", "5Y": "-10bp", "10Y": "-13bp"}


def ois(rate):
    return {"curve": {"kind": "ois", "quotes": {"1Y": rate, "10Y": rate - 0.01}}}


def world(fx=None, as_of=AS_OF, **keys):
    euro = ois(0.0345) | {"fx": {"pair": "EURUSD", "spot": 1.09} | (fx or {})}
    return market_of({"as_of": as_of, "currency": "USD", "market": ois(0.051), "markets": {"EUR": euro}} | keys)


def handle(curve):
    dates = [TODAY + round(365 * time) for time in curve.times]
    twin = ql.DiscountCurve(dates, np.exp(curve.log_discounts).tolist(), ql.Actual365Fixed())
    twin.enableExtrapolation()
    return ql.YieldTermStructureHandle(twin)


def test_crosses_follow_from_the_pairs_in_any_reporting_currency():
    markets = {
        "USD": ois(0.05) | {"fx": {"pair": "GBP/USD", "spot": 1.28}},
        "JPY": ois(0.002) | {"fx": {"pair": "USDJPY", "spot": 156.0}},
        "EUR": ois(0.03) | {"fx": {"pair": "EURUSD", "spot": 1.09}},
    }
    market = world(currency="GBP", market=ois(0.05) | {"conventions": "plain"}, markets=markets)
    assert market.currencies == ("GBP", "EUR", "JPY", "USD")
    assert list(map(market.spot, market.currencies)) == pytest.approx([1, 1.09 / 1.28, 1 / 156 / 1.28, 1 / 1.28])
    assert market.of("JPY").of("GBP") is market and market.of("JPY").conventions().time_axis == "30/360"


@pytest.mark.parametrize(
    ("as_of", "spot"),
    [
        (date(2024, 7, 3), date(2024, 7, 5)),  # A dollar holiday on the way counts as a day,
        (date(2024, 7, 2), date(2024, 7, 5)),  # but nothing settles on one.
        (date(2024, 4, 30), date(2024, 5, 3)),  # A euro holiday does not count.
    ],
)
def test_the_quoted_spot_is_the_forward_for_the_spot_date(as_of, spot):
    market = world(as_of=as_of)
    assert market.pairs["EUR"].spot_date == spot
    assert market.fx.forwards("EUR", np.array([(spot - as_of).days / 365])) == pytest.approx(1.09, abs=1e-14)


def test_forward_points_and_basis_imply_the_discount_curve_and_leave_the_projection():
    market = world({"forward_points": POINTS, "basis": BASIS})
    euro, start = market.of("EUR"), ql.Date(5, 6, 2024)
    days = ql.JointCalendar(ql.TARGET(), ql.UnitedStates(ql.UnitedStates.SOFR))
    times = np.array([(days.advance(start, ql.Period(tenor)) - TODAY) / 365 for tenor in POINTS])
    assert (market.fx.forwards("EUR", times) - 1.09) * 1e4 == pytest.approx(list(POINTS.values()), abs=1e-7)
    assert euro.projection.log_discounts.tobytes() == world().of("EUR").discount.log_discounts.tobytes()

    dollars, euros = handle(market.discount), handle(euro.discount)
    with evaluation_date(AS_OF):
        for tenor, spread in BASIS.items():
            end, rule = start + ql.Period(tenor), {"calendar": days, "convention": ql.ModifiedFollowing}
            dates = list(schedule := ql.MakeSchedule(start, end, ql.Period("3M"), **rule))
            terms = {"paymentCalendar": days, "telescopicValueDates": True}
            margin, estr = [float(spread[:-2]) / 1e4], ql.Estr(handle(euro.projection))
            leg = ql.OvernightLeg([1.0], schedule, estr, spreads=margin, paymentLag=1, **terms)
            received = ql.CashFlows.npv(leg, euros, False) + euros.discount(dates[-1]) - euros.discount(start)
            resets = [euros.discount(day) / dollars.discount(day) for day in dates[:-1]]
            leg = ql.OvernightLeg(resets, schedule, ql.Sofr(dollars), paymentLag=2, **terms)
            exchanges = np.dot(resets, np.diff([dollars.discount(day) for day in dates]))
            assert received == pytest.approx(ql.CashFlows.npv(leg, dollars, False) + exchanges, abs=1e-10)


def test_reporting_in_euros_gives_the_same_forwards():
    fx = {"pair": "EURUSD", "spot": 1.09, "forward_points": POINTS, "basis": BASIS}
    turned = world(currency="EUR", market=ois(0.0345), markets={"USD": ois(0.051) | {"fx": fx}})
    times = np.array([0.3, 1.0, 4.0, 10.0])
    # Collateral in the other currency weighs a basis swap's periods a little differently: 0.01bp a year.
    assert 1 / turned.fx.forwards("USD", times) == pytest.approx(world(fx).fx.forwards("EUR", times), rel=2e-5)


def test_points_in_yen_are_hundredths_and_short_dates_lie_before_spot(tmp_path):
    (tmp_path / "points.csv").write_text("Tenor,Bid,Ask\nO/N,-2.4,-2.2\nT/N,-2.5,-2.3\n1Y,-790,-780\n")
    fx = {"pair": "USDJPY", "spot": 156.0, "forward_points": str(tmp_path / "points.csv")}
    market = world(markets={"JPY": ois(0.002) | {"fx": fx}})
    rates = 1 / market.fx.forwards("JPY", np.array([0, 1, 2, 367]) / 365)
    assert rates == pytest.approx([156.047, 156.024, 156.0, 148.15], abs=1e-8)


def test_every_quote_of_the_reference_market_is_repriced(monkeypatch):
    monkeypatch.chdir(reference("acceptance"))
    run = tomllib.loads(reference("acceptance/bank.toml").read_text())
    euro = market_of({key: run[key] for key in ("as_of", "currency", "histories", "market", "markets")}).of("EUR")
    for name, count in {"curve": 36, "EURIBOR-3M": 18, "fx": 34}.items():
        quoted = euro.curves[name]
        implied = implied_quotes(dated := quoted.dated(), {**quoted.built_on, ("EUR", name): quoted.curve})
        assert len(dated) == count and implied == pytest.approx([each.quote for each in dated], abs=1e-11)


def test_the_ecbs_history_gives_crosses_and_shows_a_spot_that_is_upside_down(tmp_path):
    (tmp_path / "ecb.csv").write_text("Date,USD,JPY\n2024-05-31,1.0852,170.52\n2024-06-03,1.0842,170.09\n")
    histories = {"ecb": {"files": str(tmp_path / "ecb.csv"), "kind": "series"}}
    yen = {"JPY": ois(0.002) | {"fx": {"pair": "USDJPY", "spot": 156.0, "history": "ecb"}}}
    assert world(histories=histories, markets=yen).fx.history("JPY").iloc[-1] == pytest.approx(170.09 / 1.0842)
    with pytest.raises(InputError, match=r"markets.EUR.fx.pair: EURUSD seems to be upside down: spot is 0.917"):
        world({"spot": 0.917, "history": "ecb"}, histories=histories).describe()


@pytest.mark.parametrize(
    ("fx", "message"),
    [
        ({"pair": "USDEUR", "forward_points": POINTS}, "markets.EUR.fx.pair: USDEUR seems to be upside down: its 1Y"),
        ({"pair": "GBPUSD"}, '"GBPUSD" must be a pair of EUR and another currency'),
        ({"pair": "EURGBP"}, r"GBP has no market. Add \[markets.GBP\]"),
        ({"volatility": 8}, "markets.EUR.fx.volatility: 8 would be 800%"),
        ({"forward_points": {"1M": 1.0915, "6M": 1.0993, "1Y": 1.1087}}, "look like outright forwards"),
    ],
)
def test_a_pair_that_does_not_fit_is_refused(fx, message):
    with pytest.raises(InputError, match=message):
        world(fx).describe()


def test_a_currency_without_a_market_and_markets_on_two_counts_of_time_are_refused():
    with pytest.raises(InputError, match=r"CHF has no market. Add \[markets.CHF\]"):
        world().spot("CHF")
    with pytest.raises(InputError, match='either all markets are "plain" or none is'):
        world(markets={"EUR": ois(0.03) | {"conventions": "plain", "fx": {"pair": "EURUSD", "spot": 1.09}}})
    with pytest.raises(InputError, match="one yen would be worth more"):
        world(markets={"JPY": ois(0.002) | {"fx": {"pair": "JPYUSD", "spot": 156}}}).describe()


def with_past_rates(folder, text):
    (folder / "fx.csv").write_text(text)
    return world({"history": "fx"}, histories={"fx": {"files": str(folder / "fx.csv"), "kind": "series"}})


@pytest.mark.parametrize(
    ("titles", "message"),
    [
        (["GBPUSD"], "has no series of EURUSD"),
        (["EUR/CHF close"], "has no series of EURUSD"),
        (["GBP"], "has no series of EURUSD"),
        (["EURUSD forward", "EURUSD spot"], "several series of EURUSD.*Name that of spot"),
    ],
)
def test_a_history_of_another_rate_is_not_taken_for_the_pairs(tmp_path, titles, message):
    with pytest.raises(InputError, match=message):
        with_past_rates(tmp_path, f"Date,{','.join(titles)}\n2024-06-03{',1.09' * len(titles)}\n").fx.history("EUR")


@pytest.mark.parametrize("text", ["EURUSD forward,EUR/USD\n2024-06-03,1.11,1.09", "DEXUSEU\n2024-06-03,1.09"])
def test_the_pairs_own_column_is_found(tmp_path, text):
    assert list(with_past_rates(tmp_path, f"Date,{text}\n").fx.history("EUR")) == [1.09]


@pytest.mark.parametrize(("rates", "spikes"), [((1.08, 10.9, 1.09), 1), ((1.3, 1.08, 1.09), 0)])
def test_a_spike_in_an_exchange_rate_is_warned_of_and_a_devaluation_is_not(tmp_path, rates, spikes):
    text = "Date,EURUSD\n2024-05-30,{}\n2024-05-31,{}\n2024-06-03,{}\n".format(*rates)
    (note,) = with_past_rates(tmp_path, text).fx.describe()
    assert ["10.9 on 2024-05-31" in warning for warning in note.warnings] == [True] * spikes
