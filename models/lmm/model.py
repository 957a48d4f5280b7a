"""The displaced Libor market model: its paths, and the curves and option variances on them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from tenorcube.kernels import lmm as kernels
from tenorcube.kernels.option_variances import market_model_variances
from tenorcube.market.curves import Curve
from tenorcube.models.black import black
from tenorcube.models.bridge import BlockNormals, Draws, OwnDraws
from tenorcube.models.lmm.paths import ForwardPaths
from tenorcube.models.model import Fitted, Simulated
from tenorcube.models.motions import Motion
from tenorcube.models.nodes import RateOptions, split
from tenorcube.models.one_currency import OneCurrency
from tenorcube.models.quoted_rates import RateLegs
from tenorcube.schemas.arrays import Floats, Ints
from tenorcube.schemas.cube import SAME_TIME, Chunks, Grid, Variable, numeraire_variable
from tenorcube.schemas.errors import SettingError

EXPLODED = 1.0
"""A path on which some forward passes 100% is counted as exploded."""


@dataclass(frozen=True)
class ForwardModel(OneCurrency):
    """Forward k runs from k to k + 1 steps. The last one starts at or after the horizon."""

    grid: Grid
    curve: Curve
    displacement: float
    loadings: Floats
    """(step, forward, factor): volatility × factor weight × √step. Zero for a forward that has fixed."""
    parameters: Mapping[str, object]
    fitted: Fitted = field(default_factory=Fitted)

    @property
    def factors(self) -> int:
        return int(self.loadings.shape[2])

    @cached_property
    def maturities(self) -> Floats:
        """The starts of the forwards, and the end of the last."""
        return self.grid.extended(self.loadings.shape[1])

    @property
    def reach(self) -> float:
        return float(self.maturities[-1])

    @cached_property
    def today(self) -> Floats:
        return simple_forwards(self.curve, self.maturities)

    @cached_property
    def elasticities(self) -> Floats:
        """∂ log(1 + step × forward) / ∂ log(forward + displacement) today, for each forward."""
        return self.grid.step * (self.today + self.displacement) / (1 + self.grid.step * self.today)

    @cached_property
    def continued_maturities(self) -> Floats:
        """The maturities, and as many more as cover a step and a year."""
        return self.grid.extended(len(self.today) + 1 + math.ceil(1 / self.grid.step))

    @cached_property
    def continued_bonds(self) -> Floats:
        return self.discount(self.continued_maturities)

    @cached_property
    def continued_growths(self) -> Floats:
        """1 + step × today's forward, between those."""
        return 1 + self.grid.step * simple_forwards(self.curve, self.continued_maturities)

    @cached_property
    def continued_loadings(self) -> Floats:
        """The loadings, with the last step's and the last forward's repeated once."""
        return np.pad(self.loadings, ((0, 1), (0, 1), (0, 0)), mode="edge")

    @cached_property
    def running_loadings(self) -> Floats:
        """(step, factor): over its own period, a forward goes on moving as the next one does."""
        steps = np.arange(self.grid.steps + 1)
        return self.continued_loadings[steps, steps + 1]

    @cached_property
    def motion(self) -> Motion:
        return Motion(self.grid)

    @property
    def motions(self) -> int:
        return self.factors

    @cached_property
    def numeraire_loadings(self) -> Floats:
        """The term deposit's volatility fades linearly over its step, so its mean is half of what it starts at."""
        sizes = self.elasticities[: self.grid.steps + 1, None] / math.sqrt(self.grid.step)
        return -0.5 * sizes * self.running_loadings

    def bond_loadings(self, steps: Ints, times: Floats, maturities: Floats) -> Floats:
        """By today's weights on the forwards from the step's end to the maturity."""
        sums, places = self._summed_loadings, maturities / self.grid.step
        lower = np.minimum(places.astype(np.int64), sums.shape[1] - 2)
        late = (places - lower)[..., None]
        return np.asarray(sums[steps, steps + 1] - (1 - late) * sums[steps, lower] - late * sums[steps, lower + 1])

    @cached_property
    def _summed_loadings(self) -> Floats:
        """(step, maturity, factor): the volatility of the log growth over all forwards before the maturity."""
        loadings, steps = self.continued_loadings.copy(), np.arange(self.grid.steps + 1)
        loadings[steps, steps] = self.running_loadings
        loadings *= np.append(self.elasticities, self.elasticities[-1])[:, None] / math.sqrt(self.grid.step)
        return np.cumsum(np.insert(loadings, 0, 0.0, axis=1), axis=1)

    @cached_property
    def variables(self) -> Sequence[Variable]:
        description = "Simple rate from start to start + step"
        forward = Variable("forward", description, "float32", self.grid.steps + 1, len(self.today))
        return forward, numeraire_variable(self.grid)

    @property
    def identity(self) -> Sequence[object]:
        return 1, self.today, self.displacement, self.loadings

    @property
    def brownian_steps(self) -> Floats:
        return math.sqrt(self.grid.step) * np.eye(self.factors)

    def cut(self, steps: int, last_time: float) -> Self:
        """In the spot measure no forward depends on a later one."""
        forwards = max(int(np.searchsorted(self.nodes(last_time), last_time - SAME_TIME)), steps + 1)
        loadings = np.ascontiguousarray(self.loadings[:steps, :forwards])
        return replace(self, grid=Grid(self.grid.times[steps], steps), loadings=loadings)

    def simulate(self, normals: Floats) -> Simulated:
        layout, paths, step = self.variables[0], normals.shape[1], self.grid.step
        tiles = layout.blank(paths)
        rows = tiles.reshape(-1, paths)
        peak = kernels.evolve(self.today, self.displacement, step, self.loadings, normals, layout.rows, rows)
        flags = {
            f"have a forward rate above {EXPLODED:.0%} at some date": peak > EXPLODED,
            f"reach a forward rate of {kernels.CEILING:,.0%}, where it is held": peak >= kernels.CEILING,
        }
        return Simulated({"forward": tiles, "numeraire": kernels.roll_up(rows, layout.rows, step)[None]}, flags)

    def paths(self, chunks: Mapping[str, Chunks], count: int, normals: BlockNormals | None = None) -> ForwardPaths:
        return self.driven(chunks, count, OwnDraws(normals, self.grid, self.motions, self.factors))

    def driven(self, chunks: Mapping[str, Chunks], count: int, draws: Draws) -> ForwardPaths:
        tiles = chunks["forward"]
        return ForwardPaths(self, tiles.reshape(-1, tiles.shape[-1]), chunks["numeraire"][0, :, :count], draws)

    def discount(self, times: Floats) -> Floats:
        return self.curve.discount(times)

    def nodes(self, last_time: float) -> Floats:
        if last_time > self.maturities[-1] + SAME_TIME:
            raise SettingError(
                "scenarios",
                f"rates are needed out to {last_time:.2f} years, but the set's forwards end at "
                f'{self.maturities[-1]:.2f}. Lengthen its horizon, or set its maturity to "{np.ceil(last_time):.0f}Y".',
            )
        return self.maturities

    def option_dynamics(self, options: RateOptions, times: Floats | None = None) -> tuple[Floats, Floats]:
        expiries, step = options.terms.variance_time, self.grid.step
        if (last := expiries.max(initial=0.0)) > self.grid.sub_dates[-1] + SAME_TIME:
            raise SettingError("scenarios", f"an option expires in {last:.2f} years. Lengthen the set's horizon.")
        bounds, _, node, floating, annuity = options.present_values(self.discount)
        self.nodes(options.nodes[node].max(initial=0.0))
        places = options.nodes[node] / step
        lower = np.clip(np.floor(places + SAME_TIME).astype(np.int64), 0, len(self.today) - 1)
        # Rounded, so that an expiry and a time on one date leave no variance between them.
        expiries, times = (np.round(t / step, 9) for t in (expiries, self.grid.times if times is None else times))
        terms = expiries, self.displacement, self.elasticities, self.continued_loadings, np.maximum(times, 0.0)
        variances = market_model_variances(bounds, floating, annuity, lower, places - lower, *terms)
        return np.full(len(options), self.displacement), variances

    def premium(self, expiry: float, legs: RateLegs) -> float:
        displaced = float(legs.rate(self.discount(legs.maturities))) + self.displacement
        return black(displaced, displaced, math.sqrt(self._variances(expiry, legs).sum()))

    def _variances(self, expiry: float, legs: RateLegs) -> Floats:
        """Of log(rate + displacement), in each step up to expiry."""
        step, forward, sizes = self.rate_moves(expiry, legs)
        return np.asarray((np.einsum("sk,skf->sf", sizes, self.loadings[step, forward]) ** 2).sum(axis=1))

    def rate_moves(self, expiry: float, legs: RateLegs) -> tuple[Ints, Ints, Floats]:
        """Brigo and Mercurio's approximation: until expiry, a rate moves with the forwards by today's weights.

        In a step, its displaced log has the loadings Σ size × `loadings[step, forward]`. The step, the forward
        and the size are each an array (step, forward under the rate).
        """
        weights = self._rate_weights(legs)
        lived = np.maximum(expiry - self.grid.times[:-1], 0.0) / self.grid.step
        # The last step also takes the days by which a quote's real expiry overruns the horizon.
        lived[:-1] = np.minimum(lived[:-1], 1.0)
        step, forward = np.meshgrid(np.flatnonzero(lived), np.flatnonzero(weights), indexing="ij")
        # A rate that fixes between two dates goes on moving until then, as the next forward does.
        return step, np.maximum(forward, step + 1), weights[forward] * np.sqrt(lived[step])

    def _rate_weights(self, legs: RateLegs) -> Floats:
        """∂ log(rate + displacement) / ∂ log(forward + displacement) today, for each forward."""
        at = split(legs.maturities, self.maturities, self.discount)
        bonds = self.discount(legs.maturities)
        level, rate = legs.annuity @ bonds, legs.rate(bonds)
        swap = (legs.floating - rate * legs.annuity) * bonds
        values = np.bincount(at.nodes.ravel(), (at.shares * swap).ravel(), len(self.maturities))
        later = np.cumsum(values[::-1])[::-1][1:]
        later[: at.nodes.min()] = 0.0
        step = self.grid.step
        slopes = -later / level * step / (1 + step * self.today)
        return np.asarray(slopes * (self.today + self.displacement) / (rate + self.displacement))


def simple_forwards(curve: Curve, times: Floats) -> Floats:
    """Equation 1 of Bouyé and Wang, between consecutive times."""
    return np.asarray(np.expm1(-np.diff(curve.log_discount(times))) / np.diff(times))
