"""The bond and the CDS without funding or capital, by Crank-Nicolson: the paper's equations 9 and 12."""

from dataclasses import dataclass

import numpy as np

from tenorcube.kernels import credit_pde
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.errors import RunError
from tenorcube.studies.fair_basis import closed_form, grids
from tenorcube.studies.fair_basis.terms import Bond

_SIZES = 256, 512, 1024, 2048
_TOLERANCE = 1e-7


@dataclass(frozen=True)
class Greeks:
    """Delta and gamma are derivatives in today's intensity."""

    value: float
    delta: float
    gamma: float


@dataclass(frozen=True)
class RiskNeutral:
    bond: Greeks
    cds: Greeks
    """To the buyer of protection."""
    annuity: Greeks


def on_grid(bond: Bond, size: int) -> Floats:
    """(bond, CDS, annuity) by (value, delta, gamma), with `size` intervals in time and in the intensity.

    Delta and gamma solve equations of their own: differences of the value lose an order at λ = 0.
    """
    from scipy.interpolate import CubicSpline

    nodes, lives = grids.intensities(bond.intensity, bond.maturity, size), grids.lives(bond.maturity, size)
    operators = np.array([grids.generator(bond.intensity, nodes, bond.rate, order) for order in range(3)])
    loss = 1 - bond.recovery
    solved = [
        credit_pde.claim(operators, lives, loss, bond.bond_income),
        -credit_pde.claim(operators, lives, loss, bond.cds_income),
        credit_pde.claim(operators, lives, 0.0, 1.0),
    ]
    found: Floats = CubicSpline(nodes, solved, axis=-1)(bond.intensity.start)
    found[:, 0] += bond.recovery, loss, 0.0
    return found


def solve(bond: Bond) -> RiskNeutral:
    """Richardson's extrapolation from two grids, doubled until it agrees with the closed form."""
    exact, coarse = closed_form.values(bond), on_grid(bond, _SIZES[0] // 2)
    for size in _SIZES:
        fine = on_grid(bond, size)
        best, coarse = (4 * fine - coarse) / 3, fine
        if (gap := (np.abs(best[:, 0] - exact) / np.maximum(exact, 1.0)).max()) < _TOLERANCE:
            return RiskNeutral(*(Greeks(*row) for row in best.tolist()))
    raise RunError(f"the risk-neutral solver did not converge: on its finest grid it is {gap:.1e} off the closed form.")
