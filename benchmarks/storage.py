"""Ways to store one block of the benchmark's LMM cube: its size, and the time to write and read it."""

import statistics
import tempfile
from collections.abc import Callable
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from harness import LMM, keep_to_one_core, scenario_set, timed
from zarr.codecs import BloscCodec, ZstdCodec

from tenorcube.store.objects import Objects
from tenorcube.store.shards import read_shard, write_shard

LZ4 = BloscCodec(cname="lz4", clevel=1, shuffle="shuffle")


def by_zarr(cube: Any, layout: dict[str, Any], path: Path) -> Callable[[], object]:
    array = zarr.create_array(path, shape=cube.shape, dtype=cube.dtype, fill_value=np.nan, **layout)
    array[:] = cube
    return lambda: array[:]


def main() -> None:
    keep_to_one_core()
    scenarios = scenario_set(LMM)
    variable, paths, tiles = scenarios.model.variables[0], scenarios.block_size, scenarios.simulate(0).chunks["forward"]
    cube = np.where(variable.rows[..., None] >= 0, tiles.reshape(-1, paths)[variable.rows], np.float32("nan"))
    tiled = {"chunks": (*variable.tile, paths), "shards": cube.shape}

    def ours(path: Path) -> Callable[[], object]:
        target = Objects.at(path / "shard")
        return partial(read_shard, target, variable, paths, write_shard(target, variable, tiles))

    writers = {
        "tenorcube: live tiles in a shard, with checksums": ours,
        "Zarr's writer: the same tiles": partial(by_zarr, cube, tiled | {"compressors": None}),
        "The same, Blosc LZ4": partial(by_zarr, cube, tiled | {"compressors": LZ4}),
        "The same, Zstandard": partial(by_zarr, cube, tiled | {"compressors": ZstdCodec(level=1)}),
        "The full square as one chunk, Blosc LZ4": partial(by_zarr, cube, {"chunks": cube.shape, "compressors": LZ4}),
    }
    print("| Layout | kB a path | Write, µs a path | Read, µs a path |\n" + "| --- " * 4 + "|")
    with tempfile.TemporaryDirectory() as folder:
        places = (Path(folder, str(number)) for number in count())
        for name, write in writers.items():
            runs = [timed(partial(write, place := next(places))) for _ in range(7)]
            size = sum(file.stat().st_size for file in place.rglob("*") if file.is_file())
            writing = statistics.median(seconds for _, seconds in runs)
            reading = statistics.median(timed(read)[1] for read, _ in runs)
            print(f"| {name} | {size / paths / 1e3:.1f} | {writing / paths * 1e6:.0f} | {reading / paths * 1e6:.0f} |")


if __name__ == "__main__":
    main()
