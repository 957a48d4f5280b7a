"""The parameters of ISDA SIMM for rates and FX, as a user's calibration file gives them; and a row of a CRIF file."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.units import Period

TENORS = ("2w", "1m", "3m", "6m", "1y", "2y", "3y", "5y", "10y", "15y", "20y", "30y")
TENOR_YEARS: Floats = np.array([Period.parse(tenor).years for tenor in TENORS])
OTHER = "Other"
"""Stands for the currencies that a list does not name."""

RiskType = Literal[
    "Risk_IRCurve", "Risk_Inflation", "Risk_XCcyBasis", "Risk_IRVol", "Risk_InflationVol", "Risk_FX", "Risk_FXVol"
]
RISK_TYPES: tuple[RiskType, ...] = get_args(RiskType)
RATES_FX = "RatesFX"


@dataclass(frozen=True)
class Sensitivity:
    """One row of a CRIF, in the reporting currency.

    A rate delta is for +1bp, and an FX delta for +1%. A rate vega is multiplied by its volatility, and an FX vega is
    for one point of volatility.
    """

    netting_set: str
    trade: str
    risk_type: RiskType
    qualifier: str
    """A currency, or for an FX vega a pair."""
    tenor: str
    sub_curve: str
    amount: float
    product_class: str = RATES_FX


@dataclass(frozen=True)
class CurrencyGroups:
    groups: Mapping[str, str]

    def __getitem__(self, currency: str) -> str:
        return self.groups.get(currency) or self.groups[OTHER]


@dataclass(frozen=True)
class Thresholds:
    """Of concentration, in US dollars, by group."""

    groups: CurrencyGroups
    delta: Mapping[str, float]
    vega: Mapping[str, float]


@dataclass(frozen=True)
class RatesCalibration:
    groups: CurrencyGroups
    weights: Mapping[str, Floats]
    """By group, for each tenor."""
    inflation_weight: float
    basis_weight: float
    vega_weight: float
    volatility_ratio: float
    correlations: Floats
    """Between tenors."""
    sub_curve_correlation: float
    inflation_correlation: float
    basis_correlation: float
    currency_correlation: float
    thresholds: Thresholds


@dataclass(frozen=True)
class FxCalibration:
    groups: CurrencyGroups
    weights: Mapping[tuple[str, ...], float]
    """By the groups of two currencies."""
    vega_weight: float
    volatility_ratio: float
    correlations: Mapping[tuple[str, ...], float]
    """By the groups of the calculation currency and of two others."""
    vega_correlation: float
    thresholds: Thresholds


@dataclass(frozen=True)
class Calibration:
    """For a margin period of ten days."""

    version: str
    rates: RatesCalibration
    fx: FxCalibration
    class_correlation: float
    """Between rates and FX."""


def pair_group(first: str, second: str) -> str:
    """The FX vega threshold's group for two currencies' categories: 1 for 1-1, 2 for 1-2, and so on to 6 for 3-3."""
    return str(("11", "12", "13", "22", "23", "33").index("".join(sorted((first, second)))) + 1)
