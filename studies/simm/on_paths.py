"""SIMM's delta margin on every path, from each netting set's ladder of present values."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tenorcube.kernels.holdings import ROWS_AN_OPTION
from tenorcube.kernels.simm import CELLS, delta_margins
from tenorcube.market.shifts import BASIS_POINT
from tenorcube.models.model import Paths
from tenorcube.rules.simm import Simm
from tenorcube.schemas.arrays import Floats, Ints
from tenorcube.schemas.simm import TENOR_YEARS
from tenorcube.studies.simm.par_rates import PAYMENTS, jacobians
from tenorcube.valuation.book import Book, Position, Valuation
from tenorcube.valuation.ladder import Kinks
from tenorcube.valuation.prices import padded_width


@dataclass(frozen=True)
class DeltaSimm:
    """A `MarginSource`. Each currency has one curve, and its deltas are to that path's own par rates."""

    simm: Simm
    threshold: float

    def on(self, book: Book, times: Floats, averaged_over: float = 0.0) -> "PathSimm":
        valuation = book.at(times, kinks=Kinks(TENOR_YEARS), averaged_over=averaged_over)
        simm, model, names = self.simm, book.model, valuation.ladder.currencies
        codes = [name or simm.currency for name in names]
        calibration = simm.calibration.rates
        rates = (
            np.array([simm.rates_weights(code) for code in codes]),
            np.array([simm.rates_threshold(code) for code in codes]),
            calibration.correlations,
            np.full((len(codes), len(codes)), calibration.currency_correlation),
        )
        fx = (
            np.array([simm.fx_weight(code) * (code != simm.currency) for code in codes]),
            np.array([simm.fx_threshold(code) for code in codes]),
            simm.fx_correlations(codes),
        )
        curves = []
        for name in names:
            own = model.of(name)
            reach = float(own.nodes(book.flows.last_time_in(book.flows.currencies.index(name)))[-1])
            forwards = own.discount((times[:, None] + PAYMENTS).ravel()).reshape(-1, len(PAYMENTS))
            start = own.discount(times)
            curves.append(_Curves(name, reach, forwards / start[:, None], own.discount(np.array([reach])) / start))
        return PathSimm(valuation, curves, rates, fx, simm.calibration.class_correlation, self.threshold)


@dataclass(frozen=True)
class _Curves:
    """One currency's bonds for the par instruments."""

    currency: str
    reach: float
    """The last maturity that the trades need. A model's curves may end there."""
    forwards: Floats
    """(time, payment): today's forward prices."""
    last_forwards: Floats

    def bonds(self, paths: Paths, date: int, time: float) -> Floats:
        """(payment, path). Beyond `reach`, zero rates have moved from today's forward curve as the last one has."""
        known = int(np.searchsorted(PAYMENTS, self.reach - time))
        maturities = np.append(time + PAYMENTS[:known], max(self.reach, time))
        bonds = paths.of(self.currency).bonds_at(np.full(known + 1, time), maturities)
        move = np.log(bonds[-1] / self.last_forwards[date]) / max(self.reach - time, PAYMENTS[0])
        later = self.forwards[date, known:, None] * np.exp(PAYMENTS[known:, None] * move * (time < self.reach))
        return np.concatenate([bonds[:-1], later])


@dataclass(frozen=True)
class PathSimm:
    valuation: Valuation
    curves: list[_Curves]
    rates: tuple[Floats, Floats, Floats, Floats]
    fx: tuple[Floats, Floats, Floats]
    class_correlation: float
    threshold: float

    def along(self, paths: Paths) -> Iterator[Floats]:
        count, tenors = paths.numeraire.shape[1], len(TENOR_YEARS)
        slopes = np.ones((len(self.curves), tenors * tenors, padded_width(paths)))
        for date, position in enumerate(self.valuation.along(paths)):
            ladder, prices = position.ladder, position.prices.relative
            for own, curves in zip(slopes, self.curves, strict=True):
                own[:, :count] = jacobians(curves.bonds(paths, date, position.time)).reshape(-1, count)
                own[:: tenors + 1] = 1 / own[:: tenors + 1]
            margins = delta_margins(
                *_by_netting_set(position),
                (ladder.rows, ladder.starts, ladder.asset, ladder.amount),
                prices,
                position.options,
                *_cells(position),
                slopes.reshape(-1, prices.shape[1]),
                self.rates,
                self.fx,
                self.class_correlation,
            )[:, :count]
            yield np.maximum(margins - self.threshold, 0.0) if self.threshold else margins


def _by_netting_set(position: Position) -> tuple[Ints, Ints]:
    """The places of the ladder's rows, set by set, and where each set's begin."""
    sets, holder = position.netting_sets, position.ladder.rows.copy()
    holder[holder >= sets] = position.options[0][(holder[holder >= sets] - sets) // ROWS_AN_OPTION, 0]
    return np.argsort(holder, kind="stable"), np.append(0, np.bincount(holder, minlength=sets).cumsum())


def _cells(position: Position) -> tuple[Ints, Floats]:
    """For each asset, the cell of the tenor before it, and its deltas to that zero rate and the next."""
    years = np.maximum(position.ladder.maturities - position.time, 0.0)
    place = np.interp(years, TENOR_YEARS, np.arange(len(TENOR_YEARS)))
    tenor, late = place.astype(np.int64), place % 1
    counts = [len(assets.maturity) for assets in position.ladder.assets]
    first = np.repeat(CELLS * np.arange(len(counts)), counts)
    return first + tenor, -BASIS_POINT * years[:, None] * np.column_stack([1 - late, late])
