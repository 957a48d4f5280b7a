"""The Brownian motions of a set in several currencies, and how each currency's assets load on them.

Each currency's model has its own motions, and each of the market's pairs one more. With N for a numeraire and X for
a currency's price, Y = X N / N_reporting is a lognormal martingale. It loads on the pairs that lead from the currency
to the reporting one, and on what the two numeraires themselves move by, so that X is left with its pairs' volatility.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Self

import numpy as np

from tenorcube.models.model import CurrencyModel
from tenorcube.models.motions import Motion, ScaledMotion
from tenorcube.models.one_currency import not_simulated
from tenorcube.schemas.arrays import Floats, Ints
from tenorcube.schemas.cube import Grid

LEAST_VOLATILITY = 1e-8
"""That of a pegged pair. A bridge cannot be conditioned on a motion that has no variance."""
_POINTS_AT_ONCE = 2**17


@dataclass(frozen=True)
class SimulatedPair:
    name: str
    currency: str
    """The one whose market gives it."""
    motion: ScaledMotion
    """Of the log of the pair as it is quoted."""

    @classmethod
    def still(cls, name: str, currency: str, grid: Grid) -> Self:
        return cls(name, currency, ScaledMotion(grid, changes=np.empty(0), volatilities=np.zeros(1)))

    @property
    def sign(self) -> float:
        """1 if its currency gains as the pair rises."""
        return 1.0 if self.name.startswith(self.currency) else -1.0

    @property
    def other(self) -> str:
        return self.name[3:] if self.sign > 0 else self.name[:3]

    @property
    def parameters(self) -> Mapping[str, object]:
        changes, volatilities = self.motion.changes.tolist(), self.motion.volatilities.tolist()
        return {"pair": self.name, "volatility": volatilities, "volatility_changes": changes}


@dataclass(frozen=True)
class Loadings:
    models: Mapping[str, CurrencyModel]
    """The reporting currency's comes first."""
    pairs: Mapping[str, SimulatedPair]
    """By the currency whose market gives each."""
    correlations: Floats
    """Between the `names`: each currency's first motion, and each pair's."""

    @property
    def reporting(self) -> CurrencyModel:
        return next(iter(self.models.values()))

    @property
    def grid(self) -> Grid:
        return self.reporting.grid

    @property
    def names(self) -> list[str]:
        return [*self.models, *(pair.name for pair in self.pairs.values())]

    @property
    def named_correlations(self) -> dict[str, float]:
        both = combinations(enumerate(self.names), 2)
        return {f"{first}/{second}": float(self.correlations[i, j]) for (i, first), (j, second) in both}

    @cached_property
    def places(self) -> Mapping[str, slice]:
        """Of each name's motions among all."""
        counts = [model.motions for model in self.models.values()] + [1] * len(self.pairs)
        ends = np.cumsum(counts).tolist()
        return {name: slice(end - count, end) for name, count, end in zip(self.names, counts, ends, strict=True)}

    @cached_property
    def motions(self) -> list[Motion]:
        own = [model.motion for model in self.models.values() for _ in range(model.motions)]
        return [*own, *(pair.motion for pair in self.pairs.values())]

    @cached_property
    def leading(self) -> Ints:
        """The motions that are correlated."""
        return np.array([place.start for place in self.places.values()])

    @cached_property
    def matrix(self) -> Floats:
        """The correlations of all the motions."""
        matrix = np.eye(len(self.motions))
        matrix[np.ix_(self.leading, self.leading)] = self.correlations
        return matrix

    @cached_property
    def edges(self) -> Floats:
        """Times a month apart at most, between which every loading is smooth."""
        changes = [pair.motion.changes for pair in self.pairs.values()]
        return np.unique(np.concatenate([self.grid.sub_dates[::2], *changes]))

    def known(self, currency: str) -> str:
        """An empty name is the reporting currency's."""
        if currency and currency not in self.models:
            raise not_simulated(currency, tuple(self.models))
        return currency or self.reporting.currency

    def chain(self, currency: str) -> Iterator[SimulatedPair]:
        while pair := self.pairs.get(currency):
            yield pair
            currency = pair.other

    def steps_of(self, times: Floats) -> Ints:
        return np.maximum(np.searchsorted(self.grid.times, times) - 1, 0)

    def of_numeraires(self, currency: str) -> Floats:
        """(step, motion): of log(N / N_reporting)."""
        loadings = np.zeros((self.grid.steps + 1, len(self.motions)))
        loadings[:, self.places[currency]] += self.models[currency].numeraire_loadings
        loadings[:, self.places[self.reporting.currency]] -= self.reporting.numeraire_loadings
        return loadings

    def of_deposit(self, currency: str, times: Floats) -> Floats:
        """(..., motion): of log Y, the currency's numeraire deflated in the reporting currency."""
        loadings = self.of_numeraires(currency)[self.steps_of(times)]
        for pair in self.chain(currency):
            loadings[..., self.places[pair.name].start] += pair.sign * pair.motion.volatility(times)
        return loadings

    def variance_rates(self, loadings: Floats) -> Floats:
        return np.asarray(np.einsum("...m,...m->...", np.einsum("...m,mn->...n", loadings, self.matrix), loadings))

    def fx_variance(self, first: str, second: str, expiries: Floats, payments: Floats, times: Floats) -> Floats:
        """(option, time). The forward rate is the ratio of the two currencies' bonds, in one currency."""
        edges = np.union1d(self.edges, np.append(times, expiries.max(initial=0.0)))
        distinct, payment = np.unique(payments, return_inverse=True)
        so_far, batch = np.zeros((len(distinct), len(edges))), max(_POINTS_AT_ONCE // len(edges), 1)
        for start in range(0, len(distinct), batch):
            parts = self._variances(first, second, edges[:-1], edges[1:], distinct[start : start + batch, None])
            so_far[start : start + batch, 1:] = np.cumsum(parts, axis=1)
        expiries = np.maximum(expiries, 0.0)
        last = np.searchsorted(edges, expiries, side="right") - 1
        whole = so_far[payment, last] + self._variances(first, second, edges[last], expiries, payments)
        remaining = whole[:, None] - so_far[:, np.searchsorted(edges, times)][payment]
        return np.where(times < expiries[:, None], np.maximum(remaining, 0.0), 0.0)

    def _variances(self, first: str, second: str, starts: Floats, ends: Floats, payments: Floats) -> Floats:
        """Over spans that hold no edge, by Gauss and Legendre's rule."""
        times, weights = quadrature(starts, ends, 2)
        steps, maturities = self.steps_of(times), np.maximum(payments[..., None], times)
        loadings = np.zeros((*maturities.shape, len(self.motions)))
        for currency, sign in ((first, 1.0), (second, -1.0)):
            loadings += sign * self.of_deposit(currency, times)
            bonds = self.models[currency].bond_loadings(steps, times, maturities)
            loadings[..., self.places[currency]] += sign * bonds
        return np.asarray((self.variance_rates(loadings) * weights).sum(axis=-1))


def quadrature(starts: Floats, ends: Floats, points: int) -> tuple[Floats, Floats]:
    """Gauss and Legendre's times and weights on each span, along a last axis."""
    places, weights = np.polynomial.legendre.leggauss(points)
    halves = (ends - starts)[..., None] / 2
    return starts[..., None] + halves * (1 + places), halves * weights
