"""The supervisory tests of the banking book, against worked figures and flows discounted by hand."""

from datetime import date

import numpy as np
import pytest
from scipy.stats import norm

from support import FLAT, SLOPED, findings, market_of, write_book
from tenorcube.market.shifts import Shifts
from tenorcube.rules.irrbb.shocks import SCENARIOS, Floor, Sizes, floored, shocks
from tenorcube.schemas.errors import InputError
from tenorcube.valuation.today import TodaysBook

BOND = {"type": "bond", "direction": "long", "fixed_frequency": "1Y", "netting_set": ""}
LOAN = BOND | {"type": "loan"}
FLOATER = {"type": "loan", "direction": "long", "rate": "", "index": "term", "float_frequency": "3M", "netting_set": ""}
ACCOUNT = {"type": "deposit", "direction": "short", "rate": "0%", "maturity": "", "behaviour": "b", "netting_set": ""}
CORE = {"category": "retail_transactional", "core": "80%", "run_off": {"2Y": "50%", "6Y": "50%"}}
USD = Sizes(0.02, 0.03, 0.015)


def flat(rate):
    return {"conventions": "plain", "curve": {"kind": "zero", "quotes": {"1Y": rate, "30Y": rate}}}


def study(folder, *trades, run=FLAT, **settings):
    source = run | {"portfolio": write_book(folder, *trades), "studies": {"irrbb": {"type": "irrbb", **settings}}}
    return findings(source, only="irrbb")["irrbb"]


def losses(found, table="eve"):
    return found.tables[table].loss.to_numpy()


def value(times, amounts, scenario=None):
    """On the flat 3% curve."""
    times = np.array(times, float)
    return np.dot(amounts, np.exp(-(0.03 + (0 if scenario is None else shocks(times, USD)[:, scenario])) * times))


def test_the_shapes_are_those_of_the_rules_example():
    found = shocks(np.array([3.5]), Sizes(0.01, 0.01, 0.01))[0] * 1e4
    assert found == pytest.approx([100, -100, 25.4, -1.6, 41.7, -41.7], abs=0.05)


def test_a_rate_below_the_floor_is_not_raised_to_it():
    times, rates = np.array([0.0, 10.0, 10.0, 60.0]), np.array([0.0, 0.0, -0.02, 0.01])
    found = floored(np.full((4, 1), -0.02), times, rates, Floor(-0.015, 0.0003))
    assert found[:, 0] == pytest.approx([-0.015, -0.012, 0.0, -0.01])


def test_three_bonds_under_the_eu_floor(tmp_path):
    book = [(5e8, "2%", "10Y", "long"), (2e8, "1%", "3Y", "long"), (6e8, "0.5%", "2Y", "short")]
    trades = [BOND | dict(zip(("notional", "rate", "maturity", "direction"), row, strict=True)) for row in book]
    run = FLAT | {"as_of": date(2024, 1, 15), "market": flat("0.5%")}
    found = study(tmp_path, *trades, run=run, rules="eu", shock_sizes="2026", tier_1=8e7)
    assert losses(found) == pytest.approx([84371182, -86424714, 85655169, -63682636, 1926027, -1877624], abs=1)
    headlines = {each.key: each.value for each in found.headlines}
    assert [headlines[key] for key in ("eve_scenario", "eve_outlier", "nii_outlier")] == ["steepener", "yes", "no"]
    assert found.tables["disclosure"].eve_loss.iloc[-2:].tolist() == pytest.approx([85655169, 8e7])


@pytest.mark.parametrize(
    ("settings", "eve", "nii"),
    [
        ({"shock_sizes": 2026}, [149.9071, 39.1095, 86.9979, 16.3060, 32.6049, 7.0017], None),
        ({"rules": "eu"}, [117.8531, -16.5888, 32.4231, -1.2949, 20.1560, -5.6232], [10.2078, 0.6002]),
    ],
)
def test_two_currencies_in_buckets(tmp_path, settings, eve, nii):
    book = [("EUR", -800, "73D"), ("EUR", 600, "54M"), ("EUR", 400, "12Y"), ("USD", 500, "146D"), ("USD", -400, "7Y")]
    trades = [
        BOND | {"currency": code, "notional": abs(amount), "rate": "0%", "maturity": maturity}
        | {"direction": "long" if amount > 0 else "short"}
        for code, amount, maturity in book
    ]  # fmt: skip
    run = FLAT | {"market": flat("4%"), "markets": {"EUR": flat("0.2%") | {"fx": {"pair": "EURUSD", "spot": 1.0}}}}
    totals = losses(study(tmp_path, *trades, run=run, slotting="buckets", **settings), "totals")
    assert totals[:6] == pytest.approx(eve, abs=1e-4)
    assert nii is None or totals[6:] == pytest.approx(nii, abs=1e-4)


def test_a_small_currency_is_left_out_of_the_totals_with_a_warning(tmp_path):
    run = FLAT | {"markets": {"EUR": flat("2%") | {"fx": {"pair": "EURUSD", "spot": 1.25}}}}
    trades = BOND, BOND | {"currency": "EUR", "notional": 1e4}
    found = study(tmp_path, *trades, run=run)
    assert losses(found, "totals")[0] == losses(found)[0]
    assert "EUR is under 5%" in found.warnings[0]
    assert losses(study(tmp_path, *trades, run=run, currencies="all"), "totals")[0] == losses(found)[[0, 6]].sum()
    assert found.tables["gap"].groupby("currency").assets.sum()["EUR"] == pytest.approx(12500)


@pytest.mark.parametrize("slotting", ["exact", "buckets"])
def test_a_swap_turns_a_bond_into_the_floater_that_funds_it(tmp_path, slotting):
    swap = {"fixed_frequency": "1Y", "float_frequency": "3M"}
    found = study(tmp_path, BOND, swap, FLOATER | {"direction": "short"}, slotting=slotting)
    for table in ("eve", "nii"):
        assert losses(found, table) == pytest.approx(0, abs=1e-6)
    assert found.tables["gap"].gap.to_numpy() == pytest.approx(0, abs=1e-6)
    assert found.tables["eve"].loss_without_hedges[0] > 80_000
    assert found.tables["nii"].loss_without_hedges[0] == pytest.approx(20_000, rel=0.003)


def test_exact_losses_are_those_of_the_valuation_on_shocked_curves(tmp_path):
    trades = [
        BOND | {"start": "2013-03-05", "price": 97.5},
        FLOATER | {"start": "2014-09-10", "fixing": "0.8%", "spread": "2%", "gearing": 0.8, "amortisation": "linear"},
        {"index": "SOFR", "start": "2014-08-12", "fixing": "0.5%", "lookback": 5, "fee": 900, "fee_date": "2015-06-01"},
        {"type": "fra", "start": "6M", "maturity": "3M"},
        LOAN | {"start": "1Y"},
    ]
    table = study(tmp_path, *trades, run=SLOPED).tables["contributions"]
    market = market_of(SLOPED | {"portfolio": str(tmp_path / "book.csv")})
    book = TodaysBook.on_market(market.portfolio.by_trade, market)
    expected = -book.changes(Shifts(6, {"USD": lambda times: -times[:, None] * shocks(times, USD)}))
    assert table.value.to_numpy() == pytest.approx(book.values(), abs=1e-6)
    assert table[[f"eve_{name}" for name in SCENARIOS]].to_numpy() == pytest.approx(expected, abs=1e-6)


def test_a_floater_reprices_at_its_reset_and_its_margin_may_be_left_out(tmp_path):
    loan = FLOATER | {"start": "2016-01-05", "maturity": "2017-01-05", "fixing": "2%", "spread": "1%"}
    times = np.arange(2, 12, 3) / 12
    for margins, amounts in (("included", [1_007_500, 2500, 2500, 2500]), ("excluded", [1_005_000, 0, 0, 0])):
        found = study(tmp_path, loan, margins=margins)
        assert losses(found) == pytest.approx([value(times, amounts) - value(times, amounts, n) for n in range(6)])
    assert losses(found, "nii") == pytest.approx(np.array([-1, 1]) * 1e6 * 0.02 * 10 / 12)
    assert found.tables["gap"].set_index("bucket").assets["3M"] == 1e6
    stripped = study(tmp_path, LOAN | {"rate": "5%", "commercial_margin": "2%"}, margins="excluded")
    assert losses(stripped) == pytest.approx(losses(study(tmp_path, LOAN)))


def test_a_sold_floor_is_revalued_at_a_higher_volatility(tmp_path):
    (tmp_path / "vols.csv").write_text("expiry,1Y,10Y\n1M,100,100\n10Y,100,100\n")
    vols = {"swaption_vols": {"file": str(tmp_path / "vols.csv"), "quote": "normal", "unit": "bp"}}
    floor = {"type": "floor", "direction": "short", "start": "6M", "maturity": "3M", "float_frequency": "3M"}
    found = study(tmp_path, floor, run=FLAT | {"market": FLAT["market"] | vols})

    def bachelier(rate, volatility):
        gap, deviation = 0.03 - 4 * np.expm1(rate / 4), volatility * 0.5**0.5
        return (
            250_000 * np.exp(-0.75 * rate) * (gap * norm.cdf(gap / deviation) + deviation * norm.pdf(gap / deviation))
        )

    expected = [bachelier(rate, 0.0125) - bachelier(0.03, 0.01) for rate in (0.05, 0.01)]
    assert losses(found)[:2] == pytest.approx(expected, rel=2e-3)
    assert losses(found, "nii") == pytest.approx([0, 250_000 * (0.03 - 4 * np.expm1(0.0075) + 0.02)])


def test_prepayment_follows_its_scalars(tmp_path):
    def flows(rate):
        left = 1e6 * (1 - rate) ** np.arange(5)
        return 0.03 * left + left - np.append(left[1:], 0)

    found, times = study(tmp_path, LOAN | {"behaviour": "b"}, behaviour={"b": {"prepayment": "10%"}}), range(1, 6)
    rates = enumerate([0.08, 0.12, 0.08, 0.12, 0.08, 0.12])
    assert losses(found) == pytest.approx([value(times, flows(0.1)) - value(times, flows(r), n) for n, r in rates])


def test_early_redemption_is_overnight_and_at_most_everything(tmp_path):
    deposit = ACCOUNT | {"maturity": "2Y"}
    found = study(tmp_path, deposit, behaviour={"b": {"early_redemption": "90%"}})
    shares = enumerate([1.0, 0.72, 0.72, 1.0, 1.0, 0.72])
    expected = [1e6 * (value([0, 2], [share, 1 - share], n) - value([0, 2], [0.9, 0.1])) for n, share in shares]
    assert losses(found) == pytest.approx(expected)
    # A tenth more leaves a rate of nothing for the par rate, and all of it pays the shock.
    assert losses(found, "nii")[0] == pytest.approx(1e5 * np.expm1(0.03) + 1e6 * 0.02)


@pytest.mark.parametrize(("rules", "cores"), [("basel", [0.8] * 6), ("eu", [0.64, 0.9, 0.9, 0.64, 0.64, 0.9])])
def test_the_core_of_a_deposit_runs_off_and_the_rest_is_overnight(tmp_path, rules, cores):
    def worth(core, scenario=None):
        return -1e6 * value([0, 2, 6], [1 - core, core / 2, core / 2], scenario)

    found = study(tmp_path, ACCOUNT, behaviour={"b": CORE}, rules=rules)
    assert losses(found) == pytest.approx([worth(0.8) - worth(core, n) for n, core in enumerate(cores)])
    assert losses(found, "nii") == pytest.approx([2e4 * (1 - cores[0]), -2e4 * (1 - cores[1])])


def test_an_even_run_off_after_pass_through(tmp_path):
    behaviour = {"category": "retail_other", "stable": "80%", "pass_through": "25%", "run_off": "5Y"}
    run = SLOPED | {"as_of": date(2014, 5, 31)}
    gap = study(tmp_path, ACCOUNT | {"rate": "1%"}, run=run, behaviour={"b": behaviour}).tables["gap"]
    assert gap.set_index("bucket").liabilities[["ON", "1M", "3Y", "5Y", "6Y"]].tolist() == pytest.approx(
        [-4e5, -1e4, -1.2e5, -1.2e5, 0]
    )


@pytest.mark.parametrize(
    ("trade", "settings", "message"),
    [
        (ACCOUNT, {"behaviour": {"b": CORE | {"core": "95%"}}}, "95% is above the Basel cap of 90%"),
        (ACCOUNT, {"behaviour": {"b": CORE | {"run_off": "11Y"}}}, "5.5 years is above the Basel cap of 5 years"),
        (ACCOUNT, {"behaviour": {"b": CORE | {"category": "financial"}}, "rules": "eu"}, "EU cap of 0%"),
        (ACCOUNT, {"behaviour": {"b": CORE | {"run_off": {"1Y": "50%"}}}}, "add up to 50.00%"),
        (ACCOUNT, {}, 'has no "b", the behaviour of T0'),
        (LOAN | {"behaviour": "b"}, {"behaviour": {"b": CORE}}, "does not fit T0"),
        (FLOATER | {"behaviour": "b"}, {}, "a loan that floats has no behaviour"),
        (BOND, {"floor": "1%"}, "floor"),
    ],
)
def test_bad_assumptions_are_refused(tmp_path, trade, settings, message):
    with pytest.raises(InputError, match=message):
        study(tmp_path, trade, **settings)
