"""One block of one variable as a Zarr v3 shard: its chunks, each with a CRC-32C, then their index.

The bytes go straight from the kernel's array to the file. Zarr's own writer would copy them several
times and look at the expired tiles too, which costs more than simulating them.
"""

import hashlib
import math

import google_crc32c
import numpy as np

from tenorcube.schemas.cube import Chunks, Variable
from tenorcube.store.objects import Bytes, Objects

CHECKSUM_SIZE = 4


class DamagedBlock(Exception):
    """A stored block is missing, or is not what was written."""


def checksum(data: Bytes) -> bytes:
    return int(google_crc32c.value(data)).to_bytes(CHECKSUM_SIZE, "little")


def _raw(chunks: Chunks) -> Bytes:
    return chunks.reshape(len(chunks), -1).view(np.uint8)


def _index(variable: Variable, chunk_size: int) -> bytes:
    entries = np.full((math.prod(variable.tiles), 2), 2**64 - 1, dtype="<u8")
    entries[variable.live, 0] = np.arange(len(variable.live)) * (chunk_size + CHECKSUM_SIZE)
    entries[variable.live, 1] = chunk_size + CHECKSUM_SIZE
    return entries.tobytes() + checksum(entries.ravel().view(np.uint8))


def write_shard(target: Objects, variable: Variable, chunks: Chunks) -> str:
    """Store the block, and give the digest by which it will be recognised."""
    raw = _raw(np.ascontiguousarray(chunks, dtype=variable.dtype))
    sums = [checksum(chunk) for chunk in raw]
    target.put([*(piece for pair in zip(raw, sums, strict=True) for piece in pair), _index(variable, raw.shape[1])])
    return hashlib.sha256(b"".join(sums)).hexdigest()


def read_shard(source: Objects, variable: Variable, paths: int, digest: str) -> Chunks:
    """Raises `DamagedBlock` unless every byte is as it was written."""
    chunks = np.empty(variable.block_shape(paths), variable.dtype)
    raw = _raw(chunks)
    expected_index = _index(variable, raw.shape[1])
    sums, index = np.empty((len(raw), CHECKSUM_SIZE), np.uint8), np.empty(len(expected_index), np.uint8)
    try:
        is_whole = source.fill([*(piece for pair in zip(raw, sums, strict=True) for piece in pair), index])
    except FileNotFoundError:
        raise DamagedBlock(f"{source.url} is missing") from None
    found = b"".join(checksum(chunk) for chunk in raw) if is_whole else b""
    if found != sums.tobytes() or index.tobytes() != expected_index or hashlib.sha256(found).hexdigest() != digest:
        raise DamagedBlock(f"{source.url} is damaged")
    return chunks
