"""Rule sets, and the bank's balance sheet."""

from datetime import date

import numpy as np
import pytest
from nsfr_support import STUDY, SWAP, TOP, fva, run_of, study

from support import write_book
from tenorcube.flows.plan import make_plan
from tenorcube.rules.nsfr import rule_set
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.loading import load_run
from tenorcube.schemas.studies.nsfr_fva import Settings

FEW = {"paths": 64}
SHEET = """category,amount,maturity,encumbered
tier_1_capital,100000000,,
tier_2_capital,20000000,9M,
Stable retail deposits,400000000,,
stable_retail_deposits,100000000,2Y,
financial_funding,200000000,3M,
issued_securities,180000000,2017-02-05,
cash,50000000,,
level_1,200000000,,
level_2a,100000000,10Y,9M
financial_loans,100000000,1M,
low_risk_mortgages,300000000,20Y,
other_loans,250000000,5Y,2018-01-01
undrawn_facilities,100000000,,
"""


def with_sheet(folder, text, top=TOP, **settings):
    (folder / "sheet.csv").write_text(text)
    return run_of(
        write_book(folder, SWAP | {"rate": "1%"}), FEW, top, balance_sheet=str(folder / "sheet.csv"), **settings
    )


def tables_of(run):
    return study(run["portfolio"], FEW, run, **run["studies"]["f"]).tables


@pytest.mark.parametrize(
    ("rules", "asf", "rsf"),
    [
        ("basel", 100 + 10 + 380 + 100 + 180, 10 + 50 + 15 + 195 + 250 + 5),
        ("eu", 100 + 10 + 380 + 100 + 180, 50 + 10 + 195 + 250 + 5),
        ("uk", 100 + 10 + 380 + 100 + 180, 50 + 10 + 195 + 250 + 5),
        ("us", 100 + 10 + 380 + 95 + 180, 50 + 15 + 195 + 250 + 5),
    ],
)
def test_the_banks_ratio_and_the_books_effect_on_it(tmp_path, rules, asf, rsf):
    tables = tables_of(with_sheet(tmp_path, SHEET, rules=rules, target="110%"))
    bank, value = tables["bank"].set_index("case"), tables["debt"].without_nsfr[0]
    book = (value - 1e6) * (1.2 if rules == "basel" else 1.05) + 850_000
    assert value > 6e6
    np.testing.assert_allclose(bank.asf - asf * 1e6, [0, 0, value, max(1.1 * book - 1.2e6, value)], atol=1e-3)
    np.testing.assert_allclose(bank.rsf - rsf * 1e6, [0, book, book, book], atol=1e-3)
    assert bank.change["with_book"] == pytest.approx(asf / (rsf + book / 1e6) - asf / rsf)
    assert bank.surplus["without_book"] == pytest.approx((asf - 1.1 * rsf) * 1e6)


@pytest.mark.parametrize(
    ("today", "maturities"),
    [
        (date(2016, 2, 5), ["2016-08-04", "2016-08-05", "2017-02-04", "2017-02-05"]),
        (date(2016, 8, 31), ["2017-02-27", "2017-02-28", "2017-08-30", "2017-08-31"]),
        (date(2016, 2, 5), ["182D", "6M", "11M", "12M"]),
    ],
)
def test_a_band_starts_at_exactly_six_months_and_exactly_a_year(tmp_path, today, maturities):
    text = "category,amount,maturity\ncash,1,\n" + "".join(f"issued_securities,1,{when}\n" for when in maturities)
    sheet = tables_of(with_sheet(tmp_path, text, TOP | {"as_of": today}))["balance_sheet"]
    assert list(sheet.factor[1:]) == [0, 0.5, 0.5, 1]


def test_a_balance_sheet_is_read_as_a_spreadsheet_saves_it(tmp_path):
    text = "NSFR category;Carrying value;Maturity date\nTier 1 capital;1.200,50;\nOther loans;2.000,00;31.12.2020\n"
    assert list(tables_of(with_sheet(tmp_path, text))["balance_sheet"].weighted) == [1200.5, 1700]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("level_3,1,,", r'sheet.csv, row 15 \(level_3\): "level_3" is not a category of the Basel rules. Did you mean'),
        ("level_1_covered_bonds,1,,", "not a category of the Basel rules"),
        ("encumbered,1,,", "not a category"),
        ("other_loans,1,,", "row 15 .* depends on its maturity"),
        ("other_loans,1,2015-01-01,", "maturity: 2015-01-01 is before as_of"),
        ("cash,-1,,", "row 15 .* amount: should be greater than or equal to 0"),
        ("tier_1_capital,1,,1Y", "cannot be encumbered"),
        ("nothing,1,,\ncash,x,,", "(?s)row 16 .*row 15|row 15 .*row 16"),
    ],
)
def test_a_bad_row_is_refused_with_its_place(tmp_path, row, message):
    with pytest.raises(InputError, match=message):
        make_plan(load_run(with_sheet(tmp_path, SHEET + row + "\n")))


def test_half_a_balance_sheet_is_refused(tmp_path):
    with pytest.raises(InputError, match="has no capital or liabilities"):
        make_plan(load_run(with_sheet(tmp_path, "category,amount\ncash,1\n")))


@pytest.mark.parametrize("name", ["eu", "uk", "us"])
def test_every_rule_set_has_basels_categories_and_a_source_for_each_factor(name):
    basel, own = (rule_set(Settings(**STUDY, rules=rules)).rules for rules in ("basel", name))
    assert all(own[category].side == rule.side for category, rule in basel.items())
    assert all(rule.source and rule.factor == sorted(rule.factor) for rule in (*own.values(), *basel.values()))


def test_a_factor_can_be_replaced_and_the_table_says_so(tmp_path):
    book = write_book(tmp_path, SWAP)
    assert fva(book, FEW, rules="EU").equals(fva(book, FEW, gross_liability_factor="5%"))
    found = study(book, FEW, factors={"initial_margin": "42.5%", "issued_securities": ["25%", "50%", "100%"]})
    ours = found.tables["fva"].set_index("policy")
    assert ours.fva1["2Y"] == pytest.approx(fva(book, FEW, initial_margin=5e5).fva1["2Y"])
    assert ours.fva1["6M"] / ours.fva1["2Y"] == pytest.approx(4 * 40 / 65, rel=0.01)
    assert found.tables["factors"].set_index("name").source["initial_margin"] == "The run file"


def test_an_unchecked_factor_is_pointed_out_when_it_is_used(tmp_path):
    book = write_book(tmp_path, SWAP)
    assert "not been checked against their source: issued_securities." in study(book, FEW, rules="uk").warnings[0]
    assert not study(book, FEW, rules="uk", factors={"issued_securities": [0, 0.5, 1]}).warnings
    assert not study(book, FEW, rules="us", initial_margin="net_schedule").warnings


@pytest.mark.parametrize(("rules", "long"), [("basel", 1.0), ("eu", 0.5)])
def test_operational_deposits_of_a_year_or_more_count_in_full_under_basel(tmp_path, rules, long):
    text = "category,amount,maturity\ncash,1,\n" + "".join(
        f"operational_deposits,1,{own}\n" for own in ("", "9M", "1Y")
    )
    assert list(tables_of(with_sheet(tmp_path, text, rules=rules))["balance_sheet"].factor[1:]) == [0.5, 0.5, long]


@pytest.mark.parametrize("written", [1.1, "1.1", "110%"])
def test_a_target_is_the_same_ratio_however_it_is_written(written):
    assert Settings(**STUDY, target=written).target == 1.1


def test_a_spread_that_looks_like_a_percentage_without_its_sign_is_pointed_out(tmp_path):
    found = study(write_book(tmp_path, SWAP), FEW, spreads={"1Y": 0.005, "2Y": 0.6})
    assert found.warnings == ['spreads.2Y is 60%. If you meant 0.6%, write "0.6%".']
