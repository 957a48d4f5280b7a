import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from support import FLAT, HULL_WHITE, LMM, over_paths, scenario_set
from tenorcube.store.objects import Objects
from tenorcube.store.per_path import PerPathArray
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


def test_quantiles_through_the_store_are_exact(tmp_path):
    values = np.random.default_rng(3).normal(size=(3, 5, 150_000))
    array = PerPathArray(Objects.at(tmp_path), (3, 5), 150_000, 65_536)
    for block in range(3):
        array.write(block, values[..., block * 65_536 : (block + 1) * 65_536])
    tail = array.joined([array.strip_tails([0.95], strip) for strip in range(array.strips)])[0.95]
    assert array.strips == 3
    np.testing.assert_array_equal(tail.quantile, np.quantile(values, 0.95, axis=-1, method="inverted_cdf"))
    np.testing.assert_allclose(tail.shortfall, np.sort(values)[..., -7500:].mean(axis=-1))
    np.testing.assert_array_equal(array.read_block(2), values[..., 131_072:])
