"""Paths, globs and URLs. The server is this test's own, on loopback."""

import json
import re
import threading
from base64 import b64encode
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import fsspec
import pytest

from tenorcube.readers import retries, sources
from tenorcube.readers.sources import Files
from tenorcube.schemas.errors import InputError, RunError
from tenorcube.schemas.histories import HistorySettings

CONTENT = b"date,10Y\n2014-10-24,2.41\n"


class Publisher(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.paths.append(self.path)
        is_known = self.headers["Authorization"] == f"Basic {b64encode(b'desk:p@ss').decode()}"
        status = {"/absent": 404, "/private": 200 if is_known else 401, "/moved": 302}.get(self.path.split("?")[0], 200)
        status, wait = self.server.faults.pop(0) if self.server.faults else (status, None)
        if status is None:
            return  # It hangs up.
        self.send_response(status)
        if wait:
            self.send_header("Retry-After", wait)
        self.send_header("Location", "/private")
        self.send_header("Content-Length", len(CONTENT) + 100 * (self.path == "/broken"))
        self.end_headers()
        self.wfile.write(CONTENT)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Publisher) as server:
        server.paths, server.faults, server.host = [], [], f"127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def test_a_url_is_fetched_once_with_its_query(server, tmp_path):
    files, url = Files(tmp_path), f"http://{server.host}/our rates.csv?id=DGS10&from=*"
    assert files.one(url).content == files.one(url).content == CONTENT
    assert server.paths == ["/our%20rates.csv?id=DGS10&from=*"]


def test_credentials_are_sent_but_never_shown(server, tmp_path):
    files, url = Files(tmp_path), f"http://desk:p%40ss@{server.host}/private?id=DGS10&api_key=hidden"
    assert files.one(url).content == CONTENT
    shown = f"http://{server.host}/private?id=DGS10&api_key=***"
    assert [file.location for file in files.record()] == [shown]
    assert json.loads(HistorySettings(files=url, kind="swap").model_dump_json())["files"] == [shown]


@pytest.mark.parametrize(("path", "cause"), [("absent", "HTTP 404"), ("moved", "HTTP 401")])
def test_a_download_that_fails_says_why(server, tmp_path, path, cause):
    """The password does not follow a redirection, so `moved` is not let in."""
    with pytest.raises(InputError, match=cause) as caught:
        Files(tmp_path).one(f"http://desk:p%40ss@{server.host}/{path}")
    assert "desk" not in str(caught.value)


@pytest.fixture
def waits(monkeypatch):
    """The seconds that downloads have slept, on a clock that stands still."""
    slept = []
    monkeypatch.delenv("TENORCUBE_RETRY_SECONDS", raising=False)
    monkeypatch.setattr(retries, "time", SimpleNamespace(sleep=slept.append, time=lambda: 1e9))
    return slept


@pytest.mark.parametrize(
    ("faults", "expected"),
    [
        ([(503, None)], [5]),
        ([(None, None), (502, None), (500, "soon")], [5, 20, 60]),
        ([(429, "120"), (503, "1")], [120, 20]),
        ([(503, formatdate(1e9 + 45, usegmt=True))], [45]),
    ],
)
def test_a_fault_that_passes_costs_only_a_wait(server, tmp_path, waits, caplog, faults, expected):
    server.faults += faults
    assert Files(tmp_path).one(f"http://desk:p%40ss@{server.host}/rates.csv?key=hidden").content == CONTENT
    assert waits == expected
    assert "Trying again" in caplog.text
    assert not {"desk", "hidden"} & set(re.findall(r"\w+", caplog.text))


@pytest.mark.parametrize(
    ("path", "faults", "kind", "cause", "tries"),
    [
        ("rates", [(503, None)] * 4, RunError, "HTTP 503.* tried 4 times", 4),
        ("broken", [], RunError, "broke off after 25 of 125 bytes", 4),
        ("rates", [(503, "7200")], RunError, "asks for a wait of 120 minutes", 1),
        ("rates", [(503, None), (403, None)], InputError, "HTTP 403", 2),
    ],
)
def test_only_a_refusal_is_bad_input(server, tmp_path, waits, path, faults, kind, cause, tries):
    server.faults += faults
    with pytest.raises(kind, match=cause):
        Files(tmp_path).one(f"http://{server.host}/{path}")
    assert (len(server.paths), len(waits)) == (tries, tries - 1)


def test_a_file_over_the_limit_is_refused(server, tmp_path, monkeypatch):
    monkeypatch.setattr(sources, "MOST_BYTES", 10)
    (tmp_path / "rates.csv").write_bytes(CONTENT)
    for location in ("rates.csv", f"http://{server.host}/rates.csv"):
        with pytest.raises(InputError, match="larger than the limit"):
            Files(tmp_path).one(location)


def test_a_glob_gives_files_by_name_without_excels_locks(tmp_path):
    for name in ("b.xlsx", "a.xlsx", "~$a.xlsx", "rates [1].csv"):
        (tmp_path / name).write_bytes(CONTENT)
    files = Files(tmp_path)
    assert [source.name for source in files.matching("*.xlsx")] == ["a.xlsx", "b.xlsx"]
    assert files.one("rates [1].csv").content == CONTENT
    for pattern, cause in (("*.xlsx", "names 2 files"), ("*.txt", "no such file"), (".", "cannot be read")):
        with pytest.raises(InputError, match=cause):
            files.one(pattern)


def test_other_file_systems_take_globs_too(tmp_path):
    folder = f"memory://{tmp_path.name}"
    fsspec.filesystem("memory").pipe({f"{folder}/{year}.csv": CONTENT for year in (2013, 2014)})
    assert [source.content for source in Files(tmp_path).matching(f"{folder}/*.csv")] == [CONTENT] * 2
