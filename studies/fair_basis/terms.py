"""A bond with its hedge, and what it costs the bank to hold them. All is per unit of notional."""

from dataclasses import dataclass

from tenorcube.models.cir import Cir
from tenorcube.schemas.studies.fair_basis import Capital


@dataclass(frozen=True)
class Bond:
    """Its coupon, and the premium of the CDS of the same maturity, are paid continuously."""

    name: str
    maturity: float
    rate: float
    coupon: float
    recovery: float
    cds_premium: float
    intensity: Cir

    @property
    def bond_income(self) -> float:
        """Less its recovery, the bond is a claim that pays this, 1 - R at maturity and nothing on default."""
        return self.coupon - self.rate * self.recovery

    @property
    def cds_income(self) -> float:
        """The same for what the CDS gains on default, 1 - R - V."""
        return self.cds_premium + self.rate * (1 - self.recovery)


@dataclass(frozen=True)
class Costs:
    """Spreads are over the risk-free rate r."""

    haircut: float
    repo_spread: float
    unsecured_spread: float
    capital_spread: float
    """r_k - r."""
    leverage: float
    given_overdraft_spread: float | None
    capital: Capital
    financial: bool = False
    libor_spread: float | None = None
    """z - r, if it is given."""

    @property
    def financing_spread(self) -> float:
        """r̄_p - r: repo funds the bond but for its haircut, which is borrowed unsecured."""
        return (1 - self.haircut) * self.repo_spread + self.haircut * self.unsecured_spread

    @property
    def overdraft_spread(self) -> float:
        """r_2 - r: unless it is given, that of the bank's mix of equity and unsecured debt."""
        if self.given_overdraft_spread is not None:
            return self.given_overdraft_spread
        return self.unsecured_spread + (self.capital_spread - self.unsecured_spread) / self.leverage
