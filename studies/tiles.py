"""One group of netting sets, valued once on a block of paths for all the studies of a pass."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from tenorcube.models.brackets import Brackets
from tenorcube.models.estimates import Estimate, Mean, stacked
from tenorcube.models.tails import Tail
from tenorcube.schemas.arrays import Floats, Ints
from tenorcube.studies.jobs import BookJob, GroupWork, OfGroup, Tile, TileOutput, TileReader
from tenorcube.valuation.book import Book, Position, Valuation


@dataclass(frozen=True)
class GroupPlan:
    """All that a worker needs of a group. A study that fails has its error in place of its output."""

    valuation: Valuation | None
    works: Mapping[str, GroupWork]
    askers: Sequence[Sequence[str]]
    """The studies that ask for each valuation time."""
    errors: Mapping[str, Exception]

    @classmethod
    def of(cls, group: Book, jobs: Mapping[str, BookJob]) -> Self:
        works, errors, askers = {}, {}, dict[tuple[float, float], list[str]]()
        for name, job in jobs.items():
            try:
                works[name] = work = job.on_group(group)
            except Exception as error:
                errors[name] = error
                continue
            for key in zip(work.times, work.times if work.settled is None else work.settled, strict=True):
                askers.setdefault(key, []).append(name)
        keys = sorted(askers)
        valuation = group.at(*np.array(keys).T.copy()) if keys else None
        return cls(valuation, works, [askers[key] for key in keys], errors)

    def on(self, tile: Tile) -> dict[str, TileOutput | Exception]:
        """Each study's output, with its profiles among its sums."""
        done: dict[str, TileOutput | Exception] = dict(self.errors)
        readers = {name: _reader(work, tile) for name, work in self.works.items()}

        def send(name: str, position: Position | None) -> None:
            try:
                if name not in done:
                    readers[name].send(position)  # type: ignore[arg-type]
            except StopIteration as end:
                done[name] = _with_stacked_profiles(end.value)
            except Exception as error:
                done[name] = error

        for name in readers:
            send(name, None)
        positions = self.valuation.along(tile.block.paths) if self.valuation else ()
        for position, names in zip(positions, self.askers, strict=True):
            for name in names:
                send(name, position)
        return done


def _reader(work: GroupWork, tile: Tile) -> TileReader:
    read = work.read(tile)
    return read if isinstance(read, TileOutput) else (yield from read)


@dataclass(frozen=True)
class Profile:
    """A figure whose last axis is the grid's leading dates."""

    figure: Any

    def __add__(self, other: Self) -> Self:
        return type(self)(self.figure + other.figure)


def _with_stacked_profiles(output: TileOutput) -> TileOutput:
    def joined(dates: Sequence[Any]) -> Any:
        if isinstance(dates[0], Brackets):
            return Brackets.stacked(dates)
        return stacked(dates) if isinstance(dates[0], Mean) else np.stack(dates, axis=-1)

    profiles = {name: Profile(joined(dates)) for name, dates in output.profiles.items()}
    return TileOutput({**output.sums, **profiles}, book=output.book)


def settled_figure(figure: Any, dates: int) -> Any:
    """A group's figure once all its blocks are in: only the numbers that tables need, on all the dates."""

    def padded(array: Floats) -> Floats:
        if not isinstance(figure, Profile):
            return array
        return np.pad(array, [*[(0, 0)] * (array.ndim - 1), (0, dates - array.shape[-1])])

    own = figure.figure if isinstance(figure, Profile) else figure
    if isinstance(own, Brackets):
        return {level: Tail(*map(padded, _arrays(tail))) for level, tail in own.tails().items()}
    return Estimate(padded(own.value), padded(own.error)) if isinstance(own, Mean) else padded(own)


def joined_groups(parts: Sequence[Any], groups: Sequence[Ints]) -> Any:
    """The groups' settled figures as one, in the order of the book's netting sets."""
    if isinstance(first := parts[0], dict):
        return {level: joined_groups([part[level] for part in parts], groups) for level in first}
    if isinstance(first, OfGroup):
        return [part.sums for part in parts]
    if isinstance(first, Tail | Estimate):
        return type(first)(*(joined_groups(arrays, groups) for arrays in zip(*map(_arrays, parts), strict=True)))
    return np.concatenate(parts)[np.argsort(np.concatenate(groups))]


def _arrays(figure: Tail | Estimate) -> list[Floats]:
    return [getattr(figure, each.name) for each in fields(figure)]
