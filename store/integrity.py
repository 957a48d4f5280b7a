"""Checking a stored set against a run's record of it, without the model that made it."""

import hashlib
import json
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from tenorcube.store import zarr_layout
from tenorcube.store.objects import Objects
from tenorcube.store.sets import Receipt, StoredBlocks
from tenorcube.store.shards import DamagedBlock

_READERS = 4


def faults_of_set(folder: Objects, documents: Mapping[str, str], digest: str) -> list[str]:
    """Every byte is read. Nothing is written, and nothing is mended."""
    if not folder.names():
        return [f"{folder.url} is missing"]
    found = {key: fault for key, expected in documents.items() if (fault := _document_fault(folder / key, expected))}
    faults = list(found.values())
    if zarr_layout.ROOT in found:
        return faults
    variables, block_size, blocks = zarr_layout.blocks_described(json.loads((folder / zarr_layout.ROOT).get()))
    whole, pool = hashlib.sha256(), ThreadPoolExecutor(_READERS)
    try:
        for read in pool.map(partial(_receipt_or_fault, StoredBlocks(folder, variables, block_size)), range(blocks)):
            if isinstance(read, str):
                faults.append(read)
            else:
                whole.update(read.fingerprint)
    finally:
        pool.shutdown(cancel_futures=True)
    if not faults and whole.hexdigest() != digest:
        faults.append(f"{folder.url} is whole, but holds other numbers than this run read")
    return faults


def _document_fault(document: Objects, expected: str) -> str | None:
    try:
        return None if hashlib.sha256(document.get()).hexdigest() == expected else f"{document.url} has been changed"
    except FileNotFoundError:
        return f"{document.url} is missing"


def _receipt_or_fault(blocks: StoredBlocks, block: int) -> Receipt | str:
    try:
        return blocks.read(block)[1]
    except DamagedBlock as error:
        return str(error)
