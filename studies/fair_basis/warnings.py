"""Warnings of figures that can be valued, but were probably not meant."""

from collections.abc import Sequence

from tenorcube.schemas.bonds import BondRow
from tenorcube.schemas.studies.fair_basis import Settings
from tenorcube.schemas.wording import likelier_a_percentage, listed
from tenorcube.studies.fair_basis.terms import Costs

_USUAL = {
    "rate": 0.2,
    "coupon": 0.2,
    "repo_spread": 0.05,
    "libor_spread": 0.05,
    "unsecured_spread": 0.15,
    "overdraft_spread": 0.25,
    "cds_premium": 0.25,
    "cds_spread": 0.25,
    "cds_quotes": 0.25,
}
"""Above these, a bare number is likelier to have been meant as a percentage."""


def input_warnings(settings: Settings, rows: Sequence[BondRow], costs: Sequence[Costs]) -> list[str]:
    found, sources = [], [("the study", settings), *((row.id, row) for row in rows)]
    for key, usual in _USUAL.items():
        if names := [name for name, terms in sources if _largest(getattr(terms, key, None)) > usual]:
            found.append(likelier_a_percentage(f"{key} is above {usual:.0%} for {listed(names)}"))
    if any(own.capital_spread < 0 for own in costs):
        found.append(
            "cost_of_capital is below the risk-free rate, which capital earns, so holding capital counts as a gain. "
            "It is the whole return that capital asks for, not the excess."
        )
    return found


def _largest(given: float | dict[object, float] | None) -> float:
    return max(given.values(), default=0.0) if isinstance(given, dict) else given or 0.0
