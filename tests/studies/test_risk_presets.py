"""Each preset's own measure and capital."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from made_up_histories import DAYS, ramp_run, random_curves, receiver_loss, risk_run
from support import findings
from tenorcube import InputError

STRESS = [date(2015, 1, 16), date(2016, 1, 15)]


def on_ramp(folder, *trades, **study):
    return findings(ramp_run(folder, *trades, risk={"type": "historical_risk", "history": "past", **study}))["risk"]


def figures(found):
    return {headline.key: headline.value for headline in found.headlines}


@pytest.mark.parametrize(
    ("study", "expected"),
    [
        ({"preset": "frtb_es", "window": "1Y", "stress_window": STRESS}, 1.5 * receiver_loss(0.005)),
        ({"preset": "frtb_es", "window": STRESS, "liquidity_horizon": 40}, 3 * receiver_loss(0.005)),
        ({"preset": "market_svar", "window": STRESS, "holding_days": 5}, 3 * np.sqrt(2) * receiver_loss(0.0025)),
        ({"preset": "market_var", "multiplier": 3.5}, 3.5 * receiver_loss(0.005)),
        ({"preset": "basel_2_5", "holding_days": 1}, 6 * np.sqrt(10) * receiver_loss(0.0005)),
        ({"stress_window": STRESS, "holding_days": 5}, 6 * receiver_loss(0.0025)),
    ],
)
def test_capital_is_the_rules_multiple_of_the_loss_at_its_horizon(tmp_path, study, expected):
    found = on_ramp(tmp_path, **study)
    assert figures(found)["capital"] == found.tables["capital"]["sum"][0] == pytest.approx(expected)
    assert any("Set backtest = true" in text for text in found.warnings) == ("preset" in study)


def test_a_book_without_risk_needs_no_capital_and_no_margin(tmp_path):
    both = {}, {"direction": "pay"}
    assert figures(on_ramp(tmp_path, *both, preset="basel_2_5")) == {"var": 0, "stressed_var": 0, "capital": 0}
    assert figures(on_ramp(tmp_path, *both, preset="im_bcbs", window=STRESS)) == {
        "var": 0,
        "es": 0,
        "initial_margin": 0,
    }


def test_margin_adds_up_netting_sets_that_offset(tmp_path):
    found = on_ramp(
        tmp_path, {}, {"direction": "pay", "netting_set": "b", "notional": 5e7}, preset="im_bcbs", window=STRESS
    )
    assert figures(found)["initial_margin"] == pytest.approx(receiver_loss(0.005) - receiver_loss(-0.01) / 2)


@pytest.mark.parametrize("preset", ["cva_var", "cva_svar", "market_var"])
def test_the_cva_presets_say_that_they_shock_no_cva(tmp_path, preset):
    warnings = on_ramp(tmp_path, preset=preset).warnings
    assert any("not CVA VaR" in text for text in warnings) == preset.startswith("cva")


def test_the_average_is_that_of_sixty_daily_runs(tmp_path):
    quotes = random_curves()
    quotes["2014-12-22":] -= 0.006
    run = risk_run(tmp_path, quotes, preset="market_var")
    found, times = findings(run)["risk"], np.arange(1, 11) / 2
    moves = quotes.diff(10).dropna()
    rates = 0.03 + np.array([np.interp(times, [1, 2, 5, 10], row) for row in moves.to_numpy()])
    bonds = np.exp(-rates * times) - np.exp(-0.03 * times)
    losses = pd.Series(1e6 * (0.015 * bonds.sum(axis=1) + bonds[:, -1]), DAYS[:-10])
    windows = [losses[(losses.index > day - pd.DateOffset(years=1)) & (moves.index <= day)] for day in DAYS[-60:]]
    daily = [np.quantile(window, 0.99, method="inverted_cdf") for window in windows]
    assert np.mean(daily) > 1.1 * daily[-1]
    assert figures(found)["capital"] == pytest.approx(3 * np.mean(daily))
    assert not any("60-day" in text for text in found.warnings)


def test_reported_figures_make_the_average_and_a_jump_today_overrides_it(tmp_path):
    days, file = pd.bdate_range(end="2016-01-15", periods=70), tmp_path / "reported.csv"
    study, today = {"preset": "basel_2_5", "past_figures": str(file)}, receiver_loss(0.005)
    pd.DataFrame({"date": days, "current": 1e5, "stressed": 4e6}).to_csv(file, index=False)
    assert figures(on_ramp(tmp_path, **study))["capital"] == pytest.approx(today + 3 * (59 * 4e6 + today) / 60)
    pd.DataFrame({"date": days, "current": 1e5}).to_csv(file, index=False)
    with pytest.raises(InputError, match=r"reported.csv, rows 12 .*: has no stressed figure"):
        on_ramp(tmp_path, **study)


@pytest.mark.parametrize(("preset", "multiplier"), [("market_svar", 4), ("frtb_es", 2)])
def test_a_red_backtest_raises_the_multiplier(tmp_path, preset, multiplier):
    quotes = random_curves()
    quotes["2015-09-01":] *= np.exp(-0.05 * np.arange(1, 115).clip(max=12) ** 1.3)[:, None]
    found = findings(risk_run(tmp_path, quotes, preset=preset, backtest=True, data_models="relative"))["risk"]
    assert figures(found)["capital"] == pytest.approx(multiplier * found.tables["capital"].stressed[0])
    assert any("goes back to 2007" in text for text in found.warnings) == (preset == "frtb_es")


def test_a_bond_counts_in_var_and_not_in_margin(tmp_path):
    bond = {"type": "bond", "direction": "long", "netting_set": "", "float_frequency": ""}
    found = figures(on_ramp(tmp_path, {}, bond, preset="im_bcbs", window=STRESS))
    assert (found["var"], found["initial_margin"]) == pytest.approx([2 * receiver_loss(0.005), receiver_loss(0.005)])
