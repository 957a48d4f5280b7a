"""The banking book as a treasury gives it: coarse sets, other currencies, and terms that are left empty."""

import numpy as np
import pytest
from made_up_currencies import joint, three_markets
from scipy.stats import norm

from support import FLAT, HULL_WHITE, SLOPED, findings, write_book
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.units import parse_rate

LOAN = {"type": "loan", "direction": "long", "fixed_frequency": "1Y", "netting_set": ""}
FLOATER = {"type": "loan", "direction": "long", "rate": "", "index": "term", "float_frequency": "3M", "netting_set": ""}
ACCOUNT = {"type": "deposit", "direction": "short", "rate": "1%", "maturity": "", "behaviour": "b", "netting_set": ""}
HALF_CORE = {"b": {"category": "wholesale", "core": "50%", "run_off": {"6M": "50%", "2Y": "50%"}}}
STILL = HULL_WHITE | {"paths": 32, "volatility": 1e-10}


def study(portfolio, scenarios=None, run=FLAT, **settings):
    if scenarios:
        run, settings = run | {"scenarios": {"rates": scenarios}}, settings | {"scenarios": "rates"}
    studies = {"irrbb": {"type": "irrbb", **settings}}
    return findings(run | {"portfolio": portfolio, "studies": studies}, only="irrbb")["irrbb"]


def warned(found, words):
    return [warning for warning in found.warnings if words in warning]


@pytest.mark.parametrize(("step", "months"), [("1Y", 3), ("3M", 6)])
def test_earnings_at_risk_do_not_fall_with_a_coarse_step(tmp_path, step, months):
    """In a random walk, the rates that fix at s and t have the covariance σ² min(s, t)."""
    start = f"2015-{10 if months == 6 else 11}-05"
    loan = FLOATER | {"start": start, "fixing": "3%", "float_frequency": f"{months}M"}
    scenarios = HULL_WHITE | {"speed": 1e-4, "horizon": "1Y", "step": step, "paths": 16384}
    first = study(write_book(tmp_path, loan), scenarios).tables["earnings"].iloc[0]
    resets = np.arange(2 if months == 6 else 0, 12, months) / 12
    weights = np.minimum(months / 12, 1 - resets)
    deviation = 1e4 * np.exp(0.03 * months / 12) * np.sqrt(weights @ np.minimum.outer(resets, resets) @ weights)
    assert abs(first.at_risk - deviation * norm.ppf(0.95)) < 3 * first.at_risk_se < 0.05 * first.at_risk


def test_a_market_model_without_volatility_gives_the_forward_income_between_its_dates(tmp_path):
    scenarios = {"model": "lmm", "paths": 32, "seed": 1, "horizon": "6Y", "step": "1Y", "volatility": 1e-9}
    book = write_book(tmp_path, FLOATER | {"start": "2014-10-28"}, ACCOUNT)
    earnings = study(book, scenarios, SLOPED, behaviour=HALF_CORE, horizon="3Y").tables["earnings"]
    assert earnings["mean"].to_numpy() == pytest.approx(earnings.forward.to_numpy(), abs=1)


def test_forward_income_in_another_currency_is_at_the_forward_exchange_rate(tmp_path):
    book = write_book(tmp_path, LOAN | {"currency": "EUR", "rate": "5%"})
    earnings = study(book, joint("hull_white", paths=1024), three_markets()).tables["earnings"].iloc[:5]
    assert earnings.forward.to_numpy() == pytest.approx(50_000 * 1.1 * np.exp(0.01 * np.arange(1, 6)))
    assert abs(earnings["mean"][0] - earnings.forward[0]) < 4 * earnings.mean_se[0]


def test_the_gain_from_a_negative_deposit_rate_is_measured(tmp_path):
    """At -1%: half of the balance for the year, and a quarter for half a year."""
    found = study(write_book(tmp_path, ACCOUNT), behaviour=HALF_CORE)
    (warning,) = warned(found, "fall below zero")
    assert f"{1e6 * 0.01 * (0.5 + 0.25 * 0.5):,.0f} lower" in warning
    assert not study(write_book(tmp_path, ACCOUNT | {"rate": "2.5%"}), behaviour=HALF_CORE).warnings


def test_a_loan_that_starts_at_spot_by_default_is_warned_of(tmp_path):
    assert warned(study(write_book(tmp_path, LOAN), run=SLOPED), "not yet paid out")
    for trade in (LOAN | {"start": "2014-10-24"}, LOAN | {"start": "6M"}, LOAN | {"type": "bond"}):
        assert not study(write_book(tmp_path, trade), run=SLOPED).warnings


def test_a_deposit_without_maturity_loses_its_margin_or_is_warned_of(tmp_path):
    def found(account):
        return study(write_book(tmp_path, account), behaviour=HALF_CORE, margins="excluded")

    stripped, whole = found(ACCOUNT | {"commercial_margin": "-2%"}), found(ACCOUNT | {"rate": "3%"})
    assert stripped.tables["eve"].loss.to_numpy() == pytest.approx(whole.tables["eve"].loss.to_numpy())
    assert warned(whole, "no commercial_margin")
    assert not warned(stripped, "no commercial_margin")


def test_a_deposit_without_maturity_accrues_by_its_day_count(tmp_path):
    found = study(write_book(tmp_path, ACCOUNT | {"fixed_day_count": "ACT/360"}), STILL, behaviour=HALF_CORE)
    assert found.tables["earnings"].forward.to_numpy() == pytest.approx(-1e4 * 365 / 360, abs=1)


def test_a_file_of_deposits_without_maturity_needs_no_such_column(tmp_path):
    (path := tmp_path / "accounts.csv").write_text(
        "id,type,direction,notional,rate,behaviour\nA,deposit,short,8,3%,b\n"
    )
    assert study(str(path), behaviour=HALF_CORE).tables["gap"].liabilities[0] == -4


@pytest.mark.parametrize(
    ("terms", "remedy"),
    [({"behaviour": ""}, "name its assumptions in behaviour"), ({"start": "2016-06-01"}, "Leave the start empty")],
)
def test_a_deposit_that_does_not_fit_is_told_how_to(tmp_path, terms, remedy):
    with pytest.raises(InputError, match=remedy):
        study(write_book(tmp_path, LOAN, ACCOUNT | terms), behaviour=HALF_CORE)


def test_sizes_of_a_misspelt_currency_are_warned_of(tmp_path):
    sizes = dict.fromkeys(("parallel", "short", "long"), "100bp")
    assert warned(study(write_book(tmp_path, LOAN), shocks={"UDS": sizes}), "nothing in UDS")


def test_a_large_bare_number_may_be_basis_points():
    with pytest.raises(ValueError, match='"200%" or "200bp"'):
        parse_rate(200)


def test_rounding_is_no_loss(tmp_path):
    trades = [LOAN | {"notional": 1e8 / 3}] * 3 + [LOAN | {"direction": "short", "notional": 1e8}]
    found = study(write_book(tmp_path, *trades))
    assert {each.key: each.value for each in found.headlines}["eve_scenario"] == "none"


def test_what_the_paths_leave_out_is_warned_of(tmp_path):
    trades = [
        LOAN | {"behaviour": "p"},
        LOAN | {"type": "bond", "price": 90},
        FLOATER | {"floor": "1%", "maturity": "1Y"},
    ]
    found = study(write_book(tmp_path, *trades), STILL, behaviour={"p": {"prepayment": "5%"}}, horizon="2Y")
    for words in ("option to refinance", "pull of these prices", "without their caps and floors"):
        assert len(warned(found, words)) == 1
