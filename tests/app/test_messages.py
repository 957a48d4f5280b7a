"""What a user is told, and what is left alone, when a run cannot go ahead."""

import pytest
import tomli_w

from support import FLAT, HULL_WHITE, findings, write_book
from tenorcube._cli import main
from tenorcube.flows.problems import checked_plan
from tenorcube.reports.folder import refuse_overwriting
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.loading import load_run
from tenorcube.schemas.results import show

RUN = FLAT | {
    "scenarios": {"rates": HULL_WHITE | {"paths": 64, "horizon": "1Y"}},
    "studies": {"exposure": {"type": "exposure", "scenarios": "rates"}},
}


def run_file(folder, settings):
    (path := folder / "run.toml").write_text(tomli_w.dumps(RUN | settings))
    return path


def test_check_reports_every_file_at_once(tmp_path):
    (tmp_path / "a.csv").write_text("date,3M,1M\n2016-02-04,1.2,eh\n2016-02-05,oops,1")
    (tmp_path / "b.csv").write_text("date,6M\n2016-02-04,1.2\n2016-02-31,1.3")
    settings = {
        "portfolio": write_book(tmp_path, {"direction": "up"}),
        "histories": {
            "one": {"files": ["a.csv", "b.csv"], "kind": "deposit"},
            "two": {"files": "c.csv", "kind": "ois"},
        },
        "market": FLAT["market"] | {"fixings": ["one"], "swaption_vols": {"file": "vols.csv", "quote": "normal"}},
        "studies": {"exposure": {"type": "exposure", "scenarios": "rates", "quantile": 2}},
    }
    with pytest.raises(InputError) as caught:
        checked_plan(run_file(tmp_path, settings), {})
    for problem in (
        "exposure.quantile",
        '"oops"',
        '"eh"',
        '"2016-02-31"',
        "c.csv: there is no",
        "vols.csv: there is",
        '"up"',
    ):
        assert str(caught.value).count(problem) == 1, problem


@pytest.mark.parametrize(
    ("changes", "remedy"),
    [
        ({"market.swaption_vols": "vols.csv"}, 'swaption_vols = { file = "vols.csv", quote = "normal" }'),
        (
            {"studies.m": {"type": "lifetime_risk", "scenarios": "rates", "history": "h", "window": "worst"}},
            "only historical_risk searches",
        ),
        (
            {"studies.exposure.quantiles": [0.5] * 101},
            "studies.exposure.quantiles: has 101 items, and the limit is 100",
        ),
        ({"studies": {f"s{n}": {} for n in range(501)}}, "studies: has 501 items, and the limit is 500"),
        ({"market.fixings": ["h"] * 1001}, "market.fixings: has 1,001 items, and the limit is 1,000"),
    ],
)
def test_a_message_leads_to_the_fix(changes, remedy):
    with pytest.raises(InputError) as caught:
        load_run(RUN, changes)
    assert remedy in str(caught.value)


def test_money_is_never_shown_below_a_cent(tmp_path):
    assert [show(value, "money") for value in (-5.96e-08, 0.004, 0.256, 12.34)] == ["0", "0", "0.26", "12.3"]
    answer = findings(RUN | {"portfolio": write_book(tmp_path, {"rate": "par", "notional": 1e8})})["exposure"].answer
    assert "e-" not in answer.replace("one-", "")


def test_a_run_stops_before_it_would_replace_the_users_own_files(tmp_path, capsys):
    path = run_file(tmp_path, {"portfolio": write_book(tmp_path, {})})
    own = {"report.html": "My own report.", "summary.json": '{"mine": true}', "manifest.json": "{}"}
    for name, text in own.items():
        (tmp_path / name).write_text(text)
    assert main(["run", str(path), "--out", str(tmp_path), "--direct", "--workers", "1"]) == 2
    assert "holds report.html, summary.json, manifest.json, which no run wrote" in capsys.readouterr().err
    assert {name: (tmp_path / name).read_text() for name in own} == own
    assert not (tmp_path / "store").exists()


@pytest.mark.parametrize("record", ["manifest.json", ".moving"])
def test_only_what_a_run_has_listed_may_be_replaced(tmp_path, record):
    (tmp_path / record).write_text('{"outputs": {"report.html": ""}}')
    for name in ("report.html", "mine.csv"):
        (tmp_path / name).write_text("")
    with pytest.raises(InputError, match=r"holds mine\.csv, which"):
        refuse_overwriting(tmp_path, ["report.html", "mine.csv", "manifest.json"])
