"""VaR and ES of each netting set, on every path and date of a block."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from tenorcube.kernels.lanes import WIDTH
from tenorcube.kernels.revaluation import tail_losses
from tenorcube.market.inputs import Market
from tenorcube.models.model import Model, Paths
from tenorcube.models.nodes import RateOptions
from tenorcube.schemas.arrays import Floats, Ints
from tenorcube.studies.lifetime_risk.options import option_losses
from tenorcube.studies.lifetime_risk.risk_ladder import RiskRungs, risk_ladder
from tenorcube.valuation.book import Book, Position, linear_flows
from tenorcube.valuation.var.curve_shocks import CurveShocks, Shocks
from tenorcube.valuation.var.spread_exposure import SpreadExposure

_NO_ROWS = np.empty((0, 0))
_MOST_KEPT_BYTES = 2**28


@dataclass(frozen=True)
class Measured:
    """One data model's shocks, with the weights on the largest losses that give VaR and ES."""

    shocks: Shocks
    weights: Floats


@dataclass(frozen=True)
class PathRisk:
    book: Book
    model: Model
    measured: Sequence[Measured]
    rungs: Sequence[RiskRungs]
    options: RateOptions
    """The book's, with every flow on its own date."""
    spreads: tuple[SpreadExposure, SpreadExposure] | None
    """Of the ladder's owners, and of the options."""
    _kept: dict[tuple[int, int], Floats] = field(default_factory=dict)

    @classmethod
    def of(cls, book: Book, model: Model, market: Market, measured: Sequence[Measured]) -> Self:
        flows = market.portfolio.flows
        fixed, floating, _ = linear_flows(flows)
        tenors = np.unique(np.concatenate([each.shocks.discount.tenors for each in measured]))
        pillars = market.discount.times if market.has_curve else np.empty(0)
        rungs = risk_ladder(book.ladder, fixed, floating, tenors, pillars, model.discount)
        dates = np.union1d(flows.options.floating.as_fixed(model.discount).time, flows.options.annuity.time)
        spreads = None
        if any(each.shocks.spread for each in measured):
            curves = market.discount, market.projection, market.index == "overnight"
            spreads = SpreadExposure.of(floating, *curves), SpreadExposure.of(flows.options.floating, *curves)
        return cls(book, model, measured, rungs, RateOptions.gather(flows.options, dates, model.discount), spreads)

    @property
    def rows(self) -> int:
        """The netting sets and, if there are several, the whole book."""
        sets = len(self.book.netting_sets)
        return sets + (sets > 1)

    def on(self, paths: Paths, *, of_hedge: bool = False) -> Floats:
        """(row, data model, VaR or ES, time, path). A back-to-back hedge loses what the book gains."""
        count = paths.numeraire.shape[1]
        risk = np.zeros((self.rows, len(self.measured), 2, *paths.numeraire.shape))
        excess = np.zeros(count)
        for position in self.book.along(paths):
            if len(position.maturities) == 1:
                break
            date, times = position.date, self.rungs[position.date].times
            bonds = _padded(position.bonds if len(times) == len(position.bonds) else paths.bonds(date, times))
            maturities = times - times[0]
            earlier, excess = excess, self._excess_rate(position)
            sizes = [each.shocks.discount.sizes(maturities, bonds) for each in self.measured]
            rooms = [each.shocks.discount.rooms(maturities, bonds) for each in self.measured]
            brackets = [_brackets(each.shocks.discount, maturities) for each in self.measured]
            gained = [self._gained(number, date) for number in range(len(self.measured))]
            other = [self._other_losses(number, position, paths) for number in range(len(self.measured))]
            for row, values in enumerate(self._present_values(position, bonds, (earlier + excess) / 2)):
                for number, each in enumerate(self.measured):
                    extras = self._row(gained[number], row), other[number].get(row, _NO_ROWS)
                    held, gains, losses = (-part if of_hedge else part for part in (values, *extras))
                    shock = sizes[number], rooms[number], *brackets[number]
                    found = tail_losses(held, *shock, bonds, gains, losses, each.weights)
                    risk[row, number, :, date] = found[:, :count]
        return risk

    def _row(self, by_owner: Floats | None, row: int) -> Floats:
        if by_owner is None:
            return _NO_ROWS
        sets = len(self.book.netting_sets)
        return np.asarray(by_owner[row] if row < sets else by_owner[:sets].sum(axis=0))

    def _excess_rate(self, position: Position) -> Floats:
        """Each path's shortest rate, over today's forward for it."""
        near, far = self.model.discount(self.book.ladder.live_nodes(position.date)[:2])
        return np.asarray((far / near / position.bonds[1] - 1) / position.maturities[1])

    def _present_values(self, position: Position, bonds: Floats, excess: Floats) -> Iterator[Floats]:
        """Of each row's linear flows, (maturity, path). Running coupons fixed about `excess` above today's forward."""
        rungs, count = self.rungs[position.date], position.bonds.shape[1]
        sets, total = len(self.book.netting_sets), np.zeros(bonds.shape if self.rows > 1 else 0)
        near = slice(rungs.slope.shape[1]), slice(count)
        leading = rungs.of_nodes[: position.on_path.shape[1]]
        for row in range(sets):
            amounts = rungs.correction[row].copy()
            amounts[rungs.of_nodes] += position.known[row]
            values = amounts[:, None] * bonds
            values[leading, :count] += position.on_path[row] * bonds[leading, :count]
            values[near] += rungs.slope[row, :, None] * excess * bonds[near]
            for swap, share in position.exercised.items():
                if self._holder(swap) == row:
                    values[:, :count] += rungs.correction[sets + swap, :, None] * share * bonds[:, :count]
                    values[near] += rungs.slope[sets + swap, :, None] * (share * excess) * bonds[near]
            yield values
            if self.rows > 1:
                total += values
        if self.rows > 1:
            yield total

    def _holder(self, swap: int) -> int:
        return int(self.options.terms.row[self.book.physical[swap]])

    def _gained(self, number: int, date: int) -> Floats | None:
        """It is the same for every block, so a worker keeps it while there is room."""
        shocks, times = self.measured[number].shocks.spread, self.rungs[date].times
        if shocks is None or self.spreads is None:
            return None
        if (gained := self._kept.get((number, date))) is None:
            gained = self.spreads[0].on_ladder(shocks, times, self.book.ladder.owners, self.model.discount)
            if gained.nbytes * len(self.measured) * len(self.rungs) < _MOST_KEPT_BYTES:
                self._kept[number, date] = gained
        return gained

    def _other_losses(self, number: int, position: Position, paths: Paths) -> dict[int, Floats]:
        """By row, (shock, path): the losses of options, and of delivered swaps from the spread."""
        losses: dict[int, Floats] = {}
        parts = list(self._delivered_losses(number, position, paths))
        if position.options is not None:
            now, spread = self.book.ladder.dates[position.date], self.spreads and self.spreads[1]
            parts += option_losses(self.options, position, now, paths, self.measured[number].shocks, spread)
        for row, part in parts:
            losses[row] = losses[row] + part if row in losses else part
        if losses and self.rows > 1:
            losses[self.rows - 1] = np.sum(list(losses.values()), axis=0)
        return {row: _padded(part) for row, part in losses.items()}

    def _delivered_losses(self, number: int, position: Position, paths: Paths) -> Iterator[tuple[int, Floats]]:
        if not position.exercised or (gained := self._gained(number, position.date)) is None:
            return
        shocks, times = self.measured[number].shocks, self.rungs[position.date].times
        bonds, swaps = (
            paths.bonds(position.date, times),
            len(self.book.netting_sets) + np.array(list(position.exercised)),
        )
        curves = shocks.discount.shocked(times - times[0], bonds)
        gains = np.stack([gained[swaps, s] @ curve for s, curve in enumerate(curves)], axis=1)
        for (swap, share), gain in zip(position.exercised.items(), gains, strict=True):
            yield self._holder(swap), -share * gain


def _padded(array: Floats) -> Floats:
    """To a whole number of the kernel's groups of paths."""
    missing = -array.shape[1] % WIDTH
    return np.pad(array, ((0, 0), (0, missing)), mode="edge") if missing else np.ascontiguousarray(array)


def _brackets(shocks: CurveShocks, maturities: Floats) -> tuple[Ints, Floats, Floats]:
    """Each maturity's tenor and its share of the way to the next; and the moves, padded for the kernel."""
    place = np.interp(maturities, shocks.tenors, np.arange(len(shocks.tenors)))
    tenor = place.astype(np.int64)
    moves = np.zeros((len(shocks.moves), len(shocks.tenors) + 2))
    moves[:, :-2] = shocks.moves
    return tenor, place - tenor, moves
