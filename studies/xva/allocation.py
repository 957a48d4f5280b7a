"""Each trade's Euler share of its netting set's CVA, DVA and FVA.

A figure is a sum over times and paths of a weight times the set's value, and so of that weight times each trade's. A
linear trade is a ladder of the set's assets. So the tiles sum weight × price for each asset, and the trades' ladders
meet those sums once, after the pass. Options are valued one by one in the tiles.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tenorcube.kernels.holdings import ROWS_AN_OPTION, netting_set_values
from tenorcube.kernels.xva import euler_weights, weighted_prices
from tenorcube.market.cashflows import Cashflows, Options
from tenorcube.market.portfolio import Portfolio
from tenorcube.schemas.arrays import Floats, Ints
from tenorcube.studies.xva.integrand import Adjustments, Integrand, Term
from tenorcube.valuation.book import Book, Position
from tenorcube.valuation.close_out import CloseOutTerms
from tenorcube.valuation.ladder import Ladder

SHARED = ("cva", "dva", "fva")
_OPTIONS_AT_ONCE = 256
_ENTRIES_AT_ONCE = 2**15
"""Trades × times, in one ladder of trades."""


class EulerSums:
    """Of a group on a block of paths, in the order of the times, and then of `_valuations`."""

    def __init__(self, integrand: Integrand, option_sets: Ints) -> None:
        self._integrand, self._option_sets = integrand, option_sets
        self._assets, self.options = list[Floats](), np.zeros((len(SHARED), len(option_sets)))

    @property
    def assets(self) -> Floats:
        """(figure, entry of the netting sets' ladders)."""
        return np.concatenate(self._assets, axis=1)

    def add(self, term: Term) -> None:
        integrand, position = self._integrand, term.position
        terms, width = integrand.close_outs.agreements.terms, position.prices.relative.shape[1]
        rates = term.weights, term.deflators, integrand.deflator_row
        later, now = euler_weights(term.close_out.exposure, position.values, terms, integrand.most_used, *rates, width)
        for places, closing in term.close_out.closings:
            if closing is None:
                now[: len(later), _whole_or(places, now)] += later[:, _whole_or(places, now)]
        self._add(position, now, np.arange(len(self._option_sets)))
        for places, closing in term.close_out.closings:
            if closing is not None:
                weights = later[:, places]
                weights[..., : len(closing.numeraire)] *= position.numeraire / closing.numeraire
                self._add(closing, weights, np.flatnonzero(np.isin(self._option_sets, places)))

    def _add(self, position: Position, weights: Floats, options: Ints) -> None:
        ladder, prices = position.ladder, position.prices.relative
        rows = ladder.rows[ladder.rows < position.netting_sets]
        sums = np.zeros((len(SHARED), ladder.starts[len(rows)]))
        for figure, own in enumerate(weights):
            own = np.ascontiguousarray(own)
            sums[figure] = weighted_prices(rows, ladder.starts, ladder.asset, prices, own, np.asarray(own.any(axis=1)))
        self._assets.append(sums)
        for first, sets, values in _option_values(position):
            chosen = options[first : first + len(sets)]
            self.options[: len(weights), chosen] += (weights[:, sets] * values).sum(axis=-1)


def _whole_or(places: Ints, weights: Floats) -> slice | Ints:
    return slice(None) if len(places) == weights.shape[1] else places


def _option_values(position: Position) -> Iterator[tuple[int, Ints, Floats]]:
    """A few options at a time: the number of the first, their netting sets, and their values (option, path)."""
    ladder, (terms, variances, delivery, held) = position.ladder, position.options
    for first in range(0, len(terms), _OPTIONS_AT_ONCE):
        some = slice(first, first + _OPTIONS_AT_ONCE)
        own, offset = terms[some].copy(), position.netting_sets + ROWS_AN_OPTION * first
        low, high = np.searchsorted(ladder.rows, [offset, offset + ROWS_AN_OPTION * len(own)])
        if low < high:
            sets, own[:, 0] = own[:, 0].astype(np.int64), np.arange(len(own))
            apart = (
                ladder.rows[low:high] - offset + len(own),
                ladder.starts[low : high + 1],
                ladder.asset,
                ladder.amount,
            )
            options = own, variances[some], delivery[some], held
            yield first, sets, netting_set_values(*apart, position.prices.relative, len(own), *options)


@dataclass(frozen=True)
class GroupShares:
    """One part of the work after the pass."""

    group: Book
    terms: CloseOutTerms
    times: Floats
    trades: Cashflows
    sets: Ints
    """Each trade's place in the group."""
    assets: Floats
    options: Floats

    @classmethod
    def of(cls, plan: Adjustments, portfolio: Portfolio, group: Book, assets: Floats, options: Floats) -> Self:
        """From the means over all paths of `EulerSums`."""
        trades = np.flatnonzero(np.isin(portfolio.rows, group.places))
        terms = CloseOutTerms(plan.terms.sets.select(group.netting_sets), None, None, plan.terms.flows_are_paid)
        flows, sets = _some(portfolio.by_trade, trades), np.searchsorted(group.places, portfolio.rows[trades])
        return cls(group, terms, plan.quadrature.times(group.ends), flows, sets, assets, options)

    def shares(self) -> Floats:
        """(figure, trade), before what no trade causes is spread over them."""
        shares = np.zeros((len(SHARED), len(self.sets)))
        np.add.at(shares.T, self.trades.options.terms.row, self.options.T)
        linear, valuations = replace(self.trades, options=Options()), list(self._valuations())
        sizes = [
            [date.starts[np.searchsorted(date.rows, len(places))] for date in of.dates] for places, _, of in valuations
        ]
        sums = np.split(self.assets, np.cumsum(np.transpose(sizes))[:-1], axis=1)
        at_once = max(_ENTRIES_AT_ONCE // len(self.times), 1)
        for number, (places, period, ladder) in enumerate(valuations):
            trades = np.flatnonzero(np.isin(self.sets, places))
            trades, keys = trades[np.argsort(self.sets[trades], kind="stable")], _asset_keys(ladder)
            for first in range(0, len(trades), at_once):
                some = np.sort(trades[first : first + at_once])
                own = self._ladder(Book(_some(linear, some), self.group.model, some), period)
                rows = np.searchsorted(places, self.sets[some])
                shares[:, some] += _products(own, rows, ladder, keys, sums[number :: len(valuations)])
        return shares

    def _valuations(self) -> Iterator[tuple[Ints, float, Ladder]]:
        yield np.arange(len(self.group.places)), 0.0, self._ladder(self.group, 0.0)
        for period, places in self.terms.periods(self.group):
            if period:
                yield places, period, self._ladder(self.group.part(places), period)

    def _ladder(self, book: Book, period: float) -> Ladder:
        return self.terms.closing(book, self.times, period).ladder


def _some(flows: Cashflows, rows: Ints) -> Cashflows:
    numbers = np.full(len(flows.names), -1)
    numbers[rows] = np.arange(len(rows))
    return flows.regrouped([flows.names[row] for row in rows], numbers)


def _asset_keys(ladder: Ladder) -> list[Ints]:
    """For each date, a number that an asset has in any ladder: its currency and dates, packed with overflow."""
    keys = []
    for date in ladder.dates:
        parts = []
        for name, assets, resets in zip(ladder.currencies, date.assets, ladder.resets, strict=True):
            key = np.full(len(assets.maturity), int.from_bytes(name.encode()))
            for times in (
                assets.maturity,
                *(np.append(own, -1.0)[assets.reset] for own in (resets.fixing, resets.end, resets.follows)),
            ):
                key = key * 0x5851F42D4C957F2D + np.rint(times * 2**24 + 0.1).astype(np.int64)
            parts.append(key)
        keys.append(np.concatenate(parts))
    return keys


def _products(trades: Ladder, rows: Ints, sets: Ladder, set_keys: Sequence[Ints], sums: Sequence[Floats]) -> Floats:
    """(figure, trade): the sum of each trade's amounts times the sums of its set, whose row is in `rows`."""
    products = np.zeros((len(SHARED), len(rows)))
    for own, keys, whole, known, figures in zip(
        trades.dates, _asset_keys(trades), sets.dates, set_keys, sums, strict=True
    ):
        if not len(own.rows):
            continue
        distinct, numbers = np.unique(known, return_inverse=True)
        if not np.isin(keys, distinct).all():
            raise RuntimeError("A trade holds an asset that its netting set does not.")
        places = np.flatnonzero((whole.rows >= rows.min()) & (whole.rows <= rows.max()))
        entries, table = whole.entries(places), np.zeros((rows.max() - rows.min() + 1, len(distinct)), np.int64)
        table[
            np.repeat(whole.rows[places] - rows.min(), np.diff(whole.starts)[places]), numbers[whole.asset[entries]]
        ] = entries
        held = np.repeat(rows[own.rows] - rows.min(), np.diff(own.starts))
        found = table[held, np.searchsorted(distinct, keys)[own.asset]]
        for product, figure in zip(products, figures, strict=True):
            product[own.rows] += np.add.reduceat(figure[found] * own.amount, own.starts[:-1])
    return products


def added_up(shares: Floats, rows: Ints, figures: Floats, *, is_signed: bool) -> Floats:
    """Trades' shares that sum to their sets' figures, though margin that is not called on values is in these too.

    What lowers CVA or DVA lowers each share in proportion. Anything else is spread by the sizes of the shares.
    """
    sums, sizes = (np.bincount(rows, each, len(figures)) for each in (shares, np.abs(shares)))
    is_lowered = (sums > figures) & (not is_signed)
    parts = np.divide(np.abs(shares), sizes[rows], out=1 / np.bincount(rows)[rows], where=sizes[rows] > 0)
    scales = np.divide(figures, sums, out=np.ones(len(figures)), where=is_lowered)
    return np.where(is_lowered[rows], shares * scales[rows], shares + (figures - sums)[rows] * parts)
