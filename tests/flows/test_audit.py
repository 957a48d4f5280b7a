"""Regulatory runs, `verify` and `diff`."""

import base64
import functools
import http.server
import shutil
import threading
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tenorcube
from runs import write_run
from support import HULL_WHITE, table_bytes, write_book
from tenorcube._cli import main
from tenorcube.reports.audit.table_changes import table_changes
from tenorcube.schemas.credentials import cause_of, fit_to_log
from tenorcube.studies import exposure

QUICK = {"direct": True, "workers": 1}
SECRETS = "open-sesame", "key-12345"


class Guarded(http.server.SimpleHTTPRequestHandler):
    def do_GET(self):
        if self.headers["Authorization"] == f"Basic {base64.b64encode(b'treasury:open-sesame').decode()}":
            return super().do_GET()
        return self.send_error(401)

    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def filed(tmp_path_factory):
    """A regulatory run whose inputs came from a glob, from outside its folder and from a server, and are now gone."""
    top = tmp_path_factory.mktemp("filed")
    sources = top / "sources"
    for name, day, rate in (("2013", "2013-12-31", 2.0), ("2014", "2014-10-24", 2.5)):
        (sources / name).mkdir(parents=True)
        (sources / name / "rates.csv").write_text(f"date,1Y,10Y\n{day},1.0,{rate}\n")
    write_book(sources, {}, {"netting_set": "other"}, name="trades.csv")
    with http.server.HTTPServer(("127.0.0.1", 0), functools.partial(Guarded, directory=sources)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        url = f"http://treasury:open-sesame@127.0.0.1:{server.server_port}/trades.csv?token=key-12345"
        history = {"files": "../*/rates.csv", "kind": "swap", "unit": "%"}
        run_file = write_run(sources / "run", 2, portfolio=url, histories={"usd": history}, market={"curve": "usd"})
        rates = HULL_WHITE | {"seed": 5, "step": "1M", "volatility": np.float64(0.01), "view": None}
        tenorcube.run(run_file, top / "out", regulatory=True, overrides={"scenarios.rates": rates}, **QUICK)
        server.shutdown()
    shutil.rmtree(sources)
    return top / "out"


@pytest.fixture
def copy(filed, tmp_path):
    return shutil.copytree(filed, tmp_path / "copy")


def said(capsys, *arguments):
    status = main([str(argument) for argument in arguments])
    return status, "".join(capsys.readouterr())


def test_a_regulatory_run_is_repeated_from_its_own_folder(copy, tmp_path, capsys):
    tenorcube.run(copy / "inputs/run.toml", tmp_path / "again", **QUICK)
    assert table_bytes(tmp_path / "again") == table_bytes(copy)
    status, text = said(capsys, "diff", copy, tmp_path / "again", "--exit-code")
    assert (status, text.endswith("tables are identical.\n"), "Input files" in text) == (0, True, False)
    assert said(capsys, "verify", copy)[0] == 0


def test_no_credential_is_in_any_result(filed):
    with zipfile.ZipFile(filed / "results.xlsx") as workbook:
        contents = [workbook.read(name) for name in workbook.namelist()]
    contents += [path.read_bytes() for path in filed.rglob("*.*") if path.is_file()]
    assert b"trades.csv?token=***" in (filed / "manifest.json").read_bytes()
    assert not [secret for secret in SECRETS for content in contents if secret.encode() in content]


def test_no_credential_is_in_an_error(tmp_path, capsys, monkeypatch):
    status, text = said(capsys, "store", "list", "s3://id:open-sesame/+@bank/store?key=key-12345")
    assert (status, "s3://bank/store" in text, any(secret in text for secret in SECRETS)) == (2, True, False)
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "key-12345")
    error = RuntimeError("No luck.")
    error.__cause__ = OSError("Signed with key-12345 for https://me:open-sesame@host/file.")
    assert cause_of(error.__cause__) == "OSError: Signed with *** for https://host/file."
    assert (fit_to_log(error).__cause__, str(fit_to_log(error))) == (None, "RuntimeError: No luck.")


def test_a_regulatory_run_neither_overwrites_nor_is_overwritten(copy, tmp_path, capsys):
    for regulatory in (True, False):
        with pytest.raises(tenorcube.InputError, match="holds a regulatory run"):
            tenorcube.run(copy / "inputs/run.toml", copy, regulatory=regulatory, **QUICK)
    assert said(capsys, "verify", copy)[0] == 0
    with pytest.raises(tenorcube.InputError, match="holds copy, and a regulatory run never overwrites"):
        tenorcube.run(copy / "inputs/run.toml", tmp_path, regulatory=True, **QUICK)


def test_a_regulatory_run_that_failed_can_be_finished(tmp_path, monkeypatch, capsys):
    studies = {"a": {"type": "exposure", "scenarios": "rates"}, "b": {"type": "exposure", "scenarios": "rates"}}
    run_file, out, calls, combine = write_run(tmp_path, 1, studies=studies), tmp_path / "out", [0, 1], exposure.findings
    with monkeypatch.context() as patched, pytest.raises(tenorcube.RunError, match="ZeroDivisionError"):
        patched.setattr(exposure, "findings", lambda *given: 1 / calls.pop() and combine(*given))
        tenorcube.run(run_file, out, regulatory=True, **QUICK)
    assert "did not finish" in said(capsys, "verify", out / "incomplete")[1]
    assert tenorcube.run(run_file, out, regulatory=True, only="a", **QUICK).summary["scenarios"]["rates"]["reused"]
    assert not (out / "incomplete").exists()
    assert "studies.b" not in (out / "inputs/run.toml").read_text()


def flip(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)


def edit(old, new):
    return lambda path: path.write_text(path.read_text().replace(old, new))


@pytest.mark.parametrize(
    ("name", "harm", "fault"),
    [
        ("tables/exposure/profile.csv", flip, "tables/exposure/profile.csv has been changed"),
        ("report.html", Path.unlink, "report.html is missing"),
        ("inputs/files/*/2013/rates.csv", flip, "2013/rates.csv has been changed"),
        ("tables/exposure", lambda path: (path / "more.csv").touch(), "more.csv was not written by this run"),
        ("manifest.json", edit('"seed": 5', '"seed": 6'), "manifest.json has been changed"),
        ("manifest.json", edit("{", ""), "manifest.json has been changed"),
        ("manifest.json", Path.unlink, "manifest.json is missing"),
        ("store/*/*/short_rate/c/0/1", Path.unlink, "short_rate/c/0/1 is missing"),
        ("store/*/*/numeraire/c/0/0", flip, "numeraire/c/0/0 is damaged"),
        ("store/*/*/receipts/1.json", Path.unlink, "receipts/1.json is missing"),
        ("store/*/*/time/c/0", flip, "time/c/0 has been changed"),
        ("store/*/*/zarr.json", Path.unlink, "zarr.json is missing"),
        ("store", shutil.rmtree, ".zarr is missing"),
    ],
)
def test_verify_finds(copy, capsys, name, harm, fault):
    harm(next(copy.glob(name)))
    status, text = said(capsys, "verify", copy)
    assert (status, fault in text) == (1, True), text


def test_verify_follows_a_moved_store_and_needs_results(copy, tmp_path, capsys):
    (copy / "store").rename(tmp_path / "moved")
    assert said(capsys, "verify", copy, "--store", tmp_path / "moved")[0] == 0
    assert said(capsys, "verify", tmp_path / "moved")[0] == 2


def test_diff_names_the_inputs_that_changed_and_the_figures_that_moved(copy, tmp_path, capsys):
    inputs = shutil.copytree(copy / "inputs", tmp_path / "inputs")
    old = tenorcube.run(inputs / "run.toml", tmp_path / "old", store=copy / "store", **QUICK)
    [book] = inputs.rglob("trades.csv")
    write_book(book.parent, {}, {"netting_set": "other", "notional": 3e6}, name=book.name)
    new = tenorcube.run(inputs / "run.toml", tmp_path / "new", overrides={"scenarios.rates.seed": 6}, **QUICK)
    status, text = said(capsys, "diff", old.folder, new.folder, "--exit-code")
    assert status == 1
    for line in ("scenarios.rates.seed: 5 -> 6", "trades.csv: changed", "rates: other paths"):
        assert line in text
    assert "rates.csv" not in text
    key, before = next(iter(old.summary["studies"]["exposure"]["figures"].items()))
    assert f"exposure.{key}: {before:,.6g} -> {2 * before:,.6g} ({before:+,.6g}; {np.sign(before):+.2%}" in text

    flip(new.folder / "tables/exposure/profile.csv")
    assert said(capsys, "diff", old.folder, new.folder)[0] == 2

    # Blocks that are sound in themselves, but are another set's.
    [ours], [theirs] = copy.glob("store/scenarios/*"), new.folder.glob("store/scenarios/*")
    for part in ("receipts", "short_rate/c", "numeraire/c"):
        shutil.copytree(theirs / part, ours / part, dirs_exist_ok=True)
    assert "holds other numbers than this run read" in said(capsys, "verify", copy)[1]


def test_rows_are_matched_by_key_whatever_their_order():
    old = pd.DataFrame({"set": list("aabb"), "time": [0, 1.0, 0, 1], "mean": [1, 2, np.nan, 4], "rule": list("wxyz")})
    new = pd.DataFrame({"set": list("bbac"), "time": [1, 0.0, 1, 1], "mean": [9, np.nan, 3, 0], "rule": list("zyqq")})
    assert list(table_changes(old, new.assign(extra=1))) == [
        "columns added: extra",
        "1 of 4 rows added, first set=c, time=1.0",
        "1 of 4 rows removed, first set=a, time=0.0",
        "mean: 2 of 3 rows moved, most at set=b, time=1.0: 4 -> 9",
        "rule: 1 of 3 rows moved, first at set=a, time=1.0: x -> q",
    ]
