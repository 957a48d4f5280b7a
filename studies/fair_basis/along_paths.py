"""The solution of equation 16 followed along stored intensities: its price again, and the hedging error."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tenorcube.kernels.normals import normals
from tenorcube.models.cir import CirPaths
from tenorcube.models.scenario_set import Block
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.cube import SAME_TIME
from tenorcube.studies.fair_basis import funded
from tenorcube.studies.fair_basis.terms import Bond, Costs
from tenorcube.studies.fair_basis.valuation import Valued
from tenorcube.studies.jobs import BlockOutput

FIGURES = "risk_neutral_price", "cds_value", "funded_price", "xva"

_DEFAULT_STREAM = 0x5DEECE66D2545F49
"""Mixed into the set's seed, so that default times are independent of its intensities."""


@dataclass(frozen=True)
class Life:
    """Paths up to a bond's maturity, as (time, path)."""

    times: Floats
    intensity: Floats
    hazard: Floats
    """The integral of the intensity so far."""

    @classmethod
    def of(cls, paths: CirPaths, maturity: float) -> "Life":
        """A maturity between two dates is reached by the model's own survival from the earlier."""
        times = paths.model.grid.times
        count = max(int(np.searchsorted(times, maturity - SAME_TIME)), 1)
        intensity, survival = paths.intensity[: count + 1].copy(), paths.survival[: count + 1].copy()
        if times[count] > maturity + SAME_TIME:
            share = (maturity - times[count - 1]) / paths.model.grid.step
            intensity[count] = (1 - share) * intensity[count - 1] + share * intensity[count]
            survival[count] = survival[count - 1] * paths.bonds(count - 1, np.array([maturity]))[0]
        return cls(np.append(times[:count], maturity), intensity, -np.log(np.maximum(survival, 1e-300)))

    def discounts(self, rate: float) -> Floats:
        """With survival."""
        return np.exp(-rate * self.times[:, None] - self.hazard)

    def legs(self, rate: float) -> tuple[Floats, Floats]:
        """The risky zero and annuity. The annuity is a trapezoid with Euler and Maclaurin's correction."""
        discounts = self.discounts(rate)
        bends = np.diff(self.times)[:, None] ** 2 / 12 * np.diff((rate + self.intensity) * discounts, axis=0)
        return discounts[-1], np.trapezoid(discounts, self.times, axis=0) + bends.sum(axis=0)


@dataclass(frozen=True)
class Followed:
    """The hedged bond before default, as (time, path)."""

    balance: Floats
    loss: Floats
    capital: Floats


def follow(surface: funded.Surface, life: Life) -> Followed:
    """dM = (r M + λ l) dt by Heun's method, with l read from a surface that has every life."""
    from scipy.ndimage import map_coordinates

    def index(nodes: Floats, values: Floats) -> Floats:
        return np.asarray(np.interp(values, nodes, np.arange(len(nodes))))

    bond, nodes = surface.bond, index(surface.intensities, life.intensity)
    lives = np.broadcast_to(index(surface.lives, bond.maturity - life.times)[:, None], nodes.shape)

    def loss_at(date: int, balances: Floats) -> Floats:
        where = [lives[date], index(surface.balances, balances), nodes[date]]
        return np.asarray(map_coordinates(surface.losses, where, order=1, mode="nearest"))

    balance, loss = np.zeros(nodes.shape), np.empty(nodes.shape)
    loss[0] = loss_at(0, balance[0])
    for date, growth in enumerate(np.exp(bond.rate * np.diff(life.times))):
        hazard = life.hazard[date + 1] - life.hazard[date]
        loss[date + 1] = loss_at(date + 1, growth * (balance[date] + hazard * loss[date]))
        balance[date + 1] = growth * balance[date] + hazard * (growth * loss[date] + loss[date + 1]) / 2
    known, ratio = (
        map_coordinates(part, [lives, nodes], order=1, mode="nearest")
        for part in (surface.known_capital, surface.capital_ratio)
    )
    return Followed(balance, loss, known + ratio * np.maximum(loss, 0.0))


def prices(bond: Bond, costs: Costs, life: Life, followed: Followed) -> Floats:
    """`FIGURES` on each path. The funded price discounts at the financing rate, and pays for capital and overdraft."""

    def bond_at(rate: float) -> Floats:
        zero, annuity = life.legs(rate)
        return zero + bond.coupon * annuity + bond.recovery * (1 - zero - rate * annuity)

    (zero, annuity), financing = life.legs(bond.rate), bond.rate + costs.financing_spread
    cds = (1 - bond.recovery) * (1 - zero - bond.rate * annuity) - bond.cds_premium * annuity
    running = costs.capital_spread * followed.capital + costs.overdraft_spread * np.maximum(-followed.balance, 0.0)
    neutral = bond_at(bond.rate)
    with_costs = bond_at(financing) - np.trapezoid(life.discounts(financing) * running, life.times, axis=0)
    return np.array([neutral, cds, with_costs, neutral - with_costs])


def hedging_error(rate: float, life: Life, followed: Followed, thresholds: Floats) -> Floats:
    """Equations 25 and 26: the discounted loss on default, if any, less the balance that was built up for it.

    A path defaults when its hazard reaches its threshold. Within a step the loss is linear in the hazard.
    """
    deflator, paths = np.exp(-rate * life.times)[:, None], np.arange(len(thresholds))
    balance, loss = deflator * followed.balance, deflator * followed.loss
    after = np.clip((life.hazard < thresholds).sum(axis=0), 1, len(life.times) - 1)
    first, last = (after - 1, paths), (after, paths)
    used = thresholds - life.hazard[first]
    share = np.minimum(used / np.maximum(life.hazard[last] - life.hazard[first], 1e-100), 1.0)
    on_default = loss[first] + share * (loss[last] - loss[first])
    defaulted = on_default - balance[first] - used * (loss[first] + on_default) / 2
    return np.asarray(np.where(life.hazard[-1] < thresholds, -balance[-1], defaulted))


def work(bonds: Sequence[Valued], seed: int, block: Block) -> BlockOutput:
    """Solving again for each block costs less than following the solution, and nothing large is sent."""
    assert isinstance(block.paths, CirPaths)
    # Half the sum of two squared normals is a unit exponential.
    thresholds = (normals(seed ^ _DEFAULT_STREAM, block.first, block.size, 2) ** 2).sum(axis=0) / 2
    figures, errors = [], []
    for valued in bonds:
        bond, costs = valued.bond, valued.position.costs
        life = Life.of(block.paths, bond.maturity)
        followed = follow(funded.on_grid(bond, costs, valued.grid_size, every_life=True), life)
        figures.append(prices(bond, costs, life, followed))
        errors.append(hedging_error(bond.rate, life, followed, thresholds))
    means = {"figures": block.mean(np.array(figures)), "hedging_error": block.mean(np.array(errors))}
    return BlockOutput(means, {"hedging_error": np.array(errors)})
