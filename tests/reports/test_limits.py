"""Limits on headline figures."""

import math
import tomllib

import pytest

import tenorcube
from support import FLAT, HULL_WHITE, write_book
from tenorcube.reports.limits import limit_checks
from tenorcube.schemas.loading import load_run
from tenorcube.schemas.results import Findings, Headline, RunOutcome

EXPOSURE = {"type": "exposure", "scenarios": "rates"}
RUN = FLAT | {"scenarios": {"rates": HULL_WHITE | {"paths": 64}}, "studies": {"desk": EXPOSURE, "bank": EXPOSURE}}
HEADLINES = [
    Headline("pfe", "Peak PFE", 64e6, "money", 1e6),
    Headline("nsfr", "Lowest NSFR", 0.98, "percent"),
    Headline("ratio", "Ratio", math.nan),
    Headline("best", "Best policy", "static"),
]


def checked(text, changes=None):
    settings = load_run(RUN | tomllib.loads(f"[limits]\n{text}"), changes).settings.model_dump(mode="json")
    studies = {"desk": Findings("Desk", "", "", {}, HEADLINES)}
    return limit_checks(RunOutcome("run", settings, [], [], {}, {}, studies, {"studies.bank": "It failed."}))


@pytest.mark.parametrize(
    ("text", "status", "words"),
    [
        ('desk.pfe.max = "50m"', "breached", "Peak PFE (desk) is 64.00m ± 1.00m, 14.00m above its limit of 50.00m."),
        ('"desk.pfe" = { min = -1, max = "0.064bn" }', "within", "at least -1 and at most 64.00m"),
        ('desk.nsfr = { min = "100%" }', "breached", "2.00% below its limit of 100.00%"),
        ("desk.nsfr = { min = 0.98 }", "within", "is 98.00%"),
        ("desk.nsfr = { max = 90 }", "unchecked", 'give the unit, as in "90%"'),
        ('desk.pfe = { min = "5%" }', "unchecked", "the figure is money"),
        ("desk.pfes.max = 1", "unchecked", 'Did you mean "pfe"?'),
        ("desk.ratio.max = 1", "unchecked", "not a number"),
        ("desk.best.max = 1", "unchecked", "not a number"),
        ("bank.pfe.max = 1", "unchecked", "the study failed"),
    ],
)
def test_a_limit_is_breached_met_or_said_to_be_unchecked(text, status, words):
    [check] = checked(text)
    assert (check.status, words in check.message) == (status, True), check.message


def test_a_change_replaces_one_side_however_the_key_was_written():
    [check] = checked('"desk.pfe" = { min = 1, max = 2 }', {"limits.desk.pfe.max": "70m"})
    assert (check.status, check.min, check.max) == ("within", 1, 70e6)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("desk.pfe = 5", r"limits: desk\.pfe is not a limit"),
        ("desk.pfe.above = 5", r"limits: desk\.pfe\.above is not a limit"),
        ("desk.pfe = {}", r"limits: desk\.pfe is not a limit"),
        ('desk.pfe.max = "50 million"', r"limits: desk\.pfe: max: '50 million' is not a figure"),
        ("desk.pfe.max = nan", "is not a figure"),
        ('desk.pfe = { min = "2m", max = "1m" }', "min 2m is above max 1m"),
        ("desks.pfe.max = 5", r'limits\.desks\.pfe: there is no study "desks"\. Did you mean "desk"'),
    ],
)
def test_a_bad_limit_is_refused_with_its_place(text, cause):
    with pytest.raises(tenorcube.InputError, match=cause):
        checked(text)


def test_a_breach_heads_the_report_and_is_kept_with_the_inputs(tmp_path):
    limits = {"desk": {"peak_pfe": {"max": 1}, "value": {"max": "1bn"}}, "bank.peak_pfe": {"max": 1}}
    settings = RUN | {"portfolio": write_book(tmp_path, {}), "limits": limits}
    results = tenorcube.run(settings, tmp_path / "out", only="desk", regulatory=True, direct=True, workers=1)
    breach, met = results.summary["limits"]
    assert (breach["status"], met["status"], results.summary["status"]) == ("breached", "within", "complete")
    assert breach["value"] == results.summary["studies"]["desk"]["figures"]["peak_pfe"]
    page = (results.folder / "report.html").read_text(encoding="utf-8").partition("<main>")[2]
    assert page.index("Limit breached") < page.index("1 of 2 limits met") < page.index('class="cards"')
    assert set(load_run(results.folder / "inputs/run.toml").settings.limits) == {"desk.peak_pfe", "desk.value"}
