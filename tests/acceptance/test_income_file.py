"""The reference run file for Bouyé and Wang, against the figures that its comments expect."""

import numpy as np
import pytest

import tenorcube
from support import findings, reference, table_bytes

FILE = "acceptance/income.toml"
_NO_PATHS = {"scenarios.lmm.paths": 64}


def test_zero_cost_strikes_are_the_independent_ones_and_near_the_papers():
    strikes = findings(reference(FILE), _NO_PATHS, only="collars")["collars"].tables["strikes"]
    assert list(strikes.expiry + strikes.tenor) == ["1Y2Y", "1Y5Y", "1Y10Y", "2Y2Y", "2Y5Y", "2Y10Y"]
    np.testing.assert_allclose(100 * strikes.upper, [2.41, 2.93, 3.17, 4.33, 4.02, 3.77], atol=0.1)
    np.testing.assert_allclose(100 * strikes.upper, [2.68, 2.89, 3.12, 4.51, 3.96, 3.75], atol=0.3)
    assert [strikes.forward[4], strikes.atm_premium[4]] == pytest.approx([0.0272, 0.0247], abs=1e-4)


@pytest.mark.parametrize(("displacement", "upper"), [(0, 0.0498), ("normal", 0.0374)])
def test_the_skew_moves_the_2y5y_strike_as_the_reference_says(displacement, upper):
    changes = _NO_PATHS | {"studies.collars.displacement": displacement}
    strikes = findings(reference(FILE), changes, only="collars")["collars"].tables["strikes"]
    assert strikes.upper[4] == pytest.approx(upper, abs=3e-4)


@pytest.mark.slow
def test_the_strategies_are_worth_the_same_and_the_tables_do_not_depend_on_the_workers(tmp_path):
    one, _ = (tenorcube.run(reference(FILE), tmp_path / str(count), direct=True, workers=count) for count in (1, 2))
    summary, trades = (one.studies["income"][name].set_index("strategy") for name in ("summary", "trades"))
    assert (abs(summary.value_over_floating) <= 4 * summary.value_over_floating_se).all()
    assert summary.minimum_income["locked"] == pytest.approx(24.8e6, abs=1e5)
    assert (trades.premium["collar"], trades.upper["collar"]) == pytest.approx((0, 0.0402), abs=1e-3)
    assert table_bytes(tmp_path / "1") == table_bytes(tmp_path / "2")
