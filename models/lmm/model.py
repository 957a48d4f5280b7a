"""The displaced Libor market model: its paths, and the curves and option variances on them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from tenorcube.kernels import lmm as kernels
from tenorcube.market.curves import Curve
from tenorcube.models.black import black
from tenorcube.models.model import Fitted, Simulated
from tenorcube.models.nodes import RateOptions, split
from tenorcube.models.quoted_rates import RateLegs
from tenorcube.schemas.arrays import Floats, Ints, Singles
from tenorcube.schemas.cube import SAME_TIME, Chunks, Grid, Variable, numeraire_variable
from tenorcube.schemas.errors import SettingError

EXPLODED = 1.0
"""A path on which some forward passes 100% is counted as exploded."""


@dataclass(frozen=True)
class ForwardModel:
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

    def paths(self, chunks: Mapping[str, Chunks], count: int) -> "ForwardPaths":
        tiles = chunks["forward"]
        return ForwardPaths(self, tiles.reshape(-1, tiles.shape[-1]), chunks["numeraire"][0, :, :count])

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

    def option_dynamics(self, options: RateOptions) -> tuple[Floats, Floats]:
        variances = np.zeros((len(options), self.grid.steps + 1))
        for option, expiry in enumerate(options.terms.expiry):
            if expiry > self.grid.horizon + SAME_TIME:
                raise SettingError("scenarios", f"an option expires in {expiry:.2f} years. Lengthen the set's horizon.")
            by_step = self._variances(expiry, RateLegs.of_option(options, option))
            variances[option, : len(by_step)] = np.cumsum(by_step[::-1])[::-1]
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


@dataclass(frozen=True)
class ForwardPaths:
    model: ForwardModel
    rows: Singles
    numeraire: Floats

    def bonds(self, date: int, maturities: Floats) -> Floats:
        """Between grid maturities, a bond is the mix of its neighbours that `nodes.split` gives."""
        model, paths = self.model, self.numeraire.shape[1]
        if date == 0:
            return np.repeat(model.discount(maturities)[:, None], paths, axis=1)
        own = model.maturities[date:]
        if len(maturities) <= len(own) and np.array_equal(maturities, own[: len(maturities)]):
            return self._grid_bonds(date, len(maturities) - 1)
        model.nodes(maturities.max())
        at = split(maturities, own, model.discount)
        bonds = self._grid_bonds(date, int(at.nodes.max()))
        return np.asarray(at.amounts[0, :, None] * bonds[at.nodes[0]] + at.amounts[1, :, None] * bonds[at.nodes[1]])

    def _grid_bonds(self, date: int, steps: int) -> Floats:
        rows = self.model.variables[0].rows[date, date : date + steps]
        return kernels.discount_bonds(self.rows, rows, self.model.grid.step, self.numeraire.shape[1])


def simple_forwards(curve: Curve, times: Floats) -> Floats:
    """Equation 1 of Bouyé and Wang, between consecutive times."""
    return np.asarray(np.expm1(-np.diff(curve.log_discount(times))) / np.diff(times))
