"""The example's report in headless Chromium, and its workbook."""

import shutil

import openpyxl
import pytest
from playwright.sync_api import sync_playwright

import tenorcube

pytestmark = pytest.mark.slow

MARKS = ".scatterlayer .js-line, .scatterlayer .point, .barlayer .point, .heatmaplayer image"


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return tenorcube.run(out=tmp_path_factory.mktemp("example"), direct=True)


@pytest.fixture(scope="module")
def browser():
    if not (program := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("Chromium is not installed")
    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program, args=["--host-resolver-rules=MAP * ~NOTFOUND"])


@pytest.mark.parametrize("width", [1366, 390])
def test_every_chart_is_drawn_without_an_error_a_request_or_a_sideways_scroll(results, browser, width):
    page, errors, requests = browser.new_page(viewport={"width": width, "height": 800}), [], []
    page.set_default_timeout(300_000)
    page.on("console", lambda message: errors.append(message.text) if message.type == "error" else None)
    page.on("pageerror", lambda error: errors.append(error.message))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(address := (results.folder / "report.html").as_uri())
    page.wait_for_selector("body.drawn")
    marks = page.eval_on_selector_all(".chart", f"charts => charts.map(c => c.querySelectorAll('{MARKS}').length)")
    assert len(marks) > len(results.studies) and min(marks) > 0
    assert errors == []
    assert [url for url in requests if not url.startswith("data:")] == [address]
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.locator("#answers .card").count() == len(results.studies)


def test_the_workbook_lists_every_table_with_frozen_headers_and_number_formats(results):
    book = openpyxl.load_workbook(results.folder / "results.xlsx")
    tables = sum(map(len, [*results.studies.values(), *results.validation.values()]))
    assert book.sheetnames[0] == "Contents"
    assert [row[0].value for row in book["Contents"].iter_rows(min_row=2)] == book.sheetnames[1:]
    assert len(book.sheetnames) == tables + 1
    assert {sheet.freeze_panes for sheet in book} == {"A2"}
    value = book["exposure summary"]["C2"]
    assert value.value == pytest.approx(results.studies["exposure"]["summary"].value[0], rel=1e-14)
    assert value.number_format == "#,##0.00"
