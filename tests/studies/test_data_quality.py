import hashlib

import numpy as np
import pandas as pd
import pytest

from made_up_histories import DAYS, YEAR, random_curves, write_history
from support import findings, market_of, reference
from tenorcube import InputError
from tenorcube.reports.csv_tables import to_csv


def quality(histories, **settings):
    study = {"type": "data_quality", "history": "past", **settings}
    return findings({"histories": histories, "studies": {"quality": study}})["quality"]


def headline(found, key):
    return next(each.value for each in found.headlines if each.key == key)


def test_the_cleaned_set_has_its_hash_and_reads_back_as_a_history(tmp_path):
    quotes = random_curves()
    untouched = quality(write_history(tmp_path, quotes))
    assert untouched.tables["changes"].empty
    quotes.iloc[300, 1], quotes.iloc[400, 3] = 0.31, np.nan
    found = quality(write_history(tmp_path, quotes))
    assert found.tables["changes"].rule.tolist() == ["outlier", "time_gap"]
    file = tmp_path / "cleaned.csv"
    file.write_text(to_csv(found.tables["cleaned"]))
    assert headline(found, "sha256") == hashlib.sha256(file.read_bytes()).hexdigest() != headline(untouched, "sha256")
    again = quality({"past": {"files": str(file), "kind": "zero", "unit": "decimal"}})
    assert again.tables["changes"].empty
    assert headline(again, "sha256") == headline(found, "sha256")


def test_the_rolling_effect_is_that_of_sorting_each_years_changes(tmp_path):
    quotes = random_curves()[["1Y"]]
    quotes.iloc[[300, 330, 360, 390], 0] += 0.02
    tables = quality(write_history(tmp_path, quotes, kind="series"), data_model="relative").tables
    effect = tables["effect"].query("direction == 'up'").set_index("date")
    for name, series in (("raw", quotes["1Y"]), ("cleaned", tables["cleaned"].set_index("date").value)):
        rises = np.sort(series["2012-12-28":"2013-12-27"].pct_change(10).dropna())[::-1]
        tail = 0.025 * len(rises)
        assert effect.loc["2013-12-27", f"var_{name}"] == pytest.approx(rises[2])
        assert effect.loc["2013-12-27", f"es_{name}"] == pytest.approx((rises[:6].sum() + (tail - 6) * rises[6]) / tail)
    assert effect.var_effect["2013-12-27"] < -0.5
    assert not effect.var_effect["2015":].any() and effect.ratio["2015":].isna().all()


def test_coverage_counts_the_current_names_in_the_window(tmp_path):
    names = ["whole", "holed", "gapped", "late", "gone"]
    panel = pd.DataFrame(0.01 * np.arange(1, 6) + np.zeros((len(DAYS), 1)), DAYS, names)
    panel.loc[["2013-03-04", "2013-03-05", "2013-03-18"], "holed"] = np.nan
    panel.loc[["2013-03-04", "2013-03-05", "2013-03-15"], "gapped"] = np.nan
    panel.loc[:"2014", "late"] = panel.loc["2015":, "gone"] = np.nan
    found = quality(write_history(tmp_path, panel, kind="series"), window=YEAR)
    counts = {"ever": 5, "current": 4, "in_window": 3, "throughout_window": 2, "every_day_of_window": 1}
    assert found.tables["coverage"].set_index("quoted").series.to_dict() == counts
    assert headline(found, "coverage") == 0.5
    daily = found.tables["coverage_by_day"].set_index("date")
    assert daily.loc["2013-03-15", ["missing", "with_gaps"]].tolist() == [0.5, 0.5]
    np.testing.assert_allclose(daily.percentile_90, panel.quantile(0.9, axis=1))
    np.testing.assert_allclose(daily.median_current, panel.drop(columns="gone").median(axis=1))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"window": ["2008-09-01", "2009-08-31"]}, "quality.window: is outside .* 2012-01-02 to 2016-02-05"),
        ({"window": ["2013-09-02", "2013-09-04"]}, "quality.window: is too short"),
        ({"data_model": "relative"}, "undefined through zero, and 2Y .* is -0.0039 on 2012-01-09"),
        ({"clean": {"spread_to": "libor"}}, "quality.clean.spread_to: there is no history"),
    ],
)
def test_refusals(tmp_path, settings, message):
    quotes = random_curves()
    quotes.iloc[5, 1] = -0.0039
    with pytest.raises(InputError, match=message):
        quality(write_history(tmp_path, quotes), **settings)


def test_the_spikes_in_fed_funds_are_found():
    histories = {"past": {"files": str(reference("data/h15/DFF.csv")), "kind": "series", "unit": "%"}}
    tables = quality(histories).tables
    changes = tables["changes"].set_index("date")
    famous = changes.loc[["1974-12-31", "1981-07-22", "1985-12-31", "1986-12-30", "1986-12-31"]]
    assert famous.before.tolist() == [0.0387, 0.2236, 0.1346, 0.1617, 0.1435]

    def one_day_spikes(rates):
        rates = rates[rates.index.day_of_week < 5]["1972":"2014"]
        jump, back = rates.diff(), rates.shift(-1) - rates.shift(1)
        return ((jump.abs() > 0.005) & (jump.abs() > 0.1 * rates.shift(1)) & (back.abs() < 0.05 * rates.shift(1))).sum()

    raw = market_of({"histories": histories}).history("past").quotes.iloc[:, 0]
    before, after = one_day_spikes(raw), one_day_spikes(tables["cleaned"].set_index("date").value)
    assert before > 100 and after == 0
    assert "2008-12-16" not in changes.index and "2001-01-04" not in changes.index  # Cuts that stayed.


def test_clean_false_changes_nothing(tmp_path):
    quotes = random_curves()
    quotes.iloc[300, 1], quotes.iloc[400, 3] = 0.31, np.nan
    tables = quality(write_history(tmp_path, quotes, clean=True), clean=False).tables
    assert tables["changes"].empty
    assert tables["tests"].set_index("series").bad_data["2Y"]


def test_whole_and_true_quotes_are_all_covered_and_cleaning_has_no_effect(tmp_path):
    found = quality(write_history(tmp_path, random_curves()), window=YEAR)
    assert {each.key: each.value for each in found.headlines if each.key != "sha256"} == {"changes": 0, "coverage": 1}
