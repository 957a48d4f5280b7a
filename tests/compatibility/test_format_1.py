"""What the first release stored. The archive is never made anew: a later release must read it as it is.

It is a small regulatory run on made-up data. To keep it small, its report was written without the chart library,
and its workbook with twenty rows a sheet.
"""

import shutil
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

import tenorcube
from tenorcube._cli import main

CORRECTED = {
    "funding": [
        "fva2",
        "fva2_se",
        "total",
        "total_se",
        "nsfr_cost",
        "nsfr_cost_se",
        "saving",
        "saving_se",
        "lowest_nsfr",
    ],
    "lifetime_synthetic": ["mva", "mva_se", "kva", "kva_se"],
}
# Rates now fix on their own dates, between those of the stored set, whose step is a year.
REFINED = {"exposure": ["peak_pfe", "peak_pfe_se"], "funding": ["fca", "fca_se"]}
"""The columns of each study's first table whose figures have been corrected since, as docs/formats.md lists."""


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    shutil.unpack_archive(Path(__file__).with_name("format-1.zip"), folder := tmp_path_factory.mktemp("format-1"))
    return tenorcube.open_results(folder)


def test_the_results_open_and_verify(stored):
    assert stored.summary["format"] == 1
    assert len(stored.studies) == len(stored.summary["studies"]) >= 9
    value = stored.studies["exposure"]["total"]["mean"][0]
    assert value == stored.summary["studies"]["exposure"]["figures"]["value"]
    assert main(["verify", str(stored.folder)]) == 0


def test_every_set_opens_with_and_without_tenorcube(stored):
    assert {cube.attrs["model"] for cube in stored.scenarios.values()} == {"lmm", "vasicek", "hull_white", "cir"}
    for name, cube in stored.scenarios.items():
        place = stored.folder / "store" / "scenarios" / stored.summary["scenarios"][name]["url"].rpartition("/")[2]
        xr.testing.assert_identical(xr.open_zarr(place), cube)
        (block,) = stored.map_blocks(name, lambda block: block.drop_vars("path"), workers=1)
        xr.testing.assert_equal(block, cube)


def test_the_run_file_gives_the_same_paths_and_tables(stored, tmp_path):
    again = tenorcube.run(stored.folder / "inputs" / "run.toml", tmp_path, direct=True, workers=1)
    for name, cube in stored.scenarios.items():
        xr.testing.assert_allclose(again.scenarios[name], cube, rtol=1e-4, atol=1e-6)
    for study, tables in stored.studies.items():
        for name, table in tables.items():
            assert set(table) <= set(again.studies[study][name]), f"{study}/{name}"
        name, table = next(iter(tables.items()))
        refined, found = REFINED.get(study, []), again.studies[study][name]
        pd.testing.assert_frame_equal(found[refined], table[refined], rtol=0.03, obj=study)
        table = table.drop(columns=CORRECTED.get(study, []) + refined)
        pd.testing.assert_frame_equal(found[list(table)], table, rtol=1e-3, atol=1e-6, obj=study)
