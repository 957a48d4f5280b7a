"""The means and quantiles of exposure on each tile, and of the whole book on each block."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np

from tenorcube.models.estimates import Part
from tenorcube.models.scenario_set import Block
from tenorcube.schemas.arrays import Floats
from tenorcube.studies.jobs import BlockOutput, GroupWork, Tile, TileOutput, TileReader
from tenorcube.valuation.book import Book, Valuation
from tenorcube.valuation.close_out import CloseOuts, CloseOutTerms

_SIDES: dict[str, Part] = {"epe": "positive", "ene": "negative"}


@dataclass(frozen=True)
class Plan:
    level: float
    has_calls: bool
    """Whether any netting set has variation margin."""
    quantiles_by_set: bool
    """Of that margin. They cost as much as the exposure's own."""

    @property
    def both_levels(self) -> list[float]:
        """Of a signed balance: for what is posted, and for what is received."""
        return [1 - self.level, self.level]


def on_group(plan: Plan, terms: CloseOutTerms, group: Book) -> GroupWork:
    return GroupWork(partial(_on_tile, plan, terms.has_effect, terms.on(group, group.live_dates)), group.live_dates)


def _on_tile(plan: Plan, has_effect: bool, close_outs: CloseOuts, tile: Tile) -> TileReader:
    mean, profiles, walk = tile.block.sampling.mean, defaultdict[str, list[Any]](list), close_outs.on(tile.block)
    book = defaultdict[str, Floats](lambda: np.zeros(tile.block.paths.numeraire.shape))
    for date in range(len(close_outs.times)):
        position = yield
        out, deflator = walk.at(position), 1 / position.numeraire
        for name, part in {"mean": None, **_SIDES}.items():
            values = out.exposure if part else position.values
            profiles[name].append(mean(values, part))
            profiles[f"discounted_{name}"].append(mean(values, part, deflator))
        positive = np.maximum(out.exposure, 0.0)
        profiles["pfe"].append(tile.brackets(positive, [plan.level]))
        book["mean"][date], book["epe"][date] = position.values.sum(axis=0), positive.sum(axis=0)
        if has_effect:
            book["net"][date] = out.exposure.sum(axis=0)
        if plan.has_calls:
            profiles["received"].append(mean(out.variation_margin, "positive"))
            profiles["posted"].append(mean(out.variation_margin, "negative"))
            if plan.quantiles_by_set:
                profiles["balance"].append(tile.brackets(out.variation_margin, plan.both_levels))
            book["balance"][date] = out.variation_margin.sum(axis=0)
    return TileOutput(profiles=profiles, book=dict(book))


@dataclass(frozen=True)
class Changed:
    """The netting sets of the new trades, without them or with them."""

    valuation: Valuation
    close_outs: CloseOuts

    @classmethod
    def of(cls, terms: CloseOutTerms, book: Book) -> Self:
        return cls(book.at(book.live_dates), terms.on(book, book.live_dates))

    def exposures(self, block: Block) -> Floats:
        """(netting set, time, path)."""
        walk, found = self.close_outs.on(block), np.zeros((self.valuation.netting_sets, *block.paths.numeraire.shape))
        for date, position in enumerate(self.valuation.along(block.paths)):
            found[:, date] = walk.at(position).exposure
        return found


def on_book(changed: Sequence[Changed], block: Block, book: Mapping[str, Floats]) -> BlockOutput:
    """The sums over netting sets, with no netting between them."""
    parts = {"mean": book["mean"], "epe": book["epe"], "ene": book["epe"] - book.get("net", book["mean"])}
    means, per_path = {name: block.mean(part) for name, part in parts.items()}, dict(book)
    means |= {f"discounted_{name}": block.mean(part / block.paths.numeraire) for name, part in parts.items()}
    if "balance" in book:
        means |= {
            "received": block.mean(book["balance"], "positive"),
            "posted": block.mean(book["balance"], "negative"),
        }
    if changed:
        exposures = np.stack([each.exposures(block) for each in changed])
        positive, negative = np.maximum(exposures, 0.0), np.maximum(-exposures, 0.0)
        rise = positive[1] - positive[0]
        means |= {"changed_epe": block.mean(positive), "rise_in_epe": block.mean(rise)}
        means |= {"rise_in_ene": block.mean(negative[1] - negative[0])}
        per_path |= {"changed_sets": positive, "changed_book": book["epe"] + rise.sum(axis=0)}
    return BlockOutput(means, per_path)
