"""VaR and ES of each netting set, on every path of a block, at some valuation times."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from tenorcube.kernels.holdings import DELIVERED, ROWS_AN_OPTION, option_losses
from tenorcube.kernels.revaluation import tail_losses
from tenorcube.market.curves import Curve
from tenorcube.market.inputs import Market
from tenorcube.market.instruments import CurveKey
from tenorcube.models.model import Paths
from tenorcube.schemas.arrays import Floats, Ints
from tenorcube.schemas.errors import SettingError
from tenorcube.valuation.book import Book, Position, Valuation
from tenorcube.valuation.ladder import Kinks, LadderAtDate
from tenorcube.valuation.path_options import ladder_rows
from tenorcube.valuation.var.curve_shocks import Shocks
from tenorcube.valuation.var.path_spreads import SpreadCoupons
from tenorcube.valuation.var.risk_factors import DISCOUNT

_NO_ROWS = np.empty((0, 0))
_MOST_KEPT_BYTES = 2**28


@dataclass(frozen=True)
class Measured:
    """One data model's shocks, with the weights on the largest losses that give VaR and ES."""

    shocks: Shocks
    weights: Floats


@dataclass(frozen=True)
class RiskModel:
    """The shocks, ready for any book."""

    measured: Sequence[Measured]
    kinks: Mapping[str, Kinks]
    """By currency."""
    curves: Mapping[CurveKey, tuple[Curve, Curve]]
    """For each spread that is shocked, the discount curve and the projection curve."""

    @classmethod
    def of(cls, market: Market, measured: Sequence[Measured]) -> Self:
        kinks, curves = {}, {}
        for currency, name in dict.fromkeys(curve for each in measured for curve in each.shocks.curves):
            own = market.of(currency)
            if name == DISCOUNT:
                tenors = np.unique(np.concatenate([each.shocks.curves[currency, name].tenors for each in measured]))
                kinks[currency] = Kinks(tenors, own.discount.times) if own.has_curve else Kinks(tenors)
            else:
                curves[currency, name] = own.curves[own.curves.own_discount].curve, own.curves[name].curve
        return cls(measured, kinks, curves)

    def on(self, book: Book, times: Floats, averaged_over: float = 0.0) -> "PathRisk":
        flows, spreads = book.flows, {}
        for number, currency in enumerate(flows.currencies):
            if currency not in self.kinks and flows.last_time_in(number):
                raise SettingError("", f"trades pay in {currency}, which is not shocked. Give its history too.")
        valuation = book.at(times, kinks=self.kinks, averaged_over=averaged_over)
        if self.curves:
            _, coupons, lives = ladder_rows(flows)
            by_row = np.where(np.arange(len(lives)) < len(book.netting_sets), averaged_over, 0.0)
        for (currency, name), curves in self.curves.items():
            is_own = (coupons.currency == flows.currencies.index(currency)) & (
                coupons.curve == flows.curves.index(name)
            )
            if is_own.any():
                place = valuation.ladder.currencies.index(currency), currency
                spreads[currency, name] = SpreadCoupons.of(coupons.where(is_own), by_row, book.model, place, curves)
        return PathRisk(valuation, self.measured, spreads)


@dataclass(frozen=True)
class PathRisk:
    valuation: Valuation
    measured: Sequence[Measured]
    spreads: Mapping[CurveKey, SpreadCoupons]
    _kept: dict[tuple[int, int], Floats] = field(default_factory=dict)

    def along(self, paths: Paths, *, with_total: bool = False, of_hedge: bool = False) -> Iterator[Floats]:
        """At each time, (netting set, each of `measured`, VaR or ES, path).

        `with_total` adds a last row for the netting sets together. A back-to-back hedge loses what the book gains.
        """
        sets, count = self.valuation.netting_sets, paths.numeraire.shape[1]
        for date, position in enumerate(self.valuation.along(paths)):
            risk = np.zeros((sets + with_total, len(self.measured), 2, count))
            years, bonds = np.maximum(position.ladder.maturities - position.time, 0.0), position.prices.bonds
            for number, each in enumerate(self.measured if len(position.ladder.rows) else ()):
                shocked = _Shocked.of(position, years, bonds, each.shocks, self.valuation.ladder.currencies)
                rows = shocked.exposures(self._gains(number, date, position))
                for row, exposure in _and_total(rows, sets) if with_total else rows:
                    risk[row, number] = shocked.tail(-exposure if of_hedge else exposure, each.weights)[:, :count]
            yield risk

    def _gains(self, number: int, date: int, position: Position) -> Floats | None:
        """They are the same for every block, so a worker keeps them while there is room."""
        shocks = self.measured[number].shocks.curves
        if not (curves := [curve for curve in self.spreads if curve in shocks]):
            return None
        if (gains := self._kept.get((number, date))) is None:
            first, *more = (self.spreads[key].gains(shocks[key], position.time, position.ladder) for key in curves)
            gains = sum(more, first)
            if gains.nbytes + sum(kept.nbytes for kept in list(self._kept.values())) < _MOST_KEPT_BYTES:
                self._kept[number, date] = gains
        return gains


@dataclass(frozen=True)
class _Exposure:
    """What the shocks act on. Either of the last two may have no rows."""

    assets: Ints
    values: Floats
    """(asset, path)."""
    gains: Floats
    """(asset, shock): amounts that a shock to the spread adds."""
    other_losses: Floats
    """(shock, path): those of options."""

    def __neg__(self) -> Self:
        return type(self)(self.assets, -self.values, -self.gains, -self.other_losses)

    def __add__(self, other: Self) -> Self:
        assets = np.union1d(self.assets, other.assets)

        def added(own: Floats, more: Floats) -> Floats:
            if not own.size and not more.size:
                return own
            total = np.zeros((len(assets), max(own.shape[1], more.shape[1])))
            for places, part in ((self.assets, own), (other.assets, more)):
                if part.size:
                    total[np.searchsorted(assets, places)] += part
            return total

        losses = [part for part in (self.other_losses, other.other_losses) if len(part)]
        other_losses = sum(losses[1:], losses[0]) if losses else _NO_ROWS
        return type(self)(assets, added(self.values, other.values), added(self.gains, other.gains), other_losses)


def _and_total(rows: Iterator[tuple[int, _Exposure]], last: int) -> Iterator[tuple[int, _Exposure]]:
    total = None
    for row, exposure in rows:
        yield row, exposure
        total = exposure if total is None else total + exposure
    if total is not None:
        yield last, total


@dataclass(frozen=True)
class _Shocked:
    """One position under one data model. Arrays are by the position's assets."""

    position: Position
    sizes: Floats
    rooms: Floats
    tenor: Ints
    late: Floats
    """The share of the way from an asset's tenor to the next."""
    moves: Floats
    """(shock, tenor): one currency's tenors after another's, each padded for the kernel."""
    firsts: Ints
    """Where each currency's tenors begin, and where the last one's end."""
    spots: Floats
    """(shock, currency): the change in the log of its price."""

    @classmethod
    def of(cls, position: Position, years: Floats, bonds: Floats, shocks: Shocks, currencies: Sequence[str]) -> Self:
        curves = [shocks.curves[currency, DISCOUNT] for currency in currencies]
        firsts = np.cumsum([0, *(len(own.tenors) + 2 for own in curves)])
        cuts, parts = np.cumsum([len(each.maturity) for each in position.ladder.assets])[:-1], []
        for own, first, *its in zip(curves, firsts[:-1], np.split(years, cuts), np.split(bonds, cuts), strict=True):
            place = np.interp(its[0], own.tenors, np.arange(len(own.tenors)))
            parts.append((own.sizes(*its), own.rooms(*its), first + place.astype(np.int64), place % 1))
        sizes, rooms, tenor, late = (np.concatenate(each) if each[1:] else each[0] for each in zip(*parts, strict=True))
        moves = np.hstack([np.pad(own.moves, ((0, 0), (0, 2))) for own in curves])
        spots = np.column_stack([shocks.spots.get(currency, np.zeros(len(shocks))) for currency in currencies])
        return cls(position, sizes, rooms, tenor, late, moves, firsts, spots)

    def exposures(self, gains: Floats | None) -> Iterator[tuple[int, _Exposure]]:
        """Of each netting set that holds anything. Options keep their volatilities."""
        ladder, sets, (terms, *_) = self.position.ladder, self.position.netting_sets, self.position.options
        holder = ladder.rows.copy()
        holder[holder >= sets] = terms[(holder[holder >= sets] - sets) // ROWS_AN_OPTION, 0]
        order = np.argsort(holder, kind="stable")
        for places in np.split(order, np.flatnonzero(np.diff(holder[order])) + 1):
            own_gains = None if gains is None else gains[ladder.entries(places)]
            yield int(holder[places[0]]), self._exposure(ladder.where(places), own_gains)

    def _exposure(self, ladder: LadderAtDate, gains: Floats | None) -> _Exposure:
        """The swaps that options have delivered are linear on each path, so only the other options cost a kernel."""
        position, (*_, delivery, held) = self.position, self.position.options
        row = np.repeat(ladder.rows, np.diff(ladder.starts))
        option, leg = np.divmod(row - position.netting_sets, ROWS_AN_OPTION)
        is_own, is_delivered = option < 0, (option >= 0) & (leg == DELIVERED)
        assets, place = np.unique(ladder.asset, return_inverse=True)
        amounts = np.bincount(place[is_own], ladder.amount[is_own], len(assets))[:, None]
        if is_delivered.any():
            swaps, swap = np.unique(delivery[option[is_delivered]], return_inverse=True)
            delivered = np.zeros((len(assets), len(swaps)))
            delivered[place[is_delivered], swap] = ladder.amount[is_delivered]
            amounts = amounts + delivered @ held[swaps]
        own_gains = _NO_ROWS
        if gains is not None:
            own_gains = np.zeros((len(assets), gains.shape[1]))
            own_gains[place[is_own]] = gains[is_own]
        revalued = ~is_own if gains is not None else ~is_own & ~is_delivered
        losses = _NO_ROWS
        if revalued.any():
            by_shock = np.where(is_delivered, 0.0, ladder.amount)[None, revalued]
            if gains is not None:
                by_shock = np.vstack([by_shock, by_shock + gains[revalued].T])
            losses = self._option_losses(ladder.where(np.flatnonzero(revalued[ladder.starts[:-1]])), by_shock)
        return _Exposure(assets, amounts * position.prices.relative[assets], own_gains, losses)

    def _option_losses(self, ladder: LadderAtDate, amounts: Floats) -> Floats:
        position, moves = self.position, (1 - self.late) * self.moves[:, self.tenor]
        moves = np.ascontiguousarray(moves + self.late * self.moves[:, self.tenor + 1])
        rows = ladder.rows, ladder.starts, ladder.asset, np.ascontiguousarray(amounts)
        spots = np.ascontiguousarray(self.spots[:, position.ladder.currency])
        shocks = position.prices.relative, self.sizes, self.rooms, moves, spots
        return option_losses(*rows, *shocks, position.netting_sets, *position.options)

    def tail(self, exposure: _Exposure, weights: Floats) -> Floats:
        """(VaR or ES, path)."""
        assets, gains = exposure.assets, np.ascontiguousarray(exposure.gains.T)
        rooms = self.rooms[assets] if len(self.rooms) else self.rooms
        prices = self.position.prices.relative[assets] if len(gains) else _NO_ROWS
        shocks = self.sizes[assets], rooms, self.tenor[assets], self.late[assets], self.moves
        fx = self.firsts, np.exp(self.spots)
        return tail_losses(exposure.values, *shocks, *fx, prices, gains, exposure.other_losses, weights)
