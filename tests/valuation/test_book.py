"""Valuation along paths."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest
import QuantLib as ql

from flow_by_flow import flow_by_flow
from support import (
    FLAT,
    HULL_WHITE,
    LMM,
    SLOPED,
    blocks,
    mean_and_error,
    over_paths,
    scenario_set,
    write_book,
)
from tenorcube import InputError
from tenorcube.valuation.book import Book

MODELS = pytest.mark.parametrize("model", [LMM, HULL_WHITE], ids=["lmm", "hull_white"])
OIS = {"kind": "ois", "quotes": {"1Y": "0.9%", "5Y": "2%", "10Y": "2.5%"}}
TWO_CURVES = SLOPED | {"market": SLOPED["market"] | {"discount": OIS}}
SWAPTION = {"type": "swaption", "position": "long", "expiry": "2Y"}
OFF_GRID = [
    {"start": "2013-03-11", "maturity": "2021-03-11", "fixing": "0.8%", "netting_set": "seasoned"},
    {"start": "2015-06-08", "maturity": "7Y", "float_frequency": "6M", "netting_set": "six months"},
    {"start": "2014-12-03", "maturity": "3Y", "float_frequency": "1M", "netting_set": "monthly"},
    {"start": "2014-02-03", "maturity": "6Y", "index": "SOFR", "fixing": "0.5%", "netting_set": "overnight"},
    {"maturity": "8Y", "amortisation": "linear", "direction": "receive", "netting_set": "amortising"},
]


def remaining_value(flows, discount, time):
    """Today's value, by netting set, of the linear flows paid after `time`."""
    fixed, coupons, sets = flows.fixed, flows.floating, len(flows.names)
    floating = coupons.notional * (coupons.growth(discount) - 1) * discount(coupons.payment)
    known = np.bincount(fixed.row, fixed.amount * discount(fixed.time) * (fixed.time > time + 1e-9), sets)
    return known + np.bincount(coupons.row, floating * (coupons.payment > time + 1e-9), sets)


def deflated_values(rates, book):
    return over_paths(rates, lambda block: book.values(block.paths) / block.paths.numeraire)


@MODELS
@pytest.mark.parametrize("step", ["1M", "3M", "1Y"])
def test_discounted_value_plus_discounted_payments_is_a_martingale_between_grid_dates(tmp_path, model, step):
    settings = TWO_CURVES | {"portfolio": write_book(tmp_path, *OFF_GRID)}
    market, rates = scenario_set(
        settings, model | {"step": step, "horizon": "8Y", "paths": 20_000, "sampling": "antithetic"}
    )
    book = Book.on_model(market.portfolio.flows, rates.model)
    values = deflated_values(rates, book)
    mean, error = mean_and_error(values[..., ::2] / 2 + values[..., 1::2] / 2)
    # The payments up to t are worth today's value of the book, less today's value of what is paid later.
    expected = np.array([remaining_value(market.portfolio.flows, rates.model.discount, t) for t in rates.grid.times]).T
    assert (np.abs(mean - expected) < 4 * error + 0.05).all()


@MODELS
def test_on_grid_dates_each_path_has_the_textbook_value(tmp_path, model):
    trade = {"maturity": "4Y", "float_frequency": "6M", "fixed_frequency": "1Y"}
    market, rates = scenario_set(FLAT | {"portfolio": write_book(tmp_path, trade)}, model | {"paths": 64})
    paths = next(blocks(rates)).paths
    values = Book.on_model(market.portfolio.flows, rates.model).values(paths)[0]
    fixing = 1 / paths.bonds(6, np.array([2.0]))[0]
    bonds = paths.bonds(7, np.array([2.0, 3.0, 4.0]))
    np.testing.assert_allclose(values[7], 1e6 * (fixing * bonds[0] - bonds[2] - 0.03 * bonds.sum(axis=0)), atol=1e-6)
    assert not values[16:].any()


@MODELS
@pytest.mark.parametrize("step", ["3M", "1Y"])
@pytest.mark.parametrize("unpaid", [0.0, 0.04], ids=["paid", "unpaid for two weeks"])
def test_at_any_time_a_path_has_the_value_of_its_own_fixings(tmp_path, model, step, unpaid):
    settings = TWO_CURVES | {"portfolio": write_book(tmp_path, *OFF_GRID)}
    market, rates = scenario_set(settings, model | {"step": step, "paths": 256})
    flows, paths, times = market.portfolio.flows, next(blocks(rates)).paths, np.array([0.3, 0.75, 1.0, 2.41, 3.04])
    # Payments lag, so that a coupon whose period has ended is still held.
    flows = replace(flows, floating=replace(flows.floating, payment=flows.floating.payment + 0.01))
    for position in Book.on_model(flows, rates.model).at(times, times - unpaid).along(paths):
        exact = flow_by_flow(flows, paths, position.time, position.time - unpaid)
        # A fixing has the law of the path's rate, but only most of its wander in a month: σ √month / 2 on one coupon.
        assert np.sqrt(((position.values - exact) ** 2).mean(axis=1)).max() < 0.35 * 1e6 * 0.25 * 0.01 / np.sqrt(12) / 2


def test_a_sets_values_are_the_same_bits_whatever_else_is_valued(tmp_path):
    market, rates = scenario_set(TWO_CURVES | {"portfolio": write_book(tmp_path, *OFF_GRID)}, LMM | {"paths": 64})
    book, paths = Book.on_model(market.portfolio.flows, rates.model), next(blocks(rates)).paths
    (_, alone) = book.part(np.array([3])).at(np.array([0.4, 2.0])).along(paths)
    np.testing.assert_array_equal(alone.values[0], book.values(paths)[3, 8])


def test_the_ladder_does_not_grow_with_the_trades(tmp_path):
    def size(count):
        days = np.datetime64("2014-11-01") + np.arange(count) % 365
        settings = SLOPED | {"portfolio": write_book(tmp_path, *({"start": day} for day in days))}
        market, rates = scenario_set(settings, LMM)
        ladder = Book.on_model(market.portfolio.flows, rates.model).at(rates.grid.times).ladder
        return sum(len(date.amount) for date in ladder.dates)

    assert size(400) == size(2000)


def test_a_trade_beyond_the_last_forward_is_refused_until_the_set_reaches_it(tmp_path):
    settings = SLOPED | {"portfolio": write_book(tmp_path, {"maturity": "20Y"})}
    market, rates = scenario_set(settings, LMM)
    with pytest.raises(InputError, match='set its maturity to "21Y"'):
        Book.on_model(market.portfolio.flows, rates.model)
    market, rates = scenario_set(settings, LMM | {"maturity": "20Y"})
    mean, error = mean_and_error(deflated_values(rates, Book.on_model(market.portfolio.flows, rates.model))[0, -1])
    assert abs(mean - remaining_value(market.portfolio.flows, rates.model.discount, 10.0)[0]) < 4 * error


def quantlib_flat():
    ql.Settings.instance().evaluationDate = today = ql.Date(5, 2, 2016)
    days = ql.Thirty360(ql.Thirty360.BondBasis)
    curve = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.03, days))
    index = ql.IborIndex(
        "flat", ql.Period("3M"), 0, ql.USDCurrency(), ql.NullCalendar(), ql.Unadjusted, False, days, curve
    )
    return curve, index, days


def schedule(start, end, tenor):
    rule = ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, False
    return ql.Schedule(ql.Date.from_date(start), ql.Date.from_date(end), ql.Period(tenor), *rule)


def value_today(tmp_path, trade, model):
    market, rates = scenario_set(FLAT | {"portfolio": write_book(tmp_path, trade)}, model | {"paths": 2})
    return Book.on_model(market.portfolio.flows, rates.model).values(next(blocks(rates)).paths)[0, 0, 0]


@pytest.mark.parametrize("strike", [0.015, 0.03, 0.05])
@pytest.mark.parametrize("start", [date(2018, 2, 5), date(2018, 3, 20)], ids=["on the grid", "between"])
def test_options_today_are_quantlibs(tmp_path, strike, start):
    curve, index, days = quantlib_flat()
    end, twin = start.replace(year=2023), ql.HullWhite(curve, 0.03, 0.01)
    terms = {"start": start, "maturity": end, "rate": strike}
    swap = ql.VanillaSwap(
        ql.Swap.Payer,
        1e6,
        schedule(start, end, "6M"),
        strike,
        days,
        schedule(start, end, "3M"),
        index,
        0,
        days,
    )
    swaption = ql.Swaption(swap, ql.EuropeanExercise(ql.Date.from_date(start)))
    swaption.setPricingEngine(ql.JamshidianSwaptionEngine(twin, curve))
    ours = value_today(tmp_path, terms | SWAPTION | {"expiry": start}, HULL_WHITE)
    assert ours == pytest.approx(swaption.NPV(), rel=1e-4)

    for kind, option in (("cap", ql.Cap), ("floor", ql.Floor)):
        strip, trade = (
            option(ql.IborLeg([1e6], schedule(start, end, "3M"), index), [strike]),
            {"type": kind, "direction": "long"},
        )
        strip.setPricingEngine(ql.AnalyticCapFloorEngine(twin, curve))
        assert value_today(tmp_path, terms | trade, HULL_WHITE) == pytest.approx(strip.NPV(), rel=1e-4)
        # Between grid dates a rate mixes two forwards, which are not quite perfectly correlated.
        strip.setPricingEngine(ql.BlackCapFloorEngine(curve, ql.makeQuoteHandle(0.12), days, 0.05))
        assert value_today(tmp_path, terms | trade, LMM) == pytest.approx(
            strip.NPV(), rel=1e-9 if start.day == 5 else 3e-3
        )


@MODELS
@pytest.mark.parametrize("settings", [FLAT, TWO_CURVES], ids=["on the grid", "between"])
def test_deflated_options_are_martingales_through_their_expiry(tmp_path, model, settings):
    expiry = "2Y" if settings is FLAT else "2016-12-07"
    late = {"start": "3Y" if settings is FLAT else "2017-12-04", "maturity": "6M", "float_frequency": "6M"}
    trades = [
        SWAPTION | {"expiry": expiry, "fixed_frequency": "1Y", "float_frequency": "1Y", "netting_set": "a physical"},
        SWAPTION
        | {
            "expiry": expiry,
            "settlement": "cash",
            "direction": "receive",
            "position": "short",
            "netting_set": "cash",
        },
        late | {"type": "cap", "direction": "long", "netting_set": "last: caplet"},
    ]
    market, rates = scenario_set(
        settings | {"portfolio": write_book(tmp_path, *trades)}, model | {"paths": 60_000, "horizon": "8Y"}
    )
    mean, error = mean_and_error(deflated_values(rates, Book.on_model(market.portfolio.flows, rates.model)))
    # Each up to its first payment. The LMM's swaption formula is itself an approximation, good to 0.5%.
    for row, dates in enumerate([12, 8 if settings is FLAT else 9, 14]):
        assert (np.abs(mean[row, :dates] - mean[row, 0]) < 4 * error[row, :dates] + 0.005 * abs(mean[row, 0])).all()
    assert mean[1, 0] < 0
    assert not mean[1, 9:].any()


def test_a_physical_swaption_becomes_its_swap_where_that_is_in_the_money(tmp_path):
    trades = SWAPTION | {"netting_set": "option"}, {"start": "2Y", "netting_set": "swap"}
    market, rates = scenario_set(FLAT | {"portfolio": write_book(tmp_path, *trades)}, LMM | {"paths": 256})
    option, swap = Book.on_model(market.portfolio.flows, rates.model).values(next(blocks(rates)).paths)
    np.testing.assert_allclose(option[8:], swap[8:] * (swap[8] > 0), atol=1e-6)
