"""Arrays that one task of a pass leaves for another, in the run's scratch folder."""

import io
from collections.abc import Mapping
from dataclasses import dataclass
from zipfile import BadZipFile

import numpy as np

from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.errors import RunError
from tenorcube.store.objects import Objects


@dataclass(frozen=True)
class ScratchArrays:
    """Each key is one object, written once and read once, with a checksum for each of its arrays."""

    folder: Objects

    def put(self, key: str, arrays: Mapping[str, Floats]) -> None:
        np.savez(content := io.BytesIO(), allow_pickle=False, **arrays)
        (self.folder / key).put([content.getvalue()])

    def get(self, key: str) -> dict[str, Floats]:
        try:
            with np.load(io.BytesIO((self.folder / key).get())) as arrays:
                return dict(arrays)
        except (FileNotFoundError, BadZipFile, ValueError, EOFError):
            raise RunError(f"{(self.folder / key).url} was changed or removed while the run was using it.") from None
