"""Calibration to caps, against QuantLib's prices and against the paths."""

import numpy as np
import pytest
import QuantLib as ql

from support import FLAT, HULL_WHITE, LMM, SLOPED, blocks, findings, market_of, mean_and_error, scenario_set
from tenorcube import InputError
from tenorcube.models.cap_quotes import cap_quotes

CALIBRATED = HULL_WHITE | {"speed": "calibrated", "volatility": "calibrated"}
FORWARD = 4 * np.expm1(0.0075)
"""Every quarter's on the flat curve."""
HUMPED = "Tenor;ATM normal vol (bp)\n1Y;70\n2Y;84\n3Y;91\n5Y;95\n7Y;94\n10Y;90\n20Y;80\n"


def with_caps(folder, text, run=FLAT, **settings):
    (folder / "caps.csv").write_text(text)
    return run | {
        "market": run["market"] | {"cap_vols": {"file": str(folder / "caps.csv"), "quote": "normal"} | settings}
    }


def flat_price(years, strike, volatility, shift=None):
    def caplet(time):
        terms = ql.Option.Call, strike, FORWARD, volatility * time**0.5, 0.25 * np.exp(-0.03 * (time + 0.25))
        return ql.bachelierBlackFormula(*terms) if shift is None else ql.blackFormula(*terms, shift)

    return sum(map(caplet, np.arange(1, 4 * years) / 4))


@pytest.mark.parametrize(("shift", "settings"), [(None, {}), (0.02, {"quote": "shifted_black", "shift": "2%"})])
def test_hull_white_finds_the_parameters_behind_quantlibs_cap_prices(tmp_path, shift, settings):
    curve = ql.YieldTermStructureHandle(ql.FlatForward(0, ql.NullCalendar(), 0.03, ql.Actual365Fixed()))
    twin, rows = ql.HullWhite(curve, 0.08, 0.012), ["maturity,strike,volatility"]
    for years, strike, written in ((1, FORWARD, "ATM"), (3, 0.04, "4%"), (5, FORWARD, ""), (10, 0.025, "250bp")):
        growth, times = 1 + strike / 4, np.arange(1, 4 * years) / 4
        price = growth * sum(twin.discountBondOption(ql.Option.Put, 1 / growth, t, t + 0.25) for t in times)

        def gap(volatility, years=years, strike=strike, price=price):
            return flat_price(years, strike, volatility, shift) - price

        rows.append(f"{years}Y,{written},{ql.Brent().solve(gap, 1e-12, 0.1, 1e-4, 1.0):.10f}")
    model = scenario_set(with_caps(tmp_path, "\n".join(rows), **settings), CALIBRATED)[1].model
    assert (model.speed, model.volatility) == pytest.approx((0.08, 0.012), rel=1e-3)


def test_the_market_models_paths_pay_what_the_quoted_caps_cost(tmp_path):
    model = LMM | {"volatility": "constant", "sampling": "antithetic", "paths": 4096, "horizon": "5Y"}
    market, rates = scenario_set(with_caps(tmp_path, HUMPED), model)
    assert np.abs(cap_quotes(market, rates.model).errors(rates.model)).max() < 0.01
    numeraire = np.hstack([block.paths.numeraire for block in blocks(rates)])
    payoffs = np.maximum(numeraire[2:] / numeraire[1:-1] - 1 - FORWARD / 4, 0) / numeraire[2:]
    for years, volatility in ((2, 0.0084), (5, 0.0095)):
        (price, error), quoted = (
            mean_and_error(payoffs[: 4 * years - 1].sum(axis=0)),
            flat_price(years, FORWARD, volatility),
        )
        assert abs(price - quoted) < 3 * error < 0.1 * quoted


@pytest.mark.parametrize(("kind", "step"), [("swap", "3M"), ("swap", "1Y"), ("ois", "6M")])
def test_caps_fit_on_real_dates_alone_or_with_swaptions(tmp_path, kind, step):
    (tmp_path / "swaptions.csv").write_text("expiry,2Y,5Y\n1Y,88,86\n3Y,92,88\n")
    swaptions = {"file": str(tmp_path / "swaptions.csv"), "quote": "normal"}
    market = {"curve": SLOPED["market"]["curve"] | {"kind": kind}, "swaption_vols": swaptions}
    model = LMM | {"volatility": "flexible", "paths": 8, "step": step}
    sets = {"both": model, "caps": model | {"calibrate_to": "caps"}}
    found = findings(with_caps(tmp_path, HUMPED, SLOPED | {"market": market}) | {"scenarios": sets})
    both, caps = ({each.key: each.value for each in found[f"validation.{name}"].headlines} for name in sets)
    assert max(both["quote_error"], both["cap_quote_error"], caps["cap_quote_error"]) < 0.02 < caps["quote_error"]
    assert "A 20Y cap quote is not used: it ends beyond the horizon." in found["validation.caps"].notes


@pytest.mark.parametrize(
    ("text", "changes", "message"),
    [
        ("maturity,1%,2%\n1Y,70,75\n", {}, "needs one column for the maturity and one for the volatility"),
        ("maturity,ATM,2%\n1Y,70,75\n", {}, '"2%" holds numbers too'),
        ("maturity,strike,vol\n1Y,3,70\n", {}, 'row 2: the strike "3" is neither ATM nor a rate with its unit'),
        ("maturity,vol\n1Y,70\n1Y,75\n", {}, "row 3: the 1Y cap is given twice"),
        ("maturity,vol\n3M,70\n20Y,75\n", {}, "no quote in .* can be used .has no caplet left to fix; ends beyond"),
        (HUMPED, {"calibrate_to": "swaptions"}, "swaption_vols"),
        (HUMPED, {"calibrate_to": "caps", "speed": 0.1, "volatility": "1%"}, "but the volatility is given"),
    ],
)
def test_refusals(tmp_path, text, changes, message):
    with pytest.raises(InputError, match=message):
        scenario_set(with_caps(tmp_path, text), CALIBRATED | changes)


def test_a_cap_without_a_volatility_is_warned_of(tmp_path):
    (warning,) = market_of(with_caps(tmp_path, HUMPED.replace(";84", ";"))).cap_vols.warnings
    assert warning.endswith("left out: 2Y.")
