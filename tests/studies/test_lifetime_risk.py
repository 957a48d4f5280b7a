from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from flow_by_flow import flow_by_flow
from support import FLAT, HULL_WHITE, LMM, SLOPED, blocks, findings, scenario_set, write_book
from tenorcube import InputError
from tenorcube.example.synthetic import synthetic_history
from tenorcube.models.black import black
from tenorcube.studies.inputs import Inputs
from tenorcube.studies.lifetime_risk import margin_source
from tenorcube.valuation.book import Book
from tenorcube.valuation.path_options import option_dynamics
from tenorcube.valuation.var.curve_shocks import CurveShocks, LevelScale, Shocks
from tenorcube.valuation.var.path_risk import Measured, RiskModel

TENORS = np.array([1 / 12, 0.25, 0.5, 1, 2, 5, 10])
SCALES = {
    "absolute": (None, 0.002),
    "relative": (LevelScale(), 0.1),
    "shifted": (LevelScale(0.03), 0.04),
    "level": (LevelScale(0.0, (0.2, -4.0, 30.0), 0.002, 0.08), 1.0),
}
WEIGHTS = np.array([[0, 0, 1, 0, 0, 0, 0], [*[0.16] * 6, 0.04]])
OIS = {"kind": "ois", "quotes": {"1Y": "0.8%", "5Y": "2%", "10Y": "2.5%"}}
TWO_CURVES = SLOPED | {"market": SLOPED["market"] | {"discount": OIS}}


def shocks_of(name, seed=1):
    """Fat-tailed moves that differ from tenor to tenor, as real ones do."""
    (scale, size), random = SCALES[name], np.random.default_rng(seed)
    return CurveShocks(TENORS, size * (random.standard_t(5, (250, 1)) + 0.3 * random.normal(size=(250, 7))), scale)


def shocked(shocks, bonds, years):
    """(shock, maturity, path), straight from the definition."""
    rates = -np.log(bonds) / np.maximum(years, 1e-12)[:, None]
    moves = np.array([np.interp(years, shocks.tenors, move) for move in shocks.moves])[:, :, None]
    moved = rates + moves * (1 if shocks.scale is None else shocks.scale(rates))
    if shocks.floor is not None:
        moved = np.maximum(moved, np.minimum(rates, shocks.floor))
    return np.exp(-moved * years[:, None])


def measures(losses):
    return WEIGHTS @ -np.sort(-losses, axis=0)[:7]


def in_dollars(discount, spread=None):
    return Shocks("model", {("USD", "discount"): discount} | ({("USD", "curve"): spread} if spread else {}))


def path_risk(settings, model, shocks):
    market, rates = scenario_set(settings, model)
    book, paths = Book.on_model(market.portfolio.flows, rates.model), next(blocks(rates)).paths
    risk = RiskModel.of(market, [Measured(shocks, WEIGHTS)]).on(book, rates.grid.times)
    return market, rates, book, paths, np.stack(list(risk.along(paths, with_total=True)), axis=3)[:, 0]


def full_losses(flows, paths, now, shocks):
    """(shock, netting set, path)."""
    return flow_by_flow(flows, paths, now) - flow_by_flow(flows, paths, now, curve=lambda t, p: shocked(shocks, p, t))


@pytest.mark.parametrize(("name", "floor"), [*((name, None) for name in SCALES), ("absolute", 0.02), ("shifted", 0.0)])
def test_each_path_matches_full_revaluation_at_any_level_of_rates(tmp_path, name, floor):
    trades = [
        {"maturity": f"{n}Y", "direction": ("pay", "receive")[n % 2], "netting_set": "ab"[n > 7]} for n in range(1, 11)
    ]
    model = LMM | {"paths": 100, "volatility": "60%", "displacement": 0}
    shocks = replace(shocks_of(name), floor=floor)
    _, _, book, paths, risk = path_risk(FLAT | {"portfolio": write_book(tmp_path, *trades)}, model, in_dollars(shocks))
    assert paths.bonds(32, np.array([8.25])).min() < 0.9  # A rate above 44%.
    for date in (0, 1, 2, 9, 22, 31, 32, 39):
        losses = full_losses(book.flows, paths, date / 4, shocks)
        expected = [measures(own) for own in (losses[:, 0], losses[:, 1], losses.sum(axis=1))]
        np.testing.assert_allclose(risk[:, :, date], expected, rtol=1e-4, atol=1e-6)
    assert not risk[:, :, 40].any()


def test_a_lookup_table_is_read_at_each_paths_own_level(tmp_path):
    levels, tenors = [0.01, 0.04, 0.2], [1, 5]
    sizes = {1: np.array([[10, 40, 50], [20, 30, 150]]) / 1e4, -1: np.array([[5, 30, 90], [10, 45, 60]]) / 1e4}
    rows = [
        f"{measure},{tenor}Y,{level},{sizes[1][i, j] * times},{sizes[-1][i, j] * times}"
        for measure, times in (("var", 1), ("es", 1.2))
        for i, tenor in enumerate(tenors)
        for j, level in enumerate(levels)
    ]
    (tmp_path / "lookup.csv").write_text("\n".join(["measure,tenor,level,up,down", *rows]))
    study = {
        "type": "lifetime_risk",
        "scenarios": "rates",
        "lookup": str(tmp_path / "lookup.csv"),
        "margin": {"measure": "es"},
    }
    trades = write_book(tmp_path, {}, {"direction": "receive", "maturity": "3Y", "notional": 2e6})
    model = LMM | {"paths": 24, "horizon": "5Y", "volatility": "70%", "displacement": 0}
    market, rates = scenario_set(FLAT | {"portfolio": trades, "studies": {"life": study}}, model)
    paths, flows, times = next(blocks(rates)).paths, market.portfolio.flows, rates.grid.times[:-1]
    source = margin_source(market.settings.studies["life"], Inputs(market, {"rates": rates}), of_hedge=False)

    def curves(sign, years, bonds):
        years, late, (near, far) = years[:, None], np.clip((years[:, None] - 1) / 4, 0, 1), sizes[sign]
        zeros = -np.log(bonds) / np.maximum(years, 1e-12)
        size = 1.2 * ((1 - late) * np.interp(zeros, levels, near) + late * np.interp(zeros, levels, far))
        return np.array([bonds * np.exp(-sign * size * share * years) for share in (1 - late, late, 1)])

    for now, margin in zip(times, source.on(Book.on_model(flows, rates.model), times).along(paths), strict=True):
        values = [flow_by_flow(flows, paths, now, curve=partial(curves, sign)) for sign in sizes]
        losses = np.maximum(flow_by_flow(flows, paths, now) - values, 0)
        expected = np.maximum(losses.sum(axis=0)[:2].sum(axis=0), losses.max(axis=0)[2])
        np.testing.assert_allclose(margin, expected, rtol=1e-3, atol=1e-6)


def basis_factors(market, shocks, now, coupons):
    """(shock, coupon): how each coupon's projection moves with the spread curve."""
    if shocks is None:
        return np.ones((250, len(coupons.start)))

    def moved(times):
        logs = [market.projection.log_discount(t) - market.discount.log_discount(t) for t in (times, now)]
        spread = np.exp(logs[0] - logs[1])[:, None]
        return (shocked(shocks, spread, times - now) / spread)[:, :, 0]

    return moved(coupons.start) / moved(coupons.end)


@pytest.mark.parametrize("name", ["absolute", "relative", "level"])
@pytest.mark.parametrize("model", [LMM, HULL_WHITE], ids=["lmm", "hull_white"])
@pytest.mark.parametrize("spread", [None, shocks_of("relative", seed=2)], ids=["discount", "and spread"])
def test_real_dates_match_revaluing_every_flow_on_its_own_date(tmp_path, model, name, spread):
    trades = [{"start": "2015-03-11", "maturity": "8Y"}, {"start": "2014-12-03", "maturity": "2Y", "notional": 3e6}]
    settings, shocks = TWO_CURVES | {"portfolio": write_book(tmp_path, *trades)}, shocks_of(name)
    market, rates, _, paths, risk = path_risk(settings, model | {"paths": 32}, in_dollars(shocks, spread))
    flows = market.portfolio.flows
    for date in (0, 1, 3, 6, 20, 28):
        now = rates.grid.times[date]
        unfixed = flows.floating.where(flows.floating.fixing >= now)
        gained = unfixed.notional * unfixed.basis * (basis_factors(market, spread, now, unfixed) - 1)
        starts = shocked(shocks, paths.bonds(date, unfixed.start), unfixed.start - now)
        losses = full_losses(flows, paths, now, shocks)[:, 0] - np.einsum("sc,scp->sp", gained, starts)
        np.testing.assert_allclose(risk[0, :, date], measures(losses), rtol=4e-4)


@pytest.mark.parametrize("floor", [None, 0.015])
@pytest.mark.parametrize("spread", [None, shocks_of("absolute", seed=2)], ids=["discount", "and spread"])
def test_a_swaption_is_revalued_by_black_and_then_as_its_swap(tmp_path, spread, floor):
    terms = {"start": "2015-12-09", "maturity": "3Y", "rate": "2.4%"}
    trades = (
        terms | {"type": "swaption", "position": "short", "netting_set": "option"},
        terms | {"direction": "receive", "netting_set": "swap"},
    )
    settings, shocks = (
        TWO_CURVES | {"portfolio": write_book(tmp_path, *trades)},
        replace(shocks_of("relative"), floor=floor),
    )
    market, _, book, paths, risk = path_risk(settings, LMM | {"paths": 20, "horizon": "5Y"}, in_dollars(shocks, spread))
    coupons, annuity = market.portfolio.flows.options.floating, market.portfolio.flows.options.annuity
    times = np.concatenate([coupons.start, coupons.end, annuity.time])

    variance = option_dynamics(book.flows, book.model, np.array([0.5]))[1].item()

    def value(bonds, factors):
        starts, ends, payments = np.split(bonds, [len(coupons.start), 2 * len(coupons.start)])
        level, deviation = annuity.amount @ payments, np.sqrt(variance)
        rates = 1e6 * ((coupons.basis * factors) @ starts - ends.sum(axis=0)) / level
        return -level * np.array([black(rate + 0.05, 0.074, deviation) for rate in rates])

    bonds = paths.bonds(2, times)
    moved = zip(shocked(shocks, bonds, times - 0.5), basis_factors(market, spread, 0.5, coupons), strict=True)
    np.testing.assert_allclose(risk[0, :, 2], measures(value(bonds, 1) - [value(*each) for each in moved]), rtol=1e-6)
    held = book.at(np.array([2.0])).exercise.held(paths, 20)[0]
    assert set(held) == {0, -1}
    np.testing.assert_allclose(risk[0, :, 8], -held * risk[1, :, 8], rtol=1e-6, atol=1e-6)


@pytest.fixture
def run(tmp_path):
    (tmp_path / "history.csv").write_text(synthetic_history())
    common = {"history": "synthetic", "window": ["2008-09-01", "2009-08-31"], "data_models": ["absolute", "relative"]}
    trades = {"netting_set": "a"}, {"netting_set": "b", "direction": "receive", "maturity": "3Y"}
    return SLOPED | {
        "portfolio": write_book(tmp_path, *trades),
        "histories": {"synthetic": {"files": str(tmp_path / "history.csv"), "kind": "swap"}},
        "scenarios": {"rates": HULL_WHITE | {"paths": 300, "horizon": "5Y"}},
        "studies": {
            "today": {"type": "historical_risk", **common},
            "life": {"type": "lifetime_risk", "scenarios": "rates", **common},
        },
    }


def test_the_profile_starts_at_todays_figures_and_ends_at_nothing(run):
    found, keys = findings(run, {"scenarios.rates.horizon": "6Y"}), ["netting_set", "data_model", "measure"]
    profile = found["life"].tables["profile"]
    today = found["today"].tables["risk"].set_index(keys).value
    np.testing.assert_allclose(profile[profile.time == 0].set_index(keys)["mean"][today.index], today, rtol=1e-4)
    assert [text for text in found["life"].warnings if 'through the zero of "relative"' in text]
    assert not profile[profile.time > 5.1]["mean"].any()
    quantiles = found["life"].tables["quantiles"].query("time == 1").pivot(index=keys, columns="level", values="value")
    assert (quantiles[0.05] < profile[profile.time == 1].set_index(keys)["mean"].loc[quantiles.index]).all()


def test_without_volatility_mva_and_kva_are_integrals_of_the_daily_profile(run):
    changes = {
        "margin": {"funding_spread": "1%"},
        "capital": {"cost": "10%", "current_window": ["2013-10-24", "2014-10-24"]},
        "data_models": ["absolute"],
    }
    fixed = {"scenarios.rates.volatility": 0, "scenarios.rates.paths": 2}
    changes = {f"studies.life.{key}": value for key, value in changes.items()} | fixed
    tables = findings(run, changes)["life"].tables
    days = {"scenarios.rates.step": "5D", "scenarios.rates.horizon": "1825D", "studies.life.margin": {}}
    days["studies.life.capital"] = {"current_window": ["2013-10-24", "2014-10-24"]}
    total, summary = findings(run, changes | days, "life")["life"].tables["total"], tables["summary"].iloc[0]
    discount = scenario_set(SLOPED, HULL_WHITE)[0].discount.discount(total.time)
    for cost, rate, amount in ((summary.mva, 0.01, total.margin), (summary.kva, 0.1, total.capital)):
        assert cost == pytest.approx(
            np.trapezoid(rate * np.exp(-rate * total.time) * discount * amount, total.time), rel=0.005
        )
    assert tables["mva"].query("data_model == 'absolute'").mva.sum() == pytest.approx(summary.mva)

    alone = findings(run)["life"].tables["summary"].iloc[0]
    doubled = findings(run, changes | {"studies.life.capital.rule": "twice_larger"})["life"].tables["summary"].iloc[0]
    assert alone.capital_today < 3 * alone.margin_today  # The two sets offset in capital, but not in margin.
    assert alone.capital_today < summary.capital_today < doubled.capital_today == pytest.approx(2 * alone.capital_today)


def test_frtb_capital_is_one_and_a_half_times_one_stressed_es_at_its_liquidity_horizon(run):
    changes = {"preset": "frtb_es", "liquidity_horizon": 20, "capital": {"current_window": "1Y"}}
    found = findings(run, {f"studies.life.{key}": value for key, value in changes.items()})
    es = found["today"].tables["total"].query("measure == 'es'").whole_book
    np.testing.assert_allclose(found["life"].tables["summary"].capital_today, 1.5 * np.sqrt(2) * es, rtol=1e-4)
    assert any("current_window is not used" in text for text in found["life"].warnings)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"scenarios.rates.horizon": "4Y"}, "a cost summed to the horizon"),
        ({"scenarios.rates.market_price_of_risk": 0.1}, "is a real-world set"),
        ({"studies.life.margin.data_model": "relatve"}, 'margin.data_model: .* Did you mean "relative"'),
        ({"studies.life.capital.current_window": ["2014-10-20", "2014-10-24"]}, "capital.current_window: "),
    ],
)
def test_refusals(run, changes, message):
    with pytest.raises(InputError, match=message):
        findings(run, {"studies.life.margin.funding_spread": "1%"} | changes)
