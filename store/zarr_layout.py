"""The Zarr side of a stored set: the documents that describe it."""

import json
import math
from typing import Any

import numpy as np

from tenorcube.models.scenario_set import ScenarioSet
from tenorcube.schemas.cube import Variable
from tenorcube.store.shards import checksum

ROOT = "zarr.json"
_BYTES = [{"name": "bytes", "configuration": {"endian": "little"}}, {"name": "crc32c"}]
# xarray reads a missing chunk of floats as Zarr's fill value.
_MISSING = "NaN"


def shard_key(variable: Variable, block: int) -> str:
    return "/".join([variable.name, "c", *"0" * len(variable.shape), str(block)])


def documents(scenarios: ScenarioSet) -> dict[str, bytes]:
    """Every object of the set but its blocks, by key. The root, which makes it a Zarr group, comes last."""
    nodes: dict[str, dict[str, Any]] = {}
    found = {}
    for variable in scenarios.model.variables:
        whole = [side * count for side, count in zip(variable.tile, variable.tiles, strict=True)]
        inner = {
            "chunk_shape": [*variable.tile, scenarios.block_size],
            "codecs": _BYTES,
            "index_codecs": _BYTES,
        }
        codecs = [{"name": "sharding_indexed", "configuration": inner | {"index_location": "end"}}]
        shape, dimensions = [*variable.shape, scenarios.paths], [*variable.dimensions, "path"]
        if variable.starts and "start" in nodes and nodes["start"]["shape"] != [variable.starts]:
            # Another currency's forwards, which end elsewhere.
            dimensions[1] = variable.name.replace("forward", "start")
        about = {"long_name": variable.description}
        nodes[variable.name] = _array(shape, [*whole, scenarios.block_size], variable.dtype, codecs, dimensions, about)
        for dimension, size in zip(dimensions[:-1], variable.shape, strict=True):
            about = {"long_name": f"{dimension.partition('_')[0].capitalize()}, in years from as_of"}
            nodes[dimension] = _array([size], [size], "float64", _BYTES, [dimension], about)
            years = scenarios.grid.extended(size - 1)
            found[f"{dimension}/c/0"] = years.tobytes() + checksum(years.view(np.uint8))
    consolidated = {"kind": "inline", "must_understand": False, "metadata": nodes}
    root = {"zarr_format": 3, "node_type": "group", "attributes": scenarios.attributes}
    found |= {f"{name}/{ROOT}": json.dumps(node, indent=1).encode() for name, node in nodes.items()}
    return found | {ROOT: json.dumps(root | {"consolidated_metadata": consolidated}, indent=1).encode()}


def blocks_described(root: dict[str, Any]) -> tuple[list[Variable], int, int]:
    """From a set's root document: its variables, the paths in a block, and the number of blocks."""
    arrays = {
        name: node
        for name, node in root["consolidated_metadata"]["metadata"].items()
        if "path" in node["dimension_names"]
    }
    variables = [Variable(name, "", node["data_type"], *node["shape"][:-1]) for name, node in arrays.items()]
    first = next(iter(arrays.values()))
    size = first["chunk_grid"]["configuration"]["chunk_shape"][-1]
    return variables, size, math.ceil(first["shape"][-1] / size)


def _array(
    shape: list[int],
    chunk: list[int],
    dtype: str,
    codecs: object,
    dimensions: list[str],
    attributes: dict[str, str],
) -> dict[str, Any]:
    return {
        "zarr_format": 3,
        "node_type": "array",
        "shape": shape,
        "data_type": dtype,
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": chunk}},
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "/"}},
        "fill_value": _MISSING,
        "codecs": codecs,
        "dimension_names": dimensions,
        "attributes": attributes,
    }
