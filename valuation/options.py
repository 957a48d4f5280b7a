"""A portfolio's options along paths: their value until expiry, and what they turn into."""

from dataclasses import dataclass

import numpy as np

from tenorcube.kernels.options import option_values
from tenorcube.market.volatilities import SwaptionVols
from tenorcube.models.black import NORMAL_LIMIT
from tenorcube.models.nodes import RateOptions
from tenorcube.schemas.arrays import Floats, Ints
from tenorcube.schemas.errors import InputError


@dataclass(frozen=True)
class LiveOptions:
    """Some of the options, on one date. Node numbers count from that date."""

    options: RateOptions
    chosen: Ints
    first_node: int
    displacement: Floats
    variance: Floats
    """Of the chosen, as `displacement` is."""
    owners: int

    def value(self, bonds: Floats) -> Floats:
        """(netting set, path), on any `bonds` of (node, path): the path's own, or shocked ones."""
        terms = self.options.terms
        return self._values(bonds, terms.position[self.chosen], terms.row[self.chosen], self.owners)

    def each(self, bonds: Floats) -> Floats:
        """(option, path), as held."""
        return self._values(
            bonds, self.options.terms.position[self.chosen], np.arange(len(self.chosen)), len(self.chosen)
        )

    def _values(self, bonds: Floats, weight: Floats, owner: Ints, owners: int) -> Floats:
        options, chosen = self.options, self.chosen
        legs = options.bounds[chosen], options.node - self.first_node, options.floating, options.annuity
        terms = options.terms.strike[chosen], options.terms.sign[chosen], self.displacement, self.variance
        return option_values(*legs, *terms, weight, owner, owners, np.ascontiguousarray(bonds))


def quoted_dynamics(options: RateOptions, bonds: Floats, vols: SwaptionVols) -> tuple[Floats, Floats]:
    """Each option's displacement and variance today, from the at-the-money grid, in its own convention."""
    displacements, variances = np.full(len(options), vols.shift), np.empty((len(options), 1))
    for option, expiry in enumerate(options.terms.expiry):
        nodes, floating, annuity = options.legs(option)
        rate = float(floating @ bonds[nodes] / (annuity @ bonds[nodes]))
        volatility = vols.at(expiry, options.nodes[nodes[-1]] - options.nodes[nodes[0]])
        if vols.quote == "normal":
            displacements[option], volatility = NORMAL_LIMIT, volatility / (rate + NORMAL_LIMIT)
        elif rate + vols.shift <= 0:
            raise InputError(
                f"{vols.file}: a {vols.quote} volatility cannot price the forward of {rate:.3%} that fixes in "
                f"{expiry:.2f} years. Use normal quotes, or shifted ones with a larger shift."
            )
        variances[option] = volatility**2 * expiry
    return displacements, variances
