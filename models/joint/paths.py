"""A block of paths in several currencies, with their exchange rates on the stored dates and between them."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from tenorcube.kernels import joint as kernels
from tenorcube.models.bridge import Bridge, Located
from tenorcube.models.joint.loadings import Loadings
from tenorcube.models.model import BridgedPaths
from tenorcube.schemas.arrays import Floats


@dataclass(frozen=True)
class JointPaths:
    """Where no currency is named, they are the reporting currency's paths."""

    loadings: Loadings
    members: Mapping[str, BridgedPaths]
    bridges: Mapping[str, Bridge]
    """Of the pairs, by name."""
    exchange_rates: Mapping[str, Floats]
    """On the grid."""

    @property
    def numeraire(self) -> Floats:
        return self.of("").numeraire

    def bonds(self, date: int, maturities: Floats) -> Floats:
        return self.of("").bonds(date, maturities)

    def bonds_at(self, times: Floats, maturities: Floats) -> Floats:
        return self.of("").bonds_at(times, maturities)

    def numeraire_at(self, times: Floats) -> Floats:
        return self.of("").numeraire_at(times)

    def account_at(self, times: Floats) -> Floats:
        return self.of("").account_at(times)

    def of(self, currency: str) -> BridgedPaths:
        return self.members[self.loadings.known(currency)]

    def fx_at(self, currency: str, times: Floats) -> Floats:
        if (currency := self.loadings.known(currency)) not in self.exchange_rates:
            return np.ones((len(times), self.numeraire.shape[1]))
        at, own, stored = Located.of(self.loadings.grid, times), self.of(currency), self.exchange_rates[currency]
        if not at.elapsed.any():
            return stored[at.step]
        rates, (steps, step) = self._log_growth(currency, at), np.unique(at.step, return_inverse=True)
        deposits = stored[steps] * (own.numeraire[steps] / self.numeraire[steps])
        kernels.move_on(rates, deposits, step, self.numeraire_at(at.times), own.numeraire_at(at.times))
        rates[at.elapsed == 0] = stored[at.step[at.elapsed == 0]]
        return rates

    def _log_growth(self, currency: str, at: Located) -> Floats:
        """(time, path): of Y, since the start of each time's step."""
        loadings, edges, count = self.loadings, self.loadings.edges, self.numeraire.shape[1]
        rates = loadings.variance_rates(loadings.of_deposit(currency, (edges[:-1] + edges[1:]) / 2))
        so_far = np.cumsum(np.append(0.0, rates * np.diff(edges)))
        variances = np.interp(at.times, edges, so_far) - np.interp(loadings.grid.times[at.step], edges, so_far)
        logs = np.repeat(-0.5 * variances[:, None], count, axis=1)
        for pair in loadings.chain(currency):
            logs += pair.sign * self.bridges[pair.name].moves(at)[:, 0, :count]
        of_numeraires = loadings.of_numeraires(currency)[at.step]
        for each in (currency, loadings.reporting.currency):
            if (weights := of_numeraires[:, loadings.places[each]]).any():
                logs += np.einsum("nm,nmp->np", weights.astype(np.float32), self.of(each).bridge.moves(at))[:, :count]
        return logs
