"""The reduced version of the basic approach to CVA capital (MAR50.14 to 50.16)."""

import numpy as np

from tenorcube.schemas.arrays import Floats, Numbers

RWA_PER_CAPITAL = 12.5


def effective_maturity(weighted_maturities: Numbers, notionals: Numbers) -> Floats:
    """M = Σ notional × maturity / Σ notional: a year at least, and with no cap."""
    return np.asarray(np.maximum(weighted_maturities / np.maximum(notionals, 1e-100), 1.0))


def discounted_maturity(maturity: Numbers, rate: float) -> Floats:
    """M × DF, where DF = (1 − exp(−rate × M)) / (rate × M)."""
    return np.asarray(-np.expm1(-rate * np.asarray(maturity)) / rate)


def stand_alone(weight: Numbers, maturity: Numbers, ead: Numbers, alpha: Numbers, rate: float) -> Floats:
    """A netting set's part of its counterparty's SCVA: weight × M × EAD × DF / α."""
    return np.asarray(weight * discounted_maturity(maturity, rate) * ead / alpha)


def cva_capital(total: Numbers, squares: Numbers, scale: float, correlation: float) -> Floats:
    """scale × √((ρ Σ SCVA)² + (1 − ρ²) Σ SCVA²), given those two sums over the counterparties."""
    return np.asarray(
        scale * np.sqrt((correlation * np.asarray(total)) ** 2 + (1 - correlation**2) * np.asarray(squares))
    )
