"""Equation 6, and that nothing looks ahead."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from roll_by_hand import TENORS, Terms, gradients, study, wandering

MARKETS = {"a": wandering(1, 5.5), "b": wandering(4, 5, level=0.012, first="2000-06-01")}
SETTINGS = {"calibration": "2Y", "ewma": "calibrate", "recalibrate": "6M"}


@pytest.fixture(scope="module")
def calibrated(tmp_path_factory):
    return study(tmp_path_factory.mktemp("curves"), MARKETS, **SETTINGS).tables


def objective(curves, starts):
    """One market's mean saving over term funding, as a function of the three parameters."""
    days, rates = (curves.index - curves.index[0]).days.to_numpy(), curves.to_numpy()
    firsts = (starts - curves.index[0]).days.to_numpy()
    by_tenor = {n: np.array([np.interp(n / 12, list(TENORS.values()), row) for row in rates]) for n in range(1, 13)}

    def rows(time):
        return np.searchsorted(days, firsts + round(365 * time), "right") - 1

    def costs(rate):
        return np.array(list(Terms().costs(rate).values()))

    realised = costs(lambda time, tenor: by_tenor[12 * tenor][rows(time)])
    constant, slope = costs(lambda _, tenor: by_tenor[12 * tenor][rows(0)]), costs(lambda time, _: float(time))

    def saving(decay, thresholds, scales):
        gradient = gradients(days / 365, by_tenor[1], decay / 365)[rows(0)]
        drift = np.multiply.outer(scales, gradient * np.less.outer(thresholds, abs(gradient)))
        drift = np.maximum(drift, -np.maximum(by_tenor[1][rows(0)], 0))
        chosen = (constant + slope[:, None] * drift[..., None, :]).argmin(axis=-2)
        return (realised[-1] - realised[chosen, np.arange(len(starts))]).mean(axis=-1)

    return saving


def test_the_fit_attains_its_objective_and_no_point_of_a_grid_does_better(calibrated):
    fit = calibrated["parameters"].query("market == 'b' and strategy == 'ewma'").squeeze()
    starts = [pd.date_range(own.index[0], fit.date - pd.Timedelta(days=366), freq="W-WED") for own in MARKETS.values()]
    savings = list(map(objective, MARKETS.values(), starts))
    assert fit.starts == sum(map(len, starts))
    attained = np.mean([saving(int(fit.decay[:-1]), fit.threshold, fit.scale) for saving in savings])
    assert fit.q_minus_ewma == pytest.approx(attained)
    for decay in (1, 3, 10, 30, 90, 3650, int(fit.decay[:-1])):
        grid = np.mean([saving(decay, np.arange(60) / 1000, np.arange(21) / 20) for saving in savings], axis=0)
        assert grid.max() <= attained + 1e-12
    assert attained > np.mean([saving(90, 0.005, 0.3) for saving in savings]) + 1e-5


def test_each_strategy_decides_by_the_parameters_that_are_reported(tmp_path, calibrated):
    fits = calibrated["parameters"].query("market == 'a'")
    walk = fits[fits.strategy == "walk_forward"]
    assert walk.date.diff().dt.days.between(181, 184)[1:].all() and walk.starts.is_monotonic_increasing
    for fit, weeks in ((fits.iloc[0], 500), (walk.iloc[1], 25), (walk.iloc[3], 25)):
        ewma = {"decay": fit.decay, "threshold": fit.threshold, "scale": fit.scale}
        fixed = study(tmp_path, {"a": MARKETS["a"]}, calibration="2Y", ewma=ewma, additions=[]).tables["costs"]
        ours, theirs = (
            table[(table.market == "a") & (table.strategy == strategy) & (table.date >= fit.date)].roll[:weeks]
            for table, strategy in ((calibrated["costs"], fit.strategy), (fixed, "ewma"))
        )
        assert list(ours) == list(theirs)


def test_the_order_of_the_markets_changes_no_fit(tmp_path, calibrated):
    swapped = study(tmp_path, dict(reversed(MARKETS.items())), **SETTINGS).tables
    ours, theirs = (
        t["parameters"].set_index(["market", "strategy", "date"]).sort_index() for t in (calibrated, swapped)
    )
    pd.testing.assert_frame_equal(ours, theirs)


def rewritten_after(day):
    """The same markets up to a day, and others from then on."""
    return {
        name: pd.concat([curves[:day], wandering(9, 4, 0.06, first=pd.Timestamp(day) + pd.Timedelta(days=1))])
        for name, curves in MARKETS.items()
    }


@pytest.mark.parametrize("day", ["2001-03-07", "2002-01-09", "2003-07-09"])
def test_changing_the_data_after_a_date_changes_no_decision_up_to_it(tmp_path, calibrated, day):
    def decided(costs):
        # The calibration sample shows the fit on its own data: those are not decisions that anyone could have taken.
        is_decision = (costs["sample"] == "out_of_sample") | ~costs.strategy.isin(["ewma", "mean_es", "reoptimised"])
        rows = costs[is_decision & ~costs.strategy.str.startswith("perfect")]
        return rows.set_index(["market", "strategy", "date"]).roll.unstack([0, 1]).sort_index()

    changed = study(tmp_path, rewritten_after(day), **SETTINGS).tables
    before, after = decided(calibrated["costs"]), decided(changed["costs"])
    pd.testing.assert_frame_equal(before[:day], after[:day], check_exact=True)
    assert before[day:][:30].to_numpy().tolist() != after[day:][:30].to_numpy().tolist()
    before, after = (t["parameters"].query(f"date <= '{day}'").reset_index(drop=True) for t in (calibrated, changed))
    pd.testing.assert_frame_equal(before, after)


def test_with_given_parameters_the_calibration_sample_looks_no_further_either(tmp_path):
    before, after = (
        study(tmp_path, markets, calibration="2Y").tables["costs"].query("date <= '2001-03-07'")
        for markets in (MARKETS, rewritten_after("2001-03-07"))
    )
    is_decision = ~before.strategy.str.startswith("perfect").to_numpy()
    assert list(before.roll[is_decision]) == list(after.roll[is_decision])
    assert list(before.roll[~is_decision]) != list(after.roll[~is_decision])


@pytest.mark.parametrize("as_of", [date(2002, 3, 1), date(2003, 7, 4)])
def test_the_recommendation_sees_nothing_after_as_of(tmp_path, as_of):
    before, after = (study(tmp_path, own, as_of, **SETTINGS).tables for own in (MARKETS, rewritten_after(str(as_of))))
    for table in ("recommendation", "roll_costs"):
        pd.testing.assert_frame_equal(before[table], after[table], check_exact=True)
