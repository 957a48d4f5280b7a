"""The prices of a ladder's assets on a block of paths, each relative to its price today."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from tenorcube.kernels.holdings import fill_prices
from tenorcube.kernels.lanes import WIDTH
from tenorcube.models.model import Model, Paths
from tenorcube.schemas.arrays import Floats, Ints
from tenorcube.schemas.cube import SAME_TIME
from tenorcube.valuation.ladder import Assets, Ladder, Resets


@dataclass(frozen=True)
class _Bonds:
    """The bonds behind one currency's assets at one time."""

    ahead: Floats
    """The distinct maturities that are still to come."""
    past: Ints
    """The others, as places in `_CurrencyPricer.matured`."""
    source: Ints
    """Each asset's place among those two, one after the other."""
    scale: Floats
    reset: Ints


@dataclass(frozen=True)
class _CurrencyPricer:
    currency: str
    times: Floats
    resets: Resets
    reset_bonds: Floats
    """Today's forward price of the bond that each reset's rate is read from."""
    reset_fx: Floats
    """For a notional, today's forward price of the currency that it follows."""
    matured: Floats
    dates: list[_Bonds]

    @classmethod
    def of(cls, currency: str, times: Floats, resets: Resets, dates: list[Assets], model: Model) -> Self:
        discount, spot = model.of(currency).discount, model.spot(currency)
        pasts = [assets.maturity[assets.maturity < time - SAME_TIME] for time, assets in zip(times, dates, strict=True)]
        matured, bonds = np.unique(np.concatenate([np.empty(0), *pasts])), []
        for time, assets in zip(times, dates, strict=True):
            maturities, place = np.unique(assets.maturity, return_inverse=True)
            past = int(np.searchsorted(maturities, time - SAME_TIME))
            ahead, source = np.maximum(maturities[past:], time), (place - past) % max(len(maturities), 1)
            scale = 1 / (spot * discount(assets.maturity))
            bonds.append(_Bonds(ahead, np.searchsorted(matured, maturities[:past]), source, scale, assets.reset))
        forwards = np.ones(len(resets.fixing))
        for number, name in enumerate(resets.currencies):
            if (own := resets.follows == number).any():
                at = resets.fixing[own]
                forwards[own] = model.spot(name) * model.of(name).discount(at) / (spot * discount(at))
        return cls(currency, times, resets, discount(resets.end) / discount(resets.fixing), forwards, matured, bonds)

    def along(self, joint: Paths) -> Iterator[tuple[Floats, _Bonds, Floats, Floats]]:
        """At each time, the arguments of `fill_prices`."""
        paths, none = joint.of(self.currency), np.empty((0, joint.numeraire.shape[1]))
        surprises, accounts = self._surprises(joint), (none, none)
        if len(self.matured):
            accounts = paths.account_at(self.times), paths.account_at(self.matured)
        for date, (own, fx) in enumerate(zip(self.dates, joint.fx_at(self.currency, self.times), strict=True)):
            bonds = paths.bonds_at(np.full(len(own.ahead), self.times[date]), own.ahead) if len(own.ahead) else none
            if len(own.past):
                bonds = np.concatenate([bonds, accounts[0][date] / accounts[1][own.past]])
            yield bonds, own, self._with_forwards(surprises, joint, self.times[date], own.reset), fx

    def _with_forwards(self, surprises: Floats, joint: Paths, time: float, held: Ints) -> Floats:
        """A notional that is held before it resets, and earns no term rate, takes the path's forward rate."""
        resets = self.resets
        if not resets.currencies:
            return surprises
        held = held[held >= 0]
        early = held[(resets.fixing[held] > time) & (resets.end[held] == resets.fixing[held])]
        if not len(early):
            return surprises
        surprises = surprises.copy()
        for place, name in enumerate(resets.currencies):
            if len(own := early[resets.follows[early] == place]):
                days, number = np.unique(resets.fixing[own], return_inverse=True)
                now = np.full(len(days), time)
                followed, paid = (
                    joint.fx_at(each, now[:1]) * joint.of(each).bonds_at(now, days) for each in (name, self.currency)
                )
                surprises[own] = (followed / paid)[number] / self.reset_fx[own, None] - 1
        return surprises

    def _surprises(self, joint: Paths) -> Floats:
        """(reset, path): how far each fixed from its forward, as a share of that; for a notional, with its interest."""
        resets, fras = self.resets, np.count_nonzero(self.resets.follows < 0)
        if not len(resets.fixing):
            return np.empty((0, joint.numeraire.shape[1]))
        # A fixed leg's resets can lie beyond the paths' end. `_with_forwards` then gives theirs.
        is_beyond = (resets.end == resets.fixing) & (resets.fixing > self.times.max())
        fixing, end = (np.where(is_beyond, 0.0, each) for each in (resets.fixing, resets.end))
        surprises = joint.of(self.currency).bonds_at(fixing, end)
        np.divide(self.reset_bonds[:, None], surprises, out=surprises)
        surprises[:fras] -= 1
        for place, name in enumerate(resets.currencies):
            if (own := resets.follows == place).any():
                at = fixing[own]
                surprises[own] *= joint.fx_at(name, at) / joint.fx_at(self.currency, at) / self.reset_fx[own, None] - 1
        return surprises


@dataclass(frozen=True)
class Prices:
    """At one time."""

    relative: Floats
    """(asset, path), in the reporting currency. The last path is repeated up to a multiple of the kernels' width."""
    _bonds: list[tuple[Floats, Ints]]

    @property
    def bonds(self) -> Floats:
        """(asset, path), padded alike: the bond of each asset's maturity, in its own currency."""
        bonds = np.concatenate([bonds[source] for bonds, source in self._bonds])
        return np.pad(bonds, ((0, 0), (0, self.relative.shape[1] - bonds.shape[1])), mode="edge")


@dataclass(frozen=True)
class Pricer:
    currencies: list[_CurrencyPricer]

    @classmethod
    def of(cls, ladder: Ladder, model: Model) -> Self:
        return cls(
            [
                _CurrencyPricer.of(name, ladder.times, resets, [date.assets[n] for date in ladder.dates], model)
                for n, (name, resets) in enumerate(zip(ladder.currencies, ladder.resets, strict=True))
            ]
        )

    def along(self, paths: Paths) -> Iterator[Prices]:
        width = padded_width(paths)
        for parts in zip(*(each.along(paths) for each in self.currencies), strict=True):
            prices, first = np.empty((sum(len(own.source) for _, own, _, _ in parts), width)), 0
            for bonds, own, surprises, fx in parts:
                fill_prices(bonds, own.source, own.scale, surprises, own.reset, fx, prices[first:])
                first += len(own.source)
            yield Prices(prices, [(bonds, own.source) for bonds, own, _, _ in parts])


def padded_width(paths: Paths) -> int:
    return -(-int(paths.numeraire.shape[1]) // WIDTH) * WIDTH
