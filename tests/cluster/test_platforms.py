"""What Windows and macOS need, as far as Linux can show it. `make lint` checks the types for both."""

import ast
import multiprocessing
import os
import re
from pathlib import Path

import pytest

import tenorcube
from tenorcube.cluster import local
from tenorcube.cluster.clusters import cluster_for
from tenorcube.cluster.dispatch import Dispatcher
from tenorcube.reports.folder_lock import locked_folder

SOURCES = [
    Path(top, name)
    for top, _, names in os.walk(tenorcube.__path__[0], followlinks=True)
    for name in names
    if name.endswith(".py")
]


def test_no_source_depends_on_the_locale_or_on_glibc():
    faults = []
    for path in SOURCES:
        source = path.read_text(encoding="utf-8")
        # Windows raises for the day without its zero, %-d.
        faults += [f"{path}: {found}" for found in re.findall(r"%-[dmHIj]\b", source)]
        for node in ast.walk(ast.parse(source)) if "_text(" in source else ():
            is_text = isinstance(node, ast.Call) and getattr(node.func, "attr", "") in ("read_text", "write_text")
            if is_text and "utf-8" not in ast.unparse(node) and "encoding" not in ast.unparse(node):
                faults.append(f"{path}:{node.lineno}: no encoding")
    assert len(SOURCES) > 100
    assert not faults


def test_a_folder_is_locked_by_one_run_at_a_time(tmp_path):
    for _ in range(2):
        with (
            locked_folder(tmp_path, False),
            pytest.raises(tenorcube.RunError, match="another run is writing"),
            locked_folder(tmp_path, False),
        ):
            pass
        assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_spawned_workers_compute_and_are_replaced(monkeypatch, tmp_path):
    def work(number):
        if number == 3 and not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os._exit(1)
        return number, type(multiprocessing.current_process()).__name__

    monkeypatch.setattr(local, "START_METHOD", "spawn")
    with cluster_for(2, None) as connect, connect() as client:
        assert list(Dispatcher(client).map("Work", work, range(8))) == [(n, "SpawnProcess") for n in range(8)]
        client.wait_for_workers(2, timeout=900)
