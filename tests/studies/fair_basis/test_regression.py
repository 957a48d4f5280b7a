"""The basis here is synthetic, made with the coefficients of the paper's Table 3. No real series is held."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import tenorcube
from support import findings, reference

PAPER = pd.DataFrame({"IG": [0.34564, -46.341, -2.6624], "HY": [1.0125, -45.642, -7.9847]})


def synthetic(persistence, days=2000):
    def wandering(memory):
        return lfilter([np.sqrt(1 - memory**2)], [1, -memory], random.normal(size=days))

    random = np.random.default_rng(3)
    drivers = {"one": 1.0, "LOIS": 0.003 * np.exp(0.5 * wandering(0.98)), "VIX": 0.18 * np.exp(0.3 * wandering(0.98))}
    frame = pd.DataFrame(drivers, pd.bdate_range("2005-01-03", periods=days, name="date"))
    basis = {name: frame.to_numpy() @ PAPER[name].to_numpy() + 0.2 * wandering(persistence) for name in PAPER}
    return frame.drop(columns="one").assign(**basis)


def regress(folder, frame, histories=None, **changes):
    frame.to_csv(folder / "series.csv")
    settings = {"basis": ["desk.IG", "desk.HY"], "libor_ois": "desk.LOIS", "vix": "desk.VIX"} | changes
    histories = {"desk": {"files": str(folder / "series.csv"), "kind": "series"}} | (histories or {})
    return findings({"histories": histories, "studies": {"basis": {"type": "fair_basis", "regression": settings}}})[
        "basis"
    ]


def test_known_coefficients_are_found_and_the_errors_are_the_textbooks(tmp_path):
    found = regress(tmp_path, frame := synthetic(0.8), lags=30)
    table = found.tables["regression"]
    assert (abs(table.coefficient - PAPER.to_numpy().T.ravel()) < 3 * table.error_hac).all()
    assert (table.error_hac > 2 * table.error).all()

    x, y = np.column_stack([np.ones(2000), frame.LOIS, frame.VIX]), frame.IG.to_numpy()
    bread, rows = np.linalg.inv(x.T @ x), table[table.series == "desk.IG"]
    residuals = y - x @ bread @ x.T @ y
    bartlett = np.maximum(1 - abs(np.arange(2000) - np.arange(2000)[:, None]) / 31, 0)
    scores = residuals[:, None] * x @ bread
    np.testing.assert_allclose(rows.error, np.sqrt(np.diag(bread) * (residuals @ residuals) / 1997))
    np.testing.assert_allclose(rows.error_hac, np.sqrt(np.diag(scores.T @ bartlett @ scores)))
    assert found.tables["regression_fit"].r_squared[0] == pytest.approx(1 - residuals.var() / y.var())
    assert not found.warnings


def test_too_few_lags_for_persistent_residuals_are_pointed_out(tmp_path):
    assert "Raise regression.lags" in regress(tmp_path, synthetic(0.98)).warnings[0]


def test_days_are_matched_by_date_within_the_window_and_the_rest_are_counted(tmp_path):
    frame = synthetic(0.0, 200)
    frame.iloc[50:53, 1] = np.nan
    fit = regress(tmp_path, frame, start="2005-01-10", end="2005-05-27").tables["regression_fit"].iloc[0]
    assert list(fit[["observations", "left_out", "first", "last"]]) == [97, 3, "2005-01-10", "2005-05-27"]


def test_a_basis_made_from_the_publishers_vix_and_ted_files_gives_its_coefficients_back(tmp_path):
    vix, ted = reference("data/credit/vix_history_1990_2026.csv"), reference("data/credit/TEDRATE.txt")
    closes = pd.read_csv(vix, index_col=0, parse_dates=True).CLOSE
    lines = map(str.split, ted.read_text().partition("VALUE\n")[2].splitlines())
    spreads = pd.Series({pd.Timestamp(day): float(text) / 100 for day, text in lines if text != "."})
    basis = (0.3 - 46 * spreads - 0.027 * closes).dropna().rename_axis("date").to_frame("IG")
    files = {name: {"files": str(path), "kind": "series"} for name, path in (("vix", vix), ("ted", ted))}
    table = regress(tmp_path, basis, files, basis="desk", libor_ois="ted", vix="vix.CLOSE").tables["regression"]
    np.testing.assert_allclose(table.coefficient, [0.3, -46, -0.027])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"vix": "desk"}, "regression.vix: .* has 5 series. Name one"),
        ({"vix": "desk.VIXX"}, 'Did you mean "VIX"'),
        ({"vix": "cboe"}, 'there is no history "cboe"'),
        ({"vix": "desk.LOIS"}, "move as one"),
        ({"vix": "desk.flat"}, "regression.vix: never changes"),
        ({"start": "2020-01-01"}, "share 0 of the days"),
        ({"lags": 50}, "regression.lags: must be fewer"),
    ],
)
def test_a_regression_that_cannot_be_run_is_refused(tmp_path, changes, words):
    with pytest.raises(tenorcube.InputError, match=words):
        regress(tmp_path, synthetic(0.0, 50).assign(flat=1.5), **changes)


def test_table_3_on_the_published_basis_agrees_with_plain_least_squares():
    files = {"basis": "bond_cds_basis_2003_2020.xlsx", "ted": "TEDRATE.txt", "vix": "vix_history_1990_2026.csv"}
    paths = {name: reference(f"data/credit/{file}") for name, file in files.items()}
    histories = {name: {"files": str(path), "kind": "series"} for name, path in paths.items()}
    histories["basis"] |= {"sheet": "Bases", "columns": {"RatingBin": "series", "cds_bond_basis": "value"}}
    series = {"basis": ["basis.IG", "basis.HY"], "libor_ois": "ted", "vix": "vix.CLOSE", "start": "2005-01-01"}
    study = {"type": "fair_basis", "regression": series | {"end": "2018-03-31", "lags": 250}}
    found = findings({"histories": histories, "studies": {"basis": study}})["basis"]

    days = pd.read_excel(paths["basis"], "Bases", engine="openpyxl", parse_dates=["Date"])
    days = days.pivot(index="Date", columns="RatingBin", values="cds_bond_basis")
    lines = map(str.split, paths["ted"].read_text().partition("VALUE\n")[2].splitlines())
    days["ted"] = pd.Series({pd.Timestamp(day): float(text) / 100 for day, text in lines if text != "."})
    days = days.assign(vix=pd.read_csv(paths["vix"], index_col=0, parse_dates=True).CLOSE, one=1).loc["2005":].dropna()
    expected = np.linalg.lstsq(days[["one", "ted", "vix"]], days[["IG", "HY"]])[0]
    np.testing.assert_allclose(found.tables["regression"].coefficient, expected.T.ravel())
    assert list(found.tables["regression_fit"].r_squared) == pytest.approx([0.49, 0.48], abs=0.005)
    assert "368 days of basis.IG were left out" in found.warnings[0]
