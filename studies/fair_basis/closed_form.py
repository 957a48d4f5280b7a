"""Risk-neutral values from the survival probability: the paper's equations 2, 3, 11 and 13."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tenorcube.models.cir import Cir
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.cube import SAME_TIME
from tenorcube.studies.fair_basis import grids
from tenorcube.studies.fair_basis.terms import Bond, Costs

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(5)
_STEPS = 32


@dataclass(frozen=True)
class Legs:
    """Arrays over (life, intensity). A delta is a derivative in the intensity."""

    zero: Floats
    """Pays one at maturity, if there is no default."""
    zero_delta: Floats
    annuity: Floats
    """Pays one a year until default or maturity."""
    annuity_delta: Floats

    def claim(self, final: float, income: float) -> tuple[Floats, Floats]:
        """The value and delta of an income until default or maturity, and of a final payment if there is no default."""
        return final * self.zero + income * self.annuity, final * self.zero_delta + income * self.annuity_delta


def legs(process: Cir, rate: float, lives: Floats, intensities: ArrayLike) -> Legs:
    """`lives` rise from zero; the annuity is integrated over each gap by Gauss-Legendre."""

    def zero(times: Floats) -> tuple[Floats, Floats]:
        intercept, slope = process.exponents(times[..., None])
        value = np.exp(intercept - rate * times[..., None] - slope * np.asarray(intensities))
        return value, -slope * value

    def integral(inner: Floats) -> Floats:
        pieces = halves * np.einsum("k,tki->ti", _WEIGHTS, inner)
        return np.concatenate([np.zeros_like(pieces[:1]), pieces.cumsum(axis=0)])

    halves = np.diff(lives)[:, None] / 2
    return Legs(*zero(lives), *map(integral, zero(lives[:-1, None] + halves * (1 + _POINTS))))


def _today(process: Cir, rate: float, maturity: float) -> tuple[float, float]:
    found = legs(process, rate, grids.lives(maturity, _STEPS), [process.start])
    return float(found.zero[-1, 0]), float(found.annuity[-1, 0])


def par_spread(process: Cir, rate: float, recovery: float, maturity: float) -> float:
    """The premium at which a CDS is worth nothing: dpv / apv."""
    zero, annuity = _today(process, rate, maturity)
    return max((1 - recovery) * ((1 - zero) / annuity - rate), 0.0)


def values(bond: Bond) -> Floats:
    """Today's bond, CDS and risky annuity."""
    zero, annuity = _today(bond.intensity, bond.rate, bond.maturity)
    default = 1 - zero - bond.rate * annuity
    cds = (1 - bond.recovery) * default - bond.cds_premium * annuity
    return np.array([zero + bond.coupon * annuity + bond.recovery * default, cds, annuity])


def continuous_coupon(bond: Bond, period: float) -> float:
    """The continuous coupon that gives the clean risk-neutral price of `bond.coupon` paid once a period.

    Coupon dates run back from maturity, and accrued interest is lost on default.
    """
    dates = bond.maturity - period * np.arange(math.ceil(bond.maturity / period - SAME_TIME))
    paid = period * (np.exp(-bond.rate * dates) * bond.intensity.survival(dates)).sum()
    return float(bond.coupon * (paid - (period - dates[-1])) / _today(bond.intensity, bond.rate, bond.maturity)[1])


def carry_value(bond: Bond, annuity: float, costs: Costs, capital: float) -> float:
    """Equation 22, as traders use it: the bond and one CDS, less par, are the annuity times their net carry."""
    return annuity * (bond.coupon - bond.cds_premium - bond.rate - _carrying_cost(costs, capital))


def break_even_basis(costs: Costs, capital: float) -> float:
    """Equation 23: (r̄_p - z) + (r_k - r) N_c, the bond's spread over Libor z less the CDS's at which carry is zero."""
    return _carrying_cost(costs, capital) - (costs.libor_spread or 0.0)


def _carrying_cost(costs: Costs, capital: float) -> float:
    """Over the risk-free rate."""
    return costs.financing_spread + costs.capital_spread * capital
