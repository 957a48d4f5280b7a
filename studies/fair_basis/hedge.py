"""The loss on default of a bond whose spread risk is hedged with CDS.

With Δ = -B_λ / V_λ, the loss l = B - R - Δ (1 - R - V) is B - R + reach × B_λ, where reach = (1 - R - V) / V_λ
is the rise of the intensity at which the CDS, along its tangent, would be worth its payoff. That form stays
finite where Δ does not.
"""

import numpy as np

from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.errors import SettingError
from tenorcube.studies.fair_basis import grids
from tenorcube.studies.fair_basis.closed_form import Legs, legs
from tenorcube.studies.fair_basis.terms import Bond

_LIKELY_DEVIATIONS = 4.0


def reach(bond: Bond, values: Legs) -> Floats:
    """Zero at maturity, and at the remote intensities that `check_hedgeable` lets pass."""
    gain, delta = values.claim(1 - bond.recovery, bond.cds_income)
    return np.asarray(np.divide(gain, -delta, out=np.zeros_like(gain), where=(gain > 0) & (delta < 0)))


def risk_neutral_loss(bond: Bond, values: Legs) -> Floats:
    """l at risk-neutral prices. A deterministic intensity leaves the hedge free to cancel it (equation 18)."""
    excess, delta = values.claim(1 - bond.recovery, bond.bond_income)
    loss = excess + reach(bond, values) * delta if bond.intensity.volatility else np.zeros_like(excess)
    loss[0] = 0.0
    return loss


def hedge_ratio(bond: Bond, price: float, cds: float, loss: float) -> float:
    """The Δ at which the loss on default is `loss`."""
    return (price - bond.recovery - loss) / (1 - bond.recovery - cds)


def package_cs01(bond: Bond, values: Legs) -> Floats:
    """The derivative of the bond and an equal notional of CDS in the par spread of their remaining life."""
    zero, annuity = values.zero[1:], values.annuity[1:]
    spread_delta = -(values.zero_delta[1:] * annuity + (1 - zero) * values.annuity_delta[1:]) / annuity**2
    cs01 = np.zeros_like(values.zero)
    cs01[1:] = (bond.bond_income - bond.cds_income) * values.annuity_delta[1:] / ((1 - bond.recovery) * spread_delta)
    return cs01


def check_hedgeable(bond: Bond) -> None:
    """At negative rates a CDS can be worth more than it pays on default, and then has no hedge ratio."""
    if bond.cds_income >= 0:
        return
    likely = grids.high_intensity(bond.intensity, bond.maturity, _LIKELY_DEVIATIONS)
    values = legs(bond.intensity, bond.rate, grids.lives(bond.maturity, 32), [likely])
    if (values.claim(1 - bond.recovery, bond.cds_income)[0] <= 0).any():
        raise SettingError(
            "cds_premium",
            f"at a rate of {bond.rate:.2%} and an intensity of {likely:.0%}, the CDS would be worth more than it pays "
            f"on default, so it cannot hedge the bond. A premium of {-bond.rate * (1 - bond.recovery):.3%} or "
            "more avoids that.",
        )
