"""The tasks of a pass over a stored set, on Dask's workers."""

import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

from tenorcube.cluster.dispatch import Dispatcher
from tenorcube.models.scenario_set import Block
from tenorcube.schemas.errors import RunError
from tenorcube.schemas.progress import Progress
from tenorcube.store.objects import Objects
from tenorcube.store.scratch_arrays import ScratchArrays
from tenorcube.store.sets import Receipt, SetInStore

Result = TypeVar("Result")


@dataclass(frozen=True)
class PassWorkers:
    """The `Workers` of `studies.passes`."""

    label: str
    stored: SetInStore
    dispatcher: Dispatcher
    run_scratch: Objects
    progress: Progress

    def map(self, functions: Iterable[Callable[[Block], Result]], count: int, blocks: int) -> Iterator[Result]:
        advance = self.progress.start(self.label if count == 1 else f"{self.label}, by tiles", count * blocks)
        on_blocks = (partial(_on_stored_block, self.stored, function) for function in functions)
        for result in self.dispatcher.map_each(self.label, on_blocks, range(blocks)):
            advance()
            yield result

    @contextmanager
    def scratch(self) -> Iterator[ScratchArrays]:
        arrays = ScratchArrays(self.run_scratch / uuid.uuid4().hex)
        try:
            yield arrays
        finally:
            with suppress(RunError, OSError):  # It goes with the run's folder.
                arrays.folder.remove()


def store_block(stored: SetInStore, number: int) -> tuple[Receipt, bool]:
    return stored.obtain(number)[1:]


def _on_stored_block(stored: SetInStore, function: Callable[[Block], Result], number: int) -> Result:
    block = stored.scenarios.block(number, stored.obtain(number)[0])
    block.paths.numeraire.flags.writeable = False
    return function(block)
