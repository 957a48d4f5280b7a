"""The reference run file of the NSFR study, against the figures that its comment expects."""

import pytest

from support import findings, reference

EXPECTED = {
    ("at_issue", "6M"): (12_701, 18_860, 26_870, 12_441),
    ("at_issue", "1Y"): (15_840, 23_523, 16_756, 22_620),
    ("at_issue", "2Y"): (20_522, 30_480, 21_711, 29_307),
    ("residual", "1Y"): (17_405, 25_847, 36_823, 17_050),
    ("residual", "2Y"): (18_965, 28_166, 20_063, 27_083),
}


def test_nsfr_fva():
    found = findings(reference("acceptance/nsfr-fva.toml"))
    fva = {study: found[study].tables["fva"].set_index("policy") for study in ("at_issue", "residual")}
    for (study, policy), costs in EXPECTED.items():
        assert list(fva[study].loc[policy, ["fca", "mva", "fva1", "fva2"]]) == pytest.approx(costs, rel=0.02)
    assert [fva[study].total["optimal"] for study in fva] == pytest.approx([37_694, 46_660], rel=0.02)
    residual = fva["residual"]
    assert residual.loc["6M", ["fca", "fva1", "fva2", "total"]].isna().all()
    assert residual.fca["optimal"] + residual.mva["optimal"] < residual.total["optimal"] < residual.total["1Y"]
    assert found["residual"].tables["rsf"].gross_derivative_liabilities[0] == pytest.approx(0.2 * 681_094, abs=0.2)
