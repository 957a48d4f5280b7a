import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

from made_up_histories import DAYS, random_curves, write_history
from support import FLAT, market_of, write_book
from tenorcube import InputError
from tenorcube.market.cleaning import clean
from tenorcube.market.false_quotes import tail_test
from tenorcube.market.histories import History
from tenorcube.market.missing_quotes import hyman_spline
from tenorcube.schemas.histories import Cleaning
from tenorcube.schemas.units import Period


def history_of(quotes, kind):
    tenors = {} if kind == "series" else {name: Period.parse(name) for name in quotes}
    return History("past", kind, "USD", quotes, tenors)


def changes_of(quotes, kind="swap", base=None, **rules):
    changes = clean(history_of(quotes, kind), Cleaning(**rules), base and history_of(*base)).changes
    return {(quotes.index.get_loc(row.date), row.series): (row.rule, row.after) for row in changes.itertuples()}


def walk(seed, days=DAYS, level=0.03):
    return pd.DataFrame({"rate": level + 3e-4 * np.random.default_rng(seed).normal(size=len(days)).cumsum()}, days)


def test_the_spline_is_quantlibs_and_never_leaves_its_neighbours():
    years, at = np.array([1.0, 2, 3, 5, 10, 30]), np.linspace(1, 30, 300)
    rates = np.array([[1.0, 1.6, 2.0, 2.5, 3.0, 3.05]])
    theirs = ql.MonotonicCubicNaturalSpline(years.tolist(), rates[0].tolist())
    assert max(map(ql.CubicNaturalSpline(years.tolist(), rates[0].tolist()), at)) > 3.1  # The filter has work to do.
    np.testing.assert_allclose(hyman_spline(years, rates, at)[0], [theirs(x) for x in at], rtol=1e-12)

    rough, piece = np.random.default_rng(1).normal(size=(200, 6)), np.searchsorted(years, at).clip(1)
    found, ends = hyman_spline(years, rough, at), np.array([rough[:, piece - 1], rough[:, piece]])
    assert (found > ends.min(axis=0) - 1e-12).all() and (found < ends.max(axis=0) + 1e-12).all()


def test_each_kind_of_gap_is_filled_by_its_own_rule():
    """Rates are linear in the tenor and in time, so both interpolations must restore them."""
    true = pd.DataFrame(0.01 + 1e-4 * np.arange(30)[:, None] + 1e-3 * np.array([0.25, 1, 2, 5, 10]), DAYS[:30])
    quotes = true.set_axis(["3M", "1Y", "2Y", "5Y", "10Y"], axis=1).copy()
    quotes.iloc[2, 2] = np.nan
    quotes.iloc[5:7, 4] = np.nan
    quotes.iloc[10:13, 4] = np.nan
    quotes.iloc[15, :] = np.nan  # A holiday.
    quotes.iloc[18:21, 1:] = np.nan  # Deposits alone.
    quotes.iloc[24:27, 3] = quotes.iloc[25, 4] = np.nan
    expected = {
        (2, "2Y"): ("tenor_spline", true.iat[2, 2]),
        **{(day, "10Y"): ("time_gap", true.iat[day, 4]) for day in (5, 6, 25)},
        **{(day, "10Y"): ("flat", true.iat[day, 3]) for day in (10, 11, 12)},
        **{(day, "5Y"): ("tenor_spline", true.iat[day, 3]) for day in (24, 26)},
        (25, "5Y"): ("time_gap", true.iat[25, 3]),
    }
    assert changes_of(quotes) == {key: (rule, pytest.approx(value)) for key, (rule, value) in expected.items()}
    assert changes_of(quotes, fill=False) == {}


def test_ois_is_extended_at_its_last_spread_to_libor():
    libor = random_curves()[:20]
    ois = libor - [0.001, 0.002, 0.003, 0.004]
    ois.iloc[:5, 2:] = np.nan
    expected = {(day, tenor): libor[tenor].iloc[day] - 0.002 for day in range(5) for tenor in ("5Y", "10Y")}
    found = changes_of(ois, "ois", (libor, "swap"))
    assert found == {key: ("constant_spread", pytest.approx(value)) for key, value in expected.items()}


def test_the_tail_test_passes_normal_changes_and_fails_one_bad_point():
    series = [walk(seed).rate.to_numpy(copy=True) for seed in range(40)]
    tests = [tail_test(each, 0.03, 0) for each in series]
    assert not any(test.finds_bad_data for test in tests)
    # Without its largest 3% a normal has variance 1 - 2 z φ(z) / 0.97, at z = 2.170.
    assert np.mean([test.ratio for test in tests]) == pytest.approx(1.0973, abs=4 * 0.008 / 40**0.5)
    series[0][500] += 0.005
    assert tail_test(series[0], 0.03, 0).finds_bad_data
    assert tail_test(series[0], 0.03, 1).limit != tests[0].limit


@pytest.mark.parametrize("seed", range(10))
def test_planted_errors_are_found_and_the_rest_is_left(seed):
    true = walk(seed, level=0.05)
    true.iloc[900:] += 0.01  # A step that stays is no error.
    errors = {100: 0.003, 200: -0.004, 300: 0.18, 400: 0.003, 401: 0.003, 500: 0.02, 502: 0.02, 504: 0.02}
    errors |= dict.fromkeys(range(700, 705), -0.015)
    quotes = true.copy()
    quotes.iloc[list(errors), 0] += list(errors.values())
    found = changes_of(quotes, "series")
    assert sorted(day for day, _ in found) == sorted(errors)
    assert all(abs(after - true.rate.iloc[day]) < 0.0015 for (day, _), (_, after) in found.items())
    assert found[100, "rate"] == ("outlier", pytest.approx(true.rate.iloc[[99, 101]].mean()))
    assert found[702, "rate"][0] == "spike"
    assert changes_of(true, "series") == {}


def test_without_the_noise_guard_the_rule_is_the_papers():
    quotes = walk(3, pd.bdate_range("1990-01-01", periods=8000))
    quotes.iloc[4000] += 0.02
    steps = np.diff(quotes.rate)
    is_large = np.abs(steps) > np.sort(np.abs(steps))[-240]
    expected = {
        day + offset
        for stay in (1, 2)
        for day in range(len(steps) - stay)
        for offset in range(1, stay + 1)
        if is_large[day : day + stay + 1].tolist() == [True, *[False] * (stay - 1), True]
        and steps[day] * steps[day + stay] < 0
    }
    assert {day for day, _ in changes_of(quotes, "series", noise=0, spike_days=0)} == expected > {4000}


def test_spikes_last_as_long_as_asked_and_take_their_weekend_with_them():
    quotes = walk(1, level=0.05)[:200].reindex(pd.date_range(DAYS[0], DAYS[199])).ffill()
    quotes.loc["2012-03-02":"2012-03-04"] = 0.09  # Friday to Sunday.
    quotes.loc["2012-06-05":"2012-06-07"] = 0.08
    found = changes_of(quotes, "series", spike_days=2, outliers=False)
    middle = pytest.approx(quotes.rate[["2012-03-01", "2012-03-05"]].mean())
    assert list(found.values()) == [("spike", middle), ("weekend_copy", middle), ("weekend_copy", middle)]
    assert len(changes_of(quotes, "series", spike_days=3, outliers=False)) == 6


def test_a_history_is_cleaned_only_if_it_asks_and_its_fixings_never(tmp_path):
    quotes = random_curves().rename(columns={"1Y": "3M"})
    quotes.loc["2016-01-15", "3M"] = 0.3
    run = FLAT | {"portfolio": write_book(tmp_path, {"start": "2016-01-15"})}
    raw, cleaned = (
        market_of(
            run
            | {"histories": write_history(tmp_path, quotes, kind="swap", clean=asks)}
            | {"market": FLAT["market"] | {"fixings": "past"}}
        )
        for asks in (False, True)
    )
    assert raw.history("past").quotes.loc["2016-01-15", "3M"] == 0.3
    assert cleaned.history("past").quotes.loc["2016-01-15", "3M"] < 0.1
    assert "Quotes changed by cleaning: 1 outlier" in cleaned.history("past").describe().facts
    np.testing.assert_array_equal(cleaned.portfolio.flows.fixed.amount, raw.portfolio.flows.fixed.amount)


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"spread_to": "pas"}, r'histories.past.clean.spread_to: there is no history "pas"'),
        ({"spread_to": "past"}, "must be another history"),
        ({"spike_days": 6}, r"histories.past.clean.spike_days: .* 5"),
        ("yes", "histories.past.clean: should be a table"),
    ],
)
def test_refusals(tmp_path, rules, message):
    with pytest.raises(InputError, match=message):
        market_of(FLAT | {"histories": write_history(tmp_path, random_curves()[:50], clean=rules)}).describe()
