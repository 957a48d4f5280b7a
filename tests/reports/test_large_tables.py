"""The fast writers against pandas and two readers of workbooks, and what is shown of a long table."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

from tenorcube.reports import cell_texts, workbook
from tenorcube.reports.csv_tables import column_types, from_csv, to_csv, write_csv
from tenorcube.reports.excerpts import excerpt
from tenorcube.reports.page import render_page
from tenorcube.schemas.results import Findings, RunOutcome
from tenorcube.schemas.run_file import RunFile

MIXED = pd.DataFrame(
    {
        "name": [' a,"b" ', None, "<&>é\n😀", "_x0041_\x07", "z"],
        "amount": [1.0, np.nan, -2.5e-7, 1e22, 0.1 + 0.2],
        "count": pd.array([1, 2, None, -4, 5], "Int64"),
        "passed": pd.array([True, None, False, True, True], "boolean"),
        "day": pd.to_datetime(["2016-02-29", "1902-01-01", None, "2150-12-31", "2016-02-29"]),
        "nothing": np.nan,
        "last": range(5),
    }
)


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    monkeypatch.setattr(cell_texts, "_CELLS_AT_ONCE", 2 * len(MIXED.columns))


def outcome_of(tables, **more):
    findings = Findings("Title", "Answer.", "Method.", tables, **more)
    return RunOutcome("run", RunFile().model_dump() | {"studies": {"s": {}}}, [], [], {}, {}, {"s": findings}, {})


@pytest.mark.parametrize("table", [MIXED, MIXED[:0], MIXED[["amount"]], pd.DataFrame({"name": ["", "a", None]})])
def test_csv_is_what_pandas_writes(table):
    assert to_csv(table) == table.to_csv(index=False, lineterminator="\n")


def test_numbers_of_every_size_are_spelled_as_python_does_and_read_back(tmp_path):
    random = np.random.default_rng(1)
    powers = 10.0 ** np.arange(-20, 25)
    values = [random.normal(size=2000) * random.choice(powers, 2000), powers, np.nextafter(powers, 0), [5e-324, np.inf]]
    table = pd.DataFrame({"x": np.concatenate(values)})
    write_csv(table, path := tmp_path / "table.csv")
    assert path.read_text().split()[1:] == [repr(value) for value in table.x.tolist()]
    pd.testing.assert_frame_equal(from_csv(path, column_types(table)), table, check_exact=True)


def test_the_workbook_holds_every_kind_of_cell_in_its_place(tmp_path):
    outcome = outcome_of({"empty": MIXED[:0], "mixed": MIXED}, scales={"amount": "money"})
    workbook.write_workbook(outcome, path := tmp_path / "results.xlsx")
    wanted = MIXED.assign(day=MIXED.day.dt.date).astype(object).where(MIXED.notna(), "").to_numpy().tolist()
    assert CalamineWorkbook.from_path(path).get_sheet_by_name("s mixed").to_python() == [list(MIXED), *wanted]
    book = openpyxl.load_workbook(path)
    assert book["s empty"].max_row == 1
    assert [cell.data_type for cell in book["s mixed"][2]] == ["s", "n", "n", "b", "d", "n", "n"]
    assert [book["s mixed"][cell].number_format for cell in ("B6", "C6", "E6")] == ["#,##0.00", "General", "yyyy-mm-dd"]
    streamed = openpyxl.load_workbook(path, read_only=True)
    assert [row[-1] for row in streamed["s mixed"].values] == ["last", *range(5)]
    streamed.close()


def test_a_sheet_that_is_cut_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "_MOST_ROWS", 3)
    workbook.write_workbook(outcome_of({"mixed": MIXED}), path := tmp_path / "results.xlsx")
    book = openpyxl.load_workbook(path)
    assert book["s mixed"].max_row == 4
    assert book["Contents"]["E2"].value == "Only the first 3 rows are here. All are in tables/s/mixed.csv."


def test_the_report_shows_the_largest_netting_sets():
    table = pd.DataFrame({"netting_set": [f"N{n:03}" for n in range(100)], "value": -np.arange(100.0)})
    page = render_page(outcome_of({"sets": table}, scales={"value": "money"}))
    assert page.index(">N099<") < page.index(">N060<")
    assert ">N059<" not in page
    assert "40 of 100 rows: the largest netting sets by value. All are in tables/s/sets.csv" in page


def test_a_netting_set_keeps_its_rows_together_and_in_order():
    table = pd.DataFrame({"netting_set": [*"abcabc"], "mean": [9, 0, 0, 0, 0, 0], "pfe": [np.nan, 1, 5, np.nan, 5, 2]})
    findings = Findings("", "", "", {}, scales={"mean": "money"}, ranked_by=["peak_pfe", "pfe"])
    assert list(excerpt(table, findings, 5)[0].index) == [1, 4, 2, 5, 0]
    assert excerpt(table.drop(columns="netting_set"), findings, 5)[1] == "The first 5 of 6 rows"
