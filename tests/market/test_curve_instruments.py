"""Curves from futures, FRAs, basis swaps and each index's own swaps, against QuantLib's rate helpers."""

from datetime import date

import numpy as np
import pytest
import QuantLib as ql

from support import market_of
from tenorcube import InputError
from tenorcube.market.curve_fit import implied_quotes
from tenorcube.market.dates import evaluation_date

AS_OF, TODAY, AXIS = date(2024, 6, 3), ql.Date(3, 6, 2024), ql.Actual365Fixed()
OIS = {
    "1W": 0.0533,
    "6M": 0.0530,
    "1Y": 0.0512,
    "18M": 0.0490,
    "2Y": 0.0473,
    "5Y": 0.0420,
    "10Y": 0.0403,
    "30Y": 0.0379,
}
TIMES = np.array([0.01, 0.3, 0.77, 1.4, 3.3, 7.9, 9.99])


@pytest.fixture(autouse=True)
def _dated():
    with evaluation_date(AS_OF):
        yield


def market(currency, **table):
    return market_of({"as_of": AS_OF, "currency": currency, "market": table})


def snapshot(folder, kind, text, **keys):
    (folder / "curve.csv").write_text(text)
    return {"kind": kind, "file": str(folder / "curve.csv"), **keys}


def handle(curve):
    dates = [TODAY + round(365 * time) for time in curve.times]
    twin = ql.DiscountCurve(dates, np.exp(curve.log_discounts).tolist(), AXIS)
    twin.enableExtrapolation()
    return ql.YieldTermStructureHandle(twin)


def assert_same(curve, helpers, times=TIMES, build=ql.PiecewiseLogLinearDiscount):
    theirs = build(TODAY, helpers, AXIS)
    assert curve.discount(times) == pytest.approx([theirs.discount(float(time)) for time in times], abs=2e-10)


def sofr_swaps(quotes):
    return [ql.OISRateHelper(2, ql.Period(tenor), rate, ql.Sofr(), paymentLag=2) for tenor, rate in quotes.items()]


@pytest.mark.parametrize(
    ("interpolation", "build"),
    [("log_linear", ql.PiecewiseLogLinearDiscount), ("log_cubic", ql.PiecewiseNaturalLogCubicDiscount)],
)
def test_a_sofr_curve_has_its_payment_lag_under_either_interpolation(interpolation, build):
    ours = market("USD", curve={"kind": "ois", "index": "SOFR", "quotes": OIS}, interpolation=interpolation)
    assert_same(ours.discount, sofr_swaps(OIS), build=build)


def test_a_smooth_curves_forward_rate_is_the_slope_of_its_logs_and_has_no_jumps():
    curve = market("USD", curve={"kind": "ois", "quotes": OIS}, interpolation="log_cubic").discount
    times = np.append(curve.times[1:], [4.4, 45.0])
    slopes = (curve.log_discount(times - 1e-6) - curve.log_discount(times + 1e-6)) / 2e-6
    assert curve.instantaneous_forward(times) == pytest.approx(slopes, abs=1e-8)
    assert curve.weights(times) @ curve.log_discounts[1:] == pytest.approx(curve.log_discount(times), abs=1e-13)


def test_deposits_fras_futures_and_swaps_on_euribor(tmp_path):
    text = (
        "Instrument,Tenor,Quote,Convexity (bp)\nDeposit,3M,3.78,\nFRA,1x4,3.70,\nFuture,ERZ4,96.58,0.1\n"
        "Future,Mar25,96.76,0.3\nFRA,12x15,3.05,\nSwap,2Y,3.28,\nSwap,10Y,2.80,\n"
    )
    ours = market("EUR", curve={"kind": "ois", "quotes": OIS}, indices={"Euribor 3M": snapshot(tmp_path, "swap", text)})
    index, terms = ql.Euribor3M(), (ql.TARGET(), ql.Annual, ql.ModifiedFollowing, ql.Thirty360(ql.Thirty360.BondBasis))
    rest = index, ql.QuoteHandle(), ql.Period(0, ql.Days), handle(ours.discount)
    helpers = [
        ql.DepositRateHelper(0.0378, index),
        ql.FraRateHelper(0.037, 1, index),
        ql.FuturesRateHelper(96.58, ql.Date(18, 12, 2024), index, 0.1e-4),
        ql.FuturesRateHelper(96.76, ql.Date(19, 3, 2025), index, 0.3e-4),
        ql.FraRateHelper(0.0305, 12, index),
        *(ql.SwapRateHelper(rate, ql.Period(n, ql.Years), *terms, *rest) for n, rate in ((2, 0.0328), (10, 0.028))),
    ]
    place, curve = ours.projection_of(ours.indices.resolve("EURIBOR-3M"))
    assert_same(curve, helpers)
    assert ours.curve_names[place] == "EURIBOR-3M"
    assert ours.projection_of(ours.indices.resolve("EURIBOR-6M"))[1] is ours.projection


def test_sofr_futures_are_compounded_or_averaged_and_one_that_has_begun_is_left_out(tmp_path):
    text = "Contract,Price\nSR3H4,94.65\nSR1N4,94.68\nSR3U4,94.85\nSFRZ4 Comdty,95.10\nSR3H25,95.35\n"
    ours = market("USD", curve=snapshot(tmp_path, "ois", text))
    quarterly = ((94.85, 9, 2024), (95.10, 12, 2024), (95.35, 3, 2025))
    helpers = [ql.SofrFutureRateHelper(94.68, 7, 2024, ql.Monthly)]
    helpers += [ql.SofrFutureRateHelper(*each, ql.Quarterly) for each in quarterly]
    assert_same(ours.discount, helpers, TIMES[:3])
    warnings = " ".join(ours.describe()[0].warnings)
    assert "left out: SR3H4" in warnings and "column convexity" in warnings


def test_a_tenor_basis_swap_has_its_spread_on_the_shorter_leg():
    spreads = {"2Y": 0.0012, "10Y": 0.0004}
    swaps = {"kind": "swap", "quotes": {"6M": 0.0375, "2Y": 0.034, "10Y": 0.0285}}
    basis = {"kind": "basis", "against": "EURIBOR-6M", "quotes": spreads}
    ours = market("EUR", curve=swaps, discount={"kind": "ois", "quotes": OIS}, indices={"EURIBOR-3M": basis})
    _, curve = ours.projection_of(ours.indices.resolve("EURIBOR-3M"))
    for tenor, spread in spreads.items():
        start, values = ql.Date(5, 6, 2024), []
        for index, margin in ((ql.Euribor3M(handle(curve)), spread), (ql.Euribor6M(handle(ours.projection)), 0.0)):
            schedule = ql.MakeSchedule(
                start, start + ql.Period(tenor), index.tenor(), calendar=ql.TARGET(), convention=ql.ModifiedFollowing
            )
            leg = ql.IborLeg([1.0], schedule, index, spreads=[margin])
            values.append(ql.CashFlows.npv(leg, handle(ours.discount), False))
        assert values[0] == pytest.approx(values[1], abs=1e-11)


def test_fed_funds_pay_their_basis_against_sofr():
    basis = {"kind": "basis", "quotes": {"10Y": "3bp"}}
    ours = market("USD", curve={"kind": "zero", "index": "SOFR", "quotes": {"10Y": "4%"}}, indices={"EFFR": basis})
    _, curve = ours.projection_of(ours.indices.resolve("FED-FUNDS"))
    gap = (curve.log_discount(10.0) - ours.discount.log_discount(10.0)) / 10
    assert gap == pytest.approx(3e-4 * 365 / 360 / np.exp(0.04 / 4), rel=0.005)


@pytest.mark.parametrize("kind", ["swap", "ois", "deposit", "par", "zero"])
@pytest.mark.parametrize("conventions", ["plain", {}])
def test_the_formulas_reprice_the_curves_that_quantlib_builds(kind, conventions):
    quotes = {"ON": 0.053, "4W": 0.0531} | {tenor: OIS[tenor] for tenor in list(OIS)[:-1]}
    discount = {"kind": "ois", "quotes": {"1Y": "4%", "10Y": "3.5%"}}
    quoted = market("USD", curve={"kind": kind, "quotes": quotes}, discount=discount, conventions=conventions)
    quoted = quoted.curves["curve"]
    dated = quoted.dated()
    implied = implied_quotes(dated, {**quoted.built_on, ("USD", "curve"): quoted.curve})
    assert len(dated) == len(quoted.curve.times) - 1
    assert implied == pytest.approx([each.quote for each in dated], abs=1e-10)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"indices": {"ESTR": {"kind": "ois", "quotes": OIS}}}, "market.indices: ESTR is an index of EUR, not of USD"),
        ({"indices": {"SOFT": {"kind": "ois", "quotes": OIS}}}, 'market.indices: "SOFT" is not a known index'),
        (
            {"curve": {"kind": "basis", "quotes": OIS}},
            "market.curve: its basis swaps need the curve of their other leg",
        ),
        (
            {
                "indices": {
                    "TERM-SOFR-1M": {"kind": "basis", "against": "TERM-SOFR-3M", "quotes": {"1Y": "1bp"}},
                    "TERM-SOFR-3M": {"kind": "basis", "against": "TERM-SOFR-1M", "quotes": {"1Y": "1bp"}},
                }
            },
            "is quoted against a curve that is built on it",
        ),
        ({"curve": {"kind": "ois", "index": "SOFR", "quotes": {"10Y": "1%", "11Y": "90%"}}}, "no curve fits the swap"),
    ],
)
def test_curves_that_cannot_be_built_are_refused(table, message):
    with pytest.raises(InputError, match=message):
        market("USD", **{"curve": {"kind": "ois", "quotes": OIS}} | table).describe()
