"""The stable funding that derivatives require (Basel Framework NSF30.8-9, 23-24, 31-32)."""

import numpy as np

from tenorcube.rules.nsfr import DERIVATIVES, RuleSet
from tenorcube.schemas.arrays import Bools, Floats

COMPONENTS = (*DERIVATIVES, "default_fund")


def net_assets(values: Floats, variation_margin: Floats, is_eligible: Bools) -> Floats:
    """Each netting set's derivative asset, or minus its liability. Margin is positive if the bank holds it.

    An asset is (V - eligible margin received)⁺, and a liability (-V - margin posted)⁺, so margin never turns a sign.
    """
    assets = np.maximum(values - is_eligible * np.maximum(variation_margin, 0.0), 0.0)
    liabilities = np.maximum(np.minimum(variation_margin, 0.0) - values, 0.0)
    return np.asarray(assets - liabilities)


def gross_liabilities(values: Floats) -> Floats:
    """Each netting set's, before any margin."""
    return np.maximum(-values, 0.0)


def required_funding(
    rules: RuleSet, net: Floats, gross: Floats, initial_margin: Floats | float, default_fund: Floats | float
) -> list[Floats]:
    """RSF by `COMPONENTS`, from the sums over netting sets of the two functions above. A net liability needs none."""
    amounts = np.broadcast_arrays(np.maximum(net, 0.0), gross, initial_margin, default_fund)
    return [rules.factor(name) * amount for name, amount in zip(COMPONENTS, amounts, strict=True)]
