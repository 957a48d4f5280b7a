"""Trades in several currencies, through whole studies."""

from dataclasses import replace

import numpy as np
import pytest
from made_up_currencies import MODELS, RATES, SPOTS, exchange, flat, joint, three_markets
from scipy.integrate import quad

from flow_by_flow import flow_by_flow
from support import FLAT, blocks, findings, market_of, scenario_set, write_book
from tenorcube import InputError
from tenorcube.market.shifts import Shifts, ZeroShift
from tenorcube.market.shocked import ShockedMarket
from tenorcube.models.black import black
from tenorcube.valuation.book import Book
from tenorcube.valuation.today import TodaysBook

EXPOSURE = {"exposure": {"type": "exposure", "scenarios": "rates"}}
DOLLAR = {"model": "hull_white", "speed": 0.03, "volatility": 0.01}
EURO = {"model": "hull_white", "speed": 0.05, "volatility": 0.008}
RESETTING = exchange(
    "swap",
    "GBP",
    7e5,
    "EUR",
    9e5,
    "3Y",
    pay_index="term",
    pay_spread="50bp",
    receive_rate="2%",
    resetting_notional="pay",
) | {"pay_frequency": "6M", "receive_frequency": "1Y"}


def profile_of(run):
    return findings(run, only="exposure")["exposure"].tables["profile"].set_index("time")


def forward_run(folder, correlations, reporting="USD"):
    """EUR 100m for USD 125m in ten years."""
    markets = {"USD": (0.04, DOLLAR), "EUR": (0.025, EURO)}
    (rate, model), ((other, (other_rate, other_model)),) = markets.pop(reporting), markets.items()
    rates = model | {"paths": 4096, "seed": 1, "sampling": "sobol", "horizon": "10Y", "step": "1Y"}
    rates["correlations"] = dict(zip(("USD/EUR", "USD/EURUSD", "EUR/EURUSD"), correlations, strict=True))
    fx = {"pair": "EURUSD", "spot": 1.09, "volatility": "8%"}
    return FLAT | {
        "currency": reporting,
        "market": {"conventions": "plain", "curve": flat(rate)},
        "markets": {other: {"conventions": "plain", "curve": flat(other_rate), "fx": fx}},
        "portfolio": write_book(folder, exchange("fx_forward", "USD", 1.25e8, "EUR", 1e8, "10Y")),
        "scenarios": {"rates": rates | {"currencies": {other: other_model}}},
        "studies": EXPOSURE,
    }


def forward_epe(time, correlations):
    """In dollars: an option to exchange two lognormal bonds."""
    rates, dollar_fx, euro_fx = correlations

    def variance(now):
        usd, eur = (
            each["volatility"] * -np.expm1(-each["speed"] * (10 - now)) / each["speed"] for each in (DOLLAR, EURO)
        )
        return 0.08**2 + usd**2 + eur**2 + 2 * 0.08 * (dollar_fx * usd - euro_fx * eur) - 2 * rates * usd * eur

    return black(1.09e8 * np.exp(-0.25), 1.25e8 * np.exp(-0.4), np.sqrt(quad(variance, 0, time)[0]))


def test_the_closed_form_gives_the_known_figures():
    found = [forward_epe(time, (0.6, -0.2, 0.3)) for time in (1, 5, 9)]
    np.testing.assert_allclose(found, [3_048_077, 5_836_857, 7_668_629], atol=1)


@pytest.mark.parametrize(
    ("correlations", "reporting"),
    [
        *((signs, "USD") for signs in [(0.6, -0.2, 0.3), (-0.6, -0.2, 0.3), (0.6, 0.2, 0.3), (0.6, -0.2, -0.3)]),
        ((0.6, -0.2, 0.3), "EUR"),
    ],
)
def test_an_fx_forward_has_its_closed_form_in_either_reporting_currency(tmp_path, correlations, reporting):
    profile = profile_of(forward_run(tmp_path, correlations, reporting))[["discounted_epe", "discounted_epe_se"]]
    (epe, error), times = {"USD": 1.0, "EUR": 1.09}[reporting] * profile.loc[[0, 1, 5, 9]].to_numpy().T, (1, 5, 9)
    assert epe[0] == pytest.approx(1_099_280, abs=1)
    assert (np.abs(epe[1:] - [forward_epe(time, correlations) for time in times]) < 4 * error[1:]).all()
    assert (error < 0.01 * epe).all()


@pytest.mark.parametrize("kind", MODELS)
def test_what_is_still_to_be_paid_is_a_martingale(tmp_path, kind):
    """Each set pays nothing for two years, so its deflated value keeps its mean until then, and the swaps' after."""
    swap = exchange("swap", "USD", 1e6, "GBP", 7e5, "3Y", pay_index="overnight", receive_rate="4%")
    trades = {
        "call": exchange("fx_option", "USD", 1.15e6, "EUR", 1e6, "4Y", position="long"),
        "cross": exchange("fx_option", "EUR", 1.2e6, "GBP", 1e6, "4Y", position="short"),
        "resetting": RESETTING | {"start": "2016-03-17"},
        "swap": swap | {"start": "2016-03-17"},
    }
    book = write_book(tmp_path, *(trade | {"netting_set": name} for name, trade in trades.items()))
    rates = joint(kind, paths=4096, step="6M", horizon="4Y", sampling="sobol")
    run = three_markets() | {"portfolio": book, "scenarios": {"rates": rates}, "studies": EXPOSURE}
    profile, (market, scenarios) = profile_of(run), scenario_set(run, rates)
    flows = market.portfolio.flows
    for time in (0, 0.5, 1.5, 3):
        later = replace(
            flows,
            fixed=flows.fixed.where(flows.fixed.time > time),
            floating=flows.floating.where(flows.floating.payment > time),
        )
        at = profile.loc[time].set_index("netting_set").loc[list(trades)]
        gap = at.discounted_epe - at.discounted_ene - TodaysBook.on_model(later, scenarios.model).values()
        assert (gap.abs() < 4 * (at.discounted_epe_se + at.discounted_ene_se) + 0.01).all()


def resetting_value(rates=RATES, spots=SPOTS, spread=0.005):
    """In dollars, period by period."""
    starts = np.arange(6) / 2
    notionals = 9e5 * spots["EUR"] / spots["GBP"] * np.exp((rates["GBP"] - rates["EUR"]) * starts)
    notionals[0], bonds = 7e5, np.exp(-rates["GBP"] * (starts + 0.5))
    sterling = notionals @ (bonds * spread / 2) + 7e5
    euros = 9e5 * (0.02 * np.exp(-rates["EUR"] * np.arange(1, 4)).sum() + np.exp(-3 * rates["EUR"]))
    return spots["EUR"] * euros - spots["GBP"] * sterling


def test_a_resetting_swap_is_worth_its_periods_at_their_forward_notionals(tmp_path):
    market = market_of(three_markets() | {"portfolio": write_book(tmp_path, RESETTING)})
    book = TodaysBook.on_market(market.portfolio.flows, market)
    assert book.values()[0] == pytest.approx(resetting_value(), abs=1e-6)

    shifts = Shifts(
        1, {"GBP": ZeroShift.parallel(0.01), "EUR": ZeroShift.parallel(-0.01)}, spots={"EUR": np.log([1.2])}
    )
    expected = resetting_value(RATES | {"GBP": 0.05, "EUR": 0.01}, SPOTS | {"EUR": 1.32})
    shocked = ShockedMarket(market, shifts)
    assert TodaysBook.on_market(shocked.portfolio.flows, shocked).values()[0] == pytest.approx(expected, abs=1e-6)
    # Without projecting again, what is left out is the FX move times the change in the value of the spread.
    assert book.values()[0] + book.changes(shifts).item() == pytest.approx(expected, abs=20)


@pytest.mark.parametrize(("kind", "index"), [("hull_white", "overnight"), ("lmm", "term")])
def test_each_period_has_the_paths_own_notional(tmp_path, kind, index):
    trade = RESETTING | {"start": "2016-03-17", "pay_index": index}
    market, rates = scenario_set(three_markets() | {"portfolio": write_book(tmp_path, trade)}, joint(kind))
    paths, starts = next(blocks(rates)).paths, 42 / 360 + np.arange(6) / 2
    plain = {
        "type": "loan",
        "currency": "GBP",
        "notional": 1,
        "rate": "",
        "index": index,
        "spread": "50bp",
        "maturity": "6M",
    }
    days = [f"{year}-{month:02}-17" for year in (2016, 2017, 2018) for month in (3, 9)]
    loans = [plain | {"direction": "short", "start": day, "float_frequency": "6M"} for day in days]
    periods = market.read_portfolio(write_book(tmp_path, *loans, name="periods.csv")).by_trade
    euros = market.portfolio.flows.fixed
    pays = np.append(starts[0], starts[0] + np.arange(1, 4))
    euros = dict(zip(pays, 9e5 * np.array([-1, 0.02, 0.02, 1.02]), strict=True))

    def bond(name, now, maturity):
        at = np.array([min(now, maturity)])
        return paths.fx_at(name, at)[0] * paths.of(name).bonds_at(at, np.array([maturity]))[0]

    # The last is in a margin period, in which a reset is not paid.
    times, settled = np.array([0.25, 1.0, 1.5, 2.75, 2.125]), np.array([0.25, 1.0, 1.5, 2.75, 2.1])
    for now, until in zip(times, settled, strict=True):
        notionals = np.array([9e5 * bond("EUR", now, start) / bond("GBP", now, start) for start in starts])
        notionals[0] = 7e5
        expected = paths.fx_at("GBP", np.array([now]))[0] * (
            notionals * flow_by_flow(periods, paths.of("GBP"), now, until)
        ).sum(axis=0)
        for day, amount in euros.items():
            if day > until:
                own = paths.of("EUR").account_at(np.array([now, min(day, now)]))
                expected += amount * (
                    bond("EUR", now, day) if day > now else paths.fx_at("EUR", np.array([now]))[0] * own[0] / own[1]
                )
        valuation = Book.on_model(market.portfolio.flows, rates.model).at(np.array([now]), np.array([until]))
        np.testing.assert_allclose(next(valuation.along(paths)).values[0], expected, atol=2e-4 * 1e6)


def test_a_reset_notional_is_held_in_its_mean_over_an_interval(tmp_path):
    trade = RESETTING | {"start": "2016-03-17"}
    market, rates = scenario_set(three_markets() | {"portfolio": write_book(tmp_path, trade)}, joint("hull_white"))
    book = Book.on_model(market.portfolio.flows, rates.model)

    def held(times, averaged_over=0.0):
        """The mean amount of each of the first three resets."""
        ladder, amounts = book.at(times, averaged_over=averaged_over).ladder, np.zeros(3)
        resets = ladder.resets[-1]
        for date in ladder.dates:
            reset = np.concatenate([each.reset for each in date.assets])[date.asset]
            own = (reset >= 0) & (resets.follows[reset] >= 0)
            np.add.at(amounts, (2 * resets.fixing[reset[own]]).astype(int) - 1, date.amount[own])
        return amounts / len(times)

    np.testing.assert_allclose(held(np.array([1.125]), 0.25), held(1 + (np.arange(90) + 0.5) / 360), rtol=1e-9)
    assert np.count_nonzero(held(np.array([1.125]), 0.25)) == 2


def test_a_resetting_swap_at_par_has_no_value_and_its_share_of_cva(tmp_path):
    (tmp_path / "names.csv").write_text("counterparty,hazard_rate\nbook,1%\n")
    seasoned = RESETTING | {"start": "2015-03-17", "pay_fixing": "4%"}
    studies = {"values": {"type": "valuation"}, "xva": {"type": "xva", "scenarios": "rates"}}
    book, names = write_book(tmp_path, RESETTING | {"receive_rate": "par"}, seasoned), str(tmp_path / "names.csv")
    run = three_markets() | {"portfolio": book, "counterparties": names, "studies": studies}
    run["scenarios"] = {"rates": joint("hull_white")}
    assert findings(run, only="values")["values"].tables["trades"].value[0] == pytest.approx(0, abs=1e-6)
    assert any("that of the running period" in text and "T1" in text for text in market_of(run).portfolio.warnings)
    tables = findings(run, only="xva")["xva"].tables
    assert tables["allocation"].cva.sum() == pytest.approx(tables["xva"].cva.sum())


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"amortisation": "linear"}, "resets and amortises"),
        ({"notional_exchange": "final"}, "does not exchange both"),
        ({"receive_currency": "GBP"}, "belongs to a swap in two currencies"),
    ],
)
def test_resets_that_cannot_be_valued(tmp_path, terms, message):
    with pytest.raises(InputError, match=message):
        market_of(three_markets() | {"portfolio": write_book(tmp_path, RESETTING | terms)}).describe()


def test_three_currencies_agree_with_ore(tmp_path):
    """ORE 1.8.17, classic engine, on 2,048 Sobol paths. It gives no errors: we take those of as many random ones."""
    ore = {1: 197_310, 5: 392_525, 10: 508_444, 15: 570_535}
    legs = {"pay_frequency": "3M", "receive_frequency": "6M", "pay_index": "term", "notional_exchange": "final"}
    trades = (
        {"rate": "2.5%", "maturity": "20Y", "fixed_frequency": "6M", "float_frequency": "3M"},
        exchange("swap", "USD", 2e6, "EUR", 2e6 / 1.1, "20Y", receive_rate="1.6%") | legs,
        exchange("swap", "GBP", 3e6 / 1.3, "USD", 3e6, "20Y", pay_rate="3.7%", receive_index="term")
        | {"pay_frequency": "6M", "receive_frequency": "3M", "notional_exchange": "final"},
    )
    run = three_markets() | {"portfolio": write_book(tmp_path, *trades), "studies": EXPOSURE}
    run["markets"]["GBP"]["fx"] = {"pair": "GBPUSD", "spot": 1.3, "volatility": "12%"}
    correlations = dict.fromkeys(("USD/EUR", "USD/GBP", "EUR/GBP", "EURUSD/GBPUSD"), 0.6)
    correlations |= {"USD/EURUSD": -0.2, "USD/GBPUSD": -0.2, "EUR/EURUSD": 0.2, "GBP/GBPUSD": 0.2}
    models = {"EUR": DOLLAR | {"volatility": 0.008}, "GBP": DOLLAR | {"volatility": 0.009}}
    rates = DOLLAR | {"paths": 16_384, "seed": 1, "horizon": "20Y", "step": "1Y", "currencies": models}
    profile = profile_of(run | {"scenarios": {"rates": rates | {"correlations": correlations}}}).loc[list(ore)]
    errors = profile.discounted_epe_se * np.sqrt(1 + 16_384 / 2048)
    assert (np.abs(profile.discounted_epe - list(ore.values())) < 2 * errors).all()
