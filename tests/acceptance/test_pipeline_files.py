"""The reference run files of the pipeline itself, against the figures that their comments expect."""

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import tenorcube
from support import findings, mean_and_error, reference


def test_exposure():
    profile = findings(reference("acceptance/exposure.toml"))["exposure"].tables["profile"].set_index("time")
    assert profile["mean"][0.0] == pytest.approx(92_500.35, abs=0.005)
    rows = profile.loc[[1.0, 5.0, 10.0, 20.0]]
    assert (abs(rows.discounted_epe - [316_896, 681_261, 433_579, 228_500]) < 4 * rows.discounted_epe_se).all()
    assert (abs(rows.discounted_ene - [209_729, 536_496, 289_912, 204_167]) < 4 * rows.discounted_ene_se).all()


@pytest.mark.slow
def test_lmm_speed(tmp_path):
    cube = tenorcube.run(reference("acceptance/lmm-speed.toml"), tmp_path, direct=True).scenarios["lmm"]
    numeraire = cube.numeraire.to_numpy()
    mean, error = mean_and_error(1 / numeraire)
    assert (abs(mean - np.exp(-0.03 * cube.time)) < 4 * error + 1e-8).all()
    for expiry in (1, 10, 29):
        fixing = cube.forward.sel(time=expiry, start=expiry).to_numpy()
        for strike in (0.02, 0.03, 0.05):
            mean, error = mean_and_error(np.maximum(fixing - strike, 0) / numeraire[4 * expiry + 1])
            terms = strike, 4 * np.expm1(0.0075), 0.12 * expiry**0.5, np.exp(-0.03 * (expiry + 0.25)), 0.05
            assert abs(mean - ql.blackFormula(ql.Option.Call, *terms)) < 4 * error


def quantlib_values():
    """The treasury book by netting set, from the raw files and QuantLib's own helpers, index and swaps."""
    ql.Settings.instance().evaluationDate = today = ql.Date(24, 10, 2014)

    def quotes(name):
        lines = reference(f"data/h15/{name}.txt").read_text(errors="replace").partition("VALUE\n")[2].splitlines()
        return pd.Series({day: float(text) / 100 for day, text in map(str.split, lines) if text != "."})

    curve, bond_basis = ql.RelinkableYieldTermStructureHandle(), ql.Thirty360(ql.Thirty360.BondBasis)
    index, past = ql.USDLibor(ql.Period("3M"), curve), quotes("DED3")
    index.clearFixings()
    calendar = ql.JointCalendar(index.fixingCalendar(), ql.UnitedStates(ql.UnitedStates.LiborImpact))
    helpers = [
        ql.DepositRateHelper(quotes(f"DED{n}")[today.ISO()], ql.USDLibor(ql.Period(n, ql.Months))) for n in (1, 3, 6)
    ]
    for years in (1, 2, 3, 4, 5, 7, 10, 30):
        terms = ql.Period(years, ql.Years), calendar, ql.Semiannual, ql.ModifiedFollowing, bond_basis, index
        helpers.append(ql.SwapRateHelper(quotes(f"DSWP{years}")[today.ISO()], *terms))
    curve.linkTo(ql.PiecewiseLogLinearDiscount(today, helpers, ql.Actual365Fixed()))
    for day in index.fixingCalendar().businessDayList(today - 200, today - 1):
        index.addFixing(day, past[: day.ISO()].iloc[-1])

    def value(trade):
        rule = calendar, ql.ModifiedFollowing, ql.ModifiedFollowing, ql.DateGeneration.Backward, False
        ends = ql.DateParser.parseISO(trade.start), ql.DateParser.parseISO(trade.maturity)
        fixed, floating = (ql.Schedule(*ends, ql.Period(tenor), *rule) for tenor in ("6M", "3M"))
        side, rate = (
            ql.Swap.Payer if trade.direction == "pay" else ql.Swap.Receiver,
            float(trade.rate[:-1]) / 100,
        )
        swap = ql.VanillaSwap(side, trade.notional, fixed, rate, bond_basis, floating, index, 0.0, ql.Actual360())
        swap.setPricingEngine(ql.DiscountingSwapEngine(curve))
        return swap.NPV()

    book = pd.read_csv(reference("acceptance/book.csv"))
    return (
        book.assign(value=[value(trade) for trade in book.itertuples()])
        .groupby("netting_set")[["value", "notional"]]
        .sum()
    )


@pytest.mark.slow
def test_treasury(tmp_path):
    studies = tenorcube.run(reference("acceptance/treasury.toml"), tmp_path).studies
    expected, ours = (
        quantlib_values(),
        studies["exposure"]["profile"].query("time == 0").set_index("netting_set")["mean"],
    )
    assert (abs(ours - expected.value) < 1e-5 * expected.notional).all()
    keys = ["netting_set", "data_model", "measure"]
    lifetime = studies["lifetime"]["profile"].query("time == 0").set_index(keys)["mean"]
    assert (abs(lifetime / studies["stressed"]["risk"].set_index(keys).value - 1) < 0.005).all()
