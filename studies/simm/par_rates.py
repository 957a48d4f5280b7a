"""SIMM's deltas are to par rates. These are the par instruments at its tenors, and their zero-rate risk.

Up to a year an instrument pays once; a longer one is a swap that pays yearly. A zero rate's move fades linearly to
the neighbouring tenors, and is flat outside them.
"""

from functools import cache
from typing import Any

import numpy as np

from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.simm import TENOR_YEARS

PAYMENTS: Floats = np.append(TENOR_YEARS[TENOR_YEARS < 1], np.arange(1.0, TENOR_YEARS[-1] + 1))
"""Years until each bond that the instruments need."""


def tenor_shares(years: Floats) -> Floats:
    """(tenor, time): how each time is split between the tenors around it."""
    return np.array([np.interp(years, TENOR_YEARS, unit) for unit in np.eye(len(TENOR_YEARS))])


_LAST = np.searchsorted(PAYMENTS, TENOR_YEARS)
_ACCRUALS = np.where(
    TENOR_YEARS[:, None] < 1,
    PAYMENTS * (TENOR_YEARS[:, None] == PAYMENTS),
    (PAYMENTS >= 1) & (TENOR_YEARS[:, None] >= PAYMENTS),
)
_ANNUITY_RISKS = (_ACCRUALS[:, None] * PAYMENTS * tenor_shares(PAYMENTS)).reshape(-1, len(PAYMENTS))
_MOVING = np.flatnonzero(_ANNUITY_RISKS.any(axis=1))


@cache
def _sparse() -> tuple[Any, Any]:
    """The accruals, and the annuities' risks that are not zero."""
    from scipy.sparse import csr_array

    return csr_array(_ACCRUALS), csr_array(_ANNUITY_RISKS[_MOVING])


def jacobians(bonds: Floats) -> Floats:
    """∂ par rate / ∂ zero rate as (par, zero, curve), from the prices (payment, curve). It is lower triangular."""
    accruals, annuity_risks = _sparse()
    count, annuities = len(TENOR_YEARS), accruals @ bonds
    found = np.zeros((count * count, bonds.shape[1]))
    rates = (1 - bonds[_LAST]) / annuities
    found[_MOVING] = annuity_risks @ bonds * (rates / annuities)[_MOVING // count]
    found[:: count + 1] += TENOR_YEARS[:, None] * bonds[_LAST] / annuities
    return found.reshape(count, count, -1)
