"""A block of the market model's paths, on the stored dates and between them. `kernels.lmm_bridge` has the equations."""

import math
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from tenorcube.kernels import lmm_bridge as kernels
from tenorcube.kernels.lmm import CEILING, discount_bonds
from tenorcube.models.bridge import Bridge, Draws, Located
from tenorcube.models.nodes import split
from tenorcube.models.one_currency import OneCurrency, OneCurrencyPaths
from tenorcube.schemas.arrays import Floats, Ints, Singles
from tenorcube.schemas.cube import SAME_TIME

if TYPE_CHECKING:
    from tenorcube.models.lmm.model import ForwardModel


@dataclass(frozen=True)
class ForwardPaths(OneCurrencyPaths):
    model: "ForwardModel"
    rows: Singles
    numeraire: Floats
    draws: Draws

    def bonds(self, date: int, maturities: Floats) -> Floats:
        """Between grid maturities, a bond is the mix of its neighbours that `nodes.split` gives."""
        model = self.model
        if date == 0:
            return np.repeat(model.discount(maturities)[:, None], self._count, axis=1)
        own = model.maturities[date:]
        if len(maturities) <= len(own) and np.array_equal(maturities, own[: len(maturities)]):
            return self._grid_bonds(date, len(maturities) - 1)
        model.nodes(maturities.max())
        at = split(maturities, own, model.discount)
        bonds = self._grid_bonds(date, int(at.nodes.max()))
        return np.asarray(at.amounts[0, :, None] * bonds[at.nodes[0]] + at.amounts[1, :, None] * bonds[at.nodes[1]])

    def bonds_at(self, times: Floats, maturities: Floats) -> Floats:
        model, grid, (at, time) = self.model, self.model.grid, Located.distinct(self.model.grid, times)
        if (last := maturities.max(initial=0.0)) > model.continued_maturities[-1] + SAME_TIME:
            model.nodes(last)
        if not at.times.any():
            return np.repeat(model.discount(maturities)[:, None], self._count, axis=1)
        (upper, mixes), out = self._mixes(maturities, at.step[time]), np.empty((len(times), self._count))
        fill = partial(
            kernels.bonds_at,
            loadings=model.continued_loadings,
            today=model.continued_growths,
            displacement=model.displacement,
            step=grid.step,
            steps=at.step,
            elapsed=at.elapsed,
            own_mixes=self._mixes(at.times, at.step)[1],
            moves=self.bridge.moves(at),
            ends=self._ends,
            time=time,
            upper=upper,
            mixes=mixes,
            out=out,
        )
        order = np.lexsort((upper, time))
        if at.step[-1] == grid.steps:
            order, beyond = np.split(order, [np.count_nonzero(at.step[time] < grid.steps)])
            fill(*self._beyond_horizon, beyond)
        fill(self.rows, model.variables[0].rows, order)
        if at.times[0] == 0:
            out[time == 0] = model.discount(maturities[time == 0])[:, None]
        return out

    def numeraire_at(self, times: Floats) -> Floats:
        at = Located.of(self.model.grid, times)
        return self._numeraires(at, self.bridge.moves(at))

    def account_at(self, times: Floats) -> Floats:
        at = Located.of(self.model.grid, times)
        moves, shares = self.bridge.moves(at), at.elapsed / self.model.grid.step
        accruals = kernels.log_accruals(*self._running, at.step, shares, moves, self.bridge.integrals(at))
        kernels.compound(accounts := self._numeraires(at, moves), accruals, self._log_accrued, at.step)
        return accounts

    @cached_property
    def bridge(self) -> Bridge:
        return Bridge(self.model.motion, self.draws, self.model.factors, self._count)

    @property
    def _count(self) -> int:
        return int(self.numeraire.shape[1])

    @property
    def _owner(self) -> tuple[OneCurrency, int]:
        return self.model, self._count

    def _grid_bonds(self, date: int, steps: int) -> Floats:
        rows = self.model.variables[0].rows[date, date : date + steps]
        return discount_bonds(self.rows, rows, self.model.grid.step, self._count)

    def _mixes(self, maturities: Floats, steps: Ints) -> tuple[Ints, Floats]:
        model, own = self.model, np.array(maturities, dtype=float)
        return kernels.mixes_of(own, model.discount(own), steps, model.continued_maturities, model.continued_bonds)

    def _numeraires(self, at: Located, moves: Singles) -> Floats:
        shares, mixes = at.elapsed / self.model.grid.step, self._mixes(at.times, at.step)[1]
        return kernels.numeraires_at(self._stored, *self._running, at.step, shares, mixes, moves)

    @cached_property
    def _stored(self) -> Floats:
        return np.require(self.numeraire, requirements=["C", "W"])

    @cached_property
    def _ends(self) -> Floats:
        return np.ascontiguousarray(self.draws.ends)

    @cached_property
    def _running(self) -> tuple[Singles, Floats, float, float]:
        """Each step's own forward as it fixed and its loadings, the displacement and the step."""
        model = self.model
        fixings = self.rows[model.variables[0].rows.diagonal()]
        return fixings, model.running_loadings, model.displacement, model.grid.step

    @cached_property
    def _log_accrued(self) -> Floats:
        """(date, path): log(account / numeraire) on the grid."""
        steps, step = self.model.grid.steps, self.model.grid.step
        first, second = self._ends[:steps, :, 0], self._ends[:steps, :, 1]
        moves, integrals = math.sqrt(step) * first, step**1.5 * (first / 2 + second / math.sqrt(12))
        noise = moves.astype(np.float32), integrals.astype(np.float32)
        accruals = kernels.log_accruals(*self._running, np.arange(steps), np.ones(steps), *noise)
        return np.cumsum(np.insert(accruals, 0, 0.0, axis=0), axis=0)

    @cached_property
    def _beyond_horizon(self) -> tuple[Singles, Ints]:
        """Forwards at the horizon and an Euler step later, with one forward more than is stored; and their rows."""
        model, last, step = self.model, self.model.grid.steps, self.model.grid.step
        stored = self.rows[model.variables[0].rows[last, last:], : self._ends.shape[-1]].astype(float)
        growths = model.continued_growths[len(model.today) - 1 :]
        before = np.vstack([stored, ((1 + step * stored[-1]) * growths[1] / growths[0] - 1) / step])
        after, noise = before.copy(), self._ends[last, :, 0].copy()
        for forward, loadings in zip(after[1:], model.continued_loadings[last, last + 1 :], strict=True):
            displaced = np.maximum(forward + model.displacement, 0.0)
            noise += loadings[:, None] * (step * displaced / (1 + step * forward))
            forward += displaced * np.expm1((loadings[:, None] * (noise - 0.5 * loadings[:, None])).sum(axis=0))
        rows = np.full((last + 2, last + len(before)), -1)
        rows[last:, last:] = np.arange(2 * len(before)).reshape(2, -1)
        return np.minimum(np.vstack([before, after]), CEILING).astype(np.float32), rows
