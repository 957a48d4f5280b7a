from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from made_up_currencies import RATES, SPOTS, exchange, flat, joint, three_markets

from flow_by_flow import flow_by_flow
from made_up_histories import DAYS, TENORS, YEAR, random_curves, write_history
from support import blocks, findings, market_of, reference, scenario_set, write_book
from tenorcube import InputError
from tenorcube.models.black import black
from tenorcube.valuation.book import Book
from tenorcube.valuation.var.path_risk import Measured, RiskModel
from tenorcube.valuation.var.shocks import historical_shocks

YEARS = list(TENORS.values())
CLOSED = {"USD": ["2013-07-04", "2013-11-28"], "EUR": ["2013-05-01"], "GBP": ["2013-05-06"], "fx": ["2013-05-01"]}
CURVES = {name: random_curves(seed, rate) for seed, (name, rate) in enumerate(RATES.items())}
SPREADS = random_curves(5, 0.004, 0.03)
PER_EURO = pd.DataFrame(np.random.default_rng(7).normal(0, 0.006, (len(DAYS), 2)), DAYS, ["USD", "GBP"]).cumsum()
PER_EURO = (np.exp(PER_EURO - PER_EURO.iloc[-1]) * [1.1, 0.8]).round(8)
PRICES = pd.DataFrame({"USD": 1.0, "EUR": PER_EURO.USD, "GBP": PER_EURO.USD / PER_EURO.GBP})
OPEN = DAYS.difference(pd.DatetimeIndex([day for days in CLOSED.values() for day in days]))
WINDOW = OPEN[OPEN.year == 2013]
FORWARDS = exchange("fx_forward", "USD", 1.2e6, "EUR", 1e6, "4Y"), exchange("fx_forward", "GBP", 2e6, "EUR", 2e6, "3Y")
FLOWS = [("USD", 4, -1.2e6), ("EUR", 4, 1e6), ("GBP", 3, -2e6), ("EUR", 3, 2e6)]
EURIBOR = {"currency": "EUR", "index": "EURIBOR-6M", "notional": 2e7, "start": "2016-04-20", "maturity": "4Y"}


def run_of(folder, *trades, **study):
    run, histories = three_markets(), {}
    for name, quotes in (CURVES | {"euribor": CURVES["EUR"] + SPREADS}).items():
        currency = name if name in RATES else "EUR"
        histories |= write_history(folder, quotes.drop(CLOSED[currency]), name.lower(), currency=currency)
    PER_EURO.drop(CLOSED["fx"]).rename_axis("Date").to_csv(folder / "fx.csv")
    histories["fx"] = {"files": str(folder / "fx.csv"), "kind": "series"}
    for market in run["markets"].values():
        market["fx"]["history"] = "fx"
    run["markets"]["EUR"]["indices"] = {"EURIBOR-6M": flat(0.024)}
    study = {"type": "historical_risk", "history": {name: name.lower() for name in RATES}, "window": YEAR} | study
    return run | {"portfolio": write_book(folder, *trades), "histories": histories, "studies": {"risk": study}}


def bonds(currency, years, rates=True, fx=True):
    """In dollars: today, and under each ten-day change in the window."""
    moves = CURVES[currency].loc[WINDOW].diff(10).dropna().to_numpy()
    move = np.array([np.interp(years, YEARS, each) for each in moves])
    factor = 1 + PRICES[currency].loc[WINDOW].pct_change(10).dropna().to_numpy()
    today = SPOTS[currency] * np.exp(-RATES[currency] * years)
    return today, today * np.exp(-move * years * rates) * factor**fx


def losses(**moved):
    return sum(amount * np.subtract(*bonds(currency, years, **moved)) for currency, years, amount in FLOWS)


def var(losses):
    return np.quantile(losses, 0.99, method="inverted_cdf")


def es(losses):
    tail = 0.025 * len(losses)
    return np.clip(tail - np.arange(len(losses)), 0, 1) @ -np.sort(-losses) / tail


def test_all_markets_move_on_the_days_that_all_were_open(tmp_path):
    found = findings(run_of(tmp_path, *FORWARDS))["risk"]
    np.testing.assert_allclose(found.tables["total"].whole_book, [var(losses()), es(losses())], rtol=1e-6)
    assert any('has no quote: 4 (2 in "usd", 1 in "eur", 1 in "gbp", 1 in "fx (EURUSD)"' in n for n in found.notes)

    parts = found.tables["by_currency"]
    np.testing.assert_allclose(parts.groupby("measure", sort=False).contribution.sum(), [var(losses()), es(losses())])
    of_rates = losses(fx=False)[losses() == var(losses())]
    assert parts.query("measure == 'var' and risk == 'rates'").contribution.sum() == pytest.approx(of_rates[0])


def test_an_fx_option_is_revalued_by_black(tmp_path):
    option = exchange("fx_option", "USD", 1.15e6, "EUR", 1e6, "2Y", position="long")
    run = run_of(tmp_path, option)
    (euro, euros), (dollar, dollars) = bonds("EUR", 2), bonds("USD", 2)
    values = [
        black(1e6 * a, 1.15e6 * b, 0.1 * np.sqrt(2)) for a, b in [(euro, dollar), *zip(euros, dollars, strict=True)]
    ]
    assert findings(run)["risk"].tables["total"].whole_book[0] == pytest.approx(var(values[0] - np.array(values[1:])))


def test_the_backtest_takes_each_days_own_exchange_rates(tmp_path):
    tested = findings(run_of(tmp_path, *FORWARDS, backtest=True))["risk"].tables["backtest_days"]
    values = sum(
        amount
        * PRICES[name]
        * np.exp(-years * CURVES[name].apply(lambda row, t=years: np.interp(t, YEARS, row * YEARS) / t, axis=1))
        for name, years, amount in FLOWS
    )
    assert len(tested) == 250
    np.testing.assert_allclose(tested.loss, -values.diff()[tested.date], atol=0.01)


def test_frtb_capital_allows_half_the_offset_between_rates_and_fx(tmp_path):
    capital = findings(run_of(tmp_path, *FORWARDS, preset="frtb_es"))["risk"].tables["capital"]
    expected = (es(losses()) + es(losses(fx=False)) + es(losses(rates=False))) / 2
    assert capital["sum"][0] == pytest.approx(1.5 * expected)


def test_a_basis_swap_has_the_risk_of_its_index_only_if_that_has_a_history(tmp_path):
    swaps = EURIBOR | {"rate": "2.4%"}, EURIBOR | {"rate": "2%", "index": "", "direction": "receive"}
    run = run_of(tmp_path, *swaps)
    without, shocked = (
        findings(run, changes)["risk"]
        for changes in ({}, {"studies.risk.projection_history": {"Euribor 6M": "euribor"}})
    )
    assert any("EURIBOR-6M take the discount curve's shocks" in text for text in without.warnings)
    assert not any("EURIBOR-6M" in text for text in shocked.warnings)
    # To first order, the swaps hold the spread from their start to their end.
    moves = SPREADS.loc[WINDOW].diff(10).dropna().to_numpy()
    forward = np.array([4.2 * np.interp(4.2, YEARS, each) - 0.2 * each[0] for each in moves])
    assert shocked.tables["total"].whole_book[0] == pytest.approx(var(-2.2e7 * 0.95 * forward), rel=0.05)
    assert without.tables["total"].whole_book[0] < 0.1 * shocked.tables["total"].whole_book[0]


@pytest.mark.parametrize(
    ("kind", "data_model"),
    [("lmm", {"kind": "absolute", "floor": "1%"}), ("hull_white", {"kind": "shifted_relative"})],
)
def test_each_path_matches_revaluing_every_flow_in_its_own_currency(tmp_path, kind, data_model):
    swap = exchange("swap", "GBP", 4e6, "USD", 5e6, "3Y", pay_rate="4%", receive_index="term", start="2016-03-11")
    study = {"data_models": [data_model], "projection_history": {"EURIBOR-6M": "euribor"}}
    run = run_of(tmp_path, *FORWARDS, EURIBOR | {"netting_set": "a"}, swap | {"netting_set": "a"}, **study)
    market, rates = scenario_set(run, joint(kind))
    window, paths = historical_shocks(market.settings.studies["risk"], market), next(blocks(rates)).paths
    shocks, flows, times = window.models[0], market.portfolio.flows, np.array([0, 0.5, 1.25, 3.5])
    risk = RiskModel.of(market, [Measured(shocks, window.weights)]).on(Book.on_model(flows, rates.model), times)

    def shocked(own, years, bonds):
        return np.array(
            [bonds * np.exp(np.transpose([own.log_factors(years, p) for p in np.log(bonds).T], (2, 1, 0)))]
        )[0]

    for now, found in zip(times, risk.along(paths, with_total=True), strict=True):
        loss = 0.0
        for number, name in enumerate(flows.currencies):
            fixed, coupons = (each.where(each.currency == number) for each in (flows.fixed, flows.floating))
            if fixed.time.max() < now:
                continue
            own, its_paths, curve = (
                replace(flows, fixed=fixed, floating=coupons),
                paths.of(name),
                shocks.curves[name, "discount"],
            )
            after = flow_by_flow(
                own, its_paths, now, curve=lambda years, bonds, curve=curve: shocked(curve, years, bonds)
            )
            if name == "EUR":
                coupons, spread = coupons.where(coupons.fixing >= now), shocks.curves["EUR", "EURIBOR-6M"]
                starts, ends = (spread.log_factors(t - now, -0.004 * (t - now)) for t in (coupons.start, coupons.end))
                gains = (coupons.notional * coupons.basis)[:, None] * np.expm1(starts - ends)
                at_starts = its_paths.bonds_at(np.full(len(coupons), now), coupons.start)
                after[:, 0] += np.einsum("cs,scp->sp", gains, shocked(curve, coupons.start - now, at_starts))
            factor = np.exp(shocks.spots.get(name, np.zeros(len(shocks))))[:, None, None]
            loss += paths.fx_at(name, np.array([now])) * (flow_by_flow(own, its_paths, now) - factor * after)
        loss = np.concatenate([loss, loss.sum(axis=1, keepdims=True)], axis=1)
        largest = -np.sort(-loss, axis=0)[: window.weights.shape[1]]
        # A floor bends the shock at a maturity of each path's own, which the ladder interpolates across.
        expected, within = np.einsum("ms,srp->rmp", window.weights, largest), 2e-3 if "floor" in data_model else 5e-4
        np.testing.assert_allclose(found[:, 0], expected, rtol=within)


def test_the_lifetime_profile_starts_at_todays_figures_with_options_too(tmp_path):
    option = exchange("fx_option", "USD", 1.4e6, "GBP", 1e6, "2Y", position="short", netting_set="option")
    swap = exchange("swap", "EUR", 9e6, "USD", 1e7, "3Y", pay_rate="2%", receive_index="term", start="2016-03-11")
    swap |= {"resetting_notional": "receive", "netting_set": "resetting"}
    run = run_of(tmp_path, *FORWARDS, option, swap, scenarios="rates", data_models=["absolute", "relative"])
    run["studies"]["life"] = run["studies"]["risk"] | {"type": "lifetime_risk", "margin": {"funding_spread": "1%"}}
    run["scenarios"] = {"rates": joint("hull_white")}
    today, life = (findings(run, only=name)[name].tables for name in ("risk", "life"))
    np.testing.assert_allclose(life["profile"].query("time == 0")["mean"], today["risk"].value, rtol=1e-4)
    assert life["summary"].mva.min() > 0


def test_level_functions_are_fitted_for_each_currency(tmp_path):
    tables = findings(run_of(tmp_path, *FORWARDS, data_models=["level_linear"]))["risk"].tables
    assert list(tables["level_functions"].curve) == ["discount", "EUR discount", "GBP discount"]
    assert tables["level_functions"].high.is_unique


def test_the_ecb_file_gives_a_cross(tmp_path):
    run, file = run_of(tmp_path, *FORWARDS), reference("data/fx/ecb_reference_rates_1999_2026.csv")
    run["histories"]["fx"]["files"] = str(file)
    market = market_of(run)
    rates = pd.read_csv(file, index_col=0, parse_dates=True).sort_index().loc["2013"]
    cable = np.log(rates.USD / rates.GBP)[rates.index.isin(OPEN)]
    shocks = historical_shocks(market.settings.studies["risk"], market).models[0]
    np.testing.assert_allclose(shocks.spots["GBP"], cable.diff(10).dropna(), atol=1e-12)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"studies.risk.history": "usd"}, "history: has none for EUR"),
        ({"studies.risk.history.EUR": "gbp"}, 'history "gbp" is in GBP, the market in EUR'),
        ({"studies.risk.history.CHF": "gbp"}, "history.CHF: has no market"),
        ({"markets.GBP.fx": {"pair": "EURGBP", "spot": 0.8}}, "markets.GBP.fx.history is needed, to shock EURGBP"),
        ({"studies.risk.projection_history": {"EURIBOR-3M": "euribor"}}, 'Did you mean "EURIBOR-6M"'),
        ({"studies.risk.data_models": [{"kind": "level_linear", "coefficients": [1, 0]}]}, "is for one curve"),
        ({"studies.risk": {"type": "historical_risk", "lookup": "none.csv"}}, "pays in EUR, GBP"),
    ],
)
def test_refusals(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        findings(run_of(tmp_path, *FORWARDS), changes)


def test_a_history_that_ends_early_is_named(tmp_path):
    run = run_of(tmp_path, *FORWARDS)
    write_history(tmp_path, CURVES["GBP"].loc[:"2013-10-31"], "gbp")
    with pytest.raises(InputError, match='history "gbp" has whole curves only from 2013-01-01 to 2013-10-31'):
        findings(run)
