"""New trades in the studies of VaR and margin."""

import numpy as np
import pandas as pd
import pytest

from support import FLAT, HULL_WHITE, findings, write_book
from tenorcube import InputError

STUDIES = {
    "today": {"type": "historical_risk", "history": "past"},
    "life": {"type": "lifetime_risk", "history": "past", "scenarios": "rates", "margin": {"funding_spread": "1%"}},
}


def run_with(folder, name, *new):
    days = pd.bdate_range("2015-01-05", "2016-02-05")
    rates = 3 + np.random.default_rng(1).normal(0, 0.03, (len(days), 2)).cumsum(axis=0)
    pd.DataFrame({"date": days, "1Y": rates[:, 0], "10Y": rates[:, 1]}).to_csv(folder / "past.csv", index=False)
    return FLAT | {
        "portfolio": write_book(folder, {}),
        "histories": {"past": {"files": str(folder / "past.csv"), "kind": "zero", "unit": "%"}},
        "scenarios": {"rates": HULL_WHITE | {"paths": 64, "horizon": "5Y", "step": "1Y"}},
        "studies": {name: STUDIES[name] | {"new_trades": write_book(folder, *new, name="new.csv")}},
    }


@pytest.mark.parametrize(("name", "key", "table"), [("today", "var", "risk"), ("life", "mva", "mva")])
def test_moving_a_swap_to_a_new_netting_set_moves_its_risk(tmp_path, name, key, table):
    """The new trades cancel the booked swap, and book twice its size in another set."""
    new = {"id": "N1", "direction": "receive"}, {"id": "N2", "netting_set": "other", "notional": 2e6}
    found = findings(run_with(tmp_path, name, *new), only=name)[name]
    figures, column = {each.key: each.value for each in found.headlines}, "value" if name == "today" else "mva"
    assert figures[f"incremental_{key}"] == pytest.approx(figures[key]) and figures[key] > 0
    booked, rises = found.tables[table][column].to_numpy(), found.tables[f"new_trades_{table}"][f"incremental_{column}"]
    assert list(rises) == pytest.approx([*-booked, *2 * booked])


def test_a_booked_id_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"new_trades: .* already has T0"):
        findings(run_with(tmp_path, "today", {}))
