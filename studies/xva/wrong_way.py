"""Default intensities that move with interest rates (Hull and White, 2012, CVA and wrong-way risk).

    log λ(t) = a(t) + b × (the path's 5Y zero rate),   b = correlation × spread volatility / the rate's volatility

a(t) is solved on the set's leading paths, so that a unit paid at a default in any interval keeps its price.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Self, cast

import numpy as np

from tenorcube.market.default_curves import DefaultCurve
from tenorcube.models.model import Model, Paths, RateModel
from tenorcube.models.scenario_set import Block
from tenorcube.schemas.arrays import Floats
from tenorcube.studies.jobs import BlockOutput

FITTED_PATHS = 2**14
_TENOR, _DAY = 5.0, 1 / 365
_NEWTON_STEPS = 3
_WIDEST_LOG = 30.0


@dataclass(frozen=True)
class Driver:
    """The zero rate that intensities move with."""

    times: Floats
    maturities: Floats

    @classmethod
    def of(cls, model: Model, times: Floats) -> Self:
        return cls(times, np.minimum(times + _TENOR, cast(RateModel, model.of("")).reach))

    def rates(self, paths: Paths) -> Floats:
        """(time, path)."""
        return np.asarray(
            -np.log(paths.bonds_at(self.times, self.maturities)) / (self.maturities - self.times)[:, None]
        )

    def sample(self, block: Block) -> BlockOutput:
        return BlockOutput({"blocks": [(self.rates(block.paths), 1 / block.paths.numeraire_at(self.times))]})


@dataclass(frozen=True)
class Intensities:
    """Of some counterparties, at the driver's times."""

    names: Sequence[str]
    driver: Driver
    centres: Floats
    """The rate's mean at each time."""
    slopes: Floats
    levels: Floats
    """(name, time): the intensity at the mean rate, times the interval."""
    chances: Floats
    """(name, time): of a default in the interval, as a mean over the paths that is weighted by their deflators."""

    @classmethod
    def fitted(
        cls,
        names: Mapping[str, tuple[DefaultCurve, float]],
        driver: Driver,
        blocks: Sequence[tuple[Floats, Floats]],
    ) -> Self:
        """Each name has its curve, and its correlation times its volatility."""
        rates, deflators = (np.concatenate(parts, axis=1) for parts in zip(*blocks, strict=True))
        times, centres = driver.times, rates.mean(axis=1)
        year, edges = int(np.searchsorted(times, 1.0)) - 1, np.append((times[:-1] + times[1:]) / 2, times[-1] + _DAY)
        volatility = rates[year].std() / np.sqrt(max(times[year], 1e-12))
        slopes = np.array([size / volatility if volatility > 1e-8 else 0.0 for _, size in names.values()])
        levels, chances = np.zeros((len(names), len(times))), np.ones((len(names), len(times)))
        for number, (curve, _) in enumerate(names.values()):
            targets, survival = -np.diff(curve.survival(edges), prepend=1.0), np.ones(rates.shape[1])
            for date in np.flatnonzero(targets > 0):
                shape = _shape(slopes[number], rates[date] - centres[date])
                alive, level, falls = survival * deflators[date] / deflators[date].sum(), 0.0, np.zeros(len(shape))
                for _step in range(_NEWTON_STEPS):
                    level += (targets[date] - (alive * falls).sum()) / max((alive * shape * (1 - falls)).sum(), 1e-200)
                    falls = -np.expm1(-level * shape)
                levels[number, date], chances[number, date] = level, max((alive * falls).sum(), 1e-300)
                survival *= 1 - falls
        return cls(list(names), driver, centres, slopes, levels, chances)

    def select(self, names: Sequence[str]) -> Self:
        places = [self.names.index(name) for name in names]
        return type(self)(
            names, self.driver, self.centres, self.slopes[places], self.levels[places], self.chances[places]
        )

    def along(self, paths: Paths) -> Iterator[Floats]:
        """At each time, (name, path): the chance of a default in its interval, relative to the curve's."""
        survival = np.ones((len(self.names), paths.numeraire.shape[1]))
        for date, rates in enumerate(self.driver.rates(paths)):
            falls = -np.expm1(-self.levels[:, date, None] * _shape(self.slopes[:, None], rates - self.centres[date]))
            yield survival * falls / self.chances[:, date, None]
            survival = survival * (1 - falls)


def _shape(slopes: Floats | float, moves: Floats) -> Floats:
    return np.exp(np.clip(slopes * moves, -_WIDEST_LOG, _WIDEST_LOG))
