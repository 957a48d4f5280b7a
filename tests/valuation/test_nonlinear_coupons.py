"""Averages, FRAs and compounded term rates move with the curve as their payments do, in deltas, in VaR and on paths."""

from datetime import date

import numpy as np
import pytest

from support import FLAT, HULL_WHITE, findings, market_of, write_book
from tenorcube.market.shifts import Shifts, ZeroShift
from tenorcube.market.shocked import ShockedMarket
from tenorcube.valuation.today import TodaysBook

ZERO_COUPON = {"index": "USD-LIBOR-3M", "maturity": "10Y", "fixed_frequency": "1T", "float_frequency": "1T"}
FRA = {"type": "fra", "start": "2Y", "maturity": "1Y", "rate": "1%"}


def test_sensitivities_are_those_of_coupons_that_are_projected_anew(tmp_path):
    fixings = "".join(f"{day},5.5\n" for day in np.arange("2023-01-02", "2024-06-04", dtype="M8[D]"))
    (tmp_path / "libor.csv").write_text(f"date,3M\n{fixings}")
    geared = {"gearing": 1.5, "spread": "2%", "direction": "receive", "start": "2023-07-17", "float_frequency": "2Y"}
    trades = [
        {"index": "SOFR", "averaging": "yes"},
        FRA,
        FRA | {"currency": "AUD"},
        *(ZERO_COUPON | geared | {"compounding": each} for each in ("flat", "straight", "spread_exclusive", "none")),
        ZERO_COUPON | {"compounding": "flat"},
        ZERO_COUPON
        | {"compounding": "flat", "type": "loan", "direction": "long", "rate": "", "price": 90}
        | {"netting_set": "", "fixed_frequency": ""},
    ]
    curve = {"kind": "zero", "quotes": {"1Y": 0.06, "12Y": 0.04}}
    run = {
        "as_of": date(2024, 6, 3),
        "currency": "USD",
        "histories": {"libor": {"files": [str(tmp_path / "libor.csv")], "kind": "deposit"}},
        "market": {"curve": curve, "discount": {"kind": "zero", "quotes": {"12Y": 0.03}}, "fixings": ["libor"]},
        "markets": {"AUD": {"curve": curve, "fx": {"pair": "AUDUSD", "spot": 0.66}}},
    }
    market = market_of(run | {"portfolio": write_book(tmp_path, *trades)})
    twist = ZeroShift(np.array([1.0, 8.0]), np.array([[-1e-6], [2e-6]]))
    shifts = Shifts(1, dict.fromkeys(("USD", "AUD"), twist))
    book, shocked = TodaysBook.on_market(market.portfolio.by_trade, market), ShockedMarket(market, shifts)
    expected = TodaysBook.on_market(shocked.portfolio.by_trade, shocked).values() - book.values()
    # An average still differs by one night's interest, and ten years of compounding by the square of the shift.
    assert book.changes(shifts)[:, 0] == pytest.approx(expected, rel=3e-4, abs=3e-4)


def test_a_zero_coupon_swap_moves_as_its_closed_form_to_first_order_and_says_so(tmp_path):
    market = market_of(FLAT | {"portfolio": write_book(tmp_path, ZERO_COUPON | {"compounding": "flat"})})
    moves = np.array([1e-4, 0.01])
    changes = TodaysBook.on_market(market.portfolio.by_trade, market).changes(
        Shifts(2, {"USD": ZeroShift.parallel(*moves)})
    )
    exact = 1.3e6 * np.exp(-0.3) * -np.expm1(-10 * moves)
    assert (np.abs(changes[0] / exact - 1) < 5.1 * moves).all()
    assert "compound a term rate for over 2 years" in market.portfolio.warnings[0]
    yearly = ZERO_COUPON | {"compounding": "flat", "float_frequency": "1Y"}
    assert not market_of(FLAT | {"portfolio": write_book(tmp_path, yearly)}).portfolio.warnings


def test_on_paths_a_compounded_term_rate_hedges_the_overnight_account(tmp_path):
    term = ZERO_COUPON | {"start": "2Y", "maturity": "8Y", "compounding": "flat"}
    overnight = term | {"index": "overnight", "compounding": "", "direction": "receive"}
    run = FLAT | {
        "portfolio": write_book(tmp_path, term, overnight, overnight | {"netting_set": "unhedged"}),
        "scenarios": {"rates": HULL_WHITE | {"paths": 512, "horizon": "10Y", "step": "1Y"}},
        "studies": {"exposure": {"type": "exposure", "scenarios": "rates"}},
    }
    profile = findings(run, only="exposure")["exposure"].tables["profile"]
    sizes = profile.assign(size=profile.epe + profile.ene).pivot(index="time", columns="netting_set", values="size")
    assert (sizes.book[[1.0, 2.0]] < 1e-6 * sizes.unhedged[[1.0, 2.0]]).all()
    assert (sizes.book <= 0.11 * sizes.unhedged).all()
