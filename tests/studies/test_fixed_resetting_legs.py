"""A leg at a fixed rate whose notional resets to the FX rate."""

import numpy as np
import pytest
from made_up_currencies import MODELS, RATES, SPOTS, exchange, flat, joint, three_markets
from scipy.integrate import quad

from support import FLAT, blocks, findings, market_of, scenario_set, write_book
from tenorcube.market.shifts import Shifts, ZeroShift
from tenorcube.market.shocked import ShockedMarket
from tenorcube.valuation.book import Book
from tenorcube.valuation.today import TodaysBook

TERMS = {"pay_frequency": "6M", "receive_frequency": "1Y", "resetting_notional": "pay", "receive_rate": "2%"}
SWAP = exchange("swap", "GBP", 7e5, "EUR", 9e5, "8Y", pay_rate="6%", **TERMS)
STARTS = np.arange(16) / 2


def test_todays_value_is_on_forward_notionals_with_a_warning(tmp_path):
    market = market_of(three_markets() | {"portfolio": write_book(tmp_path, SWAP, SWAP | {"pay_rate": "par"})})
    notionals = 9e5 * SPOTS["EUR"] / SPOTS["GBP"] * np.exp((RATES["GBP"] - RATES["EUR"]) * STARTS)
    notionals[0] = 7e5
    sterling = 7e5 + notionals @ (np.exp(-RATES["GBP"] * STARTS) * (1.03 * np.exp(-RATES["GBP"] / 2) - 1))
    euros = 9e5 * (0.02 * np.exp(-RATES["EUR"] * np.arange(1, 9)).sum() + np.exp(-8 * RATES["EUR"]))
    expected = [SPOTS["EUR"] * euros - SPOTS["GBP"] * sterling, 0]
    assert TodaysBook.on_market(market.portfolio.by_trade, market).values() == pytest.approx(expected, abs=1e-6)
    assert any("convexity" in text and "T0" in text for text in market.portfolio.warnings)


def test_a_shock_leaves_out_only_terms_of_second_order(tmp_path):
    market = market_of(three_markets() | {"portfolio": write_book(tmp_path, SWAP)})
    book = TodaysBook.on_market(market.portfolio.flows, market)

    def gap(rise, move):
        shifts = Shifts(1, {"GBP": ZeroShift.parallel(rise)}, spots={"EUR": np.log([move])})
        shocked = ShockedMarket(market, shifts)
        exact = TodaysBook.on_market(shocked.portfolio.flows, shocked).values()[0]
        return abs(book.values()[0] + book.changes(shifts).item() - exact) / 9.9e5

    assert gap(0, 1.03) < 1e-9
    assert [1e4 * gap(0.0025, 1.03), 1e4 * gap(0.02, 1)] == pytest.approx([7, 103], abs=0.5)


@pytest.mark.parametrize("kind", MODELS)
def test_each_path_has_its_own_notionals_and_forward_rates(tmp_path, kind):
    """The swap outlives the paths, and resets between their dates."""
    book = write_book(tmp_path, SWAP | {"start": "2016-03-17"})
    longer = {"maturity": "9Y"} if kind == "lmm" else {}
    market, rates = scenario_set(three_markets() | {"portfolio": book}, joint(kind) | longer)
    paths, starts = next(blocks(rates)).paths, 42 / 360 + STARTS

    def bond(name, now, day):
        """In dollars. What was paid before now has been in the overnight account since."""
        own, fx = paths.of(name), paths.fx_at(name, np.array([now]))[0]
        if day < now:
            return fx * np.divide(*own.account_at(np.array([now, day])))
        return fx * own.bonds_at(np.array([now]), np.array([day]))[0]

    # The last is in a margin period, in which a reset is not paid.
    times, settled = np.array([0, 0.25, 1, 2.8, 5, 2.125]), np.array([0, 0.25, 1, 2.8, 5, 2.1])
    valuation = Book.on_model(market.portfolio.flows, rates.model).at(times, settled)
    for now, until, found in zip(times, settled, valuation.along(paths), strict=True):
        flows = [("EUR", starts[0] + year, 9e5 * share) for year, share in enumerate([-1, *[0.02] * 7, 1.02])]
        for start in starts:
            at = min(now, start)
            notional = 7e5 if start == starts[0] else 9e5 * bond("EUR", at, start) / bond("GBP", at, start)
            flows += [("GBP", start, notional), ("GBP", start + 0.5, -1.03 * notional)]
        expected = sum(amount * bond(name, now, day) for name, day, amount in flows if day > until)
        np.testing.assert_allclose(found.values[0], expected, atol=1e-4 * 1e6)


def test_the_shares_of_cva_add_up(tmp_path):
    (tmp_path / "names.csv").write_text("counterparty,hazard_rate\nbook,1%\n")
    book = write_book(tmp_path, SWAP | {"maturity": "3Y"}, SWAP | {"maturity": "4Y", "resetting_notional": "receive"})
    run = three_markets() | {"portfolio": book, "counterparties": str(tmp_path / "names.csv")}
    run |= {"scenarios": {"rates": joint("hull_white")}, "studies": {"xva": {"type": "xva", "scenarios": "rates"}}}
    tables = findings(run, only="xva")["xva"].tables
    assert tables["allocation"].cva.sum() == pytest.approx(tables["xva"].cva.sum())


@pytest.mark.parametrize(("correlation", "documented"), [(-0.3, (23, 60)), (0.0, (-7, -54)), (0.3, (-37, -167))])
def test_the_convexity_that_is_left_out(tmp_path, correlation, documented):
    """In basis points of notional, for dollars received at 3% against euros, over five years and ten."""
    correlations = {"USD/EUR": 0.5, "USD/EURUSD": correlation}
    euro = {"conventions": "plain", "curve": flat(0.02), "fx": {"pair": "EURUSD", "spot": 1.1, "volatility": "10%"}}
    settings = {"paths": 8192, "seed": 1, "horizon": "10Y", "step": "6M", "correlations": correlations}
    settings |= MODELS["hull_white"] | {"currencies": {"EUR": MODELS["hull_white"]}}
    _, rates = scenario_set(FLAT | {"markets": {"EUR": euro}, "portfolio": write_book(tmp_path, {})}, settings)
    starts, gaps = np.arange(1, 20) / 2, []
    forwards, bond = np.exp(0.01 * starts), np.exp(-0.03 / 2)
    for paths in (block.paths for block in blocks(rates)):
        # A period's value at its start, less the terms that are linear in either price, whose means are known.
        moves = paths.fx_at("EUR", starts) / 1.1 - forwards[:, None]
        moves *= 1.015 * (paths.of("USD").bonds_at(starts, starts + 0.5) - bond)
        gaps.append(moves / paths.numeraire_at(starts) * paths.numeraire_at(np.zeros(1)))
    totals = 1e4 * np.hstack(gaps).cumsum(axis=0)[[8, 18]]

    def loading(years):
        return -0.01 * np.expm1(-0.03 * years) / 0.03

    def covariance(wait):
        return -loading(0.5) * np.exp(-0.03 * wait) * (0.1 * correlation + (1 - 0.5) * loading(wait))

    factors = np.expm1([quad(covariance, 0, start)[0] for start in starts])
    exact = 1e4 * (1.015 * forwards * np.exp(-0.03 * starts) * bond * factors).cumsum()[[8, 18]]
    errors = totals.std(axis=1) / np.sqrt(totals.shape[1])
    assert exact == pytest.approx(documented, abs=0.5)
    assert (np.abs(totals.mean(axis=1) - exact) < 4 * errors).all()
