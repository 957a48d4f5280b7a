"""Initial margin is that of the hedge, and is borrowed under any rules."""

import numpy as np
import pytest

from made_up_histories import ramp_run, receiver_loss
from support import HULL_WHITE, findings

RATES = HULL_WHITE | {"paths": 1024, "sampling": "sobol", "horizon": "5Y"}
LIFE = {"type": "lifetime_risk", "scenarios": "rates", "history": "past"}


def funding(folder, *trades, margin):
    study = {"type": "nsfr_fva", "scenarios": "rates", "initial_margin": margin, "spreads": {"2Y": "50bp"}}
    run = ramp_run(folder, *trades, **({"life": LIFE} if margin == "life" else {}), funding=study)
    found = findings(run | {"scenarios": {"rates": RATES}})["funding"]
    return found, {headline.key: headline.value for headline in found.headlines}


def test_a_receivers_hedge_posts_margin_against_a_fall_in_rates(tmp_path):
    tables = funding(tmp_path, margin="life")[0].tables
    assert tables["rsf"].initial_margin[0] / 0.85 == pytest.approx(-receiver_loss(-0.01), rel=1e-5)
    # From an independent simulation of 40,000 paths, whose standard error is about 0.2%.
    assert tables["fva"].set_index("policy").fva1["optimal"] == pytest.approx(90_200, rel=0.01)


def test_the_hedges_of_two_clients_that_offset_need_no_margin_together(tmp_path):
    found, figures = funding(tmp_path, {}, {"direction": "pay", "netting_set": "other"}, margin="life")
    assert figures["fva"] == pytest.approx(0, abs=1e-3) and figures["breach_probability"] == 0
    assert (found.tables["netting_sets"].mva > 10_000).all()


def test_margin_is_borrowed_in_full_and_its_cost_is_not_the_nsfrs(tmp_path):
    found, figures = funding(tmp_path, {}, {"direction": "pay"}, margin=1e7)
    best = found.tables["fva"].set_index("policy").loc["optimal"]
    cost = (np.exp(-0.035 * np.arange(20) / 4) * 0.005 * 1e7 * 0.25).sum()
    assert abs(figures["fva"] - cost) < 4 * best.total_se and figures["mva"] == pytest.approx(figures["fva"])
    assert figures["nsfr_cost"] == figures["breach_probability"] == 0
    assert (found.tables["plan"].amount[0], best.lowest_nsfr) == pytest.approx((1e7, 1 / 0.85))
