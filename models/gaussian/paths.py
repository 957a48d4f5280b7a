"""A block of Gaussian short-rate paths: bonds and the bank account, on the stored dates and exactly between them."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from tenorcube.kernels import gaussian as kernels
from tenorcube.models.bridge import Bridge, Draws, Located
from tenorcube.models.motions import decayed
from tenorcube.models.one_currency import OneCurrency, OneCurrencyPaths
from tenorcube.schemas.arrays import Floats

if TYPE_CHECKING:
    from tenorcube.models.gaussian.model import ShortRateModel


@dataclass(frozen=True)
class ShortRatePaths(OneCurrencyPaths):
    model: "ShortRateModel"
    short_rate: Floats
    numeraire: Floats
    draws: Draws

    def bonds(self, date: int, maturities: Floats) -> Floats:
        exponents = self.model.bond_exponents(self.model.grid.times[date], maturities)
        return kernels.affine_bonds(*exponents, self.short_rate[date] - self.model.mean_rate[date])

    def bonds_at(self, times: Floats, maturities: Floats) -> Floats:
        model, (at, time) = self.model, Located.distinct(self.model.grid, times)
        decays, moves = np.exp(-model.speed * at.elapsed), self.bridge.moves(at)
        states = kernels.states_at(self._states, at.step, decays, model.volatility, moves)
        return kernels.affine_pairs(*model.bond_exponents(at.times[time], maturities), states, time)

    def numeraire_at(self, times: Floats) -> Floats:
        model, at = self.model, Located.of(self.model.grid, times)
        drifts = np.where(at.elapsed > 0, model.mean_integral_at(at.times) - model.mean_integral[at.step], 0.0)
        carries, integrals = decayed(model.speed, at.elapsed), self.bridge.integrals(at)
        return kernels.accounts_at(self._stored, self._states, at.step, drifts, carries, model.volatility, integrals)

    def account_at(self, times: Floats) -> Floats:
        return self.numeraire_at(times)

    @cached_property
    def bridge(self) -> Bridge:
        return Bridge(self.model.motion, self.draws, 1, self.numeraire.shape[1])

    @cached_property
    def _states(self) -> Floats:
        """x on the grid."""
        return self.short_rate - self.model.mean_rate[:, None]

    @cached_property
    def _stored(self) -> Floats:
        return np.require(self.numeraire, requirements=["C", "W"])

    @property
    def _owner(self) -> tuple[OneCurrency, int]:
        return self.model, self.numeraire.shape[1]
