"""The step check, against the same study run by hand at half the step."""

import math

import pytest

import tenorcube
from support import FLAT, HULL_WHITE, findings
from tenorcube.flows.plan import make_plan
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.loading import load_run
from tenorcube.schemas.results import Findings, Headline
from tenorcube.schemas.units import Period
from tenorcube.studies.step_check import StepCheck

EXPOSURE = {"type": "exposure", "scenarios": "rates"}
FUNDING = {"type": "nsfr_fva", "scenarios": "rates", "spreads": {"2Y": "50bp"}, "initial_margin": 1e5}
INCOME = {"type": "income", "scenarios": "rates", "notional": 1e6, "strategies": {"wait": {"kind": "floating"}}}
CHECKED = {"step_check": True}
LMM = {"model": "lmm", "volatility": "10%", "paths": 256, "seed": 1, "horizon": "2Y", "step": "3M"}


@pytest.fixture
def run_of(tmp_path):
    (book := tmp_path / "book.csv").write_text("id,direction,notional,rate,maturity,netting_set\nT,pay,10mm,4%,2Y,A\n")

    def run(study, rates=HULL_WHITE, **changes):
        own = rates | {"paths": 256, "seed": 1, "horizon": "2Y", "step": "1Y"} | changes
        return FLAT | {"portfolio": book, "scenarios": {"rates": own}, "studies": {"study": study}}

    return run


def checked(before, after, scale="money"):
    """`before` and `after` are a headline's value and its standard error."""
    both = (Findings("", "", "", {}, [Headline("x", "X", value, scale, error)]) for value, error in (before, after))
    return StepCheck("6M", "3M", []).added_to(*both)


@pytest.mark.parametrize("study", [EXPOSURE, FUNDING, INCOME], ids=lambda study: study["type"])
def test_the_table_holds_the_study_at_both_steps(run_of, study):
    found = findings(run_of(study | CHECKED))["study"]
    table = found.tables["step_check"].set_index("figure")
    plain, halved = (findings(run_of(study, **own), only="study")["study"] for own in ({}, {"step": "6M", "seed": 2}))
    assert found.headlines == plain.headlines
    for before, after in zip(plain.headlines, halved.headlines, strict=True):
        row = table.loc[before.key]
        assert (row.value, row.half_step, row.move) == (before.value, after.value, after.value - before.value)
        if before.error:
            assert row.move_se == math.hypot(before.error, after.error)
    assert ("More than accuracy" in found.notes[-1]) == (study is not EXPOSURE)


@pytest.mark.parametrize(("step", "half"), [("1Y", "6M"), ("3M", "1.5M"), ("1M", "0.5M"), ("2W", "7D"), ("1W", "3.5D")])
def test_any_step_has_a_half(step, half):
    halved = Period.parse(step).halved()
    assert (str(halved), 2 * halved.years) == (half, Period.parse(step).years)
    assert halved.times(2) == Period.parse(step)


@pytest.mark.parametrize("rates", [HULL_WHITE, LMM], ids=lambda rates: rates["model"])
def test_a_quarter_is_halved_to_an_eighth_of_a_year(run_of, rates):
    run = run_of(FUNDING | CHECKED, rates, step="3M")
    assert make_plan(load_run(run)).scenarios["rates (half step)"].grid.step == 0.125
    fva = findings(run)["study"].tables["step_check"].iloc[0]
    assert fva.half_step == pytest.approx(fva.value, rel=0.2)


def test_a_peak_between_the_dates_is_a_warning(run_of):
    """A 2Y swap that is out of the money has no exposure today, and none at its end."""
    found = findings(run_of(EXPOSURE | CHECKED, paths=8192, step="2Y"))["study"]
    assert list(found.tables["step_check"].beyond_noise) == [False, True]
    assert "at a step of 2Y, but" in found.warnings[-1]


@pytest.mark.parametrize(
    ("before", "after", "has_moved"),
    [
        ((100, 3), (114, 4), False),
        ((100, 3), (84, 4), True),
        ((1000, None), (1000.9, None), False),
        ((1000, None), (1001.1, None), True),
        ((1e-9, 0), (-3e-9, 0), False),
        ((math.nan, None), (math.nan, None), False),
        ((1, 1), (math.nan, None), True),
        (("green", None), ("red", None), True),
    ],
)
def test_what_counts_as_a_move(before, after, has_moved):
    assert len(checked(before, after).warnings) == has_moved


def test_the_warning_gives_both_figures():
    assert checked((0.01, 3e-4), (0.012, 4e-4), "bp").warnings == [
        "Step check: X is 100.0bp ± 3.0bp at a step of 6M, but 120.0bp ± 4.0bp at 3M: a move of 4.0 standard errors."
    ]


def test_hull_white_keeps_its_calibration(run_of, tmp_path):
    """The 6M quote is too short for a step of 1Y, and would pull a new calibration at 6M."""
    (quotes := tmp_path / "vols.csv").write_text("expiry,1Y\n6M,90bp\n1Y,70bp\n")
    run = run_of(EXPOSURE | CHECKED, volatility="calibrated")
    run["market"] = run["market"] | {"swaption_vols": {"file": quotes, "quote": "normal"}}
    first, second = (own.model.volatility for own in make_plan(load_run(run)).scenarios.values())
    assert first == second


def test_what_cannot_be_halved_is_refused(run_of):
    with pytest.raises(InputError, match=r"studies\.study\.step_check.*half its step.*2,400 forward rates"):
        make_plan(load_run(run_of(EXPOSURE | CHECKED, LMM, horizon="1M", step="1M", maturity="100Y")))
    with pytest.raises(InputError, match="this study names none"):
        load_run(run_of({"type": "historical_risk"} | CHECKED))


def test_a_whole_run_reports_the_check_and_keeps_its_set(run_of, tmp_path):
    results = tenorcube.run(run_of(EXPOSURE | CHECKED, step="3M"), tmp_path / "out", direct=True, workers=1)
    assert list(results.studies) == ["study"]
    assert list(results.studies["study"]["step_check"].figure) == ["value", "peak_pfe"]
    assert results.scenarios["rates (half step)"].time[1] == 0.125
    assert "Step check" in (results.folder / "report.html").read_text(encoding="utf-8")
