"""One bond's figures: the work of one task."""

from dataclasses import dataclass

from tenorcube.schemas.errors import InputError, RunError, SettingError
from tenorcube.studies.fair_basis import funded, risk_neutral
from tenorcube.studies.fair_basis.positions import Position
from tenorcube.studies.fair_basis.terms import Bond


@dataclass(frozen=True)
class Valued:
    """Today's figures, at a funding balance of zero."""

    position: Position
    bond: Bond
    risk_neutral: risk_neutral.RiskNeutral
    xva: float
    fva: float
    loss: float
    """On default, of the hedged bond."""
    capital: float
    grid_size: int
    grid_change: float

    @property
    def annuity(self) -> float:
        return self.risk_neutral.annuity.value

    @property
    def funded_price(self) -> float:
        return self.risk_neutral.bond.value - self.xva


def value(tolerance: float, position: Position) -> Valued | InputError | RunError:
    """An error is returned, not raised, so that one run names all the bonds that fail."""
    place = f"{position.place}: " if position.place else ""
    try:
        bond = position.bond()
        neutral, found = risk_neutral.solve(bond), funded.solve(bond, position.costs, tolerance)
    except SettingError as error:
        return InputError(f"{place}{error}")
    except RunError as error:
        return RunError(f"{place}{error}")
    surface = found.surface
    loss = surface.today(surface.losses[-1])
    return Valued(position, bond, neutral, found.xva, found.fva, loss, surface.capital, found.size, found.grid_change)
