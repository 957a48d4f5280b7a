"""The reference run file of the NSFR study, against the figures that its comment expects."""

import pytest

from support import findings, reference

EXPECTED = {
    ("at_issue", "6M"): (12_701, 26_870, 283),
    ("at_issue", "1Y"): (15_840, 16_756, 1_072),
    ("at_issue", "2Y"): (20_522, 21_711, 1_388),
    ("residual", "1Y"): (17_405, 36_823, 388),
    ("residual", "2Y"): (18_965, 20_063, 1_283),
}


def test_nsfr_fva():
    found = findings(reference("acceptance/nsfr-fva.toml"))
    fva = {study: found[study].tables["fva"].set_index("policy") for study in ("at_issue", "residual")}
    for (study, policy), (fca, fva1, fva2) in EXPECTED.items():
        row = fva[study].loc[policy]
        assert (row.fca, row.fva1) == pytest.approx((fca, fva1), rel=0.02)
        assert row.fva2 == pytest.approx(fva2, rel=0.05)
    for study, tenor in (("at_issue", "1Y"), ("residual", "2Y")):
        assert fva[study].total["optimal"] == fva[study].total[tenor]
        assert set(found[study].tables["plan"].tenor) == {tenor}
    residual = fva["residual"]
    assert residual.loc["6M", ["fca", "fva1", "fva2", "total"]].isna().all()
    assert residual.fca["optimal"] < residual.total["optimal"] < residual.total["1Y"]
    assert found["residual"].tables["rsf"].gross_derivative_liabilities[0] == pytest.approx(0.2 * 681_094, abs=0.2)
