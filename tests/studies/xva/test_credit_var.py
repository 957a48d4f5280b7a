"""CVA VaR, against the CVA priced again on the moved default curve."""

import numpy as np
import pandas as pd
import pytest
from collateral_runs import run_of, study

from tenorcube import InputError

NAMES = {"Alder": {"rating": "A"}, "Birch": {"rating": "A-"}, "House": {"class": "ccp"}}
SETS = {name: {"counterparty": name} for name in NAMES}
STRESS = ["2015-02-09", "2016-02-05"]


def with_history(folder, names=NAMES):
    """Birch moves as Alder does, and has no quotes in its first 100 days."""
    days = pd.bdate_range("2015-02-06", "2016-02-05")
    alder = np.round(200 * np.exp(np.random.default_rng(1).normal(0, 0.03, len(days)).cumsum()), 3)
    table = pd.DataFrame({"date": days, "Alder": alder, "Birch": np.where(np.arange(len(days)) < 100, np.nan, alder)})
    table.to_csv(folder / "cds.csv", index=False)
    histories = {"cds": {"files": str(folder / "cds.csv"), "kind": "series", "unit": "bp"}}
    return run_of(folder, SETS, names=names, rates={"paths": 64}) | {"histories": histories}, alder / 1e4


@pytest.mark.parametrize("data_model", ["relative", "absolute"])
def test_it_is_the_rise_in_cva_on_the_third_worst_move(tmp_path, data_model):
    run, spreads = with_history(tmp_path)
    terms = {"history": "cds", "data_model": data_model}
    found = study(run, "xva", cva_var=terms, cva_svar=terms | {"window": STRESS}, allocation=False)
    moved = (
        0.02 * spreads[10:] / spreads[:-10] if data_model == "relative" else 0.02 + (spreads[10:] - spreads[:-10]) / 0.6
    )
    names = {name: row | {"hazard_rate": np.sort(moved)[-3]} if name != "House" else row for name, row in NAMES.items()}
    after = study(with_history(tmp_path, names)[0], "xva", allocation=False).tables["total"].cva[0]
    figures = {each.key: each.value for each in found.headlines}
    assert figures["cva_var"] == pytest.approx(after - figures["cva"]) and figures["cva_svar"] > 0
    assert list(found.tables["cva_var"].proxied) == pytest.approx([0, 100 / 251])
    assert "CVA VaR leaves out clearing houses and exempt names: House." in found.warnings


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"cva_var": {"history": "cds"}}, 'no change in the spread of "Birch" to 2015-02-20, nor of a proxy'),
        ({"cva_var": {"history": "cds", "window": "2Y"}}, 'which history "cds" does not cover'),
        ({"cva_var": {"history": "cds", "window": STRESS}}, "ends today"),
        ({"cva_svar": {"history": "cds"}}, "one year of stress"),
    ],
)
def test_what_cannot_be_measured_is_refused(tmp_path, settings, message):
    with pytest.raises(InputError, match=message):
        study(with_history(tmp_path, NAMES | {"Birch": {"rating": "BB"}})[0], "xva", **settings)
