"""Whatever users call a netting set, a trade, a column or a file, it stays text in everything that a run writes."""

import csv
import io
import re
import shutil
from html.parser import HTMLParser

import openpyxl
import pandas as pd
import pytest

import tenorcube
from support import FLAT, HULL_WHITE
from tenorcube.reports.csv_tables import column_types, from_csv, to_csv
from tenorcube.reports.figures import figure
from tenorcube.schemas.charts import YEARS, Chart, Line
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.loading import load_run

MARKUP = ['<img src=x onerror="window.ran=1">', "</script><script>window.ran=1</script>", '<a href="#x">link</a>']
FORMULAS = ["=1+1", "+1+1", "-1+1", "@SUM(1)", "{=1+1}", '=HYPERLINK("#x")', "＝1+1"]
NAMES = [*MARKUP, *FORMULAS, "../../outside", "{{ 7 * 7 }}", "[bold]x[/]", "'quoted"]


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("texts")
    with (book := folder / "<u>book.csv").open("w", newline="", encoding="utf-8") as file:
        rows = csv.writer(file)
        rows.writerow(["id", "direction", "notional", "rate", "start", "maturity", "netting_set", MARKUP[0]])
        rows.writerow([MARKUP[1], "pay", "1mm", "3%", "2010-01-04", "2011-01-04", "matured", "x"])
        rows.writerows([f"T{n}", "pay", "1mm", "3%", "", "2Y", name, "x"] for n, name in enumerate(NAMES))
    scenarios = {"rates": HULL_WHITE | {"paths": 64, "horizon": "2Y", "step": "1Y"}}
    studies = {"exposure": {"type": "exposure", "scenarios": "rates"}}
    run = FLAT | {"portfolio": book, "scenarios": scenarios, "studies": studies}
    return tenorcube.run(run, folder / "deep" / "out", direct=True, workers=1)


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.texts.append(data)


def test_the_report_shows_markup_as_it_was_typed(results):
    page = Page(results.folder / "report.html")
    assert not [tag for tag, attributes in page.tags if tag in ("img", "u") or attributes.get("href") == "#x"]
    assert "window.ran=1" not in page.texts
    shown = "\n".join(text for text in page.texts if len(text) < 1000)
    assert all(name in shown for name in (*MARKUP, "<u>book.csv"))


@pytest.mark.slow
def test_charts_draw_markup_as_text(results):
    from playwright.sync_api import sync_playwright

    if not (program := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("Chromium is not installed")
    with sync_playwright() as driver:
        page = driver.chromium.launch(
            executable_path=program, args=["--host-resolver-rules=MAP * ~NOTFOUND"]
        ).new_page()
        page.set_default_timeout(300_000)
        page.goto((results.folder / "report.html").as_uri())
        page.wait_for_selector("body.drawn")
        chart = Chart("Names", YEARS, YEARS, [Line(name, [0, 1], [0, 1]) for name in MARKUP])
        page.evaluate("figure => Plotly.newPlot(document.querySelector('.chart'), figure).then(() => 0)", figure(chart))
        assert page.evaluate("window.ran") is None
        assert page.locator(".chart a, .chart img").count() == 0
        assert page.locator(".chart").first.locator(".legendtext").all_text_contents() == MARKUP


def test_the_workbook_has_no_formula_and_no_outside_link(results):
    book = openpyxl.load_workbook(results.folder / "results.xlsx")
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert not [cell for cell in cells if cell.data_type == "f" or (cell.hyperlink and cell.hyperlink.target)]
    assert {*NAMES} <= {cell.value for cell in cells}


def test_no_cell_of_a_csv_file_starts_a_formula_and_names_read_back_whole(results):
    for path in results.folder.rglob("*.csv"):
        cells = {cell for row in csv.reader(io.StringIO(path.read_text(encoding="utf-8"))) for cell in row}
        assert not [cell for cell in cells if re.match(r"[=+\-@＝]", cell) and not re.fullmatch(r"-[\d.e-]+", cell)]
    assert {*results.studies["exposure"]["profile"].netting_set} == {*NAMES}


def test_nothing_is_written_outside_the_output_folder(results):
    folder = results.folder.parents[1]
    outside = [path.name for path in folder.rglob("*") if not path.is_relative_to(results.folder)]
    assert sorted(outside) == ["<u>book.csv", "deep"]


@pytest.mark.parametrize("name", ["../up", "/root", "a/b", "a\\b", "..", "C:", "x\x00", "x\n"])
@pytest.mark.parametrize("table", ["scenarios", "studies"])
def test_a_name_that_could_be_a_path_is_refused(table, name):
    run = FLAT | {"scenarios": {"rates": HULL_WHITE}, "studies": {}}
    run[table] |= {name: HULL_WHITE if table == "scenarios" else {"type": "exposure", "scenarios": "rates"}}
    with pytest.raises(InputError, match="may hold only letters"):
        load_run(run)


def test_titles_and_padded_cells_are_guarded_too_and_negative_numbers_are_not(tmp_path):
    table = pd.DataFrame({"=title": [" =1", "\t=1", "a;=1", "'", None], "amount": [-1.5, -0.0, 2.0, 3.0, 4.0]})
    text = to_csv(table)
    rows = [["'=title", "amount"], ["' =1", "-1.5"], ["'\t=1", "0.0"], ["a;'=1", "2.0"], ["''", "3.0"], ["", "4.0"]]
    assert list(csv.reader(io.StringIO(text, newline=""))) == rows
    (path := tmp_path / "table.csv").write_bytes(text.encode())
    pd.testing.assert_frame_equal(from_csv(path, column_types(table)), table)


def test_a_carriage_return_does_not_start_a_row():
    assert to_csv(pd.DataFrame({"name": ["a\r=1"]})) == 'name\n"a\n=1"\n'
