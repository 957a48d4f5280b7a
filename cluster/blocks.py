"""What a worker does with one block."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from tenorcube.models.scenario_set import Block
from tenorcube.store.objects import Objects
from tenorcube.store.per_path import PerPathArray
from tenorcube.store.sets import Receipt, SetInStore
from tenorcube.studies.jobs import BlockOutput


@dataclass(frozen=True)
class Work:
    """One study's share of a pass."""

    function: Callable[[Block], BlockOutput]
    blocks: int
    paths: int
    keeps: Mapping[str, Objects]
    """Where each per-path array goes."""
    reads: Mapping[str, PerPathArray]


@dataclass(frozen=True)
class Worked:
    sums: Mapping[str, Any] = field(default_factory=dict)
    kept: Mapping[str, PerPathArray] = field(default_factory=dict)
    error: Exception | None = None


def store_block(stored: SetInStore, number: int) -> tuple[Receipt, bool]:
    return stored.obtain(number)[1:]


def work_on_block(stored: SetInStore, works: Mapping[str, Work], number: int) -> dict[str, Worked]:
    """Read the block once for all the studies. One that fails does not stop the others."""
    block = stored.scenarios.block(number, stored.obtain(number)[0])
    block.paths.numeraire.flags.writeable = False
    done = {}
    for name, work in works.items():
        if number < work.blocks:
            try:
                done[name] = _work(work, block, number, stored.scenarios.block_size)
            except Exception as error:
                done[name] = Worked(error=error)
    return done


def _work(work: Work, block: Block, number: int, block_size: int) -> Worked:
    output = work.function(
        replace(block, upstream={key: array.read_block(number) for key, array in work.reads.items()})
    )
    kept = {}
    for name, folder in work.keeps.items():
        values = output.per_path[name]
        kept[name] = PerPathArray(folder, values.shape[:-1], work.paths, block_size)
        kept[name].write(number, values)
    return Worked(output.sums, kept)
