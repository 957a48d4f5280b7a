"""Shocks to a zero curve, in the one form that every data model takes.

Shock s moves the zero rate z at time to payment T by `moves[s](T) × scale(z)`. The first factor comes
from history, and the second from the curve that is shocked, today's or a path's.
"""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from tenorcube.kernels.revaluation import shock_sizes, shocked_bonds
from tenorcube.market.instruments import CurveKey
from tenorcube.schemas.arrays import Floats, Ints


@dataclass(frozen=True)
class LevelScale:
    """(z + shift) × (a + b l + c l²), with l the rate z held between `low` and `high`."""

    shift: float = 0.0
    coefficients: tuple[float, float, float] = (1.0, 0.0, 0.0)
    low: float = -np.inf
    high: float = np.inf

    def __call__(self, rates: Floats) -> Floats:
        return (rates + self.shift) * self.level_function(rates)

    def level_function(self, rates: Floats) -> Floats:
        (a, b, c), level = self.coefficients, np.clip(rates, self.low, self.high)
        return a + level * (b + level * c)


@dataclass(frozen=True)
class LevelTable:
    """A scale that is looked up by maturity and rate: linear between its entries, and flat outside."""

    tenors: Floats
    levels: Floats
    values: Floats
    """(tenor, level)."""

    def __call__(self, maturities: Floats, rates: Floats) -> Floats:
        """`rates` has a row, or a number, for each maturity."""
        rows = tenor_weights(maturities, self.tenors) @ self.values
        return np.array([np.interp(own, self.levels, row) for own, row in zip(rates, rows, strict=True)])


def tenor_weights(maturities: Floats, tenors: Floats) -> Floats:
    """(maturity, tenor): linear between tenors, and flat outside."""
    return np.array([np.interp(maturities, tenors, unit) for unit in np.eye(len(tenors))]).T


@dataclass(frozen=True)
class CurveShocks:
    tenors: Floats
    moves: Floats
    """(shock, tenor)."""
    scale: LevelScale | LevelTable | None = None
    """None for absolute changes."""
    floor: float | None = None
    """No shock takes a rate below this, nor lowers one that is below it already."""

    def at(self, maturities: Floats) -> Floats:
        """The moves, (maturity, shock): linear between tenors, and flat outside."""
        return tenor_weights(maturities, self.tenors) @ self.moves.T

    def sizes(self, maturities: Floats, bonds: Floats) -> Floats:
        """How far a move of one lowers the log of each of `bonds` (maturity, path)."""
        if (scale := self.scale) is None:
            return np.repeat(maturities[:, None], bonds.shape[1], axis=1)
        if isinstance(scale, LevelTable):
            rates = -np.log(np.maximum(bonds, 1e-300)) / np.where(maturities > 0, maturities, 1.0)[:, None]
            return maturities[:, None] * scale(maturities, rates)
        terms = np.array(scale.coefficients, dtype=float)
        return shock_sizes(maturities, bonds, float(scale.shift), terms, float(scale.low), float(scale.high))

    def rooms(self, maturities: Floats, bonds: Floats) -> Floats:
        """How far the log of each of `bonds` (maturity, path) may rise before its rate meets the floor, if any."""
        if self.floor is None:
            return np.empty((0, 0))
        return np.asarray(np.maximum(-np.log(np.maximum(bonds, 1e-300)) - self.floor * maturities[:, None], 0.0))

    def shocked(self, maturities: Floats, bonds: Floats) -> Iterator[Floats]:
        """`bonds` (maturity, path) under each shock in turn."""
        sizes, rooms = self.sizes(maturities, bonds), self.rooms(maturities, bonds)
        return (shocked_bonds(bonds, sizes, rooms, move) for move in self.at(maturities).T.copy())

    def log_factors(self, maturities: Floats, log_discounts: Floats) -> Floats:
        """The change in each log discount factor of one curve, (maturity, shock)."""
        rates = -log_discounts / np.where(maturities > 0, maturities, 1.0)
        if isinstance(self.scale, LevelTable):
            sizes = maturities * self.scale(maturities, rates)
        else:
            sizes = maturities if self.scale is None else maturities * self.scale(rates)
        changes = -sizes[:, None] * self.at(maturities)
        if self.floor is None:
            return changes
        return np.asarray(np.minimum(changes, np.maximum(-log_discounts - self.floor * maturities, 0.0)[:, None]))


@dataclass(frozen=True)
class Shocks:
    """One data model's shocks. Shock s of every curve and exchange rate is of the same days."""

    data_model: str
    curves: Mapping[CurveKey, CurveShocks]
    """To a discount curve's zero rates, or to a projection curve's less those. They are in `RiskFactors`' order."""
    spots: Mapping[str, Floats] = field(default_factory=dict)
    """The change in the log of each other currency's price."""

    @property
    def discount(self) -> CurveShocks:
        """Of the reporting currency."""
        return next(iter(self.curves.values()))

    def __len__(self) -> int:
        return len(self.discount.moves)

    def where(self, chosen: slice | Ints) -> Self:
        curves = {curve: replace(own, moves=own.moves[chosen]) for curve, own in self.curves.items()}
        return replace(self, curves=curves, spots={currency: own[chosen] for currency, own in self.spots.items()})

    def only(self, rates: Collection[str], fx: Collection[str]) -> Self:
        """With no move but in the curves of some currencies, and in the prices of some."""
        curves = {curve: replace(own, moves=own.moves * (curve[0] in rates)) for curve, own in self.curves.items()}
        return replace(self, curves=curves, spots={name: own * (name in fx) for name, own in self.spots.items()})
