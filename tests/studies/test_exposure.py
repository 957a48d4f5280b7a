import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from scipy.stats import norm

from support import FLAT, HULL_WHITE, SLOPED, VASICEK, findings, write_book
from tenorcube.models.tails import tails_of


def exposure(top, book, model):
    run = top | {"portfolio": book, "scenarios": {"rates": model}}
    return findings(run | {"studies": {"exposure": {"type": "exposure", "scenarios": "rates"}}})["exposure"]


def test_a_swaps_exposure_is_a_bond_option_and_its_pfe_the_value_at_the_rates_quantile(tmp_path):
    book = write_book(tmp_path, {"start": "4Y", "maturity": "1Y", "fixed_frequency": "1Y", "float_frequency": "1Y"})
    row = exposure(FLAT, book, VASICEK | {"paths": 50_000}).tables["profile"].set_index("time").loc[4.0]
    twin = ql.Vasicek(0.02, 0.2, 0.03, 0.01)
    for column, option in (("discounted_epe", ql.Option.Put), ("discounted_ene", ql.Option.Call)):
        assert abs(row[column] - 1.03e6 * twin.discountBondOption(option, 1 / 1.03, 4.0, 5.0)) < 4 * row[f"{column}_se"]
    rate = norm.ppf(0.95, 0.03 - 0.01 * np.exp(-0.8), 0.01 * np.sqrt(-np.expm1(-1.6) / 0.4))
    assert abs(row.pfe - 1e6 * (1 - 1.03 * twin.discountBond(4.0, 5.0, rate))) < 4 * row.pfe_se
    assert row["mean"] == pytest.approx(row.epe - row.ene)


def test_trades_net_within_a_set_and_not_between_sets(tmp_path):
    trades = [
        {"direction": side, "netting_set": name}
        for side, name in (("pay", "a"), ("receive", "b"), ("pay", "c"), ("receive", "c"))
    ]
    tables = exposure(FLAT, write_book(tmp_path, *trades), HULL_WHITE).tables
    epe, ene = (tables["profile"].pivot(index="time", columns="netting_set", values=name) for name in ("epe", "ene"))
    np.testing.assert_allclose([epe.a, epe.a + epe.b], [ene.b, tables["total"].epe], atol=1e-6)
    assert epe.c.max() < 1e-6 < epe.a.max()


def test_the_order_of_rows_changes_nothing(tmp_path):
    trades = [{"id": n, "maturity": f"{n}Y", "rate": f"{n / 3}%", "netting_set": "xyz"[n % 3]} for n in range(1, 10)]
    tables = [
        exposure(SLOPED, write_book(tmp_path, *rows), HULL_WHITE).tables["profile"] for rows in (trades, trades[::-1])
    ]
    pd.testing.assert_frame_equal(*tables, check_exact=True)


def test_a_model_that_does_not_fit_the_curve_is_pointed_out(tmp_path):
    book = write_book(tmp_path, {})
    assert "differ from the market's by up to" in exposure(FLAT, book, VASICEK).warnings[0]
    assert not exposure(FLAT, book, HULL_WHITE).warnings


def test_quantile_and_shortfall_follow_their_definitions():
    tails = tails_of(np.arange(100.0, 0, -1), [0.99, 0.975, 0.07])
    assert [tails[level].quantile for level in (0.99, 0.975, 0.07)] == [99, 98, 7]
    assert tails[0.975].shortfall == pytest.approx((100 + 99 + 0.5 * 98) / 2.5)


def test_the_errors_of_quantile_and_shortfall_are_their_spread_over_samples():
    tail = tails_of(np.random.default_rng(5).normal(size=(1000, 4000)), [0.95])[0.95]
    assert tail.quantile_error.mean() == pytest.approx(tail.quantile.std(), rel=0.1)
    assert tail.shortfall_error.mean() == pytest.approx(tail.shortfall.std(), rel=0.1)
