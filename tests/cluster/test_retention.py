"""Removing sets by age."""

import os
import shutil
import time
from pathlib import Path

import pytest

import tenorcube
from support import FLAT, VASICEK, scenario_set
from tenorcube._cli import main
from tenorcube.cluster.workspace import opened_store
from tenorcube.store.catalogue import list_sets
from tenorcube.store.objects import Objects
from tenorcube.store.sets import SetInStore

SMALL = VASICEK | {"paths": 64, "horizon": "1Y"}


def use(store, seed, filed=None):
    """What a run does to the store. Gives the set's key."""
    scenarios = scenario_set(FLAT, SMALL | {"seed": seed})[1]
    with opened_store(Objects.at(store), [scenarios], filed) as space:
        stored = SetInStore(scenarios, space.store)
        stored.obtain(0), stored.describe()
    return scenarios.key


def age(folder, days):
    then = time.time() - days * 86_400
    for path in folder.rglob("*"):
        os.utime(path, (then, then))


def states(store):
    return {entry.key: entry.state for entry in list_sets(Objects.at(store))}


def test_old_sets_go_but_for_those_that_were_used_since_or_filed(tmp_path, capsys):
    store = tmp_path / "store"
    old, reused, busy = (use(store, seed) for seed in (1, 2, 3))
    settings = FLAT | {"scenarios": {"rates": SMALL | {"seed": 4}}}
    tenorcube.run(settings, tmp_path / "year-end", store=store, regulatory=True, direct=True, workers=1)
    filed = use(store, 4)
    age(store, 100)
    use(store, 2)
    new = use(store, 5)

    assert main(["store", "remove", str(store), "--older-than", "4M"]) == 0
    assert main(["store", "remove", str(store), "--older-than", "90D", "--dry-run"]) == 0
    assert f"Would remove {old}" in capsys.readouterr().out
    assert len(states(store)) == 5
    with opened_store(Objects.at(store), [scenario_set(FLAT, SMALL | {"seed": 3})[1]]):
        age(store / "usage" / busy, 100)
        assert main(["store", "remove", str(store), "--older-than", "90D"]) == 0
    said = capsys.readouterr().out
    assert f"Removed {old}\n" in said
    assert f"{tmp_path / 'year-end'} needs it" in said
    assert states(store) == {reused: "finished", busy: "finished", new: "finished", filed: "finished, filed"}
    assert main(["verify", str(tmp_path / "year-end")]) == 0


def test_the_sets_of_an_earlier_release_stay_until_its_filed_runs_are_named(tmp_path, capsys):
    shutil.unpack_archive(Path(__file__).parents[1] / "compatibility/format-1.zip", filed := tmp_path / "filed/2025")
    store = Path(shutil.move(filed / "store", tmp_path))
    needed, spare = set(states(store)), use(store, 1)
    shutil.rmtree(store / "usage")
    use(store, 1)  # A later use says nothing of the earlier ones.
    age(store, 100)
    line = ["store", "remove", str(store), "--older-than", "1M"]
    assert main(line) == 0
    assert capsys.readouterr().out.count("an earlier release stored it") == 5
    assert main([*line, "--filed", str(tmp_path / "filled")]) == main([*line, "--filed", str(store)]) == 2
    assert set(states(store)) == needed | {spare}
    assert main([*line, "--filed", str(tmp_path / "filed")]) == 0
    assert set(states(store)) == needed


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "Name the sets"),
        (["lmm-1", "--older-than", "1M"], "not both"),
        (["lmm-1", "--filed", "."], "goes with --older-than"),
        (["--older-than", "90"], "--older-than: '90' is not a period"),
    ],
)
def test_a_removal_that_is_unclear_is_refused(tmp_path, capsys, arguments, cause):
    assert main(["store", "remove", str(tmp_path), *arguments]) == 2
    assert cause in capsys.readouterr().err
