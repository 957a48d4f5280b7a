"""Scenario sets in the store.

A block counts as stored once its receipt is, which is written after its shards and holds their
digests. Every object is replaced whole and its content is settled by the set's key, so two runs may
write one set at once.
"""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace

import numpy as np

from tenorcube.models.scenario_set import ScenarioSet
from tenorcube.schemas.cube import Chunks, Variable
from tenorcube.schemas.errors import RunError
from tenorcube.store import zarr_layout
from tenorcube.store.errors import StoreRefuses
from tenorcube.store.objects import Objects
from tenorcube.store.shards import DamagedBlock, read_shard, write_shard

_SAMPLE = 64


def set_folder(store: Objects, key: str) -> Objects:
    return store / "scenarios" / f"{key}.zarr"


@dataclass(frozen=True)
class Receipt:
    block: int
    digests: Mapping[str, str]
    """By variable."""
    counts: Mapping[str, int]
    """Of the paths that the model flagged."""

    @property
    def fingerprint(self) -> bytes:
        """The block's part in the digest of its set."""
        return "".join(digest for _, digest in sorted(self.digests.items())).encode()


@dataclass(frozen=True)
class StoredBlocks:
    """All that it takes to read a set."""

    folder: Objects
    variables: Sequence[Variable]
    size: int
    """Paths in a block."""

    def receipt(self, block: int) -> Objects:
        return self.folder / "receipts" / f"{block}.json"

    def read(self, block: int) -> tuple[dict[str, Chunks], Receipt]:
        """Raises `DamagedBlock` rather than give numbers that are not the block's own."""
        try:
            receipt = Receipt(**json.loads(self.receipt(block).get()))
            digests = [receipt.digests[variable.name] for variable in self.variables]
        except (FileNotFoundError, ValueError, TypeError, KeyError):
            raise DamagedBlock(f"{self.receipt(block).url} is missing or damaged") from None
        if receipt.block != block:
            raise DamagedBlock(f"{self.receipt(block).url} is the receipt of another block")
        chunks = {}
        for variable, digest in zip(self.variables, digests, strict=True):
            chunks[variable.name] = read_shard(
                self.folder / zarr_layout.shard_key(variable, block), variable, self.size, digest
            )
        return chunks, receipt


@dataclass(frozen=True)
class SetInStore:
    scenarios: ScenarioSet
    store: Objects

    @property
    def folder(self) -> Objects:
        return set_folder(self.store, self.scenarios.key)

    @property
    def _blocks(self) -> StoredBlocks:
        return StoredBlocks(self.folder, self.scenarios.model.variables, self.scenarios.block_size)

    def describe(self) -> dict[str, str]:
        """Write the Zarr documents, and give their hashes. Done last, so that an unfinished set does not open."""
        documents = zarr_layout.documents(self.scenarios)
        for key, content in documents.items():
            try:
                is_there = (self.folder / key).get() == content
            except FileNotFoundError:
                is_there = False
            if not is_there:
                (self.folder / key).put([content])
        return {key: hashlib.sha256(content).hexdigest() for key, content in documents.items()}

    def read(self, block: int) -> tuple[dict[str, Chunks], Receipt]:
        return self._blocks.read(block)

    def check_same_paths(self) -> None:
        """Draw a sample again, and refuse a stored set that has this key but not the paths that this code gives."""
        stems = (name.removesuffix(".json") for name in (self.folder / "receipts").names())
        if (block := min((int(stem) for stem in stems if stem.isdecimal()), default=None)) is None:
            return
        try:
            stored = self.read(block)[0]
        except DamagedBlock:
            return
        few = replace(self.scenarios, settings=self.scenarios.settings.model_copy(update={"paths": _SAMPLE}))
        for name, fresh in few.simulate(block * self.scenarios.block_size // _SAMPLE).chunks.items():
            # Processors round single precision differently, which on an exploding path can grow beyond any tolerance.
            is_close = np.isclose(stored[name][..., :_SAMPLE], fresh, rtol=1e-4, atol=1e-6, equal_nan=True)
            if (differing := int((~is_close.all(axis=(0, 1))).sum())) > _SAMPLE // 16:
                raise StoreRefuses(
                    f"Its set {self.scenarios.key} was computed by other code: {name} differs on {differing} of the "
                    f"{_SAMPLE} paths that were drawn again. Give another --store, or remove the set with "
                    "`tenorcube store remove` if no filed run needs it."
                )

    def missing_bytes(self) -> int:
        """What has still to be written, if the blocks that have a receipt are sound."""
        there = sum(name.endswith(".json") for name in (self.folder / "receipts").names())
        return max(self.scenarios.blocks - there, 0) * self.scenarios.block_size * self.scenarios.bytes_per_path

    def compute(self, block: int) -> tuple[Mapping[str, Chunks], Receipt]:
        simulated, used, digests = self.scenarios.simulate(block), self.scenarios.paths_in(block), {}
        for variable in self.scenarios.model.variables:
            chunks = simulated.chunks[variable.name]
            if variable.starts is None and not np.isfinite(chunks).all():
                raise RunError(f"The model gave a {variable.name} that is not finite. Check its parameters.")
            digests[variable.name] = write_shard(self.folder / zarr_layout.shard_key(variable, block), variable, chunks)
        receipt = Receipt(block, digests, {text: int(flags[:used].sum()) for text, flags in simulated.flags.items()})
        self._blocks.receipt(block).put([json.dumps(asdict(receipt)).encode()])
        return simulated.chunks, receipt

    def obtain(self, block: int) -> tuple[Mapping[str, Chunks], Receipt, bool]:
        """The block from the store, or else computed and stored; and whether it was computed."""
        try:
            return *self.read(block), False
        except DamagedBlock:
            return *self.compute(block), True
