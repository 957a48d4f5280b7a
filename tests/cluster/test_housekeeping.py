"""Limits on size, the store's catalogue, and what killed runs leave behind."""

import json
import os
import shutil
import subprocess
import time
from pathlib import Path

import pytest

import tenorcube
from support import FLAT, HULL_WHITE, LMM, scenario_set
from tenorcube import InputError, RunError
from tenorcube._cli import main
from tenorcube.store.capacity import check_room
from tenorcube.store.catalogue import list_sets, remove_sets
from tenorcube.store.objects import Objects
from tenorcube.store.scratch import LEASE, remove_stale_scratch, scratch_folder
from tenorcube.store.sets import SetInStore

QUICK = {"direct": True, "workers": 1}


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"paths": 10**9, "horizon": "30Y"}, r"scenarios\.lmm\.paths: .* the limit for one set is 10\.0 TB"),
        ({"step": "1D", "horizon": "30Y"}, r"scenarios\.lmm: .* 10,950 forward rates, and the limit is 2,000"),
    ],
)
def test_a_cube_past_a_limit_is_refused_before_anything_is_written(tmp_path, changes, cause):
    with pytest.raises(InputError, match=cause):
        tenorcube.run(FLAT | {"scenarios": {"lmm": LMM | changes}}, tmp_path / "out", **QUICK)
    assert not list(tmp_path.iterdir())


def test_only_the_missing_blocks_must_fit_the_disk(tmp_path, monkeypatch):
    scenarios, store = scenario_set(FLAT, HULL_WHITE | {"paths": 3 * 4096})[1], Objects.at(tmp_path)
    usage = shutil.disk_usage(tmp_path)._replace(free=6 * 10**6)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    # Three blocks of 4,096 paths, 41 dates and two doubles.
    with pytest.raises(InputError, match=r"They need 8\.1 MB \(scenarios\.rates 8\.1 MB\), and the disk has 6\.0 MB"):
        tenorcube.run(FLAT | {"scenarios": {"rates": HULL_WHITE | {"paths": 3 * 4096}}}, tmp_path, **QUICK)
    SetInStore(scenarios, store).compute(0)
    check_room(store, [scenarios, scenarios])


def test_a_store_that_cannot_be_used_is_bad_input(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match=r"The store .*file cannot be used"):
        tenorcube.run(FLAT | {"scenarios": {"lmm": LMM}}, tmp_path / "out", store=tmp_path / "file", **QUICK)


def test_sets_are_listed_with_their_sizes_and_removed_unless_in_use(tmp_path, capsys):
    store = Objects.at(tmp_path)
    whole, begun = (SetInStore(scenario_set(FLAT, HULL_WHITE | {"seed": seed})[1], store) for seed in (1, 2))
    whole.compute(0), begun.compute(0), whole.describe()
    keys = whole.scenarios.key, begun.scenarios.key
    with scratch_folder(store, keys[1:]):
        entries = {entry.key: entry for entry in list_sets(store)}
        assert [entries[key].state for key in keys] == ["finished", "unfinished, in use"]
        assert entries[keys[0]].size == sum(p.stat().st_size for p in Path(whole.folder.url).rglob("*") if p.is_file())
        with pytest.raises(RunError, match="is in use by a run on"):
            list(remove_sets(store, keys))
    with pytest.raises(InputError, match=r'there is no scenario set "\.\."'):
        list(remove_sets(store, [keys[0], ".."]))
    assert main(["store", "remove", str(tmp_path), keys[1]]) == main(["store", "list", str(tmp_path)]) == 0
    row = capsys.readouterr().out.splitlines()[2].split()
    assert row == [keys[0], "2016-02-05", "4096", "10Y", "3M", "1", "2.7", "MB", "finished"]
    assert main(["store", "list", str(tmp_path / "absent")]) == 2


def test_only_the_scratch_of_runs_that_have_ended_is_removed(tmp_path):
    store, long_ago = Objects.at(tmp_path), time.time() - 2 * 86_400
    with subprocess.Popen(["true"]) as ended:
        pass
    with scratch_folder(store, []) as own:
        lease = json.loads((own / LEASE).get())
        others = {
            "a": {"pid": ended.pid},
            "b": {"pid": ended.pid, "host": "elsewhere"},
            "c": {"pid": ended.pid, "processes": "a container's"},
            "d": {"host": "elsewhere", "renewed": long_ago},
        }
        for letter, changes in others.items():
            (store / "scratch" / (32 * letter) / LEASE).put([json.dumps(lease | changes).encode()])
        for name in (32 * "e", 32 * "f", "notes"):
            (tmp_path / "scratch" / name).mkdir()
        for name in (32 * "e", "notes"):
            os.utime(tmp_path / "scratch" / name, (long_ago, long_ago))
        remove_stale_scratch(store)
        assert own.exists()
    assert (store / "scratch").names() == [32 * "b", 32 * "c", 32 * "f", "notes"]
