import inspect
import os
import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import tenorcube
from support import FLAT, LMM, VASICEK
from tenorcube.reports.csv_tables import column_types, from_csv, to_csv


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    sets = {"lmm": LMM | {"paths": 100, "horizon": "3Y"}, "short": VASICEK | {"paths": 9000}}
    return tenorcube.run(FLAT | {"scenarios": sets}, tmp_path_factory.mktemp("out"), direct=True, workers=1)


@pytest.fixture
def moved(results, tmp_path):
    return tenorcube.open_results(shutil.copytree(results.folder, tmp_path / "moved"))


@pytest.mark.parametrize(("name", "workers"), [("lmm", 1), ("short", 2)])
def test_the_mapped_blocks_are_the_set_that_zarr_reads(results, name, workers):
    joined = xr.concat(results.map_blocks(name, lambda block: block, workers=workers), "path")
    whole = xr.open_zarr(results.summary["scenarios"][name]["url"])
    np.testing.assert_array_equal(joined.path, np.arange(whole.sizes["path"]))
    xr.testing.assert_equal(joined.drop_vars("path"), whole)
    assert joined.attrs["seed"] == 1


def test_a_users_own_error_reaches_the_user(results):
    with pytest.raises(ZeroDivisionError):
        results.map_blocks("lmm", lambda block: 1 / 0, workers=1)
    with pytest.raises(tenorcube.InputError, match='Did you mean "lmm"'):
        results.map_blocks("lm", len)


def test_a_missing_block_is_an_error_and_leaves_the_other_sets(moved):
    next(moved.folder.glob("store/scenarios/vasicek-*/numeraire/c/0/1")).unlink()
    with pytest.raises(tenorcube.InputError, match="lacks 1 of the 3 blocks of numeraire"):
        moved.scenarios["short"]
    assert moved.scenarios["lmm"].sizes["path"] == 100


def test_a_damaged_block_is_never_read_as_numbers(moved):
    shard = next(moved.folder.glob("store/scenarios/lmm-*/forward/c/0/0/0"))
    shard.write_bytes(b"\1" + shard.read_bytes()[1:])
    with pytest.raises(tenorcube.InputError, match="is damaged"):
        moved.map_blocks("lmm", len, workers=1)
    with pytest.raises(ValueError, match="checksum"):
        moved.scenarios["lmm"].forward.load()


def test_a_store_that_was_moved_apart_is_named(moved, tmp_path):
    (moved.folder / "store").rename(tmp_path / "elsewhere")
    with pytest.raises(tenorcube.InputError, match="no finished scenario set"):
        moved.scenarios["lmm"]
    assert "forward" in tenorcube.open_results(moved.folder, store=tmp_path / "elsewhere").scenarios["lmm"]


def test_tables_read_back_to_the_last_bit(tmp_path):
    random = np.random.default_rng(1)
    table = pd.DataFrame({"x": random.normal(size=5000) * 10.0 ** random.integers(-20, 20, 5000)})
    (tmp_path / "t.csv").write_text(to_csv(table))
    pd.testing.assert_frame_equal(from_csv(tmp_path / "t.csv", column_types(table)), table, check_exact=True)


def test_what_was_offered_stays_offered():
    offered = {
        tenorcube.run: "run_file out store workers scheduler cluster direct regulatory only overrides progress",
        tenorcube.open_results: "folder store",
        tenorcube.Results.map_blocks: "self scenarios function workers scheduler cluster",
    }
    for function, names in offered.items():
        assert list(inspect.signature(function).parameters)[: len(names.split())] == names.split()
    assert {"InputError", "Results", "RunError", "open_results", "run"} <= set(tenorcube.__all__)
    assert {"folder", "summary", "studies", "validation", "scenarios"} <= set(dir(tenorcube.Results))


def test_the_users_environment_is_left_as_it_was(tmp_path, monkeypatch):
    """The store is a folder, so nothing looks for credentials."""
    for name in ("AWS_EC2_METADATA_DISABLED", "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS"):
        monkeypatch.delenv(name, raising=False)
    before = dict(os.environ)
    results = tenorcube.run(FLAT | {"scenarios": {"short": VASICEK | {"paths": 64}}}, tmp_path, direct=True, workers=1)
    assert results.scenarios["short"].sizes["path"] == 64
    assert results.map_blocks("short", lambda _: os.environ["AWS_EC2_METADATA_DISABLED"], workers=1) == ["true"]
    assert dict(os.environ) == before
