"""The Cox-Ingersoll-Ross model of one issuer's default intensity: its closed forms, and its scenarios."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from tenorcube.kernels import cir as kernels
from tenorcube.market.inputs import Market
from tenorcube.models.bridge import BlockNormals
from tenorcube.models.model import Simulated
from tenorcube.models.motions import decayed
from tenorcube.models.nodes import RateOptions
from tenorcube.models.one_currency import OneCurrency, OneCurrencyPaths
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.cube import SAME_TIME, Chunks, Grid, Variable
from tenorcube.schemas.errors import SettingError
from tenorcube.schemas.scenarios.cir import Settings

_LONGEST_SUBSTEP = 1 / 24
_NO_RATES = "a cir set holds a default intensity, on which trades cannot be valued."


@dataclass(frozen=True)
class Cir:
    """dλ = speed (level - λ) dt + volatility √λ dW, from λ = start."""

    start: float
    level: float
    speed: float
    volatility: float

    @property
    def reaches_zero(self) -> bool:
        """Whether the Feller condition fails."""
        return 2 * self.speed * self.level < self.volatility**2

    def mean(self, times: ArrayLike) -> Floats:
        return np.asarray(self.start + (self.level - self.start) * self.speed * decayed(self.speed, times))

    def variance(self, times: ArrayLike) -> Floats:
        span = decayed(self.speed, times)
        return np.asarray(self.volatility**2 * span * (self.start + (self.level / 2 - self.start) * self.speed * span))

    def exponents(self, times: ArrayLike) -> tuple[Floats, Floats]:
        """The log of the probability of surviving these times from an intensity λ is intercept - slope × λ.

        Unlike the textbook form, this keeps its digits as the volatility or the speed goes to zero.
        """
        root = math.sqrt(self.speed**2 + 2 * self.volatility**2)
        total = max(root + self.speed, 1e-100)
        gap, span = self.volatility**2 / total, decayed(root, times)
        stretched = -np.log1p(-gap * span) / gap if gap > 1e-100 else span
        return 2 * self.speed * self.level / total * (stretched - np.asarray(times)), span / (1 - gap * span)

    def survival(self, times: ArrayLike, intensities: ArrayLike | None = None) -> Floats:
        """From today's intensity, or from others that broadcast against the times."""
        intercept, slope = self.exponents(times)
        return np.asarray(np.exp(intercept - slope * np.asarray(self.start if intensities is None else intensities)))


@dataclass(frozen=True)
class CirModel(OneCurrency):
    """As a `Model`, its discount factors are survival probabilities."""

    grid: Grid
    process: Cir

    @property
    def factors(self) -> int:
        """One for each substep."""
        return math.ceil(self.grid.step / _LONGEST_SUBSTEP - SAME_TIME)

    @cached_property
    def variables(self) -> Sequence[Variable]:
        times = self.grid.steps + 1
        return (
            Variable("intensity", "Default intensity, a year", "float64", times),
            Variable("survival", "Probability of no default so far, given the path of the intensity", "float64", times),
        )

    @property
    def parameters(self) -> Mapping[str, object]:
        return asdict(self.process)

    @property
    def identity(self) -> Sequence[object]:
        return 1, *self.parameters.values()

    def simulate(self, normals: Floats) -> Simulated:
        process, step = self.process, self.grid.step / self.factors
        span, decay = float(decayed(process.speed, step)), math.exp(-process.speed * step)
        pull, noise = process.speed * process.level * span, process.volatility**2 * span
        # These weights on a substep's ends give the integral its exact mean. What they leave of its variance,
        # volatility² λ step³ / 12, raises the survival probability by half of that.
        weight, convexity = span / (1 + decay), 1 - (process.volatility * step) ** 2 / 24
        integral = [convexity * process.level * max(step - 2 * weight, 0.0), convexity * weight]
        moments = np.array([[pull, decay], [noise * pull / 2, noise * decay], integral])
        by_step = np.ascontiguousarray(normals).reshape(self.grid.steps, self.factors, -1)
        intensity, survival = kernels.evolve(process.start, moments, by_step)
        return Simulated({"intensity": intensity[None], "survival": survival[None]})

    def paths(self, chunks: Mapping[str, Chunks], count: int, normals: BlockNormals | None = None) -> "CirPaths":
        return CirPaths(self, chunks["intensity"][0, :, :count], chunks["survival"][0, :, :count])

    def discount(self, times: Floats) -> Floats:
        return self.process.survival(times)

    def nodes(self, last_time: float) -> Floats:
        raise SettingError("scenarios", _NO_RATES)

    def option_dynamics(self, options: RateOptions, times: Floats | None = None) -> tuple[Floats, Floats]:
        raise SettingError("scenarios", _NO_RATES)


@dataclass(frozen=True)
class CirPaths(OneCurrencyPaths):
    model: CirModel
    intensity: Floats
    survival: Floats

    @property
    def numeraire(self) -> Floats:
        return 1 / self.survival

    def bonds(self, date: int, maturities: Floats) -> Floats:
        """The probability of surviving from a grid date to each maturity, as (maturity, path)."""
        return self.model.process.survival(maturities[:, None] - self.model.grid.times[date], self.intensity[date])

    def bonds_at(self, times: Floats, maturities: Floats) -> Floats:
        raise SettingError("scenarios", _NO_RATES)

    def numeraire_at(self, times: Floats) -> Floats:
        raise SettingError("scenarios", _NO_RATES)

    def account_at(self, times: Floats) -> Floats:
        raise SettingError("scenarios", _NO_RATES)

    @property
    def _owner(self) -> tuple[OneCurrency, int]:
        return self.model, self.survival.shape[1]


def build(settings: Settings, market: Market) -> CirModel:
    process = Cir(settings.start, settings.level, settings.speed, settings.volatility)
    return CirModel(settings.grid, process)
