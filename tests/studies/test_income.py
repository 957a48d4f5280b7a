import pickle
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import support
from support import FLAT, SLOPED, blocks, findings, write_book
from tenorcube.flows.plan import make_plan
from tenorcube.models.tails import tails_of
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.loading import load_run
from tenorcube.schemas.results import Findings
from tenorcube.studies.income.simulation import simulate
from tenorcube.studies.jobs import Totals

PLAIN = SLOPED | {"market": SLOPED["market"] | {"conventions": "plain"}}
HULL_WHITE, LMM, VASICEK = (model | {"paths": 1024} for model in (support.HULL_WHITE, support.LMM, support.VASICEK))
LONG_LMM = LMM | {"maturity": "15Y"}
COLLAR = {"kind": "collar", "expiry": "1Y", "tenor": "3Y"}
EVERY_KIND = {
    "wait": {"kind": "floating"},
    "swap": {"kind": "swap", "tenor": "7Y"},
    "ladder": {"kind": "ladder", "tenor": "3Y", "spacing": "6M"},
    "receiver": {"kind": "receiver_swaption", "expiry": "1Y", "tenor": "5Y", "unexercised": "renew"},
    "payer": {"kind": "payer_swaption", "expiry": "2Y", "tenor": "2Y", "strike": "3%", "unexercised": "lock"},
    "collar": COLLAR | {"lower": {"exercise_probability": 0.3}, "unexercised": "renew"},
    "given": COLLAR | {"lower": "2%", "upper": "3.5%", "stop_loss": "1%"},
    "floor": {"kind": "floor", "tenor": "3Y", "take_profit": {"level": "1%", "then": "restart"}},
    "cap": {"kind": "cap", "tenor": "4Y", "strike": "2.5%", "collateral_limit": "1%"},
    "band": {"kind": "cap_floor_collar", "tenor": "5Y", "lower": "1.5%"},
    "halves": {
        "kind": "swap",
        "tenor": "5Y",
        "take_profit": {"level": "2%", "share": 0.5, "then": "lock"},
        "stop_loss": {"level": "2%", "then": "restart"},
    },
    "limited": {"kind": "ladder", "tenor": "5Y", "collateral_limit": "1%"},
    "mix": {
        "kind": "mix",
        "weights": {"wait": 0.1, "halves": 0.3, "receiver": 0.3, "band": 0.3},
        "stop_loss": {"level": "0.5%", "share": 0.7, "then": "lock"},
    },
}


def run(strategies, top=PLAIN, model=HULL_WHITE, **settings):
    study = {"type": "income", "scenarios": "rates", "horizon": "5Y", "notional": 1e6, "strategies": strategies}
    return top | {"scenarios": {"rates": model}, "studies": {"income": study | settings}}


def income(*arguments, **settings):
    """The study's findings, without the set's validation."""
    return findings(run(*arguments, **settings), only="income")["income"]


def records(*arguments, alter=lambda paths: paths, **settings):
    """Each strategy's course on the first block of paths, and those paths."""
    whole = make_plan(load_run(run(*arguments, **settings)))
    (plan,) = whole.jobs["income"].work.args
    paths = alter(next(blocks(whole.scenarios["rates"])).paths)
    return {name: simulate(own, plan.schedule, plan.horizon, paths) for name, own in plan.strategies.items()}, paths


@pytest.mark.parametrize("model", [LONG_LMM, HULL_WHITE, VASICEK], ids=lambda model: model["model"])
def test_on_risk_neutral_paths_every_strategy_is_worth_the_floating_leg(model):
    found = income(EVERY_KIND, model=model | {"sampling": "sobol"})
    summary = found.tables["summary"].set_index("strategy")
    floating_leg = 1e6 * (1 - make_plan(load_run(run(EVERY_KIND, model=model))).scenarios["rates"].model.discount(5.0))
    assert (abs(summary.discounted_value - floating_leg) <= 4 * summary.discounted_value_se).all()
    assert (abs(summary.value_over_floating) <= 4 * summary.value_over_floating_se).all()
    assert (summary.probability_closed[["given", "floor", "cap", "halves", "limited", "mix"]] > 0.05).all()
    assert not [warning for warning in found.warnings if "fair price" in warning]


def test_strategies_stay_fair_with_two_curves_and_real_day_counts():
    discount = {"kind": "ois", "quotes": {"1Y": "0.8%", "10Y": "2.4%"}}
    top = SLOPED | {"market": SLOPED["market"] | {"discount": discount}}
    tables = income(EVERY_KIND, top, HULL_WHITE | {"sampling": "sobol"}).tables
    assert (abs(tables["summary"].value_over_floating) <= 4 * tables["summary"].value_over_floating_se).all()
    # The grid's swaps start today and the quoted ones two days later, which is worth under a basis point.
    rate = income({"swap": {"kind": "swap", "tenor": "5Y"}}, top).tables["trades"].rate[0]
    assert rate == pytest.approx(0.024, abs=1e-4)


@pytest.mark.parametrize("model", [LONG_LMM, HULL_WHITE, VASICEK], ids=lambda model: model["model"])
def test_a_real_world_view_moves_income_and_leaves_prices_alone(model):
    strategies = {name: EVERY_KIND[name] for name in ("wait", "swap", "receiver", "collar")}
    view = {"view": {"at": "3Y", "tenor": "3M", "rate": "1%"}}
    neutral, real = income(strategies, model=model), income(strategies, model=model | view)
    pd.testing.assert_frame_equal(neutral.tables["trades"], real.tables["trades"], check_exact=True)
    swap = real.tables["summary"].set_index("strategy").loc["swap"]
    assert swap.value_over_floating > 20 * swap.value_over_floating_se
    assert real.warnings == neutral.warnings


def test_premiums_are_quantlibs_in_hull_white():
    strategies = {
        "receiver": {"kind": "receiver_swaption", "expiry": "2Y", "tenor": "5Y", "strike": "2%"},
        "payer": {"kind": "payer_swaption", "expiry": "2Y", "tenor": "5Y", "strike": "4.5%"},
        "floor": {"kind": "floor", "tenor": "5Y", "strike": "3.5%"},
        "cap": {"kind": "cap", "tenor": "5Y", "strike": "3.5%"},
    }
    ours = income(strategies, FLAT, HULL_WHITE | {"paths": 64}).tables["trades"].set_index("strategy").premium
    ql.Settings.instance().evaluationDate = today = ql.Date(5, 2, 2016)
    basis, days = ql.Thirty360(ql.Thirty360.BondBasis), ql.NullCalendar()
    curve = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.03, basis))
    model, start = ql.HullWhite(curve, 0.03, 0.01), today + ql.Period("2Y")
    index = ql.IborIndex("plain", ql.Period("3M"), 0, ql.USDCurrency(), days, ql.Unadjusted, False, basis, curve)
    fixed, floating = (ql.MakeSchedule(start, start + ql.Period("5Y"), ql.Period(own)) for own in ("6M", "3M"))
    for name, side, strike, sign in (("receiver", ql.Swap.Receiver, 0.02, 1), ("payer", ql.Swap.Payer, 0.045, -1)):
        swap = ql.VanillaSwap(side, 1e6, fixed, strike, basis, floating, index, 0.0, basis)
        swaption = ql.Swaption(swap, ql.EuropeanExercise(start))
        swaption.setPricingEngine(ql.JamshidianSwaptionEngine(model))
        assert ours[name] == pytest.approx(sign * swaption.NPV(), rel=2e-4)
    growth, starts = 1 + 0.035 / 4, np.arange(20) / 4
    for name, side, sign in (("floor", ql.Option.Call, 1), ("cap", ql.Option.Put, -1)):
        options = sum(model.discountBondOption(side, 1 / growth, time, time + 0.25) for time in starts)
        assert ours[name] == pytest.approx(sign * 1e6 * growth * options, rel=1e-7)


@pytest.mark.parametrize("model", [LONG_LMM, HULL_WHITE], ids=lambda model: model["model"])
def test_a_zero_cost_collar_costs_nothing_and_floors_hold_on_every_path(model):
    strategies = {
        "collar": COLLAR | {"unexercised": "lock"},
        "band": {"kind": "cap_floor_collar", "tenor": "5Y", "lower": "1.5%"},
        "floor": {"kind": "floor", "tenor": "5Y", "strike": "2%"},
    }
    trades = income(strategies, model=model | {"paths": 64}).tables["trades"].set_index("strategy")
    found, paths = records(strategies, model=model)
    for name, steps in (("collar", slice(5, 17)), ("band", slice(1, 21))):
        rates = 4 * found[name].income[steps]
        assert np.abs(found[name].value[0]).max() < 1e-13
        assert [rates.min(), rates.max()] == pytest.approx([trades.lower[name], trades.upper[name]], abs=1e-12)
    annuity = paths.bonds(0, np.arange(1, 21) / 4)[:, 0].sum() / 4
    assert 4 * found["floor"].income[1:].min() == pytest.approx(0.02 - trades.premium["floor"] / 1e6 / annuity)


def par_rate(paths, date, years):
    bonds = paths.bonds(date, date / 4 + np.arange(1, 2 * years + 1) / 2)
    return (1 - bonds[-1]) / (bonds.sum(axis=0) / 2)


def floating_rate(paths, date):
    return 4 * (1 / paths.bonds(date, np.array([date / 4 + 0.25]))[0] - 1)


def test_a_ladder_earns_the_mean_of_the_rates_that_it_struck():
    found, paths = records({"ladder": {"kind": "ladder", "tenor": "3Y"}}, model=LMM)
    struck = [par_rate(paths, 0, years) for years in (1, 2, 3)] + [par_rate(paths, 4 * n, 3) for n in range(1, 5)]
    expected = [np.mean(struck[step // 4 : step // 4 + 3], axis=0) / 4 for step in range(20)]
    np.testing.assert_allclose(found["ladder"].income[1:], expected, atol=1e-14)


def test_what_follows_an_unexercised_swaption_is_the_users_choice():
    given = COLLAR | {"lower": "2%", "upper": "3%"}
    found, paths = records({then: given | {"unexercised": then} for then in ("floating", "lock", "renew")})
    first, second = par_rate(paths, 4, 3), par_rate(paths, 8, 3)
    bounded, rebounded, floats = np.clip(first, 0.02, 0.03), np.clip(second, 0.02, 0.03), floating_rate(paths, 10)
    assert 0.2 < (bounded == first).mean() < 0.8
    premium = (bounded - 4 * found["lock"].income[11])[0]
    rates = {then: 4 * record.income[11] + premium for then, record in found.items()}
    np.testing.assert_allclose(rates["lock"], bounded, atol=1e-14)
    np.testing.assert_allclose(rates["floating"], np.where(bounded == first, floats, bounded), atol=1e-14)
    np.testing.assert_allclose(rates["renew"][bounded != first], bounded[bounded != first], atol=1e-14)
    # The second collar's premium was its value when bought, and is spread over the three years that it protects.
    again = (bounded == first) & (rebounded != second)
    second_premium = 4 * found["renew"].value[4] / paths.bonds(4, 2 + np.arange(1, 13) / 4).sum(axis=0)
    assert again.sum() > 50
    np.testing.assert_allclose(rates["renew"][again], (rebounded - second_premium)[again], atol=1e-14)
    assert (found["floating"].value[5, bounded == first] == 0).all()


@pytest.mark.parametrize("share", [1.0, 0.4])
def test_rules_do_what_a_trader_would_path_by_path(share):
    rules = {"take_profit": {"level": "2%", "share": share}, "stop_loss": {"level": "3%", "share": share}}
    found, paths = records({"managed": {"kind": "swap", "tenor": "5Y", **rules}}, model=LMM | {"paths": 64})
    rate, expected = par_rate(paths, 0, 5)[0], np.zeros((21, 64))
    for path in range(64):
        held = 1.0
        for date in range(20):
            payments = np.arange(10, date // 2, -1)[::-1] / 2
            bonds = paths.bonds(date, payments)[:, path]
            gain = held * (rate * np.diff(payments, prepend=date / 4) @ bonds + bonds[-1] - 1)
            if gain >= 0.02 or gain <= -0.03:
                expected[date, path] += share * gain
                held *= 1 - share
            expected[date + 1, path] = (held * rate + (1 - held) * floating_rate(paths, date)[path]) / 4
    assert 10 < found["managed"].closed.any(axis=0).sum() < 64
    np.testing.assert_allclose(found["managed"].income, expected, atol=1e-14)


def test_after_a_rule_the_notional_locks_to_the_horizon_or_starts_afresh():
    for then, years in (("lock", 4), ("restart", 3)):
        found, paths = records({then: {"kind": "swap", "tenor": "3Y", "stop_loss": {"level": "1%", "then": then}}})
        closed = found[then].closed
        chosen = closed[4] & (closed[:6].sum(axis=0) == 1)
        assert chosen.sum() > 10
        np.testing.assert_allclose(4 * found[then].income[5, chosen], par_rate(paths, 4, years)[chosen])


def test_collateral_never_passes_its_limit_and_no_more_is_closed_than_that_takes():
    found, _ = records({name: EVERY_KIND[name] for name in ("cap", "limited")})
    for name in ("cap", "limited"):
        assert found[name].value.min() == pytest.approx(-0.01, abs=1e-12)
        np.testing.assert_allclose(found[name].value[found[name].closed], -0.01, atol=1e-12)


@dataclass
class Spliced:
    """Paths that swap their futures after a date."""

    paths: object
    date: int

    @property
    def numeraire(self):
        return np.vstack([self.paths.numeraire[: self.date + 1], self.paths.numeraire[self.date + 1 :, ::-1]])

    def bonds(self, date, maturities):
        return self.paths.bonds(date, maturities)[:, :: 1 if date <= self.date else -1].copy()


def test_a_rule_never_sees_the_future():
    model = LONG_LMM | {"paths": 256}
    (true, _), (spliced, _) = (
        records(EVERY_KIND, model=model, alter=own) for own in (replace, lambda p: Spliced(p, 9))
    )
    for name in EVERY_KIND:
        for figure in ("income", "value", "mark_to_market", "closed"):
            np.testing.assert_array_equal(getattr(true[name], figure)[:10], getattr(spliced[name], figure)[:10])
    assert (true["halves"].closed[10] != spliced["halves"].closed[10]).any()


def test_all_strategies_take_one_pass_and_the_driver_keeps_nothing_by_path():
    sizes = []
    for paths in (256, 512):
        plan = make_plan(load_run(run(EVERY_KIND, model=LONG_LMM | {"paths": paths}, horizon="2Y")))
        job, block = plan.jobs["income"], next(blocks(plan.scenarios["rates"]))
        output = job.work(block)
        tails = {name: tails_of(output.per_path[name], levels) for name, levels in job.tails.items()}
        assert isinstance(job.combine(Totals(paths, output.sums, tails)), Findings)
        sizes.append(len(pickle.dumps(output.sums)))
    assert sizes[0] == sizes[1]


def test_a_mix_is_the_weighted_sum_of_its_parts():
    weights = EVERY_KIND["mix"]["weights"]
    found, _ = records({name: EVERY_KIND[name] for name in weights} | {"mix": {"kind": "mix", "weights": weights}})
    for figure in ("income", "value", "mark_to_market"):
        parts = sum(weight * getattr(found[name], figure) for name, weight in weights.items())
        np.testing.assert_allclose(getattr(found["mix"], figure), parts, atol=1e-14)


def test_the_tables_follow_their_definitions():
    strategies, model = {"long": {"kind": "swap", "tenor": "10Y", "stop_loss": "8%"}}, HULL_WHITE | {"paths": 1000}
    targets = ["3%", 25_000, 0.02, "2%", "1%"]
    tables, record = income(strategies, model=model, target=targets).tables, records(strategies, model=model)[0]["long"]
    earned, gain, value = 1e6 * record.income, 1e6 * record.mark_to_market, 1e6 * record.value
    rows = [(tables["summary"].loc[0], 0, 20, 21_000), (tables["first_years"].loc[0], 0, 8, 27_500)]
    for row, start, end, target in [*rows, (tables["by_year"].set_index("year").loc[2], 4, 8, 25_000)]:
        years, dates = (end - start) / 4, slice(start + 1, end + 1)
        yearly = earned[dates].sum(axis=0) / years
        total = yearly + (gain[end] - gain[start]) / years
        expected = {
            "expected_income": yearly.mean(),
            "expected_income_se": yearly.std(ddof=1) / 1000**0.5,
            "minimum_income": yearly.min(),
            "target": target,
            "probability_below_target": (yearly < target).mean(),
            "probability_negative": (total < 0).mean(),
            "cvar": -np.sort(total)[:50].mean(),
            "mark_to_market": gain[end].mean(),
            "epe": np.maximum(value[dates], 0).mean(),
            "pfe": np.sort(value[dates])[:, 949].max(),
            "collateral": np.sort(-value[dates])[:, 949].max(),
            "income_p25": np.sort(yearly)[249],
        }
        assert min(expected["probability_below_target"], expected["probability_negative"]) > 0
        assert row[list(expected)].to_dict() == pytest.approx(expected)


def test_a_swaps_exposure_is_the_exposure_studys_and_its_duration_a_par_bonds(tmp_path):
    book = write_book(tmp_path, {"direction": "receive", "rate": "par"})
    settings = run({"swap": {"kind": "swap", "tenor": "5Y"}}, FLAT | {"portfolio": book})
    settings["studies"]["exposure"] = {"type": "exposure", "scenarios": "rates"}
    found = findings(settings)
    ours, theirs = (found[name].tables["profile"][["epe", "pfe"]][:21] for name in ("income", "exposure"))
    np.testing.assert_allclose(ours, theirs, atol=1e-6)
    macaulay = 0.5 * -np.expm1(-0.15) / -np.expm1(-0.015)
    assert found["income"].tables["trades"].duration[0] == pytest.approx(macaulay, rel=1e-5)


@pytest.mark.parametrize(
    ("step", "horizon", "years", "ends"),
    [("3M", "30M", [1, 2, 3], [1, 2, 2.5]), ("2Y", "6Y", [2, 4, 6], [2, 4, 6]), ("1M", "5M", [1], [5 / 12])],
)
def test_years_need_not_fit_the_horizon_or_the_step(step, horizon, years, ends):
    strategies = {"swap": {"kind": "swap", "tenor": horizon}}
    tables = income(strategies, model=HULL_WHITE | {"paths": 64, "step": step}, horizon=horizon).tables
    assert (list(tables["by_year"].year), list(tables["by_year"].end)) == (years, pytest.approx(ends))
    np.testing.assert_allclose(tables["by_year"].minimum_income, 1e6 * tables["trades"].rate[0])


def test_negative_rates_exploding_paths_and_no_currency_are_ordinary_input():
    negative = FLAT | {"market": {"curve": {"kind": "zero", "quotes": {"1Y": "-0.39%", "30Y": "0.5%"}}}}
    strategies = {name: EVERY_KIND[name] for name in ("wait", "ladder", "receiver", "collar", "floor", "halves")}
    wild = LONG_LMM | {"displacement": 0, "volatility": "90%"}
    for top, model in ((negative, LONG_LMM), (FLAT, wild), ({}, VASICEK)):
        summary = income(strategies, top, model | {"paths": 512}).tables["summary"]
        assert np.isfinite(summary.drop(columns="strategy")).all(axis=None)


def test_a_rate_that_looks_like_a_percentage_without_its_sign_is_pointed_out():
    strategies = {"floor": {"kind": "floor", "tenor": "2Y", "strike": 1}, "given": EVERY_KIND["given"]}
    assert income(strategies, model=HULL_WHITE | {"paths": 64}, horizon="2Y", target=[0.5, 25_000]).warnings == [
        'strategies.floor.strike is 100%. If you meant 1%, write "1%".',
        'target is 50%. If you meant 0.5%, write "0.5%".',
    ]


def test_the_error_of_an_income_quantile_is_its_spread_over_seeds():
    strategies, model = {"wait": {"kind": "floating"}}, VASICEK | {"horizon": "1Y"}
    runs = [income(strategies, {}, model | {"seed": seed}, horizon="1Y") for seed in range(20)]
    rows = pd.concat([found.tables["summary"] for found in runs])
    # The deviation of twenty samples has a relative standard error of 1 / √38.
    assert rows.income_p05.std() / rows.income_p05_se.mean() == pytest.approx(1, abs=3 / 38**0.5)


@pytest.mark.parametrize(
    ("strategy", "settings", "message"),
    [
        (COLLAR | {"lower": "4%"}, {}, r"strategies\.a\.lower: .*no zero-cost strike.*4\.000% is above the forward"),
        (COLLAR | {"lower": "-6%"}, {"model": LMM}, r"a\.lower: .*no zero-cost strike.*nothing to pay for"),
        ({"kind": "cap_floor_collar", "tenor": "5Y", "lower": "3%"}, {}, "no zero-cost strike"),
        (COLLAR | {"lower": "2%", "upper": "1%"}, {}, r"a\.upper: 1\.000% is below the lower strike"),
        (
            {"kind": "swap", "tenor": "12Y"},
            {},
            r'a: outlives the set "rates": it runs for 12 years, and the set for 10',
        ),
        ({"kind": "ladder", "tenor": "8Y"}, {"model": LMM}, r'outlives the set.*maturity to "12Y".*later trades'),
        (COLLAR | {"expiry": "11Y"}, {"model": LONG_LMM}, "outlives the set.*expires in 11.00 years"),
        ({"kind": "floating"}, {"horizon": "11Y"}, r'income\.horizon: 11Y outlives the set "rates"'),
        ({"kind": "swap", "tenor": "14M"}, {}, r"a\.tenor: 14M is not a whole number of steps of 3M"),
        ({"kind": "ladder", "tenor": "5Y", "spacing": "2Y"}, {}, "not a whole number of spacings"),
        ({"kind": "swap", "tenor": "5Y", "stop_loss": "-8%"}, {}, r"a\.stop_loss: should be greater than 0"),
        ({"kind": "mix", "weights": {"a": 1}}, {}, "a mix cannot hold itself"),
        ({"kind": "mix", "weights": {"b": 1}}, {}, 'there is no strategy "b"'),
        ({"kind": "mix", "weights": {"b": 0.5}}, {}, "add up to 0.5"),
        ({"kind": "floating"}, {"target": 2}, r'target: .*as in "2%"'),
        ({"kind": "floating"}, {"target": ["1%", "2%"]}, "one for each of 5 years"),
        ({"kind": "floating"}, {"history": "past"}, "either scenarios or history"),
    ],
)
def test_what_cannot_be_run_is_refused_before_any_path(strategy, settings, message):
    with pytest.raises(InputError, match=message):
        make_plan(load_run(run({"a": strategy}, **settings)))


def test_a_swaps_risk_against_floating_is_the_closed_form_and_a_tilt_spends_just_the_budget():
    strategies = {"wait": {"kind": "floating"}, "swap": {"kind": "swap", "tenor": "5Y"}}
    settings = {"horizon": "1Y", "benchmark": "wait", "risk_budget": {"tracking_error": "1%", "cvar": "3%"}}
    model = HULL_WHITE | {"step": "1Y", "speed": 0, "paths": 4096}
    table = income(strategies, FLAT, model, **settings).tables["benchmark"].set_index("strategy")
    assert not table.loc["wait"].drop("largest_tilt").any()
    # The first coupons are known, so the year's gap is the move of a 4Y bond, as the whole curve shifts by 1% × Z.
    times, shifts = np.arange(1, 5), 0.01 * np.sqrt(2) * np.polynomial.hermite.hermgauss(20)[0][:, None]
    weights, flows = np.polynomial.hermite.hermgauss(20)[1] / np.sqrt(np.pi), np.expm1(0.03) + (times == 4)
    bonds = 1e6 * np.exp(-(0.03 + shifts + 0.00005 * (times + 1)) * times) @ flows
    expected = np.sqrt(weights @ bonds**2 - (weights @ bonds) ** 2)
    assert table.tracking_error["swap"] == pytest.approx(expected, rel=4 / np.sqrt(2 * 4096))

    tilt = table.largest_tilt["swap"]
    strategies["tilted"] = {"kind": "mix", "weights": {"swap": tilt, "wait": 1 - tilt}}
    tilted = income(strategies, FLAT, model, **settings).tables["benchmark"].iloc[-1]
    assert (tilted.budget_used, tilted.active_return) == pytest.approx((1, table.tilted_active_return["swap"]))


def test_a_stream_of_targets_can_be_the_benchmark():
    strategies, targets = {"wait": {"kind": "floating"}}, ["1%", "2%", "2%", "3%", "3%"]
    tables = income(strategies, target=targets, benchmark="target").tables
    own, active = tables["by_year"], tables["benchmark_by_year"]
    np.testing.assert_allclose(active.active_income, own.expected_income - own.target)
    np.testing.assert_allclose(active.probability_below_benchmark, own.probability_below_target)
    np.testing.assert_allclose(active.active_cvar, own.cvar + own.target)
    with pytest.raises(InputError, match='Did you mean "wait"'):
        income(strategies, benchmark="wiat")


def test_without_volatility_on_a_flat_curve_every_headline_is_the_floating_rates():
    strategies = {"wait": {"kind": "floating"}, "ladder": {"kind": "ladder", "tenor": "3Y"}}
    found = income(strategies, FLAT, HULL_WHITE | {"volatility": 0, "step": "6M", "paths": 8}, benchmark="wait")
    coupon = 2e6 * np.expm1(0.015)
    assert [each.value for each in found.headlines] == pytest.approx([coupon, coupon, coupon, 0, 0], abs=1e-3)
