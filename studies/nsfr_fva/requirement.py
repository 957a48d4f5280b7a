"""The stable funding and the cash that trades require: as booked, or uncollateralised and hedged under a CSA."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tenorcube.rules.nsfr import DERIVATIVES, RuleSet
from tenorcube.rules.nsfr.derivatives import COMPONENTS, required_funding
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.studies.nsfr_fva import Settings
from tenorcube.studies.nsfr_fva.amounts import Amounts
from tenorcube.studies.nsfr_fva.policies import Need


@dataclass(frozen=True)
class Requirement:
    """Arrays are (period, path) for a whole book, or (netting set, path) for one date of a tile."""

    need: Need
    components: Sequence[Floats]
    """Of RSF, in the order of `Funding.components`."""
    rsf: Floats
    netted_liabilities: Floats | float
    """The RSF that is saved by netting gross liabilities across netting sets."""


@dataclass(frozen=True)
class Funding:
    settings: Settings
    rules: RuleSet
    is_as_booked: bool

    @property
    def components(self) -> tuple[str, ...]:
        return COMPONENTS if self.is_as_booked else DERIVATIVES

    def requirement(self, amounts: Amounts, deflator: Floats, shares: Floats | None = None) -> Requirement:
        """Of a whole book; or of netting sets, each alone with its share of the capital and of a fixed margin."""
        settings, value, share = self.settings, amounts["unfunded"], 1.0 if shares is None else shares
        fixed = 0.0 if isinstance(settings.initial_margin, str) else settings.initial_margin
        margin, fund = share * fixed + amounts.get("margin", 0.0), amounts.get("default_fund", 0.0)
        netted: Floats | float = 0.0
        if self.is_as_booked:
            net, gross = amounts["net_assets"], amounts["owed"]
        else:
            # RSF = V⁺ + g |V| + 0.85 IM. Of |V|, the hedge owes V⁺ and the clients are owed the rest.
            net, gross = value, np.abs(value)
            if shares is None:
                by_set = np.maximum(value, 0.0) + amounts["owed"]
                gross = by_set if settings.gross_liabilities == "netting_sets" else gross
                netted = self.rules.factor("gross_derivative_liabilities") * (by_set - gross)
        components = required_funding(self.rules, net, gross, margin, fund)[: len(self.components)]
        rsf = sum(components[1:], components[0])
        shortfall = np.maximum(settings.target * rsf - share * settings.capital, 0.0)
        need = Need(value, np.broadcast_to(margin + fund, value.shape), shortfall, deflator)
        return Requirement(need, components, rsf, netted)
