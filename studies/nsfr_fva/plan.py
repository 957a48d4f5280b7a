"""What the study settles before it sees a path, and what it decides between its two passes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tenorcube.schemas.arrays import Floats, Ints
from tenorcube.studies.nsfr_fva.adaptive import DecisionRule
from tenorcube.studies.nsfr_fva.desks import Desks


@dataclass(frozen=True)
class Plan:
    desks: Desks
    rsf_floor: float

    @property
    def standard_weights(self) -> Floats:
        """The distinct ASF weights of new debt, ascending. Under standard funding, tenors differ in nothing else."""
        return np.unique(list(self.desks.debts.first_weights.values()))

    def standard_row(self, tenor: str) -> int:
        return int(np.searchsorted(self.standard_weights, self.desks.debts.first_weights[tenor]))

    @property
    def policies(self) -> list[str]:
        """The feasible ones, in the order of the results. A netting set has all but the last two."""
        debts = self.desks.debts
        return [*(debts.tenor[debt] for debt in debts.new), "optimal", "adaptive", "perfect"]


@dataclass(frozen=True)
class Choices:
    shortest_paths: Sequence[Ints]
    """For each of all the desks."""
    decision_rules: Sequence[Sequence[DecisionRule]]
    """For each of the whole desks, by fold."""
    cheapest_tenor: str
    bins: Floats
    """The lower ends of the heat map's bins; the last bin is open."""
