"""The files of netting sets and counterparties, and default curves."""

from datetime import date

import numpy as np
import pytest
import QuantLib as ql

from support import FLAT, SLOPED, market_of, write_book
from tenorcube.market.dates import evaluation_date, serial
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.units import Period

INF = float("inf")


def market_with(folder, sets=None, names=None, traded=("Alder",), base=FLAT, **more):
    settings = base | {"portfolio": write_book(folder, *({"netting_set": name} for name in traded))} | more
    for key, text in (("netting_sets", sets), ("counterparties", names)):
        if text:
            (folder / f"{key}.csv").write_text(text, encoding="utf-8")
            settings[key] = str(folder / f"{key}.csv")
    return market_of(settings)


def warnings_of(market):
    return " ".join(warning for note in market.describe() for warning in note.warnings)


def test_terms_come_as_arrays_in_the_order_of_the_portfolio(tmp_path):
    text = """netting_set,counterparty,collateral,threshold,own_threshold,posted_by,margin_period,remargin,balance
    e,E,csa,infinite,5,,,,
    a,A,none,,,,,,
    b,B,csa,2000000,1000000,,15D,,-3
    c,C,cleared,,,,,,
    d,D,csa,7,,counterparty,,weekly,"""
    market = market_with(tmp_path, text, traded="fedcba")
    sets = market.netting_sets
    assert sets.names == market.portfolio.netting_sets and sets.counterparties == (*"ABCDE", "f")
    assert np.array(sets.thresholds).tolist() == [[INF, 2e6, 0, 7, INF, INF], [INF, 1e6, 0, INF, 5, INF]]
    assert sets.array("margin_years").tolist() == [0, 15 / 365, 5 / 250, 14 / 250, 10 / 250, 0]
    assert sets.balances(np.full(6, 10.0)).tolist() == [0, -3, 10, 3, 0, 0]
    assert sets.called(np.full((6, 1), -3e6))[:, 0].tolist() == [0, -2e6, -3e6, 0, 5 - 3e6, 0]
    assert "is its own counterparty: f." in warnings_of(market)


def test_a_desks_own_titles_and_words_are_understood(tmp_path):
    text = """Netting ID;Cpty;CSA;Threshold (mm);MTA (k);MPOR (days);IM posted;IM held;Collateral type;Rehypothecation
    Alder;Alder Bank;Yes;2,5;500;20;Schedule;1mm;Level 1;No
    Birch;Birch Bank;Y;Unlimited;;10BD;;;;"""
    alder, birch = market_with(tmp_path, text, traded=("Alder", "Birch")).netting_sets.terms
    assert (alder.threshold, alder.minimum_transfer, alder.margin_period) == (2.5e6, 5e5, 20)
    assert (alder.initial_margin, alder.initial_margin_held) == ("schedule", 1e6)
    assert (alder.collateral_kind, alder.reusable) == ("level_1", False)
    assert (birch.thresholds, birch.margin_period) == ((INF, 0), 10)


@pytest.mark.parametrize(
    ("columns", "cells", "message"),
    [
        ("collateral", "csaa", 'Did you mean "csa"'),
        ("collateral,threshold", "none,5", 'threshold is given, but collateral is "none"'),
        ("collateral,threshold", "csa,-5", "threshold: should be greater"),
        ("collateral,treshold", "csa,5", 'Did you mean "threshold"'),
        ("collateral,posted_by,threshold", "csa,bank,5", "only the bank posts"),
        ("collateral,margin_period", "csa,2.5", "neither business days"),
        ("collateral,initial_margin", "csa,shedule", 'Did you mean "schedule"'),
        ("collateral,default_fund", "csa,5", 'default_fund needs "cleared"'),
        ("collateral,downgrade_amount", "csa,5", "downgrade_notches is needed"),
        ("collateral", "csa\nalder,B,none", "is also that of"),
    ],
)
def test_bad_terms_are_refused(tmp_path, columns, cells, message):
    with pytest.raises(InputError, match=message):
        market_with(tmp_path, f"netting_set,counterparty,{columns}\nAlder,A,{cells}").describe()


@pytest.mark.parametrize(
    ("listed", "traded", "is_slip"),
    [
        ("Alder", ["Adler"], True),
        ("Alder CSA", ["alder_csa"], True),
        ("Alder", ["Alder", "Aldr"], True),
        ("bank", ["bnak"], True),
        ("CP-017", ["CP-018"], False),
        ("Bank A", ["Bank A", "Bank B"], False),
        ("Alder EUR", ["Alder USD"], False),
    ],
)
def test_a_misspelt_netting_set_is_an_error_and_another_set_a_warning(tmp_path, listed, traded, is_slip):
    market = market_with(tmp_path, f"netting_set,counterparty,collateral\n{listed},A,csa", traded=traded)
    if is_slip:
        with pytest.raises(InputError, match=f'row 2 .*"{traded[-1]}".*If it is "{listed}"'):
            market.describe()
    else:
        assert f"its own counterparty: {traded[-1]}." in warnings_of(market)


def test_a_misspelt_counterparty_is_an_error(tmp_path):
    sets = "netting_set,counterparty,collateral\nAlder,Alder Bnk,csa"
    with pytest.raises(InputError, match=r'row 2 \(Alder\).*no counterparty "Alder Bnk". Did you mean "Alder Bank"'):
        market_with(tmp_path, sets, "counterparty,rating\nAlder Bank,A").describe()


@pytest.mark.parametrize("as_of", [date(2014, 10, 24), date(2024, 3, 19), date(2024, 6, 20)])
def test_the_bootstrap_agrees_with_quantlib(tmp_path, as_of):
    spreads = {"6M": 0.006, "1Y": 0.009, "3Y": 0.016, "5Y": 0.0225, "10Y": 0.029}
    text = f"Name,Recovery,{','.join(f'CDS {tenor} (bp)' for tenor in spreads)}\nA,35%,60,90,160,225,290"
    market = market_with(tmp_path, names=text, base=SLOPED | {"as_of": as_of})
    days = np.arange(0, 4000, 7)
    with evaluation_date(as_of):
        dates, basis = [ql.Date(serial(as_of) + int(day)) for day in days], ql.Actual365Fixed()
        discount = ql.YieldTermStructureHandle(
            ql.DiscountCurve(dates, list(market.discount.discount(days / 365)), basis)
        )
        terms = ql.WeekendsOnly(), ql.Quarterly, ql.Following, ql.DateGeneration.CDS2015, ql.Actual360(), 0.35, discount
        standard = True, True, ql.Date(), ql.Actual360(True), True, ql.CreditDefaultSwap.ISDA
        helpers = [ql.SpreadCdsHelper(s, ql.Period(tenor), 0, *terms, *standard) for tenor, s in spreads.items()]
        theirs = ql.PiecewiseFlatHazardRate(dates[0], helpers, basis)
        expected = [theirs.survivalProbability(day, True) for day in dates]
    # QuantLib's pillars are a day or two after the maturities, where the hazard rate here steps up by 2%.
    assert market.counterparties.default_curve("A").survival(days / 365) == pytest.approx(expected, rel=2e-4)


def test_flat_spreads_give_the_credit_triangle_and_are_repriced(tmp_path):
    names = market_with(tmp_path, names="counterparty,1Y,4Y,12Y\nA,120bp,120bp,120bp\nB,50bp,,200bp").counterparties
    # Premiums are paid an eighth of a year after they accrue, on average.
    assert names.default_curve("A").hazard_rates == pytest.approx(0.012 / 0.6 * np.exp(-0.03 / 8), rel=1e-4)
    assert names.cds_market().par_spread(Period(12, "Y"), names.default_curve("B")) == pytest.approx(0.02, abs=1e-12)
    wider = names.shifted(lambda name, tenor: 1e-4).default_curve("B")
    assert names.cds_market().par_spread(Period(1, "Y"), wider) == pytest.approx(0.0051, abs=1e-12)


def test_a_name_without_quotes_takes_the_spread_of_its_rating(tmp_path):
    text = """counterparty,sector,rating,recovery,hazard_rate,proxy
    A,financial,BBB+,40%,2%,
    B,consumer,Baa3,20%,3%,
    C,technology,BBB,50%,,
    D,Financials,bbb-,,,
    E,,NR,40%,,B
    F,,AA,40%,,"""
    names = market_with(tmp_path, names=text).counterparties
    rates = [float(names.default_curve(name).hazard_rate(1.0)) for name in "CDE"]
    assert rates == pytest.approx([(0.012 + 0.024) / 2 / 0.5, 0.02, 0.024 / 0.6])
    assert names.curve_warnings(["A", "D"]) == [
        "These default curves are proxies: D (from A).",
        "A recovery of 40% is assumed for D.",
    ]
    with pytest.raises(InputError, match=r"row 7 \(F\): has no default curve, and no name rated AA"):
        names.default_curve("F")


@pytest.mark.parametrize(
    ("columns", "cells", "message"),
    [
        ("1Y,5Y", "500bp,50bp", r"row 2 \(A\): the 5Y CDS spread of 50.0bp implies a negative hazard rate after 1Y"),
        ("1Y,5Y", "50,80", 'Write "50bp"'),
        ("1Y,12M", "50bp,80bp", "maps both"),
        ("1Y,hazard_rate", "50bp,2%", "each give a default curve"),
        ("rating", "AAB", "not a long-term rating"),
        ("class", "banc", 'class: "banc" is not known'),
        ("proxy", "BB", 'the proxy "BB" is neither'),
    ],
)
def test_bad_counterparties_are_refused(tmp_path, columns, cells, message):
    with pytest.raises(InputError, match=message):
        market_with(tmp_path, names=f"counterparty,{columns}\nA,{cells}").describe()
