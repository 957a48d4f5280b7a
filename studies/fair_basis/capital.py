"""The capital N_c that the hedged bond ties up: the paper's section 4."""

import numpy as np
from numpy.typing import ArrayLike

from tenorcube.schemas.arrays import Floats
from tenorcube.studies.fair_basis import hedge
from tenorcube.studies.fair_basis.closed_form import Legs
from tenorcube.studies.fair_basis.terms import Bond, Costs

_LEAST_PD = 0.0005
_CONFIDENCE = 0.999
_FINANCIAL_MULTIPLIER = 1.25


def basel_capital(pd: ArrayLike, lgd: float, maturity: ArrayLike, financial: bool = False) -> Floats:
    """K for a unit of exposure, by equations 27 and 28. The risk weight is 12.5 K."""
    from scipy.special import ndtr, ndtri

    pd = np.asarray(pd, dtype=float)
    weight = np.expm1(-50 * pd) / np.expm1(-50)
    correlation = (0.12 * weight + 0.24 * (1 - weight)) * (_FINANCIAL_MULTIPLIER if financial else 1.0)
    stressed = ndtr((ndtri(pd) + np.sqrt(correlation) * ndtri(_CONFIDENCE)) / np.sqrt(1 - correlation))
    b = (0.11852 - 0.05478 * np.log(pd)) ** 2
    return np.asarray(lgd * (stressed - pd) * (1 + (np.asarray(maturity) - 2.5) * b) / (1 - 1.5 * b))


def capital_terms(bond: Bond, costs: Costs, lives: Floats, intensities: Floats, values: Legs) -> tuple[Floats, Floats]:
    """N_c = known + ratio × l⁺, each over (life, intensity)."""
    capital, nothing = costs.capital, np.zeros_like(values.zero)
    if capital.mode == "fixed":
        return nothing + capital.amount, nothing
    pd = np.maximum(1 - bond.intensity.survival(1.0, intensities), _LEAST_PD)
    # Only the fixed exposure is a notional. The others are losses, so already net of recovery.
    ratio = basel_capital(pd, 1.0, np.clip(lives, 1.0, 5.0)[:, None], costs.financial)
    match capital.mode:
        case "fixed_exposure":
            return ratio * (1 - bond.recovery) * capital.amount, nothing
        case "variable_exposure":
            return nothing, ratio
        case "risk_neutral_loss":
            return ratio * np.maximum(hedge.risk_neutral_loss(bond, values), 0.0), nothing
        case "cs01":
            return ratio * np.abs(hedge.package_cs01(bond, values)) * values.annuity * capital.widening, nothing
