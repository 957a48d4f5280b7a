import numpy as np
import pytest
import QuantLib as ql

from support import FLAT, HULL_WHITE, LMM, SLOPED, findings, scenario_set, write_book
from tenorcube import InputError
from tenorcube.models.lmm import volatility as lmm_volatility
from tenorcube.models.swaption_quotes import swaption_quotes

EXPIRIES, TENORS = (1, 2, 3, 5), (1, 2, 3, 5)
FLEXIBLE = LMM | {"volatility": "flexible"}
CALIBRATED = HULL_WHITE | {"speed": "calibrated", "volatility": "calibrated"}
PAR = 2 * np.expm1(0.015)
"""Every forward swap rate on the flat curve."""


def humped(expiry, tenor):
    """A made-up normal volatility."""
    return 0.007 + 0.003 * expiry * np.exp(-0.4 * expiry) * np.exp(-0.1 * tenor)


def with_quotes(folder, run, volatility, expiries=EXPIRIES, tenors=TENORS, **settings):
    rows = [["expiry", *(f"{round(12 * tenor)}M" for tenor in tenors)]]
    rows += [[f"{round(12 * e)}M", *(str(volatility(e, tenor) or "") for tenor in tenors)] for e in expiries]
    (folder / "vols.csv").write_text("\n".join(map(",".join, rows)))
    vols = {"file": str(folder / "vols.csv"), "quote": "normal", "unit": "decimal"} | settings
    return run | {"market": run["market"] | {"swaption_vols": vols}}


def errors(market, rates):
    return swaption_quotes(market, rates.model).errors(rates.model)


def test_the_flexible_form_fits_a_hump_that_constant_volatilities_cannot(tmp_path):
    run = with_quotes(tmp_path, SLOPED, humped)
    flexible, constant = (scenario_set(run, LMM | {"volatility": form}) for form in ("flexible", "constant"))
    assert np.abs(errors(*flexible)).max() < 0.015 < np.abs(errors(*constant)).max()
    sizes = np.linalg.norm(constant[1].model.loadings, axis=2)
    np.testing.assert_allclose(sizes[:20, 20:], np.tile(sizes[0, 20:], (20, 1)))


def test_the_same_prices_in_any_convention_give_the_same_model(tmp_path):
    def as_black(shift):
        def volatility(expiry, tenor):
            price = ql.bachelierBlackFormula(ql.Option.Call, PAR, PAR, humped(expiry, tenor) * expiry**0.5)
            return ql.blackFormulaImpliedStdDev(ql.Option.Call, PAR, PAR, price, 1.0, shift, 0.2, 1e-12) / expiry**0.5

        return volatility

    normal = scenario_set(with_quotes(tmp_path, FLAT, humped), FLEXIBLE)[1].model.loadings
    for shift, settings in ((0.0, {"quote": "black"}), (0.02, {"quote": "shifted_black", "shift": "2%"})):
        market, rates = scenario_set(with_quotes(tmp_path, FLAT, as_black(shift), **settings), FLEXIBLE)
        # Errors are weighed in the quotes' own convention, so the models are not quite the same.
        np.testing.assert_allclose(rates.model.loadings, normal, atol=2e-4)
        quote = swaption_quotes(market, rates.model).used[5]
        assert quote.implied(quote.premium) == pytest.approx(quote.volatility)


def test_a_portfolios_swaption_is_worth_its_quote_today_and_along_the_paths(tmp_path):
    two_curves = SLOPED | {"market": SLOPED["market"] | {"discount": {"kind": "ois", "quotes": {"10Y": "1.5%"}}}}
    run = with_quotes(tmp_path, two_curves, humped)
    market, rates = scenario_set(run, FLEXIBLE)
    quote = next(quote for quote in swaption_quotes(market, rates.model).used if str(quote) == "3Y5Y")
    annuity = quote.legs.annuity @ market.discount.discount(quote.legs.maturities)
    deviation = quote.implied(rates.model.premium(quote.time, quote.legs)) * quote.time**0.5
    price = 1e6 * ql.bachelierBlackFormula(ql.Option.Call, quote.forward, quote.forward, deviation, annuity)
    assert deviation == pytest.approx(humped(3, 5) * 3**0.5, rel=0.01)

    book = write_book(tmp_path, {"type": "swaption", "rate": "par", "expiry": "3Y", "position": "long"})
    run |= {"portfolio": book, "scenarios": {"rates": FLEXIBLE | {"sampling": "sobol"}}}
    profile = findings(run | {"studies": {"e": {"type": "exposure", "scenarios": "rates"}}})["e"].tables["profile"]
    assert profile["mean"][0] == pytest.approx(price, rel=1e-9)
    assert abs(profile.discounted_mean[12] - price) < 4 * profile.discounted_mean_se[12] + 0.005 * price


def test_holes_are_passed_over_and_quotes_off_the_dates_are_listed(tmp_path):
    def holed(expiry, tenor):
        return None if (expiry, tenor) in ((2, 1), (5, 5)) else humped(expiry, tenor)

    run = with_quotes(tmp_path, SLOPED, holed, expiries=(1 / 12, 1, 2, 5, 6), tenors=(1, 5, 9))
    market, rates = scenario_set(run, FLEXIBLE | {"horizon": "5Y", "maturity": "10Y"})
    quotes = swaption_quotes(market, rates.model)
    assert list(map(str, quotes.used)) == ["1Y1Y", "1Y5Y", "1Y9Y", "2Y5Y", "5Y1Y"]
    reasons = {f"{expiry.label}{tenor.label}": reason for (expiry, tenor), reason in quotes.unused.items()}
    assert reasons == (
        dict.fromkeys(["1M1Y", "1M5Y", "1M9Y"], "shorter than a step")
        | dict.fromkeys(["2Y9Y", "5Y9Y"], "ends beyond the last forward")
        | dict.fromkeys(["6Y1Y", "6Y5Y", "6Y9Y"], "expires beyond the horizon")
    )
    assert np.abs(errors(market, rates)).max() < 0.01


@pytest.mark.parametrize("form", ["constant", "flexible"])
def test_one_quote_gives_every_forward_its_volatility(tmp_path, form):
    run = with_quotes(tmp_path, FLAT, lambda *_: 0.2, expiries=[2], tenors=[0.25], quote="black")
    _, rates = scenario_set(run, LMM | {"volatility": form, "displacement": 0})
    sizes = np.linalg.norm(rates.model.loadings, axis=2) / 0.5
    np.testing.assert_allclose(sizes[sizes > 0], 0.2, rtol=3e-4)


@pytest.mark.parametrize("settings", [FLEXIBLE, CALIBRATED], ids=["lmm", "hull_white"])
def test_a_rerun_finds_the_stored_set_and_new_quotes_do_not(tmp_path, settings):
    keys = [
        scenario_set(with_quotes(tmp_path, SLOPED, lambda *at, scale=scale: scale * humped(*at)), settings)[1].key
        for scale in (1, 1 + 1e-13, 1.01)
    ]
    assert keys[0] == keys[1] != keys[2]


@pytest.mark.parametrize("given", [{}, {"speed": 0.08}, {"volatility": "1.2%"}])
def test_hull_white_is_recovered_from_quantlibs_prices(tmp_path, given):
    today, count = ql.Date(5, 2, 2016), ql.Thirty360(ql.Thirty360.BondBasis)
    twin = ql.HullWhite(ql.YieldTermStructureHandle(ql.FlatForward(today, 0.03, count)), 0.08, 0.012)

    def volatility(expiry, tenor):
        times = expiry + np.arange(1, 2 * tenor + 1) / 2
        coupons = PAR / 2 + (times == times[-1])

        def strikes(rate):
            return [twin.discountBond(expiry, time, rate) for time in times]

        critical = ql.Brent().solve(lambda rate: coupons @ strikes(rate) - 1, 1e-13, 0.03, 0.01)
        puts = [
            twin.discountBondOption(ql.Option.Put, k, expiry, t) for k, t in zip(strikes(critical), times, strict=True)
        ]
        return coupons @ puts / (0.5 * np.exp(-0.03 * times).sum()) * np.sqrt(2 * np.pi / expiry)

    model = scenario_set(with_quotes(tmp_path, FLAT, volatility), CALIBRATED | given)[1].model
    assert (model.speed, model.volatility) == pytest.approx((0.08, 0.012), rel=2e-4)


def jagged(expiry, tenor):
    return 0.02 if (EXPIRIES.index(expiry) + TENORS.index(tenor)) % 2 else 0.002


NEGATIVE = FLAT | {"market": {"curve": {"kind": "zero", "quotes": {"1Y": "-0.39%"}}}}


@pytest.mark.parametrize(
    ("run", "volatility", "quotes", "settings", "message"),
    [
        (NEGATIVE, lambda *_: 0.5, {"quote": "black"}, FLEXIBLE, r"vols\.csv: a Black .* 1Y1Y, .*Use normal quotes"),
        (NEGATIVE, lambda *_: 0.5, {"quote": "shifted_black", "shift": "0.2%"}, CALIBRATED, "minus the shift of 0.20%"),
        (NEGATIVE, humped, {}, FLEXIBLE | {"displacement": "0.5%"}, r"rates\.displacement: the 1Y1Y .* Raise the"),
        (FLAT, jagged, {}, FLEXIBLE, r"rates\.volatility: the calibration does not converge .* at worst .* Check"),
        (FLAT, jagged, {}, CALIBRATED, "does not converge .* raising max_fit_error from 30%"),
        (FLAT, humped, {}, FLEXIBLE | {"max_fit_error": "0.01%"}, r"raising max_fit_error from 0\.01%"),
        (FLAT, humped, {}, FLEXIBLE | {"horizon": "1Y"}, "no quote .* can be used .* Lengthen the horizon"),
        (FLAT, humped, {"expiries": [1], "tenors": [5]}, CALIBRATED, "one quote cannot settle both"),
        (FLAT, humped, {}, LMM | {"max_fit_error": "5%"}, "max_fit_error limits a calibration"),
        (FLAT, humped, {}, LMM | {"volatility": "flexibel"}, r'volatility: .* Did you mean "flexible"'),
    ],
)
def test_a_calibration_that_cannot_be_had_says_what_to_change(tmp_path, run, volatility, quotes, settings, message):
    with pytest.raises(InputError, match=message):
        scenario_set(with_quotes(tmp_path, run, volatility, **quotes), settings)


def test_a_search_that_is_cut_short_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(lmm_volatility, "_MOST_EVALUATIONS", 1)
    with pytest.raises(InputError, match="does not converge"):
        scenario_set(with_quotes(tmp_path, FLAT, humped), FLEXIBLE)


def test_calibration_asks_for_quotes():
    with pytest.raises(InputError, match=r"market\.swaption_vols is needed"):
        scenario_set(FLAT, FLEXIBLE)
