"""Books and histories for which the headlines of exposure and lifetime_risk must be zero, or must not move."""

from datetime import date

import numpy as np
import pytest

from support import FLAT, HULL_WHITE, findings, write_book

SWAP = {"start": "2016-03-17", "maturity": "2Y"}
CAP = SWAP | {"type": "cap", "direction": "long"}
DAYS = np.arange("2015-01-01", "2016-02-06", dtype="M8[D]")
MOVING = 3 + np.random.default_rng(1).normal(0, 0.04, len(DAYS)).cumsum()


def run(folder, *trades, rates=MOVING, step="1Y"):
    (folder / "rates.csv").write_text(
        "date,1M,5Y\n" + "".join(f"{day},{rate:.4f},{rate:.4f}\n" for day, rate in zip(DAYS, rates, strict=True))
    )
    lifetime = {"history": "usd", "window": [date(2015, 1, 5), date(2015, 12, 31)]}
    lifetime |= {"margin": {"funding_spread": "50bp"}, "capital": {"cost": "10%"}}
    settings = FLAT | {
        "portfolio": write_book(folder, *trades),
        "histories": {"usd": {"files": [str(folder / "rates.csv")], "kind": "zero"}},
        "scenarios": {"rates": HULL_WHITE | {"paths": 64, "horizon": "3Y", "step": step}},
        "studies": {
            "exposure": {"type": "exposure", "scenarios": "rates"},
            "lifetime": {"type": "lifetime_risk", "scenarios": "rates", **lifetime},
        },
    }
    return [findings(settings, only=name)[name] for name in settings["studies"]]


def headlines(*arguments, **options):
    return {each.key: each.value for found in run(*arguments, **options) for each in found.headlines}


def test_a_swap_and_its_mirror_image_have_no_exposure_margin_or_capital(tmp_path):
    found = headlines(tmp_path, SWAP, SWAP | {"direction": "receive"})
    assert set(found) == {"value", "peak_pfe", "peak_margin", "peak_capital", "mva", "kva"}
    assert found == pytest.approx(dict.fromkeys(found, 0.0), abs=0.01)


@pytest.mark.parametrize(("step", "months"), [("1Y", 3), ("1M", 1)])
def test_a_cap_less_a_floor_hedges_a_swap(tmp_path, step, months):
    swap = SWAP | {"direction": "receive", "fixed_frequency": "3M"}
    studies = run(tmp_path, swap, CAP, CAP | {"type": "floor", "direction": "short"}, step=step)
    found, alone = {each.key: each.value for its in studies for each in its.headlines}, headlines(tmp_path, swap)
    assert [found[key] for key in ("value", "peak_pfe", "peak_margin", "peak_capital")] == pytest.approx([0] * 4, abs=1)
    # In the integrals, a caplet is as it stands in the middle of an interval, and a coupon is in its mean over it.
    assert max(found[key] / alone[key] for key in ("mva", "kva")) < months / 24
    assert any("value caplets once in 3 months" in text for text in studies[1].warnings) == (months == 3)


def test_a_hedge_in_another_netting_set_saves_capital_but_not_margin_or_exposure(tmp_path):
    alone = headlines(tmp_path, SWAP)
    hedged = headlines(tmp_path, SWAP, SWAP | {"direction": "receive", "netting_set": "dealer"})
    assert [hedged[key] for key in ("value", "peak_capital", "kva")] == pytest.approx([0, 0, 0], abs=0.01)
    assert hedged["mva"] > alone["mva"] > 0 and hedged["peak_pfe"] > alone["peak_pfe"] > 0


def test_rates_that_never_moved_need_no_margin_or_capital(tmp_path):
    found = headlines(tmp_path, SWAP, CAP, rates=np.full(len(DAYS), 3.0))
    assert [found[key] for key in ("peak_margin", "peak_capital", "mva", "kva")] == pytest.approx([0] * 4, abs=0.01)


def test_an_option_that_was_sold_has_no_exposure(tmp_path):
    found = headlines(tmp_path, CAP | {"direction": "short"})
    assert found["peak_pfe"] == 0 and found["value"] < 0 < found["peak_margin"]


def test_a_bond_moves_only_capital_and_exposure_says_that_it_is_left_out(tmp_path):
    bond = {"type": "bond", "direction": "short", "netting_set": "", "maturity": "2Y"}
    alone, both = headlines(tmp_path, SWAP), run(tmp_path, SWAP, bond)
    moved = {each.key for found in both for each in found.headlines if each.value != pytest.approx(alone[each.key])}
    assert moved == {"peak_capital", "kva"}
    assert both[0].answer.startswith("Without bonds, loans and deposits, the book is worth")
