"""One pass of some studies over a scenario set, whatever carries out its tasks.

A book of one group is valued inside each block's task. A larger one first goes group by group, so that the driver
holds the running sums of only one group. Each tile then leaves its part of the whole book's paths in scratch, and each
block's task adds those up, in the order of the groups. Every sum is folded in an order that the cluster cannot change.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from typing import Any, Protocol, TypeVar

from tenorcube.models.brackets import BracketMiss, Brackets
from tenorcube.models.scenario_set import Block, ScenarioSet
from tenorcube.schemas.arrays import Floats
from tenorcube.studies.jobs import BlockOutput, BookJob, Job, PassJob, Tile, TileOutput, Totals
from tenorcube.studies.tiles import GroupPlan, joined_groups, settled_figure
from tenorcube.valuation.book import Book

Result = TypeVar("Result")
Sums = Mapping[str, Any]

_BRACKET_WIDTHS = (1.0, 4.0, math.inf)


class Scratch(Protocol):
    def put(self, key: str, arrays: Mapping[str, Floats]) -> None: ...

    def get(self, key: str) -> dict[str, Floats]: ...


class Workers(Protocol):
    def map(self, functions: Iterable[Callable[[Block], Result]], count: int, blocks: int) -> Iterator[Result]:
        """Each of `count` functions on each of the set's leading blocks, in that order."""

    def scratch(self) -> AbstractContextManager[Scratch]: ...


def scratch_bytes(job: Job, scenarios: Mapping[str, ScenarioSet]) -> int:
    if not isinstance(job, BookJob) or len(job.book.groups) == 1:
        return 0
    return 8 * job.book_numbers * len(job.book.groups) * scenarios[job.scenarios].paths


def run_pass(scenarios: ScenarioSet, jobs: Mapping[str, PassJob], workers: Workers) -> dict[str, Totals | Exception]:
    """Each study's totals, or its error. One whose quantile lay outside its bracket passes again with a wider one."""
    found: dict[str, Totals | Exception] = {}
    for width in _BRACKET_WIDTHS:
        if jobs:
            with workers.scratch() as scratch:
                found |= _Pass(scenarios, jobs, workers, scratch, width).run()
            jobs = {name: job for name, job in jobs.items() if isinstance(found[name], BracketMiss)}
    return found


@dataclass(frozen=True)
class _BlockWork:
    """One study's share of a block's task."""

    function: Callable[..., BlockOutput]
    paths: int
    tails: Mapping[str, Any]
    groups: int | None
    """How many its book has; None without a book."""


@dataclass
class _Pass:
    scenarios: ScenarioSet
    jobs: Mapping[str, PassJob]
    workers: Workers
    scratch: Scratch
    width: float
    errors: dict[str, Exception] = field(default_factory=dict)
    by_group: dict[str, list[Sums]] = field(default_factory=lambda: defaultdict(list))

    def run(self) -> dict[str, Totals | Exception]:
        books: dict[int, dict[str, BookJob]] = defaultdict(dict)
        for name, job in self.jobs.items():
            if isinstance(job, BookJob):
                books[id(job.book)][name] = job
        small = []
        for jobs in books.values():
            if len((book := next(iter(jobs.values())).book).groups) == 1:
                small.append(GroupPlan.of(book, jobs))
            else:
                self._tiles(book, jobs)
        return self._blocks(small) | self.errors

    def _tiles(self, book: Book, jobs: Mapping[str, BookJob]) -> None:
        functions = (
            partial(_on_tile, GroupPlan.of(book.part(places), self._sound(jobs)), self.width, self.scratch, group)
            for group, places in enumerate(book.groups)
        )
        results = self.workers.map(functions, len(book.groups), self.scenarios.blocks)
        for _ in book.groups:
            for name, sums in self._folded(islice(results, self.scenarios.blocks), jobs).items():
                self._settle(name, sums)
            if not self._sound(jobs):
                return

    def _blocks(self, small: list[GroupPlan]) -> dict[str, Totals | Exception]:
        works = {name: self._work(job) for name, job in self._sound(self.jobs).items()}
        if not works:
            return {}
        blocks = math.ceil(max(work.paths for work in works.values()) / self.scenarios.block_size)
        function = partial(_on_block, small, works, self.width, self.scratch)
        found: dict[str, Totals | Exception] = {}
        for name, sums in self._folded(self.workers.map([function], 1, blocks), works).items():
            parts: dict[str, dict[str, Any]] = defaultdict(dict)
            for (part, key), total in sums.items():
                parts[part][key] = total
            if works[name].groups == 1:
                self._settle(name, parts["tile"])
            try:
                tails = {key: brackets.tails() for key, brackets in parts["tails"].items()}
                found[name] = Totals(works[name].paths, parts["block"], tails, self._netting_sets(name))
            except BracketMiss as miss:
                found[name] = miss
        return found

    def _sound(self, jobs: Mapping[str, Result]) -> dict[str, Result]:
        return {name: job for name, job in jobs.items() if name not in self.errors}

    def _work(self, job: PassJob) -> _BlockWork:
        paths, size = self.scenarios.paths, self.scenarios.block_size
        if isinstance(job, BookJob):
            return _BlockWork(job.work, paths, job.tails, len(job.book.groups))
        return _BlockWork(job.work, min(math.ceil((job.most_paths or paths) / size) * size, paths), job.tails, None)

    def _folded(self, results: Iterable[Mapping[str, Any]], names: Mapping[str, object]) -> dict[str, dict[Any, Any]]:
        totals: dict[str, dict[Any, Any]] = {}
        for result in results:
            for name, part in self._sound(result).items():
                if isinstance(part, Exception):
                    self.errors[name] = part
                else:
                    totals[name] = (
                        {key: total + part[key] for key, total in totals[name].items()} if name in totals else part
                    )
            if not self._sound(names):
                break
        return self._sound(totals)

    def _settle(self, name: str, sums: Sums) -> None:
        try:
            dates = self.scenarios.grid.steps + 1
            self.by_group[name].append({key: settled_figure(figure, dates) for key, figure in sums.items()})
        except BracketMiss as miss:
            self.errors[name] = miss

    def _netting_sets(self, name: str) -> Sums:
        job, parts = self.jobs[name], self.by_group.pop(name, [])
        if not isinstance(job, BookJob) or name in self.errors:
            return {}
        return {key: joined_groups([part[key] for part in parts], job.book.groups) for key in parts[0]}


def _on_tile(plan: GroupPlan, width: float, scratch: Scratch, group: int, block: Block) -> dict[str, Sums | Exception]:
    outputs = plan.on(Tile(block, width))
    for name, output in outputs.items():
        if isinstance(output, TileOutput):
            scratch.put(f"{name}/{group}-{block.first}", output.book)
    return {name: output.sums if isinstance(output, TileOutput) else output for name, output in outputs.items()}


def _on_block(
    small: list[GroupPlan], works: Mapping[str, _BlockWork], width: float, scratch: Scratch, block: Block
) -> dict[str, dict[tuple[str, str], Any] | Exception]:
    """One study that fails does not stop the others."""
    tiles = {name: output for plan in small for name, output in plan.on(Tile(block, width)).items()}
    done: dict[str, dict[tuple[str, str], Any] | Exception] = {}
    for name, work in works.items():
        if block.first < work.paths:
            try:
                done[name] = _work_on_block(name, work, tiles.pop(name, None), width, scratch, block)
            except Exception as error:
                done[name] = error
    return done


def _work_on_block(
    name: str, work: _BlockWork, tile: TileOutput | Exception | None, width: float, scratch: Scratch, block: Block
) -> dict[tuple[str, str], Any]:
    if isinstance(tile, Exception):
        raise tile
    if tile is not None:
        output = work.function(block, tile.book)
    elif work.groups is None:
        output = work.function(block)
    else:
        book = scratch.get(f"{name}/0-{block.first}")
        for group in range(1, work.groups):
            book = {key: book[key] + part for key, part in scratch.get(f"{name}/{group}-{block.first}").items()}
        output = work.function(block, book)
    tails = {
        key: Brackets.of(output.per_path[key], levels, block.sampling, block.first, width)
        for key, levels in work.tails.items()
    }
    parts = {"block": output.sums, "tails": tails, "tile": tile.sums if tile else {}}
    return {(part, key): value for part, values in parts.items() for key, value in values.items()}
