"""The stable funding that trades require, when they are uncollateralised and hedged under a CSA."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tenorcube.rules.nsfr import DERIVATIVES, RuleSet
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.studies.nsfr_fva import Settings
from tenorcube.studies.nsfr_fva.policies import Need


@dataclass(frozen=True)
class Requirement:
    """Arrays are (period, path) for a whole book, or (netting set, path) for one date of a tile."""

    need: Need
    components: Sequence[Floats]
    """Of RSF, in the order of `DERIVATIVES`."""
    rsf: Floats
    netted_liabilities: Floats | float
    """The RSF that is saved by netting gross liabilities across netting sets."""


@dataclass(frozen=True)
class Funding:
    settings: Settings
    rules: RuleSet

    @cached_property
    def _factors(self) -> list[float]:
        return [float(self.rules.factor(name)) for name in DERIVATIVES]

    def requirement(
        self, value: Floats, owed: Floats | None, margin: Floats | None, deflator: Floats, share: Floats | float = 1.0
    ) -> Requirement:
        """RSF = V⁺ + g |V| + 0.85 IM. Of |V|, the hedge owes V⁺ and the clients are owed the rest.

        `owed` is what the clients are owed set by set, if there are several. `share` is of the capital, and of a
        margin that is given as an amount.
        """
        settings = self.settings
        netted: Floats | float = 0.0
        margin = np.broadcast_to(share * float(settings.initial_margin) if margin is None else margin, value.shape)
        posted, liabilities = np.maximum(value, 0.0), np.abs(value)
        if owed is not None:
            liabilities = posted + owed if settings.gross_liabilities == "netting_sets" else liabilities
            netted = self._factors[1] * (posted + owed - liabilities)
        components = [
            factor * amount for factor, amount in zip(self._factors, (posted, liabilities, margin), strict=True)
        ]
        rsf = components[0] + components[1] + components[2]
        shortfall = np.maximum(settings.target * rsf - share * settings.capital, 0.0)
        return Requirement(Need(value, margin, shortfall, deflator), components, rsf, netted)
