"""From a netting set's value, collateral and add-ons to its exposure at default and its leverage exposure."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass
from typing import Self

import numpy as np

from tenorcube.rules.capital import CapitalRules, sa_ccr, weights
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.counterparties import Counterparty
from tenorcube.schemas.netting_sets import NettingSet


@dataclass(frozen=True)
class Treatment:
    """What a rule set makes of netting sets. Each array has one entry a set; in a condition, yes is 1."""

    alpha: Floats
    is_margined: Floats
    margin_days: Floats
    margined_factor: Floats
    """The maturity factor, if it is margined."""
    threshold: Floats
    own_threshold: Floats
    minimum_transfer: Floats
    haircut: Floats
    independent_amount: Floats
    posted_is_nica: Floats
    """Whether the initial margin that the bank posts is at risk, as negative independent collateral."""
    posted_is_added: Floats
    """Whether it is added to the EAD instead, before the risk weight."""
    unmargined_counts_margin: Floats
    """Whether variation margin counts in the unmargined EAD."""
    received_is_eligible: Floats
    """Whether the variation margin that is received lowers the leverage exposure."""
    posted_is_eligible: Floats
    leverage_is_sa_ccr: Floats
    """Whether the leverage exposure keeps SA-CCR's threshold, its posted NICA and its cap."""
    risk_weight: Floats
    cva_weight: Floats

    @classmethod
    def of(cls, rows: Sequence[Sequence[float]]) -> Self:
        return cls(*np.array(rows, float).T.copy())

    @staticmethod
    def row(terms: NettingSet, name: Counterparty, trades: int, rules: CapitalRules) -> tuple[float, ...]:
        """One set's entries. An `InputError` says what its counterparty lacks."""
        theirs, own = terms.thresholds
        is_margined = theirs < np.inf
        # A threshold that is never reached leaves a set that counts as margined to its cap.
        has_cap = is_margined or (own < np.inf and rules.holds("one_way_is_margined"))
        days = sa_ccr.margin_days(terms, trades, rules) if is_margined else 0.0
        is_at_risk = bool(terms.initial_margin) and not terms.is_segregated
        is_added = is_at_risk and weights.faces_ccp(terms, name) and rules.holds("ccp_margin_is_added")
        is_daily_cash = terms.collateral_kind == "cash" and terms.remargin_days == 1
        is_sa_ccr = rules.holds("leverage_keeps_threshold")
        return (
            weights.alpha(name, rules),
            is_margined,
            days,
            float(sa_ccr.margined_maturity_factor(days)),
            theirs,
            own,
            terms.minimum_transfer,
            terms.haircut or 0.0,
            terms.independent_amount,
            is_at_risk and not is_added,
            is_added,
            not has_cap or rules.holds("margin_in_cap"),
            is_daily_cash and (terms.reusable or terms.collateral == "cleared"),
            is_daily_cash or is_sa_ccr,
            is_sa_ccr,
            weights.risk_weight(terms, name, rules),
            weights.cva_weight(terms, name, rules),
        )

    def as_matrix(self) -> Floats:
        """(netting set, field), for kernels."""
        return np.column_stack(astuple(self))

    def nica(self, held: Floats, posted: Floats) -> Floats:
        """The net independent collateral amount, from the initial margin held and posted."""
        return self.independent_amount + held - self.posted_is_nica * posted

    def exposures(
        self, value: Floats, margin: Floats, nica: Floats, add_ons: Floats, floor: float
    ) -> tuple[sa_ccr.Exposure, sa_ccr.Exposure]:
        """As if unmargined, and as if margined; `add_ons` has those two rows. `margin` is the variation margin."""
        counted = sa_ccr.after_haircut(margin, self.haircut)
        excess = value - nica - self.unmargined_counts_margin * counted
        return (
            sa_ccr.exposure(excess, 0.0, add_ons[0], self.alpha, floor),
            sa_ccr.exposure(value - nica - counted, self._uncalled - nica, add_ons[1], self.alpha, floor),
        )

    def leverage(self, value: Floats, margin: Floats, posted: Floats, add_ons: Floats) -> tuple[Floats, Floats]:
        """The replacement cost and the add-on, whose sum times α is the exposure (LEV30; CRR Art. 429c)."""
        eligible = margin * np.where(margin > 0, self.received_is_eligible, self.posted_is_eligible)
        at_risk = self.leverage_is_sa_ccr * (self.posted_is_nica * posted - np.minimum(self.independent_amount, 0.0))
        counts = np.where(self.leverage_is_sa_ccr, self.unmargined_counts_margin, 1.0)
        unmargined = np.maximum(value - counts * eligible + at_risk, 0.0)
        margined = np.maximum(value - eligible, self.leverage_is_sa_ccr * self._uncalled) + at_risk
        is_capped = (self.leverage_is_sa_ccr > 0) & (unmargined + add_ons[0] < margined + add_ons[1])
        uses_margined = (self.is_margined > 0) & ~is_capped
        return np.where(uses_margined, margined, unmargined), np.where(uses_margined, add_ons[1], add_ons[0])

    @property
    def _uncalled(self) -> Floats:
        return np.where(self.is_margined, self.threshold + self.minimum_transfer, 0.0)
