"""Scenario sets in the store.

A block counts as stored once its receipt is, which is written after its shards and holds their
digests. Every object is replaced whole and its content is settled by the set's key, so two runs may
write one set at once.
"""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass

import numpy as np

from tenorcube.cluster import zarr_layout
from tenorcube.cluster.objects import Objects
from tenorcube.cluster.shards import DamagedBlock, read_shard, write_shard
from tenorcube.models.scenario_set import ScenarioSet
from tenorcube.schemas.cube import Chunks
from tenorcube.schemas.errors import RunError


@dataclass(frozen=True)
class Receipt:
    block: int
    digests: Mapping[str, str]
    """By variable."""
    counts: Mapping[str, int]
    """Of the paths that the model flagged."""


@dataclass(frozen=True)
class SetInStore:
    scenarios: ScenarioSet
    store: Objects

    @property
    def folder(self) -> Objects:
        return self.store / "scenarios" / f"{self.scenarios.key}.zarr"

    def _receipt(self, block: int) -> Objects:
        return self.folder / "receipts" / f"{block}.json"

    def describe(self) -> None:
        """Write the Zarr documents. Done last, so that an unfinished set does not open."""
        for key, content in zarr_layout.documents(self.scenarios).items():
            try:
                is_there = (self.folder / key).get() == content
            except FileNotFoundError:
                is_there = False
            if not is_there:
                (self.folder / key).put([content])

    def read(self, block: int) -> tuple[dict[str, Chunks], Receipt]:
        """Raises `DamagedBlock` rather than give numbers that are not the block's own."""
        try:
            receipt = Receipt(**json.loads(self._receipt(block).get()))
            digests = [receipt.digests[variable.name] for variable in self.scenarios.model.variables]
        except (FileNotFoundError, ValueError, TypeError, KeyError):
            raise DamagedBlock(f"{self._receipt(block).url} is missing or damaged") from None
        if receipt.block != block:
            raise DamagedBlock(f"{self._receipt(block).url} is the receipt of another block")
        size, chunks = self.scenarios.block_size, {}
        for variable, digest in zip(self.scenarios.model.variables, digests, strict=True):
            chunks[variable.name] = read_shard(
                self.folder / zarr_layout.shard_key(variable, block), variable, size, digest
            )
        return chunks, receipt

    def compute(self, block: int) -> tuple[Mapping[str, Chunks], Receipt]:
        simulated, used, digests = self.scenarios.simulate(block), self.scenarios.paths_in(block), {}
        for variable in self.scenarios.model.variables:
            chunks = simulated.chunks[variable.name]
            if variable.starts is None and not np.isfinite(chunks).all():
                raise RunError(f"The model gave a {variable.name} that is not finite. Check its parameters.")
            digests[variable.name] = write_shard(self.folder / zarr_layout.shard_key(variable, block), variable, chunks)
        receipt = Receipt(block, digests, {text: int(flags[:used].sum()) for text, flags in simulated.flags.items()})
        self._receipt(block).put([json.dumps(asdict(receipt)).encode()])
        return simulated.chunks, receipt

    def obtain(self, block: int) -> tuple[Mapping[str, Chunks], Receipt, bool]:
        """The block from the store, or else computed and stored; and whether it was computed."""
        try:
            return *self.read(block), False
        except DamagedBlock:
            return *self.compute(block), True
