"""The one-factor Gaussian short-rate model, under both Vasicek and Hull-White.

r = x + φ(t), where dx = -speed x dt + volatility dW starts at zero and φ fits a given initial curve.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Protocol, Self

import numpy as np
from numpy.typing import ArrayLike

from tenorcube.kernels import gaussian as kernels
from tenorcube.kernels.option_variances import gaussian_fits
from tenorcube.models.black import NORMAL_LIMIT, normal_cdf
from tenorcube.models.bridge import BlockNormals, Draws, OwnDraws
from tenorcube.models.gaussian.paths import ShortRatePaths
from tenorcube.models.model import Fitted, Simulated
from tenorcube.models.motions import Motion, decayed, integral_variance
from tenorcube.models.nodes import RateOptions
from tenorcube.models.one_currency import OneCurrency
from tenorcube.models.quoted_rates import RateLegs
from tenorcube.schemas.arrays import Floats, Ints
from tenorcube.schemas.cube import SAME_TIME, Chunks, Grid, Variable, numeraire_variable
from tenorcube.schemas.errors import SettingError

_WIDEST_NODE_GAP = 0.25
_WIDEST_SPREAD = 10.0


class InitialCurve(Protocol):
    def log_discount(self, times: ArrayLike) -> Floats: ...

    def instantaneous_forward(self, times: ArrayLike) -> Floats: ...


@dataclass(frozen=True)
class ShortRateModel(OneCurrency):
    grid: Grid
    curve: InitialCurve
    speed: float
    volatility: float
    parameters: Mapping[str, object]
    fitted: Fitted = field(default_factory=Fitted)

    def checked(self) -> Self:
        """Refuses parameters at which the bank account would overflow, or a few paths carry every price."""
        spread = self.volatility * math.sqrt(integral_variance(self.speed, self.grid.horizon))
        if spread > _WIDEST_SPREAD:
            raise SettingError(
                "volatility",
                f"at {self.volatility:.2%} a year, the log of the bank account has a standard deviation of "
                f"{spread:.0f} by the horizon, which no sample can follow. The volatility is in units of the rate, "
                'such as "1%", not relative to it. Lower it, raise the speed, or shorten the horizon.',
            )
        return self

    @property
    def reach(self) -> float:
        return math.inf

    @property
    def factors(self) -> int:
        return 2

    @cached_property
    def variables(self) -> Sequence[Variable]:
        rate = Variable("short_rate", "Instantaneous rate, continuously compounded", "float64", self.grid.steps + 1)
        return rate, numeraire_variable(self.grid)

    @cached_property
    def mean_rate(self) -> Floats:
        """φ on the grid."""
        times = self.grid.times
        return self.curve.instantaneous_forward(times) + 0.5 * (self.volatility * decayed(self.speed, times)) ** 2

    @cached_property
    def mean_integral(self) -> Floats:
        return self.mean_integral_at(self.grid.times)

    def mean_integral_at(self, times: Floats) -> Floats:
        """∫φ from zero."""
        return 0.5 * self.volatility**2 * integral_variance(self.speed, times) - self.curve.log_discount(times)

    @property
    def identity(self) -> Sequence[object]:
        return 1, self.mean_rate, self.mean_integral, self.speed, self.volatility

    @cached_property
    def motion(self) -> Motion:
        return Motion(self.grid, self.speed)

    @property
    def motions(self) -> int:
        return 1

    @property
    def numeraire_loadings(self) -> Floats:
        return np.zeros((self.grid.steps + 1, 1))

    def bond_loadings(self, steps: Ints, times: Floats, maturities: Floats) -> Floats:
        return -self.volatility * decayed(self.speed, maturities - times)[..., None]

    @cached_property
    def _cholesky(self) -> Floats:
        """Of the noise in x and in ∫x over one step, at unit volatility."""
        step = self.grid.step
        own = math.sqrt(decayed(2 * self.speed, step))
        shared = 0.5 * float(decayed(self.speed, step)) ** 2 / own
        return np.array([[own, 0.0], [shared, math.sqrt(integral_variance(self.speed, step) - shared**2)]])

    @property
    def brownian_steps(self) -> Floats:
        """volatility dW = dx + speed x dt."""
        return np.asarray([[1.0, self.speed]] @ self._cholesky)

    def cut(self, steps: int, last_time: float) -> Self:
        return replace(self, grid=Grid(self.grid.times[steps], steps))

    def simulate(self, normals: Floats) -> Simulated:
        step = self.grid.step
        carry, cholesky = float(decayed(self.speed, step)), self.volatility * self._cholesky
        by_step = normals.reshape(self.grid.steps, 2, -1)
        decay = math.exp(-self.speed * step)
        rate, numeraire = kernels.evolve(self.mean_rate, self.mean_integral, decay, carry, cholesky, by_step)
        return Simulated({"short_rate": rate[None], "numeraire": numeraire[None]})

    def paths(self, chunks: Mapping[str, Chunks], count: int, normals: BlockNormals | None = None) -> ShortRatePaths:
        return self.driven(chunks, count, OwnDraws(normals, self.grid, self.motions, self.factors))

    def driven(self, chunks: Mapping[str, Chunks], count: int, draws: Draws) -> ShortRatePaths:
        return ShortRatePaths(self, chunks["short_rate"][0, :, :count], chunks["numeraire"][0, :, :count], draws)

    def discount(self, times: Floats) -> Floats:
        return np.exp(self.curve.log_discount(times))

    def nodes(self, last_time: float) -> Floats:
        fine = Grid(self.grid.horizon, self.grid.steps * math.ceil(self.grid.step / _WIDEST_NODE_GAP - SAME_TIME))
        return fine.extended(max(fine.steps, math.ceil(last_time / fine.step)))

    def bond_exponents(self, time: float | Floats, maturities: Floats) -> tuple[Floats, Floats]:
        """log P(t, T) = intercept - slope × x(t)."""
        slope = decayed(self.speed, maturities - time)
        convexity = slope**2 * decayed(2 * self.speed, time) + slope * decayed(self.speed, time) ** 2
        forward = self.curve.log_discount(maturities) - self.curve.log_discount(time)
        return forward - 0.5 * self.volatility**2 * convexity, slope

    def bond_option(self, expiry: float, maturities: Floats, amounts: Floats) -> float:
        """Today's value of (Σ amounts × P(expiry, T))⁺, where the sum changes sign once (Jamshidian)."""
        values = amounts * self.discount(maturities)
        deviations = (
            self.volatility * math.sqrt(decayed(2 * self.speed, expiry)) * decayed(self.speed, maturities - expiry)
        )

        def worth(z: float) -> Floats:
            return np.asarray(values * np.exp(-deviations * z - 0.5 * deviations**2))

        if worth(-12).sum() * worth(12).sum() >= 0:
            return max(float(values.sum()), 0.0)
        # Newton's method on log(gains / losses), which is all but linear. Every run's validation comes
        # here, and importing SciPy's root finders would cost it more than all its other work.
        z, is_gain = 0.0, values > 0
        for _ in range(50):
            gains, losses = (parts := worth(z)) * is_gain, -parts * ~is_gain
            gain, loss = gains.sum(), losses.sum()
            z -= (move := math.log(gain / loss) / ((losses / loss - gains / gain) @ deviations))
            if abs(move) < 1e-9:
                break
        side = 1.0 if worth(12).sum() > 0 else -1.0
        return float(values @ [normal_cdf(-side * (z + deviation)) for deviation in deviations.tolist()])

    def premium(self, expiry: float, legs: RateLegs) -> float:
        bonds = self.discount(legs.maturities)
        swap = legs.floating - legs.rate(bonds) * legs.annuity
        return self.bond_option(expiry, legs.maturities, swap) / float(legs.annuity @ bonds)

    def option_dynamics(self, options: RateOptions, times: Floats | None = None) -> tuple[Floats, Floats]:
        """Each rate is taken as displaced lognormal, as a caplet's is exactly, and fitted to its exact price."""
        expiries = np.where(options.terms.variance_time > SAME_TIME, options.terms.variance_time, 0.0)
        bounds, option, node, floating, annuity = options.present_values(self.discount)
        slopes = decayed(self.speed, options.nodes[node] - expiries[option])
        whole = decayed(2 * self.speed, expiries)
        terms = np.array(options.terms.strike, dtype=float), self.volatility * np.sqrt(whole), NORMAL_LIMIT
        displacements, deviations = gaussian_fits(bounds, floating, annuity, slopes, *terms)
        distinct, expiry = np.unique(expiries, return_inverse=True)
        left = distinct[:, None] - (self.grid.times if times is None else times)
        variances = decayed(2 * self.speed, np.where(left > SAME_TIME, left, 0.0))[expiry]
        variances *= np.divide(deviations**2, whole, out=np.zeros(len(whole)), where=whole > 0)[:, None]
        return displacements, variances
