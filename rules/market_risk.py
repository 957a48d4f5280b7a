"""Market-risk capital from VaR or ES."""

import numpy as np

from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.risk import CapitalRule


def capital_of(stressed: Floats, current: Floats | None, multiplier: float, rule: CapitalRule) -> Floats:
    """The multiplier times VaR + stressed VaR, or times twice the larger (Kenyon and Green, Appendix 2)."""
    if current is None:
        return multiplier * stressed
    return multiplier * (stressed + current if rule == "sum" else 2 * np.maximum(stressed, current))
