"""The NSFR of a book with the collateral of its netting sets."""

import numpy as np
import pandas as pd
import pytest
from nsfr_support import SWAP, TOP, on_paths, study

from support import write_book
from tenorcube.rules.nsfr import published
from tenorcube.rules.nsfr.derivatives import gross_liabilities, net_assets, required_funding
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.netting_sets import NettingSet

FEW = {"paths": 256}
COSTS = ["fca", "mva", "fva1", "fva2", "total"]
MIRROR = SWAP | {"direction": "receive", "netting_set": "hedge"}


def with_sets(folder, **sets):
    rows = [{"netting_set": name, "counterparty": name, "collateral": "csa"} | terms for name, terms in sets.items()]
    pd.DataFrame(rows).to_csv(folder / "sets.csv", index=False)
    return TOP | {"netting_sets": str(folder / "sets.csv")}


def admits(rules, **terms):
    terms = NettingSet(netting_set="a", counterparty="a", collateral="csa", **terms)
    return published(rules).variation_margin.admits(terms)


@pytest.mark.parametrize(
    ("rules", "assets", "rsf"), [("basel", 160, 177), ("eu", 110, 113.5), ("uk", 110, 113.5), ("us", 110, 113.5)]
)
def test_the_worked_example(rules, assets, rsf):
    values, margin = np.array([100.0, -30, 80, 50, -60, 20]), np.array([0.0, 0, 70, 50, -55, 25])
    kinds = ["cash", "cash", "cash", "level_1", "cash", "cash"]
    net = net_assets(values, margin, np.array([admits(rules, collateral_kind=kind) for kind in kinds]))
    assert (net[net > 0].sum(), net[net < 0].sum()) == (assets, -35)
    parts = required_funding(published(rules), net.sum(), gross_liabilities(values).sum(), 40, 0)
    assert sum(parts) == pytest.approx(rsf)


def test_margin_never_turns_a_sign_and_counts_only_against_its_own_side():
    values, margin = np.array([20.0, -20, 20, -20]), np.array([25.0, -25, -5, 5])
    assert list(net_assets(values, margin, np.ones(4, bool))) == [0, 0, 20, -20]


def test_which_margin_is_eligible():
    for rules in ("basel", "eu", "uk", "us"):
        assert not admits(rules, reusable=False)
        assert not admits(rules, collateral_kind="level_2")
        assert admits(rules, remargin="weekly") == (rules in ("eu", "uk"))


@pytest.mark.parametrize("margin", [1e6, "schedule"])
def test_a_swap_with_its_collateralised_mirror_gives_the_papers_figures(tmp_path, margin):
    paper = study(write_book(tmp_path, SWAP), FEW, bid_ask=0.7, initial_margin=margin).tables
    top = with_sets(tmp_path, book={"collateral": "none"}, hedge={"initial_margin": margin})
    booked = study(write_book(tmp_path, SWAP, MIRROR), FEW, top, bid_ask=0.7, initial_margin=0).tables
    for name in ("fva", "plan", "rsf", "debt", "breaches"):
        pd.testing.assert_frame_equal(booked[name][paper[name].columns], paper[name], atol=1e-4)


@pytest.mark.parametrize(("rules", "gross_factor"), [("basel", 0.2), ("eu", 0.05)])
def test_rsf_and_cash_agree_with_the_rules_written_out(tmp_path, rules, gross_factor):
    book = write_book(
        tmp_path,
        SWAP | {"netting_set": "a", "rate": "2%"},
        MIRROR | {"netting_set": "b", "notional": 7e7},
        SWAP | {"netting_set": "c", "notional": 5e7},
        SWAP | {"netting_set": "d", "maturity": "2Y"},
    )
    top = with_sets(
        tmp_path,
        a={"threshold": 1e6, "own_threshold": 5e5, "independent_amount": 2e5},
        b={"collateral_kind": "level_1", "independent_amount": -3e5},
        c={"reusable": "no"},
        d={"collateral": "cleared", "initial_margin": 4e5, "default_fund": 1e5},
    )
    found = study(book, FEW, top, rules=rules, initial_margin=0, capital=0)
    values, numeraire = on_paths(book, FEW)
    (a, b, c, d), early = values[:, :10], (np.arange(10) < 4)[:, None]
    net = a.clip(-5e5, 1e6) + b.clip(0) * (rules == "basel") + c.clip(0)
    gross, margin = -sum(value.clip(max=0) for value in (a, b, c, d)), 3e5 + 4e5 * early + 0 * a
    parts = [net.clip(0), gross_factor * gross, 0.85 * margin, 0.85 * 1e5 * early + 0 * a]
    columns = ["net_derivative_assets", "gross_derivative_liabilities", "initial_margin", "default_fund", "total"]
    np.testing.assert_allclose(found.tables["rsf"][columns].T, np.mean([*parts, sum(parts)], axis=-1), atol=1e-6)
    cash = (a.clip(-5e5, 1e6) - 2e5 + c.clip(0)).clip(0) + margin + 1e5 * early
    carry = 0.0065 / 2 * np.exp(-0.0065 * np.arange(10) / 2)[:, None] / numeraire[:10]
    row = found.tables["fva"].set_index("policy").loc["2Y"]
    assert row.fca + row.mva == pytest.approx((carry * cash).sum(axis=0).mean())
    assert row.total == pytest.approx((carry * np.maximum(cash, sum(parts))).sum(axis=0).mean())
    assert any(text.endswith(f"offsets no asset: {'b, ' * (rules == 'basel')}c.") for text in found.warnings)


def test_todays_balance_is_the_one_that_counts(tmp_path):
    book = write_book(tmp_path, SWAP | {"rate": "1%"})
    found = study(book, FEW, with_sets(tmp_path, book={"balance": 1e6}), initial_margin=0)
    assets = found.tables["rsf"].net_derivative_assets
    assert assets[0] == pytest.approx(on_paths(book, FEW)[0][0, 0, 0] - 1e6)
    assert not assets[1:].any()


def test_a_netting_set_costs_what_it_would_as_the_only_one(tmp_path):
    terms = {"threshold": 1e6, "minimum_transfer": 3e5, "initial_margin": "schedule"}
    top, hedge = with_sets(tmp_path, book={"collateral": "none"}, hedge=terms), MIRROR | {"maturity": "3Y"}
    settings = {"initial_margin": 0, "capital": 0, "bid_ask": 0.6}
    sets = study(write_book(tmp_path, SWAP, hedge), FEW, top, **settings).tables["netting_sets"]
    alone = study(write_book(tmp_path, hedge), FEW, with_sets(tmp_path, hedge=terms), **settings).tables["fva"]
    np.testing.assert_allclose(sets.query("netting_set == 'hedge'")[COSTS], alone[COSTS][:-2], atol=1e-6)


@pytest.mark.parametrize("netting_set", ["hedge", "cleared"])
def test_the_increment_is_the_difference_of_two_runs(tmp_path, netting_set):
    top = with_sets(
        tmp_path,
        book={"collateral": "none"},
        hedge={"minimum_transfer": 3e5, "initial_margin": "net_schedule", "balance": 1e5},
        cleared={"collateral": "cleared", "initial_margin": 4e5, "default_fund": 1e5},
    )
    booked = [SWAP | {"maturity": "4Y"}, MIRROR | {"maturity": "3Y"}]
    new, settings = SWAP | {"id": "new", "notional": 3e7, "netting_set": netting_set}, {"initial_margin": 0}
    file = write_book(tmp_path, new, name="new.csv")
    tables = study(write_book(tmp_path, *booked), FEW, top, new_trades=file, **settings).tables
    after = study(write_book(tmp_path, *booked, new), FEW, top, **settings).tables["fva"]
    np.testing.assert_allclose(tables["increment"][COSTS], after[COSTS] - tables["fva"][COSTS], atol=1e-3)


def test_back_to_back_ignores_the_agreements_and_says_so(tmp_path):
    book, top = write_book(tmp_path, SWAP), with_sets(tmp_path, book={})
    found = study(book, FEW, top, hedged="back_to_back")
    pd.testing.assert_frame_equal(found.tables["fva"], study(book, FEW).tables["fva"])
    assert any("taken as uncollateralised" in text for text in found.warnings)
    with pytest.raises(InputError, match=r"studies\.f\.initial_margin.*column of the netting sets"):
        study(book, FEW, top, initial_margin="schedule")


def test_the_answer_owns_to_a_dearer_tenor_that_the_ratio_calls_for(tmp_path):
    book, spreads = write_book(tmp_path, SWAP | {"rate": "1%"}), {"1Y": "50bp", "2Y": "60bp"}
    found = study(book, FEW, spreads=spreads, capital=0)
    assert set(found.tables["plan"].tenor) == {"2Y"}
    assert "without it, 1Y debt would cost" in found.answer
    assert "dearer" not in study(book, FEW, spreads=spreads, weights="at_issue").answer


@pytest.mark.parametrize(("share", "expected"), [(1.02, []), (0, ["first step"]), (-1, ["wrong sign", "first step"])])
def test_a_balance_far_from_the_call_is_warned_of(tmp_path, share, expected):
    book = write_book(tmp_path, SWAP | {"rate": "1%"})
    terms = {"balance": round(share * on_paths(book, FEW)[0][0, 0, 0]), "collateral_currency": "CHF"}
    warnings = " ".join(study(book, FEW, with_sets(tmp_path, book=terms), initial_margin=0).warnings)
    assert [text for text in ("wrong sign", "first step") if text in warnings] == expected
    assert "Collateral in another currency" in warnings
