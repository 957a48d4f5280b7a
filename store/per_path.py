"""Studies' per-path output, kept in the store for the length of a run.

A block's array is stored as strips of cells. An exact quantile then needs one strip of every block, so
no process holds more than a few cells of all the paths.
"""

import math
from collections.abc import Sequence
from dataclasses import astuple, dataclass

import numpy as np

from tenorcube.models.sampling import Sampling
from tenorcube.models.tails import Tail, tails_of
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.errors import RunError
from tenorcube.store.objects import Objects
from tenorcube.store.shards import CHECKSUM_SIZE, checksum

_STRIP_NUMBERS = 2**20


@dataclass(frozen=True)
class PerPathArray:
    folder: Objects
    shape: tuple[int, ...]
    """Without the path axis."""
    paths: int
    block_size: int

    @property
    def _cells(self) -> int:
        return math.prod(self.shape)

    @property
    def _strip_cells(self) -> int:
        return max(_STRIP_NUMBERS // self.paths, 1)

    @property
    def strips(self) -> int:
        return math.ceil(self._cells / self._strip_cells)

    def write(self, block: int, values: Floats) -> None:
        cells = np.ascontiguousarray(values, dtype=float).reshape(self._cells, -1)
        strips = [
            cells[n : n + self._strip_cells].ravel().view(np.uint8) for n in range(0, len(cells), self._strip_cells)
        ]
        (self.folder / str(block)).put(piece for strip in strips for piece in (strip, checksum(strip)))

    def _read(self, block: int, strip: int) -> Floats:
        width = min(self.block_size, self.paths - block * self.block_size)
        size = 8 * width * min(self._strip_cells, self._cells - strip * self._strip_cells)
        start = strip * (8 * width * self._strip_cells + CHECKSUM_SIZE)
        content = (self.folder / str(block)).get(start, size + CHECKSUM_SIZE)
        data = np.frombuffer(content, np.uint8)[:size]
        if content[size:] != checksum(data):
            raise RunError(f"{self.folder.url}/{block} changed while the run was using it.")
        return data.view(np.float64).reshape(-1, width)

    def read_block(self, block: int) -> Floats:
        return np.concatenate([self._read(block, strip) for strip in range(self.strips)]).reshape(*self.shape, -1)

    def strip_tails(self, levels: Sequence[float], strip: int, sampling: Sampling | None = None) -> dict[float, Tail]:
        blocks = range(math.ceil(self.paths / self.block_size))
        return tails_of(np.concatenate([self._read(block, strip) for block in blocks], axis=1), levels, sampling)

    def joined(self, strips: Sequence[dict[float, Tail]]) -> dict[float, Tail]:
        """The tails of all strips, in the array's own shape."""
        fields = {level: zip(*(astuple(strip[level]) for strip in strips), strict=True) for level in strips[0]}
        return {
            level: Tail(*(np.concatenate(parts).reshape(self.shape) for parts in own)) for level, own in fields.items()
        }
