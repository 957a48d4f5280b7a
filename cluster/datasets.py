"""A stored set as users see it: all of it as an xarray dataset, or block by block on a cluster."""

import json
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from tenorcube.cluster.clusters import cluster_for
from tenorcube.cluster.dispatch import Dispatcher
from tenorcube.cluster.workspace import remote_dispatcher
from tenorcube.schemas.clusters import ClusterSettings
from tenorcube.schemas.cube import FORMAT
from tenorcube.schemas.errors import InputError
from tenorcube.store import zarr_layout
from tenorcube.store.objects import Objects
from tenorcube.store.sets import StoredBlocks
from tenorcube.store.shards import DamagedBlock

Result = TypeVar("Result")
_MENDING = "The run that made it will mend it, if it is run again."


def _described(folder: Objects) -> tuple[StoredBlocks, int]:
    """Zarr would read a missing block as NaN, which xarray's sums pass over, so each is looked for here."""
    try:
        root = json.loads((folder / zarr_layout.ROOT).get())
        if root["attributes"]["format"] > FORMAT:
            raise InputError(f"{folder.url}: has format {root['attributes']['format']}, from a later release.")
        variables, size, count = zarr_layout.blocks_described(root)
    except (FileNotFoundError, ValueError, KeyError):
        raise InputError(f"{folder.url}: there is no finished scenario set here. {_MENDING}") from None
    for variable in variables:
        there = set((folder / zarr_layout.shard_key(variable, 0).removesuffix("/0")).names())
        if missing := sum(str(block) not in there for block in range(count)):
            raise InputError(f"{folder.url}: lacks {missing:,} of the {count:,} blocks of {variable.name}. {_MENDING}")
    return StoredBlocks(folder, variables, size), count


def open_dataset(folder: Objects) -> xr.Dataset:
    _described(folder)
    return _opened(folder)


def _opened(folder: Objects) -> xr.Dataset:
    options = None if folder.is_local else {"use_listings_cache": False}
    dataset: xr.Dataset = xr.open_zarr(folder.url, storage_options=options)
    return dataset


def map_blocks(
    folder: Objects, function: Callable[[xr.Dataset], Result], workers: int | None, remote: ClusterSettings | None
) -> list[Result]:
    (blocks, count), whole = _described(folder), _opened(folder)
    work = partial(_on_block, function, blocks, whole.drop_vars(list(whole.data_vars)).load(), whole.sizes["path"])
    with cluster_for(workers, remote) as connect, connect() as client:
        root = folder / zarr_layout.ROOT
        dispatcher = remote_dispatcher(client, remote, folder, root) if remote else Dispatcher(client)
        return list(dispatcher.map("Blocks", work, range(count)))


def _on_block(
    function: Callable[[xr.Dataset], Result], blocks: StoredBlocks, frame: xr.Dataset, paths: int, block: int
) -> Result:
    try:
        chunks = blocks.read(block)[0]
    except DamagedBlock as error:
        raise InputError(f"{error}. {_MENDING}") from None
    numbers = np.arange(block * blocks.size, min((block + 1) * blocks.size, paths))
    arrays: dict[str, Any] = {}
    for variable in blocks.variables:
        rows = chunks[variable.name].reshape(-1, blocks.size)[:, : len(numbers)]
        if variable.starts is not None:
            rows = rows[variable.rows]
            rows[variable.rows < 0] = np.nan
        arrays[variable.name] = (*variable.dimensions, "path"), rows
    return function(frame.assign_coords(path=numbers).assign(arrays))
