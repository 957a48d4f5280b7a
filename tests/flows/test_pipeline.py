"""Whole runs, on real Dask workers."""

import hashlib
import json
import os
import subprocess
import sys

import pytest

import tenorcube
from support import LMM, SLOPED, VASICEK, command, table_bytes, write_book
from tenorcube.studies import exposure


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    out = tmp_path_factory.mktemp("example")
    # As in a bank, where a proxy is set; this one does not answer.
    unproxied = {name: value for name, value in os.environ.items() if name.lower() != "no_proxy"}
    done = command("run", "--out", out, env=unproxied | {"http_proxy": "http://127.0.0.1:9"})
    assert done.returncode == 0, done.stderr
    return out, done


def test_the_example_runs_as_a_prefect_flow_and_leaves_its_results(example):
    out, done = example
    assert "Traceback" not in done.stderr
    assert done.stdout.endswith(f"Report: {out / 'report.html'}\n")
    summary, manifest = (json.loads((out / name).read_text()) for name in ("summary.json", "manifest.json"))
    assert (summary["format"], summary["scenarios"]["lmm"]["reused"]) == (1, False)
    assert {"report.html", "results.xlsx", "tables/exposure/profile.csv"} <= set(manifest["outputs"])
    for name, digest in manifest["outputs"].items():
        assert hashlib.sha256((out / name).read_bytes()).hexdigest() == digest
    assert not list((out / "store").glob("scratch/*"))


def test_the_example_gives_the_figures_in_the_readmes_picture(example):
    assert {"3.28m", "1.66m", "46.1bp", "43.9bp", "-3.5bp", "27.30m", "34.87m"} <= set(example[1].stdout.split())


def test_tables_are_the_same_bytes_on_one_worker_without_prefect(example, tmp_path):
    assert command("run", "--out", tmp_path, "--direct", "--workers", 1).returncode == 0
    assert table_bytes(tmp_path) == table_bytes(example[0])


def test_a_second_run_reuses_the_store_and_says_so(example, tmp_path):
    done = command(
        "run",
        "--out",
        tmp_path,
        "--store",
        example[0] / "store",
        "--direct",
        "--only",
        "exposure",
        "--workers",
        2,
    )
    assert "Scenarios lmm: reused" in done.stderr
    assert tenorcube.open_results(tmp_path).summary["scenarios"]["lmm"]["reused"]
    assert table_bytes(tmp_path).items() <= table_bytes(example[0]).items()


def test_bad_input_ends_with_status_2_and_touches_nothing(example):
    before = table_bytes(example[0]), (example[0] / "summary.json").read_bytes()
    done = command("run", "--out", example[0], "--set", "portfolio=absent.csv")
    assert done.returncode == 2
    assert done.stderr.startswith("absent.csv: there is no such file")
    assert (table_bytes(example[0]), (example[0] / "summary.json").read_bytes()) == before


@pytest.fixture
def small_run(tmp_path):
    studies = {name: {"type": "exposure", "scenarios": name} for name in ("lmm", "vasicek")}
    book = write_book(tmp_path, {"netting_set": "007"}, {"netting_set": "=1+1"})
    return SLOPED | {
        "portfolio": book,
        "scenarios": {"lmm": LMM | {"paths": 100}, "vasicek": VASICEK},
        "studies": studies,
    }


def test_a_failed_study_loses_neither_the_others_nor_earlier_results(small_run, tmp_path, monkeypatch):
    out = tmp_path / "out"
    results = tenorcube.run(small_run, out, direct=True, workers=1)
    assert list(results.studies["lmm"]["summary"].netting_set) == ["007", "=1+1"]
    assert results.scenarios["lmm"].forward.sizes["path"] == 100
    before, combine = table_bytes(out), exposure.findings
    monkeypatch.setattr(exposure, "findings", lambda *given: combine(*given) if given[-1].paths == 100 else 1 / 0)
    with pytest.raises(tenorcube.RunError, match=r"studies\.vasicek failed: ZeroDivisionError"):
        tenorcube.run(small_run, out, direct=True, workers=1, overrides={"scenarios.lmm.seed": 9})
    assert table_bytes(out) == before
    assert list(tenorcube.open_results(out / "incomplete").studies) == ["lmm"]

    (out / "tables" / "mine.txt").write_text("kept")
    tenorcube.run(small_run, out, direct=True, workers=1, only="lmm")
    assert sorted(path.name for path in (out / "tables").iterdir()) == ["lmm", "mine.txt"]
    assert not (out / "incomplete").exists()


@pytest.mark.slow
def test_a_script_needs_no_main_guard_and_may_run_twice(small_run, tmp_path):
    call = f"print(len(tenorcube.run({small_run!r}, {str(tmp_path / 'out')!r}, workers=2).studies))\n"
    (tmp_path / "script.py").write_text("import datetime, tenorcube\n" + 2 * call)
    done = subprocess.run([sys.executable, tmp_path / "script.py"], capture_output=True, text=True, timeout=900)
    assert (done.stdout, done.stderr) == ("2\n2\n", "")
