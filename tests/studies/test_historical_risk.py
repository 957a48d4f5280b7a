from datetime import date

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

from made_up_histories import TENORS, YEAR, random_curves, risk_run, write_history
from support import HULL_WHITE, LMM, findings, reference
from tenorcube import InputError
from tenorcube.reports.csv_tables import to_csv
from tenorcube.studies.historical_risk.exceptions import christoffersen, kupiec, verdict

KEYS = ["netting_set", "data_model", "measure"]
MODELS = ["absolute", "relative"]
YEARS, QUARTERS = np.array(list(TENORS.values())), np.arange(21) / 4


def payer(rates, spreads=0.0):
    """The default trade, a 5Y payer at 3%, on zero rates (..., quarter)."""
    bonds, projection = np.exp(-rates * QUARTERS), np.exp(-(rates + spreads) * QUARTERS)
    floating = ((projection[..., :-1] / projection[..., 1:] - 1) * bonds[..., 1:]).sum(axis=-1)
    return 1e6 * (floating - 0.015 * bonds[..., 2::2].sum(axis=-1))


def by_quarter(moves):
    return np.array([np.interp(QUARTERS, YEARS, row) for row in moves.dropna().to_numpy()])


def zero_rates(quotes):
    """One day's, by quarter, with log-linear discount factors."""
    return np.interp(QUARTERS, [0, *YEARS], [0, *(YEARS * quotes)]) / np.maximum(QUARTERS, 1e-9)


def var(losses):
    return np.quantile(losses, 0.99, method="inverted_cdf")


def risk_of(run, changes=None, table="risk"):
    return findings(run, changes)["risk"].tables[table].set_index(KEYS).value


def test_figures_and_their_dates_are_those_of_revaluing_the_swap(tmp_path):
    quotes = random_curves()
    trades = {"netting_set": "pay"}, {"netting_set": "receive", "direction": "receive", "notional": 4e5}
    tables = findings(risk_run(tmp_path, quotes, *trades, window=YEAR, data_models=MODELS))["risk"].tables
    risk, year = tables["risk"].set_index(KEYS).value, quotes.loc["2013"]
    for model, moves in (("absolute", year.diff(10)), ("relative", 0.03 * year.pct_change(10))):
        losses = payer(np.full(21, 0.03)) - payer(0.03 + by_quarter(moves))
        assert risk["pay", model, "var"] == pytest.approx(var(losses))
        assert risk["receive", model, "var"] == pytest.approx(var(-0.4 * losses))
        assert tables["total"].set_index(KEYS[1:]).whole_book[model, "var"] == pytest.approx(var(0.6 * losses))
        tail, worst = (
            tables["tail_dates"].query("netting_set == 'pay' and data_model == @model"),
            np.argsort(-losses)[:7],
        )
        assert (tail.start.tolist(), tail.end.tolist()) == (list(year.index[worst]), list(year.index[worst + 10]))
        assert tail.loss @ tail.es_weight == pytest.approx(risk["pay", model, "es"])
        assert risk["pay", model, "es"] == pytest.approx(losses[worst] @ [*[1] * 6, 0.275] / 6.275)
    span = tables["range"].set_index(["netting_set", "measure"]).loc["pay", "var"]
    assert (span.highest, span.most_prudent) == (risk["pay", :, "var"].max(), risk["pay", :, "var"].idxmax())


def test_a_bond_counts_in_a_row_of_its_own(tmp_path):
    quotes, bond = random_curves(), {"type": "bond", "direction": "long", "netting_set": ""}
    run = risk_run(tmp_path, quotes, {}, bond, window=YEAR, data_models=["absolute"])
    bonds = np.exp(-np.vstack([np.full(21, 0.03), 0.03 + by_quarter(quotes.loc["2013"].diff(10))]) * QUARTERS)
    values = 1e6 * (0.015 * bonds[:, 2::2].sum(axis=1) + bonds[:, -1])
    assert risk_of(run)["bonds, loans and deposits", "absolute", "var"] == pytest.approx(var(values[0] - values[1:]))
    stress = ["2013-01-01", "2013-06-30"]
    found = findings(run, {"studies.risk.preset": "im_bcbs", "studies.risk.include_stress": stress})["risk"]
    margin = next(headline.value for headline in found.headlines if headline.key == "initial_margin")
    assert margin == found.tables["risk"].set_index(KEYS).value["book", "absolute", "var"]


def two_curve_run(folder, *trades, **study):
    quotes, spreads = random_curves(), random_curves(2, 0.004, 0.04)
    run = risk_run(folder, quotes, *trades, window=YEAR, projection_history="libor", **study)
    run["histories"] |= write_history(folder, quotes + spreads, "libor")
    run["market"]["discount"] = {"kind": "zero", "quotes": {"1Y": "2.5%"}}
    return run, quotes.loc["2013"], spreads.loc["2013"]


def test_the_spread_moves_the_floating_leg_alone(tmp_path):
    run, quotes, spreads = two_curve_run(tmp_path, data_models=[{"kind": "absolute", "spread": "relative"}])
    shocked = payer(0.025 + by_quarter(quotes.diff(10)), 0.005 * (1 + by_quarter(spreads.pct_change(10))))
    assert risk_of(run)["book", "absolute", "var"] == pytest.approx(var(payer(np.full(21, 0.025), 0.005) - shocked))


def test_a_swaption_is_revalued_at_its_quoted_volatility(tmp_path):
    trade = {"type": "swaption", "position": "short", "start": "1Y", "maturity": "4Y"}
    run, quotes, spreads = two_curve_run(tmp_path, trade)
    with pytest.raises(InputError, match=r"risk.scenarios: is needed, or market.swaption_vols"):
        findings(run)
    (tmp_path / "vols.csv").write_text("expiry,1Y,10Y\n1Y,25,25\n5Y,25,25\n")
    run["market"]["swaption_vols"] = {"file": str(tmp_path / "vols.csv"), "quote": "black", "unit": "%"}

    def value(rates, spreads):
        bonds, projection = np.exp(-rates * QUARTERS), np.exp(-(rates + spreads) * QUARTERS)
        annuity, floating = 0.5 * bonds[6::2].sum(), (projection[4:-1] / projection[5:] - 1) @ bonds[5:]
        return -1e6 * annuity * ql.blackFormula(ql.Option.Call, 0.03, floating / annuity, 0.25)

    moved = zip(0.025 + by_quarter(quotes.diff(10)), 0.005 + by_quarter(spreads.diff(10)), strict=True)
    losses = value(0.025, 0.005) - np.array([value(*curves) for curves in moved])
    assert risk_of(run)["book", "absolute", "var"] == pytest.approx(var(losses))


def test_the_search_finds_the_year_that_no_other_beats(tmp_path):
    quotes = random_curves()
    quotes["2014-05-05":] -= 0.004
    run = risk_run(tmp_path, quotes, window="worst")
    tables = findings(run)["risk"].tables
    losses = pd.Series(payer(np.full(21, 0.03)) - payer(0.03 + by_quarter(quotes.diff(10))), quotes.index[10:])
    search = tables["search"].set_index("end")
    for end, row in search.iloc[::40].iterrows():
        assert row["var"] == pytest.approx(var(losses[quotes[row.start :].index[10] : end]))
    worst = tables["windows"].iloc[0]
    assert worst.start < pd.Timestamp("2014-05-05") < worst.end
    assert tables["risk"].value[0] == pytest.approx(search["var"].max())
    given = findings(run, {"studies.risk.window": [worst.start.date(), worst.end.date()]})["risk"].tables["risk"]
    pd.testing.assert_frame_equal(given, tables["risk"])
    early = findings(run, {"studies.risk.look_back": [date(2012, 1, 2), date(2014, 4, 1)]})["risk"].tables
    assert early["risk"].value[0] == pytest.approx(search["var"][:"2014-04-01"].max())

    preset = risk_run(tmp_path, quotes, preset="frtb_es")
    assert risk_of(preset)["book", "absolute", "es"] == pytest.approx(search.es.max())


def test_capital_by_the_sum_follows_the_cycle_and_twice_the_larger_does_not(tmp_path):
    quotes = random_curves(volatility=0.004)
    quotes["2014-03-03":] = quotes["2014-03-03":].mul(1 + 0.15 * np.sin(np.arange(505).clip(max=38) / 4), axis=0)
    run = risk_run(tmp_path, quotes, stress_window="worst", multiplier=3.5)
    tables = findings(run)["risk"].tables
    capital, current, stressed = tables["capital"].iloc[0], tables["risk"].value[0], tables["stressed_risk"].value[0]
    assert (capital["sum"], capital.twice_larger) == pytest.approx((3.5 * (current + stressed), 7 * stressed))
    assert capital.sum_peak_to_trough > 1.6 > 1.05 > capital.twice_larger_peak_to_trough
    rates = zero_rates(quotes.loc["2014-06-30"])
    losses = payer(rates) - payer(rates + by_quarter(quotes["2013-07-01":"2014-06-30"].diff(10)))
    assert tables["capital_history"].set_index("date").current["2014-06-30"] == pytest.approx(var(losses))


def test_the_backtest_uses_only_what_was_known_the_day_before(tmp_path):
    quotes = random_curves()
    quotes["2015-09-01":] *= np.exp(-0.05 * np.arange(1, 115).clip(max=12) ** 1.3)[:, None]
    found = findings(risk_run(tmp_path, quotes, backtest=True, data_models="relative"))["risk"]
    days, summary = found.tables["backtest_days"], found.tables["backtest"].iloc[0]
    assert days.date.tolist() == list(quotes.index[-250:])
    for day in days.iloc[::25].itertuples():
        known = quotes[: day.date].iloc[:-1]
        rates, year = zero_rates(known.iloc[-1]), known[known.index > known.index[-1] - pd.DateOffset(years=1)]
        assert day.var == pytest.approx(var(payer(rates) - payer(rates * (1 + by_quarter(year.pct_change())))))
        assert day.loss == pytest.approx(payer(rates) - payer(zero_rates(quotes.loc[day.date])), abs=1e-3)
    assert summary.exceptions == (days.loss > days["var"]).sum() >= 10
    assert (summary.zone, summary.multiplier) == ("red", 4)
    assert summary.christoffersen_p < 0.001 and "is red" in found.warnings[0]


def test_reference_values_of_the_backtests_statistics():
    assert kupiec(57, 1043, 0.05) == pytest.approx(0.46147, abs=5e-6)
    assert christoffersen(932, 53, 53, 4) == pytest.approx(0.25866, abs=5e-6)
    found = pd.DataFrame([verdict(np.arange(250) < count, 0.99) for count in range(12)])
    assert found.zone.tolist() == ["green"] * 5 + ["amber"] * 5 + ["red"] * 2
    assert found.multiplier[3:].tolist() == [3, 3, 3.4, 3.5, 3.65, 3.75, 3.85, 4, 4]
    assert found.frtb_multiplier[3:].tolist() == [1.5, 1.5, 1.7, 1.76, 1.83, 1.88, 1.92, 2, 2]
    assert found.kupiec_p[0] == pytest.approx(0.02498, abs=1e-5)  # χ² above -500 log 0.99.
    assert np.isnan(verdict(np.zeros(100, bool), 0.99)["multiplier"])


def with_lookup(run, folder, text):
    (folder / "lookup.csv").write_text(text)
    return run | {"studies": {"risk": {"type": "historical_risk", "lookup": str(folder / "lookup.csv")}}}


def test_an_exported_table_stands_in_for_its_history(tmp_path):
    trades = {"netting_set": "pay"}, {"netting_set": "receive", "direction": "receive", "maturity": "10Y"}
    run = risk_run(tmp_path, random_curves(), *trades, window=YEAR, data_models=[*MODELS, "level_linear"])
    looked_up = with_lookup(run, tmp_path, to_csv(findings(run)["risk"].tables["lookup"]))
    for level in ("0.6%", "3%", "9%"):
        curve = {"market.curve.quotes": {"1Y": level}}
        ratios = risk_of(looked_up | {"histories": {}}, curve) / risk_of(run, curve)
        # The coupons' tenors move less than fully with the last one, which the table cannot know.
        assert len(ratios) == 12 and ratios.between(0.98, 1.03).all()


TABLE = "measure,tenor,level,up,down\n" + "".join(
    f"{measure},{tenor},{level}%,{up * size}bp,{down * size}bp\n"
    for measure, size in (("VaR", 1), ("ES", 2))
    for tenor, level, up, down in (("2Y", 2, 10, 20), ("2Y", 6, 50, 20), ("5Y", 0, 40, 30))
)


def test_a_written_table_moves_each_tenor_against_the_book(tmp_path):
    trades = {"netting_set": "pay"}, {"netting_set": "curve"}
    run = risk_run(
        tmp_path, random_curves()[:5], *trades, {"netting_set": "curve", "direction": "receive", "maturity": "2Y"}
    )
    risk, flat = risk_of(with_lookup(run, tmp_path, TABLE)), np.full(21, 0.03)
    assert risk["pay", "lookup", "es"] == pytest.approx(
        payer(flat) - payer(flat - np.interp(QUARTERS, [2, 5], [0.004, 0.006])), rel=1e-4
    )
    # To first order: the 5Y rate falls by 30bp, and the 2Y rate rises by 20bp.
    assert risk["curve", "lookup", "var"] == pytest.approx(1e6 * (5 * 0.87 * 0.003 + 2 * 0.94 * 0.002), rel=0.05)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TABLE + "var,24M,2%,1bp,1bp\n", "row 8: has the measure, tenor and level of .* row 2"),
        (TABLE + "var,7Y,2%,1bp,-1bp\n", "row 8: down: "),
        (TABLE.partition("ES")[0], "has no es rows"),
        ("measure,tenor,level,up,down,holding_days\nvar,1Y,1%,1bp,1bp,5\n", "holding_days: is 10, but .* is for 5"),
    ],
    ids=["twice", "negative", "no ES", "holding period"],
)
def test_a_bad_table_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        findings(with_lookup(risk_run(tmp_path, random_curves()[:5]), tmp_path, text))


@pytest.mark.parametrize("rates", [LMM, pytest.param(HULL_WHITE, marks=pytest.mark.slow)], ids=["lmm", "hull_white"])
def test_lifetime_risk_starts_from_these_figures_under_every_model_and_table(tmp_path, rates):
    option = {"type": "swaption", "position": "short", "start": "1Y", "maturity": "2Y", "netting_set": "option"}
    level = {"kind": "level_quadratic", "coefficients": [0.2, -4, 30], "spread": "shifted_relative"}
    models = [*MODELS, "shifted_relative", {"kind": "level_linear", "spread": "absolute"}, level]
    run, _, _ = two_curve_run(tmp_path, {}, option, data_models=models, scenarios="rates")
    run["scenarios"] = {"rates": rates | {"paths": 16, "horizon": "5Y", "step": "1Y"}}

    def both(study):
        found = findings(run | {"studies": {"today": study, "life": study | {"type": "lifetime_risk"}}})
        today, life = found["today"].tables["risk"].set_index(KEYS).value, found["life"].tables["profile"]
        assert len(today) == 20 and (life.query("time == 1")["mean"] > 0).all()
        np.testing.assert_allclose(life.query("time == 0").set_index(KEYS)["mean"][today.index], today, rtol=1e-3)
        return found["today"].tables

    (tmp_path / "lookup.csv").write_text(to_csv(both(run["studies"]["risk"])["lookup"]))
    both({"type": "historical_risk", "lookup": str(tmp_path / "lookup.csv"), "scenarios": "rates"})


def test_stressed_var_of_par_swaps_on_public_data():
    expected = {
        "relative": [(0.34, 0.25), (2.14, 1.95), (6.64, 7.08), (11.80, 14.28), (14.75, 20.55)],
        "absolute": [(1.03, 1.13), (3.15, 3.41), (6.53, 8.94), (9.97, 15.62), (11.71, 20.51)],
    }
    risk = findings(reference("acceptance/stressed-var.toml"))["stressed"].tables["risk"].set_index(KEYS).value
    for model, figures in expected.items():
        ours = [[risk[f"{side}-{years}Y", model, "var"] for side in ("receive", "pay")] for years in (2, 5, 10, 20, 30)]
        np.testing.assert_allclose(ours, figures, rtol=0.04)


LATER = [date(2014, 1, 2), date(2015, 12, 31)]


@pytest.mark.parametrize(
    ("key", "settings"),
    [
        ("window", {"window": LATER}),
        ("look_back", {"window": "worst", "look_back": LATER}),
        ("include_stress", {"include_stress": [date(2015, 1, 2), date(2015, 6, 30)]}),
        ("backtest", {"backtest": [date(2015, 12, 1), date(2015, 12, 31)]}),
        ("fit_window", {"data_models": [{"kind": "level_linear", "fit_window": LATER}]}),
    ],
)
def test_every_use_of_days_after_as_of_is_warned_of(tmp_path, key, settings):
    run = risk_run(tmp_path, random_curves(), **settings)
    assert not any("after as_of" in text for text in findings(run)["risk"].warnings)
    warnings = findings(run | {"as_of": date(2014, 6, 2)})["risk"].warnings
    assert [text.split()[1] for text in warnings if "after as_of" in text] == [key]


def test_a_history_that_stops_a_week_early_is_warned_of(tmp_path):
    assert not findings(risk_run(tmp_path, random_curves()[:-1]))["risk"].warnings
    (warning,) = findings(risk_run(tmp_path, random_curves()[:-5]))["risk"].warnings
    assert "only from 2015-02-06 to 2016-01-29" in warning


def test_stale_quotes_are_not_taken_for_a_hedge(tmp_path):
    (warning,) = findings(risk_run(tmp_path, random_curves(volatility=0.0)))["risk"].warnings
    assert "stale" in warning
    hedged = risk_run(tmp_path, random_curves(), {}, {"direction": "receive", "netting_set": "hedge"})
    assert "offset each other" in findings(hedged)["risk"].warnings[0]


def test_a_backtest_after_the_history_is_told_where_that_ends(tmp_path):
    with pytest.raises(InputError, match=r"backtest: .* no whole curve from 2016-03-03 .* is of 2016-02-05"):
        findings(risk_run(tmp_path, random_curves(), backtest=[date(2016, 3, 3), date(2016, 5, 4)]))


def test_a_level_fit_on_negative_rates_is_offered_a_shift(tmp_path):
    with pytest.raises(InputError, match=r"undefined through zero\. Set a shift"):
        findings(risk_run(tmp_path, random_curves() - 0.035, data_models=["level_linear"]))


def test_days_that_a_long_trade_takes_out_of_the_search_are_warned_of_and_can_be_brought_back(tmp_path):
    quotes = random_curves()
    quotes["2012-05-07":] -= 0.01
    quotes.loc["2012", "10Y"] = np.nan
    alone = findings(risk_run(tmp_path, quotes, {"maturity": "4Y"}, window="worst"))["risk"]
    assert not alone.warnings
    run = risk_run(tmp_path, quotes, {"maturity": "4Y"}, {"maturity": "9Y", "notional": 1}, window="worst")
    found = findings(run)["risk"]
    assert found.headlines[0].value < 0.6 * alone.headlines[0].value
    for text in (found.answer, found.warnings[0]):
        assert "261 days were left out because they have no 10Y quote" in text
    assert "search ran from 2013-01-01" in found.answer
    assert "histories.past.clean = { outliers = false }" in found.warnings[0]
    mended = findings(run, {"histories.past.clean": {"outliers": False}})["risk"]
    assert mended.headlines[0].value == pytest.approx(alone.headlines[0].value, rel=1e-5)


def test_a_data_model_that_sends_rates_negative_is_flagged_and_can_be_floored(tmp_path):
    quotes, floored = random_curves(), {"kind": "absolute", "name": "floored", "floor": 0}
    run = risk_run(tmp_path, quotes, window=YEAR, data_models=[*MODELS, floored])
    found = findings(run, {"market.curve.quotes": {"1Y": "0.1%"}})["risk"]
    shocked, before = 0.001 + by_quarter(quotes.loc["2013"].diff(10)), payer(np.full(21, 0.001))
    windows = found.tables["windows"]
    assert list(windows.negative_shocks) == [(shocked < 0).any(axis=1).sum(), 0, 0]
    assert list(windows.lowest_rate[[0, 2]]) == pytest.approx([shocked.min(), 0])
    assert [text.split('"')[1] for text in found.warnings if "negative" in text] == ["absolute"]
    risk = found.tables["risk"].set_index(KEYS).value
    assert risk["book", "absolute", "var"] > risk["book", "floored", "var"]
    assert risk["book", "floored", "var"] == pytest.approx(var(before - payer(np.maximum(shocked, 0))))
    table = found.tables["lookup"].query("data_model == 'floored'")
    assert (table.down <= table.level.clip(lower=0) + 1e-15).all() and table.down.max() > 0.001


def test_a_bond_that_outlives_the_swaps_is_shocked_at_its_own_tenor(tmp_path):
    quotes, times = random_curves(), np.arange(1, 11)
    bond = {"type": "bond", "direction": "long", "maturity": "10Y", "fixed_frequency": "1Y", "netting_set": ""}
    risk = findings(risk_run(tmp_path, quotes, {"maturity": "1Y"}, bond, window=YEAR))["risk"].tables["risk"]
    moves = np.array([np.interp(times, YEARS, row) for row in quotes.loc["2013"].diff(10).dropna().to_numpy()])
    losses = -np.expm1(-moves * times) @ (1e6 * (0.03 + (times == 10)) * np.exp(-0.03 * times))
    assert risk.query("measure == 'var'").value.iloc[-1] == pytest.approx(var(losses))
