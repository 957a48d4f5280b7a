import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from scipy.optimize import brentq

from support import FLAT, SLOPED, findings
from tenorcube.schemas.errors import InputError

PUT, CALL = ql.Option.Put, ql.Option.Call
CELL = {"expiries": ["2Y"], "tenors": ["5Y"]}


def collars(folder, top=SLOPED, quote="black", volatility="35%", shift=None, **settings):
    (folder / "vols.csv").write_text(f"expiry,2Y,10Y\n1Y,{volatility},{volatility}\n5Y,{volatility},{volatility}\n")
    vols = {"file": str(folder / "vols.csv"), "quote": quote, "shift": shift}
    run = top | {"market": top["market"] | {"swaption_vols": vols}}
    return findings(run | {"studies": {"collars": {"type": "collars", **CELL, **settings}}})["collars"]


def zeros(short, long):
    return FLAT | {"market": {"conventions": "plain", "curve": {"kind": "zero", "quotes": {"1Y": short, "10Y": long}}}}


@pytest.mark.parametrize("displacement", [0, 0.05, "normal"])
@pytest.mark.parametrize(
    ("quote", "volatility", "shift"), [("black", 0.35, None), ("shifted_black", 0.2, 0.02), ("normal", 0.009, None)]
)
def test_premiums_and_strikes_are_those_of_quantlibs_formulas(tmp_path, displacement, quote, volatility, shift):
    given = {"lower": {"exercise_probability": 1 / 6}, "displacement": displacement}
    row = collars(tmp_path, FLAT, quote, f"{volatility:%}", shift, **given).tables["strikes"].loc[0]
    forward, annuity = 2 * np.expm1(0.015), np.exp(-0.03 * (2 + np.arange(1, 11) / 2)).sum() / 2

    def price(side, strike, deviation, shift):
        if shift == "normal":
            return ql.bachelierBlackFormula(side, strike, forward, deviation, annuity)
        return ql.blackFormula(side, strike, forward, deviation, annuity, shift)

    premium = price(CALL, forward, volatility * 2**0.5, "normal" if quote == "normal" else shift or 0.0)
    deviation = brentq(lambda own: price(CALL, forward, own, displacement) - premium, 1e-6, 5)
    put = price(PUT, row.lower, deviation, displacement)
    upper = brentq(lambda strike: price(CALL, strike, deviation, displacement) - put, forward, 1)
    assert [row.forward, row.atm_premium] == pytest.approx([forward, premium])
    # The normal model is the lognormal one at a displacement of 1,000.
    assert [row.upper, row.premium] == pytest.approx([upper, put], rel=5e-5 if displacement == "normal" else 1e-8)
    for side, strike, chance in ((PUT, row.lower, 1 / 6), (CALL, row.upper, row.upper_probability)):
        slope = price(side, strike + 1e-6, deviation, displacement) - price(
            side, strike - 1e-6, deviation, displacement
        )
        assert abs(slope) / 2e-6 / annuity == pytest.approx(chance, rel=1e-4)
    assert row.lower_probability == pytest.approx(1 / 6)


def test_spot_is_the_quoted_swap_rate_and_a_collar_at_the_forward_is_a_swap(tmp_path):
    assert collars(tmp_path).tables["strikes"].lower[0] == pytest.approx(0.024, abs=1e-9)
    row = collars(tmp_path, lower="atm").tables["strikes"].loc[0]
    assert row.upper == pytest.approx(row.forward)


def test_negative_rates_work_with_normal_quotes_and_are_refused_with_black_ones(tmp_path):
    top = zeros("-0.8%", "-0.39%")
    row = collars(tmp_path, top, "normal", "50bp", displacement="normal").tables["strikes"].loc[0]
    assert row.lower < row.forward < 0
    assert row.upper - row.forward == pytest.approx(row.forward - row.lower, rel=1e-4)
    with pytest.raises(InputError, match=r"Black volatility has no meaning for the forward of -0.* in 2Y5Y"):
        collars(tmp_path, top)
    with pytest.raises(InputError, match=r"collars\.displacement: no rate that stays above 0\.00%"):
        collars(tmp_path, top, "normal", "50bp", displacement=0)


def test_a_collar_without_a_zero_cost_strike_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"collars\.lower: the 2Y5Y collar has no zero-cost strike.*above the forward"):
        collars(tmp_path, zeros("5%", "2%"))
    with pytest.raises(InputError, match="nothing to pay for"):
        collars(tmp_path, lower="-3%")


def test_extrapolation_is_pointed_out(tmp_path):
    assert not collars(tmp_path).warnings
    vols, curve = collars(tmp_path, expiries=["6M", "2Y"], tenors=["1Y", "5Y", "10Y"], lower="1%").warnings
    assert vols.endswith("is taken: 6M1Y, 6M5Y, 6M10Y, 2Y1Y.")
    assert curve.endswith("flat forward rate: 6M10Y, 2Y10Y.")


CURVES = "date,1Y,10Y\n2015-01-05,1,3\n2015-01-06,5,2\n2015-01-07,2,4\n2015-01-08,2,3\n"
VOLS = "date,1Y2Y,{}\n2015-01-05,50,30\n2015-01-06,50,35\n2015-01-07,50,\n2015-01-08,50,40\n"


def with_histories(folder, vols=VOLS, title="2Y5Y", unit="%"):
    (folder / "curves.csv").write_text(CURVES)
    (folder / "past-vols.csv").write_text(vols.format(title))
    curves = {"files": [str(folder / "curves.csv")], "kind": "zero", "unit": "%"}
    past = {"files": [str(folder / "past-vols.csv")], "kind": "series", "unit": unit}
    return zeros("1%", "3%") | {"histories": {"curves": curves, "vols": past}}


PAST = {"history": "curves", "volatilities": {"history": "vols", "quote": "black"}}


@pytest.mark.parametrize("title", ["2Y5Y", "2y x 5y", "USD 24M into 5Y", "USD_2Y_5Y"])
def test_each_past_day_gives_what_a_run_on_that_day_would(tmp_path, title):
    found = collars(tmp_path, with_histories(tmp_path, title=title), **PAST)
    history = found.tables["history"].set_index("date")
    for day, top, volatility in (("2015-01-05", zeros("1%", "3%"), "30%"), ("2015-01-08", zeros("2%", "3%"), "40%")):
        alone = collars(tmp_path, top, volatility=volatility).tables["strikes"].drop(columns="date").loc[0]
        assert history.loc[day].to_dict() == pytest.approx(alone.to_dict())
    assert list(history.upper.isna()) == [False, True, False]
    assert "to cost anything: 1 for 2Y5Y" in found.warnings[1]
    assert "lack of a volatility: 1 for 2Y5Y" in found.warnings[0]
    assert list(found.tables["strikes"].date) == [pd.Timestamp("2015-01-08")]


def test_without_past_volatilities_todays_are_held_and_the_report_says_so(tmp_path):
    found = collars(tmp_path, with_histories(tmp_path), history="curves")
    assert found.tables["history"].upper[0] == pytest.approx(found.tables["strikes"].upper[0])
    assert "today's are held" in found.warnings[0]


@pytest.mark.parametrize(
    ("files", "settings", "message"),
    [
        ({"title": "2Y7Y"}, {}, r'volatilities\.history: "vols" needs one column for 2Y5Y'),
        ({"unit": None}, {}, r"2Y5Y on 2015-01-05, cannot be a black volatility.*histories\.vols\.unit"),
        ({"vols": VOLS.replace("2015", "2009")}, {}, "quotes 2Y5Y on no day"),
        ({}, {"lower": "9%"}, "no zero-cost strike on any day"),
        ({}, {"tenors": ["10Y"]}, "out to 12 years"),
        ({}, {"history": None}, "volatilities applies only with a history"),
    ],
)
def test_a_bad_history_is_refused(tmp_path, files, settings, message):
    with pytest.raises(InputError, match=message):
        collars(tmp_path, with_histories(tmp_path, **files), **PAST | settings)


def test_a_collar_on_a_normal_rate_is_symmetric_and_its_premium_scales_with_the_volatility_alone(tmp_path):
    found = [collars(tmp_path, FLAT, "normal", size, lower="2%", displacement="normal") for size in ("50bp", "100bp")]
    (lower, upper, premium), doubled = ([each.value for each in own.headlines] for own in found)
    assert (lower, upper) == pytest.approx((0.02, 4 * np.expm1(0.015) - 0.02), rel=1e-4)
    assert doubled == pytest.approx([lower, upper, 2 * premium], rel=1e-4)
