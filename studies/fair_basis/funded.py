"""The bond with its funding and capital: the paper's equation 16, in the intensity and the funding balance.

It is solved for the adjustment X = B* - B. The grid's error is then a share of the adjustment and not of the
price, and without costs X is exactly zero.
"""

from dataclasses import dataclass, replace

import numpy as np

from tenorcube.kernels import credit_pde
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.errors import RunError
from tenorcube.schemas.studies.fair_basis import FixedCapital
from tenorcube.studies.fair_basis import closed_form, grids, hedge
from tenorcube.studies.fair_basis.capital import capital_terms
from tenorcube.studies.fair_basis.terms import Bond, Costs

_SIZES = 32, 64, 128, 256
_NO_CAPITAL = FixedCapital(mode="fixed", amount=0)


@dataclass(frozen=True)
class Surface:
    """Equation 16 on one grid."""

    bond: Bond
    lives: Floats
    balances: Floats
    intensities: Floats
    xva: Floats
    """Today's, as (balance, intensity)."""
    losses: Floats
    """The loss on default as (life, balance, intensity): for every life if asked for, else for today alone."""
    known_capital: Floats
    capital_ratio: Floats
    """N_c = known_capital + capital_ratio × l⁺, each as (life, intensity)."""

    def at_start(self, values: Floats) -> Floats:
        """Values whose last axis is the intensity, at today's."""
        from scipy.interpolate import CubicSpline

        return np.asarray(CubicSpline(self.intensities, values, axis=-1)(self.bond.intensity.start))

    def today(self, values: Floats) -> float:
        """Values over (balance, intensity), at a balance of zero and today's intensity."""
        return float(self.at_start(values[len(self.balances) // 2]))

    @property
    def capital(self) -> float:
        """Today's."""
        known, ratio = self.at_start(np.array([self.known_capital[-1], self.capital_ratio[-1]]))
        return max(float(known + ratio * max(self.today(self.losses[-1]), 0.0)), 0.0)


@dataclass(frozen=True)
class Funded:
    surface: Surface
    size: int
    xva: float
    fva: float
    """The xva with no capital."""
    grid_change: float
    """How far the fair basis or its funding part moved when the grid was last doubled."""


def on_grid(bond: Bond, costs: Costs, size: int, *, every_life: bool = False) -> Surface:
    """With `size` steps in time, twice as many in the intensity and half as many in the balance."""
    process, lives = bond.intensity, grids.lives(bond.maturity, size)
    nodes = grids.intensities(process, bond.maturity, 2 * size)
    # Only the overdraft's spread makes the balance matter.
    balances = grids.balances(size // 4 if costs.overdraft_spread else 1)
    values = closed_form.legs(process, bond.rate, lives, nodes)
    price = bond.recovery + values.claim(1 - bond.recovery, bond.bond_income)[0]
    known, ratio = capital_terms(bond, costs, lives, nodes, values)
    cost, charge = costs.financing_spread * price + costs.capital_spread * known, costs.capital_spread * ratio
    base = hedge.risk_neutral_loss(bond, values)
    terms = np.stack([cost, charge, base, *_loss_weights(bond, values, charge)], axis=1)

    operator, slope = grids.generator(process, nodes, bond.rate + costs.financing_spread), grids.derivatives(nodes)[0]
    losses = np.zeros((len(lives) if every_life else 1, len(balances), len(nodes)))
    xva, settled = credit_pde.adjustment(
        operator, slope, terms, lives, nodes, balances, bond.rate, costs.overdraft_spread, losses
    )
    if not (settled and np.isfinite(xva).all() and np.isfinite(losses).all()):
        raise RunError("the funding solver did not converge: the price and the loss on default do not settle.")
    return Surface(bond, lives, balances, nodes, xva, losses, known, ratio)


def _loss_weights(bond: Bond, values: closed_form.Legs, charge: Floats) -> tuple[Floats, Floats]:
    """`own` and `reach` in l = l* - own X - reach X_λ.

    A charge on l acts as a drift of -charge × reach. Where that outweighs the intensity's own drift at zero, the
    equation needs a boundary condition that the paper does not give. Ours is that the excess sees the slope
    which X would have as a multiple of the annuity, as it is for any constant running cost.
    """
    if not bond.intensity.volatility:
        return np.zeros_like(charge), np.zeros_like(charge)
    own, reach = np.ones_like(charge), hedge.reach(bond, values)
    inward = bond.intensity.speed * bond.intensity.level
    outward = np.flatnonzero(charge[:, 0] * reach[:, 0] > inward)
    excess = reach[outward, 0] - inward / charge[outward, 0]
    reach[outward, 0] -= excess
    own[outward, 0] += excess * values.annuity_delta[outward, 0] / values.annuity[outward, 0]
    return own, reach


def solve(bond: Bond, costs: Costs, tolerance: float) -> Funded:
    """Double the grid until that moves the fair basis, and its funding part, by less than the tolerance."""
    annuity, no_capital = closed_form.values(bond)[2], replace(costs, capital=_NO_CAPITAL)
    last, change = np.full(2, np.inf), np.inf
    for size in _SIZES:
        try:
            surface, funding = on_grid(bond, costs, size), on_grid(bond, no_capital, size)
        except RunError:
            # Shorter steps may settle, but only two grids in a row vouch for a figure.
            if size >= _SIZES[-2]:
                raise
            last = np.full(2, np.inf)
            continue
        found = np.array([surface.today(surface.xva), funding.today(funding.xva)])
        change, last = float(np.abs(found - last).max() / annuity), found
        if change < tolerance:
            return Funded(surface, size, float(found[0]), float(found[1]), change)
    raise RunError(
        f"the funding solver did not converge: on its finest grid the fair basis still moved by {change * 1e4:.2g}bp, "
        f"and the tolerance is {tolerance * 1e4:g}bp."
    )
