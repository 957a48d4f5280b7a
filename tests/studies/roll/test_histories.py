from datetime import date
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

from roll_by_hand import MONTH, TENORS, Terms, best, gradients, replay, study, wandering
from tenorcube.schemas.errors import InputError

CURVES = wandering(1)
CASES = {
    "the paper's": ({}, Terms(), 0.03),
    "two weeks of 8M": (
        {"horizon": "8M", "buffer": "2W", "bid_ask": 0.5},
        Terms(8 * MONTH, Fraction(14, 365), 0.5),
        0.03,
    ),
    "3M of 15M": ({"horizon": "15M", "buffer": "3M", "bid_ask": 0.9}, Terms(15 * MONTH, 3 * MONTH, 0.9), 0.03),
    "no buffer": ({"horizon": "6M", "buffer": "0D"}, Terms(6 * MONTH, Fraction(0)), 0.03),
    "through zero": ({"horizon": "9M"}, Terms(9 * MONTH), 0.0),
    "sold at a loss": ({"horizon": "9M", "resale": "at_a_loss", "floor": -0.01}, Terms(9 * MONTH, at_a_loss=True), 0.0),
    "own spread": ({"horizon": "9M", "spreads": {"6M": "50bp", "2M": "10bp"}}, Terms(9 * MONTH), 0.005),
}


def by_date(found, column="cost"):
    return found.tables["costs"].pivot(index="date", columns="strategy", values=column)


def seen_from(curves, start, has_spread=False):
    """The zero rate, the gradient and the 1M rate, some years after a start date."""
    days, rates = (curves.index - start).days.to_numpy(), curves.to_numpy()
    gradient, short = gradients(days / 365, curves["1M"]), curves["1M"].to_numpy()

    def row(time):
        return np.searchsorted(days, round(365 * time), "right") - 1

    def zero(time, tenor):
        spread = has_spread * np.interp(float(tenor), [2 / 12, 0.5], [0.001, 0.005])
        return np.interp(float(tenor), list(TENORS.values()), rates[row(time)]) + spread

    return zero, lambda time: gradient[row(time)], lambda time: short[row(time)]


@pytest.mark.parametrize("case", CASES)
def test_realised_costs_are_those_of_a_replay_loan_by_loan_and_none_beats_its_bound(tmp_path, case):
    settings, terms, level = CASES[case]
    curves = wandering(2, level=level)
    found = study(tmp_path, {"a": curves}, calibration="2Y", **settings)
    costs = by_date(found)
    for number, (start, row) in enumerate(costs[::29].iterrows()):
        zero, gradient, short = seen_from(curves, start, "spreads" in settings)
        expected = replay(terms, zero, gradient, short, floor=settings.get("floor", 0.0))
        if number % 4 == 1:
            expected["perfect_reoptimised"] = terms.least(zero)
        assert row[list(expected)].to_dict() == pytest.approx(expected, abs=1e-12)
    assert (costs.drop(columns=["reoptimised", "perfect_reoptimised"]).min(axis=1) == costs.perfect).all()
    assert (costs.min(axis=1) == costs.perfect_reoptimised).all()
    assert (found.tables["strategies"].regret >= 0).all()


def test_the_summary_is_the_mean_over_each_samples_wednesdays(tmp_path):
    found = study(tmp_path, {"a": CURVES}, start=date(2000, 3, 1), end=date(2002, 10, 2), calibration="1Y")
    costs, summary = by_date(found), found.tables["summary"].set_index("sample")
    assert list(costs.index) == list(pd.date_range("2000-03-01", "2002-10-02", freq="7D"))
    for sample, rows in (("calibration", costs[:"2001-02-28"]), ("out_of_sample", costs["2001-03-01":])):
        q, ewma, perfect = rows[["q", "ewma", "perfect"]].mean()
        figures = summary.loc[sample, ["q_minus_ewma", "ewma_minus_perfect", "efficiency"]]
        assert list(figures) == pytest.approx([q - ewma, ewma - perfect, (q - ewma) / (q - perfect)])


@pytest.mark.parametrize("as_of", [None, date(2002, 6, 16), date(2000, 9, 1)])
def test_the_recommendation_is_the_cheapest_forecast_on_the_last_curve_up_to_as_of(tmp_path, as_of):
    day = CURVES[: str(as_of or "2100")].index[-1]
    zero, gradient, short = seen_from(CURVES, day)
    drift = max(0.3 * gradient(0), -max(short(0), 0))
    assert abs(gradient(0)) > 0.005
    buffered, free = (
        terms.costs(lambda time, tenor: zero(0, tenor) + drift * time) for terms in (Terms(), Terms(buffer=Fraction(0)))
    )
    table = study(tmp_path, {"a": CURVES}, as_of, calibration="2Y").tables["recommendation"].set_index("strategy")
    row, least = table.loc["ewma"], min(buffered.values())
    assert (row.date, row.roll) == (day, pytest.approx(best(buffered)))
    assert (row.expected_cost, row.buffer_cost) == pytest.approx((least, least - min(free.values())))
    assert (table.tenor["q"], table.expected_cost["q"]) == ("1Y", pytest.approx(CURVES["1Y"][day]))


def test_on_a_flat_curve_that_never_moves_all_fund_to_term_and_the_buffer_is_free(tmp_path):
    found = study(tmp_path, {"a": 0 * CURVES + 0.02}, calibration="2Y", ewma="calibrate")
    np.testing.assert_allclose(found.tables["costs"][["roll", "cost"]], [[1, 0.02]] * len(found.tables["costs"]))
    np.testing.assert_allclose(found.tables["recommendation"].buffer_cost, 0, atol=1e-15)
    assert found.tables["summary"][["efficiency", "t_stat", "t_stat_hac"]].isna().all(axis=None)


def test_only_the_rolls_that_are_given_are_chosen(tmp_path):
    found = study(tmp_path, {"a": CURVES}, calibration="2Y", rolls=["6M", "3M"])
    assert set(found.tables["costs"].roll) == {0.25, 0.5}
    start, row = next(by_date(found).iterrows())
    realised = Terms().costs(seen_from(CURVES, start)[0])
    assert row.perfect == pytest.approx(min(realised[3 * MONTH], realised[6 * MONTH]))


@pytest.mark.parametrize(
    ("curves", "as_of", "words"),
    [
        (CURVES.drop(CURVES["2001-03":"2001-04"].index), None, "priced on a curve over 7 days old"),
        (CURVES, date(2010, 1, 1), "The recommendation is for that date, not for as_of"),
        (CURVES.drop(columns=["1W", "1M"]), None, "its shortest tenor is 3M"),
        (CURVES - 0.04, None, 'Set resale = "at_a_loss"'),
        (CURVES, date(2000, 1, 13), "only 10 days of curves behind it"),
        (CURVES, None, "too few to trust a t"),
    ],
)
def test_what_could_mislead_is_warned_of(tmp_path, curves, as_of, words):
    assert words in " ".join(study(tmp_path, {"a": curves}, as_of, calibration="2Y", additions=[]).warnings)


def test_rates_that_were_meant_as_percentages_are_warned_of(tmp_path):
    settings = {"spreads": {"1M": "5bp", "1Y": 0.35}, "ewma": {"threshold": 0.5}, "floor": -1}
    warnings = study(tmp_path, {"a": CURVES}, calibration="2Y", additions=[], **settings).warnings
    doubted = [text.split(". ")[0] for text in warnings if "A bare" in text]
    assert doubted == ["spreads.1Y is 35%", "ewma.threshold is 50%"]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"rolls": ["1M", "3M"]}, "roll 1M must be longer than the buffer 1M"),
        ({"horizon": "3M", "buffer": "3M"}, "horizon 3M must be longer than the buffer 3M"),
        ({"rolls": ["2Y"]}, "roll 2Y is longer than the horizon 1Y"),
        ({"horizon": "3Y"}, 'horizon: 3Y is longer than the curves of history "a", which end at 2Y'),
        ({"calibration": "5Y"}, 'histories: "a" has too little history'),
        ({"start": date(2005, 1, 1)}, '"a" has too little history'),
        ({"calibration": "1Y", "ewma": "calibrate"}, 'ewma: "a" has too little history to calibrate on'),
        ({"as_of": date(2000, 6, 1), "ewma": "calibrate"}, "Choose a later as_of"),
        ({"as_of": date(1999, 1, 1)}, "as_of, 1999-01-01, is before"),
        ({"start": date(2002, 1, 1), "end": date(2001, 1, 1)}, "end 2001-01-01 is before start"),
        ({"additions": [], "kalman": {"noise": 0}}, "kalman would have no effect"),
        ({"ewma": "calibrated"}, "ewma.*calibrate"),
        ({"bid_ask": 75}, "bid_ask"),
    ],
)
def test_bad_settings_are_refused_with_their_place_and_cause(tmp_path, settings, words):
    with pytest.raises(InputError, match=f"studies.roll.*{words}"):
        study(tmp_path, {"a": CURVES}, **{"calibration": "2Y"} | settings)


@pytest.mark.parametrize("slope", [0, 0.008])
def test_on_a_curve_that_never_moves_momentum_saves_nothing_and_the_slope_all(tmp_path, slope):
    still = 0 * CURVES + 0.005 + slope * np.array(list(TENORS.values()), float)
    found = study(tmp_path, {"a": still}, calibration="0D", additions=[])
    figures = {headline.key: headline.value for headline in found.headlines}
    assert figures["momentum_saving"] == 0 and "momentum for 0.00bp" in found.answer
    assert figures["slope_saving"] == figures["saving"]
    assert figures["saving"] > 0.002 if slope else figures["saving"] == 0


def test_days_without_a_whole_curve_are_warned_of(tmp_path):
    curves = CURVES.copy()
    curves.loc[curves.index[100:103], :"1M"] = np.nan
    warnings = " ".join(study(tmp_path, {"a": curves}, calibration="2Y", additions=[]).warnings)
    assert "3 days were left out because they have no 1M quote" in warnings and "histories.a.clean" in warnings
