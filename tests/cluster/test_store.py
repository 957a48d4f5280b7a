import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from support import FLAT, HULL_WHITE, LMM, over_paths, scenario_set
from tenorcube import RunError
from tenorcube.store.objects import Objects
from tenorcube.store.scratch_arrays import ScratchArrays
from tenorcube.store.sets import SetInStore
from tenorcube.store.shards import DamagedBlock


def stored_set(tmp_path, settings):
    stored = SetInStore(scenario_set(FLAT, settings)[1], Objects.at(tmp_path))
    for block in range(stored.scenarios.blocks):
        stored.compute(block)
    stored.describe()
    return stored


@pytest.mark.filterwarnings("error")
def test_plain_xarray_opens_a_cube(tmp_path):
    stored = stored_set(tmp_path, LMM | {"paths": 4200, "horizon": "9Y", "maturity": "12Y"})
    cube = xr.open_zarr(stored.folder.url)
    forward = cube.forward.transpose("time", "start", "path").to_numpy()
    assert forward.shape == (37, 49, 4200)
    np.testing.assert_array_equal(np.isnan(forward).any(axis=2), (cube.start < cube.time).T)
    np.testing.assert_array_equal(np.isnan(forward).all(axis=2), (cube.start < cube.time).T)
    np.testing.assert_allclose(forward[0], 4 * np.expm1(0.0075), rtol=1e-7)
    rolled = np.cumprod(1 + 0.25 * np.einsum("ttp->tp", forward[:36, :36]).astype(float), axis=0)
    np.testing.assert_allclose(cube.numeraire[1:], rolled, rtol=1e-14)
    assert (cube.attrs["format"], cube.attrs["seed"], cube.attrs["displacement"]) == (1, 1, 0.05)


def test_plain_xarray_opens_short_rates_and_whole_years_select(tmp_path):
    stored = stored_set(tmp_path, HULL_WHITE | {"paths": 2500, "step": "1M"})
    expected = over_paths(stored.scenarios, lambda block: block.paths.short_rate[84])
    np.testing.assert_array_equal(xr.open_zarr(stored.folder.url).short_rate.sel(time=7.0), expected)


def flip_a_bit(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)


@pytest.mark.parametrize("name", ["short_rate/c/0", "receipts"])
@pytest.mark.parametrize(
    "harm",
    [
        Path.unlink,
        flip_a_bit,
        lambda path: path.write_bytes(path.read_bytes()[:-9]),
        lambda path: shutil.copy(path.with_stem("1"), path),
    ],
    ids=["missing", "flipped", "cut short", "another block's"],
)
def test_a_damaged_block_is_never_read_and_is_computed_again(tmp_path, name, harm):
    stored = stored_set(tmp_path, HULL_WHITE | {"paths": 5000})
    path = next(Path(stored.folder.url, name).glob("0*"))
    whole = path.read_bytes()
    harm(path)
    with pytest.raises(DamagedBlock):
        stored.read(0)
    assert [stored.obtain(block)[2] for block in (0, 1, 0)] == [True, False, False]
    assert path.read_bytes() == whole


def test_the_key_follows_what_determines_the_paths():
    def key(top=FLAT, **changes):
        return scenario_set(top, LMM | changes)[1].key

    moved = FLAT | {"market": FLAT["market"] | {"curve": {"kind": "zero", "quotes": {"1Y": "3.0001%"}}}}
    changed = [key(seed=0), key(volatility="13%"), key(factors=2), key(sampling="antithetic"), key(moved)]
    assert len({key(), key(volatility=0.12), *changed}) == 1 + len(changed)


def test_scratch_that_changed_is_refused(tmp_path):
    scratch, values = ScratchArrays(Objects.at(tmp_path)), np.random.default_rng(3).normal(size=(3, 500))
    scratch.put("tile", {"value": values})
    np.testing.assert_array_equal(scratch.get("tile")["value"], values)
    (tmp_path / "tile").write_bytes((tmp_path / "tile").read_bytes().replace(values[1, 7].tobytes(), bytes(8)))
    with pytest.raises(RunError, match="tile was changed or removed"):
        scratch.get("tile")
