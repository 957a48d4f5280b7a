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
        model, grid, (distinct, time) = self.model, self.model.grid, np.unique(times, return_inverse=True)
        if (last := maturities.max(initial=0.0)) > model.continued_maturities[-1] + SAME_TIME:
            model.nodes(last)
        at, out = Located.of(grid, distinct), np.empty((len(times), self._count))
        upper = np.maximum(np.searchsorted(model.continued_maturities, maturities - SAME_TIME), at.step[time] + 1)
        order = np.lexsort((upper, time))
        fill = partial(
            kernels.bonds_at,
            loadings=model.continued_loadings,
            today=model.continued_growths,
            displacement=model.displacement,
            step=grid.step,
            steps=at.step,
            shares=at.elapsed / grid.step,
            own_mixes=self._mixes(at.times, at.step + 1),
            moves=self.bridge.moves(at),
            ends=self._ends,
            time=time,
            upper=upper,
            mixes=self._mixes(maturities, upper),
            out=out,
        )
        is_beyond = at.times[time[order]] > grid.times[-1]
        fill(self.rows, model.variables[0].rows, order=order[~is_beyond])
        if is_beyond.any():
            fill(*self._beyond_horizon, order=order[is_beyond])
        if len(today := np.flatnonzero(at.times[time] == 0)):
            out[today] = model.discount(maturities[today])[:, None]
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

    def _mixes(self, maturities: Floats, upper: Ints) -> Floats:
        """(2, maturity): the amounts of the bonds of maturity numbers `upper` - 1 and `upper` that make each bond."""
        nodes = self.model.continued_maturities[np.array([upper - 1, upper])]
        late = (maturities - nodes[0]) / (nodes[1] - nodes[0])
        return np.asarray(np.array([1 - late, late]) * self.model.discount(maturities) / self.model.discount(nodes))

    def _numeraires(self, at: Located, moves: Singles) -> Floats:
        shares, mixes = at.elapsed / self.model.grid.step, self._mixes(at.times, at.step + 1)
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
        stored = self.rows[model.variables[0].rows[last, last:], : self._count].astype(float)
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
